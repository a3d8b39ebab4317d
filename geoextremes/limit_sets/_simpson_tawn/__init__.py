"""Simpson and Tawn's local and smoothed limit sets."""
