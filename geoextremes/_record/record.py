"""The one owner of time. Margins, models, counts and intervals all ask it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import ndtri

from geoextremes._numerics.gaps import shares_below
from geoextremes._numerics.sequences import GOLDEN
from geoextremes._numerics.serial import Anomalies
from geoextremes._numerics.storms import count_steps
from geoextremes._numerics.types import Bools, Floats, Ints
from geoextremes._record.calendar import Year
from geoextremes._record.persistence import FEWEST_TIMES, Persistence
from geoextremes._record.sampling import Sampling
from geoextremes._record.storms import SHARES, Storms
from geoextremes._tables.dates import SECONDS_PER_DAY, SECONDS_PER_YEAR, Zone
from geoextremes._tables.frames import as_frame
from geoextremes._tables.schema import Field, Schema
from geoextremes._types import Table

#: A storm ends after a calm this many times the number of rows that tell as much as one. Where
#: correlation decays exponentially, it has by then fallen to exp(-2 * CALM). benchmarks/tails.py
#: shows how little the number matters.
CALM = 2

# Rows that stand for this many seconds or more are summaries of blocks, such as monthly maxima.
_BLOCK = 27 * SECONDS_PER_DAY
_DECADE = 10 * SECONDS_PER_YEAR
_ROWS_FOR_TREND = 2000


@dataclass(frozen=True)
class Record:
    """Some ``rows`` of a table, in order of ``time``, and their ``values``.

    The time is in seconds if the ``clock`` holds dates. With no clock it is each row's position,
    and the rows keep their own order. Every series that a method takes is in the record's order.
    """

    rows: Ints
    time: Floats
    values: Floats
    clock: Field | None

    @classmethod
    def of(cls, values: Floats, time: Floats | None, clock: Field | None) -> "Record":
        """Put (n, k) values in order. Ties go by value, so the order they came in is forgotten."""
        positions = np.arange(len(values))
        if time is None or clock is None:
            return cls(positions, positions.astype(float), values, None)
        rows = positions if (np.diff(time) > 0).all() else np.lexsort([*values.T, time])
        return cls(rows, time[rows], values[rows], clock)

    @classmethod
    def read(cls, schema: Schema, X: Table) -> "Record":
        """Read the responses of all a table's rows. Those with no time come last."""
        return cls.by_clock(schema.read_responses(as_frame(X)), schema.clock, X)

    @classmethod
    def by_clock(cls, values: Floats, clock: Field | None, X: Table) -> "Record":
        """Put values in order of their time, which ``clock`` reads from the same rows of ``X``."""
        return cls.of(values, None if clock is None else clock.read(as_frame(X)), clock)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, kept: Bools) -> "Record":
        if kept.all():
            return self
        return replace(self, rows=self.rows[kept], time=self.time[kept], values=self.values[kept])

    @property
    def complete(self) -> "Record":
        """The rows that have a time and every value."""
        return self[~(np.isnan(self.values).any(axis=1) | np.isnan(self.time))]

    @property
    def usable(self) -> "Record":
        """The complete rows of a pair. With more values, a row needs a time and any one of them."""
        if self.values.shape[1] <= 2:
            return self.complete
        return self[~(np.isnan(self.values).all(axis=1) | np.isnan(self.time))]

    @property
    def is_dated(self) -> bool:
        """Whether the time is dates."""
        return self.clock is not None and self.clock.is_time

    @property
    def zone(self) -> Zone:
        """The time zone or the calendar of the dates."""
        return None if self.clock is None else self.clock.zone

    @cached_property
    def moment(self) -> Ints:
        """The number of each row's time among the distinct ones."""
        return np.r_[0, np.cumsum(np.diff(self.time) != 0)]

    @property
    def times(self) -> Floats:
        """The distinct times."""
        return self.time[np.diff(self.moment, prepend=-1) > 0]

    @cached_property
    def is_copy(self) -> Bools:
        """Which rows have the date and the values of the one before."""
        copies = np.zeros(len(self), dtype=bool)
        later = np.flatnonzero(np.diff(self.time) == 0) + 1
        this = self.values[later]
        last = self.values[later - 1]
        copies[later] = ((this == last) | (np.isnan(this) & np.isnan(last))).all(axis=1)
        return copies & self.is_dated

    @cached_property
    def sampling(self) -> Sampling:
        """How often rows were taken. Those without dates are counted as days."""
        if self.is_dated:
            return Sampling.of(self.times)
        return Sampling(1.0, SECONDS_PER_YEAR / SECONDS_PER_DAY, 1.0, np.ones(len(self.times)))

    @property
    def has_blocks(self) -> bool:
        """Whether each row stands for a month or more."""
        return self.sampling.step >= _BLOCK

    @property
    def is_yearly(self) -> bool:
        """Whether each row stands for a year."""
        return self.is_dated and len(self.times) > 2 and self.sampling.step == SECONDS_PER_YEAR

    @cached_property
    def spans(self) -> Floats:
        """The time that each row stands for, in usual steps."""
        return self.sampling.spans[self.moment]

    @property
    def own_spans(self) -> Floats:
        """The same, divided among the rows that share a date."""
        return self.spans / np.bincount(self.moment)[self.moment] if self.is_dated else self.spans

    @cached_property
    def year(self) -> Year:
        """Each row's month, and its share of a year."""
        return self.year_of(self.time, self.own_spans)

    def year_of(self, time: Floats, spans: Floats | None = None) -> Year:
        """Weigh rows at any times, which count equally if the record has no dates."""
        if not self.is_dated:
            return Year(np.zeros(len(time), dtype=int), np.full(len(time), 1 / len(time)))
        pauses = np.diff(np.unique(time))
        step = max(np.median(pauses) if len(pauses) else 0, self.sampling.step)
        return Year.of(time, self.zone, step, np.ones(len(time)) if spans is None else spans)

    @property
    def per_year(self) -> float:
        """The steps in a year with no gaps, over the months that the record has."""
        return self.sampling.per_year * float(self.year.shares.sum())

    @property
    def n_steps(self) -> float:
        """The number of usual steps that the rows would fill."""
        return float(self.own_spans.sum())

    @property
    def steps_covered(self) -> float:
        """The number of usual steps that the record's dates would have with no gap at all."""
        years = (self.time[-1] - self.time[0] + self.sampling.step) / SECONDS_PER_YEAR
        # A record of one season a year starts and ends part way through a year.
        return self.per_year * (years + 1 - self.year.shares.sum())

    @property
    def gaps(self) -> Ints:
        """The rows that a hole in the dates follows."""
        holes = np.flatnonzero(np.diff(count_steps(self.times)) > 1)
        return np.searchsorted(self.moment, holes, side="right") - 1

    def persistence(self, series: np.ndarray, reach: int | None = None) -> Persistence:
        """Measure how long a series, or the columns of several, stay alike."""
        return Persistence.of(series.reshape(len(self), -1).astype(float), self._anomalies, reach)

    def block_length(self, spread: bool = True) -> int:
        """Return a number of consecutive rows that outlasts a storm, a heatwave or a crash.

        It is judged by each value's level in normal scores, and with ``spread`` by its distance
        from the middle too.
        """
        complete = self.usable
        if len(complete) < FEWEST_TIMES or not self.values.size:
            return 1
        scores = np.nan_to_num(ndtri(shares_below(complete.values)))
        length = complete.persistence(np.c_[scores, np.abs(scores)] if spread else scores)
        return round(length.block_length * len(self) / len(complete)) if length.is_clear else 1

    def calm(self, heights: Floats) -> int:
        """Return the steps of calm that end a storm of high values; 0 if they come singly.

        It is ``CALM`` times the dispersion of the rows that are extreme: the variance of their
        number, over that for independent rows. This rule is ours.
        """
        heights = self._without_warming(heights)
        extreme = heights > np.quantile(heights, 1 - SHARES[0], method="lower")
        if self.has_blocks or extreme.sum() < 2:
            return 0
        persistence = self.persistence(extreme)
        if not persistence.is_clear:
            return 0
        steps = persistence.memory.dispersion[0] * self.sampling.spans.mean()
        return max(round(CALM * steps), 1)

    def storms(self, calm: float) -> Storms:
        """Return the storms, as they were recorded, that end after so many steps of calm."""
        season = self.time % SECONDS_PER_YEAR * 12 // SECONDS_PER_YEAR * self.is_dated
        return Storms(self.places, calm, self.spans, season.astype(int))

    @cached_property
    def places(self) -> Floats:
        """The usual steps from the first row to each. A hole counts in full.

        A resample holds copies of some storms. Each round of copies is laid after the last, so
        that a storm counts as often as it was drawn.
        """
        steps = np.diff(count_steps(self.times)) * self.sampling.spans[:-1]
        places = np.r_[0, np.cumsum(steps)][self.moment]
        position = np.arange(len(self))
        copy_number = position - np.maximum.accumulate(np.where(self.is_copy, 0, position))
        return places + copy_number * 2 * (places[-1] + 1)

    def _without_warming(self, heights: Floats) -> Floats:
        """Take out a trend, season by season, if it moves a series further than its weather does.

        Otherwise all its extremes lie in the last few summers, and each summer passes for a storm.
        """
        if not self.is_dated or np.ptp(self.time) < _DECADE:
            return heights

        def columns(time: Floats) -> Floats:
            turn = 2 * np.pi * (time / SECONDS_PER_YEAR % 1)
            season = np.array([np.ones(len(time)), np.cos(turn), np.sin(turn)])
            slow = legvander(np.interp(time, self.time[[0, -1]], [-1, 1]), 2).T
            return (slow[:, None] * season).reshape(-1, len(time)).T

        rows = (np.arange(_ROWS_FOR_TREND) * GOLDEN % 1 * len(self)).astype(int)
        design = columns(self.time[rows])
        effects = np.linalg.lstsq(design, heights[rows])[0]
        weather = np.std(heights[rows] - design @ effects)
        effects[:3] = 0
        trend = np.quantile(design @ effects, [0.05, 0.95])
        return heights - columns(self.time) @ effects if np.ptp(trend) > weather else heights

    @cached_property
    def _anomalies(self) -> Anomalies:
        """Takes out the year and the day, if the record is long and fine enough to show them."""
        pauses = np.diff(self.times)
        length = self.time[-1] - self.time[0]
        step = np.median(pauses) if len(pauses) else np.inf
        periods = (SECONDS_PER_YEAR, SECONDS_PER_DAY) if self.is_dated else ()
        return Anomalies.of(self.time, [x for x in periods if 1.9 * step < x < 0.51 * length])


def inflation(schema: Schema, series: np.ndarray, covariates: Floats, column: int = -1) -> Floats:
    """Return how much storms inflate the variance of each series' mean, for a model's rows.

    The rows may be in any order. Their time, if they have one, is a column of ``covariates``.
    """
    if schema.clock is None or not covariates.size:
        return np.ones(series.shape[1])
    record = Record.of(series.astype(float), covariates[:, column], schema.clock)
    return record.persistence(record.values).dispersion
