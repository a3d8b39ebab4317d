"""A grid of cells on Laplace margins, finest in the upper tail, in which rows are counted.

The grid is ours. A cell's chance is the alternating sum of the survival at its corners.
"""

import numpy as np

from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats

#: The lower edge of each cell.
EDGES = convert([0, 0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99, 0.997], "uniform", "laplace")
#: A pair's cells that are below both medians, whose detail says nothing of the tail.
BODY = np.s_[:3, :3]


def cell_chances(survival: Floats) -> Floats:
    """Turn the joint survival at each cell's lowest corner into the chance of each cell."""
    for axis in range(survival.ndim):
        survival = -np.diff(survival, axis=axis, append=0)
    return np.maximum(survival, 1e-9)


def cells_of(laplace: Floats, edges: Floats = EDGES) -> tuple[np.ndarray, ...]:
    """Return each row's cell, as an index."""
    return tuple(np.searchsorted(edges[1:], laplace.T))


def cell_counts(laplace: Floats, edges: Floats = EDGES) -> Floats:
    """Count the rows in each cell."""
    counts = np.zeros([len(edges)] * laplace.shape[1])
    np.add.at(counts, cells_of(laplace, edges), 1)
    return counts
