"""Losses: each row's negative log likelihood, as a function of its linear predictor."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import gammaincc, gammaln

from geoextremes._numerics.types import Floats

_SCORED_PROBABILITIES = (0.05, 0.025, 0.01, 0.005)


@dataclass(frozen=True)
class LossTerms:
    """Each row's loss, and its slope and its (non-negative) curvature in the predictor."""

    value: Floats
    slope: Floats
    curvature: Floats


Loss: TypeAlias = Callable[[Floats], LossTerms]


@dataclass(frozen=True)
class Squared:
    """Gaussian rows with known precision; the predictor is the mean."""

    response: Floats
    precision: Floats | float = 1.0

    def __call__(self, predictor: Floats) -> LossTerms:
        error = predictor - self.response
        slope = self.precision * error
        return LossTerms(slope * error / 2, slope, self.precision * np.ones_like(error))


@dataclass(frozen=True)
class SmoothPinball:
    """The pinball loss at level ``tau``, rounded by a logistic kernel of the given ``width``.

    With z the residual over the width, the loss is width (tau z + log(1 + exp(-z))), as in Fasiolo
    and others (2021). It tends to the pinball loss as the width shrinks.
    """

    response: Floats
    tau: float
    width: Floats | float
    weight: Floats | float

    def __call__(self, predictor: Floats) -> LossTerms:
        z = (self.response - predictor) / self.width
        # Further out than this, the kernel is flat to rounding.
        near = np.minimum(z, 36)
        odds = np.exp(np.maximum(near, -36))
        below = 1 / (1 + odds)
        value = self.tau * z - near - np.log(below)
        return LossTerms(
            self.weight * self.width * value,
            self.weight * (below - self.tau),
            self.weight / self.width * odds * below**2,
        )


@dataclass(frozen=True)
class Poisson:
    """Counts of events over an exposure; the predictor is the log rate.

    It is also the likelihood of exponential waiting times, whose sum is the exposure.
    """

    count: Floats | float
    exposure: Floats | float

    def __call__(self, predictor: Floats) -> LossTerms:
        expected = self.exposure * np.exp(predictor)
        return LossTerms(expected - self.count * predictor, expected - self.count, expected)


@dataclass(frozen=True)
class TruncatedGamma:
    """Gamma radii of shape 2 above a threshold; the predictor is the log rate.

    The curvature is the expected one, so that a row's weight does not depend on its own radius.

    With rate g, a radius r has density g^2 r exp(-g r), and passes u with chance (1 + g u) exp(-g
    u). So the loss is g (r - u) + log(1 + g u) - 2 log g (Murphy-Barltrop and others, 2025).
    """

    radius: Floats
    threshold: Floats

    def __call__(self, predictor: Floats) -> LossTerms:
        rate = np.exp(predictor)
        excess = rate * (self.radius - self.threshold)
        start = rate * self.threshold
        share = start / (1 + start)
        return LossTerms(
            excess + np.log1p(start) - 2 * predictor,
            excess + share - 2,
            2 - share**2,
        )


@dataclass(frozen=True)
class GammaRate:
    """Gamma radii of any ``shape`` above a threshold; the predictor is the rate itself.

    With rate g and shape a, the loss is g r - a log(g r) + log r + log Gamma(a, g u), where the
    last is the upper incomplete gamma function (Wadsworth and Campbell, 2024). This is an
    exponential family in g, so the slope is r less its mean, and the curvature is its variance.
    """

    radius: Floats
    threshold: Floats
    shape: float

    def value(self, rate: Floats) -> Floats:
        """Return each row's loss alone, which is infinite unless its rate is positive."""
        positive = np.maximum(rate, 1e-300)
        scaled = positive * self.radius
        beyond = self._log_beyond(positive * self.threshold)
        loss = scaled - self.shape * np.log(scaled) + np.log(self.radius) + beyond
        return np.where(rate > 0, loss, np.inf)

    def __call__(self, predictor: Floats) -> LossTerms:
        rate = np.maximum(predictor, 1e-9)
        shape = self.shape
        start = rate * self.threshold
        # Integrating by parts, g R has mean a + L, where L = s^a exp(-s) / Gamma(a, s) at s = g u.
        # Doing so again gives its variance.
        lift = np.exp(shape * np.log(start) - start - self._log_beyond(start))
        variance = np.maximum(shape + lift * (1 + start - shape - lift), 0)
        return LossTerms(
            self.value(predictor), self.radius - (shape + lift) / rate, variance / rate**2
        )

    def _log_beyond(self, start: Floats) -> Floats:
        within = np.minimum(start, 600)
        return np.log(gammaincc(self.shape, within)) + gammaln(self.shape) - (start - within)


def tail_score(observed: Floats, quantile: Callable[[float], Floats]) -> Floats:
    """Return minus the pinball loss of log values, averaged over fixed high levels.

    ``quantile(p)`` gives the value that a model expects to be exceeded with probability p.

    With e the log of a value over that quantile, the loss is e (1 - p) if e is positive, and -e p
    if not. The true quantile has the least expected loss (Koenker and Bassett, 1978).
    """
    errors = ((p, np.log(observed / quantile(p))) for p in _SCORED_PROBABILITIES)
    return -np.mean([error * ((error > 0) - p) for p, error in errors], axis=0)
