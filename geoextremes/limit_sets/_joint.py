"""The joint distribution that a radial model implies, by integration over the angle.

A ray crosses a rectangle between two radii. So its chance is the sum over rays of the ray's share,
times the fall in the radial survival between them. Wadsworth and Campbell (2024) find such chances
by simulation. The sum, and the calibration to exact margins, are ours.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from geoextremes import _geometry as geometry
from geoextremes._laws.law import SAMPLES, Law, warn_if_unresolved
from geoextremes._laws.wrappers import Facing
from geoextremes._numerics.batches import distinct_batches, in_batches
from geoextremes._numerics.losses import tail_score
from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Bools, Floats
from geoextremes._parameters import check_integer
from geoextremes.limit_sets._calibration import GRID, ORTHANT_KNOTS, Calibration, Pool
from geoextremes.limit_sets._masses import PointMasses
from geoextremes.limit_sets._radial import PlanarFit, RadialFit
from geoextremes.limit_sets._radii import Radii

# Pairs of a row and a ray are worked through in blocks of this many, which stay in the cache.
_PAIRS_AT_ONCE = 32_768
# No radius reaches this, and it stands for infinity.
_FAR = 1e9
# A weighted sample reaches to radii whose chance is exp(-_DEEPEST), or 2e-9.
_DEEPEST = 20


@dataclass(frozen=True)
class JointLaw(Law):
    """A radial fit as a distribution of the responses.

    The fit's margins, pooled over the covariate values in ``pool``, are not exactly the standard
    ones that the data are known to have. Each coordinate is therefore passed through the increasing
    map that makes them so, and errors that the margins share with the joint tail cancel. Data with
    a point mass have no such known margins, and are left as they are.
    """

    fit: RadialFit
    masses: PointMasses
    pool: Pool

    answers = SAMPLES

    def __post_init__(self) -> None:
        vars(self).update(
            scale=self.fit.polar.scale,
            n_responses=self._directions.shape[1],
            margins_move=self.pool.margins_move,
        )

    def survival(self, points: Floats, covariates: Floats) -> Floats:
        return self.rectangle(points, np.full(points.shape, np.inf), covariates)

    def survival_grid(self, first: Floats, second: Floats, covariates: Floats) -> Floats:
        """Work out each ray's chance of passing each value once, and combine those by quadrant."""
        row = covariates[None]
        values = np.c_[first, second]
        fitted = self.to_fit(values, row.repeat(len(values), axis=0))
        directions = self._directions
        shares = self.fit.ray_shares(row)[0]
        radii = self.fit.on_rays(row)
        table = np.zeros((len(values), len(values)))
        for signs in np.unique(np.sign(directions), axis=0):
            rays = np.flatnonzero((directions * signs > 0).all(axis=1))
            rays = rays[np.argsort(np.abs(directions[rays, 1] / directions[rays, 0]))]
            outward = np.clip(fitted * signs, 0, _FAR)
            reach = np.abs(directions[rays])
            table += _in_quadrant(radii[0, rays], shares[rays], reach, outward, signs > 0)
        if not self.masses.share:
            return table
        apart = self.masses.survival_grid(first, second, covariates)
        return self.masses.share * apart + (1 - self.masses.share) * table

    def to_fit(self, points: Floats, covariates: Floats) -> Floats:
        """Take points from the data's standard margins to the radial fit's own."""
        return points if self.masses.share else self._calibration.to_fit(points, covariates)

    def from_fit(self, points: Floats, covariates: Floats) -> Floats:
        """Undo :meth:`to_fit`."""
        return points if self.masses.share else self._calibration.from_fit(points, covariates)

    def score(self, points: Floats, covariates: Floats) -> Floats:
        """Give minus the pinball loss of the log radius at fixed high levels.

        A norm only adds a function of the angle to the log radius, so neither it nor ``tau`` moves
        that target.
        """
        rows = self.fit.polar(points, covariates)
        scores = tail_score(rows.radius, self.fit.of(rows).quantile)
        return np.where(self.masses.hold(points), 0, scores)

    def limiting_eta(self, covariates: Floats) -> Floats:
        return Quadrant.of(self, 1).limiting_eta(covariates)

    def rectangle(self, lower: Floats, upper: Floats, covariates: Floats) -> Floats:
        low, high = (self.to_fit(corner, covariates) for corner in (lower, upper))
        # The same question is often asked for many rows.
        asked = np.c_[low, high, covariates[:, :0] if self.pool.fixed else covariates]
        _, first, which = np.unique(asked, axis=0, return_index=True, return_inverse=True)
        chance, hits = self._integrate(low[first], high[first], covariates[first])[:, which]
        share = self.masses.share
        if not share:
            warn_if_unresolved(hits, lower, upper, self.scale)
            return chance
        return share * self.masses.rectangle(lower, upper, covariates) + (1 - share) * chance

    def sample(self, rng: np.random.Generator, covariates: Floats) -> Floats:
        """Draw one point for each row of covariates."""
        angles = self._angles(rng, covariates)
        return self._points(rng, angles, rng.random(len(covariates)), covariates)

    def weighted_sample(
        self, rng: np.random.Generator, covariates: Floats
    ) -> tuple[Floats, Floats]:
        """Draw minus the log chance of each radius as a multiple of a uniform's square."""
        angles = self._angles(rng, covariates)
        uniform = rng.random(len(covariates))
        chances = np.exp(-_DEEPEST * uniform**2)
        # The weight is the exponential density of that depth, over the one that it was drawn from.
        return self._points(rng, angles, chances, covariates), 2 * _DEEPEST * uniform * chances

    def _angles(self, rng: np.random.Generator, covariates: Floats) -> Floats:
        n = len(covariates)
        count = len(self._directions)
        choice = rng.random(n)
        ray = np.empty(n, dtype=np.intp)
        for rows, distinct, which in distinct_batches(covariates, 64 * _PAIRS_AT_ONCE // count):
            shares = self.fit.ray_shares(distinct)
            # Each covariate value's distribution function sits one above the last one's.
            steps = (np.cumsum(shares, axis=1) + np.arange(len(distinct))[:, None]).ravel()
            ray[rows] = np.searchsorted(steps, which + choice[rows]) - which * count
        return self.fit.near(np.clip(ray, 0, count - 1), rng)

    def _points(
        self, rng: np.random.Generator, angles: Floats, chances: Floats, covariates: Floats
    ) -> Floats:
        """Return the points at some angles whose radii are passed with some chances."""
        radius = self.fit.along(angles, covariates).quantile(1 - chances)
        points = radius[:, None] * self.fit.polar.direction(angles)
        if not self.masses.share:
            return self.from_fit(points, covariates)
        apart = rng.random(len(points)) < self.masses.share
        points[apart] = self.masses.sample(rng, covariates[apart])
        return points

    def _integrate(self, lower: Floats, upper: Floats, covariates: Floats) -> Floats:
        """Sum, over rays, the chance that the radius lies where the ray crosses the rectangle.

        The second row of the result counts the rays that do.
        """
        inverse = 1 / self._directions.T
        found = np.empty((2, len(lower)))
        size = max(_PAIRS_AT_ONCE // inverse.shape[1], 1)
        if self.pool.fixed:
            covariates = self.pool.covariates.repeat(len(lower), axis=0)
        for rows, distinct, which in distinct_batches(covariates, 8 * size):
            radii, shares = self.fit.on_rays(distinct), self.fit.ray_shares(distinct)
            for part in in_batches(np.arange(len(rows)), size):
                low, high = lower[rows[part]], upper[rows[part]]
                ahead = high.max(axis=0)[:, None] > 0
                behind = low.min(axis=0)[:, None] < 0
                rays = np.flatnonzero(np.where(inverse > 0, ahead, behind).all(axis=0))
                own = which[part] if len(distinct) > 1 else which[:1]
                cells = (own,) if len(rays) == inverse.shape[1] else np.ix_(own, rays)
                enter, leave = _crossing(low, high, inverse[:, rays])
                along = radii[cells]
                hit = enter < leave
                chance = along.survival(enter)
                if (hit & (leave < _FAR)).any():
                    chance -= along.survival(leave)
                found[:, rows[part]] = np.vecdot(chance * hit, shares[cells]), hit.sum(axis=1)
        return found

    @cached_property
    def _directions(self) -> Floats:
        return self.fit.polar.direction(self.fit.rays)

    @cached_property
    def _calibration(self) -> Calibration:
        directions = self._directions
        polar = self.fit.polar
        knots, split = (GRID, 1) if isinstance(self.fit, PlanarFit) else (ORTHANT_KNOTS, 4)
        sides = np.empty((self.n_responses, len(self.pool.covariates), len(knots)))
        values = convert(knots, "laplace", polar.scale)
        for i, covariates in enumerate(self.pool.covariates[:, None]):
            radii = self.fit.on_rays(covariates)
            shares = self.fit.ray_shares(covariates)[0]
            for j, sign in np.ndindex(self.n_responses, 2):
                ray = np.flatnonzero((directions[:, j] > 0) == sign)
                along = radii[0, ray]
                inverse = 1 / directions[ray, j]
                chosen = np.flatnonzero((values > 0) == sign)
                for points in in_batches(chosen, max(_PAIRS_AT_ONCE // max(len(ray), 1), 1)):
                    beyond = along.survival(np.minimum(np.outer(values[points], inverse), _FAR))
                    # Each value's smaller side is summed, so that neither tail is lost to rounding.
                    inward = (knots[points] > 0) != sign
                    beyond[inward] = 1 - beyond[inward]
                    sides[j, i, points] = beyond @ shares[ray]
        return Calibration.of(knots, split, sides, polar.scale, self.pool.steady)


@dataclass(frozen=True)
class Quadrant(Facing):
    """A limit set's law, with one quadrant playing the part of the first."""

    law: JointLaw
    number: int

    @classmethod
    def of(cls, law: JointLaw, number: int) -> "Quadrant":
        """Turn a law. Only one on Laplace margins has other quadrants than the first."""
        number = check_integer("quadrant", number, 1, 4)
        return cls(law, geometry.QUADRANT_SIGNS[number], number)

    def measure(self, of_boundary: Callable[[Floats], ArrayLike], covariates: Floats) -> Floats:
        """Read something from the boundary at each row of covariates."""
        boundaries = (self.law.fit.unit_boundary(row, self.number) for row in covariates)
        return np.array([of_boundary(points) for points in boundaries])

    def limiting_eta(self, covariates: Floats) -> Floats:
        return self.measure(geometry.coefficient_of_tail_dependence, covariates)


def _in_quadrant(
    radii: Radii, shares: Floats, reach: Floats, outward: Floats, rising: Bools
) -> Floats:
    """Return one quadrant's part of the survival at every pair of values.

    Its rays are ``reach``, from the first axis to the second, and the values lie ``outward`` along
    those axes. Rays below a corner meet its second bound last, and the others its first.
    """
    a, b = np.ones((2, len(outward), len(shares)))
    for passing, x, v in zip((a, b), outward.T, reach.T, strict=True):
        passing[x > 0] = radii.survival(x[x > 0, None] / v)
    above = np.pad(np.cumsum((a * shares)[:, ::-1], axis=1)[:, ::-1], [(0, 0), (0, 1)])
    below = np.pad(np.cumsum(b * shares, axis=1), [(0, 0), (1, 0)])
    slopes = outward[:, 1] / np.maximum(outward[:, :1], 1e-290)
    corner = np.searchsorted(reach[:, 1] / reach[:, 0], slopes)
    steps = np.arange(len(outward))
    both = above[steps[:, None], corner] + below[steps, corner]
    first = above[:, :1]
    second = below[:, -1]
    if rising.any():
        return both if rising.all() else (first if rising[0] else second) - both
    return (shares.sum() - first) - (second - both)


def _crossing(lower: Floats, upper: Floats, inverse: Floats) -> tuple[Floats, Floats]:
    """Return the radii at which each ray enters and leaves each rectangle: (rectangles, rays)."""
    enter = np.zeros((len(lower), inverse.shape[1]))
    leave = np.full_like(enter, _FAR)
    for low, high, scale in zip(lower.T, upper.T, inverse, strict=True):
        if (scale > 0).all():
            if low.max() > 0:
                np.maximum(enter, np.outer(low, scale), out=enter)
            if high.min() < np.inf:
                np.minimum(leave, np.outer(high, scale), out=leave)
        else:
            first, second = np.outer(low, scale), np.outer(high, scale)
            np.maximum(enter, np.minimum(first, second), out=enter)
            np.minimum(leave, np.maximum(first, second), out=leave)
    return np.minimum(enter, _FAR, out=enter), np.maximum(leave, 0, out=leave)
