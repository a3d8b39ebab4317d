"""Conditional extremes: what the other responses do when one of them is extreme."""

from geoextremes.conditional._estimator import ConditionalExtremes

__all__ = ["ConditionalExtremes"]
