"""The distribution of normal scores near any time, from the rows around it.

The estimate is that of Harvey and Oryshchenko (2012). The recursion over blocks is ours.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize.elementwise import find_root
from scipy.special import log_ndtr, ndtr

from geoextremes._numerics.scales import inverse_log_survival
from geoextremes._numerics.types import Floats

#: The normal scores at which the rows are counted.
GRID = np.linspace(-5, 5, 201)

_BLOCK = 32
_ROWS_AT_ONCE = 2048


class Neighbours:
    """Histograms of the scores near any time, weighted by exp(-distance / memory).

    The weights are summed recursively up to the edges of blocks of times. A query then costs one
    block, however long the memory, and no n-by-n array is formed.
    """

    def __init__(self, time: Floats, scores: Floats, memory: float) -> None:
        self._times, which = np.unique(time, return_inverse=True)
        self._memory = memory
        position = np.interp(scores, GRID, np.arange(len(GRID)) * (1 - 1e-12))
        cell = position.astype(np.intp)
        share = position % 1
        entries = np.r_[1 - share, share], (np.r_[which, which], np.r_[cell, cell + 1])
        self._counts = sparse.csr_array(entries, shape=(len(self._times), len(GRID)))
        self._edges = np.r_[self._times[::_BLOCK], self._times[-1]]
        block = np.arange(len(self._times)) // _BLOCK

        def summed_at(edge: Floats) -> Floats:
            weights = self._weight(self._times - edge), (block, np.arange(len(block)))
            return (sparse.csr_array(weights) @ self._counts).toarray()

        self._earlier = np.pad(summed_at(self._edges[block + 1]), [(1, 0), (0, 0)])
        self._later = np.pad(summed_at(self._edges[block]), [(0, 1), (0, 0)])
        fades = self._weight(np.diff(self._edges))
        for i in range(len(fades)):
            self._earlier[i + 1] += fades[i] * self._earlier[i]
            self._later[-i - 2] += fades[-i - 1] * self._later[-i - 1]

    def __call__(self, time: Floats) -> Floats:
        """Return (rows, grid) weights. Rows at the very time that is asked about are left out."""
        return self._sum(time, (-1, 1))

    def apart(self, time: Floats, gap: int) -> Floats:
        """Return the weights at fitted times, with the ``gap`` nearest on each side cut out."""
        place = np.searchsorted(self._times, time)
        total = np.zeros((len(time), len(GRID)))
        for side in (-1, 1):
            edge = self._times[np.clip(place + side * gap, 0, len(self._times) - 1)]
            total += self._sum(edge, (side,))
        return total

    def _sum(self, time: Floats, sides: tuple[int, ...]) -> Floats:
        """Add up the rows before each time, for a side of -1, and after it, for 1."""
        held = np.clip(time, self._times[0], self._times[-1])
        block = np.searchsorted(self._edges[1:-1], held, side="right")
        own = block[:, None] * _BLOCK + np.arange(_BLOCK)
        exists = own < len(self._times)
        own = np.minimum(own, len(self._times) - 1)
        weights = self._weight(self._times[own] - held[:, None])
        weights *= exists & np.isin(np.sign(self._times[own] - time[:, None]), sides)
        rows = weights.ravel(), own.ravel(), _BLOCK * np.arange(len(time) + 1)
        total = (
            sparse.csr_array(rows, shape=(len(time), len(self._times))) @ self._counts
        ).toarray()
        for side in sides:
            edge, sums = (block, self._earlier) if side < 0 else (block + 1, self._later)
            total += self._weight(held - self._edges[edge])[:, None] * sums[edge]
        return total

    def _weight(self, distance: Floats) -> Floats:
        return np.exp(-np.minimum(np.abs(distance) / self._memory, 200))


@dataclass(frozen=True)
class LocalDistribution:
    """Gaussian kernels on the neighbours' normal scores, and one row's worth of the whole sample.

    That last part keeps a value beyond all its neighbours in order with others like it.
    """

    neighbours: Neighbours
    bandwidth: float

    def to_laplace(self, scores: Floats, time: Floats) -> Floats:
        """Return the Laplace value of each score, at its own time."""
        parts = [self._laplace(scores[rows], weights) for rows, weights in self._batches(time)]
        return np.concatenate(parts)

    def from_laplace(self, laplace: Floats, time: Floats) -> Floats:
        """Undo :meth:`to_laplace`."""
        return np.concatenate([self._solve(laplace[rows], w) for rows, w in self._batches(time)])

    def table(self, scores: Floats, time: Floats) -> Floats:
        """Return the Laplace value of each score at each time: (times, scores)."""
        return self._laplace(scores, self.neighbours(time)[:, None])

    def _solve(self, laplace: Floats, weights: Floats) -> Floats:
        def excess(scores: Floats, rows: np.ndarray) -> Floats:
            return self._laplace(scores, weights[rows]) - np.clip(laplace[rows], -700, 700)

        return find_root(excess, (-50.0, 50.0), args=(np.arange(len(laplace)),)).x

    def _laplace(self, scores: Floats, weights: Floats) -> Floats:
        """Return the Laplace value of (sum of w_i Phi((x_i - x) / h) + Phi(-x)) / (sum of w_i + 1).

        That is the chance of passing a positive score x. A negative one is its mirror image.
        """
        side = np.where(scores > 0, 1.0, -1.0)
        kernels = ndtr(side[:, None] * (GRID - scores[:, None]) / self.bandwidth)
        with np.errstate(divide="ignore"):
            beyond = np.logaddexp(np.log(np.vecdot(weights, kernels)), log_ndtr(-side * scores))
        return side * inverse_log_survival(beyond - np.log1p(weights.sum(axis=-1)))

    def _batches(self, time: Floats) -> Iterator[tuple[slice, Floats]]:
        for start in range(0, len(time), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            yield rows, self.neighbours(time[rows])
