"""Limit sets: the shape that a scaled sample cloud settles into."""

from geoextremes.limit_sets._gam.estimator import GAMLimitSet
from geoextremes.limit_sets._parametric.estimator import ParametricLimitSet
from geoextremes.limit_sets._piecewise.estimator import PiecewiseLimitSet
from geoextremes.limit_sets._simpson_tawn.estimators import LocalLimitSet, SmoothedLimitSet

__all__ = [
    "GAMLimitSet",
    "LocalLimitSet",
    "ParametricLimitSet",
    "PiecewiseLimitSet",
    "SmoothedLimitSet",
]
