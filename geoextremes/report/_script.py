"""The Python that reproduces a report. Whatever came from a user goes in through ``repr``."""

import inspect
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

import geoextremes
from geoextremes._types import Model
from geoextremes._view.steps import chosen, parts_of
from geoextremes.report._analysis import Analysis
from geoextremes.report._counts import past_ties
from geoextremes.report._request import Request
from geoextremes.report._study import Study


def script(analysis: Analysis) -> str:
    """Return a few lines that fit the same model, ask its main questions, and report again."""
    study, fit = analysis.study, analysis.fit
    source = _source(fit)
    has_runs = study.request.impact is not None
    imports = [
        *["import numpy as np"] * study.request.log_returns,
        *["from sklearn.pipeline import make_pipeline"] * ("make_pipeline(" in source),
        "import geoextremes as gx",
        *[f"from geoextremes.io import read_columns{', read_table' * has_runs}"]
        * bool(study.request.source),
    ]
    fitting = f"fit = {source}.fit(X)"
    if not all(map(_is_ours, parts_of(chosen(fit.estimator)))):
        imports, fitting = ["import geoextremes as gx"], "# fit is your JointExtremes."
    return "\n".join([*imports, "", *_reading(study), fitting, *_asking(analysis), ""])


def _reading(study: Study) -> list[str]:
    source = study.request.source
    names = study.names
    if source is None:
        return ["# X is your table."]
    arguments = [repr([str(path) for path in source.files]), repr(source.columns)]
    arguments += [f"{key}={value!r}" for key, value in source.reader_options.items()]
    returns = f"X[{names!r}] = np.log(X[{names!r}] / X[{names!r}].ffill().shift())"
    return [
        f"X = read_columns({', '.join(arguments)})",
        *[returns] * source.log_returns,
        f"X = X[{list(study.table)!r}]{'.iloc[1:]' * source.log_returns}",
    ]


def _asking(analysis: Analysis) -> list[str]:
    study, request, horizon = analysis.study, analysis.study.request, analysis.horizon
    lines = []
    asked = "fit"
    if horizon.unit == "rows":
        rows = "gx.in_years(fit, X, count='rows', observations_per_year=1)"
        settings = f"n_resamples={analysis.fit.n_resamples}, random_state={analysis.seed}"
        lines = [f"rows = {rows}.intervals({analysis.coverage}, {settings})"]
        asked = "rows"
    thresholds = past_ties(study, np.array(list(analysis.frequency.thresholds.values())))
    at = [date.isoformat() for date in request.dates(study.table)] if request.at else []
    given: dict[str, Any] = {
        "periods": request.periods,
        "event": request.event,
        "p": request.p,
        "at": at,
    }
    # A table of rows cannot be written out.
    climates = {"over": request.over, "versus": request.versus}
    given |= {key: x for key, x in climates.items() if isinstance(x, dict | slice)}
    given |= {"by": request.by, "bins": np.asarray(request.bins).tolist()}
    given |= {"events": request.events, "catalogue": request.catalogue}
    arguments = "".join(f", {key}={x!r}" for key, x in given.items() if x)
    if request.impact is not None:
        lines.append(_impact(request))
        arguments += ", impact=impact"
    return [
        *lines,
        f"print({asked}.return_level({horizon.periods!r}))",
        *[f"print({asked}.design_point({horizon.periods[-1]!r}))"]
        * bool(analysis.designs[0].point),
        f"print({asked}.return_period({thresholds.tolist()!r}))",
        f"fit.report('reproduced'{arguments})",
    ]


def _impact(request: Request) -> str:
    if not (request.source and request.source.impact_table):
        return "# impact is your function or your table."
    path = str(request.source.impact_table)
    names = list(request.impact)
    read = f"read_table({path!r}, columns={request.source.impact_columns!r}, date_column='none')"
    return f"impact = {read}.set_axis({names!r}, axis='columns')"


def changed_settings(estimator: Model) -> dict[str, Any]:
    """Return the parameters that are not at their defaults, apart from data and workers."""
    defaults = inspect.signature(type(estimator)).parameters
    settings = estimator.get_params(deep=False).items()
    return {
        key: value
        for key, value in settings
        if key not in ("history", "n_jobs") and repr(value) != repr(defaults[key].default)
    }


def _is_ours(part: Any) -> bool:
    """Say whether something can be written out with the script's own imports."""
    is_plain = isinstance(part, str | int | float | list | tuple | dict | Pipeline | None)
    return is_plain or hasattr(part, "columns") or hasattr(geoextremes, type(part).__name__)


def _source(value: Any) -> str:
    if isinstance(value, Pipeline):
        return f"make_pipeline({', '.join(_source(step) for _, step in value.steps)})"
    if isinstance(value, list | tuple):
        items = ", ".join(map(_source, value))
        return f"[{items}]" if isinstance(value, list) else f"({items},)"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key!r}: {_source(x)}' for key, x in value.items())}}}"
    if not hasattr(value, "get_params"):
        return repr(value)
    arguments = [f"{key}={_source(x)}" for key, x in changed_settings(value).items()]
    history = ["history=X"] if hasattr(value, "history") else []
    return f"gx.{type(value).__name__}({', '.join(history + arguments)})"
