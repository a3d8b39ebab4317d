"""Integration against a copula, by the trapezoid rule on the logit scale.

A copula's density is singular in the corners, but smooth and fast falling on that scale, where the
rule converges geometrically (Trefethen and Weideman, 2014). The spacing of the nodes is ours.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from geoextremes._numerics.types import Floats
from geoextremes.copulas._uniform import Uniform

_HALF = Uniform.of([0.5])


class _Copula(Protocol):
    def log_density(self, u: Uniform, v: Uniform) -> Floats: ...

    def cdf(self, u: Uniform, v: Uniform) -> Floats: ...


@dataclass(frozen=True)
class Nodes:
    """For each given value, a row of values of the other variable, and the mass at each."""

    points: Uniform
    masses: Floats


def conditional_nodes(copula: _Copula, given: Uniform, count: int, swap: bool = False) -> Nodes:
    """Discretise V given each U in a column, or with ``swap``, U given each V.

    Strong dependence makes a narrow ridge along one diagonal, whose side and width show in the
    copula's value at the centre. The nodes crowd towards that ridge, and are even away from it.
    """
    # Blomqvist's beta, which is 1 or -1 under perfect dependence.
    concordance = 4 * copula.cdf(_HALF, _HALF)[0] - 1
    width = min(1.0, 1.3 * max(1 - abs(concordance), 1e-6))
    ridge = np.copysign(1, concordance) * given.logit
    # Past the given value's own depth, on either side, the mass falls off exponentially.
    reach = np.abs(ridge) + 10 + count / 32
    # The logit is ridge + asinh(width sinh(s)), for even steps in s. Its slope in s is the spacing.
    low, high = (np.arcsinh(np.sinh(end - ridge) / width) for end in (-reach, reach))
    stretched = width * np.sinh(low + (high - low) * np.linspace(0, 1, count))
    other = Uniform.from_logit(ridge + np.arcsinh(stretched))
    density = copula.log_density(*((other, given) if swap else (given, other)))
    spacing = np.sqrt((width**2 + stretched**2) / (1 + stretched**2))
    masses = np.exp(density + other.log + other.log_complement) * spacing
    return Nodes(other, masses / masses.sum(axis=1, keepdims=True))


def kendall_tau(
    survival: Callable[[Uniform, Uniform], Floats],
    parts: Callable[[Uniform, int], Sequence[Nodes]],
) -> float:
    """Return 4 E[S(U, V)] - 1, for a distribution that is the sum of ``parts(u, count)``."""
    u = Uniform.from_logit(np.linspace(-18, 18, 121)[:, None])
    spacing = u.value * u.complement
    total = 0.0
    mass = 0.0
    for nodes in parts(u, 200):
        weights = nodes.masses * spacing
        total = total + np.sum(weights * survival(u, nodes.points))
        mass = mass + weights.sum()
    return float(4 * total / mass - 1)
