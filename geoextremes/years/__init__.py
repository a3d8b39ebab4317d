"""Answers in years: return levels and periods, design curves and environmental contours."""

from geoextremes.years._answers import InYears, in_years

__all__ = ["InYears", "in_years"]
