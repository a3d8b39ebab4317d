"""Reading a table for an estimate that uses ranks alone."""

from typing import Any

import numpy as np
from scipy.stats import rankdata

from geoextremes._numerics.types import Floats
from geoextremes._tables.frames import as_frame
from geoextremes._tables.sample import Sample, check_finite, check_varies, warn_of_incomplete_rows
from geoextremes._tables.schema import HOW_TO_GIVE_TIME, Schema
from geoextremes._types import Answer, Columns, Table


def ranked_rows(X: Table, covariates: Columns, timed: bool = False) -> Sample:
    """Return the complete rows, ranked to exponential margins with average ties."""
    schema = Schema.infer(X, covariates)
    frame = as_frame(X)
    names = schema.response_names
    if len(names) < 2:
        raise ValueError(f"At least two responses are needed, and X has {len(names)}.")
    if timed and len(schema.covariates) != 1:
        raise ValueError(f"This needs exactly one time covariate. {HOW_TO_GIVE_TIME}")
    time = schema.read_covariates(frame) if timed else np.empty((len(frame), 0))
    rows = Sample(schema.read_responses(frame), time)
    check_finite(rows.responses, names)
    warn_of_incomplete_rows(rows.complete, "They are left out.")
    rows = rows[rows.complete]
    for column, name in zip(rows.responses.T, names, strict=True):
        check_varies(column, name)
    return Sample(exponential_ranks(rows.responses), rows.covariates)


def exponential_ranks(responses: Floats) -> Floats:
    """Move each column to exponential margins by its ranks, with average ties."""
    return -np.log1p(-rankdata(responses, axis=0) / (len(responses) + 1))


def ranked_pair(X: Table, covariates: Columns) -> Floats:
    """Return exactly two responses, as :func:`ranked_rows` does."""
    pair = ranked_rows(X, covariates).responses
    if pair.shape[1] != 2:
        raise ValueError(
            f"Two responses are needed, and X has {pair.shape[1]}. Select the columns to use."
        )
    return pair


def shaped(values: Any, like: Floats) -> Answer:
    """Shape a result as an argument was shaped; a lone value is a float."""
    return np.reshape(values, like.shape) if like.ndim else float(np.ravel(values)[0])
