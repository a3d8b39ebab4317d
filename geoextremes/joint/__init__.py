"""The front door: raw rows in, and answers in years out, each with its interval."""

from geoextremes.joint._estimator import JointExtremes

__all__ = ["JointExtremes"]
