"""One station's or one grid point's rows, from each layout that the CF conventions give them."""

import numpy as np
import pandas as pd

from geoextremes._parameters import as_list
from geoextremes.io._netcdf.file import File, opened
from geoextremes.io._netcdf.place import SPELLINGS, label, locate
from geoextremes.io._netcdf.time import as_dates, choose_time, time_variables
from geoextremes.io._options import Findings, Options, listed, named_values, option
from geoextremes.io._packing import Contents, check_size

_RAGGED = ("sample_dimension", "instance_dimension")


def read_netcdf(contents: Contents, options: Options, findings: Findings) -> pd.DataFrame:
    """Return a column of dates, and one for each variable. Only the point's values are read."""
    findings.used.add("point")
    with opened(contents) as file:
        raw = file.raw
        numeric = _numeric(file)
        wanted = as_list(options.columns)
        wanted = wanted if set(wanted) <= set(numeric) else []
        time = choose_time(file, numeric, wanted, findings)
        point = named_values(options.point, list(SPELLINGS), "point")
        place = locate(file, point, raw[time].dims, findings)

        along = _along(file, time, place)
        place = {dim: 0 for dim, size in raw.sizes.items() if size == 1 and dim != along} | place
        names = _one_series_each(file, wanted or numeric, along, place, bool(wanted), findings)
        span, kept = _rows_of_station(file, along, place)
        positions: dict[str, int | slice] = {**place, along: span}
        check_size(8 * raw.sizes[along] * (1 + len(names)))

        times, *columns = (file.numbers(name, positions)[kept] for name in (time, *names))
        # A station with fewer rows than another is padded with rows that hold nothing.
        is_dated = np.isfinite(times)
        if not np.isnan(np.array(columns)[:, ~is_dated]).all():
            raise ValueError(f"Some values of {time!r} are missing, so their rows have no date.")
        dates = as_dates(times[is_dated], raw[time].attrs, findings)
        values = {name: x[is_dated] for name, x in zip(names, columns, strict=True)}
        return pd.DataFrame({time: dates, **values})


def _numeric(file: File) -> list[str]:
    """Return the variables that hold measurements, as against times and the file's structure."""
    structure = {*time_variables(file), *(name for key in _RAGGED for name in file.having(key))}
    each = file.raw.data_vars.items()
    return [name for name, x in each if x.dtype.kind in "fiu" and name not in structure]


def _along(file: File, time: str, place: dict[str, int]) -> str:
    """Return the dimension that the rows run along. Each station may have its own times."""
    sizes = {dim: size for dim, size in file.raw[time].sizes.items() if dim not in place}
    longer = [dim for dim, size in sizes.items() if size > 1]
    if len(longer) > 1:
        raise _choose_one(file, time, longer[:-1])
    if not sizes:
        raise ValueError(f"{option('point')} leaves one time of {time!r}. Choose a place with it.")
    return (longer or list(sizes))[-1]


def _one_series_each(
    file: File,
    names: list[str],
    along: str,
    place: dict[str, int],
    all_needed: bool,
    findings: Findings,
) -> list[str]:
    """Leave out the variables that still have other dimensions, unless that is all of them."""
    free = {
        name: [dim for dim in file.raw[name].dims if dim != along and dim not in place]
        for name in names
        if along in file.raw[name].dims
    }
    if not free:
        raise ValueError(f"No variable holds numbers over {along!r}.")
    wider = [name for name in free if free[name]]
    if wider and (all_needed or len(wider) == len(free)):
        raise _choose_one(file, wider[0], free[wider[0]])
    if wider:
        findings.note(f"Left out {listed(wider)}, with more dimensions; see {option('point')}.")
    return [name for name in free if not free[name]]


def _rows_of_station(
    file: File, along: str, place: dict[str, int]
) -> tuple[slice, np.ndarray | slice]:
    """Return the span of rows to read, and which of those to keep: all, unless it is ragged."""
    counts, indices = (file.having(key) for key in _RAGGED)
    if counts and indices:
        raise ValueError(
            "It is ragged on two levels, as profiles at several stations are, and that layout is "
            "not read. Save one station's series by itself."
        )
    for name in (name for name, dim in counts.items() if dim == along):
        sizes = np.nan_to_num(file.numbers(name, {})).astype(int).ravel()
        station = _station(file, name, file.raw[name].dims, place)
        return slice(sizes[:station].sum(), sizes[: station + 1].sum()), slice(None)
    for name in (name for name in indices if file.raw[name].dims == (along,)):
        station = _station(file, name, (indices[name],), place)
        return slice(None), file.numbers(name, {}) == station
    return slice(None), slice(None)


def _station(file: File, name: str, dims: tuple[str, ...], place: dict[str, int]) -> int:
    if dims and dims[0] not in place:
        raise _choose_one(file, name, list(dims))
    return place[dims[0]] if dims else 0


def _choose_one(file: File, name: str, dims: list[str]) -> ValueError:
    """Return the error for a variable that has a series for each place along some dimensions."""
    raw = file.raw
    if gathered := set(dims) & set(file.having("compress")):
        return ValueError(
            f"Its grid is gathered into {min(gathered)!r}, a layout that is not read by place. "
            f"Expand it first, or give {option('point')} a value of {min(gathered)!r}."
        )
    keys = [key for key, x in raw.variables.items() if x.ndim and set(x.dims) <= set(dims)] or dims
    keys.sort(key=lambda key: key not in file.having("cf_role"))
    return ValueError(
        f"{name!r} has a series for each {' and '.join(dims)}. Choose one with {option('point')}, "
        f"by {listed(keys)}, as in {keys[0]}={label(raw[keys[0]].to_numpy().flat[0])}."
    )
