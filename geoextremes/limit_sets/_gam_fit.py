"""The three regressions behind the GAM limit set: threshold, gauge and angular density."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaincc, gammaln, softmax

from geoextremes import _geometry as geometry
from geoextremes._numerics.counts import fit_counts
from geoextremes._numerics.design import Design
from geoextremes._numerics.losses import TruncatedGamma
from geoextremes._numerics.regression import (
    Smooth,
    Space,
    fit_quantile,
    regression,
    with_prior,
)
from geoextremes._numerics.solver import Solution, minimise
from geoextremes._numerics.splines import LocalRows
from geoextremes._numerics.types import Bools, Floats
from geoextremes.limit_sets._polar import Circle, PolarRows
from geoextremes.limit_sets._radial import PlanarFit
from geoextremes.limit_sets._radii import Body, GammaRadii

# How far, on the log scale, the boundary is moved towards touching the unit box. A smooth fit
# rounds off the very points that touch, so going all the way overshoots elsewhere. Chosen by
# simulation, where anything from 0.3 to 0.6 did about as well.
_PULL_TO_BOX = 0.5
# The prior spread of the density's power in the anchor, which matters only if the density is flat.
_DENSITY_POWER_SPREAD = 0.5
# That power is learnt across angles. Applied in full to the density's change as well, it overstated
# a drift in simulation; left out of it, the boundary followed a swing less closely.
_DENSITY_CHANGE = 0.5
# The gauge leaves its anchor on this share of the usual evidence. In simulation, the full amount
# left the sets too narrow in a weak quadrant with a heavy tail, as Student t data have.
_READINESS = 0.75
_FINE_ANGLES = np.arange(1440) * Circle.span / 1440
_FAR_LEVEL, _NEAR_DIAGONAL = 0.8, (0.275, 0.725)
_SHAPE_RANGE = (0.2, 6.0)
_ROWS_FOR_SHAPE = 2000


@dataclass(frozen=True)
class GAMFit(PlanarFit):
    """The logs of the threshold, the gauge and the angle's density, as smooth functions.

    ``empty`` marks each degree that lies in a wide stretch of angles with no rows.
    """

    polar: Circle
    log_threshold: Smooth
    log_gauge: Smooth
    log_density: Smooth
    body: Body
    empty: Bools
    shape: float = 2.0

    def along(self, angle: Floats, covariates: Floats) -> GammaRadii:
        rows = self.log_gauge.space.rows(angle, covariates)
        return self._radii(
            rows @ self.log_threshold.coefficients, rows @ self.log_gauge.coefficients
        )

    def across(self, angles: Floats, covariates: Floats) -> GammaRadii:
        smooths = (self.log_threshold, self.log_gauge)
        return self._radii(*(smooth.grid(angles, covariates) for smooth in smooths))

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
        empty, radius = self.empty[np.degrees(angles).astype(int) % 360], np.hypot(*points.T)
        bridge = np.interp(angles[empty], angles[~empty], radius[~empty], period=Circle.span)
        points[empty] *= (bridge / radius[empty])[:, None]
        return points

    def unit_boundary(self, covariates: Floats, quadrant: int) -> Floats:
        points = self.bridged_boundary(_FINE_ANGLES, covariates)
        return geometry.facing(geometry.touch_box(points, points), quadrant)

    def _radii(self, log_threshold: Floats, log_gauge: Floats) -> GammaRadii:
        # Far linear extrapolation must not overflow.
        threshold, rate = (np.exp(np.clip(x, -30, 30)) for x in (log_threshold, log_gauge))
        return GammaRadii(self.body, threshold, rate, self.shape)


@dataclass(frozen=True)
class Anchor:
    """What all the rows, and not the exceedances alone, say of the gauge; as spline coefficients.

    The threshold is roughly a constant over the gauge, but it can vary less with the angle than
    that. An estimated power of the angle's density, which is high where the limit set is long,
    makes up the difference.
    """

    log_threshold: Floats
    log_density: Floats


def find_corners(points: Floats) -> tuple[float, ...]:
    """Return the diagonals, as shares of a turn, that a quadrant's farthest rows crowd along.

    Asymptotic dependence puts a corner there. Elsewhere, a spline would use one to cut a notch.
    """
    corners = []
    for quadrant, signs in geometry.QUADRANT_SIGNS.items():
        turned = points * signs
        turned = turned[(turned > 0).all(axis=1)]
        radius = turned.sum(axis=1)
        far = radius >= np.quantile(radius, _FAR_LEVEL) if len(radius) else []
        before, on, after = np.histogram(turned[far, 0] / radius[far], 3, _NEAR_DIAGONAL)[0]
        if on > max(before, after):
            corners.append((2 * quadrant - 1) / 8)
    return tuple(corners)


def fit_threshold(
    space: Space, rows: PolarRows, tau: float, max_iter: int
) -> tuple[Solution, Floats]:
    """Fit the ``tau`` quantile of the log radius; also return each row's threshold."""
    design = space.design(rows.angle, rows.covariates)
    solution = fit_quantile(space, design, np.log(rows.radius), tau, max_iter)
    return solution, np.exp(design @ solution.coefficients)


def as_if_held_out(exceedances: PolarRows, threshold: Floats, leverage: float) -> PolarRows:
    """Undo the pull that the exceedances had on their own threshold.

    Between them they drew it up by about ``leverage`` mean log excesses. A gauge fitted to what is
    left would make new rows fall outside a return-level set a tenth too often.
    """
    stretch = 1 + min(leverage / len(exceedances), 0.25)
    return replace(exceedances, radius=threshold * (exceedances.radius / threshold) ** stretch)


def fit_gauge(
    space: Space, exceedances: PolarRows, threshold: Floats, anchor: Anchor | None, max_iter: int
) -> Solution:
    """Fit the log rate of gamma radii: a penalised smooth, added to the anchor if there is one."""
    rows = space.rows(exceedances.angle, exceedances.covariates)
    loss, excess = TruncatedGamma(exceedances.radius, threshold), exceedances.radius - threshold
    if anchor is None:
        start = space.constant(-np.log(excess.mean()))
        return minimise(regression(Design(rows), loss), space.penalty, start, max_iter)
    guide = anchor.log_density - (1 - _DENSITY_CHANGE) * space.change_in(anchor.log_density)
    design = Design(
        rows.beside(LocalRows.column(rows @ guide)), space.periods(exceedances.covariates)
    )
    objective = with_prior(regression(design, loss, -np.log(threshold)), -1, _DENSITY_POWER_SPREAD)
    start = np.r_[space.constant(-np.log(np.mean(excess / threshold))), 0]
    # The mean's penalty comes after those of the terms.
    penalty = replace(space.penalty, caution=np.r_[np.ones(len(space.terms)), _READINESS])
    solution = minimise(objective, penalty.and_free(1), start, max_iter)
    smooth, power = solution.coefficients[:-1], solution.coefficients[-1]
    return replace(solution, coefficients=smooth - anchor.log_threshold + power * guide)


def fit_angular_density(space: Space, rows: PolarRows, n_sectors: int, max_iter: int) -> Solution:
    """Fit the log density of the angle, up to a constant, to counts in equal sectors."""
    sector = np.minimum(rows.angle / Circle.span * n_sectors, n_sectors - 1).astype(np.intp)
    middles = (np.arange(n_sectors) + 0.5) * Circle.span / n_sectors
    shares = np.full(n_sectors, 1 / n_sectors)
    return fit_counts(space, rows.covariates, sector, middles, shares, max_iter)


def pull_to_box(fit: GAMFit, exceedances: PolarRows, pool: Floats) -> GAMFit:
    """Use the known margins: a true limit set touches the unit box.

    At finite levels a gamma of shape 2 gives a rate that is too high on most copulas. The rate is
    rescaled towards the box, and the shape is then estimated so that the radii still fit.
    """
    points = fit.boundary(fit.rays[::2] + fit.rays[0], pool)
    reach = np.mean([points.max(axis=1), -points.min(axis=1)])
    shift = fit.log_gauge.space.constant(_PULL_TO_BOX * np.log(np.clip(reach, 2 / 3, 3 / 2)))
    fit = replace(
        fit, log_gauge=replace(fit.log_gauge, coefficients=fit.log_gauge.coefficients + shift)
    )
    radii = fit.along(exceedances.angle, exceedances.covariates)
    mean_log = np.mean(np.log(radii.rate * exceedances.radius))
    starts = np.minimum(np.sort(radii.rate * radii.threshold), 600)
    starts = starts[np.linspace(0, len(starts) - 1, min(len(starts), _ROWS_FOR_SHAPE)).astype(int)]

    def cost(shape: float) -> float:
        return gammaln(shape) + np.mean(np.log(gammaincc(shape, starts))) - shape * mean_log

    best = minimize_scalar(cost, bounds=_SHAPE_RANGE, method="bounded", options={"xatol": 1e-3})
    return replace(fit, shape=float(best.x))
