"""One distribution from all the conditionings.

Given Y_i = y, the others are alpha y + y^beta Z (Heffernan and Tawn, 2004). They split an event by
which response is the largest, as is done here. Smoothing the residuals is ours.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from geoextremes._laws.products import Cloud, CloudLaw
from geoextremes._numerics.scales import convert
from geoextremes._numerics.sequences import normal_points, sobol
from geoextremes._numerics.types import Floats
from geoextremes.conditional._plausible import Plausible

# The points that stand for each conditioning, at most; their cells in all; and the body's points.
_POINTS_EACH = 16_384
_CELLS_IN_ALL = 2**24
_BODY_POINTS = 16_384
# They reach this far above the threshold, where chances are below 1e-12.
_DEPTH = 26.0
# That of the geometric mean of the exceedances, at the usual thresholds.
_USUAL_EXCESS = 0.85
# The share of a normal score's spread that is drawn afresh. ``benchmarks/constants.py`` varies it.
_RESIDUAL_BLUR = 0.7
_BODY_BLUR = 0.2
_SCORED_ABOVE = float(convert(0.95, "uniform", "laplace"))
_SCORED_RANKS = np.array([0.1, 0.5, 0.9, 0.975])


@dataclass(frozen=True)
class ConditionalLaw(CloudLaw):
    """Where a response is above the ``threshold`` and is the largest, its own model holds.

    Elsewhere the fitted ``rows`` stand for themselves. ``residuals`` are about each fit's mean.
    """

    fits: tuple[Plausible, ...]
    residuals: tuple[Floats, ...]
    rows: Floats
    threshold: float

    def __post_init__(self) -> None:
        vars(self).update(n_responses=len(self.fits))

    @cached_property
    def cloud(self) -> Cloud:
        """The whole distribution, as weighted points."""
        count = min(_POINTS_EACH, _CELLS_IN_ALL // self.n_responses**2)
        tails = [self._tail(given, count) for given in range(self.n_responses)]
        body = _resample(self.rows, _BODY_POINTS, _BODY_BLUR, 1.0)[0]
        body = body[body.max(axis=1) <= self.threshold]
        seen = np.mean(self.rows.max(axis=1) <= self.threshold)
        scale = (1 - seen) / sum(weights.sum() for _, weights in tails)
        cells = np.hstack([Cloud.cells_of(body), *(cells for cells, _ in tails)])
        weights = [np.full(len(body), seen / max(len(body), 1)), *(scale * w for _, w in tails)]
        return Cloud.of(cells, np.concatenate(weights))

    def score(self, points: Floats, covariates: Floats) -> Floats:
        """Give minus the pinball loss of the others' quantiles, where one passes a fixed rank."""
        loss = np.zeros(len(points))
        ranks = _SCORED_RANKS[:, None, None]
        for y, fit, z in zip(points.T, self.fits, self.residuals, strict=True):
            large = y > _SCORED_ABOVE
            expected = fit.mean.rows(y[large], np.quantile(z, _SCORED_RANKS, axis=0)[:, None])
            # Quantiles survive any rising map, and this one keeps a wild row from deciding.
            error = np.arcsinh(points[large]) - np.arcsinh(expected)
            loss[large] += np.mean(error * (ranks - (error < 0)), axis=(0, 2))
        return -loss / (self.n_responses - 1)

    def _tail(self, given: int, count: int) -> tuple[np.ndarray, Floats]:
        """Return the cells and the weights of points in which one response is the largest.

        The excess of y is standard exponential. It is drawn as D s^2, for a uniform s, so its
        weight is proportional to s exp(-D s^2).
        """
        share, rank = sobol(count, self.n_responses + 2)[:, :2].T
        y = self.threshold + _DEPTH * share**2
        # Wider draws reach the rare corners of the residuals, where there are few enough of those.
        others = np.delete(self.residuals[given], given, axis=1)
        z, weights = _resample(others, count, _RESIDUAL_BLUR, 1 + 1 / others.shape[1])
        # Each point starts among the data, and goes out by its own alpha and beta.
        usual = self.threshold + _USUAL_EXCESS
        fit = self.fits[given]
        start = fit.mean.rows(np.array([usual]), np.insert(z, given, 0, axis=1))
        own = fit.draw(rank)
        growth = np.exp(own.beta * np.log(y / usual)[:, None])
        points = own.alpha * y[:, None] + growth * (start - own.alpha * usual)
        kept = points.max(axis=1) <= points[:, given]
        return Cloud.cells_of(points[kept]), (weights * share * np.exp(-_DEPTH * share**2))[kept]


def _resample(rows: Floats, count: int, blur: float, width: float) -> tuple[Floats, Floats]:
    """Draw from a smoothed version of some rows, which has their margins and their correlations.

    Each draw is a row's normal scores, shrunk, plus noise. That noise is ``width`` times too wide,
    and the weights that are also returned make up for it.
    """
    m, d = rows.shape
    scores = ndtri(rankdata(rows, axis=0) / (m + 1))
    scores = scores[np.lexsort([*scores.T, scores.min(axis=1)])]
    scores /= np.maximum(scores.std(axis=0), 1e-9)
    values, vectors = np.linalg.eigh(scores.T @ scores / m)
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    # The first two dimensions of these points are left for the caller.
    points = normal_points(count, d + 3)
    picks = (m * ndtr(points[:, 2])).astype(int)
    noise = points[:, 3:]
    drawn = np.sqrt(1 - blur**2) * scores[picks] + blur * width * noise @ root
    reach = -ndtri(1.5 / m)
    knots = np.linspace(-reach, reach, 2 * int(2 * reach) + 3)
    for column, quantiles in zip(drawn.T, np.quantile(rows, ndtr(knots), axis=0).T, strict=True):
        # Past the outermost rows, each tail goes on as its last stretch does.
        slopes = (quantiles[[2, -1]] - quantiles[[0, -3]]) / (knots[2] - knots[0])
        below = slopes[0] * np.minimum(column + reach, 0)
        above = slopes[1] * np.maximum(column - reach, 0)
        column[:] = np.interp(column, knots, quantiles) + (below + above)
    # The density of the noise at its true width, over that at the width it was drawn with.
    return drawn, width**d * np.exp((1 - width**2) / 2 * np.square(noise).sum(axis=1))
