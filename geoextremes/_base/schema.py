"""Which columns of a table are responses and which are covariates."""

import datetime as dt
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from geoextremes._base.alerts import warn
from geoextremes._base.dates import holds_dates, read_dates, to_dates
from geoextremes._base.frames import as_frame, container_of, read_numbers, to_container
from geoextremes._numerics.types import Floats
from geoextremes.exceptions import DataWarning

Columns: TypeAlias = str | int | Sequence[str | int] | None

HOW_TO_GIVE_TIME = (
    "Give X a DatetimeIndex or a date column, as pd.read_csv(path, index_col='date', "
    "parse_dates=True) does, or name a numeric column with covariates=['t']. In a pipeline, "
    "check that no earlier step drops the index: use set_output(transform='pandas')."
)


@dataclass(frozen=True)
class Field:
    """A column that is not a response, or the index if ``position`` is None."""

    label: Hashable
    position: int | None
    is_time: bool
    zone: dt.tzinfo | None = None

    @property
    def name(self) -> str:
        """The field as a message names it."""
        return "the index" if self.label is None else repr(self.label)

    def read(self, frame: pd.DataFrame) -> Floats:
        """Take this field from a table: numbers as they are, dates as seconds."""
        values = _index(frame, self.label) if self.position is None else _column(frame, self)
        if self.is_time and not holds_dates(values) and not values.isna().all():
            raise ValueError(
                f"The fit took its time from {self.name}, which holds no dates here. Give each "
                "row its date, or pass at= to a method that returns points."
            )
        return self.parse(values)

    def parse(self, values: pd.Series | pd.Index) -> Floats:
        """Turn values in the user's own terms into numbers."""
        if self.is_time:
            return read_dates(values).matching(self.zone)
        return read_numbers(values, self.name)

    def format(self, values: Floats) -> pd.Index:
        """Undo :meth:`parse`."""
        index = to_dates(values, self.zone) if self.is_time else pd.Index(values)
        return index.rename(self.label)


@dataclass(frozen=True)
class Schema:
    """The layout of a fitted table. ``dates`` lists every date field, used or not."""

    container: str
    labels: tuple[Hashable, ...]
    responses: tuple[int, ...]
    covariates: tuple[Field, ...]
    dates: tuple[Field, ...]

    @classmethod
    def infer(cls, X: Any, covariates: Columns) -> "Schema":
        """Sort the columns of ``X`` as the ``covariates`` parameter directs."""
        frame = as_frame(X)
        if frame.columns.has_duplicates:
            repeated = frame.columns[frame.columns.duplicated()][0]
            raise ValueError(f"Two columns are named {repeated!r}. Give each its own name.")
        dates = _date_fields(frame)
        if isinstance(covariates, str) and covariates == "auto":
            chosen = _sole_time(frame, dates)
        else:
            chosen = tuple(dict.fromkeys(_field(frame, key, dates) for key in as_list(covariates)))
        aside = {field.position for field in (*dates, *chosen)}
        responses = tuple(j for j in range(frame.shape[1]) if j not in aside)
        return cls(container_of(X), tuple(frame.columns), responses, chosen, dates)

    @property
    def response_labels(self) -> list[Hashable]:
        """The responses' column labels, which for an array are positions."""
        return [self.labels[j] for j in self.responses]

    @property
    def response_names(self) -> list[str]:
        """The responses as a message names them."""
        return [repr(label) for label in self.response_labels]

    @property
    def at_fields(self) -> tuple[Field, ...]:
        """What ``at=`` sets. Ignored dates count, since a transformer may still need them."""
        return self.covariates or self.dates[:1]

    @property
    def clock(self) -> Field | None:
        """What puts the rows in order: their dates, or failing those the first covariate."""
        dated = (field for field in (*self.covariates, *self.dates) if field.is_time)
        return next(dated, self.covariates[0] if self.covariates else None)

    def read_responses(self, frame: pd.DataFrame) -> Floats:
        """Return a new (n, responses) array."""
        if self.container == "array" and (values := frame.to_numpy()).dtype == float:
            return values[:, self.responses]
        named = zip(self.responses, self.response_names, strict=True)
        return np.column_stack([read_numbers(frame.iloc[:, j], name) for j, name in named])

    def read_covariates(self, frame: pd.DataFrame) -> Floats:
        """Return a new (n, covariates) array."""
        return np.column_stack(
            [np.empty((len(frame), 0)), *(field.read(frame) for field in self.covariates)]
        )

    def read_at(self, at: Any) -> tuple[Floats, tuple[int, ...]]:
        """Read ``at=`` as an (m, fields) array, with its shape: () for one value, or (m,)."""
        columns = _split_at(at, self.at_fields)
        shape = np.broadcast_shapes(*(np.shape(column) for column in columns))
        if len(shape) > 1 or shape == (0,):
            raise ValueError(f"at must be one value or a flat list of them; its shape is {shape}.")
        parsed = [
            field.parse(pd.Index(column if np.ndim(column) else np.atleast_1d(column)))
            for field, column in zip(self.at_fields, columns, strict=True)
        ]
        values = np.column_stack(np.broadcast_arrays(*parsed))
        if not np.isfinite(values).all():
            raise ValueError("at holds a missing or infinite value. Give a date or a number.")
        return values, shape

    def build(self, responses: Floats, at: Floats | None = None) -> Any:
        """Make a table like the fitted one. ``at`` has one row, or one for each point."""
        n = len(responses)
        fields = {field: np.full(n, np.nan) for field in (*self.dates, *self.covariates)}
        if at is not None:
            fields |= zip(self.at_fields, np.broadcast_to(at, (n, at.shape[1])).T, strict=False)
        columns: dict[int | None, Any] = dict(zip(self.responses, responses.T, strict=True))
        for field, values in fields.items():
            if field.position is not None or not np.isnan(values).all():
                columns[field.position] = field.format(values)
        frame = pd.DataFrame({j: columns[j] for j in range(len(self.labels))})
        frame = frame.set_axis(pd.Index(self.labels), axis="columns")
        return to_container(frame.set_axis(columns.get(None, frame.index)), self.container)

    def with_covariate(self, X: Any, place: int, values: Floats) -> Any:
        """Copy a table, with new values for one of its covariates."""
        field, frame = self.covariates[place], as_frame(X).copy()
        if field.position is not None:
            frame.isetitem(field.position, field.format(values))
        else:
            levels = frame.index.to_frame(index=False)
            levels.isetitem(frame.index.names.index(field.label), field.format(values))
            index = pd.MultiIndex.from_frame(levels, names=frame.index.names)
            frame.index = index if index.nlevels > 1 else index.get_level_values(0)
        return to_container(frame, self.container)

    def locate(self, name: str, keys: Columns) -> list[int]:
        """Return the places, among the responses, of the columns that a parameter lists."""
        positions = [_position(self.labels, key, name) for key in as_list(keys)]
        for position in positions:
            if position not in self.responses:
                raise ValueError(
                    f"{name} lists {self.labels[position]!r}, which is not a response. "
                    f"The responses are {', '.join(self.response_names)}."
                )
        return [self.responses.index(position) for position in positions]


def as_list(keys: Any) -> list[Any]:
    """Read None, one item or several as a list."""
    if keys is None:
        return []
    return list(keys) if pd.api.types.is_list_like(keys) else [keys]


def _column(frame: pd.DataFrame, field: Field) -> pd.Series:
    return frame.iloc[:, field.position]


def _index(frame: pd.DataFrame, label: Hashable) -> pd.Index:
    index = frame.index
    if isinstance(index, pd.MultiIndex) and label in index.names:
        return index.get_level_values(index.names.index(label))
    return index


def _date_fields(frame: pd.DataFrame) -> tuple[Field, ...]:
    places: list[tuple[Hashable, int | None, Any]] = [
        (label, None, frame.index.get_level_values(level))
        for level, label in enumerate(frame.index.names)
    ]
    places += [(label, j, column) for j, (label, column) in enumerate(frame.items())]
    return tuple(
        Field(label, position, True, read_dates(values.dropna()[:1]).zone)
        for label, position, values in places
        if holds_dates(values)
    )


def _sole_time(frame: pd.DataFrame, dates: tuple[Field, ...]) -> tuple[Field, ...]:
    for other in dates[1:]:
        if not np.array_equal(other.read(frame), dates[0].read(frame), equal_nan=True):
            raise ValueError(
                f"Both {dates[0].name} and {other.name} hold dates. Say which is time, as in "
                f"covariates=[{other.name}]."
            )
    first = frame.index[0]
    spelt = isinstance(first, str) and re.match(r"\d+[-/.]\w+[-/.]\d+", first)
    if not dates and (spelt or isinstance(first, pd.Timedelta)):
        warn(
            f"The index holds values such as {first!r}, which is not taken for time. Convert it "
            "with pd.to_datetime, or pass covariates=None if time does not matter.",
            DataWarning,
        )
    return dates[:1]


def _field(frame: pd.DataFrame, key: Any, dates: tuple[Field, ...]) -> Field:
    if isinstance(key, str) and key not in frame.columns:
        label = frame.index.name if key == "index" else key
        if label in frame.index.names:
            dated = (field for field in dates if field.position is None and field.label == label)
            return next(dated, Field(label, None, False))
    position = _position(tuple(frame.columns), key, "covariates")
    dated = (field for field in dates if field.position == position)
    return next(dated, Field(frame.columns[position], position, False))


def _position(labels: tuple[Hashable, ...], key: Any, parameter: str) -> int:
    if isinstance(key, Integral) and not isinstance(key, bool):
        if -len(labels) <= int(key) < len(labels):
            return int(key) % len(labels)
    elif isinstance(key, str) and key in labels:
        return labels.index(key)
    raise ValueError(
        f"{parameter} lists {key!r}, which is not a column's name or position. "
        f"The columns are {', '.join(map(repr, labels))}."
    )


def _split_at(at: Any, fields: tuple[Field, ...]) -> list[Any]:
    """Return one value, or one list of values, for each field."""
    names = ", ".join(field.name for field in fields)
    if isinstance(at, pd.DataFrame):
        at = {"index": at.index, at.index.name: at.index, **dict(at.items())}
    elif isinstance(at, pd.Series) and len(fields) > 1:
        at = at.to_dict()
    if isinstance(at, Mapping):
        keys = [f.label if f.label in at or f.position is not None else "index" for f in fields]
        if not all(key in at for key in keys):
            raise ValueError(f"at must give a value for each of {names}; it has {list(at)}.")
        return [at[key] for key in keys]
    if len(fields) == 1:
        return [at]
    rows = np.asarray(at, dtype=object)
    if rows.shape[-1:] != (len(fields),):
        raise ValueError(f"at must give a value for each of {names}, as a dict or in that order.")
    return [column.tolist() if rows.ndim > 1 else column for column in rows.T]
