"""The Gaussian and Student t copulas.

Their densities are in André, Wadsworth and O'Hagan (2024), appendices A.1 and A.2.
"""

from abc import abstractmethod
from functools import lru_cache

import numpy as np
from scipy.special import betaincinv, betaln, ndtr, stdtr

from geoextremes._numerics.batches import in_batches
from geoextremes._numerics.hermite import hermite
from geoextremes._numerics.types import Floats
from geoextremes.copulas._family import FARTHEST, Family, Parameter
from geoextremes.copulas._uniform import Uniform

_RHO = Parameter("rho", -0.999, 0.999, 0.5, domain=(-1 + 1e-9, 1 - 1e-9))
# A double exponential rule on (0, inf).
_STEPS = np.arange(-3.0, 3.7, 0.06)
_DISTANCES = np.exp(_STEPS - np.exp(-_STEPS))
_WEIGHTS = 0.06 * _DISTANCES * (1 + np.exp(-_STEPS))
_POINTS_AT_ONCE = 512
_TABLE = Uniform.from_logit(0.5 * np.sinh(np.linspace(0, np.arcsinh(2 * FARTHEST), 200)))


class _Elliptical(Family):
    """A copula whose derivative in rho is a simple function of the quadratic form."""

    exchangeable = True

    @abstractmethod
    def _quantile(self, u: Uniform) -> Floats: ...

    @abstractmethod
    def _radial_survival(self, form: Floats) -> Floats:
        """Return the chance that the quadratic form exceeds ``form``."""

    def cdf(self, u: Uniform, v: Uniform) -> Floats:
        """Integrate the derivative in atanh(rho) up from perfect negative dependence.

        Every term is positive, so the result keeps its relative precision in the corner.

        The derivative in rho is S(q) / (2 pi sqrt(1 - rho^2)), where q is the quadratic form and S
        its survival (Plackett, 1954; Genz, 2004). With rho = tanh(w), that is S(q) / (2 pi cosh w)
        in w, and q = (x + y)^2 (1 + exp(-2 w)) / 4 + (x - y)^2 (1 + exp(2 w)) / 4.
        """
        x, y = np.broadcast_arrays(self._quantile(u), self._quantile(v))
        w = np.arctanh(self.params[0]) - _DISTANCES
        factors = 1 + np.exp([-2 * w, 2 * w])
        weights = _WEIGHTS / (2 * np.pi * np.cosh(w))
        squares = np.column_stack([(x + y).ravel(), (x - y).ravel()]) ** 2 / 4
        batches = in_batches(squares, _POINTS_AT_ONCE)
        gain = np.concatenate([self._radial_survival(b @ factors) @ weights for b in batches])
        least = np.minimum(u.value, v.value) - np.minimum(u.complement, v.complement)
        return np.maximum(least, 0) + gain.reshape(x.shape)

    def survival(self, u: Uniform, v: Uniform) -> Floats:
        return self.cdf(~u, ~v)

    def kendall_tau(self) -> float:
        return float(2 / np.pi * np.arcsin(self.params[0]))


class Gaussian(_Elliptical):
    """The Gaussian copula, with correlation rho."""

    parameters = (_RHO,)

    def log_density(self, u: Uniform, v: Uniform) -> Floats:
        (rho,) = self.params
        x = u.normal
        y = v.normal
        return (y**2 - (y - rho * x) ** 2 / (1 - rho**2) - np.log1p(-(rho**2))) / 2

    def conditional(self, u: Uniform, v: Uniform) -> Floats:
        (rho,) = self.params
        return ndtr((v.normal - rho * u.normal) / np.sqrt(1 - rho**2))

    def chi(self) -> float:
        return 0.0

    def eta(self) -> float:
        return (1 + self.params[0]) / 2

    def _quantile(self, u: Uniform) -> Floats:
        return u.normal

    def _radial_survival(self, form: Floats) -> Floats:
        # Results that underflow are slow to compute, and are cut to zero beforehand.
        return np.exp(np.maximum(-0.5 * form, -690)) - np.exp(-690.0)


class StudentT(_Elliptical):
    """The Student t copula, with correlation rho and nu degrees of freedom."""

    parameters = (_RHO, Parameter("nu", 1.0, 100.0, 5.0, domain=(0.4, 1e6)))

    def log_density(self, u: Uniform, v: Uniform) -> Floats:
        rho, nu = self.params
        x = self._quantile(u)
        y = self._quantile(v)
        constant = 2 * betaln(nu / 2, 0.5) + np.log(nu / (2 * np.pi)) - np.log1p(-(rho**2)) / 2
        form = x**2 + (y - rho * x) ** 2 / (1 - rho**2)
        margins = np.log1p(x**2 / nu) + np.log1p(y**2 / nu)
        return constant + (nu + 1) / 2 * margins - (nu + 2) / 2 * np.log1p(form / nu)

    def conditional(self, u: Uniform, v: Uniform) -> Floats:
        rho, nu = self.params
        x = self._quantile(u)
        spread = np.sqrt((nu + x**2) * (1 - rho**2) / (nu + 1))
        return stdtr(nu + 1, (self._quantile(v) - rho * x) / spread)

    def chi(self) -> float:
        """Give twice the limit of P(V > u | U = u) as u rises to 1, from :meth:`conditional`.

        That holds for any exchangeable copula, by l'Hôpital's rule (Demarta and McNeil, 2005).
        """
        rho, nu = self.params
        return float(2 * stdtr(nu + 1, -np.sqrt((nu + 1) * (1 - rho) / (1 + rho))))

    def eta(self) -> float:
        return 1.0

    def _quantile(self, u: Uniform) -> Floats:
        size = hermite(_TABLE.logit, *_t_quantiles(self.params[1]), np.abs(u.logit))
        return np.copysign(np.sinh(size), u.logit)

    def _radial_survival(self, form: Floats) -> Floats:
        nu = self.params[1]
        return np.exp(np.maximum(-nu / 2 * np.log1p(form / nu), -690))


@lru_cache(maxsize=16)
def _t_quantiles(nu: float) -> tuple[Floats, Floats]:
    """Tabulate asinh of the t quantile, and its slope in the logit: both are nearly straight."""
    tail = 2 * _TABLE.complement
    inner = betaincinv(0.5, nu / 2, np.tanh(_TABLE.logit[tail > 0.5] / 2))
    outer = betaincinv(nu / 2, 0.5, tail[len(inner) :])
    x = np.sqrt(nu * np.r_[inner / (1 - inner), (1 - outer) / outer])
    log_density = -(nu + 1) / 2 * np.log1p(x**2 / nu) - betaln(nu / 2, 0.5) - np.log(nu) / 2
    slope = np.exp(_TABLE.log + _TABLE.log_complement - log_density) / np.hypot(1, x)
    return np.arcsinh(x), slope
