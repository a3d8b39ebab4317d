"""What a copula family is, and what follows from the three functions that define one.

These are the textbook identities of a copula. P(U > u, V > v) is 1 - u - v + C(u, v), and a draw
solves P(V <= v | U = u) = a uniform value for v.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.optimize.elementwise import find_root

from geoextremes._numerics.types import Floats
from geoextremes.copulas._quadrature import conditional_nodes, kendall_tau
from geoextremes.copulas._uniform import Uniform

#: Families are never asked about points beyond this on the Laplace scale: a chance of 1e-35.
FARTHEST = 80.0


@dataclass(frozen=True)
class Parameter:
    """One parameter of a family.

    A fit searches from ``start``, between ``low`` and ``high``. ``domain`` is the wider range that
    ``from_params`` accepts, ends included; by default it is the same.
    """

    name: str
    low: float
    high: float
    start: float
    domain: tuple[float, float] | None = None

    def check(self, value: float, owner: str) -> None:
        """Refuse a value outside the domain."""
        low, high = self.domain or (self.low, self.high)
        if not low <= value <= high:
            raise ValueError(
                f"{owner}'s {self.name} must be from {low:g} to {high:g}; got {value:g}."
            )

    def to_search(self, value: float) -> float:
        """Move to a scale on which the likelihood is nearer to quadratic."""
        return float(self._link[0](value))

    def from_search(self, position: float) -> float:
        """Undo :meth:`to_search`."""
        return float(min(max(self._link[1](position), self.low), self.high))

    @property
    def _link(self) -> tuple[np.ufunc, np.ufunc]:
        if self.low > 0:
            return np.log, np.exp
        return (np.arctanh, np.tanh) if -1 < self.low < self.high < 1 else (np.arcsinh, np.sinh)


class Family(ABC):
    """A family of bivariate copulas. An instance is one member, with its values in ``params``.

    To add a family, subclass this: list its ``parameters``, and write ``log_density``, ``cdf`` and
    ``conditional``. They take :class:`Uniform` values that broadcast against each other. Then pass
    the class wherever a family's name would go.

    Examples
    --------
    >>> import numpy as np
    >>> class FGM(Family):
    ...     parameters = (Parameter("a", low=-1, high=1, start=0),)
    ...
    ...     def log_density(self, u, v):
    ...         return np.log1p(self.params[0] * (1 - 2 * u.value) * (1 - 2 * v.value))
    ...
    ...     def cdf(self, u, v):
    ...         return u.value * v.value * (1 + self.params[0] * u.complement * v.complement)
    ...
    ...     def conditional(self, u, v):
    ...         return v.value * (1 + self.params[0] * (1 - 2 * u.value) * v.complement)
    >>> round(FGM(0.9).kendall_tau(), 4)
    0.2
    """

    parameters: ClassVar[tuple[Parameter, ...]]
    #: Whether the two variables can be swapped. If so, a blend does half the work.
    exchangeable: ClassVar[bool] = False

    def __init__(self, *params: float) -> None:
        name = type(self).__name__
        if len(params) != len(self.parameters):
            names = ", ".join(parameter.name for parameter in self.parameters)
            raise ValueError(f"{name} takes the parameter(s) {names}; got {len(params)} value(s).")
        self.params = tuple(map(float, params))
        for parameter, value in zip(self.parameters, self.params, strict=True):
            parameter.check(value, name)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{value:g}' for value in self.params)})"

    @abstractmethod
    def log_density(self, u: Uniform, v: Uniform) -> Floats:
        """Give log c(u, v)."""

    @abstractmethod
    def cdf(self, u: Uniform, v: Uniform) -> Floats:
        """Give P(U <= u, V <= v)."""

    @abstractmethod
    def conditional(self, u: Uniform, v: Uniform) -> Floats:
        """Give P(V <= v | U = u)."""

    def survival(self, u: Uniform, v: Uniform) -> Floats:
        """Give P(U > u, V > v). This default is good to 1e-16, absolutely; override it for more."""
        return np.maximum(u.complement - (v.value - self.cdf(u, v)), 0)

    def sample(self, rng: np.random.Generator, n: int) -> tuple[Uniform, Uniform]:
        """Draw ``n`` pairs, by inverting the conditional distribution."""
        first = rng.logistic(size=n)
        rank = rng.uniform(1e-12, 1 - 1e-12, n)

        def excess(second: Floats, first: Floats, rank: Floats) -> Floats:
            return self.conditional(Uniform.from_logit(first), Uniform.from_logit(second)) - rank

        root = find_root(
            excess, (-FARTHEST, FARTHEST), args=(first, rank), tolerances={"xatol": 1e-9}
        )
        if not root.success.all():
            raise ValueError(f"{self!r}.conditional must rise from 0 to 1 in v, and it does not.")
        return Uniform.from_logit(first), Uniform.from_logit(root.x)

    def kendall_tau(self) -> float:
        """Give Kendall's tau."""
        return kendall_tau(self.survival, lambda u, n: [conditional_nodes(self, u, n)])

    def chi(self) -> float:
        """Give the limit of P(V > r | U > r) as r rises to 1."""
        raise ValueError(f"{type(self).__name__} does not define its limiting chi.")

    def eta(self) -> float:
        """Give the coefficient of tail dependence."""
        raise ValueError(f"{type(self).__name__} does not define its limiting eta. Give a level.")


class PositiveFamily(Family):
    """A family that is never below independence, given by how far above it lies.

    Both corners then come from sums of positive terms, so neither loses precision.
    """

    @abstractmethod
    def _lift(self, u: Uniform, v: Uniform) -> Floats:
        """Return log(C / uv)."""

    def cdf(self, u: Uniform, v: Uniform) -> Floats:
        return np.exp(u.log + v.log + self._lift(u, v))

    def survival(self, u: Uniform, v: Uniform) -> Floats:
        return u.complement * v.complement + u.value * v.value * np.expm1(self._lift(u, v))


def log_one_minus_exp(x: Floats) -> Floats:
    """Return log(1 - e^x) for negative x."""
    with np.errstate(divide="ignore"):
        return np.where(x > -0.7, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def softplus(x: Floats) -> Floats:
    """Return log(1 + e^x), several times as fast as ``np.logaddexp``."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def log_add(a: Floats, b: Floats) -> Floats:
    """Return log(e^a + e^b), where at least one of them is finite."""
    return np.maximum(a, b) + np.log1p(np.exp(-np.abs(a - b)))
