"""One variable's distribution as a map to the Laplace scale: ranks inside, Pareto tails outside."""

from dataclasses import dataclass

import numpy as np

from geoextremes._alerts import warn
from geoextremes._numerics.pareto import Pareto, fit_grouped_pareto, fit_pareto
from geoextremes._numerics.scales import convert, inverse_log_survival, log_survival
from geoextremes._numerics.types import Floats
from geoextremes._tables.standard_margins import Tally
from geoextremes.exceptions import ModelWarning

#: Where the tails begin, for transformers that have no ``tau``.
TAIL_LEVEL = 0.95
# A tail with fewer distinct excesses than this is taken to be exponential.
_MIN_EXCESSES = 10
# Past this depth in a tail (one row in 10^10 of those in it) the depth grows only as the log of the
# value. So a value past a fitted end point is finite, keeps its order, and can be taken back.
_DEEPEST = 23.0
# The slope across a rounding's gap, which keeps the map strictly increasing.
_ACROSS_GAP = 1e-4
# A tail is rounded if its values recur this many times on average. It needs this many for a shape.
_RECURRENCES, _MIN_STEPS = 8, 3


@dataclass(frozen=True)
class Tail:
    """An upper tail: values above ``start``, where the Laplace value is ``level``.

    Where values are rounded, the first ``gap`` past the start would have been rounded down to it.
    """

    start: float
    level: float
    pareto: Pareto
    gap: float = 0.0

    def to_laplace(self, values: Floats) -> Floats:
        """Map values above the start."""
        excess, last = values - self.start, self.pareto.excess(_DEEPEST)
        excess = np.maximum(excess - self.gap, _ACROSS_GAP * excess)
        depth = np.where(
            excess < last,
            np.minimum(self.pareto.depth(excess), _DEEPEST),
            _DEEPEST + np.log1p(np.maximum(excess - last, 0) / self._unit),
        )
        return inverse_log_survival(log_survival(self.level) - np.minimum(depth, 690))

    def from_laplace(self, laplace: Floats) -> Floats:
        """Undo :meth:`to_laplace`."""
        depth = log_survival(self.level) - log_survival(laplace)
        beyond = self._unit * np.expm1(np.clip(depth - _DEEPEST, 0, 500))
        excess = self.pareto.excess(np.minimum(depth, _DEEPEST)) + beyond
        return self.start + np.minimum(excess + self.gap, excess / _ACROSS_GAP)

    @property
    def _unit(self) -> Floats:
        return self.pareto.scale * np.exp(_DEEPEST * np.maximum(self.pareto.shape, 0))


@dataclass(frozen=True)
class Distribution:
    """Linear between the ``levels`` at distinct ``values``. ``lower`` is a tail of minus them."""

    values: Floats
    levels: Floats
    lower: Tail
    upper: Tail

    @classmethod
    def fit(cls, sample: Floats, tau: float, keep_ranks: bool = False) -> "Distribution":
        """Fit tails beyond the ``tau`` quantile on each side.

        With ``keep_ranks`` they take over only beyond the sample, and every value keeps its rank.
        """
        tally = Tally.of(sample)
        levels = tally.mid_ranks / (len(sample) + 1)
        upper = _fit_tail(tally, tau, keep_ranks)
        lower = _fit_tail(Tally(-tally.values[::-1], tally.counts[::-1]), tau, keep_ranks)
        body = (tally.values > -lower.start) & (tally.values < upper.start)
        ends = convert([-lower.level, upper.level], "laplace", "uniform")
        values = np.r_[-lower.start, tally.values[body], upper.start]
        return cls(values, np.r_[ends[0], levels[body], ends[1]], lower, upper)

    def forward(self, values: Floats, covariates: Floats | None = None) -> Floats:
        """Map finite values to the Laplace scale, whatever their covariates."""
        laplace = convert(np.interp(values, self.values, self.levels), "uniform", "laplace")
        for sign, tail in ((1, self.upper), (-1, self.lower)):
            beyond = sign * values > tail.start
            laplace[beyond] = sign * tail.to_laplace(sign * values[beyond])
        return laplace

    def backward(self, laplace: Floats, covariates: Floats | None = None) -> Floats:
        """Undo :meth:`forward`."""
        values = np.interp(convert(laplace, "laplace", "uniform"), self.levels, self.values)
        for sign, tail in ((1, self.upper), (-1, self.lower)):
            beyond = sign * laplace > tail.level
            values[beyond] = sign * tail.from_laplace(sign * laplace[beyond])
        return values


def check_tails(n_rows: int, tau: float) -> None:
    """Warn if the tails are too thin for their shape to be estimated."""
    if n_rows * (1 - tau) < _MIN_EXCESSES:
        warn(
            f"tau={tau:g} leaves fewer than {_MIN_EXCESSES} of {n_rows} rows in each tail, so the "
            "tails are taken to be exponential. Lower tau, or give more rows.",
            ModelWarning,
        )


def _fit_tail(tally: Tally, tau: float, keep_ranks: bool) -> Tail:
    """Fit the upper tail, above the observed value at the ``tau`` quantile."""
    n, below = tally.counts.sum(), np.cumsum(tally.counts)
    last = len(tally.values) - 1
    # The threshold stays above the median's value, so that the two tails cannot overlap.
    at = min(max(np.searchsorted(below, tau * n), np.searchsorted(below, n / 2, "right")), last)
    threshold = tally.values[at]
    excesses = np.repeat(tally.values[at + 1 :], tally.counts[at + 1 :]) - threshold
    gap = 0.0
    if last - at >= _MIN_STEPS and np.mean(tally.counts[at + 1 : -1]) >= _RECURRENCES:
        # Each value stands for the interval that reaches half way to its neighbours.
        steps = tally.values[at:] - threshold
        edges = np.r_[(steps[:-1] + steps[1:]) / 2, steps[-1] + (steps[-1] - steps[-2]) / 2]
        gap, pareto = edges[0], fit_grouped_pareto(edges - edges[0], tally.counts[at + 1 :])
    elif last - at >= _MIN_EXCESSES:
        pareto = fit_pareto(excesses)
    else:
        # With a point mass at the extreme there are no excesses, and the last gap sets the scale.
        spread = excesses.mean() if at < last else tally.values[-1] - tally.values[-2]
        pareto = Pareto(np.asarray(spread), np.asarray(0.0))
    # Rows that are piled on a cap follow no Pareto law.
    if keep_ranks or at == last or tally.cap_share:
        scale = pareto.scale + pareto.shape * (tally.values[-1] - threshold - gap)
        start, level = tally.values[-1], tally.mid_ranks[-1] / (n + 1)
        # Ranks claim no end point, so a tail that would have one goes on exponentially.
        return Tail(start, _laplace(level), Pareto(scale, np.maximum(pareto.shape, 0)))
    # The tail's share is the real count of strict exceedances. Rows tied on the threshold keep
    # their mid rank, so the tail proper begins a hair above them.
    hair = 1e-6 * (tally.values[at + 1] - threshold)
    start = max(threshold + hair, np.nextafter(threshold, np.inf))
    return Tail(start, _laplace(1 - len(excesses) / n), pareto, gap)


def _laplace(level: float) -> float:
    return float(convert(level, "uniform", "laplace"))
