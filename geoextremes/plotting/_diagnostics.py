"""Figures for judging a fit, and for choosing among fits."""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_choice, check_number
from geoextremes._tables.frames import as_frame
from geoextremes._types import Model, Table
from geoextremes._view.steps import steps_of
from geoextremes._view.units import original_units
from geoextremes._view.view import own_schema
from geoextremes.base import MarginalTransformer
from geoextremes.edi._base import EDIModel
from geoextremes.plotting._common import DATA_COLOUR, axes, label

_MOST_QUANTILES = 600


def plot_qq(model: Model, X: Table, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """Draw a model's residuals against the quantiles that they should have, with an envelope.

    Parameters
    ----------
    model : fitted model, pipeline or search
    X : array or data frame
    level : float, default=0.95
        The pointwise coverage of the envelope, for independent rows.
    ax : matplotlib Axes, optional

    Examples
    --------
    >>> from geoextremes import HillADF
    >>> from geoextremes.datasets import Gaussian
    >>> X = Gaussian(0.5).sample(2000, random_state=0)
    >>> ax = plot_qq(HillADF().fit(X), X)
    """
    units, ax = original_units(model), axes(ax)
    normal = isinstance(units.model, EDIModel)
    _quantiles(ax, [units.residuals(X)], [""], stats.norm if normal else stats.expon, level)
    label(ax, f"{'Normal' if normal else 'Exponential'} quantile", "Residual")
    return ax


def plot_margins_qq(model: Model, X: Table, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """Draw each transformed response against Laplace quantiles, with an envelope.

    ``model`` is a fitted marginal transformer, or a pipeline or search that holds one. The body of
    the fitted rows lies on the line by construction, so look at the tails, or pass other rows, such
    as one season's. The rest is as in :func:`plot_qq`.

    Examples
    --------
    >>> from geoextremes import SemiParametricMargins
    >>> X = np.random.default_rng(0).normal(size=(1000, 2))
    >>> ax = plot_margins_qq(SemiParametricMargins().fit(X), X)
    """
    steps, ax = steps_of(model), axes(ax)
    marginal = [i for i, step in enumerate(steps) if isinstance(step, MarginalTransformer)]
    if not marginal:
        raise ValueError("There is no marginal transformer here, such as SemiParametricMargins.")
    for step in steps[: marginal[-1] + 1]:
        X = step.transform(X)
    laplace = convert(own_schema(step).read_responses(as_frame(X)), step.scale, "laplace")
    names = [f"Column {name}" for name in own_schema(step).response_labels]
    _quantiles(ax, [column[~np.isnan(column)] for column in laplace.T], names, stats.laplace, level)
    label(ax, "Laplace quantile", "Transformed value")
    return ax


def plot_search(
    search: Model, *, top: int = 12, metric: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the ``top`` settings of a fitted search, by their shortfall from the best.

    Bars are one standard error of the difference, paired by fold. ``search`` may also be a
    ``cv_results_`` dict or frame. Of a halving search, the last round is drawn. Of several metrics,
    the one that ``refit`` names is, unless ``metric`` names another.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from geoextremes import HillADF
    >>> from geoextremes.datasets import Gaussian
    >>> X = Gaussian(0.5).sample(2000, random_state=0)
    >>> ax = plot_search(GridSearchCV(HillADF(), {"tau": [0.8, 0.9]}).fit(X))
    """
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
    shortfalls = folds - folds.iloc[0]
    names = [
        ", ".join(
            f"{key.rpartition('__')[2]}={' '.join(str(value).split())}" for key, value in p.items()
        )
        for p in results["params"]
    ]
    return _ranking(axes(ax), names, shortfalls.mean(axis=1), shortfalls.sem(axis=1))


def plot_comparison(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the result of ``model_selection.compare``, with bars of one standard error.

    Examples
    --------
    >>> from geoextremes import ParametricCopula
    >>> from geoextremes.datasets import Logistic
    >>> from geoextremes.model_selection import compare
    >>> models = {name: ParametricCopula(name) for name in ("clayton", "gumbel")}
    >>> ax = plot_comparison(compare(models, Logistic(0.5).sample(2000, random_state=0)))
    """
    missed = np.where(table.get("misses_counts", False), " (misses the counts)", "")
    notes = np.where(table["score"].isna(), " (failed)", missed)
    names = [f"{name}{note}" for name, note in zip(table.index, notes, strict=True)]
    return _ranking(axes(ax), names, table["difference"], table["standard_error"])


def plot_stability(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the result of ``uncertainty.threshold_stability``.

    Examples
    --------
    >>> from geoextremes import HillADF
    >>> from geoextremes.datasets import Gaussian
    >>> from geoextremes.uncertainty import threshold_stability
    >>> X = Gaussian(0.5).sample(2000, random_state=0)
    >>> ax = plot_stability(threshold_stability(HillADF(), X))
    """
    ax = axes(ax)
    ax.plot(table.index, table["estimate"], "o-", color="C0")
    if "lower" in table:
        ax.fill_between(
            table.index, table["lower"], table["upper"], color="C0", alpha=0.2, linewidth=0
        )
    label(ax, "Threshold level, tau", "Estimate")
    return ax


def _quantiles(ax: Axes, samples: list[Floats], names: list[str], law: Any, level: float) -> None:
    tail = (1 - check_number("level", level)) / 2
    for sample, name in zip(samples, names, strict=True):
        n = len(sample)
        if not n:
            raise ValueError("No row of X is above the threshold, so there is nothing to draw.")
        # A long sample is thinned to even steps in the logit of rank, which keeps both ends.
        spread = (n + 1) * stats.logistic.cdf(np.linspace(-1, 1, _MOST_QUANTILES) * np.log(n))
        ranks = (
            np.arange(1, n + 1) if n <= _MOST_QUANTILES else np.unique(spread.round().astype(int))
        )
        expected = law.ppf(ranks / (n + 1))
        ax.plot(expected, np.sort(sample)[ranks - 1], ".", markersize=4, label=name)
    envelope = law.ppf(stats.beta.ppf([[tail], [1 - tail]], ranks, n + 1 - ranks))
    ax.fill_between(expected, *envelope, color=DATA_COLOUR, alpha=0.3, linewidth=0, zorder=0)
    ax.plot(expected, expected, color="0.3", linewidth=0.8, zorder=1)


def _ranking(ax: Axes, names: list[str], difference: pd.Series, error: pd.Series) -> Axes:
    places = np.arange(len(names))
    ax.axvline(0, color=DATA_COLOUR, linestyle=":")
    ax.errorbar(difference, places, xerr=error, fmt="o", color="C0", capsize=3)
    ax.set_yticks(places, names, parse_math=False)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.locator_params(axis="x", nbins=4)
    label(ax, "Score minus the best", "")
    return ax
