"""The table that ``summary`` returns: named estimates or terms, and how the fit went."""

from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
import pandas as pd


class Estimate(NamedTuple):
    """A value and its standard error, which is NaN where only refitting would give one."""

    value: float
    error: float = np.nan


Estimates: TypeAlias = dict[str, Estimate]

_OF_TERMS = ["edf", "lowest", "highest", "ratio"]


class Summary(pd.DataFrame):
    """A data frame that prints its empty columns not at all, and its ``facts`` once, beneath it."""

    _metadata: ClassVar[list[str]] = ["facts"]
    facts: tuple[Hashable, ...] = ()

    @classmethod
    def of(cls, table: pd.DataFrame, facts: Mapping[str, Any]) -> "Summary":
        """Add a column for each fact about the whole fit."""
        summary = cls(table.assign(**facts))
        summary.facts = tuple(facts)
        return summary

    def __repr__(self) -> str:
        table, footer = self._parts()
        return f"{table.to_string(na_rep='', float_format=_brief)}\n{footer}"

    def _repr_html_(self) -> str:
        table, footer = self._parts()
        caption = pd.DataFrame([[footer]]).to_html(header=False, index=False, border=0)
        return table.to_html(na_rep="", float_format=_brief) + caption

    def _parts(self) -> tuple[pd.DataFrame, str]:
        facts = [name for name in self.facts if name in self and len(self)]
        footer = ", ".join(f"{name} = {_brief(self[name].iloc[0])}" for name in facts)
        return self.drop(columns=facts).dropna(axis="columns", how="all"), footer


def as_rows(estimates: Estimates) -> pd.DataFrame:
    """Give each estimate a row, beside the columns that terms would have."""
    names = pd.Index(estimates, name="name")
    table = pd.DataFrame(estimates.values(), names, ["estimate", "standard_error"], float)
    return table.reindex(columns=[*table, *_OF_TERMS])


def as_columns(estimates: Estimates) -> dict[str, float]:
    """Give each estimate a column, and its error another, for a table whose rows are terms."""
    columns: dict[str, float] = {}
    for name, (value, error) in estimates.items():
        columns |= {name: value} if np.isnan(error) else {name: value, f"{name}_error": error}
    return columns


def _brief(value: Any) -> str:
    is_fraction = isinstance(value, Real) and not isinstance(value, int | np.integer)
    return f"{value:.{6 if abs(value) >= 100 else 4}g}" if is_fraction else str(value)
