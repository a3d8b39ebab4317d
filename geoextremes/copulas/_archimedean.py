"""The Frank, Clayton and Joe copulas.

Their formulas are in André, Wadsworth and O'Hagan (2024), appendices A.3 to A.5. Here they are
rearranged so that neither corner is lost to rounding.
"""

import numpy as np

from geoextremes._numerics.types import Floats
from geoextremes.copulas._family import Family, Parameter, PositiveFamily, log_add
from geoextremes.copulas._uniform import Uniform

# At independence the formulas are 0 / 0. This close to it, they give independence to rounding.
_NEAR_ZERO = 1e-14


class Frank(Family):
    """The Frank copula; alpha is 0 at independence, and negative for negative dependence.

    C = -log(1 + (exp(-a u) - 1)(exp(-a v) - 1) / (exp(-a) - 1)) / a.
    """

    parameters = (Parameter("alpha", -100.0, 100.0, 3.0, domain=(-300, 300)),)
    exchangeable = True

    def log_density(self, u: Uniform, v: Uniform) -> Floats:
        a = self._alpha
        below, above = self._terms(u, v)
        return (
            np.log(-a * np.expm1(-a)) - a * (u.value + v.value) - 2 * np.log(np.abs(below + above))
        )

    def cdf(self, u: Uniform, v: Uniform) -> Floats:
        a = self._alpha
        below, above = self._terms(u, v)
        ratio = np.expm1(-a * u.value) * np.expm1(-a * v.value) / np.expm1(-a)
        whole = np.log((below + above) / np.expm1(-a))
        return -np.where(ratio > -0.5, np.log1p(np.maximum(ratio, -0.5)), whole) / a

    def survival(self, u: Uniform, v: Uniform) -> Floats:
        return self.cdf(~u, ~v)

    def conditional(self, u: Uniform, v: Uniform) -> Floats:
        below, above = self._terms(u, v)
        return below / (below + above)

    def chi(self) -> float:
        return 0.0

    def eta(self) -> float:
        return 0.5

    @property
    def _alpha(self) -> float:
        return self.params[0] if abs(self.params[0]) > _NEAR_ZERO else _NEAR_ZERO

    def _terms(self, u: Uniform, v: Uniform) -> tuple[Floats, Floats]:
        """Split the density's denominator into two terms of one sign, which cannot cancel."""
        a = self._alpha
        below = np.exp(-a * u.value) * np.expm1(-a * v.value)
        return below, np.exp(-a * v.value) * np.expm1(-a * v.complement)


class Clayton(PositiveFamily):
    """The Clayton copula, dependent in its lower tail; alpha is 0 at independence.

    C = (u^-a + v^-a - 1)^(-1 / a). With p = u^a and q = v^a, that is u v (p + q - p q)^(-1 / a).
    """

    parameters = (Parameter("alpha", 0.0, 60.0, 1.0, domain=(0, 1000)),)
    exchangeable = True

    def log_density(self, u: Uniform, v: Uniform) -> Floats:
        a = self._alpha
        return np.log1p(a) + a * (u.log + v.log) + (1 + 2 * a) * self._lift(u, v)

    def conditional(self, u: Uniform, v: Uniform) -> Floats:
        return np.exp((1 + self._alpha) * np.minimum(v.log + self._lift(u, v), 0))

    def kendall_tau(self) -> float:
        return self.params[0] / (self.params[0] + 2)

    def chi(self) -> float:
        return 0.0

    def eta(self) -> float:
        return 0.5

    @property
    def _alpha(self) -> float:
        return max(self.params[0], _NEAR_ZERO)

    def _lift(self, u: Uniform, v: Uniform) -> Floats:
        return -_log_either(self._alpha * u.log, self._alpha * v.log) / self._alpha


class Joe(Family):
    """The Joe copula, dependent in its upper tail; alpha is 1 at independence.

    C = 1 - (p + q - p q)^(1 / a), with p = (1 - u)^a and q = (1 - v)^a.
    """

    parameters = (Parameter("alpha", 1.0, 60.0, 1.8, domain=(1, 1000)),)
    exchangeable = True

    def log_density(self, u: Uniform, v: Uniform) -> Floats:
        (a,) = self.params
        either = self._log_either(u, v)
        last = np.log(a - 1 + np.exp(either))
        return (1 / a - 2) * either + (a - 1) * (u.log_complement + v.log_complement) + last

    def cdf(self, u: Uniform, v: Uniform) -> Floats:
        return -np.expm1(self._log_either(u, v) / self.params[0])

    def survival(self, u: Uniform, v: Uniform) -> Floats:
        (a,) = self.params
        logs = (u.log_complement, v.log_complement)
        small, large = np.minimum(*logs), np.maximum(*logs)
        excess = np.log1p(-np.exp(a * (small - large)) * np.expm1(a * large)) / a
        return np.maximum(np.exp(small) - np.exp(large) * np.expm1(excess), np.exp(small + large))

    def conditional(self, u: Uniform, v: Uniform) -> Floats:
        (a,) = self.params
        share = np.exp((a - 1) * (u.log_complement - self._log_either(u, v) / a))
        return -share * np.expm1(a * v.log_complement)

    def chi(self) -> float:
        return 2 - 2 ** (1 / self.params[0])

    def eta(self) -> float:
        return 1.0 if self.params[0] > 1 else 0.5

    def _log_either(self, u: Uniform, v: Uniform) -> Floats:
        return _log_either(self.params[0] * u.log_complement, self.params[0] * v.log_complement)


def _log_either(log_p: Floats, log_q: Floats) -> Floats:
    """Return log(p + q - pq), whether it is near 0 or far below."""
    not_p = -np.expm1(log_p)
    neither = not_p * -np.expm1(log_q)
    small = log_add(log_p, log_q + np.log(not_p))
    return np.where(neither < 0.5, np.log1p(-np.minimum(neither, 0.5)), small)
