"""One answer from many families, with intervals that allow for the model being wrong."""

from geoextremes.ensemble._estimator import TailEnsemble

__all__ = ["TailEnsemble"]
