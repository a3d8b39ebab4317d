"""One variable's distribution as a map to the Laplace scale: ranks inside, and a tail each side.

This is the semi-parametric margin of Coles and Tawn (1991), on both sides.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats
from geoextremes._record.record import Record
from geoextremes._tables.standard_margins import Tally
from geoextremes._tables.summary import Estimate, Estimates
from geoextremes.margins._likelihood_tail import Start, fit_likelihood_tail, piled_tail
from geoextremes.margins._storm_tail import fit_storm_tail
from geoextremes.margins._tail import Doubt, PredictiveTail, Tail

#: Where the tails begin, for transformers that have no ``tau``.
TAIL_RANK = 0.95


@dataclass(frozen=True)
class Distribution:
    """Linear between the ``ranks`` at distinct ``values``. ``lower`` is a tail of minus them."""

    values: Floats
    ranks: Floats
    lower: Tail
    upper: Tail

    @classmethod
    def fit(
        cls,
        sample: Floats,
        tau: float,
        record: Record | None,
        *,
        keep_ranks: bool = False,
        keeps_sign: bool = False,
    ) -> "Distribution":
        """Fit tails beyond the ``tau`` quantile on each side.

        They are fitted to the storms of the sample's ``record``; or with none, by likelihood. With
        ``keep_ranks`` they take over only beyond the sample, and every value keeps its rank.
        """
        counts = Tally.of(sample)
        weighs_rows = record is not None and not keep_ranks and np.ptp(record.spans) > 0
        tally = Tally.of(sample, record.spans) if record is not None and weighs_rows else counts

        def fit_tail(heights: Floats, counts: Tally, tally: Tally) -> Tail:
            if record is not None and counts.is_piled:
                return piled_tail(tally)
            if record is not None:
                start = Start.at_quantile(tally, 1 if keep_ranks else tau)
                if tail := fit_storm_tail(heights, record, tally, start, keeps_sign):
                    return tail
            return fit_likelihood_tail(counts, tau, keep_ranks)

        upper = fit_tail(sample, counts, tally)
        lower = fit_tail(-sample, counts.mirrored(), tally.mirrored())
        body = (tally.values > -lower.start) & (tally.values < upper.start)
        ranks = tally.mid_ranks[body] / (len(sample) + 1)
        return cls.between(lower, upper, tally.values[body], ranks)

    @classmethod
    def between(
        cls, lower: Tail, upper: Tail, values: ArrayLike = (), ranks: ArrayLike = ()
    ) -> "Distribution":
        """Join two tails, through the ``ranks`` of any ``values`` that lie between them."""
        low, high = convert([-lower.rarity, upper.rarity], "laplace", "uniform")
        ranks = np.r_[low, np.clip(ranks, low, high), high]
        return cls(np.r_[-lower.start, values, upper.start], ranks, lower, upper)

    @property
    def is_near_zero(self) -> bool:
        """Whether either tail runs up against zero."""
        return any(isinstance(x, PredictiveTail) and x.near_zero for x in (self.lower, self.upper))

    def doubt(self, sign: float) -> Doubt | None:
        """Return the posterior of the upper tail, or for a sign of -1 the lower, if it has one."""
        tail = self.upper if sign > 0 else self.lower
        return tail.doubt if isinstance(tail, PredictiveTail) else None

    def estimates(self, n_rows: int) -> Estimates:
        """Describe both tails, for a record of so many rows."""
        found = {}
        for side, sign, tail in (("lower", -1, self.lower), ("upper", 1, self.upper)):
            found[f"{side}_threshold"] = Estimate(sign * tail.start)
            found[f"{side}_scale"] = Estimate(float(tail.nearest_pareto(n_rows).scale))
            found[f"{side}_shape"] = tail.estimated_shape(n_rows)
        return found

    def forward(self, values: Floats, covariates: Floats | None = None) -> Floats:
        """Map finite values to the Laplace scale, whatever their covariates."""
        laplace = convert(np.interp(values, self.values, self.ranks), "uniform", "laplace")
        for sign, tail in ((1, self.upper), (-1, self.lower)):
            beyond = sign * values > tail.start
            laplace[beyond] = sign * tail.to_laplace(sign * values[beyond])
        return laplace

    def backward(self, laplace: Floats, covariates: Floats | None = None) -> Floats:
        """Undo :meth:`forward`."""
        values = np.interp(convert(laplace, "laplace", "uniform"), self.ranks, self.values)
        for sign, tail in ((1, self.upper), (-1, self.lower)):
            beyond = sign * laplace > tail.rarity
            values[beyond] = sign * tail.from_laplace(sign * laplace[beyond])
        return values
