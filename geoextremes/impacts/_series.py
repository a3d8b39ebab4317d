"""An impact on the record's own rows: its storms, and what a tail fitted to them says.

That plain fit needs no model of the dependence, but knows nothing of what the impact does beyond
the record. So it is believed only as far as the record goes. Its ratio to the model's rate is
measured there, and carried outwards unchanged.

This is ours. The rate becomes the model's, times the ratio to the power ``WEIGHT``.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from geoextremes._numerics.peaks import PeaksFit, count_high, years_to_fit
from geoextremes._numerics.types import Floats
from geoextremes._record.storms import SHARES, Index, Storms
from geoextremes._tables.standard_margins import Tally
from geoextremes.impacts._curve import Curve
from geoextremes.years._rows import Rows

#: How far the plain fit counts, in the log rate. ``benchmarks/impacts.py`` varies it.
WEIGHT = 0.5

# The plain fit is believed out to the level that so many storms should pass.
_FEWEST_EXPECTED = 1.0
# It needs so many storms with a peak above the impact's median.
_FEWEST_PEAKS = 40


@dataclass(frozen=True)
class Pull:
    """The ``logs`` of the factors that move some of the model's rising ``log_rates``."""

    log_rates: Floats
    logs: Floats

    def __call__(self, curve: Curve) -> Curve:
        """Move a curve, of any climate or any replicate."""
        log_rates = np.log(np.maximum(curve.rates, 1e-300))
        return curve.times(np.exp(np.interp(log_rates, self.log_rates, self.logs)))


@dataclass(frozen=True)
class Series:
    """The impact's ``heights`` on some ``rows``."""

    rows: Rows
    heights: Floats
    _indices: dict[int | None, Index] = field(default_factory=dict)

    @cached_property
    def has_tail(self) -> bool:
        """Whether its highest rows differ enough to show how long its storms are."""
        low, high = np.quantile(self.heights, [1 - SHARES[0], 1 - SHARES[-2]], method="lower")
        return bool(low < high)

    @cached_property
    def storms(self) -> Storms:
        """Its own storms; or if it has too few, those of the responses together."""
        return self.rows.storms_of(self.heights) if self.has_tail else self.rows.storms()

    @cached_property
    def peaks(self) -> Floats:
        """The height of each storm, the greatest first."""
        return np.sort(self.heights[self.storms.peaks(self.heights)])[::-1]

    def count(self, level: float, by_storm: bool, among: np.ndarray | bool = True) -> int:
        """Count the storms, or the rows, that pass a level."""
        passing = np.flatnonzero((self.heights > level) & among)
        return self.storms.count(passing) if by_storm else len(passing)

    def index(self, resample: int | None) -> Index:
        """Return its extremal index, in the record or in a resample."""
        if resample not in self._indices:
            storms = self.rows.in_resample(self.storms, resample)
            self._indices[resample] = storms.index(self.heights)
        return self._indices[resample]

    def pull(self, model: Curve) -> Pull:
        """Compare the ``model``'s storms over the whole record with the plain fit's."""
        rows = self.rows
        none = Pull(np.zeros(1), np.zeros(1))
        if not np.isfinite(self.peaks[0]):
            return none
        peaks = np.sort(Tally.of(self.heights).unrounded(self.peaks))[::-1]
        n_high = count_high(self.peaks, self.heights)
        if n_high < _FEWEST_PEAKS or not self._is_smooth(n_high):
            return none
        fit = PeaksFit.of(peaks, years_to_fit(rows.length, n_high), n_high)
        levels = np.linspace(fit.threshold, 2 * peaks[0] - fit.threshold, 100)
        expected, modelled = fit.expected(levels), model.rate(levels)
        kept = (expected >= _FEWEST_EXPECTED) & (modelled > 0)
        if not kept.any():
            return none

        # A response with a longer record of its own tells the model what this series cannot.
        longest = max(rows.own(j).length for j in range(rows.values.shape[1]))
        weight = WEIGHT * rows.length / longest
        log_rates = np.log(modelled[kept])[::-1]
        logs = weight * (np.log(expected[kept] / rows.length)[::-1] - log_rates)
        # Common levels are left as the model has them.
        return Pull(np.r_[log_rates, log_rates[-1] + np.log(10)], np.r_[logs, 0])

    def _is_smooth(self, n_high: int) -> bool:
        """Say whether the highest peaks vary, as they do not at a cap or on a few steps."""
        top = self.peaks[: min(n_high, _FEWEST_PEAKS)]
        return len(np.unique(top)) > len(top) / 4 and top[0] > top[2]
