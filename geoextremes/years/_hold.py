"""Holding a pair's far joint chances to the record's own joint storms.

A model learns its dependence from every season's rows, and mostly from moderate ones, though a
design point comes from the few storms of one season. On long real records its rate there is often
out by a factor of two, and by far more for variables that avoid each other. A tail fitted to the
peaks of the lesser response, as if that were one series, is noisier but has no such bias.

So the chance of one response given the rarer, c, is raised to a power that brings the two together
where the record should have two storms. That leaves each margin as it is, and c within 0 and 1.

This is ours. The tail of the peaks is that of :mod:`geoextremes._numerics.peaks`.
"""

from dataclasses import dataclass, replace

import numpy as np

from geoextremes._numerics.peaks import PeaksFit, count_high, years_to_fit
from geoextremes._numerics.types import Floats
from geoextremes._tables.standard_margins import Tally

#: How far the record's own storms count, at the most. ``benchmarks/real_pairs.py`` varies it.
WEIGHT = 1.0

# The power takes full effect at the level that so many storms pass, and none at the second.
_FEW_STORMS = 2
_MANY_STORMS = 80
# Beyond this power, a symmetric pair's joint chance could rise with one of its bounds.
_MOST_POWER = 2


@dataclass(frozen=True)
class Hold:
    """A ``power``, with its standard ``error``, that is whole from one row's ``chance`` outwards.

    It multiplies that chance by a ``factor``.
    """

    power: float
    error: float
    chance: float
    factor: float

    @classmethod
    def of(cls, chance: float, alone: float, miss: float, error: float, weight: float) -> "Hold":
        """Mend a ``weight`` of the ``miss`` in a ``chance``, whose rarer response has ``alone``.

        The miss is the log of the record's rate over the model's, and has some ``error``. With c =
        exp(-depth), a power p multiplies the chance by exp((1 - p) depth). For that to be
        exp(weight times miss), p = 1 - weight miss / depth.
        """
        depth = max(np.log(alone / chance), 1e-3)
        power = float(np.clip(1 - weight * miss / depth, 0, _MOST_POWER))
        # A share c^p of the rarer response's storms are joint ones. That share of the variance is
        # already in the margins' own draws, which leaves 1 - c^p.
        own_error = weight * error * np.sqrt(-np.expm1(-power * depth))
        return cls(power, own_error / depth, chance, float(np.exp((1 - power) * depth)))

    def __call__(self, joint: Floats, rarest: Floats) -> Floats:
        """Move joint chances, given the chance of each one's rarer response alone.

        The joint chance is the rarer's times c, so it becomes joint times c^(power - 1).
        """
        joint, rarest = np.maximum(joint, 1e-300), np.maximum(rarest, 1e-300)
        ramp = np.log([self.chance, self.chance * _MANY_STORMS / _FEW_STORMS])

        def moved(chance: Floats) -> Floats:
            power = np.interp(np.log(chance), ramp, [self.power, 1])
            return chance * np.minimum(chance / rarest, 1) ** (power - 1)

        # A large factor fades faster along the ramp than the chance grows, so that a commoner event
        # would come out rarer than one at the ramp's foot.
        at_foot = np.minimum(moved(np.minimum(joint, self.chance)), self.chance * self.factor)
        return np.maximum(moved(joint), at_foot)

    def drawn(self, seed: int) -> "Hold":
        """Return another that the record would allow."""
        power = self.power + self.error * np.random.default_rng([seed, 1]).standard_normal()
        return replace(self, power=float(np.clip(power, 0, _MOST_POWER)))


def far_rarity(
    heights: Floats, rows: np.ndarray, years: float
) -> tuple[float, float, float] | None:
    """Return a rarity that few storms pass, their number, and the error of its log.

    The storms peak at some ``rows`` of the ``heights``. With too few of them, this returns None.
    """
    peaks = np.sort(Tally.of(heights).unrounded(heights[rows]))[::-1]
    n_high = count_high(heights[rows], heights)
    if n_high < _MANY_STORMS / 4 or peaks[0] - peaks[n_high // 4] < 1e-6:
        return None
    fit = PeaksFit.of(peaks, years_to_fit(years, n_high), n_high)
    rarities = np.linspace(fit.threshold, 2 * peaks[0] - fit.threshold, 200)
    rarity = np.interp([-_FEW_STORMS], -fit.expected(rarities), rarities)
    drawn = fit.drawn(rarity, 400, np.random.default_rng(0))
    low, high = np.log(np.quantile(drawn, [0.16, 0.84]) + 1e-3)
    return rarity.item(), fit.expected(rarity).item(), (high - low) / 2
