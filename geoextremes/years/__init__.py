"""Answers in years: return levels and periods, design curves and environmental contours."""

from geoextremes.years._answers import InYears, in_years
from geoextremes.years._intervals import Intervals

__all__ = ["InYears", "Intervals", "in_years"]
