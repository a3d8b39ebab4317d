"""An impact that is known only from a table of a simulator's runs.

Between the runs it is the usual linear interpolation. Carrying a slope on beyond them is ours.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import LinearNDInterpolator, RegularGridInterpolator
from scipy.spatial import KDTree, QhullError

from geoextremes._alerts import warn
from geoextremes._numerics.types import Bools, Floats
from geoextremes._tables.frames import as_frame, container_of
from geoextremes._tables.schema import Schema
from geoextremes.exceptions import DataWarning

#: The columns that a table of events has, which are neither drivers nor an impact.
EVENT_COLUMNS = ("rate", "year", "event")

# With more drivers than this, there are too many simplices to list.
_MOST_TRIANGULATED = 4
# A run's slope is fitted to this many neighbours for each coefficient.
_NEIGHBOURS = 3


@dataclass(frozen=True)
class Runs:
    """Interpolates the column ``name`` in the ``drivers``, of which the table has ``points``."""

    name: Hashable
    drivers: list[Hashable]
    points: Floats
    #: The least impact, if several runs stop at it, as they do at no overtopping.
    floor: float
    surface: Callable[[Floats], tuple[Floats, Bools]]

    @classmethod
    def read(cls, table: object, schema: Schema, column: Hashable | None) -> "Runs":
        """Take a frame with a row for each run; or with one driver down it, and another across."""
        frame = _by_run(table, schema)
        covariates = (field.label for field in schema.covariates if not field.is_time)
        drivers = [x for x in (*schema.response_labels, *covariates) if x in frame]
        if not drivers:
            raise ValueError(
                f"The table of runs has the columns {', '.join(map(repr, frame))}. Give its "
                f"drivers the fit's own names: {', '.join(schema.response_names)}."
            )
        name = _impact_column(frame, drivers, column)
        unused = [
            x for x in frame.select_dtypes("number") if x not in (*drivers, name, *EVENT_COLUMNS)
        ]
        if unused and (lacking := [x for x in schema.response_labels if x not in drivers]):
            warn(
                f"The table of runs has no column {lacking[0]!r}, and its {unused[0]!r} is not "
                "used. If that is a driver, give it the fit's name for it.",
                DataWarning,
            )
        runs = frame[[*drivers, name]].apply(pd.to_numeric, errors="coerce").astype(float)
        is_bad = ~np.isfinite(runs.to_numpy())
        if is_bad.any():
            run, place = np.argwhere(is_bad)[0]
            raise ValueError(
                f"{is_bad.any(axis=1).sum()} of the {len(runs)} runs have a value that is NaN, "
                f"infinite or not a number; the first is run {run + 1}, in "
                f"{runs.columns[place]!r}. Mend or drop them."
            )
        runs = runs.groupby(drivers, as_index=False).mean()
        points, heights = runs[drivers].to_numpy(), runs[name].to_numpy()
        floor = heights.min() if np.sum(heights == heights.min()) > 1 else -np.inf
        return cls(name, drivers, points, floor, _surface(points, heights, drivers))

    def __call__(self, rows: pd.DataFrame) -> Floats:
        """Return the impact of each row."""
        return np.maximum(self.surface(rows[self.drivers].to_numpy())[0], self.floor)

    def is_outside(self, rows: pd.DataFrame) -> Bools:
        """Say which rows lie beyond the runs, where the table's slope is carried on."""
        return self.surface(rows[self.drivers].to_numpy())[1]


@dataclass(frozen=True)
class _Grid:
    """Runs at every combination of the drivers' values, which are joined by straight lines."""

    between: RegularGridInterpolator

    def __call__(self, points: Floats) -> tuple[Floats, Bools]:
        low, high = np.transpose([axis[[0, -1]] for axis in self.between.grid])
        return self.between(points), ((points < low) | (points > high)).any(axis=1)


class _Scattered:
    """Runs anywhere, joined by flat simplices. Elsewhere, the nearest run's slope is carried on."""

    def __init__(self, points: Floats, heights: Floats) -> None:
        self._scale = points.std(axis=0)
        self._heights = heights
        self._points = points = points / self._scale
        self._tree = KDTree(points)
        self._between = None
        if points.shape[1] <= _MOST_TRIANGULATED:
            self._between = LinearNDInterpolator(points, heights)
        count = min(_NEIGHBOURS * (points.shape[1] + 1), len(points))
        neighbours = self._tree.query(points, count)[1]
        steps, rises = points[neighbours] - points[:, None], heights[neighbours] - heights[:, None]
        self._slopes = (np.linalg.pinv(steps) @ rises[..., None])[..., 0]

    def __call__(self, points: Floats) -> tuple[Floats, Bools]:
        points = points / self._scale
        if self._between is None:
            low, high = self._points.min(axis=0), self._points.max(axis=0)
            return self._carried_on(points), ((points < low) | (points > high)).any(axis=1)
        heights = self._between(points)
        is_outside = np.isnan(heights)
        heights[is_outside] = self._carried_on(points[is_outside])
        return heights, is_outside

    def _carried_on(self, points: Floats) -> Floats:
        nearest = self._tree.query(points)[1]
        steps = points - self._points[nearest]
        return self._heights[nearest] + np.vecdot(steps, self._slopes[nearest])


def _surface(points: Floats, heights: Floats, drivers: list[Hashable]) -> _Grid | _Scattered:
    """Join distinct points, which are in order, as a grid if they fill one."""
    axes = [np.unique(values) for values in points.T]
    shape = [len(axis) for axis in axes]
    flat = ValueError(
        f"The {len(points)} runs do not vary {', '.join(map(repr, drivers))} each by itself, so "
        "they cannot be interpolated. Add runs, or drop a column that does not matter."
    )
    if not len(points) or np.linalg.matrix_rank(points - points[0]) < len(drivers):
        raise flat
    if np.prod(shape, dtype=float) == len(points):
        grid = heights.reshape(shape)
        return _Grid(RegularGridInterpolator(axes, grid, bounds_error=False, fill_value=None))
    try:
        return _Scattered(points, heights)
    except QhullError:
        raise flat from None


def _by_run(table: object, schema: Schema) -> pd.DataFrame:
    """Return a frame with a row for each run, and its drivers among the columns."""
    if isinstance(table, pd.Series):
        table = table.to_frame("impact" if table.name in (None, *schema.labels) else table.name)
    if container_of(table) == "array":
        raise ValueError(
            "An impact is a function of a frame, or a data frame of a simulator's runs; got "
            f"{type(table).__name__}. No text is ever run as code."
        )
    frame = as_frame(table)
    if frame.columns.name in schema.labels:
        frame = frame.melt(value_name="impact", ignore_index=False)
    levels = [name for name in frame.index.names if name in schema.labels and name not in frame]
    return frame.reset_index(levels) if levels else frame


def _impact_column(
    frame: pd.DataFrame, drivers: list[Hashable], column: Hashable | None
) -> Hashable:
    numeric = frame.select_dtypes(["number", "bool"])
    others = [name for name in numeric if name not in (*drivers, *EVENT_COLUMNS)]
    if column is None and len(others) == 1:
        return others[0]
    if column is not None and column in frame and column not in drivers:
        return column
    raise ValueError(
        f"Beside its drivers, {', '.join(map(repr, drivers))}, the table of runs needs one column "
        f"of numbers for the impact, and has {', '.join(map(repr, others)) or 'none'}. Name the "
        "impact with column= (--impact-column), and give each driver the fit's name for it."
    )
