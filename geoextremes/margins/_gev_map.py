"""A fitted GEV, and the covariates' effect on it, as a map to the Laplace scale.

The law is in :mod:`geoextremes._numerics.gev`. Its mean over the posterior is the predictive
distribution (Coles, 2001, chapter 9).
"""

from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.gev import GEVPosterior, steady
from geoextremes._numerics.regression import Term
from geoextremes._numerics.scales import inverse_log_survival, log_survival
from geoextremes._numerics.types import Floats
from geoextremes._tables.sample import Sample
from geoextremes._tables.summary import Estimate
from geoextremes.margins._distribution import Distribution
from geoextremes.margins._tail import Doubt, PredictiveTail

# The distances from the median, in units of the scale, at which each half is tabulated.
_LADDER = np.sinh(np.linspace(0, 12, 161))[1:] / 2


@dataclass(frozen=True)
class Effect:
    """How covariates move a response, once it is turned by ``sign`` and put in ``unit``.

    The design has a line for each of ``terms``, or a wave for a cycle, less their ``means``.
    """

    sign: float
    centre: float
    unit: float
    growth: float
    terms: tuple[Term, ...]
    means: Floats

    @classmethod
    def of(
        cls, sample: Sample, sign: float, terms: tuple[Term, ...], scales: bool = False
    ) -> "Effect":
        """Measure a response, which some terms shift, or with ``scales`` multiply."""
        heights = sign * sample.responses[:, 0]
        centre = float(np.median(heights))
        unit = float(np.mean(np.abs(heights - centre)))
        means = _shapes(terms, sample.covariates).mean(axis=0)
        return cls(sign, centre, unit, unit / centre if scales else 0.0, terms, means)

    def design(self, covariates: Floats) -> Floats:
        """Return the columns whose product with the coefficients is the predictor."""
        return _shapes(self.terms, covariates) - self.means

    def heights(self, values: Floats) -> Floats:
        """Turn values upwards, and bring them to about unit size."""
        return (self.sign * values - self.centre) / self.unit

    def values(self, heights: Floats) -> Floats:
        """Undo :meth:`heights`."""
        return self.sign * (self.centre + self.unit * heights)


@dataclass(frozen=True)
class GEVMap:
    """Takes the covariates' effect out, and then applies the predictive distribution."""

    effect: Effect
    coefficients: Floats
    distribution: Distribution

    def forward(self, values: Floats, covariates: Floats) -> Floats:
        """Map finite values to the Laplace scale."""
        effect = self.effect
        predictor = effect.design(covariates) @ self.coefficients
        left = steady(effect.heights(values), predictor, effect.growth)
        return effect.sign * self.distribution.forward(left)

    def backward(self, laplace: Floats, covariates: Floats) -> Floats:
        """Undo :meth:`forward`."""
        effect = self.effect
        predictor = effect.design(covariates) @ self.coefficients
        left = self.distribution.backward(effect.sign * laplace)
        return effect.values(steady(left, -predictor, effect.growth))

    def doubt(self, sign: float) -> Doubt | None:
        """Return the posterior of the upper tail, or for a sign of -1 the lower."""
        return self.distribution.doubt(sign * self.effect.sign)


@dataclass(frozen=True)
class BesideZeros:
    """A ``share`` of the blocks have a maximum of zero, as in a dry river. A GEV has the others.

    So a positive value is passed with 1 - share times the GEV's chance.
    """

    others: GEVMap
    share: float

    def forward(self, values: Floats, covariates: Floats) -> Floats:
        """Map finite values to the Laplace scale. Zeros take their mid rank."""
        sign = self.others.effect.sign
        heights = sign * self.others.forward(values, covariates)
        above = inverse_log_survival(np.log1p(-self.share) + log_survival(heights))
        at_zero = inverse_log_survival(np.log1p(-self.share / 2))
        return sign * np.where(sign * values > 0, above, at_zero + sign * values)

    def backward(self, laplace: Floats, covariates: Floats) -> Floats:
        """Undo :meth:`forward`."""
        sign = self.others.effect.sign
        among_others = np.minimum(log_survival(sign * laplace) - np.log1p(-self.share), -1e-12)
        values = self.others.backward(sign * inverse_log_survival(among_others), covariates)
        return np.where((among_others < -1e-12) & (sign * values > 0), values, 0)


@dataclass(frozen=True)
class _Ratios:
    """Draws the chances of passing some ``levels`` in one direction, over their mean."""

    posterior: GEVPosterior
    levels: Floats
    sign: int

    def __call__(self, size: int, rng: np.random.Generator) -> Floats:
        chances = self.posterior.chances(self.levels, self.sign)
        weights = self.posterior.weights
        drawn = rng.choice(len(weights), size, p=weights / weights.sum())
        return chances[:, drawn].T / np.maximum(chances @ weights, 1e-300)


def predictive(posterior: GEVPosterior) -> Distribution:
    """Tabulate the mean of the posterior's laws, outwards from about its median."""
    weights, laws = posterior.weights, posterior.laws
    median = weights @ (posterior.locations + laws.excess(-np.log(np.log(2))))
    tails = []
    for sign in (-1, 1):
        levels = median + sign * _LADDER * (weights @ laws.scale)
        chances = np.maximum(posterior.chances(levels, sign) @ weights, 1e-300)
        doubt = Doubt(inverse_log_survival(np.log(chances)), _Ratios(posterior, levels, sign))
        heights = sign * levels
        shape = Estimate(*posterior.moments(laws.shape))
        tails.append(PredictiveTail.through(heights[0], 0.0, heights[1:], chances, shape, doubt))
    return Distribution.between(tails[0], tails[1])


def n_shapes(term: Term) -> int:
    """Return the coefficients that a term has: one for a line, and two for a cycle."""
    return 2 if term.basis.beyond == "wrap" else 1


def _shapes(terms: tuple[Term, ...], covariates: Floats) -> Floats:
    """Evaluate each term's smoothest functions: a line, or a cycle's two waves."""
    shapes = (term.modes(covariates, n_shapes(term)) for term in terms)
    return np.hstack([np.empty((len(covariates), 0)), *shapes])
