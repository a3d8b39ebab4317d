"""How the rows' shares in some sectors of direction vary with the covariates."""

import numpy as np

from geoextremes._numerics.binning import BinParts, Bins, bin_covariates
from geoextremes._numerics.design import Design
from geoextremes._numerics.losses import Poisson
from geoextremes._numerics.regression import NEAR_ENOUGH, Space, regression, with_scores
from geoextremes._numerics.solver import Solution, minimise
from geoextremes._numerics.types import Floats, Ints


def fit_counts(
    space: Space,
    covariates: Floats,
    sector: Ints,
    middles: Floats,
    shares: Floats,
    max_iter: int,
    like: Solution | None = None,
) -> Solution:
    """Fit the log of each sector's chance over its given share, by Poisson regression.

    ``middles`` are the directions that stand for the sectors. A fit that is ``like`` another keeps
    its smoothing.

    This is Lindsey's method (Efron and Tibshirani, 1996). With a free intercept for each bin, it
    would be the multinomial fit. The intercept is smoothed here, so callers normalise the chances.
    """
    bins = bin_covariates(covariates, space.terms, 2 if len(space.terms) == 1 else 1)
    size = len(shares)

    def counts(groups: Bins | BinParts) -> Floats:
        cells = np.bincount(groups.index * size + sector, minlength=len(groups) * size)
        return cells.reshape(-1, size).astype(float)

    directions = middles[np.tile(np.arange(size), len(bins))]
    design = Design(space.rows(directions, bins.centres.repeat(size, axis=0)))
    exposure = np.outer(bins.counts, shares).ravel()
    objective = regression(design, Poisson(counts(bins).ravel(), exposure))
    if like is not None:
        start = like.coefficients
        return minimise(
            objective, space.penalty, start, max_iter, like.smoothing, NEAR_ENOUGH, like=like
        )
    if space.clock is not None:
        parts = bins.by_period(space.clock(covariates))
        along = space.covariate_rows(bins.centres).dense()
        across = space.across(middles).dense()
        seen = counts(parts) @ across

        def scores(coefficients: Floats) -> Floats:
            each = np.exp(design @ coefficients).reshape(-1, size) * shares @ across
            return parts.scores(along, parts.counts[:, None] * each[parts.bin] - seen)

        objective = with_scores(objective, scores)
    return minimise(objective, space.penalty, space.constant(0), max_iter)
