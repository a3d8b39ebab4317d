"""Dates of any kind as seconds since 1970, so that one instant is always one number."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoextremes._numerics.types import Floats

SECONDS_PER_DAY = 86_400.0
SECONDS_PER_YEAR = 365.2425 * SECONDS_PER_DAY

_DATE_TYPES = (dt.date, np.datetime64, pd.Period)
_MIXED_ZONES = (
    "Dates with a time zone are mixed with dates that have none, so they cannot be put in order. "
    "Give them all a zone with tz_localize, or take it away from all with tz_localize(None); "
    "in a string, write the zone as in '2020-03-16 00:00+01:00'."
)


@dataclass(frozen=True)
class Instants:
    """Seconds since 1970, NaN where missing, with the time zone that they came in."""

    seconds: Floats
    zone: dt.tzinfo | None

    def matching(self, zone: dt.tzinfo | None) -> Floats:
        """Return the seconds, if they can be compared with dates in ``zone``."""
        if (zone is None) != (self.zone is None) and not np.isnan(self.seconds).all():
            raise ValueError(f"{_MIXED_ZONES} The fit used {zone or 'no zone'}.")
        return self.seconds


def holds_dates(values: pd.Series | pd.Index) -> bool:
    """Say whether a column or an index holds dates, of any dtype. Text does not count."""
    if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    if values.dtype != object:
        return False
    present = values.dropna().to_numpy()
    return len(present) > 0 and all(isinstance(value, _DATE_TYPES) for value in present)


def read_dates(values: pd.Series | pd.Index) -> Instants:
    """Read dates, periods (by their start) or date strings."""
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


def to_dates(seconds: Floats, zone: dt.tzinfo | None = None) -> pd.DatetimeIndex:
    """Undo :func:`read_dates`, to the microsecond."""
    index = pd.DatetimeIndex(np.round(seconds * 1e6).astype("datetime64[us]"))
    return index if zone is None else index.tz_localize("UTC").tz_convert(zone)


def _seconds(instants: np.ndarray) -> Floats:
    microseconds = instants.astype("datetime64[us]").astype(np.int64)
    return np.where(np.isnat(instants), np.nan, microseconds / 1e6)


def _timestamp(value: Any) -> pd.Timestamp:
    if pd.isna(value):
        return pd.NaT
    if isinstance(value, pd.Period):
        return pd.Timestamp(np.datetime64(value.asfreq("s", how="start").ordinal, "s"))
    if not isinstance(value, (str, *_DATE_TYPES)):
        raise ValueError(f"Time was given as dates in the fit, so {value!r} must be a date too.")
    try:
        return pd.Timestamp(str(value) if isinstance(value, str) else value)
    except ValueError:
        raise ValueError(f"{value!r} is not a date. Write it as in '2020-03-16'.") from None
