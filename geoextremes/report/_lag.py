"""Whether a report's columns peak at different times."""

from dataclasses import dataclass

import numpy as np

from geoextremes._alerts import quietly
from geoextremes._tables.dates import SECONDS_PER_DAY
from geoextremes.measures._lags import USUAL_RANK, Lagged
from geoextremes.measures._series import Series
from geoextremes.report._study import Study
from geoextremes.report._wording import percent, plural, row_name

AT_ONCE = "Do they peak at the same time?"

_CLEAR = 0.05
_FEWEST_ROWS = 500
# In a short record the level is lowered, until about this many rows pass it.
_EXTREMES = 150
_LOWEST_RANK = 0.9


@dataclass(frozen=True)
class Delay:
    """The ``second`` column most often passes its ``level`` so many ``rows`` after the ``first``.

    It does so then with a chance ``lagged``, and at once with a chance ``together``. The ``window``
    would span that.
    """

    first: str
    second: str
    level: float
    rows: int
    lagged: float
    together: float
    p_value: float
    window: str

    @property
    def found(self) -> bool:
        """Whether the dependence is clearly stronger there than at a lag of 0."""
        return self.p_value < _CLEAR


def find_delay(study: Study) -> Delay | None:
    """Look in the rows as they were recorded, if they are a series that could show one."""
    if not study.is_dated or study.record.has_blocks or len(study.table) < _FEWEST_ROWS:
        return None
    with quietly():
        series = Series.of(study.recorded, study.reflect, "auto")
    record = series.record
    if series.shares_times:
        return None
    rank = round(float(np.clip(1 - _EXTREMES / len(record), _LOWEST_RANK, USUAL_RANK)), 2)
    if (np.quantile(record.values, rank, axis=0) == record.values.max(axis=0)).any():
        return None
    lag = Lagged.of(series.timed, rank).clearest()
    # A storm's own lag may be a little longer than the usual one.
    seconds = np.ceil(1.25 * lag.steps) * study.record.sampling.step
    in_days = round(seconds / SECONDS_PER_DAY) if seconds > 2 * SECONDS_PER_DAY - 1 else 0
    window = f"{in_days}D" if in_days else f"{np.ceil(seconds / 3600):.0f}h"
    names = study.names[lag.first], study.names[lag.second]
    return Delay(
        *names, rank, lag.steps, float(lag.lagged), float(lag.together), lag.p_value, window
    )


def describe_delay(study: Study, delay: Delay) -> str:
    """Say how the columns lag, and whether the answers allow for it."""
    text = (
        f"No. The dependence is strongest at a lag: {plural(delay.rows, row_name(study))} after "
        f"{delay.first} is in its most extreme {percent(1 - delay.level)}, {delay.second} is too "
        f"{percent(delay.lagged)} of the time, against {percent(delay.together)} at once."
    )
    if 1.1 * study.window >= delay.rows * study.record.sampling.step:
        return f"{text} The window allows for that."
    remedy = f"--window {delay.window}" if study.request.source else f"window={delay.window!r}"
    return f"{text} The answers here miss such storms. If they do harm together, use {remedy}."
