"""One step of a fitted pipeline, as a map of the columns that reach the model.

Values are arrays of the responses and then the covariates, in the model's own order.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoextremes._numerics.types import Bools, Floats
from geoextremes._tables.frames import as_frame, to_container, with_columns
from geoextremes._tables.schema import Schema
from geoextremes._types import Model, Points, Table
from geoextremes._view.errors import GIVE_INVERSE, UnfollowableError

_HALVINGS = 70
_NEARLY_ZERO = 1e-300


@dataclass(frozen=True)
class Stage:
    """A transformer of this package. ``signs`` is -1 for each value that it turns around."""

    step: Model
    before: Schema
    signs: Floats

    def transform(self, table: Table) -> Points:
        """Take a user's table through the step."""
        return self.step.transform(table)

    def forward(self, values: Floats) -> Floats:
        """Take values through the step."""
        return self._apply("transform", values)

    def backward(self, values: Floats) -> Floats:
        """Undo :meth:`forward`."""
        return self._apply("inverse_transform", values)

    def _apply(self, method: str, values: Floats) -> Floats:
        responses, at = np.split(values, [len(self.before.responses)], axis=1)
        if np.isnan(responses).all():
            return values
        if self.step.uses_covariates and at.size and np.isnan(at).all():
            raise ValueError(
                f"{type(self.step).__name__} varies with time or a covariate, so say where to "
                "evaluate it with at=."
            )
        table = getattr(self.step, method)(self.before.build(responses, at))
        return np.c_[self.before.read_responses(as_frame(table)), at]


@dataclass(frozen=True)
class ForeignStage(Stage):
    """Any other transformer, which was found to move each column by itself, in one direction.

    ``row`` is an input that it accepts. ``domains`` holds each value's range; it is NaN for a value
    that the step carries unchanged, such as a date.
    """

    after: Schema
    row: pd.DataFrame
    domains: Floats

    def transform(self, table: Table) -> Points:
        """Take a user's table through the step, and its open bounds around it."""
        values = self.before.read_responses(as_frame(table))
        infinite = np.isinf(values)
        if not infinite.any():
            return self.step.transform(table)
        finite = np.where(infinite, self.before.read_responses(self.row), values)
        table = self.step.transform(with_columns(table, self.before.responses, finite))
        moved = self.after.read_responses(as_frame(table))
        signs = self.signs[: values.shape[1]]
        return with_columns(table, self.after.responses, np.where(infinite, values * signs, moved))

    def forward(self, values: Floats) -> Floats:
        result = self._through(values)
        if (np.isnan(result) > np.isnan(values)).any():
            raise UnfollowableError(
                self.step, "gives NaN for these bounds", "Leave a side open with None."
            )
        return result

    def backward(self, values: Floats) -> Floats:
        """Return the first guess at the input that the step takes to ``values`` again."""
        moved = self._moved(values)
        sizes = np.ma.masked_array(values, ~moved)
        tolerance = (1e-5 * sizes.ptp(axis=0) + 1e-8 * np.abs(sizes) + 1e-12).data
        # A ColumnTransformer, for one, has no inverse of its own.
        inverse = self._by_inverse if hasattr(self.step, "inverse_transform") else self._by_halving
        for guess in (np.copy, inverse):
            try:
                with warnings.catch_warnings(action="ignore"):
                    found = np.where(moved, guess(values), values * self.signs)
                    found, wanted = self._stopped_at_zero(found, values)
                    errors = np.abs(self._through(found) - wanted)
            except (ValueError, LookupError, TypeError, AttributeError):
                continue
            if (errors <= tolerance)[moved].all():
                return found
        raise UnfollowableError(self.step, "has no inverse that undoes it here", GIVE_INVERSE)

    @property
    def moves_zero(self) -> Bools:
        """Which values the step does not leave at zero."""
        zeros = np.where(np.isnan(self.domains[:, 0]), np.nan, 0)[None]
        try:
            return self._through(zeros)[0] != 0
        except ValueError:
            return np.ones(zeros.size, dtype=bool)

    def _moved(self, values: Floats) -> Bools:
        return np.isfinite(values) & ~np.isnan(self.domains[:, 0])

    def _stopped_at_zero(self, found: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Take values back to zero if they lie past its image, and so have no inverse.

        Box-Cox's range ends there, though a fitted tail goes on. Also return the values so held.
        """
        lost = np.isnan(found) & self._moved(values)
        if not lost.any():
            return found, values
        found = np.where(lost, _NEARLY_ZERO, found)
        end = self._through(found)
        return found, np.where(lost & ((end - values) * self.signs > 0), end, values)

    def _through(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            output = self.step.transform(_table(self.before, values, self.row))
        return np.where(self._moved(values), self.after.read(output), values * self.signs)

    def _by_inverse(self, values: Floats) -> Floats:
        row = as_frame(self.step.transform(to_container(self.row, self.before.container)))
        return self.before.read(self.step.inverse_transform(_table(self.after, values, row)))

    def _by_halving(self, values: Floats) -> Floats:
        moved = self._moved(values)
        low, high = np.arcsinh(1e9 * self.domains.T)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            trial = self._through(np.where(moved, np.sinh(middle) / 1e9, values))
            short = trial * self.signs < values * self.signs
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.sinh(high) / 1e9


def _table(schema: Schema, values: Floats, row: pd.DataFrame) -> Points:
    """Lay values out as ``row`` is, and with its own wherever they are not finite."""
    values = np.where(np.isfinite(values), values, schema.read(row))
    responses, at = np.split(values, [len(schema.responses)], axis=1)
    frame = replace(schema, container="pandas").build(responses, at, row)
    return to_container(frame.iloc[:, : row.shape[1]], schema.container)
