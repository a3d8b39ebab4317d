"""Rows as numbers, and the checks that every reader of them makes."""

from dataclasses import dataclass

import numpy as np

from geoextremes._alerts import warn
from geoextremes._numerics.gaps import FEWEST_SHARED, shared_rows
from geoextremes._numerics.types import Bools, Floats
from geoextremes.exceptions import DataWarning

_MOST_NAMED = 10


@dataclass(frozen=True)
class Sample:
    """Rows as numbers. Indexing selects rows.

    Attributes
    ----------
    responses : ndarray of shape (n, n_responses)
    covariates : ndarray of shape (n, k)
        Dates are seconds since 1970. A stationary estimator sees k = 0, whatever the table holds.
    """

    responses: Floats
    covariates: Floats

    def __len__(self) -> int:
        return len(self.responses)

    def __getitem__(self, rows: np.ndarray | slice) -> "Sample":
        return Sample(self.responses[rows], self.covariates[rows])

    @property
    def complete(self) -> Bools:
        """Which rows have no missing value."""
        return ~np.logical_or.reduce([np.isnan(c) for c in (*self.responses.T, *self.covariates.T)])


def warn_of_incomplete_rows(complete: Bools, treatment: str) -> None:
    """Count the rows with a missing value, and say what became of them."""
    if not complete.all():
        warn(
            f"{np.count_nonzero(~complete)} of {len(complete)} rows have a missing value. "
            f"{treatment}",
            DataWarning,
        )


def warn_of_strangers(responses: Floats, names: list[str]) -> None:
    """Name the pairs of responses that were never, or hardly ever, recorded together."""
    pairs = np.argwhere(np.triu(shared_rows(responses) < FEWEST_SHARED, 1))
    if len(pairs):
        named = "; ".join(f"{names[i]} and {names[j]}" for i, j in pairs[:_MOST_NAMED])
        others = f"; and {len(pairs) - _MOST_NAMED:,} more pairs" * (len(pairs) > _MOST_NAMED)
        warn(
            f"These never overlap, or share under {FEWEST_SHARED} rows: {named}{others}. Their "
            "dependence is inferred through the other responses, so do not rely on it.",
            DataWarning,
        )


def check_varies(column: Floats, name: str) -> None:
    """Refuse a response whose present values cannot describe a distribution."""
    if len(column) < 2:
        raise ValueError(f"Column {name} has {len(column)} sample(s) to fit. Give more rows.")
    if column.min() == column.max():
        raise ValueError(f"Column {name} is constant, at {column[0]:g}. Drop it, or replace it.")


def check_finite(values: Floats, names: list[str]) -> None:
    """Refuse infinite values in the columns of a table."""
    for count, name in zip(np.isinf(values).sum(axis=0), names, strict=True):
        if count:
            raise ValueError(
                f"Column {name} holds {count} infinite value(s). Replace inf with NaN to leave "
                "those rows out."
            )
