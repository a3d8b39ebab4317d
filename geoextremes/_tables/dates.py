"""Dates of any kind as seconds since 1970, so that one instant is always one number."""

import contextlib
import datetime as dt
import re
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from geoextremes._numerics.types import Floats

SECONDS_PER_DAY = 86_400.0
SECONDS_PER_YEAR = 365.2425 * SECONDS_PER_DAY

_DATE_TYPES = (dt.date, np.datetime64, pd.Period)
_DAYS_PER_YEAR = {"360_day": 360, "noleap": 365, "all_leap": 366, "julian": 365.25}
_CLOCK = ("year", "month", "day", "hour", "minute", "second", "microsecond")
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d))?)?")
_YEAR_LAST = re.compile(r"\s*(\d\d?)([-/. ])(\d\d?)\2(\d{4}|\d\d)(?!\d)(.*)")
_MIXED_ZONES = (
    "Dates with a time zone are mixed with dates that have none, so they cannot be put in order. "
    "Give them all a zone with tz_localize, or take it away from all with tz_localize(None); "
    "in a string, write the zone as in '2020-03-16 00:00+01:00'."
)


@dataclass(frozen=True)
class Calendar:
    """A climate model's calendar, by its cftime date for the start of 1970.

    Its years are stretched to the length of real ones, so that its seasons stay in step.
    """

    epoch: Any

    @classmethod
    def of(cls, value: Any) -> "Calendar | None":
        """Return a date's calendar, unless it is the real one."""
        if getattr(value, "calendar", None) not in _DAYS_PER_YEAR:
            return None
        return cls(value.replace(**dict(zip(_CLOCK, (1970, 1, 1, 0, 0, 0, 0), strict=True))))

    @property
    def stretch(self) -> float:
        """The real seconds in one of its own."""
        return SECONDS_PER_YEAR / SECONDS_PER_DAY / _DAYS_PER_YEAR[self.epoch.calendar]

    def seconds(self, value: Any) -> float:
        """Read a date of any kind by its year, month, day and time of day."""
        if pd.isna(value):
            return np.nan
        if getattr(value, "calendar", None) != self.epoch.calendar:
            spelt = _ISO.fullmatch(value) if isinstance(value, str) else None
            stamp = None if spelt else value if Calendar.of(value) else _timestamp(value)
            parts = map(int, spelt.groups(0)) if spelt else (getattr(stamp, k) for k in _CLOCK)
            try:
                value = self.epoch.replace(**dict(zip(_CLOCK, parts, strict=False)))
            except ValueError:
                raise ValueError(
                    f"{value} is not a date in the fit's {self.epoch.calendar} calendar. Give one "
                    "that is."
                ) from None
        return (value - self.epoch).total_seconds() * self.stretch

    def dates(self, seconds: Floats) -> pd.Index:
        """Undo :meth:`seconds`, to the millisecond."""
        elapsed = np.round(seconds / self.stretch, 3)
        return pd.Index([None if np.isnan(s) else self.epoch + dt.timedelta(0, s) for s in elapsed])


#: What dates are told by: a time zone, a model's calendar, or neither.
Zone: TypeAlias = dt.tzinfo | Calendar | None


@dataclass(frozen=True)
class Instants:
    """Seconds since 1970, NaN where missing, with the time zone or calendar that they came in."""

    seconds: Floats
    zone: Zone

    def matching(self, zone: Zone) -> Floats:
        """Return the seconds, if they can be compared with dates in ``zone``."""
        zoned = isinstance(zone, dt.tzinfo)
        if zoned != isinstance(self.zone, dt.tzinfo) and not np.isnan(self.seconds).all():
            raise ValueError(f"{_MIXED_ZONES} The fit used {zone if zoned else 'no zone'}.")
        return self.seconds


def holds_dates(values: pd.Series | pd.Index) -> bool:
    """Say whether a column or an index holds dates, of any dtype. Text does not count."""
    if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    if values.dtype != object:
        return False
    present = values.dropna().to_numpy()
    return len(present) > 0 and all(map(_is_date, present))


def read_dates(values: pd.Series | pd.Index, zone: Zone = None) -> Instants:
    """Read dates, periods (by their start) or date strings; in ``zone``, if that is a calendar."""
    if values.dtype == object and not isinstance(zone, Calendar):
        zone = Calendar.of(next(iter(values.dropna()), None))
    if isinstance(zone, Calendar):
        return Instants(np.array([zone.seconds(value) for value in values], dtype=float), zone)
    if isinstance(values.dtype, pd.PeriodDtype):
        periods = pd.PeriodIndex(values).asfreq("s", how="start")
        return Instants(np.where(periods.isna(), np.nan, periods.asi8), None)
    if values.dtype.kind == "M" and not isinstance(values.dtype, pd.ArrowDtype):
        index = pd.DatetimeIndex(values)
        return Instants(
            _seconds((index.tz_convert(None) if index.tz else index).to_numpy()), index.tz
        )
    stamps = [_timestamp(value) for value in values]
    zones = [stamp.tz for stamp in stamps if stamp is not pd.NaT]
    if len({zone is None for zone in zones}) > 1:
        raise ValueError(_MIXED_ZONES)
    utc = np.array([stamp.asm8.astype("datetime64[us]") for stamp in stamps], "datetime64[us]")
    return Instants(_seconds(utc), zones[0] if zones else None)


def to_dates(seconds: Floats, zone: Zone = None) -> pd.Index:
    """Undo :func:`read_dates`, to the microsecond."""
    if isinstance(zone, Calendar):
        return zone.dates(seconds)
    index = pd.DatetimeIndex(np.round(seconds * 1e6).astype("datetime64[us]"))
    return index if zone is None else index.tz_localize("UTC").tz_convert(zone)


def span_of(date: Any, zone: Zone) -> tuple[float, float]:
    """Return the first and the last instant of a date, which may be a whole year or month."""
    is_year = isinstance(date, int | np.integer)
    if not (is_year or isinstance(date, str | pd.Period)):
        instant = read_dates(pd.Index([date]), zone).matching(zone).item()
        return instant, instant
    try:
        period = pd.Period(spell_out(str(date)))
    except ValueError:
        raise ValueError(
            f"{date!r} is not a date. Write it as in '2020' or '2020-03-16'."
        ) from None
    starts = pd.DatetimeIndex([_timestamp(period), _timestamp(period + 1)])
    if isinstance(zone, Calendar) and starts[1].day > 28:
        # The next day may not exist in a model's calendar.
        first = zone.seconds(starts[0])
        return first, first + (starts[1] - starts[0]).total_seconds() * zone.stretch - 1e-3
    if isinstance(zone, dt.tzinfo):
        starts = starts.tz_localize(zone, np.ones(2, dtype=bool), "shift_forward")
    first, following = read_dates(starts, zone).seconds.tolist()
    return first, following - 1e-3


def spell_out(text: str, order: str | None = None) -> str:
    """Put the year first in a date such as 01.07.2000, by ``order`` or by its only reading."""
    found = _YEAR_LAST.fullmatch(text)
    if found is None:
        return text
    readings = set()
    for letters in [order] if order else ["dmy", "mdy", "ymd"]:
        pattern = " ".join(f"%{letter}" for letter in letters)
        pattern = pattern.replace("y", "Y") if len(found[4]) == 4 else pattern
        with contextlib.suppress(ValueError):
            readings.add(dt.datetime.strptime(" ".join(found.group(1, 3, 4)), pattern).date())
    if len(readings) != 1:
        meanings = " or ".join(f"{date.day} {date:%B %Y}" for date in sorted(readings))
        problem = f"could be {meanings}" if readings else "is not a date"
        raise ValueError(f"{text!r} {problem}. Write the year first, as in '2020-03-16'.")
    return readings.pop().isoformat() + found[5]


def _is_date(value: object) -> bool:
    return isinstance(value, _DATE_TYPES) or type(value).__module__.startswith("cftime")


def _seconds(instants: np.ndarray) -> Floats:
    microseconds = instants.astype("datetime64[us]").astype(np.int64)
    return np.where(np.isnat(instants), np.nan, microseconds / 1e6)


def _timestamp(value: Any) -> pd.Timestamp:
    if pd.isna(value):
        return pd.NaT
    if isinstance(value, pd.Period):
        return pd.Timestamp(np.datetime64(value.asfreq("s", how="start").ordinal, "s"))
    if not (isinstance(value, str) or _is_date(value)):
        raise ValueError(f"Time was given as dates in the fit, so {value!r} must be a date too.")
    plain = value if isinstance(value, _DATE_TYPES) else spell_out(str(value))
    try:
        return pd.Timestamp(plain)
    except ValueError:
        raise ValueError(f"{value!r} is not a date. Write it as in '2020-03-16'.") from None


def usual_step(pauses: np.ndarray) -> Any:
    """Return the time from one row to the next where none is absent, along the last axis.

    It is a low quantile of the pauses, so that it shows even if most rows are absent.
    """
    return np.quantile(pauses, 0.2, axis=-1, method="lower")
