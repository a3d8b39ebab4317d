"""Where a limit set has corners. A spline that may have one elsewhere uses it to fit noise.

Both tests are ours. ``benchmarks/constants.py`` shows what they gain, and varies their prices.
"""

from functools import cache

import numpy as np

from geoextremes import _geometry as geometry
from geoextremes._numerics.regression import Term
from geoextremes._numerics.types import Floats, Ints

# A row of one quadrant is placed by its sum, and by the gap between its responses over that sum.
_SUMS = np.geomspace(3, 16, 13)
_GAPS = np.linspace(0, 1, 25) ** 2
_STRENGTHS = np.geomspace(0.05, 40, 36)
_GROUPS = 8
# In log likelihood: the price of a strength for each group, and of a corner.
_GROUP_PRICE = 1.5 * (_GROUPS - 1)
_CORNER_PRICE = 3.0
# An axis is judged by the rows beyond this quantile of the radius, in sectors of this many turns.
_FAR_RANK = 0.7
_SECTOR = 1 / 24


def find_corners(points: Floats, covariates: Floats, terms: tuple[Term, ...]) -> tuple[float, ...]:
    """Return the diagonals and axes, as shares of a turn, on which the set may have a corner."""
    places = (_places(term, covariates) for term in terms)
    groupings = np.array([np.zeros(len(points), dtype=np.intp), *places])
    diagonals = [
        (2 * quadrant - 1) / 8
        for quadrant, signs in geometry.QUADRANT_SIGNS.items()
        if _stays_together(points * signs, groupings)
    ]
    return tuple(sorted([*diagonals, *_crowded_axes(points)]))


def _stays_together(points: Floats, groupings: Ints) -> bool:
    """Say whether the gap between two large responses keeps its size as they grow.

    It does under asymptotic dependence, which makes a corner. Under a Gaussian copula it grows as
    the root of their sum, however strong the dependence. That strength may vary with a term.

    Both models of the gap are fitted by their likelihood over a grid of strengths. There is a
    corner if the cone beats the smooth model by its price.
    """
    x, y = points.T
    far = np.flatnonzero((np.minimum(x, y) > 0) & (x + y > _SUMS[0]))
    total = x[far] + y[far]
    gap = np.abs(x[far] - y[far])
    size = (len(_SUMS) - 1) * (len(_GAPS) - 1)
    cell = np.searchsorted(_SUMS[1:-1], total) * (len(_GAPS) - 1)
    cell += np.searchsorted(_GAPS[1:-1], gap / total)
    fits = []
    for k, group in enumerate(groupings[:, far]):
        counts = np.bincount(group * size + cell, minlength=_GROUPS * size).reshape(_GROUPS, -1)
        fits.append((_log_chances() @ counts.T).max(axis=1).sum(axis=1) - _GROUP_PRICE * (k > 0))
    smooth, cone = np.max(fits, axis=0)
    return bool(cone > smooth + _CORNER_PRICE)


@cache
def _log_chances() -> Floats:
    """Return each gap's chance given the sum: (smooth or cone, strengths, cells).

    A density falls as exp(-gauge). With s the sum and d the gap's share of it, a Gaussian gauge is
    a constant less a multiple of s sqrt(1 - d^2). Under a strong logistic copula, the gap s d has
    about a logistic density, which is 1 / cosh^2 of half a multiple of it. The small offsets let
    the weakest strengths cover negative dependence, and keep a cone from being flat.
    """
    total = np.sqrt(_SUMS[1:] * _SUMS[:-1])[:, None]
    share = (_GAPS[1:] + _GAPS[:-1]) / 2
    strength = _STRENGTHS[:, None, None]

    def chances(logs: Floats) -> Floats:
        masses = np.exp(logs - logs.max(axis=2, keepdims=True)) * np.diff(_GAPS) + 1e-12
        return masses / masses.sum(axis=2, keepdims=True)

    smooth = chances((strength - 0.6) * total * np.sqrt(1 - share**2))
    half = (strength + 0.3) * total * share / 2
    cone = chances(-2 * np.logaddexp(half, -half))
    return np.log([smooth, cone]).reshape(2, len(_STRENGTHS), -1)


def _crowded_axes(points: Floats) -> list[float]:
    """Return the axes that the farthest rows crowd along, as when each is most extreme alone.

    An axis's sector must hold more of them than either neighbour, by a Poisson standard error.
    """
    radius = np.hypot(*points.T)
    x, y = points[radius >= np.quantile(radius, _FAR_RANK)].T
    count = round(1 / _SECTOR)
    sectors = np.round(np.arctan2(y, x) / (2 * np.pi * _SECTOR)).astype(int) % count
    counts = np.bincount(sectors, minlength=count)
    peaks = counts - np.sqrt(counts) > np.maximum(np.roll(counts, 1), np.roll(counts, -1))
    return (np.flatnonzero(peaks[:: count // 4]) / 4).tolist()


def _places(term: Term, covariates: Floats) -> Ints:
    low, high = term.basis.breaks[[0, -1]]
    place = (term.basis.fold(covariates[:, term.column]) - low) / (high - low)
    return np.minimum((place * _GROUPS).astype(np.intp), _GROUPS - 1)
