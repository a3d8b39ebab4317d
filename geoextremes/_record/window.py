"""Drivers that peak on different days.

The rule is ours: each response is replaced by its running extreme.
"""

from datetime import timedelta
from typing import TypeAlias

import numpy as np
import pandas as pd

from geoextremes._alerts import warn
from geoextremes._numerics.types import Floats
from geoextremes._record.record import Record
from geoextremes._tables.frames import as_frame, with_columns
from geoextremes._tables.schema import HOW_TO_GIVE_TIME, Schema
from geoextremes._tables.standard_margins import Tally
from geoextremes._types import Points, Table
from geoextremes.exceptions import ModelWarning

#: A length of time, such as "3D" or "12h".
Window: TypeAlias = str | timedelta | np.timedelta64 | None

_LONGEST = pd.Timedelta(days=31)
# Local days differ by an hour when the clocks change, so this share of a step is added.
_SLACK = 0.1


def read_window(window: Window, name: str = "window") -> float:
    """Return a window's length in seconds; 0 if there is none."""
    if window is None:
        return 0.0
    is_time = isinstance(window, timedelta | np.timedelta64)
    has_unit = isinstance(window, str) and any(map(str.isalpha, window))
    length = pd.to_timedelta(window, errors="coerce") if is_time or has_unit else pd.NaT
    if length is pd.NaT or not pd.Timedelta(0) <= length <= _LONGEST:
        raise ValueError(
            f"{name} must be a time of up to {_LONGEST.days} days, with its unit, such as '3D' or "
            f"'12h'; got {window!r}."
        )
    return float(length.total_seconds())


def windowed(X: Table, schema: Schema, signs: Floats, seconds: float) -> Points:
    """Give each response its most extreme value of the last so many seconds. A gap stays a gap.

    Two responses then pass their bounds on one row just when they did so within that time of each
    other. A storm's peak is the same, and only lasts longer.
    """
    if not seconds:
        return X
    record = Record.read(schema, X)
    if not record.is_dated:
        raise ValueError(f"A window needs dated rows. {HOW_TO_GIVE_TIME}")
    record = record[~np.isnan(record.time)]
    reach = seconds + _SLACK * record.sampling.step
    if reach < record.sampling.step:
        warn("The window is shorter than the time between rows, so it has no effect.", ModelWarning)

    heights = record.values * signs
    series = pd.DataFrame(heights, pd.to_timedelta(np.round(record.time - record.time[0]), "s"))
    highest = series.rolling(pd.Timedelta(seconds=round(reach)), closed="both").max().to_numpy()
    values = schema.read_responses(as_frame(X))
    values[record.rows] = np.transpose(list(map(_held, heights.T, highest.T))) * signs
    return with_columns(X, schema.responses, values)


def _held(heights: Floats, highest: Floats) -> Floats:
    """Keep a response's gaps, and keep the copies of its greatest value from passing for a cap."""
    held = np.where(np.isnan(heights), np.nan, highest)
    seen = heights[~np.isnan(heights)]
    if np.ptp(seen) and not Tally.of(seen).is_piled:
        copies = np.flatnonzero((held == seen.max()) & (held > heights))
        held[copies] -= 1e-10 * np.abs(seen).max() * np.arange(1, len(copies) + 1)
    return held
