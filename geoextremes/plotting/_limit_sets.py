"""Limit sets in the unit box: of two responses, of three as a surface, or of each pair of many."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from matplotlib.axes import Axes
from scipy.spatial import Delaunay

from geoextremes._numerics.types import Floats
from geoextremes._types import At, Model, Table
from geoextremes._view.units import original_units
from geoextremes._view.view import View
from geoextremes.limit_sets import LocalLimitSet
from geoextremes.limit_sets._base import LimitSetModel
from geoextremes.limit_sets._orthant.model import OrthantLimitSet
from geoextremes.plotting._common import (
    DATA_COLOUR,
    axes,
    label_axes,
    panels_for,
    scaled_cloud,
    scaled_names,
    scatter,
)
from geoextremes.plotting._dates import telling_at
from geoextremes.plotting._models import Models, Style, each_model, resample, styles, wants_bands

if TYPE_CHECKING:
    from mpl_toolkits.mplot3d import Axes3D

_RAYS = 61
_THINNING = 6
_MOST_POINTS = 3000


def plot_limit_set(
    model: Models,
    X: Table | None = None,
    *,
    at: At = None,
    ax: Axes | None = None,
    label: str | None = None,
    **resampling: Any,
) -> Axes:
    """Draw a limit set's boundary in the unit box, over the scaled cloud of the data.

    A ``LocalLimitSet`` is drawn as its separate points. Three responses give a surface, and
    :func:`plot_projections` takes any number.

    Parameters
    ----------
    model : fitted limit set, or a pipeline or search that ends in one; or a dict of them by name
    X : array or data frame, optional
        The data, as the model takes them.
    at : date, number, or a list of them
        The times to draw, for a fit that varies. By default they span its season, or else its
        strongest term. For a model with a name, it is the middle of the record.
    ax : matplotlib Axes, optional
    label : str, optional
        The model's name in the legend.
    **resampling
        Arguments of ``uncertainty.bootstrap``, such as ``n_resamples=200``, to add bands.

    Examples
    --------
    >>> from geoextremes import GAMLimitSet
    >>> from geoextremes.datasets import make_scenario
    >>> X = make_scenario("gaussian_linear").sample(random_state=0)
    >>> ax = plot_limit_set(GAMLimitSet(covariates="t").fit(X), X, at=[0.0, 0.5, 1.0])
    """
    for name, fitted in each_model(model, label):
        view = _view_of(fitted, LimitSetModel, "This takes a limit set. Use plot_adf or plot_chi.")
        parts, times = zip(*telling_at(view, X, at, in_units=False, alone=not name), strict=True)
        if len(view.order) > 2:
            ax = _axes_for_a_surface(ax, len(view.order), wants_bands(resampling))
            _draw_surface(ax, fitted, X, times, styles(ax, name, fitted, parts))
            continue
        ax = axes(ax)
        each = styles(ax, name, fitted, parts)
        if isinstance(view.model, LocalLimitSet):
            each = [style | {"linestyle": "", "marker": ".", "markersize": 4} for style in each]
        if X is not None:
            scatter(ax, scaled_cloud(view, X))
        closed = view.model.working_scale == "laplace"
        _draw(ax, partial(_boundaries, times), each, fitted, X, closed, resampling)
        label_axes(ax, *scaled_names(view))
    return axes(ax)


def plot_projections(
    model: Models,
    X: Table | None = None,
    *,
    at: At = None,
    ax: Sequence[Axes] | None = None,
    label: str | None = None,
    **resampling: Any,
) -> list[Axes]:
    """Draw the shadow of a limit set on each pair of axes, which is that pair's own limit set.

    It takes a ``ParametricLimitSet`` or a ``PiecewiseLimitSet``, and ``ax`` has one axes for each
    pair. The rest is as in :func:`plot_limit_set`.

    Examples
    --------
    >>> from geoextremes import PiecewiseLimitSet
    >>> from geoextremes.datasets import EllipticalCopula
    >>> X = EllipticalCopula(0.6).sample(3000, random_state=0)
    >>> len(plot_projections(PiecewiseLimitSet().fit(X), X))
    3
    """
    refusal = "This takes a ParametricLimitSet or a PiecewiseLimitSet. Use plot_limit_set."
    # Every panel is given the same resamples, and keeps them from one model to the next.
    resampling = {"random_state": 0} | resampling if wants_bands(resampling) else {}
    for name, fitted in each_model(model, label):
        view = _view_of(fitted, OrthantLimitSet, refusal)
        parts, times = zip(*telling_at(view, X, at, in_units=False, alone=not name), strict=True)
        names = scaled_names(view)
        cloud = None if X is None else scaled_cloud(view, X)
        pairs = [list(pair) for pair in combinations(range(len(names)), 2)]
        ax = panels = panels_for(ax, len(pairs))
        for panel, pair in zip(panels, pairs, strict=True):
            if cloud is not None:
                scatter(panel, cloud[:, pair])
            each = styles(panel, name, fitted, parts)
            each = each if panel is panels[0] else [style | {"label": None} for style in each]
            _draw(panel, partial(_shadows, times, pair), each, fitted, X, False, resampling)
            label_axes(panel, *(names[j] for j in pair))
    return panels


def _view_of(model: Model, kind: type, refusal: str) -> View:
    view = View(model)
    if not isinstance(view.model, kind):
        raise ValueError(refusal)
    return view


def _boundaries(times: Sequence[At], model: Model) -> list[Floats]:
    return [original_units(model).boundary(at=time) for time in times]


def _shadows(times: Sequence[At], pair: list[int], model: Model) -> list[Floats]:
    """Return the farthest that the set reaches, in any direction, over each ray of one plane."""
    units = original_units(model)
    w = np.linspace(0, 1, _RAYS)
    shadows = []
    plane = np.c_[w, 1 - w] / np.maximum(w, 1 - w)[:, None]
    for time, boundary in zip(times, _boundaries(times, model), strict=True):
        d = boundary.shape[1]
        known = np.delete(boundary[::_THINNING], pair, axis=1)
        others = np.r_[known, np.outer(np.linspace(0, 1, 21), np.ones(d - 2))]
        directions = np.empty((len(plane), len(others), d))
        directions[:, :, pair] = plane[:, None]
        directions[:, :, np.delete(np.arange(d), pair)] = others
        points = units.boundary(at=time, directions=directions.reshape(-1, d))[:, pair]
        shadows.append(points.reshape(len(plane), -1, 2).max(axis=1))
    return shadows


def _draw(
    ax: Axes,
    outlines: Callable[[Model], list[Floats]],
    each: list[Style],
    model: Model,
    X: Table | None,
    closed: bool,
    resampling: Mapping[str, Any],
) -> None:
    """Draw the unit box and some outlines in it, with bands for their radius at each angle."""
    low = -1 if closed else 0
    ax.plot([low, 1, 1, low, low], [low, low, 1, 1, low], color="0.3", linewidth=0.8, linestyle=":")
    ax.set_aspect("equal")
    for points, style in zip(outlines(model), each, strict=True):
        ax.plot(*(np.r_[points, points[:1]] if closed else points).T, **style)
    if not wants_bands(resampling):
        return
    angles = np.linspace(0, 2 * np.pi if closed else np.pi / 2, 361 if closed else 181)

    def radii(fit: Model) -> Floats:
        return np.array([_radii(points, angles, closed) for points in outlines(fit)])

    directions = np.c_[np.cos(angles), np.sin(angles)]
    for *ends, style in zip(*resample(model, X, radii, resampling).interval(), each, strict=True):
        inner, outer = (radius[:, None] * directions for radius in ends)
        ax.fill(*np.r_[inner, outer[::-1]].T, color=style["color"], alpha=0.2, linewidth=0)


def _radii(points: Floats, angles: Floats, closed: bool) -> Floats:
    own = np.arctan2(points[:, 1], points[:, 0]) % (2 * np.pi)
    order = np.argsort(own)
    # Measured by the largest coordinate, an outline stays inside the box between its points.
    sizes = np.abs(points).max(axis=1)[order]
    found = np.interp(angles, own[order], sizes, period=2 * np.pi if closed else None)
    return found / np.maximum(np.abs(np.cos(angles)), np.abs(np.sin(angles)))


def _axes_for_a_surface(ax: Axes | None, n_responses: int, with_bands: bool) -> Axes:
    if n_responses > 3 or with_bands or not (ax is None or ax.name == "3d"):
        raise ValueError(
            "plot_limit_set draws two responses, or three with no bands on axes made with "
            "projection='3d'. Use plot_projections for any number."
        )
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained", subplot_kw={"projection": "3d"})[1]


def _draw_surface(
    ax: Axes, model: Model, X: Table | None, times: Sequence[At], each: list[Style]
) -> None:
    space = cast("Axes3D", ax)
    view = View(model)
    for points, style in zip(_boundaries(times, model), each, strict=True):
        triangles = Delaunay(points[:, :2] / points.sum(axis=1, keepdims=True)).simplices
        colour = style["color"]
        space.plot_trisurf(*points.T, triangles=triangles, color=colour, alpha=0.45, linewidth=0)
        space.plot([], [], **style)
    if X is not None:
        cloud = scaled_cloud(view, X)
        outer = cloud[np.argsort(cloud.max(axis=1))[-_MOST_POINTS:]]
        space.scatter(*outer.T, s=3, color=DATA_COLOUR, linewidths=0)
    first, second, third = scaled_names(view)
    space.view_init(20, -20)
    space.set_box_aspect((1, 1, 1), zoom=0.85)
    space.set_zlabel(third, parse_math=False)
    label_axes(ax, first, second)
