"""Scenarios whose extremal dependence intensity is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.integrate import quad
from scipy.optimize.elementwise import find_root
from scipy.special import comb

from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats
from geoextremes._parameters import (
    Seed,
    as_generator,
    check_choice,
    check_fractions,
    check_integer,
)
from geoextremes.datasets import _laws as laws

_GAMMAS = {"A": 1.0, "D": 0.3, "E": 0.5}


@dataclass(frozen=True)
class IntensityScenario:
    """Responses over t in (0, 1]. See :func:`make_intensity_scenario`."""

    name: str
    dimension: int

    @property
    def gamma(self) -> float:
        """The true coefficient of tail dependence."""
        return _GAMMAS[self.name]

    def sample(self, n: int = 5000, *, random_state: Seed = None) -> pd.DataFrame:
        """Draw ``x1``, ``x2``, ..., on unit Frechet margins, at the times ``t`` = 1/n, ..., 1."""
        rng = as_generator(random_state)
        t = np.arange(1, check_integer("n", n, 1) + 1) / n
        if self.name == "A":
            laplace = laws.logistic(rng, n, np.sin(np.pi * t), self.dimension)
        else:
            laplace = convert(_embed(rng, self._height(t), self.gamma), "exponential", "laplace")
        names = [f"x{j + 1}" for j in range(self.dimension)]
        return pd.DataFrame(convert(laplace, "laplace", "frechet"), columns=names).assign(t=t)

    def intensity(self, at: ArrayLike) -> Floats:
        """Give the true intensity."""
        return self._height(check_fractions("at", at, ends=True)) / quad(self._height, 0, 1)[0]

    def _height(self, t: Floats) -> Floats:
        if self.name != "A":
            return t if self.name == "D" else np.sqrt(t)
        i = np.arange(1, self.dimension + 1)
        return i ** np.sin(np.pi * np.asarray(t))[..., None] @ (-((-1.0) ** i) * comb(i[-1], i))


def make_intensity_scenario(name: str, dimension: int = 2) -> IntensityScenario:
    """Give one of the scenarios of de Carvalho and Palacios Ramirez.

    Parameters
    ----------
    name : {"A", "D", "E"}
        A is logistic, with parameter sin(pi t). In D and E the smaller of two responses, on the
        Pareto scale, has the tail t z^(-1/0.3) and sqrt(t) z^(-1/0.5).
    dimension : int, default=2
        The number of responses, which only A can raise.

    Returns
    -------
    IntensityScenario

    Examples
    --------
    >>> make_intensity_scenario("D").intensity([0.25, 1])
    array([0.5, 2. ])
    """
    check_choice("name", name, _GAMMAS)
    return IntensityScenario(
        name, check_integer("dimension", dimension, 2, 30 if name == "A" else 2)
    )


def _embed(rng: np.random.Generator, height: Floats, gamma: float) -> Floats:
    """Draw exponential pairs whose smaller value has the tail G(x) = height exp(-x / gamma).

    The larger must then have the survival function 2 exp(-x) - G(x). Near zero, G is raised so that
    this is at most 1.
    """
    rank = 1 - rng.random(len(height))
    smaller = np.maximum(gamma * np.log(height / rank), np.log(2 / (1 + rank)))

    def excess(x: Floats, height: Floats, rank: Floats) -> Floats:
        return np.minimum(2 * np.exp(-x) - height * np.exp(-x / gamma), 1) - rank

    larger = find_root(excess, (smaller, np.log(3 / rank)), args=(height, rank)).x
    return rng.permuted(np.c_[smaller, larger], axis=1)
