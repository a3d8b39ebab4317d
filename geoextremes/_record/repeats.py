"""Dates that have more than one row."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

import numpy as np

from geoextremes._alerts import warn
from geoextremes._numerics.types import Floats
from geoextremes._record.record import Record
from geoextremes.exceptions import DataWarning

_RESAMPLED = ContextVar("resampled", default=False)
_MOST_NAMED = 3


@contextlib.contextmanager
def resampled() -> Iterator[None]:
    """Let copies of a row all count, in this thread alone, since a resample draws them so."""
    token = _RESAMPLED.set(True)
    try:
        yield
    finally:
        _RESAMPLED.reset(token)


def without_repeats(record: Record) -> Record:
    """Count equal rows of one date once, and name the dates whose rows differ."""
    shares_date = np.diff(record.time, prepend=np.nan) == 0
    if _RESAMPLED.get() or not (record.is_dated and shares_date.any()):
        return record
    unequal = np.unique(record.time[shares_date & ~record.is_copy])
    if len(unequal):
        warn(
            f"{len(unequal):,} date(s) have rows with different values: {_named(record, unequal)}. "
            "All are kept, and share the time of that date. If some are out of date, drop them.",
            DataWarning,
        )
    # Where most dates have different rows, equal ones agree by chance, as on dry days.
    if len(unequal) > len(np.unique(record.time[shares_date])) / 2:
        return record
    copies = record.time[record.is_copy]
    warn(
        f"{len(copies):,} row(s) repeat the date and the values of another, and count once: "
        f"{_named(record, np.unique(copies))}.",
        DataWarning,
    )
    return record[~record.is_copy]


def _named(record: Record, times: Floats) -> str:
    assert record.clock is not None
    dates = (str(x).removesuffix(" 00:00:00") for x in record.clock.format(times[:_MOST_NAMED]))
    return ", ".join(dates) + " and others" * (len(times) > _MOST_NAMED)
