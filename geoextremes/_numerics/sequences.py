"""Evenly spread points, which are the same every time.

They are Sobol's points, or multiples of the golden ratio. Their use to stand for rows is ours.
"""

from functools import lru_cache
from itertools import combinations
from math import comb

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from geoextremes._numerics.types import Floats, Ints

GOLDEN = (np.sqrt(5) - 1) / 2


@lru_cache(maxsize=4)
def sobol(count: int, dimension: int) -> Floats:
    """Return (count, dimension) points inside the unit cube."""
    points = qmc.Sobol(dimension, rng=0).random_base2(int(count - 1).bit_length())[:count]
    points += 2.0**-31
    points.flags.writeable = False
    return points


@lru_cache(maxsize=8)
def normal_points(count: int, dimension: int) -> Floats:
    """Return (count, dimension) points that are spread as independent standard normals."""
    points = ndtri(sobol(count, dimension))
    points.flags.writeable = False
    return points


def spread_out(count: int, size: int, most: int) -> list[tuple[int, ...]]:
    """Return the groups of ``size`` out of ``count``; or of too many, just ``most``."""
    if comb(count, size) <= most:
        return list(combinations(range(count), size))
    rng = np.random.default_rng(0)
    return [tuple(sorted(rng.choice(count, size, replace=False).tolist())) for _ in range(most)]


def stand_ins(
    shares: Floats, count: int, importance: Floats | float = 1.0, by: Ints | None = None
) -> tuple[Ints, Floats]:
    """Pick up to ``count`` rows to stand for all, and return them with their new shares.

    They are picked systematically, in proportion to share times ``importance``, and weighed back.
    Rows are taken in their own order, within the groups ``by``.
    """
    order = np.arange(len(shares)) if by is None else np.argsort(by, kind="stable")
    if len(shares) <= count:
        return order, shares[order] / shares.sum()
    importance = np.broadcast_to(importance, len(shares))
    # Even steps could all fall at one time of day or of the month.
    places = (np.arange(count) + (np.arange(count) + 0.5) * GOLDEN % 1) / count
    sizes = np.cumsum((shares * importance)[order])
    picks, times = np.unique(np.searchsorted(sizes, places * sizes[-1]), return_counts=True)
    weights = times / importance[order[picks]]
    return order[picks], weights / weights.sum()


def picked_evenly(sizes: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Pick rows in proportion to their sizes, one from each of ``count`` equal parts."""
    ends = np.cumsum(sizes)
    return np.searchsorted(ends, (np.arange(count) + 1 - rng.random(count)) / count * ends[-1])
