"""Figures of three or more responses."""

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.spatial import Delaunay

from geoextremes._numerics.types import Floats
from geoextremes._types import At, Model, Table
from geoextremes._view.units import OriginalUnits, original_units
from geoextremes._view.view import View
from geoextremes.limit_sets._orthant import OrthantLimitSet
from geoextremes.plotting._common import (
    DATA_COLOUR,
    at_label,
    colours,
    each_at,
    label,
    panels_for,
    scaled_cloud,
    scaled_names,
    scatter,
)

if TYPE_CHECKING:
    from mpl_toolkits.mplot3d import Axes3D

_MOST_NUMBERED, _MOST_NAMED = 10, 30
_RAYS, _THINNING, _MOST_POINTS = 61, 6, 3000


def plot_pairwise(table: pd.DataFrame, *, ax: Sequence[Axes] | None = None) -> list[Axes]:
    """Draw chi and eta for every pair of responses, as two heat maps.

    Parameters
    ----------
    table : DataFrame
        From a model's ``pairwise``, or from ``measures.empirical_pairwise``.
    ax : two matplotlib Axes, optional

    Examples
    --------
    >>> from geoextremes.datasets import LogisticCopula
    >>> from geoextremes.measures import empirical_pairwise
    >>> X = LogisticCopula(0.5, 4, groups=[[0, 1], [1, 2, 3]]).sample(3000, random_state=0)
    >>> chi, eta = plot_pairwise(empirical_pairwise(X))
    """
    if not (isinstance(table, pd.DataFrame) and table.index.nlevels == 2 and "chi" in table):
        raise ValueError("table must come from model.pairwise() or measures.empirical_pairwise(X).")
    names = pd.Index(dict.fromkeys(name for pair in table.index for name in pair))
    first, second = (names.get_indexer(table.index.get_level_values(k)) for k in (0, 1))
    panels, shown = panels_for(ax, 2), np.arange(0, len(names), -(-len(names) // _MOST_NAMED))
    for panel, measure in zip(panels, ("chi", "eta"), strict=True):
        values = np.full((len(names),) * 2, np.nan)
        values[first, second] = values[second, first] = table[measure]
        least = 0 if measure == "chi" else np.nanmin(values, initial=0.5)
        image = panel.imshow(values, vmin=least, vmax=1, cmap="Blues")
        panel.figure.colorbar(image, ax=panel, shrink=0.8)
        ticks = [str(name) for name in names[shown]]
        panel.set_xticks(shown, ticks, rotation=90, fontsize="small", parse_math=False)
        panel.set_yticks(shown, ticks, fontsize="small", parse_math=False)
        panel.set_title(measure)
        for i, j in np.argwhere(~np.isnan(values)) if len(names) <= _MOST_NUMBERED else ():
            ink = "white" if values[i, j] > least + 0.6 * (1 - least) else "black"
            text = f"{values[i, j]:.2f}".removeprefix("0")
            panel.text(j, i, text, ha="center", va="center", color=ink, fontsize="x-small")
    return panels


def plot_projections(
    model: Model, X: Table | None = None, *, at: At = None, ax: Sequence[Axes] | None = None
) -> list[Axes]:
    """Draw the shadow of a limit set on each pair of axes, which is that pair's own limit set.

    Parameters
    ----------
    model : fitted ParametricLimitSet or PiecewiseLimitSet, or a pipeline or search that ends in one
    X : array or data frame, optional
        The data, as the model takes them.
    at : date, number, or a list of them
        The times to draw, for a fit that varies.
    ax : matplotlib Axes, one for each pair, optional

    Examples
    --------
    >>> from geoextremes import PiecewiseLimitSet
    >>> from geoextremes.datasets import EllipticalCopula
    >>> X = EllipticalCopula(0.6).sample(3000, random_state=0)
    >>> len(plot_projections(PiecewiseLimitSet().fit(X), X))
    3
    """
    units, view = original_units(model), View(model)
    if not isinstance(view.model, OrthantLimitSet):
        raise ValueError(
            "This takes a ParametricLimitSet or a PiecewiseLimitSet. Use plot_limit_set."
        )
    times, names = each_at(view, at), scaled_names(view)
    cloud = None if X is None else scaled_cloud(view, X)
    pairs = [list(pair) for pair in combinations(range(len(names)), 2)]
    panels = panels_for(ax, len(pairs))
    for panel, pair in zip(panels, pairs, strict=True):
        if cloud is not None:
            scatter(panel, cloud[:, pair])
        panel.plot([0, 1, 1, 0, 0], [0, 0, 1, 1, 0], color="0.3", linewidth=0.8, linestyle=":")
        for time, colour in zip(times, colours(len(times)), strict=True):
            name = at_label(time) if panel is panels[0] else None
            panel.plot(*_shadow(units, time, pair, len(names)).T, color=colour, label=name)
        panel.set_aspect("equal")
        label(panel, *(names[j] for j in pair))
    return panels


def draw_surface(model: Model, X: Table | None, at: At, ax: Axes | None) -> Axes:
    """Draw a limit set of three responses."""
    units, view = original_units(model), View(model)
    if len(view.order) > 3 or not (ax is None or ax.name == "3d"):
        raise ValueError(
            "plot_limit_set draws two responses, or three on axes made with projection='3d'. Use "
            "plot_projections for any number."
        )
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained", subplot_kw={"projection": "3d"})[1]
    space, times = cast("Axes3D", ax), each_at(view, at)
    for time, colour in zip(times, colours(len(times)), strict=True):
        points = units.boundary(at=time)
        triangles = Delaunay(points[:, :2] / points.sum(axis=1, keepdims=True)).simplices
        space.plot_trisurf(*points.T, triangles=triangles, color=colour, alpha=0.45, linewidth=0)
        space.plot([], [], color=colour, label=at_label(time))
    if X is not None:
        cloud = scaled_cloud(view, X)
        outer = cloud[np.argsort(cloud.max(axis=1))[-_MOST_POINTS:]]
        space.scatter(*outer.T, s=3, color=DATA_COLOUR, linewidths=0)
    first, second, third = scaled_names(view)
    space.view_init(20, -20)
    space.set_box_aspect((1, 1, 1), zoom=0.85)
    space.set_zlabel(third, parse_math=False)
    label(ax, first, second)
    return ax


def _shadow(units: OriginalUnits, at: At, pair: list[int], d: int) -> Floats:
    """Return the farthest that the set reaches, in any direction, over each ray of one plane."""
    w = np.linspace(0, 1, _RAYS)
    plane = np.c_[w, 1 - w] / np.maximum(w, 1 - w)[:, None]
    known = np.delete(units.boundary(at=at)[::_THINNING], pair, axis=1)
    others = np.r_[known, np.outer(np.linspace(0, 1, 21), np.ones(d - 2))]
    directions = np.empty((len(plane), len(others), d))
    directions[:, :, pair], directions[:, :, np.delete(np.arange(d), pair)] = plane[:, None], others
    points = units.boundary(at=at, directions=directions.reshape(-1, d))[:, pair]
    return points.reshape(len(plane), -1, 2).max(axis=1)
