"""The rows that a fit is asked beside: their record, their storms and their range.

The storms are found by :mod:`geoextremes._record.storms`. The rules for gaps and ladders are ours.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.stats import rankdata

from geoextremes._alerts import quietly, warn
from geoextremes._numerics.gaps import filled
from geoextremes._numerics.types import Bools, Floats, Ints
from geoextremes._parameters import check_number
from geoextremes._record.record import Record
from geoextremes._record.repeats import without_repeats
from geoextremes._record.storms import SHARES, Index, Storms
from geoextremes._tables.sample import check_finite
from geoextremes._tables.schema import Schema
from geoextremes._tables.standard_margins import Tally, describe_cap
from geoextremes._types import Table
from geoextremes._view.view import View
from geoextremes.exceptions import DataWarning
from geoextremes.uncertainty._resamples import Resamples, resampling_order

_BODY_RUNGS = 120
_OUTER_RUNGS = 80
_FEWEST_ROWS, _MOST_BLOCKS = 25, 12.5
# Where a smaller share of the dates than this is listed, the others may have been left out on
# purpose. Dry days are a third or more of most rain records.
_SELDOM_LISTED = 0.8


class Rows:
    """The rows of a ``record``, in order of time, whose responses' extremes face ``signs``.

    ``values`` holds the responses, with any gaps filled by draws, and ``at`` what ``at=`` sets. A
    year that has every month has ``per_year`` rows, and the rows would fill ``length`` years.
    """

    @classmethod
    def of(cls, view: View, X: Table, signs: Floats, per_year: float | None) -> "Rows":
        """Take a pair's complete rows; or with more responses, all the rows that have any."""
        whole = _read_record(view, X)
        present = ~np.isnan(whole.values[:, : len(signs)])
        kept = present.sum(axis=1) >= (2 if len(signs) == 2 else 1)
        if kept.sum() < _FEWEST_ROWS:
            raise ValueError(
                f"X has only {kept.sum()} complete rows, and answers in years need {_FEWEST_ROWS}. "
                "Give those of the fit, or a longer record."
            )
        rows = cls(whole[kept], signs, per_year)
        with quietly():
            for j in np.flatnonzero((present != kept[:, None]).any(axis=0)).tolist():
                own = replace(whole, values=whole.values[:, [j]])[present[:, j]]
                rows._own[j] = cls(own, signs[[j]], per_year)
        return rows

    def __init__(self, record: Record, signs: Floats, per_year: float | None) -> None:
        self.record = record
        self._seen, self.at = np.split(record.values, [len(signs)], axis=1)
        self.values = filled(self._seen)
        self.has_gaps = bool(np.isnan(self._seen).any())
        self._signs = signs
        self._indices = dict[Hashable, Index]()
        self._own = dict[int, Rows]()
        if per_year is not None:
            check_number("observations_per_year", per_year, 0, np.inf)
        elif record.is_dated:
            per_year = record.per_year
            _warn_if_seldom_listed(record)
        else:
            raise ValueError(
                "X has no dates, so the number of rows in a year is not known. Pass "
                "observations_per_year=, or give X a DatetimeIndex."
            )
        self.per_year = per_year / record.year.shares.sum()
        self.length = round(record.n_steps / per_year, 9)
        #: Whether each row stands for a month or more, so that it holds one event at most.
        self.are_blocks = record.has_blocks if record.is_dated else per_year <= _MOST_BLOCKS
        # Dates that a stated number of rows a year leaves out were never meant to be there.
        self._presence = min(record.sampling.presence * record.per_year / per_year, 1)

    def own(self, response: int) -> "Rows":
        """Return the rows that one response's margin was fitted to.

        If they are not these, they have that response alone.
        """
        return self._own.get(response, self)

    def count(
        self, bounds: Floats, at_least: int | None, by_storm: bool, among: Bools | bool = True
    ) -> int:
        """Count the storms, or the rows, that were seen to pass some bounds, or some of them."""
        passed = ((self._seen - bounds) * self._signs > 0) & np.reshape(among, (-1, 1))
        bounded = bounds * self._signs > -np.inf
        rows = np.flatnonzero(passed[:, bounded].sum(axis=1) >= (at_least or bounded.sum()))
        return self.storms(np.flatnonzero(bounded).tolist()).count(rows) if by_storm else len(rows)

    @cached_property
    def ranks(self) -> Floats:
        """Each value's rank, as a share."""
        return rankdata(self.values, axis=0) / (len(self.values) + 1)

    def storms(self, responses: Sequence[int] = ()) -> Storms:
        """Return the storms of some responses' events, or of all.

        One response alone has the storms that its margin found. Those of several last until every
        response has been calm for long enough.
        """
        calm = self._calms[responses[0]] if len(responses) == 1 else max(self._calms)
        return replace(self._storms, calm=calm)

    def index(
        self,
        key: Hashable,
        heights: Callable[[], Floats],
        responses: Sequence[int] = (),
        resample: int | None = None,
    ) -> Index:
        """Estimate the index of the events that ``heights()`` pass a level. ``key`` names them.

        Given the seed of a ``resample``, each storm counts as often as it is drawn there.
        """
        # A tail's own draws are of storms, and so already hold the error of one response's index.
        resample = None if len(responses) == 1 else resample
        if (key, resample) not in self._indices:
            storms = self.in_resample(self.storms(responses), resample)
            self._indices[key, resample] = storms.index(heights())
        return self._indices[key, resample]

    def storms_of(self, heights: Floats) -> Storms:
        """Return the storms of any other series on these rows, found as a response's are."""
        return replace(self._storms, calm=self.record.calm(heights) if self._has_storms else 0)

    def in_resample(self, storms: Storms, resample: int | None) -> Storms:
        """Count each row of some storms as often as the seed of a ``resample`` draws it."""
        if resample is None or not storms.calm:
            return storms
        return replace(storms, times=self.times_drawn(resample))

    def times_drawn(self, resample: int) -> Ints:
        """Return how often the seed of a ``resample`` draws each row."""
        rows = self.record.rows
        return np.bincount(self.resamples.rows(resample), minlength=rows.max() + 1)[rows]

    @cached_property
    def resamples(self) -> Resamples:
        """Draws of these rows of ``X``, in runs that outlast a storm."""
        record = replace(self.record, values=self.values)
        length = record.block_length() if self._has_storms else 1
        return Resamples.widened(resampling_order(record, length), length)

    def highest(self, response: int, by_storm: bool, among: Bools | None = None) -> Floats:
        """Return a response's extremes, the greatest first; perhaps one for each storm.

        They are from all its own rows, or else from ``among`` these.
        """
        if response in self._own and among is None:
            return self._own[response].highest(0, by_storm)
        sign = self._signs[response]
        among = np.ones(len(self.at), bool) if among is None else among
        heights = sign * self.values[:, response]
        rows = self.storms([response]).peaks(heights) if by_storm else np.arange(len(heights))
        peaks = heights[rows[among[rows] & ~np.isnan(self._seen[rows, response])]]
        if len(peaks) and not self.are_blocks:
            peaks = peaks[peaks >= np.quantile(heights[among], 1 - SHARES[0])]
        return sign * np.sort(peaks)[::-1]

    @property
    def _has_storms(self) -> bool:
        is_series = self.record.clock is not None or not _is_sorted(self.values)
        return is_series and not self.are_blocks

    @cached_property
    def _calms(self) -> list[int]:
        heights = self.values * self._signs
        calms = {j: own.storms().calm for j, own in self._own.items()}
        for j in set(range(len(self._signs))) - set(calms):
            calms[j] = self.record.calm(heights[:, j]) if self._has_storms else 0
        return [int(calms[j]) for j in sorted(calms)]

    @cached_property
    def _storms(self) -> Storms:
        return replace(self.record.storms(0), spans=self.record.own_spans, presence=self._presence)

    def refuse_caps(self, signs: Floats, names: list[str]) -> None:
        """Refuse to draw beyond a cap that more than one row a year has reached."""
        for column, sign, name in zip(self.values.T, signs, names, strict=True):
            share = Tally.of(sign * column).cap_share
            if share * self.per_year > 1:
                raise ValueError(describe_cap(name, share, sign * np.max(sign * column) + 0))

    def values_of(self, response: int) -> Floats:
        """Return all that a response was seen to be."""
        return (
            self._own[response].values[:, 0] if response in self._own else self.values[:, response]
        )

    def ladder(self, response: int, keeps_sign: bool) -> Floats:
        """Return rising values of a response, from far below its range to far above it."""
        x = self.values_of(response)
        ranks = 1 / (1 + np.exp(np.linspace(1, -1, _BODY_RUNGS) * np.log(len(x))))
        beyond = np.ptp(x) * np.geomspace(1e-3, 1e6, _OUTER_RUNGS)
        below, above = x.min() - beyond, x.max() + beyond
        shrinking = np.geomspace(0.99, 1e-12, _OUTER_RUNGS)
        if keeps_sign and x.min() >= 0:
            below = x.min() * shrinking
        if keeps_sign and x.max() <= 0:
            above = x.max() * shrinking
        return np.unique(np.r_[below, x.min(), np.quantile(x, ranks), x.max(), above])


def shortest_period(per_year: float, in_all: float | None = None) -> float:
    """Return the fewest years that can be asked about, where a year has so many rows.

    If those are a part of the year, it has so many ``in_all``.

    Storms are counted only among rare rows. Monthly or yearly rows have none, so any period will do
    that is longer than a row.
    """
    return (1.01 if (in_all or per_year) <= _MOST_BLOCKS else 10) / per_year


def _read_record(view: View, X: Table) -> Record:
    """Return the rows that have their time and covariates, each once.

    Dates put them in order, even if the fit has none.
    """
    schema, values = view.schema, view.schema.read(X)
    check_finite(values[:, : len(view.order)], schema.response_names)
    clock = schema.clock
    if not (clock and clock.is_time):
        clock = Schema.infer(X, None).clock or clock
    record = Record.by_clock(values, clock, X)
    unplaced = np.isnan(np.c_[record.time, record.values[:, len(view.order) :]]).any(axis=1)
    return without_repeats(record[~unplaced])


def _warn_if_seldom_listed(record: Record) -> None:
    if record.sampling.presence < _SELDOM_LISTED:
        listed = record.per_year * record.n_steps / record.steps_covered
        warn(
            f"Only {listed / record.per_year:.0%} of the record's dates have a row. The unlisted "
            "ones are taken to be missing, and as likely to be extreme as the others. If nothing "
            "happened on them, as on dry days, that overstates every rate: say so with "
            f"observations_per_year={listed:.4g} (--observations-per-year).",
            DataWarning,
        )


def _is_sorted(values: Floats) -> bool:
    """Say whether rows are in order of a response, and so not of time."""
    steps = np.diff(values, axis=0)
    return bool(np.any((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)))
