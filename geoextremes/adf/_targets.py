"""What a smooth model of lambda is fitted to: the exceedances, or the quantile estimator."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from geoextremes._numerics.losses import Loss, LossTerms, Poisson, SmoothPinball
from geoextremes._numerics.types import Floats
from geoextremes.adf._exceedances import COARSE, Exceedances
from geoextremes.adf._rays import LOWER_BOUND, RAYS

# The absolute distance is rounded within this much of zero.
_ROUNDING = 0.01


@dataclass(frozen=True)
class Target(ABC):
    """A loss in log lambda on every ray."""

    found: Exceedances

    @property
    def centres(self) -> Floats:
        """The covariates of each bin."""
        return self.found.bins.centres

    @abstractmethod
    def pooled(self) -> Loss:
        """Return the loss of one curve for all covariates."""

    @abstractmethod
    def varying(self) -> Loss:
        """Return the loss of a curve for each bin, weighted to act as a log likelihood."""


class Likelihood(Target):
    """Exponential excesses, summed over all rays.

    With n excesses that sum to S, the loss is lambda S - n log lambda. Summing it as if the rays
    were independent is the composite likelihood of Murphy-Barltrop, Wadsworth and Eastoe (2023).
    """

    def pooled(self) -> Loss:
        return Poisson(self.found.counts.sum(axis=0), self.found.sums.sum(axis=0))

    def varying(self) -> Loss:
        totals = (self.found.counts, self.found.sums)
        return Poisson(*(total.ravel() * self.found.weight for total in totals))


@dataclass(frozen=True)
class Distance(Target):
    """The mean absolute distance to another estimate, given on the coarse rays for each bin.

    This is after Murphy-Barltrop and Wadsworth (2022). The weights are ours.
    """

    coarse: Floats

    def pooled(self) -> Loss:
        mean = np.average(self._estimate, axis=0, weights=self.found.bins.counts)
        return _in_logs(SmoothPinball(mean, 0.5, _ROUNDING, 1 / _ROUNDING))

    def varying(self) -> Loss:
        information = np.outer(self.found.bins.counts, self.found.counts.sum(axis=0))
        information *= self.found.weight / self.found.bins.counts.sum()
        # A distance d then costs what a likelihood would charge at the usual distance, s.
        usual = max(np.mean(np.abs(self._estimate - self._estimate.mean(axis=0))), _ROUNDING)
        weight = 2 * usual * information.ravel()
        return _in_logs(
            SmoothPinball(self._estimate.ravel(), 0.5, max(_ROUNDING, usual / 3), weight)
        )

    @property
    def _estimate(self) -> Floats:
        return np.maximum(
            make_interp_spline(RAYS[COARSE], self.coarse, k=1, axis=1)(RAYS), LOWER_BOUND
        )


def _in_logs(loss: Loss) -> Loss:
    """Turn a loss in lambda into one in log lambda.

    By the chain rule, leaving out the part of the curvature that could be negative (Gauss-Newton).
    """

    def chained(predictor: Floats) -> LossTerms:
        rate = np.exp(predictor)
        terms = loss(rate)
        return LossTerms(terms.value, terms.slope * rate, terms.curvature * rate**2)

    return chained
