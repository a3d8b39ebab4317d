"""Limit sets: the shape that a scaled sample cloud settles into."""

from geoextremes.limit_sets._gam import GAMLimitSet
from geoextremes.limit_sets._parametric import ParametricLimitSet
from geoextremes.limit_sets._piecewise import PiecewiseLimitSet
from geoextremes.limit_sets._simpson_tawn import LocalLimitSet, SmoothedLimitSet

__all__ = [
    "GAMLimitSet",
    "LocalLimitSet",
    "ParametricLimitSet",
    "PiecewiseLimitSet",
    "SmoothedLimitSet",
]
