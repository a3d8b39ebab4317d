"""What the parametric and the piecewise-linear limit sets share."""
