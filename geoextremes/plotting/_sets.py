"""Curves in the plane of the two responses."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from geoextremes._tables.frames import as_frame
from geoextremes._types import At, Model, Table
from geoextremes._view.units import original_units
from geoextremes._view.view import View
from geoextremes.plotting._common import (
    at_label,
    axes,
    colours,
    each_at,
    label,
    response_names,
    scatter,
)


def plot_limit_set(
    model: Model, X: Table | None = None, *, at: At = None, ax: Axes | None = None
) -> Axes:
    """Draw a limit set's boundary in the unit box, over the scaled cloud of the data.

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
    units, view, ax = original_units(model), View(model), axes(ax)
    times, closed = each_at(view, at), view.model.working_scale == "laplace"
    if X is not None:
        cloud = view.observations(X).responses
        scatter(ax, cloud / np.log(max(len(cloud) / (2 if closed else 1), 2)))
    low = -1 if closed else 0
    ax.plot([low, 1, 1, low, low], [low, low, 1, 1, low], color="0.3", linewidth=0.8, linestyle=":")
    for time, colour in zip(times, colours(len(times)), strict=True):
        points = units.boundary(at=time)
        ax.plot(
            *(np.r_[points, points[:1]] if closed else points).T, color=colour, label=at_label(time)
        )
    ax.set_aspect("equal")
    label(ax, *(f"{response_names(view)[j]}, scaled" for j in view.order))
    return ax


def plot_return_level_sets(
    model: Model, p: ArrayLike, X: Table | None = None, *, at: At = None, ax: Axes | None = None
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
    return _draw(
        View(model), original_units(model).return_level_set, p, X, at, axes(ax), closed=True
    )


def plot_return_curves(
    model: Model, p: ArrayLike, X: Table | None = None, *, at: At = None, ax: Axes | None = None
) -> Axes:
    """Draw the pairs that are exceeded together with probability ``p``, in the data's own units.

    It takes any bivariate model, and ``p`` may be a list. The other parameters are those of
    :func:`plot_limit_set`.

    Examples
    --------
    >>> from geoextremes import BernsteinADF
    >>> from geoextremes.datasets import Gaussian
    >>> X = Gaussian(0.5).sample(3000, random_state=0)
    >>> ax = plot_return_curves(BernsteinADF().fit(X), [0.01, 0.001], X)
    """
    return _draw(View(model), original_units(model).return_curve, p, X, at, axes(ax), closed=False)


def _draw(
    view: View,
    curve: Callable[..., Any],
    p: ArrayLike,
    X: Table,
    at: At,
    ax: Axes,
    closed: bool,
) -> Axes:
    times, chances = each_at(view, at), np.ravel(p).tolist()
    if X is not None:
        scatter(ax, view.schema.read_responses(as_frame(X)))
    by_time = len(times) > 1
    palette, inner = colours(len(times) if by_time else len(chances)), []
    for i, j in np.ndindex(len(times), len(chances)):
        points = view.schema.read_responses(as_frame(curve(chances[j], at=times[i])))
        name = f"p = {chances[j]:.2g}" + ("" if times[i] is None else f", {at_label(times[i])}")
        style = ("-", "--", ":", "-.")[j % 4] if by_time else "-"
        path = np.r_[points, points[:1]] if closed else points
        # A return curve's two ends run off towards minus infinity, and must not set the view.
        (line,) = ax.plot(*(path if closed else path[1:-1]).T, linestyle=style, label=name)
        line.set_color(palette[i if by_time else j])
        inner.append((line, path))
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    for line, path in inner:
        line.set_data(*path.T)
    label(ax, *response_names(view))
    return ax
