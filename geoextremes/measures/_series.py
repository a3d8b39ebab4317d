"""A table as a series: its complete rows, in order of time, with the extremes facing upwards."""

from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.types import Ints
from geoextremes._record.record import Record
from geoextremes._record.repeats import without_repeats
from geoextremes._tables.frames import as_frame, as_table
from geoextremes._tables.sample import check_finite, warn_of_incomplete_rows
from geoextremes._tables.schema import Schema
from geoextremes._types import Columns, Table


@dataclass(frozen=True)
class Series:
    """The ``record`` holds the table's responses, times ``signs``.

    ``timed`` has its incomplete rows too, since each of those still takes a step of time.
    """

    schema: Schema
    record: Record
    timed: Record
    signs: Ints

    @classmethod
    def of(cls, X: Table, reflect: Columns, covariates: Columns) -> "Series":
        """Read a table. Without a time, its rows keep their order."""
        table = as_table(X)
        schema = Schema.infer(table, covariates)
        frame = as_frame(table)
        if not schema.responses:
            raise ValueError("Every column of X is a date or a covariate. Add a response.")
        low = np.isin(range(len(schema.responses)), schema.locate("reflect", reflect))
        signs = np.where(low, -1, 1)
        values = schema.read_responses(frame) * signs
        check_finite(values, schema.response_names)
        whole = Record.by_clock(values, schema.clock, frame)
        is_complete = np.isin(np.arange(len(frame)), whole.complete.rows)
        warn_of_incomplete_rows(is_complete, "They are left out.")
        timed = without_repeats(whole[~np.isnan(whole.time)])
        return cls(schema, timed.complete, timed, signs)

    @property
    def shares_times(self) -> bool:
        """Whether any time has several rows."""
        return len(self.timed.times) < len(self.timed)
