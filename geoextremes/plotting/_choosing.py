"""Figures for choosing among fits: of a search, of a comparison, and across thresholds."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from sklearn.pipeline import Pipeline

from geoextremes._parameters import check_choice
from geoextremes._types import Model, Table
from geoextremes._view.searches import warn_of_unlike_scores
from geoextremes.model_selection import compare
from geoextremes.plotting._common import DATA_COLOUR, axes, label_axes
from geoextremes.plotting._models import Models, band, each_model, next_colour
from geoextremes.uncertainty import threshold_stability


def plot_search(
    search: Models,
    *,
    top: int = 12,
    metric: str | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    n_resamples: int | None = None,
) -> Axes:
    """Draw the ``top`` settings of a fitted search, by their shortfall from the best.

    ``search`` may also be a pipeline that holds one, a ``GAMLimitSetCV``, ``cv_results_``, or a
    dict of searches by name. Of a halving search, the last round is drawn. Of several metrics, the
    one that ``refit`` names is, unless ``metric`` names another.

    Bars are one standard error of the difference, paired by fold, and need no resamples.
    ``n_resamples=0`` leaves them out.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from geoextremes import HillADF
    >>> from geoextremes.datasets import Gaussian
    >>> from geoextremes.model_selection import joint_exceedance_scorer as scorer
    >>> X = Gaussian(0.5).sample(2000, random_state=0)
    >>> ax = plot_search(GridSearchCV(HillADF(), {"tau": [0.8, 0.9]}, scoring=scorer).fit(X))
    """
    is_results = isinstance(search, Mapping) and "params" in search
    searches = [(label, search)] if is_results else each_model(search, label)
    groups = [(name, _shortfalls(each, top, metric)) for name, each in searches]
    return _ranking(axes(ax), groups, "Score minus the best", n_resamples != 0)


def plot_comparison(
    table: pd.DataFrame | Mapping[str, Model],
    X: Table | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    n_resamples: int | None = None,
) -> Axes:
    """Draw the result of ``model_selection.compare``; or compare a dict of models on ``X``.

    Bars are one standard error, and need no resamples. ``n_resamples=0`` leaves them out.

    Examples
    --------
    >>> from geoextremes import ParametricCopula
    >>> from geoextremes.datasets import Logistic
    >>> models = {name: ParametricCopula(name) for name in ("clayton", "gumbel")}
    >>> ax = plot_comparison(models, Logistic(0.5).sample(2000, random_state=0))
    """
    found = table if isinstance(table, pd.DataFrame) else compare(table, _required(X))
    missed = np.where(found.get("misses_counts", False), " (misses the counts)", "")
    notes = np.where(found["score"].isna(), " (failed)", missed)
    found = found.set_axis([f"{x}{note}" for x, note in zip(found.index, notes, strict=True)])
    events = f" on {found['scored_on'].iloc[0]}," if "scored_on" in found else ""
    return _ranking(axes(ax), [(label, found)], f"Score{events} minus the best", n_resamples != 0)


def plot_stability(
    table: pd.DataFrame | Models,
    X: Table | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    **settings: Any,
) -> Axes:
    """Draw the result of ``uncertainty.threshold_stability``, or work it out for a model on ``X``.

    Several tables or models go in a dict, by name. ``settings`` are that function's, such as
    ``taus``, ``statistic`` and ``n_resamples``.

    Examples
    --------
    >>> from geoextremes import HillADF
    >>> from geoextremes.datasets import Gaussian
    >>> ax = plot_stability(HillADF(), Gaussian(0.5).sample(2000, random_state=0))
    >>> ax.get_ylabel()
    'eta'
    """
    ax = axes(ax)
    for name, found in each_model(table, label):
        if not isinstance(found, pd.DataFrame):
            found = threshold_stability(found, _required(X), **settings)
        elif any(settings.values()):
            raise ValueError(
                f"A table is drawn as it is. Pass {next(iter(settings))}= to threshold_stability, "
                "or give this figure the model and X."
            )
        colour = next_colour(ax)
        ax.plot(found.index, found["estimate"], "o-", color=colour, label=name)
        if "lower" in found:
            band(ax, found.index, found["lower"], found["upper"], colour)
    label_axes(ax, "Threshold level, tau", found.columns.name or "Your statistic")
    return ax


def _required(X: Table | None) -> Table:
    if X is None:
        raise ValueError("A model is refitted for this figure, so pass X as well.")
    return X


def _shortfalls(search: Model, top: int, metric: str | None) -> pd.DataFrame:
    """Return the best settings' ``difference`` from the first, and its ``standard_error``."""
    warn_of_unlike_scores(search)
    search = _with_results(search)
    results = pd.DataFrame(getattr(search, "cv_results_", search))
    metrics = [key.removeprefix("mean_test_") for key in results if key.startswith("mean_test_")]
    refit = getattr(search, "refit", None)
    chosen = metric or (metrics[0] if len(metrics) == 1 else refit)
    check_choice("metric", chosen, metrics)
    if "iter" in results:
        results = results[results["iter"] == results["iter"].max()]
    results = results.sort_values(f"mean_test_{chosen}", ascending=False, kind="stable")
    if callable(refit):
        results = results.iloc[np.argsort(results.index != search.best_index_, kind="stable")]
    results = results.head(top)
    folds = results.filter(regex=rf"^split\d+_test_{re.escape(str(chosen))}$")
    gaps = (folds - folds.iloc[0]).set_axis([_settings(params) for params in results["params"]])
    return pd.DataFrame({"difference": gaps.mean(axis=1), "standard_error": gaps.sem(axis=1)})


def _with_results(model: Model) -> Model:
    """Return the outermost part of a model that has been searched."""
    if hasattr(model, "cv_results_") or isinstance(model, Mapping | pd.DataFrame):
        return model
    if isinstance(model, Pipeline):
        return _with_results(model[-1])
    raise ValueError(f"{type(model).__name__} has no cv_results_. Give a search that was fitted.")


def _settings(params: Mapping[str, Any]) -> str:
    brief = ((key.rpartition("__")[2], " ".join(str(x).split())) for key, x in params.items())
    return ", ".join(f"{key}={value}" for key, value in brief)


def _ranking(
    ax: Axes, groups: list[tuple[str | None, pd.DataFrame]], title: str, with_bars: bool
) -> Axes:
    names: list[str] = []
    ax.axvline(0, color=DATA_COLOUR, linestyle=":")
    for name, table in groups:
        places = len(names) + np.arange(len(table))
        colour = next_colour(ax)
        errors = table["standard_error"] if with_bars else None
        ax.errorbar(table["difference"], places, None, errors, "o", c=colour, capsize=3, label=name)
        names += list(table.index)
    ax.set_yticks(range(len(names)), names, parse_math=False)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.locator_params(axis="x", nbins=4)
    label_axes(ax, title, "")
    return ax
