"""Curves in the plane of the two responses."""

from collections.abc import Callable
from functools import partial
from itertools import product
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
    at_label,
    axes,
    axis_names,
    colours,
    each_at,
    label,
    require_years,
    resample,
    ribbon,
    scaled_cloud,
    scaled_names,
    scatter,
)
from geoextremes.plotting._many import draw_surface
from geoextremes.years import InYears


def plot_limit_set(
    model: Model, X: Table | None = None, *, at: At = None, ax: Axes | None = None
) -> Axes:
    """Draw a limit set's boundary in the unit box, over the scaled cloud of the data.

    Three responses give a surface. :func:`plot_projections` takes any number.

    Parameters
    ----------
    model : fitted limit set, or a pipeline or search that ends in one
    X : array or data frame, optional
        The data, as the model takes them.
    at : date, number, or a list of them
        The times to draw, for a fit that varies.
    ax : matplotlib Axes, optional

    Examples
    --------
    >>> from geoextremes import GAMLimitSet
    >>> from geoextremes.datasets import make_scenario
    >>> X = make_scenario("gaussian_linear").sample(random_state=0)
    >>> ax = plot_limit_set(GAMLimitSet(covariates="t").fit(X), X, at=[0.0, 0.5, 1.0])
    """
    units, view = original_units(model), View(model)
    if len(view.order) > 2:
        return draw_surface(model, X, at, ax)
    ax = axes(ax)
    times, closed = each_at(view, at), view.model.working_scale == "laplace"
    if X is not None:
        scatter(ax, scaled_cloud(view, X))
    low = -1 if closed else 0
    ax.plot([low, 1, 1, low, low], [low, low, 1, 1, low], color="0.3", linewidth=0.8, linestyle=":")
    for time, colour in zip(times, colours(len(times)), strict=True):
        points = units.boundary(at=time)
        ax.plot(
            *(np.r_[points, points[:1]] if closed else points).T, color=colour, label=at_label(time)
        )
    ax.set_aspect("equal")
    label(ax, *scaled_names(view))
    return ax


def plot_return_level_sets(
    model: Model,
    p: ArrayLike,
    X: Table | None = None,
    *,
    at: At = None,
    ax: Axes | None = None,
    **resampling: Any,
) -> Axes:
    """Draw the sets that a row falls outside with probability ``p``, in the data's own units.

    ``p`` may be a list. Arguments of ``uncertainty.bootstrap``, such as ``n_resamples=200``, add
    bands. The other parameters are those of :func:`plot_limit_set`.

    Examples
    --------
    >>> from geoextremes import GAMLimitSet
    >>> from geoextremes.datasets import Gaussian
    >>> X = Gaussian(0.5).sample(3000, scale="laplace", random_state=0)
    >>> ax = plot_return_level_sets(GAMLimitSet().fit(X), [0.01, 0.001], X)
    """
    return _by_chance(model, "return_level_set", p, X, at, axes(ax), resampling)


def plot_return_curves(
    model: Model | InYears,
    p: ArrayLike,
    X: Table | None = None,
    *,
    at: At = None,
    ax: Axes | None = None,
    **resampling: Any,
) -> Axes:
    """Draw the pairs that are exceeded together with probability ``p``, in the data's own units.

    It takes any bivariate model. Or pass ``in_years(model, X)``, and then return periods for ``p``.
    The rest is as in :func:`plot_return_level_sets`.

    Examples
    --------
    >>> from geoextremes import BernsteinADF, in_years
    >>> from geoextremes.datasets import Gaussian
    >>> X = Gaussian(0.5).sample(3000, random_state=0)
    >>> model = BernsteinADF().fit(X)
    >>> ax = plot_return_curves(model, [0.01, 0.001], X)
    >>> ax = plot_return_curves(in_years(model, X, observations_per_year=100), [10, 50])
    """
    if not isinstance(model, InYears):
        return _by_chance(model, "return_curve", p, X, at, axes(ax), resampling)
    if at is not None:
        raise ValueError(
            "A curve in years holds on every date. For some only, pass over= to in_years."
        )
    return _by_period(model, InYears.return_curve, p, X, axes(ax), resampling, closed=False)


def plot_contours(
    years: InYears,
    periods: ArrayLike,
    kind: str = "half-plane",
    *,
    ax: Axes | None = None,
    **resampling: Any,
) -> Axes:
    """Draw environmental contours over the data.

    Parameters
    ----------
    years : what ``in_years`` returns
    periods : float or list
        Return periods, in years.
    kind : {"half-plane", "total"}, default="half-plane"
    ax : matplotlib Axes, optional
    **resampling
        Arguments of ``uncertainty.bootstrap``, such as ``n_resamples=200``, to add bands.

    Examples
    --------
    >>> from geoextremes import GAMLimitSet, in_years
    >>> from geoextremes.datasets import MaxAutoregressive
    >>> X = MaxAutoregressive().sample(random_state=0)
    >>> ax = plot_contours(in_years(GAMLimitSet().fit(X), X), [1, 50])
    """
    contour = partial(InYears.contour, kind=kind)
    return _by_period(
        require_years(years), contour, periods, None, axes(ax), resampling, closed=True
    )


def _by_chance(
    model: Model,
    method: str,
    p: ArrayLike,
    X: Table | None,
    at: At,
    ax: Axes,
    resampling: dict[str, Any],
) -> Axes:
    view = View(model)
    if len(view.order) > 2:
        raise ValueError("This figure is for two responses. Fit the pair that you want.")
    times, chances = each_at(view, at), np.ravel(p).tolist()
    palette, styles = colours(len(times) if len(times) > 1 else len(chances)), []
    for (i, time), (j, chance) in product(enumerate(times), enumerate(chances)):
        name = f"p = {chance:.2g}" + ("" if time is None else f", {at_label(time)}")
        dashes = ("-", "--", ":", "-.")[j % 4 * (len(times) > 1)]
        styles.append(
            {"label": name, "linestyle": dashes, "color": palette[i if len(times) > 1 else j]}
        )

    def paths(fit: Model) -> Floats:
        curve = getattr(original_units(fit), method)
        tables = (as_frame(curve(chance, at=time)) for time, chance in product(times, chances))
        return np.array([view.schema.read_responses(table) for table in tables])

    closed = method == "return_level_set" and view.model.working_scale == "laplace"
    _draw(ax, view, model, X, paths, styles, closed, resampling)
    label(ax, *axis_names(view))
    return ax


def _by_period(
    years: InYears,
    curve: Callable[[InYears, float], pd.DataFrame],
    periods: ArrayLike,
    X: Table | None,
    ax: Axes,
    resampling: dict[str, Any],
    closed: bool,
) -> Axes:
    view, each = View(years.model, years.X), np.ravel(periods).tolist()
    styles = [
        {"label": f"{period:,g} year{'s' * (period != 1)}", "color": colour}
        for period, colour in zip(each, colours(len(each)), strict=True)
    ]

    def paths(fit: Model) -> Floats:
        asked = years if fit is years.model else years.with_model(fit)
        return np.array([curve(asked, period) for period in each])

    _draw(ax, view, years.model, years.X if X is None else X, paths, styles, closed, resampling)
    label(ax, *axis_names(view, np.where(years.tails == "upper", 1.0, -1.0)))
    return ax


def _draw(
    ax: Axes,
    view: View,
    model: Model,
    X: Table | None,
    paths: Callable[[Model], Floats],
    styles: list[dict[str, Any]],
    closed: bool,
    resampling: dict[str, Any],
) -> None:
    if X is not None:
        scatter(ax, view.schema.read_responses(as_frame(X)))
    # A return curve's two ends run off towards minus infinity, and must not set the view.
    inner, lines = slice(None) if closed else slice(1, -1), []
    for points, style in zip(paths(model), styles, strict=True):
        (line,) = ax.plot(*points[inner].T, **style)
        lines.append((line, np.r_[points, points[:1]] if closed else points))
    if resampling:
        result = resample(model, X, paths, resampling)
        for replicates, style in zip(result.replicates.swapaxes(0, 1), styles, strict=True):
            ribbon(ax, replicates[:, inner], result.level, style["color"], closed)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    for line, path in lines:
        line.set_data(*path.T)
