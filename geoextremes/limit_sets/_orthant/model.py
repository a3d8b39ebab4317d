"""What the limit sets of any number of responses share, on exponential margins.

The model is that of Wadsworth and Campbell (2024). With R the sum of the responses and W = X / R, R
given W is gamma with rate g(W), above a threshold. The limit set is where g is at most 1.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri_exp

from geoextremes._laws.law import Law, Subset
from geoextremes._numerics.lattice import Lattice, outer_grid
from geoextremes._numerics.scales import convert
from geoextremes._numerics.serial import Clock
from geoextremes._numerics.types import Floats, Ints
from geoextremes._parameters import check_exceedances, check_flag, check_integer, check_number
from geoextremes._record.record import inflation
from geoextremes._tables.sample import Sample
from geoextremes._tables.standard_margins import spread_ties
from geoextremes._types import Answer, At, Points, Table
from geoextremes.limit_sets._base import MIN_EXCEEDANCES, LimitSetModel
from geoextremes.limit_sets._joint import JointLaw
from geoextremes.limit_sets._orthant.angles import Angles
from geoextremes.limit_sets._orthant.reach import least_beyond
from geoextremes.limit_sets._polar import Orthant, PolarRows
from geoextremes.limit_sets._radial import RadialFit

_BOUNDARY_POINTS = 1100
_FINE_STEPS = 400
# A draw strays from its ray by this much in log ratio, which is less than the gap to the next ray.
_STRAY = 0.005


@dataclass(frozen=True)
class OrthantFit(RadialFit):
    """Gamma radii, whose rate is a gauge, along the rays of ``angles``."""

    angles: Angles

    polar = Orthant()

    @property
    @abstractmethod
    def landmarks(self) -> Floats:
        """Directions among which lie the set's farthest points on every axis."""

    @abstractmethod
    def rate(self, points: Floats, covariates: Floats) -> Floats:
        """Return the gauge as it was fitted, row by row."""

    @abstractmethod
    def reach(self, covariates: Floats) -> Floats:
        """Return how far that gauge's set goes along each axis: (rows, responses)."""

    @property
    def rays(self) -> Floats:
        return self.angles.rays

    def near(self, ray: Ints, rng: np.random.Generator) -> Floats:
        moved = self.rays[ray] * np.exp(_STRAY * rng.standard_normal(self.rays[ray].shape))
        return moved / moved.sum(axis=1, keepdims=True)

    def gauge(self, points: Floats, covariates: Floats) -> Floats:
        """Return the gauge of the set that is stretched to touch the unit box.

        If the fitted set reaches c_j on axis j, that is g(c_1 x_1, ..., c_d x_d).
        """
        return self.rate(points * self.reach(covariates), covariates)

    def boundary(self, directions: Floats, covariates: Floats, scaled: bool = True) -> Floats:
        """Return the boundary in some directions, at one row of covariates."""
        points = directions * (self.reach(covariates[None]) if scaled else 1)
        return directions / self.rate(points, np.tile(covariates, (len(points), 1)))[:, None]

    def outline(self, steps: int, covariates: Floats) -> Floats:
        """Return directions all over the scaled set; for a pair, in order from the second axis."""
        own = self.landmarks / self.reach(covariates[None])
        points = np.r_[outer_grid(own.shape[1], steps), own]
        return np.unique((points / points.sum(axis=1, keepdims=True)).round(12), axis=0)

    def unit_boundary(self, covariates: Floats, quadrant: int) -> Floats:
        points = self.boundary(self.outline(_FINE_STEPS, covariates), covariates)
        return (points / points.max(axis=0)).round(9)

    def eta(self, responses: tuple[int, ...], covariates: Floats) -> Floats:
        """Return how far the scaled set reaches in all of some responses at once, for each row.

        That is one over the least gauge among points at which each of them is at least 1 (Nolde and
        Wadsworth, 2022).
        """
        corner = np.isin(np.arange(self.rays.shape[1]), responses)[None]
        found = []
        for row, reach in zip(covariates, self.reach(covariates), strict=True):

            def rate(points: Floats, row: Floats = row) -> Floats:
                return self.rate(points, np.tile(row, (len(points), 1)))

            starts = np.r_[self.rays[::8], self.landmarks + 1e-9]
            found.append(1 / rate(least_beyond(rate, corner * reach, starts)).item())
        return np.minimum(found, 1)


@dataclass(frozen=True)
class OrthantLaw(JointLaw):
    """A radial law whose limits are read from its gauge."""

    fit: OrthantFit

    def limiting_eta(self, covariates: Floats) -> Floats:
        return self.fit.eta(tuple(range(self.n_responses)), covariates)

    def among(self, responses: tuple[int, ...]) -> Law:
        return _Projection(self, responses)


@dataclass(frozen=True)
class _Projection(Subset):
    law: OrthantLaw

    def limiting_eta(self, covariates: Floats) -> Floats:
        return self.law.fit.eta(self.responses, covariates)


@dataclass(frozen=True)
class Start:
    """Rows in polar form, and what every model of them begins with.

    So many of the rows above the threshold, ``dispersion``, tell as much as one independent row.
    """

    rows: PolarRows
    angles: Angles
    cutoff: Floats
    periods: Ints | None
    dispersion: float

    @cached_property
    def above(self) -> np.ndarray:
        """Which rows are above the threshold."""
        return self.rows.radius > self.cutoff


class OrthantLimitSet(LimitSetModel):
    """A truncated gamma model of the sum of the responses, given their shares of it."""

    working_scale = "exponential"

    tau: float
    max_iter: int
    _fit: OrthantFit

    def gauge(self, X: Table) -> Floats:
        """Give the gauge function at each row, read on exponential margins.

        The limit set is where it is at most 1, and touches the unit box on every axis.
        """
        return self._by_row(X, lambda *rows: self._fit.gauge(*rows))

    def threshold(self, X: Table) -> Floats:
        """Give the threshold for the sum of the responses, at each row's angle and covariates."""
        return self._by_row(X, lambda *rows: self._fit.of(self._fit.polar(*rows)).threshold)

    def boundary(
        self,
        at: At = None,
        directions: ArrayLike | None = None,
        *,
        scaled: bool = True,
        as_frame: bool = False,
    ) -> Answer:
        """Give points on the boundary of the limit set, on exponential margins.

        Parameters
        ----------
        at : date, number, or a list of them
            The covariate value, for a fit that varies.
        directions : array of shape (m, n_responses), optional
            None may have a negative entry. By default, about a thousand that cover the set.
        scaled : bool, default=True
            Stretch each axis so that the set touches the unit box.
        as_frame : bool, default=False
            Give a data frame, indexed by ``at`` and the point's number.

        Returns
        -------
        ndarray of shape (m, n_responses)
            Several values of ``at`` add a first axis.
        """
        check_flag("scaled", scaled)

        def boundary(row: Floats) -> Floats:
            return self._fit.boundary(self._read_directions(directions, row), row, scaled)

        return self._boundaries(boundary, at, as_frame)

    def finite_sample_boundary(
        self, m: float, at: At = None, directions: ArrayLike | None = None
    ) -> Points:
        """Give the boundary that a cloud of ``m`` rows roughly fills: log m times the limit.

        ``at`` and ``directions`` are as in :meth:`boundary`. The result is like the fitted ``X``.
        """
        points = np.log(check_number("m", m, 1, np.inf)) * self.boundary(at, directions)
        return self._points(np.maximum(points, 1 / m), self._read_at(at, single=True))

    def return_level_set(
        self, p: ArrayLike, at: At = None, directions: ArrayLike | None = None
    ) -> Points:
        """Give the surface that a row lies beyond with probability ``p``, in every direction.

        ``at`` and ``directions`` are as in :meth:`boundary`. The result is like the fitted ``X``.
        Several surfaces follow each other, as in :meth:`return_curve`.
        """

        def surface(chance: float, row: Floats) -> Floats:
            # An exponential value of 0 is minus infinity in the data's units.
            points = np.maximum(self._read_directions(directions, row[0]), 1e-4)
            rows = self._fit.polar(points, row.repeat(len(points), axis=0))
            points = self._fit.of(rows).quantile(check_number("p", chance))[:, None] * rows.angle
            return self._radial.from_fit(points, rows.covariates)

        return self._curves(surface, p, self._read_at(at))

    def _start(self, sample: Sample, clock: Clock | None) -> Start:
        """Fit the angle and the threshold, as if nothing changed."""
        n = len(sample)
        tau = check_number("tau", self.tau)
        check_integer("max_iter", self.max_iter, 1)
        check_exceedances(n * (1 - tau), MIN_EXCEEDANCES, n, tau)
        laplace = convert(sample.responses, "exponential", "laplace")
        laplace = spread_ties(laplace, sample.covariates, masses=True)
        rows = Orthant()(convert(laplace, "laplace", "exponential"), sample.covariates)
        periods = None
        dispersion = 1.0
        if clock is not None:
            large = rows.radius > np.quantile(rows.radius, tau)
            series = np.c_[large, ndtri_exp(-rows.radius[:, None] * rows.angle)]
            each = inflation(self._schema, series, sample.covariates, clock.column)
            periods = clock(sample.covariates) if each.max() > 1 else None
            dispersion = each[0]
        angles = Angles.fit(rows, periods, tau, self.max_iter)
        start = Start(rows, angles, angles.cutoff(rows.angle), periods, dispersion)
        check_exceedances(start.above.sum(), MIN_EXCEEDANCES, n, tau)
        return start

    def _read_directions(self, directions: ArrayLike | None, covariates: Floats) -> Floats:
        d = self.law_.n_responses
        if directions is None:
            return self._fit.outline(
                min(Lattice.steps_within(d, _BOUNDARY_POINTS), 180), covariates
            )
        points = np.atleast_2d(np.asarray(directions, dtype=float))
        shaped = points.ndim == 2 and points.shape[1] == d and np.isfinite(points).all()
        if not (shaped and len(points) and points.min() >= 0 and points.any(axis=1).all()):
            raise ValueError(
                f"directions must have {d} finite entries to a row, none negative and not all zero."
            )
        return points / points.sum(axis=1, keepdims=True)
