"""How many rows a year has, and how many of them each recorded row stands for."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_closing

from geoextremes._numerics.storms import count_steps
from geoextremes._numerics.types import Floats, Ints
from geoextremes._tables.dates import SECONDS_PER_DAY, SECONDS_PER_YEAR, Calendar, Zone, to_dates

_MONTH_OF_DAY = np.repeat(np.arange(1, 13), [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_SECONDS_PER_WEEK = 7 * SECONDS_PER_DAY
# A stretch of the year with no rows is left out of it if it is longer than this many days.
_LONGEST_BRIDGE = 12


@dataclass(frozen=True)
class Sampling:
    """A record's usual ``step``, and its rows in a year with no gaps.

    Gaps aside, a share ``presence`` of the rows that it should have are there.
    """

    step: float
    per_year: float
    presence: float

    @classmethod
    def of(cls, time: Floats) -> "Sampling":
        """Find the grid that the times lie on, or failing that their density between gaps."""
        time = np.unique(time)
        if len(time) < 3:
            raise ValueError("X has too few dates to show how many rows a year has. Give more.")
        pauses, unbroken = np.diff(time), np.diff(count_steps(time)) == 1
        density = SECONDS_PER_YEAR / pauses[unbroken].mean()
        step = float(np.quantile(pauses, 0.2, method="lower"))
        if np.mean(np.abs(pauses / step - np.round(pauses / step)) < 0.001) < 0.9:
            return cls(step, density, 1.0)
        per_year = SECONDS_PER_YEAR / step
        if step < 1.5 * SECONDS_PER_DAY and np.ptp(time) > 20 * _SECONDS_PER_WEEK:
            # Weekends and nights may be closed by design, and are then no gaps.
            slots = max(round(_SECONDS_PER_WEEK / max(step, 3600)), 1)
            slot = np.round((time - time[0]) / _SECONDS_PER_WEEK * slots).astype(int) % slots
            counts = np.bincount(slot, minlength=slots)
            per_year *= np.mean(counts > 0.25 * counts.max())
        return cls(step, per_year, min(density / per_year, 1))


@dataclass(frozen=True)
class Year:
    """Each row's month, and the share of a year that it stands for.

    Every month has its own length, however many of its rows were recorded. The shares sum to less
    than 1 if some part of the year never was.
    """

    months: Ints
    shares: Floats

    @classmethod
    def of(cls, time: Floats, zone: Zone, step: float) -> "Year":
        """Weigh rows that are about ``step`` seconds apart."""
        if isinstance(zone, Calendar):
            day = (time % SECONDS_PER_YEAR / SECONDS_PER_YEAR * 365 + 1e-6).astype(int) % 365
        else:
            dates = to_dates(time, zone)
            day = np.asarray(
                dates.day_of_year - 1 - (dates.is_leap_year & (dates.day_of_year > 59))
            )
        bridge = np.ones(int(np.clip(1.5 * step / SECONDS_PER_DAY, _LONGEST_BRIDGE, 366)) | 1)
        seen = np.tile(np.bincount(day, minlength=365) > 0, 3)
        covered, months = binary_closing(seen, bridge)[365:730], _MONTH_OF_DAY[day]
        days, rows = np.bincount(_MONTH_OF_DAY, covered), np.bincount(months, minlength=13)
        shares = days[months] / rows[months]
        return cls(months, shares * covered.mean() / shares.sum())
