"""Generalised Pareto models of the radius given the angle: local ones, and splines.

These are the two estimators of Simpson and Tawn (2024), sections 4.3 and 4.4. With R = X1 + X2 and
W = X1 / R, the excess of R over its ``tau`` quantile at W is generalised Pareto.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.design import Design
from geoextremes._numerics.pareto import Pareto, fit_pareto, pareto_regression
from geoextremes._numerics.regression import Smooth, Space, fit_quantile
from geoextremes._numerics.solver import Solution, minimise
from geoextremes._numerics.splines import spline_basis
from geoextremes._numerics.types import Floats
from geoextremes.limit_sets._polar import PolarRows, Simplex
from geoextremes.limit_sets._radial import N_RAYS, PlanarFit
from geoextremes.limit_sets._radii import Body, ParetoRadii

_MIN_LOCAL_EXCESSES = 3


@dataclass(frozen=True)
class Profile:
    """A threshold and a tail at each of some angles."""

    threshold: Floats
    tail: Pareto

    def radius(self, depth: float) -> Floats:
        """Return the radius at a given depth in the tail.

        That is u + scale (exp(shape depth) - 1) / shape. The q quantile has depth log((1 - tau) /
        (1 - q)).
        """
        return self.threshold + self.tail.excess(depth)


@dataclass(frozen=True)
class LocalProfiles:
    """Fits to the nearest neighbours of some angles, joined by straight lines."""

    angles: Floats
    fitted: Profile

    def __call__(self, angle: Floats) -> Profile:
        known = (self.fitted.threshold, self.fitted.tail.scale, self.fitted.tail.shape)
        threshold, scale, shape = (np.interp(angle, self.angles, values) for values in known)
        return Profile(threshold, Pareto(scale, shape))


@dataclass(frozen=True)
class SplineProfiles:
    """Splines for the log threshold and the log scale, with one shape."""

    log_threshold: Smooth
    log_scale: Smooth
    shape: float
    solutions: tuple[Solution, ...]

    def __call__(self, angle: Floats) -> Profile:
        rows = self.log_scale.space.rows(angle, np.empty((len(angle), 0)))
        tail = Pareto(np.exp(rows @ self.log_scale.coefficients), np.full(len(angle), self.shape))
        return Profile(np.exp(rows @ self.log_threshold.coefficients), tail)


@dataclass(frozen=True)
class ParetoFit(PlanarFit):
    """Either kind of profile, with the empirical distributions of the angle and of the body.

    ``outline`` is the boundary of the limit set.
    """

    polar: Simplex
    profiles: Callable[[Floats], Profile]
    last_depth: float
    body: Body
    shares: Floats
    outline: Floats

    @classmethod
    def of_rows(
        cls,
        rows: PolarRows,
        profiles: Callable[[Floats], Profile],
        tau: float,
        last_depth: float,
        outline: Floats,
    ) -> "ParetoFit":
        """Complete a fitted tail into a whole distribution."""
        body = Body.fit(rows.radius / profiles(rows.angle).threshold, tau)
        counts = np.histogram(rows.angle, N_RAYS, (0, 1))[0]
        return cls(Simplex(), profiles, last_depth, body, counts / len(rows), outline)

    def along(self, angle: Floats, covariates: Floats) -> ParetoRadii:
        profile = self.profiles(angle)
        tail = profile.tail
        return ParetoRadii(self.body, profile.threshold, tail.scale, tail.shape, self.last_depth)

    def across(self, angles: Floats, covariates: Floats) -> ParetoRadii:
        return self.along(angles, covariates)[
            (np.tile(np.arange(len(angles)), (len(covariates), 1)),)
        ]

    def unit_boundary(self, covariates: Floats, quadrant: int) -> Floats:
        return self.outline

    def ray_shares(self, covariates: Floats) -> Floats:
        return np.tile(self.shares, (len(covariates), 1))


def fit_local(rows: PolarRows, angles: Floats, n_neighbors: int, tau: float) -> LocalProfiles:
    """Fit a tail to each angle's nearest rows, keeping any that tie with the last of them."""
    order = np.argsort(rows.angle)
    angle, radius = rows.angle[order], rows.radius[order]
    # The distance from each angle to the last of its nearest rows, and the run of rows within it.
    padded = np.pad(angle, n_neighbors, constant_values=np.inf)
    nearby = padded[np.searchsorted(angle, angles)[:, None] + np.arange(2 * n_neighbors)]
    reach = np.sort(np.abs(nearby - angles[:, None]))[:, n_neighbors - 1] + 1e-13
    first = np.searchsorted(angle, angles - reach)
    count = np.searchsorted(angle, angles + reach, side="right") - first
    # Each neighbourhood's radii are a row of one table, padded with NaN.
    steps = np.arange(count.max())
    radii = np.where(
        steps < count[:, None], radius.take(first[:, None] + steps, mode="clip"), np.nan
    )
    threshold = _row_quantiles(radii, count, tau)
    excesses = np.fmax(radii - threshold[:, None], 0)
    fewest = np.count_nonzero(excesses, axis=1).min()
    if fewest < _MIN_LOCAL_EXCESSES:
        raise ValueError(
            f"A neighbourhood of n_neighbors={n_neighbors} rows has only {fewest} above its "
            f"tau={tau:g} quantile. Raise n_neighbors or lower tau; if the data have many ties, "
            "break them with EmpiricalMargins(ties='random')."
        )
    return LocalProfiles(angles, Profile(threshold, fit_pareto(excesses)))


def fit_splines(
    rows: PolarRows, kappa: int, degree: int, tau: float, max_iter: int
) -> SplineProfiles:
    """Fit the threshold and then the tail, on ``kappa`` knots of which one is at 1/2.

    The threshold is a quantile regression of log R. Above it, the log scale is another spline and
    the shape is constant. The knot at 1/2 lets linear splines have the corner of asymptotic
    dependence.
    """
    knots = np.linspace(rows.angle.min(), rows.angle.max(), kappa)
    if knots[0] < 0.5 < knots[-1]:
        knots[kappa // 2] = 0.5
    knots = np.r_[np.zeros(degree), np.unique(knots), np.ones(degree)]
    space = Space(spline_basis(knots, degree, penalised_derivative=degree - 1))
    design = Design(space.rows(rows.angle, rows.covariates))
    threshold = fit_quantile(space, design, np.log(rows.radius), tau, max_iter)
    excess = rows.radius - np.exp(design @ threshold.coefficients)
    above = excess > 1e-12
    objective = pareto_regression(
        Design(space.rows(rows.angle[above], rows.covariates[above])), excess[above]
    )
    start = np.r_[space.constant(np.log(excess[above].mean())), 0]
    tail = minimise(objective, space.penalty.and_free(1), start, max_iter)
    smooths = Smooth(space, threshold.coefficients), Smooth(space, tail.coefficients[:-1])
    return SplineProfiles(*smooths, float(tail.coefficients[-1]), (threshold, tail))


def _row_quantiles(values: Floats, count: np.ndarray, rank: float) -> Floats:
    """Do what ``np.nanquantile`` does along rows, which it does only in a Python loop."""
    ordered = np.sort(values)
    position = rank * (count - 1)
    below = position.astype(np.intp)
    rows = np.arange(len(values))
    low = ordered[rows, below]
    high = ordered[rows, np.minimum(below + 1, count - 1)]
    return low + (position - below) * (high - low)
