"""Extreme value copulas, C = exp(-l(x, y)) with x = -log u and y = -log v; and Gumbel inverted.

Each l is in André, Wadsworth and O'Hagan (2024), appendices A.6 to A.9; but the asymmetric logistic
one is that of Tawn (1988). With subscripts for derivatives, P(V <= v | U = u) is C l_x / u, the
density is C (l_x l_y - l_xy) / (u v), and chi is 2 - l(1, 1).
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy.special import betainc, betaincc, betaln, log_ndtr

from geoextremes._numerics.hermite import hermite
from geoextremes._numerics.types import Floats
from geoextremes.copulas._family import (
    Family,
    Parameter,
    PositiveFamily,
    log_add,
    log_one_minus_exp,
    softplus,
)
from geoextremes.copulas._uniform import Uniform

# Below this, the Husler-Reiss and Galambos copulas are independence to rounding.
_NEAR_ZERO = 1e-3
_TABLE_STEPS = np.linspace(-1, 1, 301)


@dataclass(frozen=True)
class _Slopes:
    """The logs of dl/dx, of dl/dy, and of minus y times the mixed derivative."""

    x: Floats
    y: Floats
    mixed: Floats


class _ExtremeValue(PositiveFamily):
    """A family given by the derivatives of l, which depend on log(y / x) alone."""

    exchangeable = True

    @abstractmethod
    def _slopes(self, log_ratio: Floats) -> _Slopes: ...

    def log_density(self, u: Uniform, v: Uniform) -> Floats:
        slopes = self._slopes(v.log_log - u.log_log)
        return _lift(u, v, slopes) + log_add(slopes.x + slopes.y, slopes.mixed - v.log_log)

    def conditional(self, u: Uniform, v: Uniform) -> Floats:
        slopes = self._slopes(v.log_log - u.log_log)
        return np.exp(np.minimum(v.log + _lift(u, v, slopes) + slopes.x, 0))

    def chi(self) -> float:
        slopes = self._slopes(np.zeros(1))
        return float(-np.expm1(slopes.x[0]) - np.expm1(slopes.y[0]))

    def eta(self) -> float:
        return 1.0 if self.chi() > 1e-10 else 0.5

    def _lift(self, u: Uniform, v: Uniform) -> Floats:
        return _lift(u, v, self._slopes(v.log_log - u.log_log))


def _lift(u: Uniform, v: Uniform, slopes: _Slopes) -> Floats:
    """Return x + y - l, by Euler's identity for a function that is homogeneous."""
    return u.log * np.expm1(slopes.x) + v.log * np.expm1(slopes.y)


class Gumbel(_ExtremeValue):
    """The Gumbel, or logistic, copula; alpha is 1 at independence.

    l = (x^a + y^a)^(1 / a).
    """

    parameters = (Parameter("alpha", 1.0, 60.0, 1.5, domain=(1, 1000)),)

    def kendall_tau(self) -> float:
        return 1 - 1 / self.params[0]

    def _slopes(self, log_ratio: Floats) -> _Slopes:
        (a,) = self.params
        shared = np.log1p(np.exp(-a * np.abs(log_ratio)))
        over_x, over_y = (shared + np.maximum(a * side, 0) for side in (log_ratio, -log_ratio))
        x = (1 / a - 1) * over_x
        return _Slopes(x, (1 / a - 1) * over_y, np.log(max(a - 1, 1e-300)) + x - over_y)


class Tawn(_ExtremeValue):
    """The asymmetric logistic copula: a Gumbel one, in which each variable has only a share.

    With shares s and t, l = (1 - s) x + (1 - t) y + ((s x)^a + (t y)^a)^(1 / a).
    """

    parameters = (*Gumbel.parameters, *(Parameter(x, 0.01, 1.0, 0.7) for x in ("first", "second")))
    exchangeable = False

    def _slopes(self, log_ratio: Floats) -> _Slopes:
        alpha, first, second = self.params
        whole = Gumbel(alpha)._slopes(log_ratio + np.log(second / first))  # noqa: SLF001

        def diluted(slope: Floats, share: float) -> Floats:
            return slope if share == 1 else np.log1p(share * np.expm1(slope))

        return _Slopes(
            diluted(whole.x, first), diluted(whole.y, second), whole.mixed + np.log(first)
        )


class HuslerReiss(_ExtremeValue):
    """The Husler-Reiss copula; alpha is 0 at independence.

    l = x Phi(1 / a + a log(x / y) / 2) + y Phi(1 / a + a log(y / x) / 2).
    """

    parameters = (Parameter("alpha", 0.2, 60.0, 1.3, domain=(0, 1000)),)

    def _slopes(self, log_ratio: Floats) -> _Slopes:
        a = max(self.params[0], _NEAR_ZERO)
        x, y = 1 / a - a / 2 * log_ratio, 1 / a + a / 2 * log_ratio
        return _Slopes(log_ndtr(x), log_ndtr(y), np.log(a / np.sqrt(8 * np.pi)) - x**2 / 2)


class Galambos(_ExtremeValue):
    """The Galambos copula; alpha is 0 at independence.

    l = x + y - (x^-a + y^-a)^(-1 / a).
    """

    parameters = (Parameter("alpha", 0.05, 60.0, 0.8, domain=(0, 1000)),)

    def _slopes(self, log_ratio: Floats) -> _Slopes:
        a = max(self.params[0], _NEAR_ZERO)
        over_x, over_y = softplus(-a * log_ratio), softplus(a * log_ratio)
        x, y = -(1 + 1 / a) * over_x, -(1 + 1 / a) * over_y
        return _Slopes(log_one_minus_exp(x), log_one_minus_exp(y), np.log1p(a) + x - over_y)


class ColesTawn(_ExtremeValue):
    """The Coles-Tawn, or Dirichlet, copula: asymmetric, and independent if alpha or beta is 0.

    l = x (1 - B(q; a + 1, b)) + y B(q; a, b + 1), where B is the beta distribution function and q =
    a y / (a y + b x).

    The appendix misprints q, with x above the line.
    """

    parameters = tuple(Parameter(name, 0.01, 200.0, 1.0, (0, 1e4)) for name in ("alpha", "beta"))
    exchangeable = False

    def _slopes(self, log_ratio: Floats) -> _Slopes:
        a, b = (max(value, 1e-60) for value in self.params)
        q = Uniform.from_logit(np.log(a / b) + log_ratio)
        mixed = (a + 1) * q.log + b * q.log_complement - betaln(a + 1, b)
        return _Slopes(_log_beta_cdf(b, a + 1, ~q), _log_beta_cdf(a, b + 1, q), mixed)


def _log_beta_cdf(a: float, b: float, q: Uniform) -> Floats:
    """Interpolate logit against logit, which is nearly straight and keeps both ends precise."""
    return -softplus(-hermite(*_beta_table(a, b), q.logit))


@lru_cache(maxsize=32)
def _beta_table(a: float, b: float) -> tuple[Floats, Floats, Floats]:
    """Return logits, the logit of the beta distribution function there, and its slope."""
    centre = np.log((a + 1) / (b + 1))
    width = np.sqrt(1 / (a + 1) + 1 / (b + 1))
    q = Uniform.from_logit(centre + width * np.sinh(_TABLE_STEPS * np.arcsinh(300 / width)))
    low = q.logit < centre
    shapes = (np.where(low, a, b), np.where(low, b, a))
    x = np.where(low, q.value, q.complement)
    near = betainc(*shapes, x)
    far = np.where(near < 0.99, 1 - near, 0.0)
    far[near >= 0.99] = betaincc(*(value[near >= 0.99] for value in (*shapes, x)))
    kept = np.minimum(near, far) > 1e-280
    q = q[kept]
    near = np.log(near[kept])
    far = np.log(far[kept])
    slope = np.exp(a * q.log + b * q.log_complement - betaln(a, b) - near - far)
    return q.logit, np.where(low[kept], near - far, far - near), slope


class _Inverted(Family):
    """An extreme value copula turned about its centre, so dependent in its lower tail."""

    upright: ClassVar[type[_ExtremeValue]]

    def log_density(self, u: Uniform, v: Uniform) -> Floats:
        return self.upright(*self.params).log_density(~u, ~v)

    def cdf(self, u: Uniform, v: Uniform) -> Floats:
        return self.upright(*self.params).survival(~u, ~v)

    def survival(self, u: Uniform, v: Uniform) -> Floats:
        return self.upright(*self.params).cdf(~u, ~v)

    def conditional(self, u: Uniform, v: Uniform) -> Floats:
        return 1 - self.upright(*self.params).conditional(~u, ~v)

    def kendall_tau(self) -> float:
        return self.upright(*self.params).kendall_tau()

    def chi(self) -> float:
        return 0.0

    def eta(self) -> float:
        """Give 1 / l(1, 1), since both pass a chance p together with chance p^l(1, 1)."""
        return 1 / (2 - self.upright(*self.params).chi())


class InvertedTawn(_Inverted):
    """The asymmetric logistic copula, turned."""

    upright = Tawn
    parameters = Tawn.parameters


class InvertedGumbel(_Inverted):
    """The Gumbel copula turned about its centre, so dependent in its lower tail."""

    upright = Gumbel
    parameters = Gumbel.parameters
    exchangeable = True

    def conditional(self, u: Uniform, v: Uniform) -> Floats:
        (a,) = self.params
        growth = softplus(a * ((~v).log_log - (~u).log_log))
        return -np.expm1(u.log_complement * np.expm1(growth / a) + (1 / a - 1) * growth)
