"""What the GAM limit set gives, whether from one fit or from the mean of several."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoextremes import _geometry as geometry
from geoextremes._alerts import warn
from geoextremes._numerics.regression import Smooth, Space, Term
from geoextremes._numerics.scales import convert
from geoextremes._numerics.solver import Solution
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
from geoextremes._tables.summary import Estimate, Estimates
from geoextremes._types import Answer, At, Columns, Points, Table
from geoextremes.base._estimator import SplineEstimator
from geoextremes.exceptions import DataWarning, ModelWarning
from geoextremes.limit_sets._base import BETA_RANK, MIN_EXCEEDANCES, LimitSetModel
from geoextremes.limit_sets._calibration import Pool
from geoextremes.limit_sets._corners import find_corners
from geoextremes.limit_sets._gam_fit import GAMFit, Surface, Tail, as_if_held_out, pull_to_box
from geoextremes.limit_sets._joint import JointLaw, PointMasses, Quadrant, set_apart
from geoextremes.limit_sets._polar import NORMS, Circle, PolarRows
from geoextremes.limit_sets._radii import Body
from geoextremes.measures._conditional import fit_conditional

_ANGLES = np.arange(256) * Circle.span / 256
_WIDE_GAP = 30
# A correlation with the next row of this much about doubles the variance of a mean.
_CORRELATED = 0.25


@dataclass(frozen=True)
class Settings:
    """The parameters that a search may vary."""

    tau: float
    kappa_t: int | None
    kappa_phi: int
    norm: str
    cyclic: Cyclic


@dataclass(frozen=True)
class Candidate:
    """The regressions at one choice of settings."""

    settings: Settings
    space: Space
    density: Solution
    tail: Tail

    @property
    def term_edf(self) -> Floats:
        """Each term's degrees of freedom, in all three."""
        return self.density.term_edf + self.tail.threshold.term_edf + self.tail.gauge.term_edf


class GAMModel(LimitSetModel, SplineEstimator):
    """Gamma radii around the whole plane, whose threshold and rate are splines."""

    anchored: bool
    max_iter: int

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
        self,
        at: At = None,
        angles: ArrayLike | None = None,
        *,
        scaled: bool = True,
        as_frame: bool = False,
    ) -> Answer:
        """Give points on the boundary of the limit set.

        Parameters
        ----------
        at : date, number, or a list of them
            The covariate value, for a fit that varies.
        angles : int or array, optional
            Angles in radians, or how many to space evenly from 0; by default, 360.
        scaled : bool, default=True
            Stretch each half axis so that the set touches all four sides of the unit box.
        as_frame : bool, default=False
            Give a data frame, indexed by ``at`` and the angle.

        Returns
        -------
        ndarray of shape (n_angles, 2)
            Several values of ``at`` add a first axis.
        """
        phi = _read_angles(angles)
        check_flag("scaled", scaled)

        def boundary(row: Floats) -> Floats:
            if not scaled:
                return self._fit.boundary(phi, row[None])[0]
            # The default angles set the scale, so it is the same whichever others are asked for.
            points = self._fit.bridged_boundary(np.r_[phi, _read_angles(None)], row)
            return geometry.touch_box(points[: len(phi)], points[len(phi) :])

        return self._boundaries(boundary, at, as_frame, pd.Index(phi, name="angle"))

    def finite_sample_boundary(
        self, m: float, at: At = None, angles: ArrayLike | None = None
    ) -> Points:
        """Give the boundary that a cloud of ``m`` rows roughly fills: log(m / 2) times the limit.

        ``at`` and ``angles`` are as in :meth:`boundary`. The result is like the fitted ``X``.
        """
        size = np.log(check_number("m", m, 2, np.inf) / 2)
        return self._points(size * self.boundary(at, angles), self._read_at(at, single=True))

    def return_level_set(
        self, p: ArrayLike, at: At = None, angles: ArrayLike | None = None
    ) -> Points:
        """Give the closed curve that a row falls outside with probability ``p`` at every angle.

        Parameters
        ----------
        p : float or list
            The exceedance probability of one row.
        at : date, number, or a list of them
            The covariate value, for a fit that varies.
        angles : int or array, optional
            Angles in radians, or how many to space evenly from 0; by default, 360.

        Returns
        -------
        array or data frame of shape (n_angles, n_features)
            Like the fitted ``X``. It describes the rows that are on no point mass. Several sets
            follow each other, as in :meth:`return_curve`.
        """
        where, phi = self._read_at(at), _read_angles(angles)

        def curve(chance: float, row: Floats) -> Floats:
            radius = self._fit.across(phi, row).quantile(check_number("p", chance))[0]
            points = radius[:, None] * self._fit.polar.direction(phi)
            return self._radial.from_fit(points, row.repeat(len(phi), axis=0))

        return self._curves(curve, p, where)

    def chi(
        self,
        level: ArrayLike | None = None,
        *,
        at: At = None,
        quadrant: int = 1,
        responses: Columns = None,
        as_frame: bool = False,
    ) -> Answer:
        """Give the chance that one variable passes its ``level`` quantile, given the other does.

        ``quadrant`` counts anticlockwise from 1, both high, through 3, both low. The result is
        shaped as ``at`` followed by ``level``; with no level, it is the limit.
        """
        where, law = self._read_at(at), self._facing(quadrant)
        return self._measure("chi", level, where, law, responses, as_frame)

    def eta(
        self,
        level: ArrayLike | None = None,
        *,
        at: At = None,
        quadrant: int = 1,
        responses: Columns = None,
        as_frame: bool = False,
    ) -> Answer:
        """Give the coefficient of tail dependence at a quantile ``level``, or by default its limit.

        ``quadrant`` is as in :meth:`chi`.
        """
        where, law = self._read_at(at), self._facing(quadrant)
        return self._measure("eta", level, where, law, responses, as_frame)

    def adf(
        self, w: ArrayLike, at: At = None, *, quadrant: int = 1, as_frame: bool = False
    ) -> Answer:
        """Give the angular dependence function at rays ``w``; ``quadrant`` is as in :meth:`chi`."""
        return self._adf(w, at, quadrant, as_frame)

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
        pair, basis = (
            convert(turned, "laplace", "exponential"),
            self._fit.log_gauge.smooths[0].space,
        )
        known = basis.covariate_rows(self._extremes.covariates)
        asked = np.maximum(basis.covariate_rows(where.covariates).dense(), 0)
        exponents = np.full(slopes.shape, np.nan)
        for i, j in np.ndindex(slopes.shape):
            large, nearness = _is_large(turned[:, j]), known @ asked[i] + 1e-9
            if large.sum() >= 3:
                x, y = pair[large, j], pair[large, 1 - j]
                exponents[i, j] = fit_conditional(x, y, float(slopes[i, j]), nearness[large]).beta
        return where.arrange(exponents, (2,))

    def _estimates(self) -> Estimates:
        return {"shape": Estimate(self.shape_)} if self.anchored else {}

    def _prepare(
        self, sample: Sample, each: Sequence[Settings]
    ) -> tuple[Sample, PointMasses, Sample]:
        """Check the settings. Return the rows, their point masses, and those on no point mass."""
        check_flag("anchored", self.anchored)
        check_integer("max_iter", self.max_iter, 1)
        for settings in each:
            check_number("tau", settings.tau)
            check_integer("kappa_phi", settings.kappa_phi, 4, 129)
            check_choice("norm", settings.norm, NORMS)
        if self.anchored:
            sample = Sample(spread_ties(sample.responses, sample.covariates), sample.covariates)
        masses, continuous = set_apart(sample)
        tau, n = min(settings.tau for settings in each), len(continuous)
        check_exceedances(n * (1 - tau), MIN_EXCEEDANCES, n, tau)
        return sample, masses, continuous

    def _corners(self, sample: Sample, space: Space) -> tuple[float, ...]:
        """Look over the rows, with the terms of a space, and say where the set may have corners."""
        self._check_rows(sample, space)
        return (
            find_corners(sample.responses, sample.covariates, space.terms) if self.anchored else ()
        )

    def _terms_of(self, sample: Sample, settings: Settings) -> Space:
        return covariate_space(
            self._schema, sample, settings.kappa_t, self.extrapolation, settings.cyclic
        )

    def _around(self, space: Space, settings: Settings, corners: tuple[float, ...]) -> Space:
        """Give a space of covariates its basis in the angle."""
        if not self.anchored:
            space = replace(space, optional=False, clock=None)
        return replace(space, direction=cyclic_basis(int(settings.kappa_phi), Circle.span, corners))

    def _adopt(
        self,
        fits: Sequence[Candidate],
        weights: Floats,
        sample: Sample,
        masses: PointMasses,
        rows: PolarRows,
        norm: str,
    ) -> JointLaw:
        """Make the law of a weighted mean of fits. The ``rows`` and the result are in ``norm``."""
        log_u, log_g, log_f = _average(fits, weights, norm)
        cutoff = (
            fits[0].tail.cutoff
            if len(fits) == 1 and not log_u.norms
            else np.exp(log_u(rows.angle, rows.covariates))
        )
        above = rows.radius > cutoff
        tau = fits[0].settings.tau if len(fits) == 1 else 1 - above.mean()
        body = Body.fit(rows.radius / cutoff, tau)
        fit = GAMFit(Circle(norm), log_u, log_g, log_f, body, _find_empty_degrees(rows))
        space, term_edf = mean_terms(fits, weights)
        pool = Pool.of(
            space.keeping(term_edf > 0), sample.covariates, self._steady_margins, self.anchored
        )
        edfs = weights @ [(x.tail.threshold.edf, x.tail.gauge.edf) for x in fits]
        if self.anchored and not masses.share:
            radius = as_if_held_out(rows.radius[above], cutoff[above], tau * edfs[0])
            fit = pull_to_box(fit, replace(rows[above], radius=radius), pool)

        self._fit, self._terms = fit, self._terms.with_edf(term_edf)
        self._extremes = sample[_is_large(np.maximum(*np.abs(sample.responses.T)))]
        self.threshold_edf_, self.gauge_edf_ = map(float, edfs)
        self.edf_, self.shape_ = float(edfs.sum()), fit.shape
        runs = [run for x in fits for run in (x.density, x.tail.threshold, x.tail.gauge)]
        self._record_convergence(runs, self.max_iter)
        return JointLaw(fit, masses, pool)

    def _check_rows(self, sample: Sample, space: Space) -> None:
        screen = self._screen(sample, space)
        warn_of_season(self._schema, space, screen, type(self).__name__)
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


def mean_terms(fits: Sequence[Candidate], weights: Floats) -> tuple[Space, Floats]:
    """Return the fullest of some fits' spaces, and the mean freedom of each of its terms."""
    space = max((fit.space for fit in fits), key=lambda space: (len(space.terms), space.size))
    own = [dict(zip(map(term_key, fit.space.terms), fit.term_edf, strict=True)) for fit in fits]
    return space, weights @ np.reshape(
        [[x.get(term_key(t), 0) for t in space.terms] for x in own], (len(fits), -1)
    )


def term_key(term: Term) -> tuple[int, str]:
    """Name a term whatever its size."""
    return term.column, term.basis.beyond


def log_lengths(space: Space, norm: str, over: str = "l2") -> Floats:
    """Return the coefficients of the spline nearest the log of one norm over another."""
    logs = Circle(norm).log_length(_ANGLES) - Circle(over).log_length(_ANGLES)
    return space.of_direction(_ANGLES, logs)


def _average(
    fits: Sequence[Candidate], weights: Floats, norm: str
) -> tuple[Surface, Surface, Surface]:
    """Average the logs of the threshold, the gauge and the density, with radii in one norm."""
    spaces = {id(fit.space): fit.space for fit in fits}
    sums = {key: np.zeros((3, space.size)) for key, space in spaces.items()}
    norms = dict.fromkeys(NORMS, 0.0) | {norm: -1.0}
    for fit, weight in zip(fits, weights, strict=True):
        own = fit.tail.threshold.coefficients, fit.tail.log_gauge, fit.density.coefficients
        sums[id(fit.space)] += weight * np.array(own)
        if fit.settings.norm == "linf" and len(fits) > 1:
            # This norm would put a corner on every diagonal. The spline has only those called for.
            lengths = log_lengths(fit.space, "linf")
            sums[id(fit.space)] += weight * np.outer([-1, 1, 0], lengths)
        else:
            norms[fit.settings.norm] += weight

    def surface(k: int, sign: int) -> Surface:
        smooths = tuple(Smooth(space, sums[key][k]) for key, space in spaces.items())
        return Surface(
            smooths, 0, tuple((key, sign * x) for key, x in norms.items() if abs(sign * x) > 1e-12)
        )

    return surface(0, -1), surface(1, 1), surface(2, 0)


def _is_large(laplace: Floats) -> np.ndarray:
    return laplace > convert(BETA_RANK, "uniform", "laplace")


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
