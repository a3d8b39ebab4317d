"""The three regressions behind the GAM limit set: threshold, gauge and angular density.

The model is that of Murphy-Barltrop and others (2025). At an angle phi and covariates t:

    log u(phi, t) is the tau quantile of log R, and a tensor spline;
    above u, R is gamma with shape 2 and rate g(phi, t), and log g is another.

The density of the angle, and everything under ``anchored``, are ours. With them,

    log g = -log u + power * log density + spline,

so that the gauge is shrunk towards what all the rows say, and not towards a constant.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaincc, gammaln, softmax

from geoextremes import _geometry as geometry
from geoextremes._numerics.counts import fit_counts
from geoextremes._numerics.design import Design
from geoextremes._numerics.losses import TruncatedGamma
from geoextremes._numerics.penalty import Penalty
from geoextremes._numerics.regression import (
    NEAR_ENOUGH,
    Smooth,
    Space,
    fit_quantile,
    regression,
    with_prior,
)
from geoextremes._numerics.solver import Objective, Solution, minimise
from geoextremes._numerics.splines import LocalRows
from geoextremes._numerics.types import Bools, Floats, Ints
from geoextremes._parameters import check_exceedances
from geoextremes.limit_sets._base import MIN_EXCEEDANCES
from geoextremes.limit_sets._calibration import Pool
from geoextremes.limit_sets._polar import Circle, PolarRows
from geoextremes.limit_sets._radial import PlanarFit
from geoextremes.limit_sets._radii import Body, GammaRadii

# ``benchmarks/constants.py`` varies each of the next four.
# How far, on the log scale, the boundary is moved towards touching the unit box. A smooth fit
# rounds off the very points that touch, so going all the way overshoots elsewhere.
_PULL_TO_BOX = 0.5
# The prior spread of the density's power in the anchor, which matters only if the density is flat.
_DENSITY_POWER_SPREAD = 0.5
# That power is learnt across angles. This share of it is applied to the density's change as well.
_DENSITY_CHANGE = 0.5
# The gauge leaves its anchor on this share of the usual evidence. With the full amount, the sets
# are too narrow in a weak quadrant that has a heavy tail, as Student t rows have.
_READINESS = 0.75
_FINE_ANGLES = np.arange(1440) * Circle.span / 1440
_SHAPE_RANGE = (0.2, 6.0)
_ROWS_FOR_SHAPE = 64


@dataclass(frozen=True)
class Surface:
    """A function of the angle and the covariates: some smooths, and a constant.

    Each of ``norms`` adds that multiple of the log of its length, on the Euclidean unit circle.
    """

    smooths: tuple[Smooth, ...]
    constant: float = 0.0
    norms: tuple[tuple[str, float], ...] = ()

    def __call__(self, angle: Floats, covariates: Floats) -> Floats:
        """Evaluate row by row."""
        return sum((smooth(angle, covariates) for smooth in self.smooths), self._fixed(angle))

    def grid(self, angles: Floats, covariates: Floats) -> Floats:
        """Evaluate at every angle for each row of covariates."""
        return sum(
            (smooth.grid(angles, covariates) for smooth in self.smooths), self._fixed(angles)
        )

    def _fixed(self, angle: Floats) -> Floats:
        lengths = (weight * Circle(norm).log_length(angle) for norm, weight in self.norms)
        return sum(lengths, np.full(len(angle), self.constant))


@dataclass(frozen=True)
class GAMFit(PlanarFit):
    """The logs of the threshold, the gauge and the angle's density.

    ``empty`` marks each degree that lies in a wide stretch of angles with no rows.
    """

    polar: Circle
    log_threshold: Surface
    log_gauge: Surface
    log_density: Surface
    body: Body
    empty: Bools
    shape: float = 2.0

    def along(self, angle: Floats, covariates: Floats) -> GammaRadii:
        return gamma_radii(
            self.body,
            self.log_threshold(angle, covariates),
            self.log_gauge(angle, covariates),
            self.shape,
        )

    def across(self, angles: Floats, covariates: Floats) -> GammaRadii:
        logs = (
            surface.grid(angles, covariates) for surface in (self.log_threshold, self.log_gauge)
        )
        return gamma_radii(self.body, next(logs), next(logs), self.shape)

    def ray_shares(self, covariates: Floats) -> Floats:
        return softmax(self.log_density.grid(self.rays, covariates), axis=1)

    def boundary(self, angles: Floats, covariates: Floats) -> Floats:
        """Return the unscaled boundary for each row of covariates: (rows, angles, 2)."""
        return self.polar.direction(angles) / self.across(angles, covariates).rate[:, :, None]

    def bridged_boundary(self, angles: Floats, covariates: Floats) -> Floats:
        """Return the boundary at one row of covariates, interpolated across the empty angles.

        A spline can run away there, and would then set the scale of the whole set.
        """
        points = self.boundary(angles, covariates[None])[0]
        empty = self.empty[np.degrees(angles).astype(int) % 360]
        radius = np.hypot(*points.T)
        bridge = np.interp(angles[empty], angles[~empty], radius[~empty], period=Circle.span)
        points[empty] *= (bridge / radius[empty])[:, None]
        return points

    def unit_boundary(self, covariates: Floats, quadrant: int) -> Floats:
        points = self.bridged_boundary(_FINE_ANGLES, covariates)
        return geometry.facing(geometry.touch_box(points, points), quadrant)


def gamma_radii(
    body: Body, log_threshold: Floats, log_gauge: Floats, shape: float = 2.0
) -> GammaRadii:
    """Return the radial distribution. Far linear extrapolation must not overflow."""
    threshold, rate = (np.exp(np.clip(x, -30, 30)) for x in (log_threshold, log_gauge))
    return GammaRadii(body, threshold, rate, shape)


@dataclass(frozen=True)
class Tail:
    """The threshold, its ``cutoff`` on each row, and the gauge above it.

    ``gauge`` is the regression that gave the coefficients ``log_gauge``.
    """

    threshold: Solution
    cutoff: Floats
    gauge: Solution
    log_gauge: Floats


@dataclass(frozen=True)
class Layout:
    """Some rows in a space: what fits at any threshold, and in any norm, have in common."""

    space: Space
    angle: Floats
    covariates: Floats
    design: Design
    anchored: bool

    @classmethod
    def of(cls, space: Space, rows: PolarRows, anchored: bool) -> "Layout":
        """Evaluate the basis."""
        return cls(
            space, rows.angle, rows.covariates, space.design(rows.angle, rows.covariates), anchored
        )

    def __getitem__(self, rows: Ints) -> "Layout":
        covariates = self.covariates[rows]
        design = Design(self.design[rows], self.space.periods(covariates))
        return replace(self, angle=self.angle[rows], covariates=covariates, design=design)

    def fit_density(self, max_iter: int, like: Solution | None = None) -> Solution:
        """Fit the log density of the angle, up to a constant, to counts in equal sectors."""
        count = 8 * max(8, self.space.across.size // 3)
        sector = np.minimum(self.angle / Circle.span * count, count - 1).astype(np.intp)
        middles = (np.arange(count) + 0.5) * Circle.span / count
        shares = np.full(count, 1 / count)
        return fit_counts(self.space, self.covariates, sector, middles, shares, max_iter, like)

    def fit_tail(
        self,
        radius: Floats,
        tau: float,
        density: Solution,
        max_iter: int,
        like: Tail | None = None,
        tune: bool = True,
    ) -> Tail:
        """Fit the ``tau`` quantile of the log radius, and then the gauge above it.

        Both start from a fit that this is ``like``, if there is one. Unless they are to ``tune``
        it, they keep its smoothing.
        """
        n = len(radius)
        logs = np.log(radius)
        check_exceedances(n * (1 - tau), MIN_EXCEEDANCES, n, tau)
        first, second = (None, None) if like is None else (like.threshold, like.gauge)
        fixed = None if tune or first is None else first.smoothing
        threshold = fit_quantile(self.space, self.design, logs, tau, max_iter, fixed, like=first)
        cutoff = np.exp(self.design @ threshold.coefficients)
        above = np.flatnonzero(radius > cutoff)
        check_exceedances(len(above), MIN_EXCEEDANCES, n, tau)

        guide = None
        if self.anchored:
            change = self.space.change_in(density.coefficients)
            guide = density.coefficients - (1 - _DENSITY_CHANGE) * change
        objective, start = self._gamma(above, TruncatedGamma(radius[above], cutoff[above]), guide)
        if not (tune or second is None):
            start, fixed = second.coefficients, second.smoothing
        gauge = minimise(objective, self._penalty, start, max_iter, fixed, NEAR_ENOUGH, like=second)
        if guide is None:
            return Tail(threshold, cutoff, gauge, gauge.coefficients)
        smooth = gauge.coefficients[:-1]
        power = gauge.coefficients[-1]
        return Tail(threshold, cutoff, gauge, smooth - threshold.coefficients + power * guide)

    def _gamma(
        self, above: Ints, loss: TruncatedGamma, guide: Floats | None
    ) -> tuple[Objective, Floats]:
        """Return the regression for the log rate, and a start for it.

        With a ``guide``, the smooth is added to what all the rows say of the gauge. The threshold
        is roughly a constant over it, but can vary less with the angle than that. An estimated
        power of the angle's density, which is high where the set is long, makes up the difference.
        """
        rows = self.design[above]
        excess = loss.radius - loss.threshold
        periods = self.design.periods
        if guide is None:
            return regression(Design(rows), loss), self.space.constant(-np.log(excess.mean()))
        rows = rows.beside(LocalRows.column(rows @ guide))
        design = Design(rows, None if periods is None else periods[above])
        objective = regression(design, loss, -np.log(loss.threshold))
        start = self.space.constant(-np.log(np.mean(excess / loss.threshold)))
        return with_prior(objective, -1, _DENSITY_POWER_SPREAD), np.r_[start, 0]

    @cached_property
    def _penalty(self) -> Penalty:
        if not self.anchored:
            return self.space.penalty
        # The mean's penalty comes after those of the terms.
        caution = np.r_[np.ones(len(self.space.terms)), _READINESS]
        return replace(self.space.penalty, caution=caution).and_free(1)


def pull_to_box(fit: GAMFit, exceedances: PolarRows, pool: Pool) -> GAMFit:
    """Use the known margins: a true limit set touches the unit box (Nolde and Wadsworth, 2022).

    At finite levels a gamma of shape 2 gives a rate that is too high on most copulas. The rate is
    rescaled towards the box, and the shape is then estimated so that the radii still fit.
    Where the margins are standard on every date, the change in the set's size is taken out. These
    three steps are ours.
    """
    points = fit.boundary(fit.rays[::2] + fit.rays[0], pool.covariates)
    # Half the set's width, averaged over the two axes, should be 1. The boundary is v / g, so
    # multiplying g by that reach would make it so.
    reach = np.clip(np.mean(np.ptp(points, axis=1), axis=1) / 2, 2 / 3, 3 / 2)
    log_gauge = replace(fit.log_gauge, constant=_PULL_TO_BOX * np.log(reach.mean()))
    if pool.steady is not None:
        local = pool.steady.smooth(np.log(reach / reach.mean()))
        log_gauge = replace(log_gauge, smooths=(*log_gauge.smooths, local))
    fit = replace(fit, log_gauge=log_gauge)
    radii = fit.along(exceedances.angle, exceedances.covariates)
    return replace(fit, shape=_likeliest_shape(radii, exceedances.radius))


def _likeliest_shape(radii: GammaRadii, radius: Floats) -> float:
    """Return the gamma shape a of greatest likelihood, with the rates g held.

    A row's loss is log Gamma(a) + log Q(a, g u) - a log(g r), and terms that are free of a. Q is
    the regularised upper incomplete gamma function, and u the threshold.
    """
    mean_log = np.mean(np.log(radii.rate * radius))
    # Q is costly, so it is worked out at the means of some groups of g u.
    starts = np.minimum(np.sort(radii.rate * radii.threshold), 600)
    firsts = np.unique(np.arange(_ROWS_FOR_SHAPE) * len(starts) // _ROWS_FOR_SHAPE)
    sizes = np.diff(firsts, append=len(starts))
    means = np.add.reduceat(starts, firsts) / sizes
    shares = sizes / len(starts)

    def cost(shape: float) -> float:
        return gammaln(shape) + shares @ np.log(gammaincc(shape, means)) - shape * mean_log

    best = minimize_scalar(cost, bounds=_SHAPE_RANGE, method="bounded", options={"xatol": 1e-3})
    return round(float(best.x), 2)
