"""What a report is asked for, and the pipelines that it tries."""

import contextlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.pipeline import Pipeline

from geoextremes._tables.dates import spell_out
from geoextremes._tables.schema import Schema
from geoextremes._types import Model
from geoextremes.adf import GAMADF, BernsteinADF
from geoextremes.copulas import ParametricCopula, WeightedCopula
from geoextremes.limit_sets import GAMLimitSet, SmoothedLimitSet
from geoextremes.margins import GAMMargins, GARCHFilter, KernelMargins, SemiParametricMargins

LIMIT_SET = "GAM limit set"


@dataclass(frozen=True)
class Request:
    """The command line's arguments."""

    files: list[Path]
    columns: list[str] | None = None
    reader_options: dict[str, Any] = field(default_factory=dict)
    log_returns: bool = False
    tail: str = "upper"
    margins: str = "stationary"
    p: list[float] = field(default_factory=list)
    return_periods: list[float] = field(default_factory=list)
    observations_per_year: float | None = None
    at: list[str] = field(default_factory=list)
    n_resamples: int = 99
    seed: int = 0
    n_jobs: int = -1

    def pipeline(self, model: Model, table: pd.DataFrame, margins: str | None = None) -> Pipeline:
        """Put a model behind the margins that were asked for, or behind other ``margins``."""
        kind = margins or self.margins
        marginal = {"seasonal": GAMMargins, "kernel": KernelMargins}.get(
            kind, SemiParametricMargins
        )
        steps = [
            ("margins", marginal(reflect=[0, 1] if self.tail == "lower" else None)),
            ("model", model),
        ]
        return Pipeline(
            [("filter", GARCHFilter(history=table)), *steps] if kind == "garch" else steps
        )

    def dates(self, table: pd.DataFrame) -> list[pd.Timestamp | None]:
        """Return the dates to draw curves at."""
        if not isinstance(table.index, pd.DatetimeIndex):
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


def candidates(dated: bool) -> dict[str, tuple[Any, dict[str, list[Any]]]]:
    """Return each family's model, with the settings to try."""
    over_time = {"kappa_t": [5, 10]} if dated else {"kappa_phi": [9, 17]}
    families = ["gaussian", "student_t", "gumbel", "inverted_gumbel", "frank"]
    return {
        LIMIT_SET: (GAMLimitSet(), {"tau": [0.7, 0.8, 0.9], "norm": ["l1", "l2"], **over_time}),
        "Smoothed limit set": (SmoothedLimitSet(), {"tau": [0.5, 0.7], "kappa": [5, 7]}),
        "Bernstein ADF": (BernsteinADF(), {"tau": [0.8, 0.9, 0.95]}),
        "GAM ADF": (GAMADF(), {"tau": [0.8, 0.9, 0.95]}),
        "Weighted copula": (
            WeightedCopula(),
            {"tail": ["gumbel", "inverted_gumbel"], "weight": ["power", "exponential"]},
        ),
        "Single copula": (ParametricCopula(), {"family": families}),
    }
