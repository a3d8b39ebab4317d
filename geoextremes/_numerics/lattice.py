"""Piecewise-linear functions of a direction in the positive orthant.

Campbell and Wadsworth (2024) take such a gauge on any triangulation. This regular one is ours.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import count, permutations, product

import numpy as np

from geoextremes._numerics.splines import LocalRows
from geoextremes._numerics.types import Floats, Ints


@dataclass(frozen=True)
class Lattice:
    """Hat functions on the outer faces of the unit cube, each cut at the same ``breaks``.

    Cells are those of Kuhn's triangulation. A point's cell is found by sorting, the columns are all
    treated alike, and the least or greatest of any coordinates is exactly linear on every cell.
    """

    dimension: int
    breaks: Floats

    @staticmethod
    def count(dimension: int, steps: int) -> int:
        """Return the number of nodes when each edge is cut into so many steps."""
        return int((steps + 1) ** dimension - steps**dimension)

    @staticmethod
    def steps_within(dimension: int, n_nodes: int) -> int:
        """Return the most steps that take no more nodes than given."""
        return next(m for m in count() if Lattice.count(dimension, m + 1) > n_nodes)

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self._mesh.nodes)

    @property
    def nodes(self) -> Floats:
        """The nodes, each with a largest coordinate of 1."""
        return self.breaks[self._mesh.nodes]

    @property
    def modes(self) -> tuple[Floats, Floats]:
        """Orthonormal functions from the constant up: their roughness, and their coefficients."""
        return self._mesh.modes

    def __call__(self, x: Floats) -> LocalRows:
        """Give the barycentric coordinates of each row's direction, which may have any length.

        In Kuhn's triangulation, they are the differences between the point's sorted fractional
        places.
        """
        mesh = self._mesh
        rows = np.arange(len(x))
        place = np.interp(x / x.max(axis=1, keepdims=True), self.breaks, np.arange(mesh.steps + 1))
        corner = np.minimum(place.astype(np.intp), mesh.steps - 1)
        corner[rows, x.argmax(axis=1)] = mesh.steps
        rise = np.where(corner == mesh.steps, -1, place - corner)
        order = np.argsort(-rise, axis=1, kind="stable")
        values = -np.diff(np.take_along_axis(rise, order[:, :-1], axis=1), prepend=1, append=0)
        cell = np.searchsorted(mesh.keys, _key(corner, order, mesh.steps))
        return LocalRows(values, cell, mesh.cells, self.size)

    @property
    def _mesh(self) -> "_Mesh":
        return _mesh(self.dimension, len(self.breaks) - 1)


@dataclass(frozen=True)
class _Mesh:
    """Nodes as whole steps along each axis, and each cell's nodes, in the order of its key."""

    steps: int
    nodes: Ints
    keys: Ints
    cells: Ints

    @cached_property
    def modes(self) -> tuple[Floats, Floats]:
        """Those of the graph of neighbours; roughness is the square of its Laplacian."""
        linked = np.abs(self.nodes[:, None] - self.nodes).sum(axis=2) == 1
        values, vectors = np.linalg.eigh(np.diag(linked.sum(axis=1)) - linked)
        return np.r_[0, np.square(values[1:] / values[-1])], vectors


def outer_grid(dimension: int, steps: int) -> Floats:
    """Return evenly spaced points on the outer faces of the unit cube."""
    grid = np.array(list(product(range(steps + 1), repeat=dimension)))
    return grid[grid.max(axis=1) == steps] / steps


@lru_cache(maxsize=16)
def _mesh(dimension: int, steps: int) -> _Mesh:
    grid = np.array(list(product(range(steps + 1), repeat=dimension)))
    outer = (grid == steps).sum(axis=1)
    orders = np.array(list(permutations(range(dimension))))
    # A cell climbs from its lowest corner along one axis at a time, in every axis but its face's.
    first, order = np.nonzero(grid[outer == 1][:, orders[:, -1]] == steps)
    corners = grid[outer == 1][first]
    orders = orders[order]
    climbs = np.eye(dimension, dtype=np.intp)[orders].cumsum(axis=1)
    vertices = corners[:, None] + np.pad(climbs[:, :-1], [(0, 0), (1, 0), (0, 0)])
    numbers = (np.cumsum(outer > 0) - 1).reshape((steps + 1,) * dimension)
    keys = _key(corners, orders, steps)
    cells = numbers[tuple(np.moveaxis(vertices, 2, 0))][np.argsort(keys)]
    return _Mesh(steps, grid[outer > 0], np.sort(keys), cells)


def _key(corner: Ints, order: Ints, steps: int) -> Ints:
    d = corner.shape[1]
    return np.ravel_multi_index((*corner.T, *order.T), (steps + 1,) * d + (d,) * d)
