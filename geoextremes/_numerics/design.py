"""A sparse design matrix, laid out so that each product with it is a batch of small dense ones.

The layout is ours, and is only for speed.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from geoextremes._numerics.splines import LocalRows
from geoextremes._numerics.types import Floats, Ints

# The rows weighted at once when forming X'WX, chosen so that the work stays in the cache.
_ROWS_IN_CACHE = 4096


class Design:
    """The matrix X. Rows that share a knot cell are grouped into blocks, padded with zeros.

    ``periods`` numbers the stretch of time that each row is in, where rows have a time.
    """

    def __init__(self, rows: LocalRows, periods: Ints | None = None) -> None:
        n, width = rows.values.shape
        counts = np.bincount(rows.cell, minlength=len(rows.columns))
        # Deep blocks waste rows on padding, and shallow ones leave many blocks to add up.
        depth = int(np.clip(4 * np.sqrt(n / np.count_nonzero(counts)), 8, 512))
        blocks = -(-counts // depth)
        padding_before = depth * (np.cumsum(blocks) - blocks) - (np.cumsum(counts) - counts)
        # NumPy sorts narrow integers by radix, in linear time.
        order = np.argsort(rows.cell.astype(np.min_scalar_type(len(counts))), kind="stable")
        self._slot = np.empty(n, dtype=np.intp)
        self._slot[order] = np.arange(n) + np.repeat(padding_before, counts)
        padded = np.zeros((blocks.sum() * depth, width))
        padded[self._slot] = rows.values
        self._blocks = padded.reshape(-1, depth, width)
        self._columns = np.repeat(rows.columns, blocks, axis=0)
        self._pairs = (self._columns[:, :, None] * rows.size + self._columns[:, None, :]).ravel()
        self._cells = rows.cell, rows.columns
        self.size = rows.size
        self.periods = periods

    def __getitem__(self, rows: Ints) -> LocalRows:
        cell, columns = self._cells
        values = self._blocks.reshape(-1, self._blocks.shape[2])[self._slot[rows]]
        return LocalRows(values, cell[rows], columns, self.size)

    def __matmul__(self, coefficients: Floats) -> Floats:
        return (self._blocks @ coefficients[self._columns][:, :, None]).take(self._slot)

    def project(self, vector: Floats) -> Floats:
        """Return X'v."""
        sums = self._pad(vector)[:, None, :] @ self._blocks
        return np.bincount(self._columns.ravel(), sums.ravel(), self.size).astype(float)

    def project_by_period(self, vector: Floats) -> Floats:
        """Return X'v for the rows of each period: (periods, size)."""
        group, places, count = self._groups
        entries = self._pad(vector).ravel(), group, np.arange(len(group) + 1)
        rows = self._blocks.reshape(len(group), -1)
        sums = sparse.csc_array(entries, shape=(len(places), len(group))) @ rows
        total = np.bincount(places.ravel(), sums.ravel(), count * self.size)
        return total.reshape(count, -1).astype(float, copy=False)

    def gram(self, weights: Floats) -> Floats:
        """Return X'WX, for W with ``weights`` on its diagonal."""
        n_blocks, depth, width = self._blocks.shape
        padded = self._pad(weights)
        products = np.empty((n_blocks, width, width))
        step = _ROWS_IN_CACHE // depth
        for start in range(0, n_blocks, step):
            part = slice(start, start + step)
            weighted = np.einsum("bij,bi->bij", self._blocks[part], padded[part])
            np.matmul(self._blocks[part].transpose(0, 2, 1), weighted, out=products[part])
        total = np.bincount(self._pairs, products.ravel(), self.size**2)
        return total.reshape(self.size, self.size).astype(float, copy=False)

    @cached_property
    def _groups(self) -> tuple[Ints, Ints, int]:
        """Each slot's pair of period and cell; where that pair's sums go; the number of periods."""
        cell, columns = self._cells
        pair = (0 if self.periods is None else self.periods) * len(columns) + cell
        used = np.bincount(pair) > 0
        group = np.zeros(self._blocks[..., 0].size, dtype=np.intp)
        group[self._slot] = (np.cumsum(used) - 1)[pair]
        period, cell = np.divmod(np.flatnonzero(used), len(columns))
        return group, period[:, None] * self.size + columns[cell], int(period[-1]) + 1

    def _pad(self, vector: Floats) -> Floats:
        padded = np.zeros(self._blocks.shape[:2])
        padded.reshape(-1)[self._slot] = vector
        return padded
