"""Arrays, pandas frames and polars frames: in as one type, out as the type that came in."""

import importlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from geoextremes._numerics.types import Floats


def container_of(X: Any) -> str:
    """Return ``"pandas"``, ``"polars"`` or ``"array"``."""
    if isinstance(X, pd.DataFrame):
        return "pandas"
    is_polars = type(X).__module__.startswith("polars.") and hasattr(X, "columns")
    return "polars" if is_polars else "array"


def as_frame(X: Any) -> pd.DataFrame:
    """View any table as a pandas frame, which must not be written to."""
    container = container_of(X)
    if container == "array":
        return pd.DataFrame(_as_matrix(X), copy=False)
    frame = X if container == "pandas" else pd.DataFrame({c.name: _from_polars(c) for c in X})
    if frame.empty:
        raise ValueError(f"X is empty: it has {len(frame)} rows and {frame.shape[1]} columns.")
    return frame


def read_numbers(column: pd.Series | pd.Index, name: str) -> Floats:
    """Read one column as floats, with NaN for every kind of missing value."""
    kind = column.dtype.kind
    if kind in "cmM":
        raise ValueError(f"Column {name} holds {column.dtype} values, not real numbers.")
    if kind not in "biuf":
        text = next((value for value in column if isinstance(value, str | bytes)), None)
        if text is not None:
            raise ValueError(
                f"Column {name} holds text, such as {text!r}. Drop it, or convert it with "
                "pd.to_numeric, or with pd.to_datetime if it holds dates."
            )
    return column.to_numpy(dtype=float, na_value=np.nan)


def with_columns(X: Any, positions: Sequence[int], values: Floats) -> Any:
    """Copy ``X``, in its own container, with new values in the columns at ``positions``."""
    container = container_of(X)
    if container == "polars":
        series = importlib.import_module("polars").Series
        named = zip(positions, values.T, strict=True)
        return X.with_columns([series(X.columns[j], column) for j, column in named])
    frame = as_frame(X).copy()
    for position, column in zip(positions, values.T, strict=True):
        frame.isetitem(position, column)
    return frame if container == "pandas" else frame.to_numpy(copy=True)


def to_container(frame: pd.DataFrame, container: str) -> Any:
    """Undo :func:`as_frame`."""
    if container == "polars":
        polars = importlib.import_module("polars")
        return polars.DataFrame([_to_polars(polars, frame[name]) for name in frame])
    return frame if container == "pandas" else frame.to_numpy(copy=True)


def take_rows(X: Any, rows: np.ndarray) -> Any:
    """Select rows by position, in ``X``'s own container."""
    container = container_of(X)
    if container == "pandas":
        return X.iloc[rows]
    return X[rows] if container == "polars" else _as_matrix(X)[rows]


def _as_matrix(X: Any) -> np.ndarray:
    if type(X) is np.ndarray and X.ndim == 2 and X.size and X.dtype == float:
        return X
    if isinstance(X, np.ma.MaskedArray):
        X = np.ma.filled(X.astype(float), np.nan)
    return check_array(X, dtype=None, ensure_all_finite=False, input_name="X")


def _from_polars(column: Any) -> pd.Series:
    values = pd.Series(column.to_numpy())
    zone = getattr(column.dtype, "time_zone", None)
    return values.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else values


def _to_polars(polars: Any, column: pd.Series) -> Any:
    zone = getattr(column.dtype, "tz", None)
    if zone is None:
        return polars.Series(str(column.name), column.to_numpy())
    series = polars.Series(str(column.name), column.dt.tz_convert(None).to_numpy())
    return series.dt.replace_time_zone("UTC").dt.convert_time_zone(str(zone))
