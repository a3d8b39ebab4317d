"""What a report is asked for."""

import contextlib
from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from geoextremes._tables.dates import holds_dates, spell_out
from geoextremes._tables.schema import Schema
from geoextremes._types import At

_FLAGS = {
    "periods": "--return-period",
    "event": "--thresholds",
    "folder": "--out",
    "impact": "--impact-table",
}


@dataclass(frozen=True)
class Source:
    """The files that the command line reads its rows from."""

    files: list[Path]
    columns: list[str] | None = None
    reader_options: dict[str, Any] = field(default_factory=dict)
    log_returns: bool = False
    #: A file of runs, and its own names for the drivers and the impact.
    impact_table: Path | None = None
    impact_columns: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Request:
    """The arguments of ``JointExtremes.report``, and the ``source`` if the command line asks."""

    folder: Path
    periods: list[float] = field(default_factory=list)
    event: list[float] = field(default_factory=list)
    p: list[float] = field(default_factory=list)
    at: list[Any] = field(default_factory=list)
    source: Source | None = None
    over: At = None
    versus: At = None
    by: Hashable | None = None
    bins: ArrayLike | None = None
    impact: Any = None
    events: int | None = None
    catalogue: int | None = None

    @property
    def event_files(self) -> list[str]:
        """The names of the tables of events that are to be written."""
        asked = {"events.csv": self.events, "catalogue.csv": self.catalogue}
        return [name for name, number in asked.items() if number is not None]

    @property
    def files(self) -> list[Path]:
        """The files that were read, if any were."""
        return self.source.files if self.source else []

    @property
    def log_returns(self) -> bool:
        """Whether the rows are the log returns of those files."""
        return bool(self.source and self.source.log_returns)

    def option(self, name: str) -> str:
        """Spell an argument as the user would write it."""
        if self.source is None:
            return f"{name}="
        return _FLAGS.get(name, f"--{name.replace('_', '-')}")

    def dates(self, table: pd.DataFrame) -> list[Any]:
        """Return the dates to draw one row's curves at."""
        if not holds_dates(table.index):
            if self.at:
                hint = " See --date-column." * bool(self.source)
                raise ValueError(f"{self.option('at')} needs dates, and none were found.{hint}")
            return [None]
        if not self.at:
            return [table.index[0], table.index[-1]]
        schema = Schema.infer(table, "auto")
        at = [self._stated_date(text) for text in self.at]
        return list(schema.covariates[0].format(schema.read_at(at)[0][:, 0]))

    def _stated_date(self, text: Any) -> Any:
        """Read a date as --date-format or --date-order says that the file's are written."""
        if self.source is None:
            return text
        if spelling := self.source.reader_options.get("date_format"):
            with contextlib.suppress(ValueError):
                return str(pd.to_datetime(text, format=spelling))
        return spell_out(text, self.source.reader_options.get("date_order"))
