"""The arguments of a question, read: where it is asked, and of which rectangle or response."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoextremes._numerics.types import Floats
from geoextremes._parameters import as_list, check_integer
from geoextremes._tables.frames import as_frame, container_of
from geoextremes._tables.schema import Schema
from geoextremes._types import Answer, Bounds, Columns, Condition


@dataclass(frozen=True)
class Where:
    """The argument ``at=``, read.

    ``covariates`` is (m, k), as the model sees them. ``shape`` is () for one value and (m,) for a
    list. ``given`` holds what the user gave, which returned points carry even if k = 0.
    """

    covariates: Floats
    shape: tuple[int, ...]
    given: Floats | None

    def arrange(self, values: Floats, shape: tuple[int, ...] = ()) -> Answer:
        """Shape a result as ``at``'s shape followed by ``shape``; a lone value is a float."""
        result = np.reshape(values, self.shape + shape)
        return result if result.ndim else float(result)


def response_index(schema: Schema, key: Hashable, name: str) -> int:
    """Read an argument that picks one response, by its place among them or by its name."""
    if isinstance(key, str):
        return schema.locate(name, key)[0]
    return check_integer(name, key, 0, len(schema.responses) - 1)


def read_responses(schema: Schema, keys: Columns) -> tuple[int, ...]:
    """Read the argument ``responses``: two or more of them, or None for all."""
    if keys is None:
        return tuple(range(len(schema.responses)))
    chosen = tuple(response_index(schema, key, "responses") for key in as_list(keys))
    if len(set(chosen)) < max(len(chosen), 2):
        raise ValueError(f"responses must list two or more different responses; got {keys!r}.")
    return chosen


def read_rectangle(schema: Schema, lower: Bounds, upper: Bounds) -> tuple[Floats, Floats]:
    """Read two corners as arrays of one shape, (d,) or (m, d), with infinities for open sides."""
    low, high = np.broadcast_arrays(
        read_corner(schema, lower, -np.inf, "lower"), read_corner(schema, upper, np.inf, "upper")
    )
    if (low > high).any():
        raise ValueError("lower must not be above upper. Swap the bounds that are reversed.")
    return low, high


def read_condition(schema: Schema, given: Condition) -> tuple[Floats, Floats] | None:
    """Read the argument ``given``: lower bounds or ranges by name, or the pair (lower, upper)."""
    if given is None:
        return None
    if isinstance(given, Mapping | pd.Series):
        ends = {key: _ends(value) for key, value in given.items()}
        lower, upper = ({key: pair[k] for key, pair in ends.items()} for k in (0, 1))
        if isinstance(given, pd.Series):
            lower, upper = (pd.Series(x, dtype=object) for x in (lower, upper))
        return read_rectangle(schema, lower, upper)
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise ValueError(
            "given must be a dict of lower bounds or of ranges, or a rectangle (lower, upper); "
            f"got {given!r}."
        )
    return read_rectangle(schema, *given)


def _ends(bound: Any) -> tuple[Any, Any]:
    """Read a lower bound, or a range."""
    if isinstance(bound, pd.Interval):
        return bound.left, bound.right
    if np.shape(bound) not in ((), (2,)):
        raise ValueError(f"given takes a lower bound or a range (lower, upper); got {bound!r}.")
    return (bound[0], bound[1]) if np.ndim(bound) else (bound, None)


def read_corner(schema: Schema, corner: Any, open_side: Floats | float, name: str) -> Floats:
    """Read a bound for each response, (d,) or (m, d), with ``open_side`` where there is none."""
    if corner is None:
        corner = {}
    count = len(schema.responses)
    if container_of(corner) != "array":
        frame = as_frame(corner)
        if not set(frame) & set(schema.response_labels):
            raise ValueError(f"{name} has no column for any of {', '.join(schema.response_names)}.")
        schema.locate(name, [k for k in frame if isinstance(k, str) and k not in schema.labels])
        corner = np.transpose(
            [frame.get(label, [None] * len(frame)) for label in schema.response_labels]
        )
    if isinstance(corner, pd.Series) and all(isinstance(key, str) for key in corner.index):
        corner = corner.to_dict()
    if isinstance(corner, Mapping):
        bounds = {response_index(schema, key, name): value for key, value in corner.items()}
        corner = [bounds.get(j) for j in range(count)]
    cells = np.asarray(corner, dtype=object)
    if cells.ndim not in (1, 2) or cells.shape[-1] != count:
        raise ValueError(
            f"{name} must hold one bound for each of {', '.join(schema.response_names)}."
        )
    values = np.where(cells == None, open_side, cells).astype(float)  # noqa: E711
    if np.isnan(values).any():
        raise ValueError(f"{name} holds NaN. Use None or an infinity to leave a side open.")
    return values
