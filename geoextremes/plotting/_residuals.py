"""Residuals and transformed values, against the law that they should follow."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_number
from geoextremes._tables.frames import as_frame
from geoextremes._types import Model, Table
from geoextremes._view.following import own_schema
from geoextremes._view.searches import warn_of_unlike_scores
from geoextremes._view.steps import knows_diagonal_only, steps_of
from geoextremes._view.units import original_units
from geoextremes.base import MarginalTransformer
from geoextremes.plotting._common import DATA_COLOUR, axes, label_axes
from geoextremes.plotting._models import (
    Models,
    band,
    each_model,
    next_colour,
    resample,
    wants_bands,
)

_MOST_QUANTILES = 600


def plot_qq(
    model: Models,
    X: Table,
    *,
    level: float = 0.95,
    ax: Axes | None = None,
    label: str | None = None,
    **resampling: Any,
) -> Axes:
    """Draw a model's residuals against the quantiles that they should have, with an envelope.

    Parameters
    ----------
    model : fitted model, pipeline or search; or a dict of them by name
    X : array or data frame
    level : float, default=0.95
        The pointwise coverage of the envelope, for independent rows.
    ax : matplotlib Axes, optional
    label : str, optional
        The model's name in the legend.
    **resampling
        Arguments of ``uncertainty.bootstrap``, such as ``n_resamples=200``, to add a band that
        shows how far a refit would move the points.

    Examples
    --------
    >>> from geoextremes import HillADF
    >>> from geoextremes.datasets import Gaussian
    >>> X = Gaussian(0.5).sample(2000, random_state=0)
    >>> ax = plot_qq(HillADF().fit(X), X)
    """
    ax = axes(ax)
    models = each_model(model, label)
    # An EDI's residuals are normal, and are made exponential only to join those of other models.
    normal = all(knows_diagonal_only(fitted) for _, fitted in models)
    law = stats.norm if normal else stats.expon
    for name, fitted in models:
        _draw(ax, partial(_residuals, X, law), law, [name], fitted, X, level, resampling)
    label_axes(ax, f"{'Normal' if normal else 'Exponential'} quantile", "Residual")
    return ax


def plot_pp(
    model: Models,
    X: Table,
    *,
    level: float = 0.95,
    ax: Axes | None = None,
    label: str | None = None,
    **resampling: Any,
) -> Axes:
    """Draw the residuals' probabilities under a model against their ranks; see :func:`plot_qq`.

    This shows a misfit among the usual extremes, where a QQ plot shows one among the largest.

    Examples
    --------
    >>> from geoextremes import HillADF
    >>> from geoextremes.datasets import Gaussian
    >>> X = Gaussian(0.5).sample(2000, random_state=0)
    >>> ax = plot_pp(HillADF().fit(X), X)
    """
    ax = axes(ax)
    chances = partial(_residuals, X, stats.uniform)
    for name, fitted in each_model(model, label):
        _draw(ax, chances, stats.uniform, [name], fitted, X, level, resampling)
    label_axes(ax, "Share of the residuals", "Probability under the model")
    return ax


def plot_margins_qq(
    model: Models,
    X: Table,
    *,
    level: float = 0.95,
    ax: Axes | None = None,
    label: str | None = None,
    **resampling: Any,
) -> Axes:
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
    ax = axes(ax)
    for name, fitted in each_model(model, label):
        warn_of_unlike_scores(fitted)
        columns = own_schema(_up_to_the_margins(fitted)[-1]).response_labels
        names = [f"{name}, {column}" if name else f"Column {column}" for column in columns]
        _draw(ax, partial(_on_laplace, X), stats.laplace, names, fitted, X, level, resampling)
    label_axes(ax, "Laplace quantile", "Transformed value")
    return ax


def _residuals(X: Table, law: Any, model: Model) -> list[Floats]:
    """Return a model's residuals, as a sample that should follow ``law``."""
    own = stats.norm if knows_diagonal_only(model) else stats.expon
    residuals = original_units(model).residuals(X)
    return [residuals if law is own else law.isf(own.sf(residuals))]


def _up_to_the_margins(model: Model) -> list[Model]:
    steps = steps_of(model)
    marginal = [i for i, step in enumerate(steps) if isinstance(step, MarginalTransformer)]
    if not marginal:
        raise ValueError("There is no marginal transformer here, such as SemiParametricMargins.")
    return steps[: marginal[-1] + 1]


def _on_laplace(X: Table, model: Model) -> list[Floats]:
    for step in _up_to_the_margins(model):
        X = step.transform(X)
    laplace = convert(own_schema(step).read_responses(as_frame(X)), step.scale, "laplace")
    return [column[~np.isnan(column)] for column in laplace.T]


def _draw(
    ax: Axes,
    samples: Callable[[Model], list[Floats]],
    law: Any,
    names: list[Any],
    model: Model,
    X: Table,
    coverage: float,
    resampling: Mapping[str, Any],
) -> None:
    tail = (1 - check_number("level", coverage)) / 2
    drawn = []
    for sample, name in zip(samples(model), names, strict=True):
        ranks = _ranks(n := len(sample))
        shares = ranks / (n + 1)
        colour = next_colour(ax)
        expected = law.ppf(shares)
        ax.plot(expected, np.sort(sample)[ranks - 1], ".", ms=4, color=colour, label=name)
        drawn.append((shares, colour))
    # Samples of another size have another envelope.
    if not any(np.array_equal(line.get_ydata(), expected) for line in ax.lines):
        envelope = law.ppf(stats.beta.ppf([[tail], [1 - tail]], ranks, n + 1 - ranks))
        ax.fill_between(expected, *envelope, color=DATA_COLOUR, alpha=0.3, linewidth=0, zorder=0)
        ax.plot(expected, expected, color="0.3", linewidth=0.8, zorder=1)
    if not wants_bands(resampling):
        return

    def quantiles(fit: Model) -> Floats:
        each = zip(samples(fit), drawn, strict=True)
        return np.concatenate([np.quantile(x, at, method="weibull") for x, (at, _) in each])

    ends = np.array(resample(model, X, quantiles, {"level": coverage, **resampling}).interval())
    for shares, colour in drawn:
        (lower, upper), ends = np.split(ends, [len(shares)], axis=1)
        band(ax, law.ppf(shares), lower, upper, colour)


def _ranks(n: int) -> np.ndarray:
    """Return those to draw. A long sample is thinned evenly in the logit, which keeps both ends."""
    if not n:
        raise ValueError("No row of X is above the threshold, so there is nothing to draw.")
    spread = (n + 1) * stats.logistic.cdf(np.linspace(-1, 1, _MOST_QUANTILES) * np.log(n))
    return np.arange(1, n + 1) if n <= _MOST_QUANTILES else np.unique(spread.round().astype(int))
