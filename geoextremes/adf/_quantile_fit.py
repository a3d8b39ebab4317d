"""The rate on each ray, from the gaps between high regression quantiles.

In an exponential tail, the quantiles at ranks q1 and q2 are log((1 - q1) / (1 - q2)) / lambda
apart. This is after Murphy-Barltrop and Wadsworth (2022).
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from geoextremes._numerics.design import Design
from geoextremes._numerics.losses import SmoothPinball
from geoextremes._numerics.penalty import Penalty
from geoextremes._numerics.regression import Space, regression
from geoextremes._numerics.solver import Solution, minimise
from geoextremes._numerics.types import Floats
from geoextremes._tables.sample import Sample
from geoextremes.measures._tail import min_projection

_N_RANKS = 30
# An upper quantile is held at least this share of its usual gap above the lower one, so the two
# never cross.
_LEAST_GAP = 0.25
# The rounding of the pinball loss, as a share of the tail's scale.
_KERNEL_WIDTH = 0.1


@dataclass(frozen=True)
class QuantileRates:
    """Coefficients of the gaps, (size, pairs of ranks, rays), scaled to estimate 1 / lambda."""

    space: Space
    gaps: Floats
    floor: Floats

    def __call__(self, covariates: Floats) -> Floats:
        basis = self.space.covariate_rows(covariates).dense()
        pairs = zip(self.gaps.transpose(1, 0, 2), self.floor, strict=True)
        rates = (1 / np.maximum(basis @ gap, floor) for gap, floor in pairs)
        return reduce(np.add, rates) / _N_RANKS


def fit_quantile_rates(
    sample: Sample, space: Space, rays: Floats, tau: float, max_iter: int
) -> tuple[QuantileRates, list[Solution]]:
    """Average over pairs of ranks: for ``tau`` = 0.95, from (0.90, 0.94) to (0.95, 0.99)."""
    lower = np.linspace(2 * tau - 1, tau, _N_RANKS)
    upper = lower + 0.8 * (1 - tau)
    ranks = np.r_[lower, upper]
    solutions = []
    quantiles = np.empty((space.size, len(ranks), len(rays)))
    design = Design(space.covariate_rows(sample.covariates))
    for j, w in enumerate(rays):
        values = min_projection(sample.responses, w)
        if space.terms:
            fits = _regression_quantiles(space, design, sample.covariates, values, ranks, max_iter)
            quantiles[:, :, j] = np.transpose([fit.coefficients for fit in fits])
            solutions += fits
        else:
            quantiles[0, :, j] = np.quantile(values, ranks)
    depths = np.log((1 - lower) / (1 - upper))[:, None]
    gaps = (quantiles[:, _N_RANKS:] - quantiles[:, :_N_RANKS]) / depths
    usual = np.tensordot(design.project(np.ones(len(sample))) / len(sample), gaps, 1)
    floor = _LEAST_GAP * np.maximum(usual, usual.mean(axis=0))
    return QuantileRates(space, gaps, np.maximum(floor, 1e-3)), solutions


def _regression_quantiles(
    space: Space, design: Design, covariates: Floats, values: Floats, ranks: Floats, max_iter: int
) -> list[Solution]:
    """Fit every rank, each from where the last one ended.

    A first regression discards the rows that lie well below them all.
    """
    free = Penalty.none(space.size)

    def fit(design: Design, y: Floats, rank: float, start: Floats, width: float) -> Solution:
        start = start + space.constant(np.quantile(y - design @ start, rank))
        loss = SmoothPinball(y, rank, width, 1.0)
        return minimise(regression(design, loss), free, start, max_iter, tolerance=1e-3)

    base = max(2 * ranks.min() - 1, ranks.min() / 2)
    # Ties can put those two quantiles together, and Newton's method needs a rounded loss.
    scale = max(np.ptp(np.quantile(values, [base, 1 - (1 - base) / np.e])), values.std() / 2, 1e-3)
    start = fit(design, values, base, space.constant(0), _KERNEL_WIDTH * scale).coefficients
    residuals = values - design @ start
    high = residuals >= np.quantile(residuals, base)
    design = Design(space.covariate_rows(covariates[high]))
    values = values[high]
    fits = {}
    for index in np.argsort(ranks):
        rank = 1 - (1 - ranks[index]) / high.mean()
        fits[index] = fit(design, values, rank, start, _KERNEL_WIDTH * scale)
        start = fits[index].coefficients
    return [fits[index] for index in range(len(ranks))]
