"""Arrays, pandas and polars frames, and Arrow tables: out as the type that came in."""

import importlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from geoextremes._numerics.types import Floats
from geoextremes._types import Points, Table


def container_of(X: Table) -> str:
    """Return ``"pandas"``, ``"polars"``, ``"arrow"`` or ``"array"``.

    Anything else that can turn itself into a pandas frame, as xarray's objects can, counts as one.
    """
    if isinstance(X, pd.DataFrame):
        return "pandas"
    library = type(X).__module__.partition(".")[0]
    if library == "polars" and not hasattr(X, "to_pandas"):
        raise ValueError(f"X is a polars {type(X).__name__}. Call its collect() first.")
    if not hasattr(X, "to_pandas") or len(getattr(X, "shape", "no")) != 2:
        return "array"
    return {"polars": "polars", "pyarrow": "arrow"}.get(library, "pandas")


def as_frame(X: Any) -> pd.DataFrame:
    """View any table as a pandas frame, which must not be written to."""
    container = container_of(X)
    if container == "array":
        return pd.DataFrame(_as_matrix(X), copy=False)
    if container == "polars":
        frame = pd.DataFrame({column.name: _from_polars(column) for column in X})
    else:
        frame = X if isinstance(X, pd.DataFrame) else X.to_pandas()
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


def with_columns(X: Any, positions: Sequence[int], values: Floats) -> Points:
    """Copy ``X``, in its own container, with new values in the columns at ``positions``."""
    container = container_of(X)
    if container == "polars":
        series = importlib.import_module("polars").Series
        named = zip(positions, values.T, strict=True)
        return X.with_columns([series(X.columns[j], column) for j, column in named])
    frame = as_frame(X).copy()
    for position, column in zip(positions, values.T, strict=True):
        frame.isetitem(position, column)
    return to_container(frame, container)


def to_container(frame: pd.DataFrame, container: str) -> Points:
    """Undo :func:`as_frame`."""
    if container == "polars":
        polars = importlib.import_module("polars")
        return polars.DataFrame([_to_polars(polars, frame[name]) for name in frame])
    if container == "arrow":
        return importlib.import_module("pyarrow").Table.from_pandas(frame)
    return frame if container == "pandas" else frame.to_numpy(copy=True)


def take_rows(X: Any, rows: np.ndarray) -> Points:
    """Select rows by position, in ``X``'s own container."""
    container = container_of(X)
    if container == "pandas":
        return (X if isinstance(X, pd.DataFrame) else as_frame(X)).iloc[rows]
    if container == "arrow":
        return to_container(as_frame(X).iloc[rows], container)
    return X[rows] if container == "polars" else _as_matrix(X)[rows]


def take_columns(X: Any, positions: list[int]) -> Points:
    """Select columns by position, in ``X``'s own container."""
    container = container_of(X)
    if container == "polars":
        return X.select([X.columns[j] for j in positions])
    return to_container(as_frame(X).iloc[:, positions], container)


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
    if column.dtype.kind == "M":
        column = column.dt.as_unit("us")
    if zone is None:
        return polars.Series(str(column.name), column.to_numpy())
    series = polars.Series(str(column.name), column.dt.tz_convert(None).to_numpy())
    return series.dt.replace_time_zone("UTC").dt.convert_time_zone(str(zone))


def as_table(X: Any) -> Table:
    """Make a table of one column from a series or a flat list; leave any other table as it is."""
    if isinstance(X, pd.Series):
        return X.to_frame()
    return np.reshape(np.asarray(X), (-1, 1)) if np.ndim(X) == 1 else X
