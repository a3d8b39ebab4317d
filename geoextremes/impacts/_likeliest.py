"""The most likely values of the responses, among those that have a given impact."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from geoextremes._numerics.types import Floats

# The kernel's width, as a share of the points' own spread. It is wide, so that the mode is steady.
_WIDTH = 0.5
_MOST_STARTS = 100
_ROUNDS = 20


def mode(points: Floats, weights: Floats, scale: Floats) -> Floats:
    """Return where some weighted points are densest, by the mean shift of Cheng (1995).

    Their mean will not do. If either response alone can do the harm, it lies where few of them do.
    """
    points = points / scale
    centre = np.average(points, axis=0, weights=weights)
    spread = np.average(np.sum((points - centre) ** 2, axis=1), weights=weights)
    variance = _WIDTH**2 * spread + 1e-12

    def pulls(towards: Floats) -> Floats:
        return weights * np.exp(-cdist(towards, points, "sqeuclidean") / (2 * variance))

    starts = points[:: -(-len(points) // _MOST_STARTS)]
    found = starts[[pulls(starts).sum(axis=1).argmax()]]
    for _ in range(_ROUNDS):
        pull = pulls(found)
        found = pull @ points / pull.sum()
    return found[0] * scale


def on_level(point: Floats, towards: Floats, excess: Callable[[Floats], Floats]) -> Floats:
    """Move a point in a straight line, until the ``excess`` of its impact over a level is zero.

    The line leads to the nearest of some points, ``towards``, that lies across that level.
    """
    signs = excess(np.r_[[point], towards]) >= 0
    across = towards[signs[1:] != signs[0]]
    if not len(across):
        return point
    line = np.linspace(point, across[0], 1000)
    has_reached = excess(line) >= 0
    first = np.argmax(has_reached != signs[0])
    return line[first if has_reached[first] else first - 1]
