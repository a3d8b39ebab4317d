"""Transformers that take each response to standard margins."""

from geoextremes.margins._gam import GAMMargins
from geoextremes.margins._garch import GARCHFilter
from geoextremes.margins._gev import GEVMargins
from geoextremes.margins._kernel import KernelMargins
from geoextremes.margins._stationary import EmpiricalMargins, SemiParametricMargins

__all__ = [
    "EmpiricalMargins",
    "GAMMargins",
    "GARCHFilter",
    "GEVMargins",
    "KernelMargins",
    "SemiParametricMargins",
]
