"""The piecewise-linear limit set."""
