"""How often rows were taken, and the span of time that each stands for.

These rules are ours. They read a table's design from its dates, and estimate nothing of its
extremes.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoextremes._numerics.storms import count_steps
from geoextremes._numerics.types import Bools, Floats
from geoextremes._tables.dates import SECONDS_PER_DAY, SECONDS_PER_YEAR, Calendar, usual_step
from geoextremes._tables.schema import Field

_SECONDS_PER_HOUR = 3600
_SECONDS_PER_WEEK = 7 * SECONDS_PER_DAY
# Times lie on a grid if this share of their pauses are whole steps.
_ON_GRID = 0.9
# The step is judged afresh in each stretch of this many pauses.
_STRETCH = 128
# Months and quarters differ in length by up to this share of themselves.
_UNEVEN_MONTHS = 0.1


@dataclass(frozen=True)
class Sampling:
    """A record's usual ``step`` in seconds, and the steps in a year with no gaps.

    Each distinct time stands for its one of ``spans``, in usual steps: 1, unless the step changes.
    Long gaps aside, a share ``presence`` of the rows that the record should have are there.
    """

    step: float
    per_year: float
    presence: float
    spans: Floats

    @classmethod
    def of(cls, times: Floats) -> "Sampling":
        """Find the grid that some distinct, rising dates lie on, or else their density."""
        if len(times) < 3:
            raise ValueError("X has too few dates to show how many rows a year has. Give more.")
        pauses = np.diff(times)
        even = np.ones(len(times))
        if _has_one_a_year(times):
            return cls(SECONDS_PER_YEAR, 1.0, 1.0, even)
        if per_year := _months_or_quarters(pauses):
            return cls(SECONDS_PER_YEAR / per_year, per_year, 1.0, even)

        unbroken = np.diff(count_steps(times)) == 1
        steps = _local_steps(pauses)
        if steps is None:
            return cls(usual_step(pauses), SECONDS_PER_YEAR / pauses[unbroken].mean(), 1.0, even)

        # The usual step is the one that covers the most time, and not the most rows.
        kinds, counts = np.unique(steps, return_counts=True)
        step = float(kinds[np.argmax(kinds * counts)])
        open_share = _open_share(times[:-1][steps == step], step)
        presence = steps[unbroken].sum() / pauses[unbroken].sum() / open_share
        spans = np.r_[steps, steps[-1]] / step
        return cls(step, open_share * SECONDS_PER_YEAR / step, min(presence, 1), spans)


def following_steps(times: Floats, field: Field, count: int = 0, until: float = np.inf) -> Floats:
    """Continue distinct, rising times by ``count`` whole steps, or else ``until`` a time.

    Weekdays, months and years go on by the calendar. Times on no grid go on by their mean pause.
    """
    pauses = np.diff(times)
    step = usual_step(pauses)
    rule = _calendar_rule(times, field, step)
    if rule is None and np.mean(_is_whole(pauses / step)) < _ON_GRID:
        step = pauses.mean()
    count = count or int((until - times[-1]) / step + 2)
    following = times[-1] + step * np.arange(1, count + 1)
    if rule is not None:
        dates = pd.date_range(field.format(times[-1:])[0], periods=count + 1, freq=rule)
        following = field.parse(dates[1:])
    return following[: max(np.searchsorted(following, until + 1e-6 * step), 1)]


def _calendar_rule(times: Floats, field: Field, step: float) -> str | None:
    """Return pandas' name for a step of a day or more, whose length the calendar sets."""
    if not field.is_time or isinstance(field.zone, Calendar) or step < SECONDS_PER_DAY:
        return None
    dates = field.format(times[-_STRETCH:])
    if step == SECONDS_PER_DAY:
        return "B" if len(dates) > 7 and dates.day_of_week.max() < 5 else "D"
    return pd.infer_freq(dates[-6:]) if len(dates) > 2 else None


def _has_one_a_year(times: Floats) -> bool:
    """Say whether rows are yearly, though some years are absent or each is dated by its event.

    Two yearly maxima can fall within twelve months, but three cannot.
    """
    pauses = np.diff(times) / SECONDS_PER_YEAR
    three_rows = pauses[1:] + pauses[:-1]
    return bool(three_rows.min() > 0.99 and np.median(pauses) > 0.75 and usual_step(pauses) < 1.5)


def _months_or_quarters(pauses: Floats) -> int:
    """Return 12 for monthly rows, 4 for quarterly ones, and otherwise 0."""
    step = usual_step(pauses)
    for per_year in (12, 4):
        length = SECONDS_PER_YEAR / per_year
        near = abs(step / length - 1) < _UNEVEN_MONTHS
        whole = np.mean(_is_whole(pauses / length, _UNEVEN_MONTHS)) >= _ON_GRID
        # Rows that are exactly four weeks apart are not monthly.
        if near and whole and np.mean(pauses == step) < _ON_GRID:
            return per_year
    return 0


def _local_steps(pauses: Floats) -> Floats | None:
    """Return the step of the grid that each pause lies on; None if most lie on no grid."""
    size = min(_STRETCH, len(pauses))
    stretches = pauses[: len(pauses) // size * size].reshape(-1, size)
    steps = usual_step(stretches)
    on_grid = _is_whole(stretches / steps[:, None]).mean(axis=1) >= _ON_GRID
    if on_grid.mean() < 0.5:
        return None
    # A stretch that is on no grid takes the step of the last one that is, or else of the first.
    known = np.flatnonzero(on_grid)
    stretch = np.arange(len(pauses)) // size
    last, own, following = (
        steps[known[np.maximum(np.searchsorted(known, stretch + k, side="right") - 1, 0)]]
        for k in (-1, 0, 1)
    )
    # The step changes part way through a stretch, whose other pauses are those of its neighbour.
    return np.where((pauses == last) | (pauses == following), pauses, own)


def _open_share(times: Floats, step: float) -> float:
    """Return the share of the week that is open. Weekends and nights may be closed by design.

    The week is cut into slots of one step, or of an hour. A slot is closed if it has under a
    quarter of the busiest one's rows, which holidays and outages do not bring about. Each year is
    judged by itself, since a record whose years were relabelled closes on other weekdays in each.
    The answer is the median year's. A step of over a day and a half is too coarse to show a
    weekend.
    """
    if step > 1.5 * SECONDS_PER_DAY:
        return 1.0
    slots = round(_SECONDS_PER_WEEK / max(step, _SECONDS_PER_HOUR))
    weeks = (times - times[0]) / _SECONDS_PER_WEEK
    slot = np.floor(weeks * slots + 0.5).astype(int) % slots
    year = (times // SECONDS_PER_YEAR - times[0] // SECONDS_PER_YEAR).astype(int)
    counts = np.bincount(year * slots + slot, minlength=(year[-1] + 1) * slots).reshape(-1, slots)
    # It takes some weeks to tell a closure from chance.
    rows_a_slot = max(_SECONDS_PER_HOUR / step, 1)
    counts = counts[counts.max(axis=1) >= 10 * rows_a_slot]
    if not len(counts):
        return 1.0
    is_open = counts > 0.25 * counts.max(axis=1, keepdims=True)
    return float(np.quantile(is_open.mean(axis=1), 0.5, method="higher"))


def _is_whole(numbers: Floats, tolerance: float = 0.001) -> Bools:
    return np.abs(numbers - np.round(numbers)) < tolerance
