"""The distribution of the radius along rays: a pooled body, then a fitted tail.

The gamma tail is that of Wadsworth and Campbell (2024), and the Pareto one that of Simpson and Tawn
(2024). The pooled body is ours: those papers model only the rows above the threshold.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import gammaincc

from geoextremes._numerics.pareto import Pareto
from geoextremes._numerics.types import Bools, Floats

_BODY_STEPS = 128
_BLUR = 6.0
# Q(shape, z) is tabulated at these values of sqrt(z), which gives its log to a millionth.
_ROOTS = np.arange(13_001) * 0.002


@dataclass(frozen=True)
class Body:
    """The survival function of radius over threshold, pooled over rays, from 1 to ``1 - tau``."""

    table: Floats

    @classmethod
    def fit(cls, ratios: Floats, tau: float, smooth: bool = False) -> "Body":
        """Tabulate the ratios that are at most 1; if ``smooth``, without the noise of each step."""
        steps = np.minimum(ratios[ratios <= 1] * _BODY_STEPS, _BODY_STEPS - 1).astype(np.intp)
        counts = np.bincount(steps, minlength=_BODY_STEPS).astype(float)
        if smooth:
            # The width falls as the fifth root of the rows, as that of a kernel density does.
            counts = gaussian_filter1d(counts, _BLUR * min(1, (1000 / len(steps)) ** 0.2))
        # A sliver in every step keeps the function strictly monotone, and so invertible.
        below = np.r_[0, np.cumsum(counts + 0.01)]
        return cls(1 - tau * below / below[-1])

    @property
    def tail_share(self) -> float:
        """The chance of passing the threshold."""
        return float(self.table[-1])

    def survival(self, ratio: Floats) -> Floats:
        """Return the chance of exceeding ratios in [0, 1]."""
        return _look_up(self.table, ratio * _BODY_STEPS)

    def ratio(self, p: Floats | float) -> Floats:
        """Undo :meth:`survival`."""
        return np.asarray(np.interp(p, self.table[::-1], np.linspace(1, 0, _BODY_STEPS + 1)))


@dataclass(frozen=True)
class Radii(ABC):
    """One radial distribution for each element of ``threshold``.

    Above the threshold, the depth of a radius is minus its log conditional survival.
    """

    body: Body
    threshold: Floats

    @abstractmethod
    def depth(self, radius: Floats) -> Floats:
        """Return the depth of radii above the threshold; it is standard exponential."""

    @abstractmethod
    def at_depth(self, depth: Floats) -> Floats:
        """Undo :meth:`depth`."""

    def __getitem__(self, index: Bools | tuple[np.ndarray | int | None, ...]) -> Self:
        values = ((field.name, getattr(self, field.name)) for field in fields(self))
        arrays: dict[str, Any] = {k: v[index] for k, v in values if isinstance(v, np.ndarray)}
        return replace(self, **arrays)

    def survival(self, radius: Floats) -> Floats:
        """Return P(R > radius), for finite radii that broadcast against the thresholds."""
        chance = self.body.survival(np.minimum(radius / self.threshold, 1))
        return chance * np.exp(-self.depth(np.maximum(radius, self.threshold)))

    def quantile(self, p: Floats | float) -> Floats:
        """Return the radius that is exceeded with probability ``p``."""
        depth = np.log(self.body.tail_share / np.broadcast_to(p, self.threshold.shape))
        radius = self.threshold * self.body.ratio(p)
        radius[depth > 0] = self[depth > 0].at_depth(depth[depth > 0])
        return radius


@dataclass(frozen=True)
class GammaRadii(Radii):
    """A truncated gamma tail, whose rate is the gauge.

    With shape a, rate g and threshold u, P(R > r | R > u) = Q(a, g r) / Q(a, g u), where Q is the
    regularised upper incomplete gamma function.
    """

    rate: Floats
    shape: float

    def depth(self, radius: Floats) -> Floats:
        start = log_upper_gamma(self.shape, self.rate * self.threshold)
        return start - log_upper_gamma(self.shape, self.rate * radius)

    def at_depth(self, depth: Floats) -> Floats:
        log_chance = log_upper_gamma(self.shape, self.rate * self.threshold) - depth
        table = _log_upper_gamma_table(self.shape)
        z = np.interp(-log_chance, -table, _ROOTS) ** 2 + np.maximum(table[-1] - log_chance, 0)
        return z / self.rate


@dataclass(frozen=True)
class ParetoRadii(Radii):
    """A generalised Pareto tail, trusted down to the depth ``last``.

    Past that it goes on exponentially, at its mean rate so far. Exponential margins allow neither
    an end point nor a heavy tail, and a fitted shape would otherwise give one or the other.
    """

    scale: Floats
    shape: Floats
    last: float

    def depth(self, radius: Floats) -> Floats:
        pareto = Pareto(self.scale, self.shape)
        excess = radius - self.threshold
        reach = pareto.excess(self.last)
        return np.where(excess < reach, pareto.depth(excess), self.last * excess / reach)

    def at_depth(self, depth: Floats) -> Floats:
        excess = Pareto(self.scale, self.shape).excess(np.minimum(depth, self.last))
        return self.threshold + excess * np.maximum(depth / self.last, 1)


def log_upper_gamma(shape: float, z: Floats) -> Floats:
    """Return the log of the regularised upper incomplete gamma function, fast and far out.

    Q(2, z) = (1 + z) exp(-z). Other shapes are read from a table, past which the log falls as -z.
    """
    if shape == 2:
        return np.log1p(z) - z
    within = np.minimum(z, _ROOTS[-1] ** 2)
    return _look_up(_log_upper_gamma_table(shape), np.sqrt(within) / _ROOTS[1]) - (z - within)


@lru_cache(maxsize=128)
def _log_upper_gamma_table(shape: float) -> Floats:
    return np.log(gammaincc(shape, _ROOTS**2))


def _look_up(table: Floats, position: Floats) -> Floats:
    """Interpolate linearly at fractional indices."""
    index = np.minimum(position.astype(np.intp), len(table) - 2)
    left = table.take(index)
    return left + (table.take(index + 1) - left) * (position - index)
