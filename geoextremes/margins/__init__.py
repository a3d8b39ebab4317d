"""Transformers that take each response to standard margins."""

from geoextremes.margins._stationary import EmpiricalMargins, SemiParametricMargins

__all__ = ["EmpiricalMargins", "SemiParametricMargins"]
