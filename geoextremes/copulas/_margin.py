"""One margin of a blend, tabulated from its density on the logit scale.

André, Wadsworth and O'Hagan (2024) define the margin in section 2.1. The table is ours.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import make_interp_spline

from geoextremes._numerics.hermite import hermite
from geoextremes._numerics.types import Floats
from geoextremes.copulas._uniform import Uniform


@dataclass(frozen=True)
class Resolution:
    """The density is integrated at ``outer`` logits within ``reach``, on ``inner`` nodes each."""

    outer: int
    inner: int
    reach: float

    def __reduce__(self) -> tuple[type, tuple[int, int, float]]:
        return Resolution, (self.outer, self.inner, self.reach)

    @cached_property
    def given(self) -> Uniform:
        """Those points, as a column."""
        return Uniform.from_logit(self._logits(np.linspace(-1, 1, self.outer))[:, None])

    @cached_property
    def table(self) -> Uniform:
        """The finer points at which the distribution function is tabulated."""
        return Uniform.from_logit(self._logits(np.linspace(-1, 1, 6 * self.outer)))

    @cached_property
    def interpolation(self) -> Floats:
        """The matrices that take values at :attr:`given` to values and slopes at :attr:`table`."""
        spline = make_interp_spline(self.given.logit[:, 0], np.eye(self.outer), k=5)
        return np.array([spline(self.table.logit, nu=order) for order in (0, 1)])

    def _logits(self, even: Floats) -> Floats:
        return 4 * np.sinh(even * np.arcsinh(self.reach / 4))


#: Enough to find the highest peak, to climb it, and for every answer that is given out.
ROUGH = Resolution(21, 32, 12.0)
SEARCH = Resolution(41, 64, 16.0)
ANSWER = Resolution(181, 320, 42.0)


@dataclass(frozen=True)
class Margin:
    """At some ``logits`` of F(u): the logit of u and the log density, and their slopes.

    ``total`` is the mass before normalising.
    """

    logits: Floats
    values: Floats
    slopes: Floats
    total: float

    @classmethod
    def from_density(cls, density: Floats, resolution: Resolution) -> "Margin":
        """Integrate a density that is known, up to a constant, at ``resolution.given``."""
        u = resolution.table
        log_density, log_slope = resolution.interpolation @ np.log(np.maximum(density, 1e-200))
        # The density of logit(u) is that of u times u (1 - u). Its log has slope ``growth``.
        height = np.exp(log_density + u.log + u.log_complement)
        growth = log_slope + u.complement - u.value
        width = u.logit[1:] - u.logit[:-1]
        # The integral of a cubic through both ends of each cell, in logs to suit the tails.
        middle = np.sqrt(height[:-1] * height[1:]) * np.exp(-width * np.diff(growth) / 8)
        cells = width * (height[:-1] + 4 * middle + height[1:]) / 6
        # Past each end it falls exponentially, so the mass there is its height over that slope.
        first = height[0] / max(growth[0], 0.5)
        last = height[-1] / max(-growth[-1], 0.5)
        below = np.concatenate([[first], cells]).cumsum()
        above = np.concatenate([[last], cells[::-1]]).cumsum()[::-1]
        total = below[-1] + last
        # The slope of logit(u) in logit(F).
        stretch = below * above / (total * height)
        values = np.array([u.logit, log_density - np.log(total)])
        return cls(np.log(below / above), values, np.array([stretch, stretch * log_slope]), total)

    def quantile(self, rank: Uniform) -> tuple[Uniform, Floats]:
        """Return the quantiles, and the log density at them."""
        logit, log_density = hermite(self.logits, self.values, self.slopes, rank.logit)
        return Uniform.from_logit(np.clip(logit, -100, 100)), log_density

    def cdf(self, u: Uniform) -> Uniform:
        """Return F(u)."""
        return Uniform.from_logit(hermite(self.values[0], self.logits, 1 / self.slopes[0], u.logit))
