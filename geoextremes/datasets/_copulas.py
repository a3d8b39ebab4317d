"""Copulas of any number of responses, with the true chance of any box."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, stdtr

from geoextremes._numerics.scales import SCALES, convert, log_cdf
from geoextremes._numerics.types import Floats
from geoextremes._parameters import (
    Seed,
    as_generator,
    check_choice,
    check_fractions,
    check_integer,
    check_number,
)
from geoextremes._types import Answer
from geoextremes.datasets import _laws as laws
from geoextremes.datasets._elliptical import elliptical_chance


class KnownCopula(ABC):
    """A copula of ``dimension`` responses whose probabilities are known."""

    dimension: int

    def sample(self, n: int, *, scale: str = "exponential", random_state: Seed = None) -> Floats:
        """Draw an (n, dimension) array on the standard margins that ``scale`` names."""
        check_choice("scale", scale, SCALES)
        laplace = self.draw(as_generator(random_state), check_integer("n", n, 1))
        return convert(laplace, "laplace", scale)

    def probability(
        self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf, *, scale: str = "exponential"
    ) -> Answer:
        """Give the true chance of ``lower < X <= upper``, for one box or a row for each."""
        check_choice("scale", scale, SCALES)
        sides = [convert(np.asarray(x, dtype=float), scale, "laplace") for x in (lower, upper)]
        if any(side.shape[-1:] not in ((), (self.dimension,)) or side.ndim > 2 for side in sides):
            raise ValueError(f"lower and upper must each hold {self.dimension} bounds to a row.")
        low, high, _ = np.broadcast_arrays(*sides, np.empty(self.dimension))
        if not (low <= high).all():
            raise ValueError("lower must not be above upper, and neither may hold NaN.")
        chances = np.clip(self.rectangle(np.atleast_2d(low), np.atleast_2d(high)), 0, 1)
        return chances if low.ndim > 1 else float(chances[0])

    @property
    @abstractmethod
    def dependent(self) -> bool:
        """Whether all the responses stay extreme together in the limit."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        """Draw rows on Laplace margins; ``sample`` calls this.

        :meta private:
        """

    @abstractmethod
    def rectangle(self, lower: Floats, upper: Floats) -> Floats:
        """Give the chance of each row's box, on Laplace margins; ``probability`` calls this.

        :meta private:
        """


class EllipticalCopula(KnownCopula):
    """The Gaussian copula, or with ``nu`` degrees of freedom the Student t copula.

    Its probabilities are integrated numerically, to about 0.1% with three responses.

    Parameters
    ----------
    correlation : float or matrix, default=0.5
    dimension : int, default=3
        The number of responses, if ``correlation`` is one number for every pair.
    nu : float, optional

    Examples
    --------
    >>> round(EllipticalCopula(0.5).probability([0, 0, 0], scale="laplace"), 3)
    0.25
    """

    def __init__(
        self, correlation: ArrayLike = 0.5, dimension: int = 3, nu: float | None = None
    ) -> None:
        matrix = np.asarray(correlation, dtype=float)
        if not matrix.ndim:
            matrix = np.where(np.eye(check_integer("dimension", dimension, 2)), 1.0, matrix)
        square = matrix.ndim == 2 and np.array_equal(matrix, matrix.T)
        if not (square and (matrix.diagonal() == 1).all() and np.linalg.eigvalsh(matrix)[0] > 0):
            raise ValueError(
                "correlation must be symmetric and positive definite, with diagonal 1."
            )
        self.correlation = matrix
        self.dimension = len(matrix)
        self.nu = None if nu is None else check_number("nu", nu, 0, np.inf)

    @property
    def dependent(self) -> bool:
        return self.nu is not None

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        z = rng.standard_normal((n, self.dimension)) @ np.linalg.cholesky(self.correlation).T
        if self.nu is None:
            tail = ndtr(-np.abs(z))
        else:
            tail = stdtr(self.nu, -np.abs(z) / np.sqrt(rng.chisquare(self.nu, (n, 1)) / self.nu))
        return -np.sign(z) * np.log(2 * tail)

    def rectangle(self, lower: Floats, upper: Floats) -> Floats:
        boxes = zip(lower, upper, strict=True)
        return np.array([elliptical_chance(self.correlation, self.nu, *box) for box in boxes])


class _ByCorners(KnownCopula):
    """A copula whose distribution function has a closed form. Chances are good to 1e-15."""

    @abstractmethod
    def _log_cdf(self, rates: Floats) -> Floats:
        """Take minus the log of each response's own distribution function."""

    def rectangle(self, lower: Floats, upper: Floats) -> Floats:
        low, high = (np.clip(-log_cdf(corner), 1e-300, 700) for corner in (lower, upper))
        corners = product([False, True], repeat=self.dimension)
        signed = ((-1) ** sum(c) * np.expm1(self._log_cdf(np.where(c, low, high))) for c in corners)
        return sum(signed, np.zeros(len(lower)))


class LogisticCopula(_ByCorners):
    """The logistic extreme value copula; or with ``groups``, the asymmetric logistic.

    Parameters
    ----------
    gamma : float, or one for each group, default=0.5
        Between 0 and 1; dependence is stronger where it is lower.
    dimension : int, default=3
    groups : list of lists, optional
        The sets of responses, by position, that can be extreme while the rest are not.
    weights : array of shape (n_groups, dimension), optional
        Each response's share in each of its groups; by default, equal shares.

    Examples
    --------
    >>> pairs = LogisticCopula(0.4, groups=[[0, 1], [0, 2], [1, 2]])
    >>> pairs.dependent, pairs.sample(5, random_state=0).shape
    (False, (5, 3))
    """

    def __init__(
        self,
        gamma: ArrayLike = 0.5,
        dimension: int = 3,
        groups: Sequence[Sequence[int]] | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        self.dimension = check_integer("dimension", dimension, 2, 12)
        groups = [range(dimension)] if groups is None else groups
        shares = np.zeros((len(groups), dimension))
        for row, group in zip(shares, groups, strict=True):
            row[[check_integer("Each of groups", j, 0, dimension - 1) for j in group]] = 1
        shares *= 1 if weights is None else check_fractions("weights", weights, ends=True)
        if not shares.any(axis=0).all():
            raise ValueError("Every response must have a share in at least one of the groups.")
        self.weights = shares / shares.sum(axis=0)
        self.gamma = np.broadcast_to(check_fractions("gamma", gamma), len(groups))

    @property
    def dependent(self) -> bool:
        return bool(self.weights.all(axis=1).any())

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        parts = np.array([laws.logistic(rng, n, gamma, self.dimension) for gamma in self.gamma])
        frechet = convert(parts, "laplace", "frechet") * self.weights[:, None]
        return convert(frechet.max(axis=0), "frechet", "laplace")

    def _log_cdf(self, rates: Floats) -> Floats:
        weighted = rates[:, None] * self.weights
        gamma = self.gamma
        largest = np.maximum(weighted.max(axis=2), 1e-300)
        sums = np.sum((weighted / largest[:, :, None]) ** (1 / gamma[:, None]), axis=2)
        return -np.sum(largest * sums**gamma, axis=1)


@dataclass(frozen=True)
class ClaytonCopula(_ByCorners):
    """The Clayton copula, whose *low* extremes stay together; more so for higher ``theta``.

    Examples
    --------
    >>> round(ClaytonCopula(1.0).probability(upper=[0.5] * 3, scale="uniform"), 6)
    0.25
    """

    theta: float = 1.0
    dimension: int = 3

    def __post_init__(self) -> None:
        check_number("theta", self.theta, 0, 50)
        check_integer("dimension", self.dimension, 2, 12)

    @property
    def dependent(self) -> bool:
        return False

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        waits = rng.exponential(size=(n, self.dimension)) / rng.gamma(1 / self.theta, size=(n, 1))
        return convert(self.theta / np.log1p(waits), "frechet", "laplace")

    def _log_cdf(self, rates: Floats) -> Floats:
        return -np.log1p(np.expm1(np.minimum(self.theta * rates, 700)).sum(axis=1)) / self.theta


class InvertedCopula(KnownCopula):
    """Another of these copulas, with its low extremes turned into high ones.

    Examples
    --------
    >>> InvertedCopula(LogisticCopula()).dependent, InvertedCopula(ClaytonCopula()).dependent
    (False, True)
    """

    def __init__(self, copula: KnownCopula) -> None:
        self.copula, self.dimension = copula, copula.dimension

    @property
    def dependent(self) -> bool:
        inner = self.copula
        if isinstance(inner, InvertedCopula):
            return inner.copula.dependent
        if isinstance(inner, MixtureCopula):
            return any(InvertedCopula(part).dependent for part in inner.copulas)
        return (
            inner.dependent
            if isinstance(inner, EllipticalCopula)
            else isinstance(inner, ClaytonCopula)
        )

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        return -self.copula.draw(rng, n)

    def rectangle(self, lower: Floats, upper: Floats) -> Floats:
        return self.copula.rectangle(-upper, -lower)


class MixtureCopula(KnownCopula):
    """Each row comes from one of several of these ``copulas``; by default, with equal ``weights``.

    Examples
    --------
    >>> MixtureCopula([EllipticalCopula(0.3), LogisticCopula(0.4)], [0.8, 0.2]).dependent
    True
    """

    def __init__(self, copulas: Sequence[KnownCopula], weights: ArrayLike | None = None) -> None:
        shares = np.ones(len(copulas)) if weights is None else check_fractions("weights", weights)
        if len({copula.dimension for copula in copulas}) != 1 or shares.shape != (len(copulas),):
            raise ValueError("Give copulas of one dimension, and one weight for each.")
        self.copulas = list(copulas)
        self.weights = shares / shares.sum()
        self.dimension = copulas[0].dimension

    @property
    def dependent(self) -> bool:
        return any(copula.dependent for copula in self.copulas)

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        draws = np.array([copula.draw(rng, n) for copula in self.copulas])
        return draws[rng.choice(len(draws), n, p=self.weights), np.arange(n)]

    def rectangle(self, lower: Floats, upper: Floats) -> Floats:
        return self.weights @ [copula.rectangle(lower, upper) for copula in self.copulas]
