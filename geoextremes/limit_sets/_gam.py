"""The GAM limit set of Murphy-Barltrop, Wadsworth, de Carvalho and Youngman (2025)."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoextremes import _geometry as geometry
from geoextremes._alerts import warn
from geoextremes._numerics.regression import Smooth, Space
from geoextremes._numerics.scales import convert
from geoextremes._numerics.splines import cyclic_basis
from geoextremes._numerics.types import Floats
from geoextremes._parameters import (
    check_choice,
    check_exceedances,
    check_flag,
    check_integer,
    check_number,
)
from geoextremes._tables.sample import Sample
from geoextremes._tables.smoothing import Cyclic, covariate_space, warn_of_season
from geoextremes._tables.standard_margins import spread_ties
from geoextremes._types import Answer, At, Columns, Points, Table
from geoextremes.base._estimator import SplineEstimator
from geoextremes.exceptions import DataWarning, ModelWarning
from geoextremes.limit_sets._base import BETA_LEVEL, MIN_EXCEEDANCES, LimitSetModel
from geoextremes.limit_sets._calibration import Pool
from geoextremes.limit_sets._gam_fit import (
    Anchor,
    GAMFit,
    as_if_held_out,
    find_corners,
    fit_angular_density,
    fit_gauge,
    fit_threshold,
    pull_to_box,
)
from geoextremes.limit_sets._joint import JointLaw, Quadrant, set_apart
from geoextremes.limit_sets._polar import NORMS, Circle, PolarRows
from geoextremes.limit_sets._radii import Body
from geoextremes.measures._conditional import fit_conditional

_WIDE_GAP = 30
# A correlation with the next row of this much about doubles the variance of a mean.
_CORRELATED = 0.25


class GAMLimitSet(LimitSetModel, SplineEstimator):
    """A limit set that changes smoothly with time, around all four quadrants.

    On Laplace margins, the radius above its ``tau`` quantile is a truncated gamma variable whose
    rate is the gauge function. The logs of both the quantile and the rate are penalised splines in
    the angle and the covariates, with smoothing chosen from the data.

    Parameters
    ----------
    tau : float, default=0.8
        The quantile level of the radial threshold.
    kappa_t : int, optional
        The size of each covariate's basis. None means 10 where there is a covariate.
    kappa_phi : int, default=17
        The number of evenly spaced knots on [0, 2 pi], counting both ends.
    norm : {"l1", "l2", "linf"}, default="l2"
        The norm that gives the radius.
    anchored : bool, default=True
        Shrink the gauge towards one over the threshold, allow a corner on each diagonal that the
        extremes crowd along, draw the boundary towards the unit box, and allow for correlation in
        time. False gives the published model, which takes rows to be independent.
    cyclic : True or dict, optional
        True adds a yearly cycle in the dates. A dict gives numeric covariates their periods.
    extrapolation : {"hold", "linear"}, default="hold"
        What the splines do past the fitted range of a covariate.
    max_iter : int, default=100
        The most Newton steps in each regression.
    covariates : "auto", None, or column names or positions, default="auto"
        With "auto", dates are time, and without dates the fit is stationary.
    margins : {"auto", "laplace", "exponential", "uniform", "frechet"}, default="auto"
        The standard margins that the responses are on.

    Attributes
    ----------
    edf_ : float
        The effective degrees of freedom of the threshold and the gauge together.
    threshold_edf_, gauge_edf_ : float
        Those of each.
    shape_ : float
        The gamma shape, which is 2 unless ``anchored``.
    margins_ : str
        The margins that were recognised.
    n_iter_ : int
    converged_ : bool

    Examples
    --------
    >>> from geoextremes.datasets import make_scenario
    >>> X = make_scenario("gaussian_linear").sample(5000, random_state=0)
    >>> model = GAMLimitSet(covariates="t").fit(X)
    >>> model.eta(at=0.1) < model.eta(at=0.9)
    True
    >>> model.return_level_set(0.001, at=0.5).shape
    (360, 3)
    """

    def __init__(
        self,
        tau: float = 0.8,
        kappa_t: int | None = None,
        kappa_phi: int = 17,
        norm: str = "l2",
        anchored: bool = True,
        *,
        cyclic: Cyclic = None,
        extrapolation: str = "hold",
        max_iter: int = 100,
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.tau = tau
        self.kappa_t = kappa_t
        self.kappa_phi = kappa_phi
        self.norm = norm
        self.anchored = anchored
        self.cyclic = cyclic
        self.extrapolation = extrapolation
        self.max_iter = max_iter
        self.covariates = covariates
        self.margins = margins

    def fit_law(self, sample: Sample) -> JointLaw:
        """Fit the threshold, the gauge above it, and the density of the angle."""
        self._check_parameters()
        if self.anchored:
            sample = Sample(spread_ties(sample.responses, sample.covariates), sample.covariates)
        masses, continuous = set_apart(sample)
        n = len(continuous)
        check_exceedances(n * (1 - self.tau), MIN_EXCEEDANCES, n, self.tau)
        polar = Circle(self.norm)
        rows, space = polar(continuous.responses, continuous.covariates), self._space(sample)
        empty = _find_empty_degrees(rows)

        threshold, level = fit_threshold(space, rows, self.tau, self.max_iter)
        above = rows.radius > level
        check_exceedances(above.sum(), MIN_EXCEEDANCES, n, self.tau)
        density = fit_angular_density(space, rows, 8 * max(8, self.kappa_phi // 2), self.max_iter)
        exceedances, anchor = rows[above], None
        if self.anchored:
            exceedances = as_if_held_out(exceedances, level[above], self.tau * threshold.edf)
            anchor = Anchor(threshold.coefficients, density.coefficients)
        gauge = fit_gauge(space, exceedances, level[above], anchor, self.max_iter)

        log_u, log_g, log_f = (Smooth(space, s.coefficients) for s in (threshold, gauge, density))
        fit = GAMFit(polar, log_u, log_g, log_f, Body.fit(rows.radius / level, self.tau), empty)
        term_edf = threshold.term_edf + gauge.term_edf + density.term_edf
        varying = space.keeping(term_edf > 0)
        pool = Pool.of(varying, sample.covariates, self._steady_margins, self.anchored)
        if self.anchored and not masses.share:
            fit = pull_to_box(fit, exceedances, pool.covariates)

        self._fit, self._terms = fit, self._terms.with_edf(term_edf)
        self._extremes = sample[_is_large(np.maximum(*np.abs(sample.responses.T)))]
        self.threshold_edf_, self.gauge_edf_ = threshold.edf, gauge.edf
        self.edf_, self.shape_ = threshold.edf + gauge.edf, fit.shape
        self._record_convergence([threshold, gauge, density], self.max_iter)
        return JointLaw(fit, masses, pool)

    def gauge(self, X: Table) -> Floats:
        """Give the gauge function at each row: its radius times the fitted rate, unscaled.

        The rows are read on the Laplace scale, and the limit set is where the gauge is at most 1.
        """

        def gauge(points: Floats, covariates: Floats) -> Floats:
            rows, length = self._fit.polar(points, covariates), self._fit.polar.length(*points.T)
            return length * self._fit.along(rows.angle, rows.covariates).rate

        return self._by_row(X, gauge)

    def threshold(self, X: Table) -> Floats:
        """Give the radial threshold at each row's angle and covariates, on the Laplace scale."""
        return self._by_row(X, lambda *rows: self._fit.of(self._fit.polar(*rows)).threshold)

    def boundary(
        self, at: At = None, angles: ArrayLike | None = None, *, scaled: bool = True
    ) -> Floats:
        """Give points on the boundary of the limit set.

        Parameters
        ----------
        at : date or number
            The covariate value, for a fit that varies.
        angles : int or array, optional
            Angles in radians, or how many to space evenly from 0; by default, 360.
        scaled : bool, default=True
            Stretch each half axis so that the set touches all four sides of the unit box.

        Returns
        -------
        ndarray of shape (n_angles, 2)
        """
        where, phi = self._read_at(at, single=True), _read_angles(angles)
        check_flag("scaled", scaled)
        if not scaled:
            return self._fit.boundary(phi, where.covariates)[0]
        # The default angles set the scale, so that it is the same whichever others are asked for.
        points = self._fit.bridged_boundary(np.r_[phi, _read_angles(None)], where.covariates[0])
        return geometry.touch_box(points[: len(phi)], points[len(phi) :])

    def finite_sample_boundary(
        self, m: float, at: At = None, angles: ArrayLike | None = None
    ) -> Points:
        """Give the boundary that a cloud of ``m`` rows roughly fills: log(m / 2) times the limit.

        ``at`` and ``angles`` are as in :meth:`boundary`. The result is like the fitted ``X``.
        """
        size = np.log(check_number("m", m, 2, np.inf) / 2)
        return self._points(size * self.boundary(at, angles), self._read_at(at))

    def return_level_set(self, p: float, at: At = None, angles: ArrayLike | None = None) -> Points:
        """Give the closed curve that a row falls outside with probability ``p`` at every angle.

        Parameters
        ----------
        p : float
            The exceedance probability of one row.
        at : date or number
            The covariate value, for a fit that varies.
        angles : int or array, optional
            Angles in radians, or how many to space evenly from 0; by default, 360.

        Returns
        -------
        array or data frame of shape (n_angles, n_features)
            Like the fitted ``X``. It describes the rows that are on no point mass.
        """
        where, phi = self._read_at(at, single=True), _read_angles(angles)
        radius = self._fit.across(phi, where.covariates).quantile(check_number("p", p))[0]
        points = radius[:, None] * self._fit.polar.direction(phi)
        return self._points(
            self._radial.from_fit(points, where.covariates.repeat(len(phi), 0)), where
        )

    def chi(
        self,
        level: ArrayLike | None = None,
        *,
        at: At = None,
        quadrant: int = 1,
        responses: Columns = None,
    ) -> Answer:
        """Give the chance that one variable passes its ``level`` quantile, given the other does.

        ``quadrant`` counts anticlockwise from 1, both high, through 3, both low. The result is
        shaped as ``at`` followed by ``level``; with no level, it is the limit.
        """
        return self._measure("chi", level, self._read_at(at), self._facing(quadrant), responses)

    def eta(
        self,
        level: ArrayLike | None = None,
        *,
        at: At = None,
        quadrant: int = 1,
        responses: Columns = None,
    ) -> Answer:
        """Give the coefficient of tail dependence at a quantile ``level``, or by default its limit.

        ``quadrant`` is as in :meth:`chi`.
        """
        return self._measure("eta", level, self._read_at(at), self._facing(quadrant), responses)

    def adf(self, w: ArrayLike, at: At = None, *, quadrant: int = 1) -> Answer:
        """Give the angular dependence function at rays ``w``; ``quadrant`` is as in :meth:`chi`."""
        return self._adf(w, at, quadrant)

    def tau_index(
        self, delta: ArrayLike, component: int | str = 0, *, at: At = None, quadrant: int = 1
    ) -> Answer:
        """Give tau(delta): 1 if ``component`` can be extreme while the other is delta times it.

        ``quadrant`` is as in :meth:`chi`.
        """
        return self._tau_index(delta, component, at, quadrant)

    def alpha(self, *, at: At = None, quadrant: int = 1) -> Floats:
        """Give the conditional extremes slope, given the first variable and given the second.

        ``quadrant`` is as in :meth:`chi`. The result is shaped as ``at`` followed by (2,).
        """
        return self._of_boundary(geometry.conditional_slopes, (2,), at, quadrant)

    def beta(self, *, at: At = None, quadrant: int = 1) -> Floats:
        """Give the conditional extremes exponents that go with :meth:`alpha`.

        They are fitted to the largest 5% of rows, weighted by their nearness to ``at``, and are
        poorly determined.
        """
        where, slopes = self._read_at(at), self.alpha(at=at, quadrant=quadrant).reshape(-1, 2)
        turned = self._extremes.responses * geometry.QUADRANT_SIGNS[quadrant]
        pair, basis = convert(turned, "laplace", "exponential"), self._fit.log_gauge.space
        known = basis.covariate_rows(self._extremes.covariates)
        asked = np.maximum(basis.covariate_rows(where.covariates).dense(), 0)
        exponents = np.full(slopes.shape, np.nan)
        for i, j in np.ndindex(slopes.shape):
            large, nearness = _is_large(turned[:, j]), known @ asked[i] + 1e-9
            if large.sum() >= 3:
                x, y = pair[large, j], pair[large, 1 - j]
                exponents[i, j] = fit_conditional(x, y, float(slopes[i, j]), nearness[large]).beta
        return where.arrange(exponents, (2,))

    def _check_parameters(self) -> None:
        check_number("tau", self.tau)
        check_integer("kappa_phi", self.kappa_phi, 4, 129)
        check_choice("norm", self.norm, NORMS)
        check_flag("anchored", self.anchored)
        check_integer("max_iter", self.max_iter, 1)

    def _space(self, sample: Sample) -> Space:
        corners = find_corners(sample.responses) if self.anchored else ()
        space = covariate_space(self._schema, sample, self.kappa_t, self.extrapolation, self.cyclic)
        self._check_rows(sample, space)
        if not self.anchored:
            space = replace(space, optional=False, clock=None)
        return replace(space, direction=cyclic_basis(int(self.kappa_phi), Circle.span, corners))

    def _check_rows(self, sample: Sample, space: Space) -> None:
        screen = self._screen(sample, space)
        warn_of_season(self._schema, space, screen, "GAMLimitSet")
        if self.anchored or space.clock is None:
            return
        correlation = screen.persistence(space.terms)
        if correlation > max(_CORRELATED, 5 / np.sqrt(len(sample))):
            warn(
                f"Neighbouring rows are correlated, at {correlation:.2f}, and anchored=False takes "
                "them to be independent, as its paper does. It will mistake single storms for "
                "change. Use anchored=True.",
                ModelWarning,
            )

    def _facing(self, quadrant: int) -> Quadrant:
        return Quadrant.of(self._radial, quadrant)


def _is_large(laplace: Floats) -> np.ndarray:
    return laplace > convert(BETA_LEVEL, "uniform", "laplace")


def _read_angles(angles: Any) -> Floats:
    if angles is None or isinstance(angles, Integral):
        count = 360 if angles is None else check_integer("angles, as a count,", angles, 1, 10**6)
        return np.arange(count) * Circle.span / count
    phi = np.atleast_1d(np.asarray(angles, dtype=float))
    if phi.ndim != 1 or not phi.size or not np.isfinite(phi).all():
        raise ValueError("angles must be a count, or a flat list of finite angles in radians.")
    return phi


def _find_empty_degrees(rows: PolarRows) -> np.ndarray:
    """Mark, and warn of, each degree that lies in a wide stretch of angles with no rows."""
    degrees = np.flatnonzero(np.bincount(np.degrees(rows.angle).astype(int) % 360))
    gaps, empty = np.diff(degrees, append=degrees[0] + 360), np.zeros(360, dtype=bool)
    for before, gap in zip(degrees[gaps > _WIDE_GAP], gaps[gaps > _WIDE_GAP], strict=True):
        empty[np.arange(before + 1, before + gap) % 360] = True
    if empty.any():
        start = degrees[gaps.argmax()] + 1
        warn(
            f"No row has an angle from {start} to {(start + gaps.max() - 1) % 360} degrees. The "
            "sets are extrapolated there, so do not rely on them; eta and the other measures of "
            "the boundary are less sure too.",
            DataWarning,
        )
    return empty
