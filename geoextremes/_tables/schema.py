"""Which columns of a table are responses and which are covariates."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from geoextremes._alerts import warn
from geoextremes._numerics.types import Floats
from geoextremes._parameters import as_list
from geoextremes._tables.dates import Zone, holds_dates, read_dates, to_dates
from geoextremes._tables.frames import as_frame, container_of, read_numbers, to_container
from geoextremes._types import At, Columns, Points, Table
from geoextremes.exceptions import DataWarning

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
    zone: Zone = None

    @property
    def name(self) -> str:
        """The field as a message names it."""
        return "the index" if self.label is None else repr(self.label)

    @property
    def key(self) -> int | str:
        """The field as ``covariates=`` lists it."""
        return str(self.label or "index") if self.position is None else self.position

    def read(self, frame: pd.DataFrame, or_missing: bool = False) -> Floats:
        """Take this field from a table: numbers as they are, dates as seconds."""
        absent = (self.position or 0) >= frame.shape[1]
        values = pd.Series(np.nan, range(len(frame))) if absent else self._values(frame)
        if self.is_time and not holds_dates(values) and not values.isna().all():
            if or_missing:
                return np.full(len(frame), np.nan)
            raise ValueError(
                f"The fit took its time from {self.name}, which holds no dates here. Give each "
                "row its date, or pass at= to a method that returns points."
            )
        return self.parse(values)

    def parse(self, values: pd.Series | pd.Index) -> Floats:
        """Turn values in the user's own terms into numbers."""
        if self.is_time:
            return read_dates(values, self.zone).matching(self.zone)
        return read_numbers(values, self.name)

    def format(self, values: Floats) -> pd.Index:
        """Undo :meth:`parse`."""
        index = to_dates(values, self.zone) if self.is_time else pd.Index(values)
        return index.rename(self.label)

    def write(self, frame: pd.DataFrame, values: Floats) -> None:
        """Put numbers in this field of a frame, in place."""
        if self.position is not None:
            frame.isetitem(self.position, self.format(values))
        elif frame.index.nlevels == 1:
            frame.index = self.format(values)
        else:
            levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
            levels[self._level(frame.index)] = self.format(values)
            frame.index = pd.MultiIndex.from_arrays(levels)

    def _values(self, frame: pd.DataFrame) -> pd.Series | pd.Index:
        if self.position is not None:
            return frame.iloc[:, self.position]
        return frame.index.get_level_values(self._level(frame.index))

    def _level(self, index: pd.Index) -> int:
        """Find this field among an index's levels: by name, and then by holding dates."""
        levels = [k for k, name in enumerate(index.names) if name == self.label]
        levels = levels or list(range(index.nlevels))
        dated = (k for k in levels if len(levels) > 1 and holds_dates(index.get_level_values(k)))
        return next(dated, levels[0])


@dataclass(frozen=True)
class Schema:
    """The layout of a fitted table. ``dates`` lists every date field, used or not."""

    container: str
    labels: tuple[Hashable, ...]
    responses: tuple[int, ...]
    covariates: tuple[Field, ...]
    dates: tuple[Field, ...]

    @classmethod
    def infer(cls, X: Table, covariates: Columns) -> "Schema":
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

    @property
    def clock_column(self) -> int:
        """The clock's place among the covariates; -1 if a fit adds it after them."""
        return next((j for j, field in enumerate(self.covariates) if field == self.clock), -1)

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

    def read(self, table: Table) -> Floats:
        """Return the responses, and then whatever ``at=`` sets, which is NaN if it is absent."""
        frame = as_frame(table)
        at = (field.read(frame, or_missing=True) for field in self.at_fields)
        return np.column_stack([self.read_responses(frame), *at])

    def read_at(self, at: At) -> tuple[Floats, tuple[int, ...]]:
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

    def format_at(self, values: Floats, shape: tuple[int, ...]) -> dict[Hashable, object]:
        """Undo :meth:`read_at`."""
        columns = zip(self.at_fields, values.T, strict=True)
        return {f.label: f.format(x) if shape else f.format(x)[0] for f, x in columns}

    def build(
        self, responses: Floats, at: Floats | None = None, rest: pd.DataFrame | None = None
    ) -> Points:
        """Make a table like the fitted one. ``at`` has one row, or one for each point.

        Other columns are missing, or else repeat the one row of ``rest``.
        """
        n = len(responses)
        fields = {field: np.full(n, np.nan) for field in (*self.dates, *self.covariates)}
        if at is not None:
            fields |= zip(self.at_fields, np.broadcast_to(at, (n, at.shape[1])).T, strict=False)
        columns: dict[int, Any] = dict(zip(self.responses, responses.T, strict=True))
        columns |= {f.position: f.format(x) for f, x in fields.items() if f.position is not None}
        for j in set(range(len(self.labels))) - set(columns):
            columns[j] = np.nan if rest is None else rest.iloc[[0] * n, j].array
        frame = pd.DataFrame({j: columns[j] for j in range(len(self.labels))})
        frame.columns = pd.Index(self.labels)
        levels = [
            f.format(x) for f, x in fields.items() if f.position is None and not np.isnan(x).all()
        ]
        if levels:
            frame.index = levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
        elif rest is not None:
            frame.index = rest.index.repeat(n)
        return to_container(frame, self.container)

    def locate(self, name: str, keys: Columns) -> list[int]:
        """Return the places, among the responses, of the columns listed; True is all."""
        if isinstance(keys, bool | np.bool_):
            return list(range(len(self.responses) * int(keys)))
        positions = [_position(self.labels, key, name) for key in as_list(keys)]
        for position in positions:
            if position not in self.responses:
                raise ValueError(
                    f"{name} lists {self.labels[position]!r}, which is not a response. "
                    f"The responses are {', '.join(self.response_names)}."
                )
        return [self.responses.index(position) for position in positions]

    def locate_covariates(self, name: str, keys: Columns) -> list[int]:
        """Do the same among the covariates, of which one in the index may be called "index"."""
        if isinstance(keys, bool | np.bool_):
            return list(range(len(self.covariates) * int(keys)))
        places = {x: j for j, f in enumerate(self.covariates) for x in (f.label, f.position, f.key)}
        if unknown := [key for key in as_list(keys) if key not in places]:
            names = ", ".join(field.name for field in self.covariates) or "none"
            raise ValueError(
                f"{name} has {unknown[0]!r}, which is not among the fit's covariates ({names}). "
                "List it in covariates= when you fit."
            )
        return [places[key] for key in as_list(keys)]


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
