"""Evenly spread points, which are the same every time."""

from functools import lru_cache

from scipy.special import ndtri
from scipy.stats import qmc

from geoextremes._numerics.types import Floats


@lru_cache(maxsize=8)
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
