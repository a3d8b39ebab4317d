"""The Python that reproduces an analysis. Whatever came from a user goes in through ``repr``."""

import inspect
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from geoextremes._types import Model
from geoextremes.report._analysis import FOLDS, Analysis
from geoextremes.report._changes import moving_margins
from geoextremes.report._counts import past_ties
from geoextremes.report._curves import usual_conditions
from geoextremes.report._study import COVERAGE, Study


def script(analysis: Analysis) -> str:
    """Return a script that gives every figure of the model's, the tests, and the comparison."""
    study, request = analysis.study, analysis.study.request
    imports = [
        "import numpy as np",
        "from sklearn.pipeline import make_pipeline",
        "",
        "import geoextremes as gx",
        "from geoextremes.io import read_columns",
        "from geoextremes.measures import rank_change_test",
        "from geoextremes.model_selection import InterleavedBlockKFold, compare",
    ]
    comparing = [
        "models = {",
        *(f"    {name!r}: {_source(model)}," for name, model in analysis.rivals.items()),
        "}",
        f"comparison = compare(models, X, cv=InterleavedBlockKFold({FOLDS}), n_jobs=-1)",
        "print(comparison)",
    ]
    curves = [
        f"print(gx.original_units(fit).return_curve({curve.p!r}, at={_at(study, curve.date)!r}))"
        for curve in analysis.curves.return_curves
        if (request.at or request.p) and (curve.date is not None or curve.period is None)
    ]
    parts = (imports, _reading(study), _asking(analysis), curves, _testing(analysis), comparing)
    return "\n\n".join("\n".join(part) for part in parts if part) + "\n"


def _reading(study: Study) -> list[str]:
    request, names = study.request, study.names
    arguments = [repr([str(path) for path in request.files]), repr(request.columns_to_read)]
    arguments += [f"{key}={value!r}" for key, value in request.reader_options.items()]
    returns = f"X[{names!r}] = np.log(X[{names!r}] / X[{names!r}].ffill().shift())"
    return [
        f"X = read_columns({', '.join(arguments)})",
        *[returns] * request.log_returns,
        f"X = X[{list(study.table)!r}].dropna()",
    ]


def _asking(analysis: Analysis) -> list[str]:
    study, request, horizon = analysis.study, analysis.study.request, analysis.horizon
    in_rows, first = horizon.unit == "rows", study.names[0]
    per_year = 1 if in_rows else request.observations_per_year
    settings = ", count='rows'" * in_rows + f", observations_per_year={per_year}" * bool(per_year)
    thresholds = past_ties(study, np.array(list(analysis.frequency.thresholds.values())))
    near, far = analysis.near.thresholds, analysis.far.thresholds
    resampling = f"n_resamples={request.n_resamples}, random_state={request.seed}, n_jobs=-1"
    return [
        f"fit = {_source(analysis.fit)}.fit(X)",
        f"years = gx.in_years(fit, X{settings})",
        f"intervals = years.intervals({COVERAGE}, {resampling})",
        f"periods = {horizon.periods!r}",
        "levels = intervals.return_level(periods)",
        *["points = [intervals.design_point(period) for period in periods]"]
        * bool(analysis.designs[0].point),
        *["curves = [years.return_curve(period) for period in periods]"]
        * bool(analysis.curves.design),
        f"how_often = intervals.return_period({thresholds.tolist()!r})",
        f"strength = intervals.share({near!r}, given={ {first: near[first]}!r})",
        f"far_tail = intervals.share({far!r}, given={ {first: far[first]}!r})",
        "print(levels, how_often, strength, far_tail, fit[-1].dependence_probability_, sep='\\n')",
    ]


def _testing(analysis: Analysis) -> list[str]:
    study = analysis.study
    layout = "".join(f", {key}={value!r}" for key, value in study.layout.items())
    margins = _source(study.pipeline("passthrough", moving_margins(study))[:-1])
    return [
        f"anomalies = {margins}.fit_transform(X)",
        "tests = {",
        "    term: (",
        f"        rank_change_test(X, term, reflect={study.reflect}{layout}).pvalue,",
        f"        rank_change_test(anomalies, term, of='dependence'{layout}).pvalue,",
        "    )",
        f"    for term in {list(analysis.changes)!r}",
        "}",
        "print(tests)",
    ] * bool(analysis.changes)


def _at(study: Study, date: Any) -> Any:
    return usual_conditions(study, date and date.isoformat())


def changed_settings(estimator: Model) -> dict[str, Any]:
    """Return the parameters that are not at their defaults, apart from data and workers."""
    defaults = inspect.signature(type(estimator)).parameters
    settings = estimator.get_params().items()
    return {
        k: v for k, v in settings if k not in ("history", "n_jobs") and v != defaults[k].default
    }


def _source(estimator: Model) -> str:
    if isinstance(estimator, Pipeline):
        return f"make_pipeline({', '.join(_source(step) for _, step in estimator.steps)})"
    arguments = [f"{key}={value!r}" for key, value in changed_settings(estimator).items()]
    history = ["history=X"] if hasattr(estimator, "history") else []
    return f"gx.{type(estimator).__name__}({', '.join(history + arguments)})"
