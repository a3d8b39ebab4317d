"""Answers as frames, labelled by where they were asked."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from geoextremes._numerics.types import Floats
from geoextremes._tables.bounds import Where
from geoextremes._tables.frames import as_frame, container_of, to_container
from geoextremes._tables.schema import Schema
from geoextremes._types import Points


def labelled(
    schema: Schema,
    where: Where,
    values: Floats,
    columns: Sequence[Hashable],
    across: pd.Index | None = None,
) -> pd.DataFrame:
    """Return a row for each value of ``at``, and within that for each value ``across``."""
    count = len(where.covariates)
    size = 1 if across is None else len(across)
    given = () if where.given is None else zip(schema.at_fields, where.given.T, strict=True)
    levels = [field.format(x).repeat(size) for field, x in given]
    levels += [] if across is None else [across[np.tile(np.arange(size), count)]]
    index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0]
    return pd.DataFrame(np.reshape(values, (count * size, -1)), index, list(columns))


def with_chances(points: Points, chances: Floats) -> Points:
    """Add a last column that says which curve each point is on. An array becomes a frame."""
    frame = as_frame(points).copy()
    container = container_of(points)
    frame.insert(frame.shape[1], "chance" if "p" in frame else "p", chances, allow_duplicates=True)
    return to_container(frame, "pandas" if container == "array" else container)


def without_chances(points: Points, container: str) -> tuple[Points, Floats]:
    """Undo :func:`with_chances`, for points that came in a given ``container``."""
    frame = as_frame(points)
    return to_container(frame.iloc[:, :-1], container), frame.iloc[:, -1].to_numpy()
