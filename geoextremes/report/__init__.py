"""The report that ``geoextremes analyze`` writes. It has no public names."""
