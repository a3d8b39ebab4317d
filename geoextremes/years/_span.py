"""What ``over=`` means: the dates and covariates to average over, and the rows that it covers."""

import calendar
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoextremes._alerts import warn
from geoextremes._numerics.types import Bools, Floats
from geoextremes._parameters import as_list, check_integer
from geoextremes._record.calendar import Year
from geoextremes._tables.dates import span_of
from geoextremes._tables.frames import as_frame, container_of
from geoextremes._tables.schema import Schema
from geoextremes._types import At
from geoextremes.exceptions import DataWarning, ModelWarning
from geoextremes.years._rows import Rows


@dataclass(frozen=True)
class Span:
    """Values of ``at=``, each with its share of a ``year``. Errors call them by their ``name``.

    ``covered`` marks the record's own rows that lie among them.
    """

    at: Floats
    year: Year
    covered: Bools
    name: str

    @classmethod
    def read(cls, rows: Rows, schema: Schema, over: At, name: str = "over=") -> "Span":
        """Read a table, a slice of dates, or values for some of the covariates."""
        whole = cls(rows.at, rows.record.year, np.ones(len(rows.at), dtype=bool), "The record")
        if over is None:
            return whole
        if not schema.at_fields:
            warn(f"{name} has no effect: the fit has no dates or covariates.", ModelWarning)
            return whole
        if isinstance(over, slice):
            return _between(rows, over, name)
        if isinstance(over, Mapping) and 0 < len(over) < len(schema.at_fields):
            at = _with_own_values(rows, schema, over, name)
        elif isinstance(over, np.ndarray) and over.shape[1:] == (len(schema.labels),):
            at = schema.read(over)[:, len(schema.responses) :]
        else:
            at = schema.read_at(over if container_of(over) == "array" else as_frame(over))[0]

        record = rows.record
        if record.is_dated and record.clock in schema.at_fields:
            clock = schema.at_fields.index(record.clock)
            year = record.year_of(at[:, clock])
            return cls(at, year, _covered(rows, at, year, clock), name)
        # Covariates without dates stand for the months that the record has.
        months = np.unique(record.year.months)
        shares = np.bincount(record.year.months, record.year.shares)[months]
        year = Year(months.repeat(len(at)), shares.repeat(len(at)) / len(at))
        return cls(np.tile(at, (len(months), 1)), year, _covered(rows, at, year, None), name)

    def __getitem__(self, kept: Bools) -> "Span":
        year = Year(self.year.months[kept], self.year.shares[kept])
        return replace(self, at=self.at[kept], year=year)

    @property
    def share(self) -> float:
        """The share of a year that it stands for."""
        return float(self.year.shares.sum())

    def in_months(self, rows: Rows, months: int | Sequence[int] | None) -> Bools:
        """Mark the values in some months, or in all, and warn of any month that has none."""
        chosen = [check_integer("Each of months", month, 1, 12) for month in as_list(months)]
        if months is not None and (not rows.record.is_dated or not chosen):
            raise ValueError("months= needs dated rows, and at least one month from 1 to 12.")
        if months is not None and rows.per_year < 2:
            raise ValueError("Each row stands for a whole year, so leave months= out.")
        lacking = sorted(set(chosen or range(1, 13)) - set(self.year.months))
        kept = np.isin(self.year.months, chosen or range(13))
        names = ", ".join(calendar.month_name[month] for month in lacking)
        if not kept.any():
            raise ValueError(f"{self.name} has no rows in {names}. Ask about other months.")
        if rows.record.is_dated and lacking and (chosen or self.share < 0.99):
            warn(
                f"{self.name} has no rows in {names}, so events in those months are not counted.",
                DataWarning,
            )
        return kept


def _between(rows: Rows, dates: slice, name: str) -> Span:
    """Take the record's rows from the start of one date to the end of another."""
    record = rows.record
    if not record.is_dated or dates.step is not None:
        raise ValueError(f"A slice for {name} needs dated rows, and no step. Give a table instead.")
    first = -np.inf if dates.start is None else span_of(dates.start, record.zone)[0]
    last = np.inf if dates.stop is None else span_of(dates.stop, record.zone)[1]
    kept = (first <= record.time) & (record.time <= last)
    if not kept.any():
        raise ValueError(
            f"The record has no rows from {dates.start} to {dates.stop}, which {name} asks for. "
            "For dates beyond it, give a pd.date_range."
        )
    return Span(
        rows.at[kept], record.year_of(record.time[kept], record.own_spans[kept]), kept, name
    )


def _with_own_values(rows: Rows, schema: Schema, over: Mapping, name: str) -> Floats:
    """Set some of the covariates, and leave the others as the record has them."""
    at = rows.at.copy()
    places = {x: j for j, field in enumerate(schema.at_fields) for x in (field.label, field.key)}
    for key, value in over.items():
        if key not in places or np.ndim(value):
            names = ", ".join(field.name for field in schema.at_fields)
            raise ValueError(
                f"{name} must give one value to some of {names}, or lists to them all; it has "
                f"{list(over)}."
            )
        at[:, places[key]] = schema.at_fields[places[key]].parse(pd.Index([value]))
    if not np.isfinite(at).all():
        raise ValueError(f"{name} holds a missing or infinite value. Give a date or a number.")
    return at


def _covered(rows: Rows, at: Floats, year: Year, clock: int | None) -> Bools:
    """Mark the record's rows that lie within the range of ``at``, and on its dates or months."""
    low, high = at.min(axis=0), at.max(axis=0)
    is_within = (low <= rows.at) & (rows.at <= high)
    if clock is not None:
        time = rows.record.time
        asked = at[:, clock]
        step = rows.record.sampling.step
        if np.isin(asked, time).all():
            is_within[:, clock] = np.isin(time, asked)
        else:
            is_near = (low[clock] - step / 2 <= time) & (time <= high[clock] + step / 2)
            is_in_season = rows.are_blocks | np.isin(rows.record.year.months, year.months)
            is_within[:, clock] = is_near & is_in_season
    return is_within.all(axis=1)
