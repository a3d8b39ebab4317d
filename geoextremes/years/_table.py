"""The joint distribution of two responses over a year, tabulated in their own units.

The table is ours, and is only for speed. Its log survival is linear between the edges.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from geoextremes._laws.tabled import on_triangles
from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats

#: The Laplace values between cells, from a quarter apart in the body to twice that far out.
EDGES = np.r_[-np.inf, 11 * np.sinh(np.linspace(-1, 1, 129) * np.arcsinh(24 / 11)), np.inf]
#: The least chance of one row that the cells reach well beyond.
LEAST_CHANCE = 1e-9
_POINTS_IN_A_CELL = 12
_PLASTIC = 1.324717957244746 ** -np.array([1.0, 2.0])


def cell_shares(edges: Floats) -> Floats:
    """Return the share of each standard cell that lies between each pair of other ``edges``."""
    others = np.r_[-np.inf, np.maximum.accumulate(edges), np.inf]
    # Each cell is measured from its own end of the scale, so that neither tail is lost to rounding.
    lower = _shares(EDGES[: len(EDGES) // 2 + 1], others)
    upper = _shares(-EDGES[: len(EDGES) // 2 - 1 : -1], -others[::-1])
    return np.r_[lower, upper[::-1, ::-1]]


def _shares(own: Floats, others: Floats) -> Floats:
    own, others = (convert(edges, "laplace", "uniform") for edges in (own, others))
    return np.diff(np.clip(others, own[:-1, None], own[1:, None])) / np.diff(own)[:, None]


@dataclass(frozen=True)
class Tabulated:
    """The chance of each cell. ``grids`` is (edges, 2); a further cell lies past each end.

    A place is a position along a grid, counted in edges.
    """

    grids: Floats
    masses: Floats

    def facing(self, signs: Floats) -> "Tabulated":
        """Turn the table so that places rise towards each response's extremes."""
        a, b = (slice(None, None, int(sign)) for sign in signs)
        return Tabulated(np.c_[self.grids[a, 0], self.grids[b, 1]], self.masses[a, b])

    def values(self, places: Floats) -> Floats:
        """Return the responses' values at (n, 2) places."""
        steps = np.arange(len(self.grids))
        return np.transpose([np.interp(places[:, j], steps, self.grids[:, j]) for j in (0, 1)])

    def places(self, depths: Floats) -> Floats:
        """Return the places at which each response alone has a chance of exp(-depth)."""
        alone = -self._log_survival[1:, 0], -self._log_survival[0, 1:]
        steps = np.arange(len(self.grids))
        return np.transpose([np.interp(depths[:, j], alone[j], steps) for j in (0, 1)])

    def survival(self, places: Floats) -> Floats:
        """Return the chance of passing both of each pair of places."""
        return np.exp(on_triangles(self._log_survival[1:, 1:], places))

    def density(self, points: Floats) -> Floats:
        """Return the log density at points, in the responses' own units."""
        steps = np.arange(len(self.grids))
        widths = np.abs(np.diff(self.grids, axis=0))
        # A cell of no width holds a point mass, and is given that of the narrowest other.
        widths = np.maximum(widths, np.where(widths > 0, widths, np.inf).min(axis=0))
        logs = np.log(np.maximum(self.masses[1:-1, 1:-1], 1e-20) / np.outer(*widths.T))
        places = [np.interp(points[:, j], self.grids[:, j], steps) - 0.5 for j in (0, 1)]
        return map_coordinates(gaussian_filter(logs, 1.0), places, order=1, mode="nearest")

    def cloud(self, least: float) -> tuple[Floats, Floats]:
        """Return points that fill the cells, and their chances, leaving out ``least`` in all."""
        order = np.argsort(self.masses, axis=None)
        order = order[np.cumsum(np.maximum(self.masses.flat[order], 0)) > least]
        cells = np.transpose(np.unravel_index(order, self.masses.shape)).repeat(
            _POINTS_IN_A_CELL, 0
        )
        # Each cell has its own run of a low-discrepancy sequence, whichever others are kept.
        steps = np.add.outer(order * _POINTS_IN_A_CELL, np.arange(_POINTS_IN_A_CELL))
        within = steps.reshape(-1, 1) * _PLASTIC % 1
        # Within a cell, the chance falls off as the margin's own does.
        decay = np.r_[1e-9, np.diff(np.abs(EDGES[1:-1])), 1e-9][cells]
        places = cells - 1 - np.log1p(within * np.expm1(-decay)) / decay
        return self.values(places), self.masses.flat[order].repeat(
            _POINTS_IN_A_CELL
        ) / _POINTS_IN_A_CELL

    @cached_property
    def _log_survival(self) -> Floats:
        """At every pair of edges, from minus infinity on."""
        table = self.masses[::-1, ::-1].cumsum(axis=0).cumsum(axis=1)[::-1, ::-1]
        table = np.minimum.accumulate(np.minimum.accumulate(table, axis=0), axis=1)
        return np.log(np.clip(table, 1e-300, 1))
