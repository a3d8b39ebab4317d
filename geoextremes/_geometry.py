"""Dependence measures read from the boundary of a limit set (Nolde and Wadsworth, 2022).

A boundary here is (m, 2) points on exponential margins, inside the unit square and touching its top
and its right side. Measures that are read from the same points cannot contradict one another.

The formulas for a set of points are those of Simpson and Tawn (2024), section 5.2.
"""

import numpy as np

from geoextremes._numerics.types import Floats

QUADRANT_SIGNS = {1: (1, 1), 2: (-1, 1), 3: (-1, -1), 4: (1, -1)}


def touch_box(points: Floats, outline: Floats) -> Floats:
    """Divide each coordinate by the extreme, on that side, of the closed boundary ``outline``."""
    extremes = np.where(points >= 0, outline.max(axis=0), -outline.min(axis=0))
    return np.clip(points / extremes, -1, 1)


def scale_and_truncate(points: Floats, eta: float) -> Floats:
    """Scale points so that they give ``eta``, then cut or stretch each axis to reach exactly 1.

    This is the last step of Simpson and Tawn (2024), section 4.3.
    """
    scaled = points * eta / coefficient_of_tail_dependence(points)
    return np.minimum(scaled / np.minimum(scaled.max(axis=0), 1), 1)


def facing(points: Floats, quadrant: int) -> Floats:
    """Turn a quadrant of a Laplace boundary into the first; negative values are exponential 0."""
    return np.maximum(points * QUADRANT_SIGNS[quadrant], 0)


def coefficient_of_tail_dependence(points: Floats) -> float:
    """Return eta: the largest s for which the boundary meets the square [s, inf)^2."""
    return float(points.min(axis=1).max())


def angular_dependence(points: Floats, w: Floats) -> Floats:
    """Return lambda(w): one over the largest s for which the boundary passes s (w, 1 - w)."""
    rays = np.column_stack([w, 1 - w])[:, None, :]
    reach = np.divide(points, rays, out=np.full((len(w), *points.shape), np.inf), where=rays > 0)
    return np.maximum(1 / reach.min(axis=2).max(axis=1), rays.max(axis=2)[:, 0])


def tau_index(points: Floats, delta: Floats, component: int) -> Floats:
    """Return the largest value of one coordinate while the other is at most ``delta`` times it.

    It is NaN where no point lies at so narrow an angle.
    """
    own = points[:, component]
    other = points[:, 1 - component]
    largest = np.where(other <= delta[:, None] * own, own, 0).max(axis=1)
    return np.where(largest > 0, largest, np.nan)


def conditional_slopes(points: Floats) -> Floats:
    """Return alpha given each variable: the other's largest value where this one reaches 1."""
    return np.array([points[points[:, j] == 1, 1 - j].max() for j in (0, 1)])
