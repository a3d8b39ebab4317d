"""The empirical joint survival function of a pair, tabulated so that a query costs one lookup.

The table is ours, and is only for speed.
"""

from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.types import Floats

_NODES = 200


@dataclass(frozen=True)
class JointSurvival:
    """The share of rows beyond each pair of nodes. It is bilinear between them, so continuous."""

    nodes: tuple[Floats, Floats]
    table: Floats

    @classmethod
    def fit(cls, points: Floats) -> "JointSurvival":
        """Tabulate at quantiles that crowd towards both tails."""
        first, second = (_nodes(column) for column in points.T)
        cells = np.searchsorted(first, points[:, 0]) * len(second)
        cells += np.searchsorted(second, points[:, 1])
        counts = np.bincount(cells, minlength=len(first) * len(second)).reshape(len(first), -1)
        at_least = counts[::-1, ::-1].cumsum(axis=0).cumsum(axis=1)[::-1, ::-1]
        return cls((first, second), np.pad(at_least[1:, 1:], (0, 1)) / len(points))

    def __call__(self, points: Floats) -> Floats:
        """Return P(X1 > x1, X2 > x2) for each row."""
        (i, s), (j, t) = (
            _locate(n, column) for n, column in zip(self.nodes, points.T, strict=True)
        )
        near = self.table[i, j] * (1 - t) + self.table[i, j + 1] * t
        far = self.table[i + 1, j] * (1 - t) + self.table[i + 1, j + 1] * t
        return near * (1 - s) + far * s


def _nodes(column: Floats) -> Floats:
    ordered = np.sort(column)
    ranks = (1 - np.cos(np.linspace(0, np.pi, _NODES))) / 2
    values = np.unique(ordered[np.round(ranks * (len(ordered) - 1)).astype(int)])
    counts = np.searchsorted(ordered, values, "right") - np.searchsorted(ordered, values)
    # A node just short of a heavy value keeps that value's mass from spreading below it.
    heavy = values[(counts > 0.05 * len(ordered)) | (values == values[0])]
    return np.union1d(values, heavy - 1e-9 * np.maximum(np.abs(heavy), 1e-3))


def _locate(nodes: Floats, x: Floats) -> tuple[np.ndarray, Floats]:
    position = np.interp(x, nodes, np.arange(len(nodes), dtype=float))
    cell = np.minimum(position.astype(np.intp), len(nodes) - 2)
    return cell, position - cell
