"""A user's function of the responses, called with care."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from geoextremes._alerts import warn
from geoextremes._numerics.types import Floats
from geoextremes._tables.frames import as_frame
from geoextremes._tables.schema import Schema
from geoextremes.exceptions import ModelWarning

_TRIAL_ROWS = 20
_MOST_NAMED = 5


def frame_of(schema: Schema, values: Floats, at: Floats) -> pd.DataFrame:
    """Lay out some responses and covariates as the fitted table was, in a pandas frame."""
    return as_frame(replace(schema, container="pandas").build(values, at))


@dataclass(frozen=True)
class Checked:
    """A ``function`` from a frame that has the layout ``schema`` to a number for each row."""

    function: Callable[[pd.DataFrame], Any]
    schema: Schema

    def __call__(self, values: Floats, at: Floats) -> Floats:
        """Return the impact of each point, or say what is wrong with the function."""
        try:
            # The branch that np.where does not take may well overflow, or have no root.
            with np.errstate(all="ignore"):
                result = self.function(frame_of(self.schema, values, at))
        except Exception as error:
            columns = ", ".join(map(repr, self.schema.labels))
            raise ValueError(
                f"The impact raised {type(error).__name__}: {error}. It must take a frame of many "
                f"rows, with the columns {columns}, and return a number for each row."
            ) from error
        heights = _one_for_each(result, len(values))
        if (missing := np.isnan(heights)).any():
            example = zip(self.schema.response_labels, values[missing][0], strict=True)
            named = [f"{label}={value:.4g}" for label, value in example][:_MOST_NAMED]
            raise ValueError(
                f"The impact is NaN on {missing.sum():,} of {len(heights):,} rows, such as "
                f"{', '.join(named)}. Give it a value there too: the model goes beyond the record, "
                "at both ends of every response."
            )
        return heights

    def warn_if_rows_interact(self, values: Floats, at: Floats, heights: Floats) -> None:
        """Warn if a few of some rows, by themselves, do not have the same ``heights``."""
        few = np.argsort(heights)[np.linspace(len(heights) - 1, 0, _TRIAL_ROWS).astype(int)][1:]
        if not np.allclose(self(values[few], at[few]), heights[few], rtol=1e-4, atol=0):
            warn(
                "A row's impact is not the same among other rows, so these answers may mean "
                "nothing. The rows are not a series: work out any mean or quantile beforehand.",
                ModelWarning,
            )


def _one_for_each(result: Any, n_rows: int) -> Floats:
    try:
        if result is None or np.asarray(result).dtype.kind in "cmMSU":
            raise TypeError
        heights = np.array(result, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(
            f"The impact must return real numbers, and gave {type(result).__name__} that does "
            "not hold them. Return one number for each row."
        ) from None
    if heights.shape not in ((n_rows,), (n_rows, 1)):
        raise ValueError(
            f"The impact has the wrong length: for {n_rows:,} rows it gave the shape "
            f"{heights.shape}. Return one number for each row, as rows.sum(axis=1) does."
        )
    return heights.ravel()
