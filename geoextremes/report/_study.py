"""The rows that a report is about, checked and put in one plain layout."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geoextremes._alerts import warn
from geoextremes._numerics.types import Bools, Floats, Ints
from geoextremes._record.record import Record
from geoextremes._record.window import Window, read_window, windowed
from geoextremes._tables.dates import holds_dates
from geoextremes._tables.frames import as_frame, take_rows
from geoextremes._tables.schema import Schema
from geoextremes._tables.standard_margins import Tally, describe_cap
from geoextremes._types import Table
from geoextremes.exceptions import DataWarning
from geoextremes.io._options import listed
from geoextremes.report._request import Request

#: The coverage of the command line's intervals, and of those around a count.
COVERAGE = 0.95
MOST_COLUMNS = 10

_MIN_ROWS = 100
_MIN_YEARS = 25
# A few equal values among the highest are no cap.
_FEWEST_TIED = 5


@dataclass(frozen=True)
class Study:
    """Complete rows, in order of time, whose responses' extremes face ``signs``.

    ``X`` has them as the fit takes them. ``table`` has the responses by their ``names``, and then
    any covariates, with any dates as its index. ``per_year`` is as the user stated it. The fit is
    to the ``whole`` table, so that each margin has all of its own record. Under a ``window`` of so
    many seconds, the rows hold each response's extreme of that time, and not what was ``recorded``.
    """

    request: Request
    whole: Table
    X: Table
    table: pd.DataFrame
    names: list[str]
    signs: Floats
    per_year: float | None
    window: float
    recorded: pd.DataFrame

    @classmethod
    def of(
        cls,
        request: Request,
        whole: Table,
        schema: Schema,
        signs: Floats,
        per_year: float | None,
        window: Window = None,
    ) -> "Study":
        """Refuse whatever cannot be reported on."""
        seconds = read_window(window, request.option("window").rstrip("="))
        X = windowed(whole, schema, signs, seconds)
        table = _plain_table(schema, as_frame(X))
        names = list(table)[: len(signs)]
        _check_columns(names, request)
        clock = schema.clock if holds_dates(table.index) else None
        rows = Record.by_clock(table.to_numpy(), clock, X).complete.rows
        recorded = _plain_table(schema, as_frame(whole))[names]
        kept = take_rows(X, rows), table.iloc[rows]
        study = cls(request, whole, *kept, names, signs, per_year, seconds, recorded)
        _check_length(study, table)
        for name, values, sign in zip(names, study.values.T, study.signs, strict=True):
            _check_ties(name, values, sign, study.near)
        return study

    @cached_property
    def is_dated(self) -> bool:
        """Whether the rows have dates."""
        return holds_dates(self.table.index)

    @cached_property
    def is_yearly(self) -> bool:
        """Whether there is one row a year, which is taken to hold the year's extremes."""
        return self.record.is_yearly if self.is_dated else self.per_year == 1

    @property
    def near(self) -> float:
        """The share of each response that counts as extreme, where dependence is summarised."""
        return 0.2 if self.is_yearly else 0.05

    @property
    def far(self) -> float:
        """The same for the far tail."""
        return 0.1 if self.is_yearly else 0.01

    @property
    def covariates(self) -> list[str]:
        """The other columns."""
        return list(self.table.columns[len(self.names) :])

    @cached_property
    def values(self) -> Floats:
        """The responses."""
        return self.table[self.names].to_numpy()

    @property
    def time(self) -> Floats:
        """Each row's date in seconds, or else its position."""
        return self.record.time

    @cached_property
    def record(self) -> Record:
        """The responses, in time."""
        return Record.read(Schema.infer(self.table[self.names], None), self.table[self.names])

    @property
    def tails(self) -> list[str]:
        """Each response's extreme end."""
        return ["upper" if sign > 0 else "lower" for sign in self.signs]

    @property
    def tail(self) -> str | dict[Any, str] | None:
        """The same as ``tail=`` takes it."""
        lower = {
            name: "lower" for name, sign in zip(self.names, self.signs, strict=True) if sign < 0
        }
        return "lower" if len(lower) == len(self.names) else lower or None

    @property
    def layout(self) -> dict[str, Any]:
        """The argument that tells an estimator of the covariates, if there are any."""
        return {"covariates": ["date"] * self.is_dated + self.covariates} if self.covariates else {}

    @property
    def reflect(self) -> list[int] | None:
        """The responses whose low values are the extremes."""
        return np.flatnonzero(self.signs < 0).tolist() or None

    def calendar(self, field: str) -> Ints:
        """Return each row's ``"year"`` or ``"month"``."""
        index = self.table.index
        if isinstance(index, pd.DatetimeIndex):
            return getattr(index, field).to_numpy()
        return np.array([getattr(date, field) for date in index])

    def passes(self, bounds: Floats) -> Bools:
        """Say which values are more extreme than their response's bound."""
        return self.values * self.signs > bounds * self.signs

    def decimals(self, response: int) -> int:
        """Return the decimal places that a response's values are worth giving to."""
        return int(2 - np.floor(np.log10(3 * self.values[:, response].std())))

    def rounded(self, name: str, estimate: float, lower: float, upper: float) -> list[float]:
        """Round a response's level and its interval, as the report prints them.

        Two figures of the interval's width show, and just the same rows pass the level.
        """
        j = self.names.index(name)
        heights = self.signs[j] * self.values[:, j]
        sign = self.signs[j]
        of_width = int(1 - np.floor(np.log10(upper - lower))) if upper > lower else -99
        for places in range(min(max(self.decimals(j), of_width), 15), 16):
            if np.sum(heights > sign * round(estimate, places)) == np.sum(
                heights > sign * estimate
            ):
                break
        return [round(x, places) + 0.0 for x in (estimate, lower, upper)]

    def date(self, row: int) -> str | None:
        """Write a row's date, if it has one."""
        return day(self.table.index[row]) if self.is_dated else None


def day(date: object) -> str:
    """Write a date of any calendar, with its time of day unless that is midnight."""
    return str(date).partition("+00:00")[0].removesuffix(" 00:00:00")


def _plain_table(schema: Schema, frame: pd.DataFrame) -> pd.DataFrame:
    """Return the responses and the covariates as numbers, by name, with any dates as the index."""
    others = [field for field in schema.covariates if not field.is_time]
    labels = [*schema.response_labels, *(field.label for field in others)]
    names = [f"x{x + 1}" if isinstance(x, int) else str(x or "index") for x in labels]
    values = np.column_stack([schema.read_responses(frame), *(x.read(frame) for x in others)])
    clock = schema.clock
    table = pd.DataFrame(values, columns=names)
    if clock is not None and clock.is_time:
        table.index = clock.format(clock.read(frame)).rename("date")
    return table


def _check_columns(names: list[str], request: Request) -> None:
    if not 2 <= len(names) <= MOST_COLUMNS:
        raise ValueError(
            f"A report takes from 2 to {MOST_COLUMNS} responses, and this fit has {len(names)}. "
            "Fit the columns that you want a report on."
        )
    if len(request.event) not in (0, len(names)) or not np.isfinite(request.event).all():
        raise ValueError(f"{request.option('event')} needs one number for each of {listed(names)}.")


def _check_length(study: Study, table: pd.DataFrame) -> None:
    """Refuse a table with too few complete rows, and count the others."""
    n_rows = len(study.table)
    if n_rows < _MIN_YEARS or (n_rows < _MIN_ROWS and not study.is_yearly):
        counts = " and ".join(f"{name!r} has {count}" for name, count in table.count().items())
        raise ValueError(
            f"Only {n_rows} rows have every value ({counts}), and at least {_MIN_ROWS} are needed. "
            f"Give a longer record, or other columns. Of yearly rows {_MIN_YEARS} will do, with "
            f"their dates or with {study.request.option('observations_per_year')} 1."
        )
    if n_rows < len(table):
        warn(
            f"{len(table) - n_rows:,} of {len(table):,} rows lack a value. They are left out of "
            "the counts, but the values that they have are fitted.",
            DataWarning,
        )


def _check_ties(name: str, values: Floats, sign: float, near: float) -> None:
    """Refuse a column whose extremes cannot be told from each other."""
    tally = Tally.of(sign * values)
    share = tally.counts[-1] / len(values)
    value = sign * tally.values[-1]
    if len(tally.values) == 1 or not np.isfinite(values).all():
        fault = "constant" if len(tally.values) == 1 else "infinite in places"
        raise ValueError(f"Column {name!r} is {fault}. Choose another, or see --missing.")
    if share > near and tally.counts[-1] >= _FEWEST_TIED:
        cap = describe_cap(repr(name), share, value).partition(" Ask")[0]
        cap = (
            cap if tally.cap_share else cap.replace("is capped", "is capped, or coarsely rounded,")
        )
        raise ValueError(f"{cap} Give values that were not, or look at its other tail.")
