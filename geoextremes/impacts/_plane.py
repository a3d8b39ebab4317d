"""An impact over the plane of the first two responses, to be drawn."""

from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.types import Floats
from geoextremes.impacts._harm import Year

_STEPS = 200


@dataclass(frozen=True)
class Plane:
    """The ``heights`` on a ``grid`` that spans the record's ``rows`` and a design ``point``."""

    names: list[str]
    rows: Floats
    point: Floats
    grid: list[Floats]
    heights: Floats

    @classmethod
    def of(cls, year: Year, period: float) -> "Plane":
        """Hold all else as it is at the period's design point."""
        point, at = year.design_point(period)
        rows = year.rates.rows.values
        far = year.rates.levels(np.array([4 * period]))
        shown = np.r_[rows, [point], far][:, :2]
        grid = list(np.meshgrid(*np.linspace(shown.min(axis=0), shown.max(axis=0), _STEPS).T))
        points = np.tile(point, (_STEPS**2, 1))
        points[:, :2] = np.reshape(grid, (2, -1)).T
        heights = year.harm.function(points, at.repeat(len(points), axis=0))
        names = list(map(str, year.harm.function.schema.response_labels[:2]))
        return cls(names, rows[:, :2], point[:2], grid, heights.reshape(_STEPS, _STEPS))
