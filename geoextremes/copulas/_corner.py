"""The joint survival function of a blend, from its two families' own.

The weight is held constant on each cell of a fine grid, and the mass in a cell comes exactly from
the families' survival functions. So the result is a true distribution, it is monotone, and its
accuracy depends little on how sharp the densities are: a relative error under 1e-4 is usual, and
sharply opposed families bring it to about 1e-3, or more for chances below 1e-15.

This method is ours. The paper integrates the density numerically.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from geoextremes._numerics.types import Floats, Ints
from geoextremes.copulas._uniform import Uniform

Surface: TypeAlias = Callable[[Uniform, Uniform], Floats]

# The width of a cell at each logit. The far side matters too, under negative dependence.
_WIDTHS = {-40: 6, -22: 0.35, -10: 0.2, -6: 0.055, 7: 0.045, 11: 0.09, 20: 0.11, 30: 4}


def _edges() -> Uniform:
    """Return cell edges: closest where the weights change, and still close far into the corner."""
    logits = [-90.0]
    while logits[-1] < 90:
        logits.append(logits[-1] + np.interp(logits[-1], list(_WIDTHS), list(_WIDTHS.values())))
    return Uniform.from_logit(np.array(logits))


_EDGES = _edges()
_MIDDLES = Uniform(
    *(np.logaddexp(x[:-1], x[1:]) - np.log(2) for x in (_EDGES.log, _EDGES.log_complement))
)


@dataclass(frozen=True)
class _Part:
    """One family's share: at the grid's nodes, and as the mean weight in each cell and strip."""

    survival: Surface
    at_nodes: Floats
    weighted: Floats
    cell: Floats
    strips: tuple[Floats, Floats]

    @classmethod
    def tabulate(cls, survival: Surface, weight: Surface) -> "_Part":
        at_nodes = survival(_EDGES[:, None], _EDGES[None, :])
        cell = weight(_MIDDLES[:, None], _MIDDLES[None, :])
        masses = np.diff(np.diff(at_nodes, axis=0), axis=1)
        # Rounding makes some masses negative. That cancels in sums, but would upset a mean.
        sizes = np.abs(masses) + 1e-300
        along_v, along_u = (
            _tail_sums(sizes * cell, axis) / np.maximum(_tail_sums(sizes, axis), 1e-300)
            for axis in (1, 0)
        )
        weighted = _tail_sums(_tail_sums(masses * cell, 0), 1)
        return cls(survival, at_nodes, weighted, cell, (along_v, along_u))

    def __call__(self, u: Uniform, v: Uniform, i: Ints, j: Ints) -> Floats:
        """Add to the next node's value the two strips and the corner that lie before it."""
        node = self.at_nodes[i + 1, j + 1]
        narrow_u = self.survival(u, _EDGES[j + 1]) - node
        narrow_v = self.survival(_EDGES[i + 1], v) - node
        corner = self.survival(u, v) - narrow_u - narrow_v - node
        strips = narrow_u * self.strips[0][i, j + 1] + narrow_v * self.strips[1][i + 1, j]
        return self.weighted[i + 1, j + 1] + strips + corner * self.cell[i, j]


class Corner:
    """P(U > u, V > v) for the sum of ``(survival, weight)`` parts, normalised."""

    def __init__(self, parts: Sequence[tuple[Surface, Surface]]) -> None:
        self._parts = [_Part.tabulate(*part) for part in parts]
        weighted = np.sum([part.weighted for part in self._parts], axis=0)
        self._total = weighted[0, 0]
        self._margins = weighted[:, 0] / self._total, weighted[0] / self._total

    def of_blend(self, u: Uniform, v: Uniform) -> Floats:
        """Evaluate on the blend's own margins."""
        shape = np.broadcast_shapes(u.log.shape, v.log.shape)
        u, v = (Uniform.from_logit(np.broadcast_to(x.logit, shape).ravel()) for x in (u, v))
        i, j = (np.searchsorted(_EDGES.logit[1:-1], x.logit) for x in (u, v))
        return np.reshape(sum(part(u, v, i, j) for part in self._parts) / self._total, shape)

    def of_copula(self, u: Uniform, v: Uniform) -> Floats:
        """Evaluate on uniform margins, through this table's own, which are linear in each cell."""
        quantiles = []
        for rank, margin in zip((u, v), self._margins, strict=True):
            beyond = np.interp(rank.complement, margin[::-1], _EDGES.complement[::-1])
            quantiles.append(~Uniform.of(np.minimum(beyond, 1 - 2.0**-53)))
        return self.of_blend(*quantiles)


def _tail_sums(values: Floats, axis: int) -> Floats:
    """Sum from each place to the end, with a final zero for the empty sum."""
    padded = np.pad(values, [(0, int(a == axis)) for a in (0, 1)])
    return np.flip(np.cumsum(np.flip(padded, axis), axis), axis)
