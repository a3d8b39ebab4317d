"""Angular dependence functions: how fast joint exceedance becomes rare along each ray."""

from geoextremes.adf._estimators import GAMADF, BernsteinADF, HillADF, QuantileADF

__all__ = ["GAMADF", "BernsteinADF", "HillADF", "QuantileADF"]
