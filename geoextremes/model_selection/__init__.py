"""Splitting, scoring and comparing any models."""

from geoextremes.model_selection._split import InterleavedBlockKFold

__all__ = ["InterleavedBlockKFold"]
