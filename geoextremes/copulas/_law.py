"""A copula as a law on Laplace margins."""

from dataclasses import dataclass

import numpy as np

from geoextremes._laws.law import SAMPLES, Law, past_point_masses
from geoextremes._numerics.scales import log_cdf, log_survival
from geoextremes._numerics.types import Floats
from geoextremes.copulas._blend import Blend
from geoextremes.copulas._family import Family
from geoextremes.copulas._fitting import as_uniforms


@dataclass(frozen=True)
class CopulaLaw(Law):
    """A stationary copula. Its score is the log density."""

    copula: Family | Blend
    mass_spans: tuple[tuple[int, Floats], ...]

    answers = SAMPLES

    def survival(self, points: Floats, covariates: Floats) -> Floats:
        points = past_point_masses(points, self.mass_spans)
        return _within_margins(self.copula.survival(*as_uniforms(points)), log_survival(points))

    def cdf(self, points: Floats, covariates: Floats) -> Floats:
        """Give the chance that neither response exceeds its value."""
        points = past_point_masses(points, self.mass_spans)
        return _within_margins(self.copula.cdf(*as_uniforms(points)), log_cdf(points))

    def sample(self, rng: np.random.Generator, covariates: Floats) -> Floats:
        u, v = self.copula.sample(rng, len(covariates))
        return np.clip(np.c_[u.laplace, v.laplace], -36, 36)

    def score(self, points: Floats, covariates: Floats) -> Floats:
        return self.copula.log_density(*as_uniforms(points))

    def limiting_eta(self, covariates: Floats) -> Floats:
        return np.full(len(covariates), self.copula.eta())

    def limiting_chi(self, covariates: Floats) -> Floats:
        if isinstance(self.copula, Blend):
            return super().limiting_chi(covariates)
        return np.full(len(covariates), self.copula.chi())


def _within_margins(chance: Floats, log_margins: Floats) -> Floats:
    """Clip to the bounds that the margins set, which meet where one condition is dropped."""
    smaller = np.exp(log_margins.min(axis=1))
    return np.clip(chance, np.maximum(smaller + np.expm1(log_margins.max(axis=1)), 0), smaller)
