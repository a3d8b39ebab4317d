"""The names that import from the top of the package."""

from geoextremes._periods import exceedance_probability
from geoextremes._version import __version__
from geoextremes._view.units import original_units
from geoextremes.adf import GAMADF, BernsteinADF, HillADF, QuantileADF
from geoextremes.conditional import ConditionalExtremes
from geoextremes.copulas import ParametricCopula, WeightedCopula
from geoextremes.edi import HistogramEDI, KernelEDI, PolyaTreeEDI
from geoextremes.ensemble import TailEnsemble
from geoextremes.joint import JointExtremes
from geoextremes.limit_sets import (
    GAMLimitSet,
    LocalLimitSet,
    ParametricLimitSet,
    PiecewiseLimitSet,
    SmoothedLimitSet,
)
from geoextremes.margins import (
    EmpiricalMargins,
    GAMMargins,
    GARCHFilter,
    GEVMargins,
    KernelMargins,
    SemiParametricMargins,
)
from geoextremes.model_selection._limit_set_cv import GAMLimitSetCV
from geoextremes.years import in_years

__all__ = [
    "GAMADF",
    "BernsteinADF",
    "ConditionalExtremes",
    "EmpiricalMargins",
    "GAMLimitSet",
    "GAMLimitSetCV",
    "GAMMargins",
    "GARCHFilter",
    "GEVMargins",
    "HillADF",
    "HistogramEDI",
    "JointExtremes",
    "KernelEDI",
    "KernelMargins",
    "LocalLimitSet",
    "ParametricCopula",
    "ParametricLimitSet",
    "PiecewiseLimitSet",
    "PolyaTreeEDI",
    "QuantileADF",
    "SemiParametricMargins",
    "SmoothedLimitSet",
    "TailEnsemble",
    "WeightedCopula",
    "__version__",
    "exceedance_probability",
    "in_years",
    "original_units",
]
