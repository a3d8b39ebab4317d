"""The Python that reproduces an analysis. Whatever came from a user goes in through ``repr``."""

import inspect
from typing import Any

from sklearn.pipeline import Pipeline

from geoextremes._types import Model
from geoextremes.report._analysis import LAPLACE_LEVEL, LEVEL, N_DATES, Analysis


def script(analysis: Analysis) -> str:
    """Return a script that gives the report's comparison, intervals, test and return curves."""
    request, best = analysis.request, analysis.best
    options = {"log_returns": request.log_returns, **request.reader_options}
    reading = [repr([str(path) for path in request.files]), repr(request.columns)]
    reading += [f"{key}={value!r}" for key, value in options.items()]
    resampling = f"{request.n_resamples}, random_state={request.seed}, n_jobs=-1"
    rare = f"{1 - LEVEL:g}"
    lines = [
        "import numpy as np",
        "from sklearn.pipeline import make_pipeline",
        "",
        "import geoextremes as gx",
        "from geoextremes.io import read_columns",
        "from geoextremes.model_selection import compare",
        "from geoextremes.uncertainty import bootstrap, change_test",
        "",
        f"X = read_columns({', '.join(reading)}).dropna()",
        "",
        "# Each family, with the settings that tuning chose.",
        "models = {",
        *(f"    {name!r}: {_source(fit)}," for name, fit in analysis.fits.items()),
        "}",
        "comparison = compare(models, X, n_jobs=-1)",
        "print(comparison)",
        "",
        f"best = models[{best!r}].fit(X)",
        f"# The {LEVEL:.0%} level on the Laplace scale, at {N_DATES} of the rows.",
        f"levels = X.iloc[np.linspace(0, len(X) - 1, {N_DATES}).astype(int)] * 0 + {LAPLACE_LEVEL}",
        "",
        "def summary(fit):",
        f"    joint = np.clip(fit[-1].predict(levels), 1e-300, {rare})",
        f"    return [np.mean(joint / {rare}), np.mean(np.log({rare}) / np.log(joint))]",
        "",
        "strength = bootstrap(",
        f"    best, X, summary, {resampling}",
        ")",
        'print("chi and eta:", strength.estimate, strength.interval())',
    ]
    if analysis.change is not None:
        lines += ["", f"moving = {_source(analysis.change_model)}"]
        lines += [f"change = change_test(moving, X, {resampling})", "print(change)"]
    lines += [
        "",
        f"for p in {list(analysis.chances)!r}:",
        f"    for at in {[at and at.isoformat() for at in analysis.dates]!r}:",
        "        print(gx.original_units(best).return_curve(p, at=at))",
    ]
    return "\n".join(lines) + "\n"


def changed_settings(estimator: Model) -> dict[str, Any]:
    """Return the parameters that are not at their defaults, apart from data."""
    defaults = inspect.signature(type(estimator)).parameters
    settings = estimator.get_params().items()
    return {k: v for k, v in settings if k != "history" and v != defaults[k].default}


def _source(estimator: Model) -> str:
    if isinstance(estimator, Pipeline):
        return f"make_pipeline({', '.join(_source(step) for _, step in estimator.steps)})"
    arguments = [f"{key}={value!r}" for key, value in changed_settings(estimator).items()]
    history = ["history=X"] if hasattr(estimator, "history") else []
    return f"gx.{type(estimator).__name__}({', '.join(history + arguments)})"
