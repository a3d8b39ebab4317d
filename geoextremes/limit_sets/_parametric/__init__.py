"""The parametric limit set."""
