"""The rows that a report is about, checked, and the pipelines that are fitted to them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from geoextremes._alerts import warn
from geoextremes._numerics.types import Bools, Floats, Ints
from geoextremes._parameters import check_integer
from geoextremes._record.record import Record
from geoextremes._tables.dates import holds_dates, read_dates
from geoextremes._tables.schema import Schema
from geoextremes._tables.standard_margins import Tally, describe_cap
from geoextremes._types import Model
from geoextremes.exceptions import DataWarning
from geoextremes.io import read_columns
from geoextremes.io._columns import matches
from geoextremes.io._options import listed
from geoextremes.io._reader import to_log_returns
from geoextremes.margins import (
    GAMMargins,
    GARCHFilter,
    GEVMargins,
    KernelMargins,
    SemiParametricMargins,
)
from geoextremes.report._request import Request

#: The coverage of every interval.
COVERAGE = 0.95

_MIN_ROWS, _MIN_YEARS, _MOST_UNNAMED, _MOST_COLUMNS = 100, 25, 5, 10
# A few equal values among the highest are no cap.
_FEWEST_TIED = 5
_MARGINS = {"seasonal": GAMMargins, "kernel": KernelMargins}


@dataclass(frozen=True)
class Study:
    """Complete rows, in order: the responses, whose extremes face ``signs``, and any covariates."""

    request: Request
    table: pd.DataFrame
    names: list[str]
    signs: Floats

    @classmethod
    def of(cls, request: Request) -> "Study":
        """Read the files, and refuse whatever cannot be analysed."""
        check_integer("--resamples", request.n_resamples, 19, 10**5)
        check_integer("--seed", request.seed, 0, 2**32 - 1)
        table = read_columns(request.files, request.columns_to_read, **request.reader_options)
        covariates = [_covariate(name, table) for name in request.covariates]
        names = [name for name in table if name not in covariates]
        _check_columns(names, request)
        if request.log_returns:
            table = table.assign(**to_log_returns(table[names])).iloc[1:]
        tails = request.tails * (len(names) // len(request.tails))
        table = table[[*names, *dict.fromkeys(covariates)]]
        study = cls(request, table.dropna(), names, np.where(np.array(tails) == "upper", 1.0, -1.0))
        _check_length(study, table)
        for name, values, sign in zip(names, study.values.T, study.signs, strict=True):
            _check_ties(name, values, sign, study.near)
        if request.margins != "stationary" and not study.is_dated:
            raise ValueError(
                f"--margins {request.margins} needs dates, and none were found. See --date-column."
            )
        return study

    @cached_property
    def is_dated(self) -> bool:
        """Whether the rows have dates."""
        return holds_dates(self.table.index)

    @cached_property
    def is_yearly(self) -> bool:
        """Whether there is one row a year, which is taken to hold the year's extremes."""
        return self.record.is_yearly if self.is_dated else self.request.observations_per_year == 1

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

    @cached_property
    def time(self) -> Floats:
        """Each row's date in seconds, or else its position."""
        if self.is_dated:
            return read_dates(self.table.index).seconds
        return np.arange(len(self.table), dtype=float)

    @cached_property
    def record(self) -> Record:
        """The responses, in time."""
        return Record.read(Schema.infer(self.table[self.names], None), self.table[self.names])

    @property
    def tails(self) -> list[str]:
        """Each response's extreme end."""
        return ["upper" if sign > 0 else "lower" for sign in self.signs]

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
        heights, sign = self.signs[j] * self.values[:, j], self.signs[j]
        of_width = int(1 - np.floor(np.log10(upper - lower))) if upper > lower else -99
        for places in range(min(max(self.decimals(j), of_width), 15), 16):
            if np.sum(heights > sign * round(estimate, places)) == np.sum(
                heights > sign * estimate
            ):
                break
        return [round(x, places) + 0.0 for x in (estimate, lower, upper)]

    def pipeline(self, model: Model, margins: str | None = None) -> Pipeline:
        """Put a model behind the margins that were asked for, or behind other ``margins``."""
        kind = margins or self.request.margins
        model = model if isinstance(model, str) else model.set_params(**self.layout)
        volatility = [("filter", GARCHFilter(history=self.table, **self.layout))] * (
            kind == "garch"
        )
        return Pipeline([*volatility, ("margins", self._margins(kind)), ("model", model)])

    def _margins(self, kind: str) -> Model:
        if self.is_yearly and kind == "stationary":
            return GEVMargins(reflect=self.reflect, covariates=self.covariates or None)
        if self.is_yearly and kind == "seasonal":
            # Yearly rows have no season, and are too few for more than a straight trend.
            return GEVMargins(reflect=self.reflect, **self.layout)
        return _MARGINS.get(kind, SemiParametricMargins)(reflect=self.reflect, **self.layout)


def _covariate(name: str, table: pd.DataFrame) -> str:
    found = matches(name, list(table)) or [n for n in table if n.endswith(f" {name}")]
    if len(found) != 1:
        raise ValueError(
            f"There is no numeric column {name!r} for --covariates, only {listed(list(table))}."
        )
    return found[0]


def _check_columns(names: list[str], request: Request) -> None:
    most = _MOST_COLUMNS if request.columns or len(request.files) >= len(names) else _MOST_UNNAMED
    if not 2 <= len(names) <= most:
        raise ValueError(
            f"Two different columns are needed, or up to {_MOST_COLUMNS} that you name, and there "
            f"are {len(names)}: {listed(names, 30)}. Choose them with --columns."
        )
    if len(request.tails) not in (1, len(names)):
        raise ValueError(f"--tails needs one word for each of {listed(names)}.")
    if len(request.thresholds) not in (0, len(names)) or not np.isfinite(request.thresholds).all():
        raise ValueError(f"--thresholds needs one number for each of {listed(names)}.")


def _check_length(study: Study, table: pd.DataFrame) -> None:
    """Refuse a table with too few complete rows, and count the others."""
    n_rows = len(study.table)
    if n_rows < _MIN_YEARS or (n_rows < _MIN_ROWS and not study.is_yearly):
        counts = " and ".join(f"{name!r} has {count}" for name, count in table.count().items())
        raise ValueError(
            f"Only {n_rows} rows have every value ({counts}), and at least {_MIN_ROWS} are needed. "
            f"Give a longer record, or other columns. Of yearly rows {_MIN_YEARS} will do, with "
            "their dates or with --observations-per-year 1."
        )
    if n_rows < len(table):
        warn(
            f"{len(table) - n_rows:,} of {len(table):,} rows lack a value and were left out.",
            DataWarning,
        )


def _check_ties(name: str, values: Floats, sign: float, near: float) -> None:
    """Refuse a column whose extremes cannot be told from each other."""
    tally = Tally.of(sign * values)
    share, value = tally.counts[-1] / len(values), sign * tally.values[-1]
    if len(tally.values) == 1 or not np.isfinite(values).all():
        fault = "constant" if len(tally.values) == 1 else "infinite in places"
        raise ValueError(f"Column {name!r} is {fault}. Choose another, or see --missing.")
    if share > near and tally.counts[-1] >= _FEWEST_TIED:
        cap = describe_cap(repr(name), share, value).partition(" Ask")[0]
        cap = (
            cap if tally.cap_share else cap.replace("is capped", "is capped, or coarsely rounded,")
        )
        raise ValueError(f"{cap} Give values that were not, or look at its other tail.")
