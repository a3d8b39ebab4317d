"""The increasing maps between a fit's own margins and the standard ones that the data have.

This is ours. If the fit's own margin is F and the standard one is L, a value x is asked of the fit
at F^-1(L(x)). That keeps the fit's copula, and gives it exact margins.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import block_diag

from geoextremes._numerics.batches import distinct_batches
from geoextremes._numerics.binning import representatives
from geoextremes._numerics.regression import Smooth, Space
from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats, Ints

#: The Laplace values at which a fit's own margins are tabulated; closest together near zero.
GRID = 0.5 * np.sinh(np.linspace(-1, 1, 201) * np.arcsinh(80.0))
#: Those for exponential margins, which are closest together where the rays cross the threshold.
ORTHANT_KNOTS = np.r_[
    GRID[:92:6], GRID[94:108], GRID[108:136:3], np.geomspace(1.5, 10, 70), GRID[174::2]
]
_ROWS_AT_ONCE = 2048
_POOL_SIZE = 12
# Margins are taken to move if a test gives a p-value below this. A false alarm costs little.
_STEADY = 0.1
# Just enough to settle the coefficients that the known points leave undetermined.
_FAINT_SMOOTHING = 1e-4


@dataclass(frozen=True)
class Interpolator:
    """Carries values that are ``known`` at some rows of covariates to any others."""

    space: Space
    known: Floats

    def __call__(self, covariates: Floats) -> Floats:
        """Return the weight of each known row, at each of some others."""
        return _features(self.space, covariates) @ self._with_products

    def smooth(self, values: Floats) -> Smooth:
        """Return the sum of a function of each term that is nearest the known rows' values."""
        return Smooth(
            self.space, self._solve(self.space.covariate_rows(self.known).dense()) @ values
        )

    @cached_property
    def _with_products(self) -> Floats:
        return self._solve(_features(self.space, self.known))

    def _solve(self, rows: Floats) -> Floats:
        """Return the matrix that takes known values to their penalised least-squares fit."""
        stiffness = self.space.penalty.matrices.sum(axis=0)
        stiffness = block_diag(stiffness, np.eye(rows.shape[1] - self.space.size))
        return np.linalg.lstsq(rows.T @ rows + _FAINT_SMOOTHING * stiffness, rows.T)[0]


@dataclass(frozen=True)
class Pool:
    """The rows of covariates at which a fit's margins are tabulated.

    Where the margins are standard at every covariate value, and not just on average, ``steady``
    carries a table from those rows to any other. ``fixed`` says that nothing varies at all.
    """

    covariates: Floats
    steady: Interpolator | None = None
    margins_move: bool = False
    fixed: bool = True

    @classmethod
    def of(cls, space: Space, covariates: Floats, pvalue: float, local: bool = True) -> "Pool":
        """Choose rows for the terms that a fit kept. ``pvalue`` tests for steady margins."""
        space, terms = replace(space, direction=None), space.terms
        moving = bool(terms) and pvalue < _STEADY
        local = local and bool(terms) and not moving
        size = max(_POOL_SIZE * len(terms) ** 2, 2 * local * space.size)
        rows = representatives(covariates, terms, size)
        return cls(rows, Interpolator(space, rows) if local else None, moving, not terms)


@dataclass(frozen=True)
class Calibration:
    """The standard Laplace value that is as rare as each of ``grid`` is under the fit.

    ``rarities`` is (responses, tables, grid). There is one table, or else ``weights`` says how to
    mix them at any covariates.
    """

    grid: Floats
    rarities: Floats
    scale: str
    weights: Callable[[Floats], Floats] | None

    @classmethod
    def of(
        cls,
        knots: Floats,
        split: int,
        sides: Floats,
        scale: str,
        weights: Callable[[Floats], Floats] | None,
    ) -> "Calibration":
        """Take the fit's chance of lying further out than each knot, at typical covariates.

        A spline cuts each step between knots into ``split``.
        """
        sides = sides.mean(axis=1, keepdims=True) if weights is None else sides
        rarities = convert(np.clip(sides, 1e-250, 1 - 1e-12), "uniform", "laplace")
        spline = CubicSpline(knots, np.where(knots > 0, -rarities, rarities), axis=2)
        steps = np.linspace(0, len(knots) - 1, (len(knots) - 1) * split + 1)
        grid = np.interp(steps, np.arange(len(knots)), knots)
        return cls(grid, spline(grid), scale, weights)

    def to_fit(self, points: Floats, covariates: Floats) -> Floats:
        """Take points from standard margins to the fit's."""
        return self._apply(points, covariates, forward=True)

    def from_fit(self, points: Floats, covariates: Floats) -> Floats:
        """Undo :meth:`to_fit`."""
        return self._apply(points, covariates, forward=False)

    def _apply(self, points: Floats, covariates: Floats, forward: bool) -> Floats:
        if not np.isfinite(points).any():
            return points
        laplace = convert(points, self.scale, "laplace").copy()
        used = covariates[:, :0] if self.weights is None else covariates
        for rows, distinct, which in distinct_batches(used, _ROWS_AT_ONCE):
            tables = (
                self.rarities if self.weights is None else self.weights(distinct) @ self.rarities
            )
            for j, table in enumerate(_rising(tables, len(self.grid[self.grid < 0]))):
                grid = np.broadcast_to(self.grid, table.shape)
                source, target = (table, grid) if forward else (grid, table)
                laplace[rows, j] = _interpolate(laplace[rows, j], source, target, which)
        return convert(laplace, "laplace", self.scale)


def _rising(tables: Floats, middle: int) -> Floats:
    """Make tables rise, working outwards, so that an error far out in one tail stays there."""
    below = np.minimum.accumulate(tables[..., middle::-1], axis=-1)[..., :0:-1]
    return np.concatenate([below, np.maximum.accumulate(tables[..., middle:], axis=-1)], axis=-1)


def _features(space: Space, covariates: Floats) -> Floats:
    """Evaluate the terms, and the products of their smoothest modes, pair by pair."""
    modes = [term.modes(covariates, 2) for term in space.terms]
    products = (np.einsum("ni,nj->nij", a, b) for a, b in combinations(modes, 2))
    additive = space.covariate_rows(covariates).dense()
    return np.hstack([additive, *(x.reshape(len(covariates), -1) for x in products)])


def _interpolate(x: Floats, source: Floats, target: Floats, which: Ints) -> Floats:
    """Read each value in its own table, and go on with a slope of 1 past the ends."""
    within = np.clip(x, source[which, 0], source[which, -1])
    if len(source) == 1:
        return np.interp(within, source[0], target[0]) + (x - within)
    left = np.count_nonzero(source[which, 1:-1] < within[:, None], axis=1)
    low = source[which, left]
    high = source[which, left + 1]
    share = (within - low) / np.maximum(high - low, 1e-300)
    return target[which, left] * (1 - share) + target[which, left + 1] * share + (x - within)
