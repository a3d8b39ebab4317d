"""Probabilities that keep their precision near 1 as well as near 0."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri_exp

from geoextremes._numerics.scales import log_cdf, log_survival
from geoextremes._numerics.types import Floats


@dataclass(frozen=True)
class Uniform:
    """Values u in (0, 1), held as ``log`` u and ``log_complement``, the log of 1 - u.

    Other forms are worked out when first asked for, and kept. ``~u`` is 1 - u.

    Examples
    --------
    >>> u = Uniform.of([0.25])
    >>> u.value, (~u).value
    (array([0.25]), array([0.75]))
    """

    log: Floats
    log_complement: Floats

    @classmethod
    def of(cls, values: ArrayLike) -> "Uniform":
        """Wrap plain probabilities."""
        u = np.asarray(values, dtype=float)
        return cls(np.log(u), np.log1p(-u))

    @classmethod
    def from_logit(cls, logit: Floats) -> "Uniform":
        """Wrap values of log(u / (1 - u))."""
        shared = np.log1p(np.exp(-np.abs(logit)))
        return cls(np.minimum(logit, 0) - shared, np.minimum(-logit, 0) - shared)

    @classmethod
    def from_laplace(cls, laplace: Floats) -> "Uniform":
        """Wrap values on the Laplace scale."""
        return cls(log_cdf(laplace), log_survival(laplace))

    def __invert__(self) -> "Uniform":
        return self._mirror

    def __getitem__(self, index: Any) -> "Uniform":
        return Uniform(self.log[index], self.log_complement[index])

    @cached_property
    def value(self) -> Floats:
        """u itself."""
        return np.exp(self.log)

    @cached_property
    def complement(self) -> Floats:
        """1 - u."""
        return np.exp(self.log_complement)

    @cached_property
    def logit(self) -> Floats:
        """log(u / (1 - u))."""
        return self.log - self.log_complement

    @cached_property
    def log_log(self) -> Floats:
        """log(-log u)."""
        return np.log(-self.log)

    @cached_property
    def normal(self) -> Floats:
        """The standard normal quantile."""
        return np.copysign(ndtri_exp(np.minimum(self.log, self.log_complement)), self.logit)

    @property
    def laplace(self) -> Floats:
        """The standard Laplace quantile."""
        return np.copysign(np.minimum(self.log, self.log_complement) + np.log(2), self.logit)

    @cached_property
    def _mirror(self) -> "Uniform":
        return Uniform(self.log_complement, self.log)
