"""Finding a point in a NetCDF file: a station by its name, or the place that is nearest."""

from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from geoextremes.io._netcdf.file import File
from geoextremes.io._options import Findings, listed, option

SPELLINGS = {
    "latitude": ("lat", "latitude", "nav_lat", "xlat", "degrees_north", "degree_north"),
    "longitude": ("lon", "long", "longitude", "nav_lon", "xlong", "degrees_east", "degree_east"),
}


def locate(
    file: File, point: dict[str, Any], in_time: tuple[str, ...], findings: Findings
) -> dict[str, int]:
    """Return the positions of the nearest point. Coordinates on shared dimensions go together.

    ``in_time`` names the dimensions of the time.
    """
    groups: dict[frozenset[str], list[tuple[Any, Any]]] = {}
    for key, value in point.items():
        coordinate = _coordinate(file, _name_for(file, key), in_time)
        groups.setdefault(frozenset(coordinate.dims), []).append((coordinate, value))
    positions: dict[str, Any] = {}
    found = []
    is_exact = True
    for group in groups.values():
        grid = group[0][0]
        coordinates = [c.transpose(*grid.dims) for c, _ in group]
        values = [x for _, x in group]
        # Only a position has a nearest: a station's name or number must be there.
        named = [(c, x) for c, x in zip(coordinates, values, strict=True) if _holds_names(c)]
        nearest = _exactly(named) if named else _nearest(coordinates, values)
        positions |= dict(zip(grid.dims, np.unravel_index(nearest, grid.shape), strict=True))
        labels = [label(c.to_numpy().flat[nearest]) for c in coordinates]
        found += [f"{c.name}={text}" for c, text in zip(coordinates, labels, strict=True)]
        is_exact &= all(map(_is_same, labels, map(label, values)))
    if found:
        findings.facts["point"] = ", ".join(found)
    if not is_exact:
        findings.note(f"Read the nearest point, {findings.facts['point']}.")
    return {dim: int(position) for dim, position in positions.items()}


def label(value: Any) -> str:
    """Write a name or a whole number in full, and a fraction to seven figures."""
    if isinstance(value, float | np.floating):
        return str(int(value)) if float(value).is_integer() else f"{value:.7g}"
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def _is_same(first: str, second: str) -> bool:
    try:
        return first == second or Decimal(first) == Decimal(second)
    except InvalidOperation:
        return False


def _role(name: str, attributes: dict[str, Any]) -> str | None:
    labels = {str(x).lower() for x in (name, *map(attributes.get, ("standard_name", "units")))}
    return next((role for role, spellings in SPELLINGS.items() if labels & set(spellings)), None)


def _name_for(file: File, key: str) -> str:
    """Return the variable of that name, or the one that plays its part, or else the dimension."""
    raw = file.raw
    role = _role(key, {})
    if key in raw.variables:
        return key
    fitting = [name for name, x in raw.variables.items() if role and _role(name, x.attrs) == role]
    fitting = fitting or [name for name in file.having("cf_role") if raw[name].dims == (key,)]
    if fitting:
        return min(fitting, key=lambda name: raw[name].ndim)
    # A dimension's positions stand for it, unless it is one that would be taken for degrees.
    if key in raw.dims and not role:
        return key
    raise ValueError(
        f"There is no coordinate {key!r} for {option('point')}. There are "
        f"{listed([name for name in dict.fromkeys([*raw.coords, *raw.dims]) if name != key])}."
    )


def _coordinate(file: File, name: str, in_time: tuple[str, ...]) -> Any:
    """Return a coordinate's values, as they are at the first time."""
    coordinate = file.raw[name]
    by_row = set(in_time) == set(coordinate.dims)
    first = {in_time[0]: 0} if len(in_time) == 1 and not by_row else {}
    coordinate = coordinate.isel(first, missing_dims="ignore")
    if not _holds_names(coordinate):
        coordinate = coordinate.copy(data=file.numbers(name, first))
    if not by_row:
        return coordinate
    values = coordinate.to_numpy().ravel()
    # A moored buoy swings a little about its anchor.
    swings = _role(name, coordinate.attrs) and np.nanmax(values) - np.nanmin(values) < 0.1
    if not swings and len(np.unique(values)) > 1:
        raise ValueError(
            f"{name!r} changes from row to row, as along a trajectory or among scattered points, "
            f"so {option('point')} cannot choose one series. Save the one that you want by itself."
        )
    return coordinate.isel(dict.fromkeys(in_time, 0))


def _holds_names(coordinate: Any) -> bool:
    about = coordinate.attrs
    if coordinate.dtype.kind not in "fiu" or "cf_role" in about:
        return True
    is_measure = _role(coordinate.name, about) or {"units", "scale_factor"} & set(about)
    is_whole = coordinate.dtype.kind != "f" or (coordinate.to_numpy() % 1 == 0).all()
    # Whole metres east and north go together as a place, though each alone looks like a name.
    return bool(is_whole and not is_measure and coordinate.ndim < 2)


def _exactly(named: list[tuple[Any, Any]]) -> int:
    """Return the flat position of the one station that has some names."""
    fitting = True
    for coordinate, value in named:
        known = [label(x) for x in coordinate.to_numpy().flat]
        asked = label(value)
        same = [x == asked if asked in known else _is_same(x, asked) for x in known]
        if not np.any(fitting := fitting & np.array(same)):
            raise ValueError(f"There is no {coordinate.name}={value}. There are {listed(known)}.")
    if np.sum(fitting) > 1:
        raise ValueError(
            f"{np.sum(fitting)} stations have {coordinate.name}={value}. Give {option('point')} "
            "something that tells them apart."
        )
    return int(np.argmax(fitting))


def _nearest(coordinates: list[Any], values: list[Any]) -> int:
    """Return the flat position of the nearest point, refusing a place that is off the grid."""
    places = np.column_stack([c.to_numpy().ravel() for c in coordinates])
    roles = [_role(c.name, c.attrs) for c in coordinates]
    names = [c.name for c in coordinates]
    asked = ", ".join(f"{name}={value}" for name, value in zip(names, values, strict=True))
    try:
        target = np.array(values, dtype=float)
    except ValueError:
        raise ValueError(f"{option('point')} needs numbers; got {asked}.") from None

    def distances(origin: np.ndarray) -> np.ndarray:
        steps = places - origin
        if "longitude" in roles:
            east = roles.index("longitude")
            shrink = (
                np.cos(np.radians(origin[roles.index("latitude")])) if "latitude" in roles else 1
            )
            steps[:, east] = ((steps[:, east] + 180) % 360 - 180) * shrink
        return np.nan_to_num(np.linalg.norm(steps, axis=1), nan=np.inf)

    nearest = int(np.argmin(away := distances(target)))
    others = distances(places[nearest])
    others = others[(others > 0) & np.isfinite(others)]
    lone = 1.0 if any(roles) else 0.0
    spacing = np.sort(others)[: 1 + 2 * (len(names) - 1)].max() if len(others) else lone
    if not away[nearest] <= spacing:
        spans = (
            f"{name} runs from {np.nanmin(column):g} to {np.nanmax(column):g}"
            for name, column in zip(names, places.T, strict=True)
        )
        raise ValueError(f"The point {asked} is outside the file, where {' and '.join(spans)}.")
    return nearest
