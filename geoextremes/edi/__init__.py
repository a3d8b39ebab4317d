"""The extremal dependence intensity: when joint extremes cluster in time."""

from geoextremes.edi._estimators import HistogramEDI, KernelEDI, PolyaTreeEDI

__all__ = ["HistogramEDI", "KernelEDI", "PolyaTreeEDI"]
