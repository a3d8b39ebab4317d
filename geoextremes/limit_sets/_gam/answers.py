"""What a fitted GAM limit set gives.

The boundary and the return-level sets are those of Murphy-Barltrop and others (2025). In a
direction v, the one lies at v / g(v), and the other at the radius that is passed with chance p.
"""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoextremes import _geometry as geometry
from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats
from geoextremes._parameters import (
    check_flag,
    check_integer,
    check_number,
)
from geoextremes._tables.sample import Sample
from geoextremes._types import Answer, At, Columns, Points, Table
from geoextremes.limit_sets._base import BETA_RANK, LimitSetModel
from geoextremes.limit_sets._gam.fit import GAMFit
from geoextremes.limit_sets._joint import Quadrant
from geoextremes.limit_sets._polar import Circle
from geoextremes.measures._conditional import fit_conditional


class GAMAnswers(LimitSetModel):
    """The questions that a limit set around the whole plane answers."""

    _fit: GAMFit
    #: The rows in which either response is large, in either direction.
    _extremes: Sample

    def gauge(self, X: Table) -> Floats:
        """Give the gauge function at each row: its radius times the fitted rate, unscaled.

        The rows are read on the Laplace scale, and the limit set is where the gauge is at most 1.
        """

        def gauge(points: Floats, covariates: Floats) -> Floats:
            rows = self._fit.polar(points, covariates)
            length = self._fit.polar.length(*points.T)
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
        where = self._read_at(at)
        phi = _read_angles(angles)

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
        where = self._read_at(at)
        law = self._facing(quadrant)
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
        where = self._read_at(at)
        law = self._facing(quadrant)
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
        where = self._read_at(at)
        slopes = self.alpha(at=at, quadrant=quadrant).reshape(-1, 2)
        turned = self._extremes.responses * geometry.QUADRANT_SIGNS[quadrant]
        pair = convert(turned, "laplace", "exponential")
        basis = self._fit.log_gauge.smooths[0].space
        known = basis.covariate_rows(self._extremes.covariates)
        asked = np.maximum(basis.covariate_rows(where.covariates).dense(), 0)
        exponents = np.full(slopes.shape, np.nan)
        for i, j in np.ndindex(slopes.shape):
            large = is_large(turned[:, j])
            nearness = known @ asked[i] + 1e-9
            if large.sum() >= 3:
                x = pair[large, j]
                y = pair[large, 1 - j]
                exponents[i, j] = fit_conditional(x, y, float(slopes[i, j]), nearness[large]).beta
        return where.arrange(exponents, (2,))

    def _facing(self, quadrant: int) -> Quadrant:
        return Quadrant.of(self._radial, quadrant)


def is_large(laplace: Floats) -> np.ndarray:
    return laplace > convert(BETA_RANK, "uniform", "laplace")


def _read_angles(angles: Any) -> Floats:
    if angles is None or isinstance(angles, Integral):
        count = 360 if angles is None else check_integer("angles, as a count,", angles, 1, 10**6)
        return np.arange(count) * Circle.span / count
    phi = np.atleast_1d(np.asarray(angles, dtype=float))
    if phi.ndim != 1 or not phi.size or not np.isfinite(phi).all():
        raise ValueError("angles must be a count, or a flat list of finite angles in radians.")
    return phi
