"""Limit sets: the shape that a scaled sample cloud settles into."""

from geoextremes.limit_sets._gam import GAMLimitSet

__all__ = ["GAMLimitSet"]
