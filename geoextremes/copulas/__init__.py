"""Copulas for body and tail together, and the means to add a family of your own."""

from geoextremes.copulas._catalogue import FAMILIES
from geoextremes.copulas._estimators import ParametricCopula, WeightedCopula
from geoextremes.copulas._family import Family, Parameter
from geoextremes.copulas._uniform import Uniform

__all__ = ["FAMILIES", "Family", "Parameter", "ParametricCopula", "Uniform", "WeightedCopula"]
