"""Axes, labels and data, made the same way in every figure."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from geoextremes._numerics.types import Floats
from geoextremes._tables.dates import Calendar
from geoextremes._tables.schema import Field
from geoextremes._types import Table
from geoextremes._view.view import View

DATA_COLOUR = "0.6"
_MOST_POINTS = 20_000


def axes(ax: Axes | None) -> Axes:
    """Return the axes that were given, or those of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def panels_for(ax: Axes | Sequence[Axes] | None, count: int) -> list[Axes]:
    """Return the axes that were given, or new ones."""
    if ax is None:
        import matplotlib.pyplot as plt

        columns = count if count <= 4 else int(np.ceil(np.sqrt(count)))
        rows = -(-count // columns)
        figure = plt.figure(figsize=(1 + 3.8 * columns, 3.6 * rows), layout="constrained")
        ax = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    panels = np.ravel(np.array(ax, dtype=object)).tolist()
    if len(panels) != count:
        raise ValueError(f"ax must hold {count} axes, one for each panel; got {len(panels)}.")
    return panels


def label_axes(ax: Axes, x: object, y: object) -> None:
    """Label the axes, as plain text whatever it holds, and list whatever was drawn with a label."""
    ax.set_xlabel(str(x), parse_math=False)
    ax.set_ylabel(str(y), parse_math=False)
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend(fontsize="small", framealpha=0.8).get_texts():
            text.set_parse_math(False)


def response_names(view: View) -> list[str]:
    """Return the responses' names, making some up for an array."""
    schema = view.schema
    unnamed = schema.container == "array"
    return [f"x{j + 1}" if unnamed else str(name) for j, name in enumerate(schema.response_labels)]


def axis_names(view: View, signs: Floats | None = None) -> list[str]:
    """Return the responses' names, with a word on any whose low values are its extremes."""
    named = zip(response_names(view), view.directions if signs is None else signs, strict=True)
    return [name if sign > 0 else f"{name} (lower is more extreme)" for name, sign in named]


def scaled_names(view: View) -> list[str]:
    """Return the names of a limit set's axes, in the model's order."""
    names = response_names(view)
    low = view.directions < 0
    return [f"{names[j]}, scaled{' and reflected' * bool(low[j])}" for j in view.order]


def scaled_cloud(view: View, X: Table) -> Floats:
    """Return the rows on the model's margins, shrunk to about the size of its limit set."""
    cloud = view.observations(X).responses
    sides = 1 + (view.model.working_scale == "laplace")
    return cloud / np.log(max(len(cloud) / sides, 2))


def ribbon(ax: Axes, paths: Floats, coverage: float, colour: object, closed: bool) -> None:
    """Shade where most of some (replicates, points, 2) curves lie, measured across their mean."""
    middle = np.median(paths, axis=0)
    scale = paths.std(axis=(0, 1))
    along = np.gradient(middle / scale, axis=0)
    across = along[:, ::-1] * [1, -1] / np.maximum(np.hypot(*along.T), 1e-300)[:, None]
    offsets = np.sum((paths - middle) / scale * across, axis=2)
    ends = np.quantile(offsets, [(1 - coverage) / 2, (1 + coverage) / 2], axis=0, method="weibull")
    inner, outer = middle + ends[:, :, None] * across * scale
    if closed:
        inner, outer = np.r_[inner, inner[:1]], np.r_[outer, outer[:1]]
    ax.fill(*np.r_[inner, outer[::-1]].T, color=colour, alpha=0.2, linewidth=0)


def on_axis(view: View, column: int, covariates: Floats) -> pd.Index:
    """Return one of the model's covariates in the user's units, and any dates as real ones."""
    if not view.model_schema.covariates[column].is_time:
        field = view.schema.covariates[column]
        return field.format(view.user_covariates(covariates)[:, column])
    return real_dates(view.model_schema.covariates[column], covariates[:, column])


def real_dates(field: Field, values: Floats) -> pd.Index:
    """Format a field's values so that they can be drawn, which a model's calendar cannot be."""
    return (replace(field, zone=None) if isinstance(field.zone, Calendar) else field).format(values)


def scatter(ax: Axes, points: Floats) -> None:
    """Draw data faintly, once. Of a large sample, all but the outermost rows are thinned."""
    if len(points) > _MOST_POINTS:
        low, high = np.nanquantile(points, [2000 / len(points), 1 - 2000 / len(points)], axis=0)
        thinned = np.arange(len(points)) % (len(points) // _MOST_POINTS + 1) == 0
        points = points[thinned | ((points < low) | (points > high)).any(axis=1)]
    if any(np.array_equal(drawn.get_offsets(), points, equal_nan=True) for drawn in ax.collections):
        return
    x, y = points.T
    ax.scatter(x, y, s=5, color=DATA_COLOUR, alpha=0.5, linewidths=0, rasterized=True)


def date_ticks(ax: Axes, times: object) -> None:
    """Keep the labels of a date axis short."""
    if isinstance(times, pd.DatetimeIndex):
        locator = AutoDateLocator(tz=times.tz, minticks=3, maxticks=7)
        ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator, times.tz))
