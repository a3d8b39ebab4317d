"""How often storms pass a level, from their peaks, with the error of the fit allowed for.

Peaks above a threshold are generalised Pareto (Davison and Smith, 1990). A short record leaves the
shape in doubt, and the rate at the best guess is lower than the mean rate over all good guesses.
So the rate is averaged over the posterior, and over three thresholds. Flood engineers call that
the expected probability (Beard, 1960). ``benchmarks/tails.py`` varies each constant here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoextremes._numerics.pareto import Pareto
from geoextremes._numerics.types import Floats


class Drift(NamedTuple):
    """How a shape may change each time that the number of peaks is halved; and the odds of that."""

    mean: float
    spread: float
    odds: float


#: The peaks a year above each threshold that is fitted.
FITTED_RATES = (1, 2, 4)
#: The same for lower thresholds, which only guide the shape.
GUIDING_RATES = (8, 16, 32)
#: The shape's prior is Student's t about zero, so that clear evidence can overrule it.
SHAPE_SPREAD = 0.15
SHAPE_FREEDOM = 8
#: Rows of one law have an all but steady shape. Real records mix seasons and kinds of storm, whose
#: shape drifts, and more often upwards, since the heaviest kind comes to the fore.
DRIFTS = (Drift(0.0, 0.03, 1), Drift(0.03, 0.17, 5))

# Thresholds are set as if a record were within this range of years. A shorter one would leave too
# few peaks to fit, and in a longer one the thresholds can afford to rise.
_FEWEST_YEARS, _MOST_YEARS = 10, 100
# The lowest fitted threshold leaves at most this share of the high peaks.
_MOST_FITTED = 0.75
# The shapes that the grid spans, and the standard errors from its best at which a scale is tried.
_LEAST_SHAPE, _MOST_SHAPE = -1.4, 2.0
_SCALE_STEPS = np.linspace(-4.8, 4.8, 9)
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Posterior:
    """Draws of the Pareto law above a ``threshold`` that ``count`` peaks pass, with ``weights``."""

    threshold: float
    count: int
    draws: Pareto
    weights: Floats

    @classmethod
    def of(cls, peaks: Floats, count: int, prior: Callable[[Floats], Floats]) -> "Posterior":
        """Fit the highest ``count`` of some falling peaks, given the shape's prior density.

        With t = shape / scale, and A the sum of log(1 + t y) over the excesses y, the log
        likelihood is -count log(scale) - A / shape - A. So the peaks are needed only once for each
        t, and given t the best scale is A / (t count). The log scale has a flat prior.
        """
        threshold = (peaks[count - 1] + peaks[count]) / 2
        largest = peaks[0] - threshold
        excesses = (peaks[:count] - threshold) / largest

        # The largest of n excesses has log(1 + t y) near shape * log(n), so this grid is about
        # even in the shape. Its steps are under the shape's standard error.
        size = int(24 + 4 * np.sqrt(count))
        reach = np.linspace(_LEAST_SHAPE, _MOST_SHAPE, size) * np.log(count + 1)
        ratio = np.expm1(np.where(reach == 0, 1e-9, reach))[:, None]
        total = np.log1p(ratio * excesses).sum(axis=1, keepdims=True)

        scale = total / ratio / count * np.exp(_SCALE_STEPS / np.sqrt(count))
        shape = ratio * scale
        log_likelihood = -count * np.log(scale) - total / shape - total
        # The range of shapes that each point of the grid stands for.
        width = (1 + ratio) * scale
        weights = np.exp(log_likelihood - log_likelihood.max()) * width * (shape >= -1)
        weights *= prior(shape)

        kept = weights > _NEGLIGIBLE * weights.max()
        draws = Pareto(scale[kept] * largest, shape[kept])
        return cls(threshold, count, draws, weights[kept] / weights[kept].sum())

    @property
    def mean_shape(self) -> float:
        """The posterior mean of the shape."""
        return float(self.weights @ self.draws.shape)

    @property
    def shape_variance(self) -> float:
        """Its posterior variance."""
        return float(self.weights @ (self.draws.shape - self.mean_shape) ** 2)

    def shares(self, levels: Floats) -> Floats:
        """Return the share of the peaks that pass each level, under each draw: (levels, draws)."""
        return np.exp(-self.draws.depth(levels[:, None] - self.threshold))


@dataclass(frozen=True)
class PeaksFit:
    """The posteriors above several thresholds, from the highest down. They count equally."""

    posteriors: tuple[Posterior, ...]

    @classmethod
    def of(cls, peaks: Floats, years: float, n_high: int) -> "PeaksFit":
        """Fit distinct, falling peaks of so many years, of which ``n_high`` are in the tail."""
        first, *lower = (round(rate * years) for rate in GUIDING_RATES)
        # The lesser half of the peaks are those of calm spells, and can only mislead.
        counts = [min(first, n_high), *(n for n in lower if n <= min(n_high, len(peaks) / 2))]
        guides = [Posterior.of(peaks, count, np.ones_like) for count in counts]
        prior = _guided_prior(guides)
        return cls(tuple(Posterior.of(peaks, round(rate * years), prior) for rate in FITTED_RATES))

    @property
    def threshold(self) -> float:
        """The level from which every fit holds."""
        return self.posteriors[0].threshold

    @property
    def shape(self) -> tuple[float, float]:
        """The posterior mean of the shape, and its standard deviation."""
        means = [fit.mean_shape for fit in self.posteriors]
        variance = np.mean([fit.shape_variance for fit in self.posteriors]) + np.var(means)
        return float(np.mean(means)), float(np.sqrt(variance))

    def expected(self, levels: Floats) -> Floats:
        """Return the number of storms that pass each level in a record like this, on average."""
        return np.mean([fit.count * fit.shares(levels) @ fit.weights for fit in self.posteriors], 0)

    def drawn(self, levels: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Return that number under each of some draws from the posterior: (size, levels).

        A draw picks a threshold, then a law above it, then the mean number of peaks. Given a
        Poisson count n and a flat prior on its log, that mean is gamma with shape n.
        """
        storms = np.empty((size, len(levels)))
        chosen = rng.integers(len(self.posteriors), size=size)
        for k, fit in enumerate(self.posteriors):
            draws = rng.choice(len(fit.weights), np.sum(chosen == k), p=fit.weights)
            counts = rng.gamma(fit.count, size=len(draws))
            storms[chosen == k] = counts[:, None] * fit.shares(levels)[:, draws].T
        return storms


def count_high(peaks: Floats, heights: Floats) -> int:
    """Count the ``peaks`` above the median of all the ``heights``, leaving one for a threshold.

    Give them as they were recorded. Once a mass of zeros is spread out, half of it would count.
    """
    return min(int(np.sum(peaks > np.median(heights))), len(peaks) - 1)


def years_to_fit(years: float, n_high: int) -> float:
    """Return the years by which to set thresholds, for a record with so many high peaks."""
    return min(max(years, _FEWEST_YEARS), _MOST_YEARS, _MOST_FITTED * n_high / FITTED_RATES[-1])


def shape_prior(shape: Floats) -> Floats:
    """Return the prior density of a tail's shape, up to a constant."""
    return (1 + (shape / SHAPE_SPREAD) ** 2 / SHAPE_FREEDOM) ** (-(SHAPE_FREEDOM + 1) / 2)


def _guided_prior(guides: list[Posterior]) -> Callable[[Floats], Floats]:
    """Return the shape's prior, once the shapes above lower thresholds have been seen.

    The shape takes a random step at each halving of the peaks. How well the guides agree with each
    other says how large the steps are, and so how far the guides may be trusted.

    This part is ours. A guide that is h halvings below the fitted thresholds sees the far shape,
    less h times the drift's mean, plus a random walk of h steps, plus its own error. The guides are
    thus jointly normal, and the prior is multiplied by the sum of their likelihoods under each kind
    of drift, times its odds.

    The guides hold the fitted peaks too, so those count a little more than once. At worst, that
    makes the shape's variance a third too small.
    """
    shapes = np.array([guide.mean_shape for guide in guides])
    variances = np.array([guide.shape_variance for guide in guides])
    halvings = np.log2(np.array(GUIDING_RATES[: len(guides)]) / FITTED_RATES[-1])
    # Two estimates share the peaks of the higher, so their covariance is the lower's variance.
    noise = np.minimum.outer(variances, variances)

    parts = []
    for drift in DRIFTS:
        covariance = noise + drift.spread**2 * np.minimum.outer(halvings, halvings)
        precision = np.linalg.inv(covariance)
        carried = shapes + drift.mean * halvings
        # As a function of the far shape, the guides' normal likelihood is itself a normal curve.
        sharpness = precision.sum()
        centre = precision.sum(axis=0) @ carried / sharpness
        misfit = (carried - centre) @ precision @ (carried - centre)
        height = np.log(drift.odds) - (misfit + np.linalg.slogdet(covariance)[1]) / 2
        parts.append((height, centre, sharpness))
    highest = max(height for height, _, _ in parts)

    def prior(shape: Floats) -> Floats:
        curves = (np.exp(h - highest - s * (shape - c) ** 2 / 2) for h, c, s in parts)
        return shape_prior(shape) * (sum(curves) + 1e-100)

    return prior
