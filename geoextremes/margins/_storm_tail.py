"""A tail that is fitted to the peaks of a record's storms.

The peaks say how many storms pass each level. The extremal index turns that into a chance for one
row, and ``in_years`` turns it back with the same index, so a return level rests on the peaks alone.

The peaks' law is in :mod:`geoextremes._numerics.peaks`. A row's chance of passing x is the expected
storms above x, over the rows, over the index (Leadbetter, 1983).
"""

from dataclasses import dataclass, replace

import numpy as np

from geoextremes._numerics.peaks import FITTED_RATES, PeaksFit, count_high, years_to_fit
from geoextremes._numerics.scales import inverse_log_survival
from geoextremes._numerics.types import Floats
from geoextremes._record.record import Record
from geoextremes._tables.standard_margins import Tally
from geoextremes._tables.summary import Estimate
from geoextremes.margins._likelihood_tail import RECURRENCES, Start
from geoextremes.margins._tail import Doubt, PredictiveTail

# The highest fitted threshold leaves at least this number of peaks.
_FEWEST_FITTED = 2
# The excesses, in units of the scale, at which the tail is tabulated.
_LADDER = np.sinh(np.linspace(0, 12, 81)) / 2
# A tail runs up against zero if its lowest threshold is this many times as far from zero as its
# highest. Zero is then within four scales, which a tail could cross in a few records' time.
_NEAR_ZERO = 1.4
# Two points of the table differ by at least this factor in their chances.
_LEAST_STEP = np.sqrt(2)


@dataclass(frozen=True)
class _Ratios:
    """Draws a ``fit``'s number of storms at some ``levels``, over their ``expected`` number."""

    fit: PeaksFit
    levels: Floats
    expected: Floats

    def __call__(self, size: int, rng: np.random.Generator) -> Floats:
        return self.fit.drawn(self.levels, size, rng) / self.expected


def fit_storm_tail(
    heights: Floats, record: Record, tally: Tally, start: Start, keeps_sign: bool
) -> PredictiveTail | None:
    """Fit the upper tail of a record's heights; or return None if they have too few peaks.

    ``tally`` counts the heights by the time that they stand for. With ``keeps_sign``, heights
    that are all below zero cannot pass it.
    """
    # The order of rows that have no time must not matter, so they show no storms.
    storms = record.storms(record.calm(heights) if record.clock else 0)
    recorded = heights[storms.peaks(heights)]
    peaks = np.sort(tally.unrounded(recorded))[::-1]
    n_high = count_high(recorded, heights)
    years = years_to_fit(record.spans.sum() / record.per_year, n_high)
    if years * FITTED_RATES[0] < _FEWEST_FITTED:
        return None

    highest, lowest = (peaks[round(FITTED_RATES[k] * years)] for k in (0, -1))
    # Values that differ only by the rounding of arithmetic are one value, and have no tail.
    if peaks[0] - highest <= 1e-12 * abs(highest):
        return None
    # Low flows shrink towards zero by factors, so their logs have the tail. This rule is ours.
    in_logs = keeps_sign and max(peaks[0], tally.values[-1]) < 0 and lowest < _NEAR_ZERO * highest
    fit = PeaksFit.of(-np.log(-peaks) if in_logs else peaks, years, n_high)
    scale = float(fit.posteriors[0].weights @ fit.posteriors[0].draws.scale)
    levels = fit.threshold + _LADDER * scale
    expected = np.maximum(fit.expected(levels), 1e-300)
    chances = storms.index(heights).chance(expected / record.spans.sum())

    rarities = inverse_log_survival(np.log(np.minimum(chances, 0.5)))
    doubt = Doubt(rarities, _Ratios(fit, levels, expected))
    # A tail in logs is one of shape -scale in the values, with its end point at zero.
    shape = Estimate(max(-scale, -1)) if in_logs else Estimate(*fit.shape)
    values = -np.exp(-levels) if in_logs else levels
    # A wild value can lie past the whole table, and leave nothing to go on from it.
    if values[-1] <= tally.values[min(start.place + 1, len(tally.values) - 1)]:
        return None
    return replace(_joined(tally, start, values, chances, shape, doubt), near_zero=bool(in_logs))


def _joined(
    tally: Tally, start: Start, values: Floats, chances: Floats, shape: Estimate, doubt: Doubt
) -> PredictiveTail:
    """Lead from the start to the fitted ``values`` through the rows' own shares, as they halve."""
    between = (tally.values[start.place : -1] + tally.values[start.place + 1 :]) / 2
    shares = np.cumsum(tally.counts[: start.place : -1])[::-1] / tally.counts.sum()
    rounded = len(between) and tally.counts[start.place] >= RECURRENCES
    gap = between[0] - start.value if rounded else 0.0
    if len(between):
        # The highest value may hold many rows, and then lies at their middle.
        between = np.r_[between, tally.values[-1]]
        shares = np.r_[shares, shares[-1] / 2]

    # A fit that takes over at the start may not agree with the ranks there, so it is given room.
    at_start = np.interp(start.value + gap, values, chances, left=np.inf)
    fitted = (values > start.value + gap) & (chances < min(at_start, start.share) / _LEAST_STEP)
    if not fitted.any():
        fitted = values > start.value + gap
    values, chances = values[fitted], chances[fitted]

    halved = start.share / 2.0 ** np.arange(1, 30)
    counted = np.unique(np.searchsorted(-shares, -halved))
    counted = counted[counted < len(shares)]
    counted = counted[(between[counted] < values[0]) & (shares[counted] > _LEAST_STEP * chances[0])]
    values = np.r_[between[counted], values]
    chances = np.r_[start.share, shares[counted], chances]
    return PredictiveTail.through(start.value, gap, values, chances, shape, doubt)
