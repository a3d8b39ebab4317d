"""What a fitted model says of the far tail, where models that score alike can differ."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from geoextremes._alerts import quietly
from geoextremes._numerics.types import Floats
from geoextremes._record.record import Record
from geoextremes._tables.bounds import read_corner
from geoextremes._tables.schema import Schema
from geoextremes._types import Model, Table
from geoextremes._view.steps import knows_diagonal_only
from geoextremes._view.view import View
from geoextremes.years import in_years


def read_events(schema: Schema, events: Any) -> dict[str, dict[Hashable, float]]:
    """Read ``events=``, and name any that has no name by its bounds."""
    if events is None:
        return {}
    if isinstance(events, Mapping) and all(map(_is_event, events.values())):
        named = [(str(name), _corners(schema, event)[0]) for name, event in events.items()]
    else:
        is_list = isinstance(events, list | tuple) and all(map(_is_event, events))
        corners = (_corners(schema, event) for event in (events if is_list else [events]))
        named = [("", row) for rows in corners for row in rows]
    found = {}
    for name, row in named:
        bounds = {k: x for k, x in zip(schema.response_labels, row, strict=True) if np.isfinite(x)}
        if not bounds:
            raise ValueError("One of events bounds no response. Give it as {'hs': 8, 'wind': 23}.")
        found[name or " with ".join(f"{k} {x:g}" for k, x in bounds.items())] = bounds
    return found


def far_tail(fitted: Model, X: Table, events: dict[str, dict[Hashable, float]]) -> dict[str, float]:
    """Return the limits of chi and eta, and how rare each event is, over the whole record."""
    view = View(fitted, X)
    found = {name: view.mean_limit(name, X) for name in ("chi", "eta")}
    if not events or knows_diagonal_only(fitted):
        return found
    is_dated = Record.read(Schema.infer(X, None), X).is_dated
    # How far an event lies past the record is the point of asking, and needs no warning.
    with quietly():
        years = in_years(fitted, X, observations_per_year=None if is_dated else 1)
        for name, bounds in events.items():
            event = [bounds.get(label) for label in view.schema.response_labels]
            rows = years.return_period(event, count="rows") * years.observations_per_year
            found[f"chance of {name}"] = 1 / rows
            if is_dated:
                found[f"years between {name}"] = years.return_period(event)
    return found


def _is_event(value: Any) -> bool:
    return isinstance(value, Mapping | pd.Series) or np.ndim(value) == 1


def _corners(schema: Schema, event: Any) -> Floats:
    return np.atleast_2d(read_corner(schema, event, np.inf, "events"))
