"""How far a limit set reaches, in any number of dimensions.

The reach is that of Nolde and Wadsworth (2022). The search for it is ours.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from geoextremes._numerics.sequences import normal_points
from geoextremes._numerics.types import Floats

#: From (n, responses) points on exponential margins to the gauge at each.
GaugeFunction: TypeAlias = Callable[[Floats], Floats]

_ROUNDS = 24
_TRIALS = 48


def least_beyond(gauge: GaugeFunction, corners: Floats, directions: Floats) -> Floats:
    """Return the point of least gauge among those that lie beyond each of some corners.

    One over that gauge is how far the set reaches towards the corner. The search starts from
    the best of some positive ``directions``.

    It is a pattern search, whose steps shrink geometrically. Each round also tries the points that
    are flush with the corner, since that is where a gauge with a kink has its least.
    """
    count, d = corners.shape
    scales = np.array([np.max(corner / directions, axis=1) for corner in corners])
    nearest = np.argmin(scales * gauge(directions), axis=1)
    best = directions[nearest] * scales[np.arange(count), nearest, None]
    moves = np.r_[np.zeros((1, d)), np.eye(d), -np.eye(d), normal_points(_TRIALS, d) / np.sqrt(d)]
    for step in np.geomspace(0.3, 1e-4, _ROUNDS):
        top = corners.max(axis=1)[:, None, None]
        flush = [
            corners[:, None],
            np.where(corners > 0, corners, best)[:, None],
            top + 0 * best[:, None],
        ]
        trials = np.concatenate([best[:, None] + step * top * moves, *flush], axis=1)
        trials = np.maximum(trials, corners[:, None])
        values = gauge(trials.reshape(-1, d)).reshape(count, -1)
        best = trials[np.arange(count), values.argmin(axis=1)]
    return best
