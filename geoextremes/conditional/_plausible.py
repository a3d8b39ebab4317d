"""All the values of alpha and beta that the rows allow, and not just the likeliest.

A few hundred rows fix alpha to about 0.2. Carried far out, that one error decides a joint chance,
and most often makes it much too small.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from geoextremes._numerics.types import Floats
from geoextremes.conditional._constraints import Constraints
from geoextremes.conditional._regression import Regression

_SLOPES, _POWERS = np.linspace(-1, 1, 41), np.r_[np.arange(-4, 8) / 8, 0.97]
_ALPHA, _BETA = _SLOPES.repeat(len(_POWERS)), np.tile(_POWERS, len(_SLOPES))
# The prior has beta near 0.4, and gives asymptotic dependence a chance of its own. It, and the
# weight that the quantiles' loss has as a likelihood, were chosen by simulation.
_LOG_PRIOR = -np.square((_BETA - 0.4) / 0.25) / 2 + 4.0 * ((_ALPHA == 1) & (_BETA == 0))
_LEVELS, _WEIGHT = np.array([0.5, 0.75, 0.9]), 0.8


@dataclass(frozen=True)
class Plausible:
    """For each response but the ``given`` one, a chance for each pair of alpha and beta."""

    given: int
    chances: Floats

    @classmethod
    def of(cls, rows: Floats, given: int, constrained: bool, dispersion: float) -> "Plausible":
        """Weigh each pair by how well it fits the median and the upper quantiles.

        Joint extremes come from those. A normal likelihood follows the mean, and so misses a
        dependence that only some of the rows have.
        """
        y, others = rows[:, given], np.delete(rows, given, axis=1).T
        shrink, constraints = y ** -_POWERS[:, None], Constraints.of(y, others)
        along = (_SLOPES[:, None, None] * y * shrink).astype(np.float32)
        # The least pinball loss about any one value is a fixed weighting of the sorted residuals.
        ranks = np.arange(len(y))[:, None] + 0.5
        pinball = (_LEVELS - np.clip(_LEVELS * len(y) - ranks + 0.5, 0, 1)).astype(np.float32)
        logs = np.empty((len(others), len(_ALPHA)))
        for j, other in enumerate(others):
            z = ((other * shrink).astype(np.float32) - along).reshape(len(_ALPHA), -1)
            z.sort(axis=1)
            cost = np.log(np.maximum(z @ pinball, 1e-6), dtype=float).mean(axis=1)
            logs[j] = _LOG_PRIOR - _WEIGHT * len(y) / dispersion * (cost + _BETA * np.log(y).mean())
            if constrained:
                holds = constraints.hold(_ALPHA, _BETA, z[:, [0, -1]].T, np.array([j]))
                logs[j, ~holds.all(axis=0)] = -np.inf
        return cls(given, softmax(logs, axis=1))

    @property
    def mean(self) -> Regression:
        """The regression at the mean values."""
        return Regression.given(self.given, self.chances @ _ALPHA, self.chances @ _BETA)

    def draw(self, levels: Floats) -> Regression:
        """Return (levels, responses) values. All rise together, as their errors do."""
        picks = np.transpose([np.searchsorted(np.cumsum(x)[:-1], levels) for x in self.chances])
        return Regression.given(self.given, _ALPHA[picks], _BETA[picks])
