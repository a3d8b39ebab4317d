"""What a report is asked for."""

import contextlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from geoextremes._tables.dates import holds_dates, spell_out
from geoextremes._tables.schema import Schema


@dataclass(frozen=True)
class Request:
    """The command line's arguments. ``tails`` has one entry for all columns, or one each."""

    files: list[Path]
    columns: list[str] | None = None
    reader_options: dict[str, Any] = field(default_factory=dict)
    log_returns: bool = False
    tails: list[str] = field(default_factory=lambda: ["upper"])
    thresholds: list[float] = field(default_factory=list)
    covariates: list[str] = field(default_factory=list)
    margins: str = "stationary"
    p: list[float] = field(default_factory=list)
    return_periods: list[float] = field(default_factory=list)
    observations_per_year: float | None = None
    at: list[str] = field(default_factory=list)
    n_resamples: int = 99
    seed: int = 0
    n_jobs: int = -1

    @property
    def columns_to_read(self) -> list[str] | None:
        """The responses and the covariates. Of several files, each gives one or the other."""
        if self.columns is None or len(self.files) > 1:
            return self.columns
        return list(dict.fromkeys([*self.columns, *self.covariates]))

    def dates(self, table: pd.DataFrame) -> list[Any]:
        """Return the dates to draw one row's curves at."""
        if not holds_dates(table.index):
            if self.at:
                raise ValueError("--at needs dates, and none were found. See --date-column.")
            return [None]
        if not self.at:
            return [table.index[0], table.index[-1]]
        schema, at = Schema.infer(table, "auto"), [self._stated_date(text) for text in self.at]
        return list(schema.covariates[0].format(schema.read_at(at)[0][:, 0]))

    def _stated_date(self, text: str) -> str:
        """Read a date as --date-format or --date-order says that the file's are written."""
        if spelling := self.reader_options.get("date_format"):
            with contextlib.suppress(ValueError):
                return str(pd.to_datetime(text, format=spelling))
        return spell_out(text, self.reader_options.get("date_order"))
