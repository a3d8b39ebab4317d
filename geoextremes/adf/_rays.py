"""The grid of rays, and what makes a curve on it a valid angular dependence function.

The conditions are those of Murphy-Barltrop, Wadsworth and Eastoe (2023). They say that a joint
chance falls as either bound rises, and is no more than either margin's.
"""

import numpy as np

from geoextremes._numerics.types import Floats

RAYS = np.arange(101) / 100
LOWER_BOUND = np.maximum(RAYS, 1 - RAYS)
_MIDDLE = len(RAYS) // 2


def make_valid(curves: Floats) -> Floats:
    """Project each row, given on :data:`RAYS`, onto the valid angular dependence functions.

    Those are 1 at both ends and at least max(w, 1 - w); w / lambda never falls, and
    (1 - w) / lambda never rises. The curve is raised to the bound, and then each value, outward
    from the middle, is clipped to what its inner neighbour allows. That order is ours.
    """
    valid = np.maximum(curves, LOWER_BOUND).T.copy()
    for half in (valid[_MIDDLE:], valid[_MIDDLE::-1]):
        for j, (inner, outer) in enumerate(zip(RAYS[_MIDDLE:], RAYS[_MIDDLE + 1 :], strict=False)):
            low = half[j] * (1 - outer) / (1 - inner)
            high = half[j] * outer / inner
            half[j + 1] = np.maximum(np.minimum(np.maximum(half[j + 1], low), high), outer)
        half[-1] = 1
    return valid.T


def interpolate(curves: Floats, rows: np.ndarray, w: Floats) -> Floats:
    """Read ``curves[rows]`` at ``w``. Straight lines between rays keep a valid curve valid."""
    position = w * (len(RAYS) - 1)
    left = np.minimum(position.astype(np.intp), len(RAYS) - 2)
    share = position - left
    return curves[rows, left] * (1 - share) + curves[rows, left + 1] * share
