"""All the values of alpha and beta that the rows allow, and not just the likeliest.

A few hundred rows fix alpha to about 0.2. Carried far out, that one error decides a joint chance,
and most often makes it much too small.

The model is that of Heffernan and Tawn (2004). This averaging is ours. Each quantile of the
residuals (Y - alpha y) / y^beta has an asymmetric Laplace likelihood. With its scale profiled out,
a row costs log(mean pinball loss) + beta log y, where the last is the Jacobian.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import softmax

from geoextremes._numerics.batches import in_batches
from geoextremes._numerics.types import Floats, Ints
from geoextremes.conditional._constraints import Constraints
from geoextremes.conditional._regression import Regression

_SLOPES = np.linspace(-1, 1, 41)
_POWERS = np.r_[np.arange(-4, 8) / 8, 0.97]
_ALPHA = _SLOPES.repeat(len(_POWERS))
_BETA = np.tile(_POWERS, len(_SLOPES))
# The prior has beta near 0.4, and gives asymptotic dependence a chance of its own.
# ``benchmarks/constants.py`` varies it, and the weight that the quantiles' loss has as a
# likelihood.
_LOG_PRIOR = -np.square((_BETA - 0.4) / 0.25) / 2 + 4.0 * ((_ALPHA == 1) & (_BETA == 0))
_WEIGHT = 0.8
_RANKS = np.array([0.5, 0.75, 0.9])

# A coarse grid is tried first. It says in which order to try the rest, at least so many at a time,
# until a batch holds nothing that is within so much of the best log posterior.
_COARSE = np.s_[::4], np.s_[::3]
_BATCH = 32
_NEGLIGIBLE = 8.0
_FIRST = np.arange(len(_ALPHA)).reshape(len(_SLOPES), -1)[_COARSE].ravel()
_FROM_FIRST = np.kron(
    *(
        CubicSpline(x[every], np.eye(len(x[every])))(x)
        for x, every in zip((_SLOPES, _POWERS), _COARSE, strict=True)
    )
)
_CELLS_AT_ONCE = 2**15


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
        y = rows[:, given]
        others = np.delete(rows, given, axis=1).T
        fits = _Fits(y, Constraints.of(y, others) if constrained else None, dispersion)
        logs = [fits.log_posterior(other, j) for j, other in enumerate(others)]
        return cls(given, softmax(logs, axis=1))

    @property
    def mean(self) -> Regression:
        """The regression at the mean values."""
        return Regression.given(self.given, self.chances @ _ALPHA, self.chances @ _BETA)

    def draw(self, ranks: Floats) -> Regression:
        """Return (ranks, responses) values. All rise together, as their errors do."""
        picks = np.transpose([np.searchsorted(np.cumsum(x)[:-1], ranks) for x in self.chances])
        return Regression.given(self.given, _ALPHA[picks], _BETA[picks])


class _Fits:
    """Tries pairs of alpha and beta, given one response's large values ``y``."""

    def __init__(self, y: Floats, constraints: Constraints | None, dispersion: float) -> None:
        self._y = y.astype(np.float32)
        self._constraints = constraints
        self._shrink = (y ** -_POWERS[:, None]).astype(np.float32)
        self._worth = _WEIGHT * len(y) / dispersion
        self._jacobian = _BETA * np.log(y).mean()
        # The least pinball loss about any one value is a fixed weighting of the sorted residuals.
        ranks = np.arange(len(y))[:, None] + 0.5
        self._pinball = (_RANKS - np.clip(_RANKS * len(y) - ranks + 0.5, 0, 1)).astype(np.float32)

    def log_posterior(self, other: Floats, response: int) -> Floats:
        """Return it for each pair, as another response's values have it; -inf if negligible."""
        other = other.astype(np.float32)
        # The square of a spread is nearly quadratic in alpha, and so interpolates well.
        squares = _FROM_FIRST @ np.exp(2 * self._costs(other, _FIRST)[0])
        guess = _LOG_PRIOR - self._worth * (np.log(np.maximum(squares, 1e-9)) / 2 + self._jacobian)
        logs = np.full(len(_ALPHA), -np.inf)
        for pairs in in_batches(np.argsort(-guess), max(_CELLS_AT_ONCE // len(other), _BATCH)):
            costs, ends = self._costs(other, pairs)
            found = _LOG_PRIOR[pairs] - self._worth * (costs + self._jacobian[pairs])
            if found.max() < logs.max() - _NEGLIGIBLE:
                break
            if self._constraints is not None:
                holds = self._constraints.hold(
                    _ALPHA[pairs], _BETA[pairs], ends, np.array([response])
                )
                found[~holds.all(axis=0)] = -np.inf
            logs[pairs] = found
        return logs

    def _costs(self, other: np.ndarray, pairs: Ints) -> tuple[Floats, Floats]:
        """Return the mean log pinball loss of each pair's residuals, and their least and most."""
        found = []
        for batch in in_batches(pairs, max(_CELLS_AT_ONCE // len(other), 1)):
            z = other - _ALPHA[batch, None].astype(np.float32) * self._y
            z *= self._shrink[batch % len(_POWERS)]
            z.sort(axis=1)
            found.append(np.column_stack([z @ self._pinball, z[:, 0], z[:, -1]]))
        losses, ends = np.hsplit(np.concatenate(found).astype(float), [len(_RANKS)])
        return np.log(np.maximum(losses, 1e-6)).mean(axis=1), ends.T
