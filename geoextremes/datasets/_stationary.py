"""Four stationary copulas, with their true gauges and dependence measures."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geoextremes._numerics.scales import SCALES, convert
from geoextremes._numerics.types import Floats
from geoextremes._parameters import (
    Seed,
    as_generator,
    check_choice,
    check_fractions,
    check_integer,
    check_number,
)
from geoextremes.datasets import _gauges as gauges
from geoextremes.datasets import _laws as laws


class KnownModel(ABC):
    """A copula whose tail is known. The defaults here are those of asymptotic dependence."""

    def sample(self, n: int, *, scale: str = "exponential", random_state: Seed = None) -> Floats:
        """Draw an (n, 2) array on the standard margins that ``scale`` names."""
        check_choice("scale", scale, SCALES)
        laplace = self._draw(as_generator(random_state), check_integer("n", n, 1))
        return convert(laplace, "laplace", scale)

    def gauge(self, points: ArrayLike) -> Floats:
        """Give the true gauge of (n, 2) points on exponential or Laplace margins."""
        return self._gauge(*np.asarray(points, dtype=float).T)

    def boundary(self, n_points: int = 201) -> Floats:
        """Give the true boundary on exponential margins."""
        w = np.linspace(0, 1, n_points)
        directions = np.column_stack([w, 1 - w])
        return directions / self.gauge(directions)[:, None]

    def adf(self, w: ArrayLike) -> Floats:
        """Give the true angular dependence function."""
        rays = check_fractions("w", w, ends=True)
        return self._adf(np.minimum(rays, 1 - rays), np.maximum(rays, 1 - rays))

    def tau_index(self, delta: ArrayLike) -> Floats:
        """Give the true tau(delta), which is the same for both variables."""
        return self._tau_index(check_fractions("delta", delta, ends=True))

    @property
    def eta(self) -> float:
        """The coefficient of tail dependence."""
        return float(0.5 / self.adf(0.5))

    @property
    def alpha(self) -> float:
        """The conditional extremes slope."""
        return 1.0

    @property
    def beta(self) -> float:
        """The conditional extremes exponent."""
        return 0.0

    @abstractmethod
    def _draw(self, rng: np.random.Generator, n: int) -> Floats: ...

    @abstractmethod
    def _gauge(self, x: Floats, y: Floats) -> Floats: ...

    def _adf(self, smaller: Floats, larger: Floats) -> Floats:
        return larger

    def _tau_index(self, delta: Floats) -> Floats:
        return np.ones_like(delta)


@dataclass(frozen=True)
class Gaussian(KnownModel):
    """The Gaussian copula, with correlation ``rho`` in [0, 1).

    Examples
    --------
    >>> round(Gaussian(0.5).eta, 3), Gaussian(0.5).alpha
    (0.75, 0.25)
    """

    rho: float = 0.5

    def __post_init__(self) -> None:
        if self.rho != 0:
            check_number("rho", self.rho)

    @property
    def alpha(self) -> float:
        """The conditional extremes slope."""
        return self.rho**2

    @property
    def beta(self) -> float:
        """The conditional extremes exponent."""
        return 0.5 if self.rho else 0.0

    def _draw(self, rng: np.random.Generator, n: int) -> Floats:
        return laws.gaussian(rng, n, self.rho)

    def _gauge(self, x: Floats, y: Floats) -> Floats:
        return gauges.gaussian(x, y, self.rho)

    def _adf(self, smaller: Floats, larger: Floats) -> Floats:
        return self._gauge(np.maximum(smaller, self.alpha * larger), larger)

    def _tau_index(self, delta: Floats) -> Floats:
        return 1 / self._gauge(np.ones_like(delta), np.minimum(delta, self.alpha))


@dataclass(frozen=True)
class _WithDependence(KnownModel):
    gamma: float = 0.5

    def __post_init__(self) -> None:
        check_number("gamma", self.gamma)


@dataclass(frozen=True)
class Logistic(_WithDependence):
    """The logistic extreme value copula; dependence is stronger for lower ``gamma`` in (0, 1).

    Examples
    --------
    >>> Logistic(0.5).eta, Logistic(0.5).sample(3, random_state=0).shape
    (1.0, (3, 2))
    """

    def _draw(self, rng: np.random.Generator, n: int) -> Floats:
        return laws.logistic(rng, n, self.gamma)

    def _gauge(self, x: Floats, y: Floats) -> Floats:
        return gauges.logistic(x, y, self.gamma)

    def _tau_index(self, delta: Floats) -> Floats:
        return self.gamma / (1 + self.gamma * delta - delta)


@dataclass(frozen=True)
class InvertedLogistic(_WithDependence):
    """The logistic copula turned about its centre, which is asymptotically independent.

    Examples
    --------
    >>> round(InvertedLogistic(0.5).eta, 3)
    0.707
    """

    @property
    def alpha(self) -> float:
        """The conditional extremes slope."""
        return 0.0

    @property
    def beta(self) -> float:
        """The conditional extremes exponent."""
        return 1 - self.gamma

    def _draw(self, rng: np.random.Generator, n: int) -> Floats:
        return -laws.logistic(rng, n, self.gamma)

    def _gauge(self, x: Floats, y: Floats) -> Floats:
        return gauges.inverted_logistic(x, y, self.gamma)

    def _adf(self, smaller: Floats, larger: Floats) -> Floats:
        return self._gauge(smaller, larger)


@dataclass(frozen=True)
class AsymmetricLogistic(_WithDependence):
    """A logistic copula mixed with independence, by the weights ``theta1`` and ``theta2``.

    Its gauge is given for non-negative points only.

    Examples
    --------
    >>> AsymmetricLogistic(0.5).gauge([[1, 1], [1, 0]])
    array([1., 1.])
    """

    theta1: float = 0.5
    theta2: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_fractions("theta1 and theta2", [self.theta1, self.theta2])

    def _draw(self, rng: np.random.Generator, n: int) -> Floats:
        return laws.asymmetric_logistic(rng, n, self.gamma, (self.theta1, self.theta2))

    def _gauge(self, x: Floats, y: Floats) -> Floats:
        return gauges.asymmetric_logistic(x, y, self.gamma)
