"""How long the rows of a table stay alike, once their trend and their cycles are set aside."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from geoextremes._numerics.serial import Memory, anomalies
from geoextremes._numerics.types import Floats, Ints
from geoextremes._tables.dates import SECONDS_PER_DAY, SECONDS_PER_YEAR
from geoextremes._tables.frames import as_frame
from geoextremes._tables.schema import Schema
from geoextremes._types import Table

# The length that estimates a variance best still leaves it a tenth too low. Intervals and tests
# keep their level better with blocks this many times as long.
_SAFETY = 2
_FEWEST_BLOCKS = 12
# Fewer distinct times than this are groups, and not a series.
_FEWEST_TIMES = 30


@dataclass(frozen=True)
class Persistence:
    """The memory of some series from one time to the next.

    There are ``rows_per_time`` rows at each time, and their sum varies ``sharing`` times as much as
    if they were independent.
    """

    memory: Memory
    rows_per_time: float
    sharing: float

    @classmethod
    def of(
        cls, series: Floats, time: Floats, dated: bool, reach: int | None = None
    ) -> "Persistence":
        """Measure the columns of ``series``, whose rows may come in any order."""
        order = np.argsort(time, kind="stable")
        time = time[order]
        left, sharing = anomalies(series[order], time, _cycles(time) if dated else ())
        if len(left) < _FEWEST_TIMES:
            return cls(Memory.of(left, 0), 1, 1)
        clear = sharing > 1 + 4 * np.sqrt(2 / len(left))
        return cls(Memory.of(left, reach), len(time) / len(left), sharing if clear else 1)

    @property
    def dispersion(self) -> Floats:
        """The number of rows that tell as much about each series' mean as one independent row."""
        return self.memory.dispersion * self.sharing

    @property
    def block_length(self) -> int:
        """The number of consecutive rows to keep together: 1 if they are independent."""
        if not self.memory.reach and self.sharing == 1:
            return 1
        times = min(_SAFETY * max(self.memory.block_length, 2), self.memory.length / _FEWEST_BLOCKS)
        return round(times * self.rows_per_time)


def clear_dispersion(
    schema: Schema, series: np.ndarray, covariates: Floats, column: int = -1
) -> Floats:
    """Return the dispersion of each of some series, whose time is one column of ``covariates``.

    It is exactly 1 unless their correlation is clear, so dates change no fit to independent rows.
    """
    if schema.clock is not None and covariates.size:
        found = Persistence.of(series.astype(float), covariates[:, column], schema.clock.is_time)
        if found.block_length > 1:
            return found.dispersion
    return np.ones(series.shape[1])


def storm_block_length(
    schema: Schema, X: Table, time: Floats | None = None, spread: bool = True
) -> int:
    """Return a number of consecutive rows that outlasts a storm, a heatwave or a crash.

    It is judged by each response's level in normal scores, and with ``spread`` by its distance from
    the middle too. ``time`` stands in for the table's own.
    """
    frame, clock = as_frame(X), schema.clock
    if time is None:
        if clock is None:
            return 1
        time = clock.read(frame)
    responses = schema.read_responses(frame)
    complete = ~np.isnan(np.c_[responses, time]).any(axis=1)
    if complete.sum() < _FEWEST_TIMES or not responses.size:
        return 1
    scores = ndtri(rankdata(responses[complete], axis=0) / (complete.sum() + 1))
    dated = clock is not None and clock.is_time
    series = np.c_[scores, np.abs(scores)] if spread else scores
    length = Persistence.of(series, time[complete], dated).block_length
    return length if length == 1 else round(length / complete.mean())


def _cycles(time: Floats) -> list[float]:
    """Return the year and the day, if the record is long enough and fine enough to show them."""
    step = np.median(np.diff(np.unique(time))) if time[-1] > time[0] else np.inf
    periods = (SECONDS_PER_YEAR, SECONDS_PER_DAY)
    return [period for period in periods if 1.9 * step < period < 0.51 * (time[-1] - time[0])]


def time_order(schema: Schema, X: Table) -> Ints:
    """Return the rows' positions by time, with ties settled by value; with no time, as they are."""
    frame = as_frame(X)
    if schema.clock is None:
        return np.arange(len(frame))
    return np.lexsort([*schema.read_responses(frame).T, schema.clock.read(frame)])
