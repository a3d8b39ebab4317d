"""Error bars and checks for any model or pipeline."""

from geoextremes.uncertainty._bootstrap import BootstrapResult, bootstrap
from geoextremes.uncertainty._checks import change_test, threshold_stability

__all__ = ["BootstrapResult", "bootstrap", "change_test", "threshold_stability"]
