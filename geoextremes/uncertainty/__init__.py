"""Error bars and checks for any model or pipeline."""

from geoextremes.uncertainty._bootstrap import BootstrapResult, bootstrap
from geoextremes.uncertainty._change import change_test
from geoextremes.uncertainty._margins import interval_with_margins
from geoextremes.uncertainty._stability import threshold_stability

__all__ = [
    "BootstrapResult",
    "bootstrap",
    "change_test",
    "interval_with_margins",
    "threshold_stability",
]
