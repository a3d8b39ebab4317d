"""From years, months and days to dates, on the real calendar or a climate model's.

Until a table is handed over, a model's dates are held as the real ones that are as many days from
the start of 1970, so that they sort, join and fall into days as any others do.
"""

import contextlib
import datetime as dt

import numpy as np
import pandas as pd

from geoextremes._alerts import import_extra

CALENDARS = ("360_day", "noleap", "365_day", "all_leap", "366_day", "julian")


def assemble(
    year: np.ndarray, month: np.ndarray, day: np.ndarray, calendar: str | None
) -> np.ndarray:
    """Return the dates, with NaT for any that the calendar lacks."""
    year, month, day = np.broadcast_arrays(year, month, day)
    if calendar is not None:
        return _on_calendar(np.column_stack([year, month, day]), calendar)
    first = ((year.astype(np.int64) - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = first.astype("datetime64[D]") + (day - 1)
    real = (month >= 1) & (month <= 12) & (day >= 1) & (year >= 1) & (year <= 9999)
    late = np.flatnonzero(day > 28)
    real[late] &= dates[late].astype("datetime64[M]") == first[late]
    return np.where(real, dates, np.datetime64("NaT")).astype("datetime64[us]")


def full_years(year: np.ndarray) -> np.ndarray:
    """Take two-digit years as one unbroken run, which ends by next year."""
    is_short = (year >= 0) & (year < 100)
    if not len(short := np.unique(year[is_short])):
        return year
    latest = short[np.argmax(np.diff(short, append=short[0] + 100))]
    end = 2000 + latest if 2000 + latest <= dt.date.today().year + 1 else 1900 + latest
    return np.where(is_short, end - (latest - year) % 100, year)


def model_dates(index: pd.DatetimeIndex, calendar: str) -> pd.Index:
    """Return the cftime dates that an index stands for."""
    elapsed = index.as_unit("us").asi8
    dates = import_extra("cftime", "netcdf").num2date(
        elapsed, "microseconds since 1970-01-01", calendar
    )
    return pd.Index(dates, dtype=object, name=index.name)


def _on_calendar(fields: np.ndarray, calendar: str) -> np.ndarray:
    date = import_extra("cftime", "netcdf").datetime
    distinct, which = np.unique(fields, axis=0, return_inverse=True)
    epoch = date(1970, 1, 1, calendar=calendar)
    dates = np.full(len(distinct), "NaT", "datetime64[D]")
    for k in np.flatnonzero((distinct[:, 0] >= 1) & (distinct[:, 0] <= 9999)):
        with contextlib.suppress(ValueError, OverflowError):
            dates[k] = (date(*distinct[k].tolist(), calendar=calendar) - epoch).days
    return dates[which.ravel()].astype("datetime64[us]")
