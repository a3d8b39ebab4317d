"""Where a tail starts, and the likeliest Pareto law for the rows beyond that.

This is the threshold model of Coles (2001), chapter 4. The rules for rounded values, for too few
excesses, and for going on beyond the sample are ours.
"""

from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.pareto import Pareto, fit_grouped_pareto, fit_pareto
from geoextremes._numerics.scales import convert
from geoextremes._tables.standard_margins import Tally
from geoextremes.margins._tail import ParetoTail

#: A tail with fewer distinct excesses than this is taken to be exponential.
FEWEST_EXCESSES = 10
#: Values are rounded if they recur this many times.
RECURRENCES = 8
# A rounded tail needs this many steps for a shape.
_FEWEST_STEPS = 3


@dataclass(frozen=True)
class Start:
    """Where ranks give way to a tail: at a ``value`` that a ``share`` of the rows pass.

    ``place`` is that of the last distinct value that keeps its rank.
    """

    place: int
    value: float
    share: float

    @classmethod
    def at_quantile(cls, tally: Tally, tau: float) -> "Start":
        """Start at the observed value at the ``tau`` quantile."""
        n = tally.counts.sum()
        below = np.cumsum(tally.counts)
        # The threshold stays above the median's value, so that the two tails cannot overlap.
        place = int(max(np.searchsorted(below, tau * n), np.searchsorted(below, n / 2, "right")))
        if place >= len(tally.values) - 1:
            return cls.past_the_sample(tally)
        # The tail's share is the real count of strict exceedances. Rows tied on the threshold keep
        # their mid rank, so the tail proper begins a hair above them.
        threshold, following = tally.values[place : place + 2]
        hair = 1e-6 * (following - threshold)
        value = max(threshold + hair, np.nextafter(threshold, np.inf))
        return cls(place, value, tally.counts[place + 1 :].sum() / n)

    @classmethod
    def past_the_sample(cls, tally: Tally) -> "Start":
        """Start at the highest value, so that every row keeps its rank."""
        share = 1 - tally.mid_ranks[-1] / (tally.counts.sum() + 1)
        return cls(len(tally.values) - 1, tally.values[-1], share)

    @property
    def rarity(self) -> float:
        """The Laplace value there."""
        return float(convert(1 - self.share, "uniform", "laplace"))


def fit_likelihood_tail(tally: Tally, tau: float, keep_ranks: bool) -> ParetoTail:
    """Fit the rows above the ``tau`` quantile, as if they were independent.

    The tail takes over only beyond the sample if it is to ``keep_ranks``, if it has no excesses, or
    if rows are piled on a cap.
    """
    start = Start.at_quantile(tally, tau)
    last = len(tally.values) - 1
    steps = tally.values[start.place :] - tally.values[start.place]
    counts = tally.counts[start.place + 1 :]
    gap = 0.0
    if len(counts) >= _FEWEST_STEPS and np.mean(counts[:-1]) >= RECURRENCES:
        # Each value stands for the interval that reaches half way to its neighbours.
        edges = np.r_[(steps[:-1] + steps[1:]) / 2, steps[-1] + (steps[-1] - steps[-2]) / 2]
        gap = edges[0]
        pareto = fit_grouped_pareto(edges - gap, counts)
    elif len(counts) >= FEWEST_EXCESSES:
        pareto = fit_pareto(np.repeat(steps[1:], counts))
    elif len(counts):
        pareto = Pareto(np.asarray(np.average(steps[1:], weights=counts)), np.asarray(0.0))
    else:
        # With a point mass at the extreme there are no excesses, and the last gap sets the scale.
        pareto = Pareto(np.asarray(tally.values[-1] - tally.values[-2]), np.asarray(0.0))

    # Rows that are piled on a cap follow no Pareto law.
    if not (keep_ranks or start.place == last or tally.cap_share):
        return ParetoTail(start.value, start.rarity, gap, pareto)
    # Above a threshold that is higher by y, a Pareto law has the same shape, and scale + shape y.
    end = Start.past_the_sample(tally)
    scale = pareto.scale + pareto.shape * (steps[-1] - gap)
    if scale <= 0:
        # A rounded tail was found to end within its last step.
        return piled_tail(tally)
    # Ranks claim no end point, so a tail that would have one goes on exponentially.
    return ParetoTail(end.value, end.rarity, 0.0, Pareto(scale, np.maximum(pareto.shape, 0)))


def piled_tail(tally: Tally) -> ParetoTail:
    """Go on past a highest value that holds many rows, as a cap or a coarse rounding's does.

    It stands for half a step more, which no row has passed. So about one row is put beyond that.
    """
    end = Start.past_the_sample(tally)
    half_step = (tally.values[-1] - tally.values[-2]) / 2
    scale = half_step / np.log1p(end.share * tally.counts.sum())
    return ParetoTail(end.value, end.rarity, 0.0, Pareto(np.asarray(scale), np.asarray(0.0)))
