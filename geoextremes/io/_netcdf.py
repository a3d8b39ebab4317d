"""The series at one point of a NetCDF file, as a data frame."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoextremes._alerts import import_extra
from geoextremes._parameters import as_list
from geoextremes.io._options import Findings, Options, listed, named_values, option
from geoextremes.io._packing import Contents, check_size

_SPELLINGS = {
    "latitude": ("lat", "latitude", "nav_lat", "xlat", "degrees_north", "degree_north"),
    "longitude": ("lon", "long", "longitude", "nav_lon", "xlong", "degrees_east", "degree_east"),
}


def read_netcdf(contents: Contents, options: Options, findings: Findings) -> pd.DataFrame:
    """Return a column of dates, and one for each variable. Only the point's values are read."""
    xarray = import_extra("xarray", "netcdf")
    findings.used.add("point")
    with _opened(xarray, contents) as raw:
        time = _time_variable(raw)
        (along,) = raw[time].dims
        series = _variables(raw, time, options)
        point = named_values(options.point, list(_SPELLINGS), "point")
        chosen = raw[series].isel(
            _locate(xarray, raw, point, along, findings), missing_dims="ignore"
        )
        chosen = _one_series_each(chosen, raw, along, options, findings)
        check_size(8 * raw.sizes[along] * (1 + len(chosen)))
        columns = {name: _unpacked(xarray, chosen[name]) for name in chosen}
        return pd.DataFrame({time: _dates(raw[time], findings), **columns})


@contextlib.contextmanager
def _opened(xarray: Any, contents: Contents) -> Iterator[Any]:
    place = contents.place.resolve() if isinstance(contents.place, Path) else contents.place
    remedy = "Check that it is whole, and that geoextremes[netcdf] is installed."
    with warnings.catch_warnings(action="ignore"):
        try:
            raw = xarray.open_dataset(place, mask_and_scale=False, decode_times=False)
        except (OSError, ValueError, RuntimeError, TypeError, LookupError) as error:
            raise ValueError(f"It cannot be opened as NetCDF ({error}). {remedy}") from None
        with raw:
            try:
                yield raw
            except (OSError, RuntimeError) as error:
                raise ValueError(f"Its values cannot be read ({error}). {remedy}") from None


def _time_variable(raw: Any) -> str:
    times = [
        name
        for name, variable in raw.variables.items()
        if variable.ndim == 1 and " since " in str(variable.attrs.get("units"))
    ]
    if not times:
        raise ValueError("It has no time axis, with units such as 'days since 1950-01-01'.")
    return max(times, key=lambda name: (raw[name].size, name in raw.dims))


def _variables(raw: Any, time: str, options: Options) -> list[str]:
    """Return the numeric variables over time that were asked for; all, if a name is unknown."""
    bounds = {raw[time].attrs.get(key) for key in ("bounds", "climatology")} | {time}
    series = [
        name
        for name, variable in raw.data_vars.items()
        if raw[time].dims[0] in variable.dims
        and variable.dtype.kind in "fiu"
        and name not in bounds
    ]
    if not series:
        raise ValueError(f"No variable holds numbers over {time!r}.")
    wanted = as_list(options.columns)
    return wanted if wanted and set(wanted) <= set(series) else series


def _role(name: str, attributes: dict[str, Any]) -> str | None:
    labels = {str(x).lower() for x in (name, *map(attributes.get, ("standard_name", "units")))}
    return next((role for role, spellings in _SPELLINGS.items() if labels & set(spellings)), None)


def _coordinate(raw: Any, key: str) -> str:
    """Return the variable or dimension of that name, or the one that plays its part."""
    if key in raw.variables or key in raw.dims:
        return key
    role = _role(key, {})
    fitting = [
        n for n, variable in raw.variables.items() if role and _role(n, variable.attrs) == role
    ]
    if not fitting:
        raise ValueError(
            f"There is no coordinate {key!r} for {option('point')}. There are "
            f"{listed(list(dict.fromkeys([*raw.coords, *raw.dims])))}."
        )
    return min(fitting, key=lambda name: raw[name].ndim)


def _locate(
    xarray: Any, raw: Any, point: dict[str, Any], along: str, findings: Findings
) -> dict[str, int]:
    """Return the positions of the nearest point. Coordinates on shared dimensions go together."""
    groups: dict[frozenset[str], list[tuple[Any, Any]]] = {}
    for key, value in point.items():
        coordinate = raw[_coordinate(raw, key)]
        coordinate = coordinate.isel({along: 0}, missing_dims="ignore")
        if coordinate.dtype.kind in "fiu":
            coordinate = coordinate.copy(data=_unpacked(xarray, coordinate))
        groups.setdefault(frozenset(coordinate.dims), []).append((coordinate, value))
    positions: dict[str, Any] = {}
    found = []
    for group in groups.values():
        grid = group[0][0]
        coordinates = [coordinate.transpose(*grid.dims) for coordinate, _ in group]
        nearest = _nearest(coordinates, [value for _, value in group])
        positions |= dict(zip(grid.dims, np.unravel_index(nearest, grid.shape), strict=True))
        found += [f"{c.name}={_label(c.to_numpy().flat[nearest])}" for c in coordinates]
    if found:
        findings.facts["point"] = ", ".join(found)
        asked = [_label(value) for group in groups.values() for _, value in group]
        if asked != [text.partition("=")[2] for text in found]:
            findings.note(f"Read the nearest point, {findings.facts['point']}.")
    return positions


def _label(value: Any) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    try:
        return f"{float(text):.7g}"
    except ValueError:
        return text.strip()


def _nearest(coordinates: list[Any], values: list[Any]) -> int:
    """Return the flat position of the nearest point, refusing a place that is off the grid."""
    places = np.column_stack([c.to_numpy().ravel() for c in coordinates])
    roles, names = [_role(c.name, c.attrs) for c in coordinates], [c.name for c in coordinates]
    asked = ", ".join(f"{name}={value}" for name, value in zip(names, values, strict=True))
    # Only a position has a nearest: a station's name or number must be there.
    labels = len(names) == 1 and roles[0] is None and "units" not in coordinates[0].attrs
    if places.dtype.kind != "f" or (labels and (np.diff(places[:, 0]) % 1 == 0).all()):
        known = [_label(place) for place in places[:, 0]]
        if _label(values[0]) not in known:
            raise ValueError(f"There is no {asked}. There are {listed(known)}.")
        return known.index(_label(values[0]))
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


def _one_series_each(
    chosen: Any, raw: Any, along: str, options: Options, findings: Findings
) -> Any:
    """Leave out the variables that still have other dimensions, unless that is all of them."""
    chosen = chosen.squeeze([d for d, size in chosen.sizes.items() if size == 1 and d != along])
    wider = [name for name in chosen if chosen[name].ndim > 1]
    if len(wider) == len(chosen) or set(wider) & set(as_list(options.columns)):
        free = [dim for dim in chosen[wider].dims if dim != along]
        keys = [n for n, v in raw.variables.items() if v.ndim and set(v.dims) <= set(free)] or free
        raise ValueError(
            f"{wider[0]!r} has a series for each {' and '.join(free)}. Choose one with "
            f"{option('point')}, by {listed(keys)}, as in {keys[0]}="
            f"{_label(raw[keys[0]].to_numpy().flat[0])}."
        )
    if wider:
        findings.note(f"Left out {listed(wider)}, with more dimensions; see {option('point')}.")
    return chosen.drop_vars(wider)


def _unpacked(xarray: Any, variable: Any) -> np.ndarray:
    """Apply the fill values, the packing and the valid range, which is of the packed values."""
    packed, about = variable.variable.to_base_variable().load(), variable.attrs
    decoded = xarray.decode_cf(
        xarray.Dataset({"x": packed}), decode_times=False, decode_coords=False
    )
    values = decoded["x"].to_numpy().astype(float)
    ends = [about.get("valid_min", -np.inf), about.get("valid_max", np.inf)]
    limits = np.ravel(about.get("valid_range", ends))
    if limits.dtype.kind not in "fiu" or len(limits) != 2:
        return values
    # Some providers give a packed variable's range in its own units, and so as fractions.
    keys = ("valid_range", "valid_min", "valid_max")
    own_units = any(np.asarray(about[key]).dtype.kind == "f" for key in keys if key in about)
    judged = values if own_units and packed.dtype.kind != "f" else packed.to_numpy()
    return np.where((judged < limits[0]) | (judged > limits[1]), np.nan, values)


def _dates(time: Any, findings: Findings) -> Any:
    """Return real dates as such, and those of a model's calendar as text, naming the calendar."""
    cftime = import_extra("cftime", "netcdf")
    units, calendar = time.attrs["units"], str(time.attrs.get("calendar", "standard")).lower()
    values = time.to_numpy()
    fills = [time.attrs[key] for key in ("_FillValue", "missing_value") if key in time.attrs]
    if not np.isfinite(values).all() or np.isin(values, fills).any():
        raise ValueError(f"Some values of {time.name!r} are missing, so their rows have no date.")
    try:
        if calendar in ("standard", "gregorian", "proleptic_gregorian"):
            # Far faster than making a date of each, and exact, since time runs evenly.
            unit = cftime.num2date([0, 1], units, calendar)
            start = cftime.date2num(unit[0], "milliseconds since 1970-01-01", calendar)
            elapsed = values.astype(float) * (unit[1] - unit[0]).total_seconds() * 1e3
            return np.round(start + elapsed).astype("datetime64[ms]")
        dates = cftime.num2date(values, units, calendar)
    except (ValueError, OverflowError) as error:
        raise ValueError(
            f"Its times, in {units!r} on the {calendar} calendar, cannot be read: {error}"
        ) from None
    findings.facts["calendar"] = dates[0].calendar if len(dates) else calendar
    return [date.isoformat(" ", "seconds") for date in dates]
