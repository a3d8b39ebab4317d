"""Reading a table for an estimate that uses ranks alone."""

from typing import Any

import numpy as np
from scipy.stats import rankdata

from geoextremes._alerts import warn
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_number
from geoextremes._tables.frames import as_frame
from geoextremes._tables.sample import Sample, check_finite, check_varies, warn_of_incomplete_rows
from geoextremes._tables.schema import HOW_TO_GIVE_TIME, Schema
from geoextremes._tables.standard_margins import Tally
from geoextremes._types import Answer, Columns, Table
from geoextremes.exceptions import DataWarning

# Fewer equal values than this may be chance, or the copies in a resample.
_FEWEST_TIED = 10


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


def warn_of_ties(responses: Floats, rank: float) -> None:
    """Warn if one value holds half as many rows as lie past a ``rank``, and reaches past it.

    An estimate from those rows then measures the jump to the next value, and not the dependence.
    """
    for tally in map(Tally.of, responses.T):
        reaches = np.cumsum(tally.counts) > rank * len(responses)
        tied = tally.counts[reaches].max(initial=0)
        if tied >= max((1 - rank) * len(responses) / 2, _FEWEST_TIED):
            warn(
                f"One value of a response holds {tied / len(responses):.1%} of its rows, among "
                "those that this estimate of the dependence rests on. It may be far out.",
                DataWarning,
                advice="Choose a level clear of the ties, or use TailEnsemble or GAMLimitSet.",
            )
            return


def warn_of_joint_ties(exponential: Floats, tau: float) -> None:
    """Do the same for the rows whose smallest response passes its ``tau`` quantile."""
    threshold = np.quantile(exponential.min(axis=1), check_number("tau", tau))
    warn_of_ties(exponential, -np.expm1(-threshold))


def shaped(values: Any, like: Floats) -> Answer:
    """Shape a result as an argument was shaped; a lone value is a float."""
    return np.reshape(values, like.shape) if like.ndim else float(np.ravel(values)[0])
