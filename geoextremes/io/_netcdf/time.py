"""Which of a NetCDF file's variables is the time, and its values as dates."""

import re
from typing import Any

import numpy as np

from geoextremes._alerts import import_extra
from geoextremes._numerics.types import Floats
from geoextremes.io._netcdf.file import File
from geoextremes.io._options import Findings, listed, option


def time_variables(file: File) -> list[str]:
    """Return every variable that holds times, or their bounds."""
    named = [name for name, units in file.having("units").items() if " since " in str(units)]
    bounds = [file.having(key).get(name) for name in named for key in ("bounds", "climatology")]
    return [*named, *filter(None, bounds)]


def choose_time(file: File, numeric: list[str], wanted: list[str], findings: Findings) -> str:
    """Return the time of the ``wanted`` variables; or with none, of the most values."""
    variables = file.raw.variables
    bounds = {*file.having("bounds").values(), *file.having("climatology").values()}
    times = [name for name in time_variables(file) if name not in bounds and variables[name].ndim]
    if not times:
        groups = f" Its groups, {listed(list(file.source.groups))}, are not read."
        raise ValueError(
            "It has no time axis, with units such as 'days since 1950-01-01'."
            + groups * bool(file.source.groups)
        )

    def over(time: str, names: list[str]) -> list[str]:
        return [name for name in names if set(variables[time].dims) <= set(variables[name].dims)]

    fitting = [time for time in times if over(time, wanted) == wanted]
    if not fitting:
        raise ValueError(
            f"{listed(wanted)} are not on one time axis. Read them apart, with {option('columns')}."
        )

    def merit(time: str) -> tuple[bool, bool, int, bool, bool]:
        is_named = _standard_name(file, time) == "time"
        is_used = bool(over(time, numeric))
        size = variables[time].size
        return is_used, not _is_reference(file, time), size, is_named, time in file.raw.dims

    time = max(fitting, key=merit)
    _refuse_a_forecast(file, time)
    elsewhere = {name for other in times for name in over(other, numeric)} - {*over(time, numeric)}
    if elsewhere and not wanted:
        findings.note(
            f"Left out {listed(sorted(elsewhere))}, on another time axis than {time!r}; see "
            f"{option('columns')}."
        )
    return time


def as_dates(values: Floats, about: dict[str, Any], findings: Findings) -> Any:
    """Return real dates as such, and those of a model's calendar as text, naming the calendar."""
    cftime = import_extra("cftime", "netcdf")
    # The oldest cftime ignores a zone whose hour has one digit, as CF's own example has: "-6:00".
    units = re.sub(r"(:[\d.]+\s*[+-])(\d)(?=:|\s*$)", r"\g<1>0\2", str(about["units"]))
    calendar = str(about.get("calendar", "standard")).lower()
    try:
        if calendar in ("standard", "gregorian", "proleptic_gregorian"):
            # Far faster than making a date of each, and exact, since time runs evenly.
            unit = cftime.num2date([0, 1], units, calendar)
            start = cftime.date2num(unit[0], "milliseconds since 1970-01-01", calendar)
            elapsed = values * (unit[1] - unit[0]).total_seconds() * 1e3
            return np.round(start + elapsed).astype("datetime64[ms]")
        dates = cftime.num2date(values, units, calendar)
    except (ValueError, OverflowError) as error:
        raise ValueError(
            f"Its times, in {units!r} on the {calendar} calendar, cannot be read: {error}"
        ) from None
    findings.facts["calendar"] = dates[0].calendar if len(dates) else calendar
    return [date.isoformat(" ", "seconds") for date in dates]


def _standard_name(file: File, name: str) -> str:
    return "time" if name == "valid_time" else file.having("standard_name").get(name, name)


def _is_reference(file: File, name: str) -> bool:
    return _standard_name(file, name) in ("forecast_reference_time", "reftime", "reference_time")


def _refuse_a_forecast(file: File, time: str) -> None:
    """Refuse the times at which forecasts were made, unless they are for those same times."""
    leads = [name for name, x in file.having("standard_name").items() if x == "forecast_period"]
    if _is_reference(file, time) and any(np.any(file.raw[name].to_numpy()) for name in leads):
        raise ValueError(
            f"{time!r} is when each forecast was made, and there is no valid time to say what it "
            f"is for. Add {leads[0]!r} to it, and save that as the time."
        )
