"""A table as a series: its complete rows, in order of time, with the extremes facing upwards."""

from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.types import Floats, Ints
from geoextremes._tables.frames import as_frame, as_table
from geoextremes._tables.sample import Sample, check_finite, warn_of_incomplete_rows
from geoextremes._tables.schema import Schema
from geoextremes._types import Columns, Table


@dataclass(frozen=True)
class Series:
    """The ``values`` are those of ``rows`` of the table, times ``signs``."""

    schema: Schema
    values: Floats
    time: Floats
    rows: Ints
    signs: Ints

    @classmethod
    def of(cls, X: Table, reflect: Columns, covariates: Columns) -> "Series":
        """Read a table. Without a time, its rows keep their order."""
        table = as_table(X)
        schema, frame = Schema.infer(table, covariates), as_frame(table)
        if not schema.responses:
            raise ValueError("Every column of X is a date or a covariate. Add a response.")
        clock = schema.clock
        time = np.arange(len(frame), dtype=float) if clock is None else clock.read(frame)
        low = np.isin(range(len(schema.responses)), schema.locate("reflect", reflect))
        signs = np.where(low, -1, 1)
        sample = Sample(schema.read_responses(frame) * signs, time[:, None])
        check_finite(sample.responses, schema.response_names)
        warn_of_incomplete_rows(sample.complete, "They are left out.")
        rows = np.flatnonzero(sample.complete)
        rows = rows[np.lexsort([*sample.responses[rows].T, time[rows]])]
        return cls(schema, sample.responses[rows], time[rows], rows, signs)

    @property
    def is_dated(self) -> bool:
        """Whether the time is dates."""
        return self.schema.clock is not None and self.schema.clock.is_time
