"""Y = alpha y + y**beta Z, given one response's large values y, for all the others at once.

This is the fit of Heffernan and Tawn (2004). If Z is normal, with its mean and its spread s
profiled out, each row costs log s + beta log y.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoextremes._numerics.types import Bools, Floats, Ints
from geoextremes.conditional._constraints import Constraints

_BETA_RANGE = (-2.0, 0.99)
# The search looks at these values of beta, among which 0 always meets the constraints, and then
# closes in on the best.
_FIRST_BETAS = np.r_[-2, -1.5, np.arange(-8, 8) / 8, 0.99]
_ZOOMS = 0.125 / 4.0 ** np.arange(1, 4)
_HALVINGS = 12


@dataclass(frozen=True)
class Regression:
    """The fits given one response. Its own are alpha = 1 and beta = 0, with residuals of 0."""

    alpha: Floats
    beta: Floats

    @classmethod
    def given(cls, response: int, alpha: Floats, beta: Floats) -> "Regression":
        """Take the other responses' values."""
        return cls(np.insert(alpha, response, 1, axis=-1), np.insert(beta, response, 0, axis=-1))

    def residuals(self, y: Floats, rows: Floats) -> Floats:
        """Return Z for rows whose conditioning response is ``y``."""
        return (rows - np.outer(y, self.alpha)) / y[:, None] ** self.beta

    def rows(self, y: Floats, residuals: Floats) -> Floats:
        """Undo :meth:`residuals`."""
        return np.outer(y, self.alpha) + np.exp(np.outer(np.log(y), self.beta)) * residuals


@dataclass(frozen=True)
class Likeliest:
    """The regression on each response's ``large`` rows. No answer needs them, so they wait."""

    rows: Floats
    large: Bools
    constrained: bool

    @cached_property
    def fits(self) -> list[tuple[Regression, Floats]]:
        """What :func:`regress` gives for each."""
        return [regress(self.rows[x], j, self.constrained) for j, x in enumerate(self.large)]


def regress(rows: Floats, given: int, constrained: bool) -> tuple[Regression, Floats]:
    """Maximise the likelihood of normal residuals, and return it, for one response's large rows.

    For each beta, the best alpha is a least-squares slope, moved to the nearest that is allowed.
    """
    y = rows[:, given]
    others = np.delete(rows, given, axis=1).T
    each = np.arange(len(others))
    betas = np.tile(_FIRST_BETAS, (len(others), 1))
    for step in (*_ZOOMS, 0):
        profile = _Profile(y, others, each.repeat(betas.shape[1]), betas.ravel())
        alphas, costs = (x.reshape(betas.shape) for x in profile.best(constrained))
        best = each, costs.argmin(axis=1)
        alpha = alphas[best]
        beta = betas[best]
        cost = costs[best]
        betas = np.clip(beta[:, None] + step * np.arange(-3, 4), *_BETA_RANGE)
    log_likelihood = -len(y) * (cost + np.log(2 * np.pi * np.e) / 2)
    return Regression.given(given, alpha, beta), np.insert(log_likelihood, given, np.nan)


class _Profile:
    """Many trials, each of one other response at one beta. Residuals are ``v - alpha u``."""

    def __init__(self, y: Floats, others: Floats, response: Ints, beta: Floats) -> None:
        distinct, which = np.unique(beta, return_inverse=True)
        shrink = np.exp(-np.outer(distinct, np.log(y)))[which]
        self._u = y * shrink
        self._v = others[response] * shrink
        self._beta = beta
        self._mean_log = np.log(y).mean()
        self._response = response
        self._constraints = Constraints.of(y, others)

    def best(self, constrained: bool) -> tuple[Floats, Floats]:
        """Return each trial's alpha, and its mean negative log likelihood up to a constant."""
        u, v = (x - x.mean(axis=1, keepdims=True) for x in (self._u, self._v))
        uu = np.vecdot(u, u) + 1e-300
        uv = np.vecdot(u, v)
        vv = np.vecdot(v, v)
        alpha = np.clip(uv / uu, -1, 1)
        allowed = self._constrain(alpha) if constrained else True
        variance = np.maximum((vv - 2 * alpha * uv + alpha**2 * uu) / u.shape[1], 1e-300)
        return alpha, np.where(allowed, np.log(variance) / 2 + self._beta * self._mean_log, np.inf)

    def _constrain(self, alpha: Floats) -> Bools:
        """Move each alpha, in place, to the nearest that is allowed; say which trials have one.

        Fitted quantiles beyond the data rise with alpha, so each constraint holds on one side of
        some value, which bisection finds.
        """
        too_high, too_low = ~self._holds(alpha, np.arange(len(alpha)))
        trials = np.flatnonzero(too_high != too_low)
        side = too_low[trials].astype(int)
        wrong = alpha[trials]
        right = 2.0 * side - 1
        for _ in range(_HALVINGS):
            middle = (wrong + right) / 2
            holds = self._holds(middle, trials)[side, np.arange(len(trials))]
            wrong, right = np.where(holds, wrong, middle), np.where(holds, middle, right)
        alpha[trials] = right
        allowed = ~(too_high | too_low)
        allowed[trials] = self._holds(right, trials).all(axis=0)
        return allowed

    def _holds(self, alpha: Floats, trials: Ints) -> Bools:
        residuals = self._v[trials] - alpha[:, None] * self._u[trials]
        ends = np.array([residuals.min(axis=1), residuals.max(axis=1)])
        return self._constraints.hold(alpha, self._beta[trials], ends, self._response[trials])
