"""The share of a year that each row stands for, when rows are averaged over the seasons.

This is post-stratification by month, so that a season with gaps keeps its weight. The rule is ours.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_closing

from geoextremes._numerics.types import Floats, Ints
from geoextremes._tables.dates import SECONDS_PER_DAY, SECONDS_PER_YEAR, Calendar, Zone, to_dates

_MONTH_OF_DAY = np.repeat(np.arange(1, 13), [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# A stretch of the year with no rows is left out of it if it is longer than this many days.
_LONGEST_BRIDGE = 12


@dataclass(frozen=True)
class Year:
    """Each row's month, and the share of a year that it stands for.

    Every month has its own length, however many of its rows were recorded. The shares sum to less
    than 1 if some part of the year never was.
    """

    months: Ints
    shares: Floats

    @classmethod
    def of(cls, time: Floats, zone: Zone, step: float, spans: Floats) -> "Year":
        """Weigh rows that are about ``step`` seconds apart, within each month by their spans."""
        if isinstance(zone, Calendar):
            day = (time % SECONDS_PER_YEAR / SECONDS_PER_YEAR * 365 + 1e-6).astype(int) % 365
        else:
            dates = to_dates(time, zone)
            day = np.asarray(
                dates.day_of_year - 1 - (dates.is_leap_year & (dates.day_of_year > 59))
            )
        bridge = np.ones(int(np.clip(1.5 * step / SECONDS_PER_DAY, _LONGEST_BRIDGE, 366)) | 1)
        seen = np.tile(np.bincount(day, minlength=365) > 0, 3)
        covered = binary_closing(seen, bridge)[365:730]
        months = _MONTH_OF_DAY[day]
        if step > 0.75 * SECONDS_PER_YEAR:
            # A yearly row stands for its whole year, whichever month it is dated in.
            return cls(months, spans / spans.sum())
        days = np.bincount(_MONTH_OF_DAY, covered)
        shares = days[months] * spans / np.bincount(months, spans)[months]
        return cls(months, shares * covered.mean() / shares.sum())
