"""The regressions behind a piecewise-linear limit set.

The gauge is linear between nodes, as in Campbell and Wadsworth (2024), so the rate of the gamma
radii is linear in its values there. The regular lattice, the guides and the change with covariates
are ours.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoextremes._numerics.batches import distinct_batches
from geoextremes._numerics.counts import fit_counts
from geoextremes._numerics.design import Design
from geoextremes._numerics.lattice import Lattice
from geoextremes._numerics.losses import GammaRate
from geoextremes._numerics.penalty import Penalty
from geoextremes._numerics.regression import Smooth, Space, fit_quantile, regression, with_prior
from geoextremes._numerics.solver import Solution, minimise
from geoextremes._numerics.splines import LocalRows
from geoextremes._numerics.types import Floats, Ints
from geoextremes.limit_sets._orthant.angles import Angles
from geoextremes.limit_sets._orthant.model import OrthantFit, Start
from geoextremes.limit_sets._polar import PolarRows
from geoextremes.limit_sets._radii import Body, GammaRadii

# The prior spreads of the two guides' multiples, as shares of the gauge.
# ``benchmarks/constants.py`` varies them.
_GUIDE_SPREADS = (0.35, 0.07)
# On the outer faces of the unit cube, no true gauge is below this.
_LEAST_RATE = 1.0
_ROWS_AT_ONCE = 2048


def place_lattice(start: Start, steps: int) -> Lattice:
    """Move even breaks towards the ratios that the farthest rows have."""
    angle = start.rows.angle[start.above]
    even = np.linspace(0, 1, steps + 1)
    ratios = np.sort(angle / angle.max(axis=1, keepdims=True), axis=1)[:, :-1]
    return Lattice(angle.shape[1], (even + np.r_[0, np.quantile(ratios, even[1:-1]), 1]) / 2)


@dataclass(frozen=True)
class Change:
    """What the covariates add to the logs of the angle's density and of the threshold."""

    density: Smooth
    threshold: Smooth

    @classmethod
    def none(cls, lattice: Lattice) -> "Change":
        """Change nothing."""
        return cls(*[Smooth(Space(lattice), np.zeros(lattice.size))] * 2)


def fit_crowding(space: Space, rows: PolarRows, max_iter: int) -> Solution:
    """Fit how the angle's log density varies, from the counts in each cell of the lattice."""
    cells = space.across(rows.angle).cell
    _, sector, counts = np.unique(cells, return_inverse=True, return_counts=True)
    outer = rows.angle / rows.angle.max(axis=1, keepdims=True)
    middles = np.transpose([np.bincount(sector, x) for x in outer.T]) / counts[:, None]
    return fit_counts(space, rows.covariates, sector, middles, counts / len(rows), max_iter)


def fit_change(start: Start, density: Smooth, tau: float, max_iter: int) -> tuple[Change, Solution]:
    """Fit how the threshold varies, with terms that are known to matter.

    The rows crowd where the set is long, and all of them show that. So the threshold takes an
    estimated multiple of the density's change, as well as any of its own.
    """
    rows = start.rows
    space = density.space
    shift = space.change_in(density.coefficients)
    local = space.rows(rows.angle, rows.covariates)
    local = local.beside(LocalRows.column(local @ shift))
    linear = space.and_free(1)
    linear = replace(linear, penalty=replace(linear.penalty, n_optional=0))
    design = Design(local, space.periods(rows.covariates))
    excess = np.log(rows.radius / start.cutoff)
    solution = fit_quantile(linear, design, excess, tau, max_iter)
    own = solution.coefficients[:-1]
    multiple = solution.coefficients[-1]
    return Change(density, Smooth(space, own + multiple * shift)), solution


@dataclass(frozen=True)
class Guides:
    """Two guesses at the gauge on the nodes, which all the rows inform.

    One is a constant over the threshold. The other is that times the angle's log density, which
    sharpens or flattens it.
    """

    change: Change
    inverse: Floats
    log_density: Floats

    @classmethod
    def of(cls, angles: Angles, change: Change, nodes: Floats, seen: PolarRows) -> "Guides":
        """Scale the first, and centre the second, on the rows ``seen`` above the threshold."""
        lengths = nodes.sum(axis=1)
        rows = change.density.space.across(seen.angle)
        inverse = lengths / angles.cutoff(nodes / lengths[:, None])
        log_density = angles.log_density(nodes / lengths[:, None])
        log_density = np.maximum(log_density, np.min(rows @ log_density))
        return cls(
            change, inverse / np.mean(rows @ inverse), log_density - np.mean(rows @ log_density)
        )

    def __call__(self, covariates: Floats) -> Floats:
        """Return (rows, nodes, 2)."""
        first = self.inverse * np.exp(-np.clip(self.change.threshold.profiles(covariates), -5, 5))
        second = first * (self.log_density + self.change.density.profiles(covariates))
        return np.stack([first, second], axis=2)


@dataclass(frozen=True)
class PiecewiseFit(OrthantFit):
    """On the nodes, the gauge is a ``smooth`` plus ``multiples`` of the ``guides``."""

    lattice: Lattice
    guides: Guides
    multiples: Floats
    smooth: Smooth
    body: Body

    @property
    def landmarks(self) -> Floats:
        return self.lattice.nodes

    def rate(self, points: Floats, covariates: Floats) -> Floats:
        rows = self.lattice(np.maximum(points, 1e-300))
        rates = np.empty(len(points))
        for part, distinct, which in distinct_batches(self._used(covariates), _ROWS_AT_ONCE):
            rates[part] = _between_nodes(rows, part, self._on_nodes(distinct), which)
        return rates * points.max(axis=1)

    def reach(self, covariates: Floats) -> Floats:
        found = np.empty((len(covariates), self.lattice.dimension))
        for part, distinct, which in distinct_batches(self._used(covariates), _ROWS_AT_ONCE):
            points = self.lattice.nodes / self._on_nodes(distinct)[:, :, None]
            found[part] = points.max(axis=1)[which]
        return found

    def along(self, angle: Floats, covariates: Floats) -> GammaRadii:
        moved = self.guides.change.threshold(angle, covariates)
        return self._radii(self.angles.cutoff(angle), moved, self.rate(angle, covariates))

    def on_rays(self, covariates: Floats) -> GammaRadii:
        moved = self.guides.change.threshold.profiles(covariates) @ self._hats
        rates = self._on_nodes(covariates) @ self._hats * self._tops
        return self._radii(self._cutoffs, moved, rates)

    def ray_shares(self, covariates: Floats) -> Floats:
        moved = self.guides.change.density.profiles(covariates) @ self._hats
        shares = self.angles.shares * np.exp(moved - moved.max(axis=1, keepdims=True))
        return shares / shares.sum(axis=1, keepdims=True)

    @cached_property
    def _hats(self) -> Floats:
        return np.ascontiguousarray(self.lattice(self.rays).dense().T)

    @cached_property
    def _tops(self) -> Floats:
        return self.rays.max(axis=1)

    @cached_property
    def _cutoffs(self) -> Floats:
        return self.angles.cutoff(self.rays)

    def _used(self, covariates: Floats) -> Floats:
        return covariates if self.smooth.space.terms else covariates[:, :0]

    def _on_nodes(self, covariates: Floats) -> Floats:
        values = self.smooth.profiles(covariates) + self.guides(covariates) @ self.multiples
        return np.maximum(values, _LEAST_RATE)

    def _radii(self, cutoff: Floats, moved: Floats, rate: Floats) -> GammaRadii:
        threshold = cutoff * np.exp(np.clip(moved, -5, 5))
        return GammaRadii(self.body, threshold, rate, self.lattice.dimension)


def fit_gauge(
    space: Space, lattice: Lattice, start: Start, change: Change, tau: float, max_iter: int
) -> tuple[PiecewiseFit, Solution]:
    """Fit the gauge on the nodes, in which the rate of the gamma radii is linear."""
    cutoff = start.cutoff * np.exp(change.threshold(start.rows.angle, start.rows.covariates))
    above = start.rows.radius > cutoff
    rows = start.rows[above]
    guides = Guides.of(start.angles, change, lattice.nodes, rows)
    top = rows.angle.max(axis=1)
    hats = lattice(rows.angle)
    every = np.arange(len(rows))
    columns = np.transpose(
        [_between_nodes(hats, every, x.T, every) for x in guides(rows.covariates).T]
    )
    local = space.rows(rows.angle, rows.covariates).beside(LocalRows.column(columns))
    design = Design(local, None if start.periods is None else start.periods[above])
    # The nodes lie on the unit cube, so radii are measured by the largest response.
    loss = GammaRate(rows.radius * top, cutoff[above] * top, lattice.dimension)
    usual = _usual_rate(loss, columns[:, 0])
    objective = regression(design, loss, usual * columns[:, 0])
    for index, spread in zip((-2, -1), _GUIDE_SPREADS, strict=True):
        objective = with_prior(objective, index, spread * usual)
    solution = minimise(objective, space.penalty.and_free(2), np.zeros(space.size + 2), max_iter)
    smooth, multiples = np.split(solution.coefficients, [-2])
    body = Body.fit(start.rows.radius / cutoff, tau, smooth=True)
    multiples = multiples + np.array([usual, 0])
    return PiecewiseFit(
        start.angles, lattice, guides, multiples, Smooth(space, smooth), body
    ), solution


def _usual_rate(loss: GammaRate, guide: Floats) -> float:
    """Return the best multiple of one guide alone."""
    start = np.array([1 / np.mean((loss.radius - loss.threshold) * guide)])
    objective = regression(Design(LocalRows.column(guide)), loss)
    return float(minimise(objective, Penalty.none(1), start, 50, tolerance=1e-3).coefficients[0])


def _between_nodes(hats: LocalRows, rows: Ints, table: Floats, which: Ints) -> Floats:
    """Interpolate, for some rows, each in its own row of a table of values on the nodes."""
    return np.vecdot(hats.values[rows], table[which[:, None], hats.columns[hats.cell[rows]]])
