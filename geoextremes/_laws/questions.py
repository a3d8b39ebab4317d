"""Every question that follows from a law. Results are (covariate values, questions).

chi and eta at a rank are equations 2 and 4 of André, Wadsworth and O'Hagan (2024). CoVaR is that of
Girardi and Ergün (2013), whose condition is to pass a quantile, and not to equal it.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_root

from geoextremes._alerts import warn
from geoextremes._laws.law import Law, Rectangle
from geoextremes._numerics.scales import SUPPORT, convert
from geoextremes._numerics.types import Floats, Ints
from geoextremes.exceptions import ModelWarning

# A return curve ends where one variable is unconstrained, at minus infinity. It is drawn to this
# probability instead, so that every point is finite in the user's units.
_CURVE_END = 5e-7
# On the exponential scale: a probability of 1e-130, beyond any question that can be asked.
_FARTHEST = 300.0
# The margins give a value past their end point a chance a little below this.
_IMPOSSIBLE = 1e-10
_RUNGS = 128


def joint_chance(law: Law, rank: float, covariates: Floats) -> Floats:
    """Return the chance that every response passes its quantile of the whole record."""
    points = law.standard_quantiles(np.full(len(covariates), rank))
    return np.clip(law.survival(points, covariates), 0, 1)


def quantiles(law: Law, ranks: Floats, covariates: Floats) -> Floats:
    """Return every response's own quantile, for a rank and covariates in each row."""
    points = law.standard_quantiles(ranks)
    if law.margins_move:
        free = np.full(points.shape, SUPPORT[law.scale][0])
        for j in range(law.n_responses):
            points[:, j] = _raise_one(law, free, j, covariates, 1 - ranks)
    return points


def chi(law: Law, ranks: Floats, covariates: Floats) -> Floats:
    """Return the chance that all pass their own quantiles, given that one does."""
    return _diagonal(law, ranks, covariates) / (1 - ranks)


def eta(law: Law, ranks: Floats, covariates: Floats) -> Floats:
    """Return the log chance that one passes its own quantile, over that for all."""
    with np.errstate(divide="ignore"):
        return np.log1p(-ranks) / np.log(_diagonal(law, ranks, covariates))


def diagonal_depth(law: Law, values: Floats, covariates: Floats) -> Floats:
    """Return minus the log chance that every response passes each of some values."""
    if covariates.size or len(values) <= _RUNGS or law.n_responses == 2:
        joint = law.survival(values[:, None].repeat(law.n_responses, axis=1), covariates)
        return -np.log(np.maximum(joint, 1e-300))
    # With many responses each chance is costly, and a stationary curve can be read from a few.
    rungs = np.sort(values)[-np.geomspace(len(values), 1, _RUNGS).round().astype(int)]
    return np.interp(values, rungs, diagonal_depth(law, rungs, covariates[:_RUNGS]))


def covar(law: Law, ranks: Floats, distress: Floats, given: int, covariates: Floats) -> Floats:
    """Return the other response's quantiles, once the ``given`` one passes its ``distress``.

    That is the y at which P(X > x, Y > y) = (1 - rank) P(X > x).
    """
    count = len(covariates)
    rows = covariates.repeat(len(ranks), axis=0)
    points = quantiles(law, np.tile(distress, count), rows)
    points[:, 1 - given] = SUPPORT[law.scale][0]
    target = law.survival(points, rows) * np.tile(1 - ranks, count)
    if target.min() <= 0:
        raise ValueError("The fit gives that variable no chance of passing it. Lower level.")
    return _raise_one(law, points, 1 - given, rows, target).reshape(count, -1)


def return_curve(law: Law, p: float, n_points: int, covariates: Floats) -> Floats:
    """Return the pairs that are exceeded together with chance ``p``, at one row of covariates."""
    w = np.linspace(0, 1, n_points)
    rays = np.column_stack([w, 1 - w])

    def points(distance: Floats, ray: Ints) -> Floats:
        exponential = np.maximum(distance[:, None] * rays[ray], _CURVE_END)
        return convert(exponential, "exponential", law.scale)

    curve = _solve(law, points, covariates.repeat(n_points, axis=0), np.full(n_points, p))
    # Where the curve runs straight, rounding in the roots could break its order.
    return np.c_[np.maximum.accumulate(curve[:, 0]), np.minimum.accumulate(curve[:, 1])]


def probability(
    law: Law, box: Rectangle, given: Rectangle | None, covariates: Floats, count: int | None = None
) -> Floats:
    """Return the chance of each of some rectangles, perhaps given others.

    With a ``count``, it is enough that so many of the responses that have a bound lie within it.
    """
    if given is None:
        everywhere = np.full(law.n_responses, np.inf)
        return _chance(law, box, (-everywhere, everywhere), covariates, count)
    whole = probability(law, given, None, covariates)
    if whole.min() <= 0:
        raise ValueError("The rectangle in given= has no chance under the fit. Widen it.")
    if whole.min() < _IMPOSSIBLE:
        warn(
            f"The condition in given= has a chance of only {whole.min():.0e}, so it lies past a "
            "margin's fitted end point or far beyond any data, and the answer means nothing. "
            "Condition on something nearer the data.",
            ModelWarning,
        )
    return np.minimum(_chance(law, box, given, covariates, count) / whole, 1)


def by_row(
    law: Law, box: Rectangle, within: Rectangle, covariates: Floats, count: int | None
) -> Floats:
    """Return the chance of each row's own box, or of ``count`` of its sides, ``within`` another."""
    box = box if count is None else counted(box, count)
    low = np.clip(box[0], *within)
    high = np.clip(box[1], low, within[1])
    if count is None:
        return np.clip(law.rectangle(low, high, covariates), 0, 1)
    return np.clip(law.at_least(count, (low, high), within, covariates), 0, 1)


def counted(box: Rectangle, count: int) -> Rectangle:
    """Make each unbounded side of a box empty, so that its response is not among the ``count``."""
    bounded = (box[0] > -np.inf) | (box[1] < np.inf)
    if (fewest := bounded.sum(axis=-1).min()) < count:
        raise ValueError(
            f"at_least={count} counts the responses that have a bound, and only {fewest} do. "
            "Bound more of them, or lower at_least."
        )
    return np.where(bounded, box[0], np.inf), box[1]


def _chance(
    law: Law, box: Rectangle, within: Rectangle, covariates: Floats, count: int | None
) -> Floats:
    corners = np.broadcast_arrays(*box, *within)
    low, high, *rest = (np.tile(np.atleast_2d(x), (len(covariates), 1)) for x in corners)
    rows = covariates.repeat(len(low) // len(covariates), axis=0)
    return by_row(law, (low, high), (rest[0], rest[1]), rows, count).reshape(len(covariates), -1)


def _diagonal(law: Law, ranks: Floats, covariates: Floats) -> Floats:
    rows = covariates.repeat(len(ranks), axis=0)
    joint = law.survival(quantiles(law, np.tile(ranks, len(covariates)), rows), rows)
    return np.clip(joint.reshape(len(covariates), -1), 0, 1 - ranks)


def _raise_one(
    law: Law, points: Floats, response: int, covariates: Floats, target: Floats
) -> Floats:
    """Return the value of one response at which each row's survival falls to its target."""

    def moved(distance: Floats, row: Ints) -> Floats:
        chosen = points[row]
        chosen[:, response] = convert(distance, "exponential", law.scale)
        return chosen

    return _solve(law, moved, covariates, target)[:, response]


def _solve(
    law: Law, points: Callable[[Floats, Ints], Floats], covariates: Floats, target: Floats
) -> Floats:
    """Move along each path, ``points(distance, path)``, until survival falls to its target."""

    def excess(distance: Floats, path: Ints) -> Floats:
        joint = law.survival(points(distance, path), covariates[path])
        return np.log(np.maximum(joint, 1e-300)) - np.log(np.maximum(target[path], 1e-299))

    paths = np.arange(len(target))
    bracket = np.zeros(len(paths)), np.full(len(paths), 2 * _FARTHEST)
    root = find_root(excess, bracket, args=(paths,), tolerances={"xrtol": 1e-11})
    if not root.success.all():
        raise ValueError(
            f"The fit does not reach a probability of {target[~root.success][0]:.3g} in every "
            "direction. Ask for one nearer the range of the data."
        )
    return points(root.x, paths)
