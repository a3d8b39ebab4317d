"""From hazard to harm: the return levels of any function of the responses, and event sets."""

from geoextremes.impacts._impact import Impact

__all__ = ["Impact"]
