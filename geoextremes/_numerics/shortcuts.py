"""Sparing a costly function most of its rows, where it proves to be smooth.

This is ours, and is only for speed. The function must depend on its row through the one covariate.
The spline is of its log, through every 32nd distinct value or else every 8th, and is checked
against the function itself. So the constants set the cost, and the tolerance alone sets the error.
"""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from geoextremes._numerics.types import Floats, Ints

_STEPS = (32, 8)
_FEWEST_NODES = 200
_CHECKS = 64
_TOLERANCE = 1e-3


def along(covariate: Floats, chances: Callable[[Ints], Floats]) -> Floats:
    """Return ``chances(rows)`` for every row, by a spline in the covariate if that matches them.

    It must match to a thousandth of each chance, on average, on rows between its nodes.
    """
    values, first = np.unique(covariate, return_index=True)
    for step in (step for step in _STEPS if len(values) >= step * _FEWEST_NODES):
        # Each side of a long gap, such as the rows that a fold leaves out, is a node too.
        gaps = np.flatnonzero(np.diff(values) > step * np.ptp(values) / len(values))
        nodes = np.unique(np.r_[np.arange(0, len(values), step), gaps, gaps + 1, len(values) - 1])
        between = np.setdiff1d((nodes[:-1] + nodes[1:]) // 2, nodes)
        checks = between[np.linspace(0, len(between) - 1, _CHECKS).astype(int)]
        logs = np.log(chances(first[np.r_[nodes, checks]]))
        if np.isfinite(logs).all():
            spline = CubicSpline(values[nodes], logs[: len(nodes)])
            if np.abs(spline(values[checks]) - logs[len(nodes) :]).mean() < _TOLERANCE:
                return np.exp(spline(covariate))
    return chances(np.arange(len(covariate)))
