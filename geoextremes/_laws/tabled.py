"""A law of two responses whose joint survival is read from a table, for very many points.

This is ours, and is only for speed. The log survival is linear between the table's points.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoextremes._laws.wrappers import Wrapped
from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats

# Laplace values, a sixth apart among the data and a half apart far beyond them.
_GRID = 3 + 9 * np.sinh(np.linspace(np.arcsinh(-1), np.arcsinh(3), 141))


@dataclass(frozen=True)
class Tabled(Wrapped):
    """A ``law`` that is the same at all covariates as at one ``row`` of them.

    Its survival is out by under a thousandth of itself on average, and a hundredth at worst. Other
    rectangles are asked of the law.
    """

    row: Floats

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(scale=self.law.scale)

    def rectangle(self, lower: Floats, upper: Floats, covariates: Floats) -> Floats:
        low, high = (convert(corner, self.scale, "laplace") for corner in (lower, upper))
        is_open = low == -np.inf
        tabled = ((is_open | (low >= _GRID[0])) & (high == np.inf)).all(axis=1)
        chances = np.empty(len(lower))
        if not tabled.all():
            chances[~tabled] = super().rectangle(*(x[~tabled] for x in (lower, upper, covariates)))
        if tabled.any():
            places = np.interp(low[tabled], _GRID, np.arange(len(_GRID))) + ~is_open[tabled]
            # Past the table, where chances are under 1e-13, they fall as a margin's does.
            beyond = np.maximum(low[tabled] - _GRID[-1], 0).max(axis=1)
            chances[tabled] = np.exp(on_triangles(self._logs, places) - beyond)
        return chances

    @cached_property
    def _logs(self) -> Floats:
        values = convert(np.r_[-np.inf, _GRID], "laplace", self.scale)
        return np.log(np.maximum(self.law.survival_grid(values, values, self.row), 1e-300))


def on_triangles(table: Floats, places: Floats) -> Floats:
    """Interpolate a square table at (n, 2) places, counted in its rows and columns.

    It is linear on each half of a cell, which keeps the ridge that strong dependence makes.
    """
    corner = np.minimum(places.astype(int), len(table) - 2)
    i, j = corner.T
    s, t = (places - corner).T
    middle = np.where(s > t, table[i + 1, j], table[i, j + 1])
    most, least = np.maximum(s, t), np.minimum(s, t)
    return table[i, j] * (1 - most) + middle * (most - least) + table[i + 1, j + 1] * least
