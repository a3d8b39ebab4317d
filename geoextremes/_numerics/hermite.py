"""Cubic Hermite interpolation, for tables that are built and used only once.

It is the textbook cubic through two values and two slopes, evaluated by Horner's rule.
"""

import numpy as np

from geoextremes._numerics.types import Floats


def hermite(nodes: Floats, values: Floats, slopes: Floats, x: Floats) -> Floats:
    """Interpolate each row of ``values``, and go on in a straight line past the nodes.

    SciPy's spline classes take longer to build than this takes to run.
    """
    widths = np.diff(nodes)
    rise = np.diff(values)
    left = slopes[..., :-1] * widths
    right = slopes[..., 1:] * widths
    tables = (left + right - 2 * rise, 3 * rise - 2 * left - right, left, values[..., :-1])
    inside = np.clip(x, nodes[0], nodes[-1])
    cell = np.searchsorted(nodes[1:-1], inside)
    s = (inside - nodes[cell]) / widths[cell]
    result = tables[0].take(cell, axis=-1)
    for table in tables[1:]:
        result *= s
        result += table.take(cell, axis=-1)
    if (inside != x).any():
        result += (x - inside) * slopes.take(np.where(x < inside, 0, -1), axis=-1)
    return result
