"""Curves in the plane of the two responses."""

from collections.abc import Callable
from functools import partial
from itertools import cycle, islice, product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from geoextremes._numerics.types import Floats
from geoextremes._tables.frames import as_frame
from geoextremes._types import At, Model, Table
from geoextremes._view.units import original_units
from geoextremes._view.view import View
from geoextremes.plotting._common import (
    axes,
    axis_names,
    label_axes,
    ribbon,
    scatter,
)
from geoextremes.plotting._dates import telling_at
from geoextremes.plotting._models import (
    DASHES,
    Models,
    Style,
    colours,
    each_in_years,
    each_model,
    resample,
    styles,
    wants_bands,
    years_of,
)
from geoextremes.years import InYears


def plot_return_level_sets(
    model: Models,
    p: ArrayLike,
    X: Table | None = None,
    *,
    at: At = None,
    ax: Axes | None = None,
    label: str | None = None,
    **resampling: Any,
) -> Axes:
    """Draw the sets that a row falls outside with probability ``p``, in the data's own units.

    ``p`` may be a list. The other parameters are those of :func:`plot_limit_set`.

    Examples
    --------
    >>> from geoextremes import GAMLimitSet
    >>> from geoextremes.datasets import Gaussian
    >>> X = Gaussian(0.5).sample(3000, scale="laplace", random_state=0)
    >>> ax = plot_return_level_sets(GAMLimitSet().fit(X), [0.01, 0.001], X)
    """
    ax = axes(ax)
    for name, fitted in each_model(model, label):
        _by_chance(ax, name, fitted, "return_level_set", p, X, at, resampling)
    return ax


def plot_return_curves(
    model: Models,
    p: ArrayLike,
    X: Table | None = None,
    *,
    at: At = None,
    ax: Axes | None = None,
    label: str | None = None,
    **resampling: Any,
) -> Axes:
    """Draw the pairs that are exceeded together with probability ``p``, in the data's own units.

    It takes any bivariate model. Or pass a ``JointExtremes`` or ``in_years(model, X)``, and then
    return periods for ``p``. The rest is as in :func:`plot_return_level_sets`.

    Examples
    --------
    >>> from geoextremes import BernsteinADF, in_years
    >>> from geoextremes.datasets import Gaussian
    >>> X = Gaussian(0.5).sample(3000, random_state=0)
    >>> model = BernsteinADF().fit(X)
    >>> ax = plot_return_curves(model, [0.01, 0.001], X)
    >>> ax = plot_return_curves(in_years(model, X, observations_per_year=100), [10, 50])
    """
    ax = axes(ax)
    for name, fitted in each_model(model, label):
        if (years := years_of(fitted)) is None:
            _by_chance(ax, name, fitted, "return_curve", p, X, at, resampling)
        elif at is None:
            _by_period(ax, name, years, InYears.return_curve, p, X, resampling, closed=False)
        else:
            raise ValueError(
                "A curve in years holds on every date. For some only, pass over= to in_years."
            )
    return ax


def plot_contours(
    years: Models,
    periods: ArrayLike,
    kind: str = "half-plane",
    *,
    X: Table | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    **resampling: Any,
) -> Axes:
    """Draw environmental contours over the data.

    Parameters
    ----------
    years : JointExtremes, InYears, or a model if ``X`` is given; or a dict of them by name
    periods : float or list
        Return periods, in years.
    kind : {"half-plane", "total"}, default="half-plane"
    X : array or data frame, optional
        The rows that a model was fitted to.
    ax : matplotlib Axes, optional
    label : str, optional
        The model's name in the legend.
    **resampling
        Arguments of ``uncertainty.bootstrap``, such as ``n_resamples=200``, to add bands.

    Examples
    --------
    >>> from geoextremes import GAMLimitSet, in_years
    >>> from geoextremes.datasets import MaxAutoregressive
    >>> X = MaxAutoregressive().sample(random_state=0)
    >>> ax = plot_contours(in_years(GAMLimitSet().fit(X), X), [1, 50])
    """
    ax = axes(ax)
    contour = partial(InYears.contour, kind=kind)
    for name, asked in each_in_years(years, X, label):
        _by_period(ax, name, asked, contour, periods, None, resampling, closed=True)
    return ax


def _by_chance(
    ax: Axes,
    name: str | None,
    model: Model,
    method: str,
    p: ArrayLike,
    X: Table | None,
    at: At,
    resampling: dict[str, Any],
) -> None:
    view = View(model)
    if len(view.order) > 2:
        raise ValueError("This figure is for two responses. Fit the pair that you want.")
    times = telling_at(view, X, at, in_units=True, alone=not name)
    chances = np.ravel(p).tolist()
    asked = [(chance, part, time) for (part, time), chance in product(times, chances)]
    parts = [", ".join(filter(None, [f"p = {chance:.2g}", part])) for chance, part, _ in asked]
    each = styles(ax, name, model, parts)
    if name is None and len(times) > 1:
        # A date has a colour, and a chance has dashes.
        pens = product(colours(len(times)), islice(cycle(DASHES), len(chances)))
        each = [x | {"color": c, "linestyle": d} for x, (c, d) in zip(each, pens, strict=True)]

    def paths(fit: Model) -> Floats:
        curve = getattr(original_units(fit), method)
        tables = (as_frame(curve(chance, at=time)) for chance, _, time in asked)
        return np.array([view.schema.read_responses(table) for table in tables])

    closed = method == "return_level_set" and view.model.working_scale == "laplace"
    _draw(ax, view, model, X, paths, each, closed, resampling)
    label_axes(ax, *axis_names(view))


def _by_period(
    ax: Axes,
    name: str | None,
    years: InYears,
    curve: Callable[[InYears, float], pd.DataFrame],
    periods: ArrayLike,
    X: Table | None,
    resampling: dict[str, Any],
    closed: bool,
) -> None:
    view = View(years.model, years.X)
    asked = np.ravel(periods).tolist()
    each = styles(ax, name, years.model, [f"{x:,g} year{'s' * (x != 1)}" for x in asked])

    def paths(fit: Model) -> Floats:
        own = years if fit is years.model else years.with_model(fit)
        return np.array([curve(own, period) for period in asked])

    _draw(ax, view, years.model, years.X if X is None else X, paths, each, closed, resampling)
    label_axes(ax, *axis_names(view, np.where(years.tails == "upper", 1.0, -1.0)))


def _draw(
    ax: Axes,
    view: View,
    model: Model,
    X: Table | None,
    paths: Callable[[Model], Floats],
    each: list[Style],
    closed: bool,
    resampling: dict[str, Any],
) -> None:
    if X is not None:
        scatter(ax, view.schema.read_responses(as_frame(X)))
    # A return curve's two ends run off towards minus infinity, and must not set the view.
    inner = slice(None) if closed else slice(1, -1)
    lines = []
    for points, style in zip(paths(model), each, strict=True):
        (line,) = ax.plot(*points[inner].T, **style)
        lines.append((line, np.r_[points, points[:1]] if closed else points))
    if wants_bands(resampling):
        result = resample(model, X, paths, resampling)
        for replicates, style in zip(result.replicates.swapaxes(0, 1), each, strict=True):
            ribbon(ax, replicates[:, inner], result.level, style["color"], closed)
    # The view is settled first. It grows again only for the next curves' own inner points.
    ax.autoscale_view()
    for line, path in lines:
        line.set_data(*path.T)
