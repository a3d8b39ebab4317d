"""Each pair's strength of dependence, from the correlation of its excesses over a level.

That takes one matrix product for all the pairs, uses the rows that each pair has, and ignores any
point mass below the level. The correlation that a copula implies follows from Hoeffding's formula:
the covariance of two excesses is the integral, past the level, of S(x, y) - S(x) S(y).

This use of it is ours. It is a method of moments.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from geoextremes._numerics.gaps import pairwise_correlation
from geoextremes._numerics.types import Floats
from geoextremes.copulas._elliptical import Gaussian, StudentT
from geoextremes.copulas._extreme_value import HuslerReiss
from geoextremes.copulas._family import Family
from geoextremes.copulas._uniform import Uniform

#: The normal scores at which a level may be set, and over which the integral is taken.
SCORES = np.arange(-3, 5.01, 0.25)
#: The parameters at which each kind of family is tabulated.
CORRELATIONS = np.tanh(np.linspace(-1.5, 3, 13))
HUSLER_REISS = np.geomspace(0.25, 30, 17)


def excess_correlation(scores: Floats, place: int) -> Floats:
    """Return the correlations of the excesses of normal ``scores`` over ``SCORES[place]``."""
    return pairwise_correlation(np.maximum(scores - SCORES[place], 0))


@lru_cache(maxsize=16)
def elliptical_table(nu: float) -> Floats:
    """Return those that the Student t copula implies: (CORRELATIONS, levels)."""
    return np.array([_implied(elliptical(rho, nu)) for rho in CORRELATIONS])


def elliptical(rho: float, nu: float) -> Family:
    """Return the Student t copula, or its limit."""
    return Gaussian(rho) if np.isinf(nu) else StudentT(rho, nu)


@lru_cache(maxsize=1)
def husler_reiss_table() -> Floats:
    """Do the same for the Husler-Reiss copula."""
    return np.array([_implied(HuslerReiss(alpha)) for alpha in HUSLER_REISS])


def _implied(member: Family) -> Floats:
    """Return the correlation of the excesses over each of ``SCORES``, by the midpoint rule."""
    u = Uniform.of(ndtr(SCORES + 0.125))
    apart = np.outer(u.complement, u.complement)
    # The variance is the covariance under perfect dependence, which keeps the rule's errors alike.
    joint = member.survival(u[:, None], u[None]), np.minimum.outer(u.complement, u.complement)
    covariance, variance = ((x - apart)[::-1, ::-1].cumsum(0).cumsum(1).diagonal() for x in joint)
    return (covariance / variance)[::-1]
