"""The names that signatures use for what users pass in and get back."""

import datetime as dt
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator


class Frame(Protocol):
    """A polars frame or an Arrow table."""

    @property
    def columns(self) -> Sequence[object]: ...

    def __array__(self) -> np.ndarray: ...


#: Rows of responses and covariates.
Table: TypeAlias = pd.DataFrame | np.ndarray | Frame | Sequence[Sequence[float]]
#: Column names or positions.
Columns: TypeAlias = str | int | Sequence[str | int] | None
_Value: TypeAlias = str | float | dt.date | np.datetime64 | pd.Period
#: Covariate values in the user's own terms: one, several, or some for each covariate by name.
At: TypeAlias = (
    slice | _Value | Sequence[_Value] | pd.Index | Mapping[Hashable, object] | Table | None
)
#: A bound for each response, in order or by name, or a table of them. None leaves a side open.
Bounds: TypeAlias = Sequence[float | None] | Mapping[Any, float | None] | Table | None
#: A rectangle to condition on: lower bounds by name, or the pair (lower, upper).
Condition: TypeAlias = Mapping[Any, float | None] | tuple[Bounds, Bounds] | None
#: An estimator, a pipeline or a search.
Model: TypeAlias = BaseEstimator

# What comes back depends on what was fitted or asked, which a type checker cannot follow.
#: A table with the columns and the container of the fitted one.
Points: TypeAlias = Any
#: A float for one question, or an array shaped as the questions were.
Answer: TypeAlias = Any
