"""How likely two things are to be extreme together, and whether that is changing."""

from geoextremes._version import __version__
from geoextremes.limit_sets import GAMLimitSet
from geoextremes.margins import EmpiricalMargins, SemiParametricMargins

__all__ = ["EmpiricalMargins", "GAMLimitSet", "SemiParametricMargins", "__version__"]
