"""Finding a table's time, whether it is in one column or spread over several."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoextremes.io._cells import CLOCK, MISSING, MONTHS, date_parts, names_dates, tidy
from geoextremes.io._options import Findings, Options, option

_ORDERS = {"ymd": "year-month-day", "dmy": "day-month-year", "mdy": "month-day-year"}
_FIELD_NAMES = {
    "year": ("year", "yyyy", "yy", "yr"),
    "month": ("month", "mm", "mo", "mon"),
    "day": ("day", "dd", "dy"),
    "hour": ("hour", "hh", "hr"),
    "minute": ("minute", "mm", "mn", "min"),
    "second": ("second", "ss", "sec"),
}
_CLOCK_NAME = re.compile(
    r"time|hour|clock|hh|utc|gmt|zeit|heure|hora|^hr$|^column \d", re.IGNORECASE
)
_COMPACT = re.compile(r"^((?:1[5-9]|2[0-2])\d\d)(\d\d)(\d\d)(?:T?(\d\d)(\d\d)?(\d\d)?(Z?))?$")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ](?:[01]\d|2[0-3]):\d\d(?::\d\d(?:\.\d+)?)?)?")


@dataclass(frozen=True)
class Time:
    """Each row's time, the columns that it came from, and how it was written."""

    index: pd.DatetimeIndex
    columns: list[str]
    spelling: str


def find_time(
    table: pd.DataFrame, kinds: dict[str, str], options: Options, findings: Findings
) -> Time | None:
    """Read the table's dates, if it has any."""
    name = options.date_column
    if name == "none":
        return None
    if name is not None and name not in table:
        raise ValueError(
            f"There is no column {name!r} to take dates from. The columns are {list(table)}."
        )
    dated = [name] if name else [name for name in table if kinds[name] == "date"]
    for other in dated[1:]:
        if other.startswith(f"{dated[0]} (") and not table[other].equals(table[dated[0]]):
            raise ValueError(
                f"Columns {dated[0]!r} and {other!r} hold different dates, so the rows do not line "
                f"up. Save each series as its own file, or choose with {option('date_column')}."
            )
    time = None if dated else _from_fields(table)
    for candidate in dated or [n for n in table if names_dates(n) or n == table.columns[0]]:
        cells, named = table[candidate], bool(dated) or names_dates(candidate)
        if time is None and kinds[candidate] == "number" and not options.date_format:
            time = _from_numbers(cells, named, findings)
        elif time is None and named and kinds[candidate] != "clock":
            # It is named as dates are, so if it cannot be read, that must be said.
            time = _from_text(cells, options) if dated or re.search(r"\d", cells.iloc[0]) else None
    if time is None and name is not None:
        _refuse(table[name], np.ones(len(table), dtype=bool))
    return time and _with_time_of_day(time, table, kinds)


def _with_time_of_day(time: Time, table: pd.DataFrame, kinds: dict[str, str]) -> Time:
    """Add, to bare dates, a column of clock times or of hours."""
    if time.index.tz is not None or not time.index.is_normalized:
        return time
    for name in (name for name in table if name not in time.columns and _CLOCK_NAME.search(name)):
        which, distinct = pd.factorize(table[name])
        clocks = [tidy(cell) for cell in distinct]
        if (
            kinds[name] == "number"
            and time.index.has_duplicates
            and all(map(str.isdecimal, clocks))
        ):
            hours_only = max(map(len, clocks)) <= 2
            clocks = [f"{c}:00" if hours_only else f"{c[:-2] or 0}:{c[-2:]:0>2}" for c in clocks]
        elif kinds[name] != "clock":
            continue
        rest, seconds, zoned = zip(*map(_split_clock, clocks), strict=True)
        unread = np.array([bool(r) or not c for r, c in zip(rest, clocks, strict=True)])
        _refuse(table[name], (unread | np.isnan(seconds))[which])
        index = _add_seconds(time.index, np.array(seconds)[which], set(zoned), name)
        return Time(index, [*time.columns, name], time.spelling)
    return time


def _add_seconds(dates: Any, seconds: np.ndarray, zoned: set[bool], name: Any) -> pd.DatetimeIndex:
    if len(zoned) > 1:
        raise ValueError(f"Column {name!r} mixes times with and without a zone. Make them alike.")
    index = pd.DatetimeIndex(dates + np.round(seconds * 1e6).astype("timedelta64[us]"))
    return index.tz_localize("UTC") if zoned.pop() else index


def _from_text(cells: pd.Series, options: Options) -> Time:
    columns = [str(cells.name)]
    if options.date_format or _ISO.fullmatch(cells.iloc[0]):
        spelling = options.date_format or "ISO8601"
        plain = options.date_format or cells.str.len().nunique() == 1
        if plain:
            parsed = pd.to_datetime(
                cells.str.strip(), format=spelling, errors="coerce", utc="%z" in spelling
            )
            if options.date_format or parsed.notna().all():
                _refuse(cells, parsed.isna().to_numpy())
                return Time(
                    pd.DatetimeIndex(parsed), columns, options.date_format or _ORDERS["ymd"]
                )
    which, distinct = pd.factorize(cells)
    days, seconds, zoned = zip(*map(_split_clock, map(tidy, distinct)), strict=True)
    day, names = pd.factorize(pd.Series(days))
    parts = [date_parts(name) for name in names]
    _refuse(cells, np.array([p is None for p in parts])[day[which]] | np.isnan(seconds)[which])
    order, dates = _choose_order([p for p in parts if p], day[which], cells, options)
    index = _add_seconds(dates, np.array(seconds)[which], set(zoned), cells.name)
    return Time(index, columns, _ORDERS[order])


def _split_clock(cell: str) -> tuple[str, float, bool]:
    """Return the date's text, the seconds past its midnight, and whether those are in UTC."""
    if compact := _COMPACT.match(cell):
        *fields, zone = (group or "" for group in compact.groups())
        cell = "{}-{}-{} {:0>2}:{:0>2}:{:0>2}".format(*fields) + zone
    clock = CLOCK.search(cell)
    if not clock:
        return cell, 0.0, False
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "p") if hour <= 12 else 99
    seconds = 3600 * hour + 60 * minute + float((clock["second"] or "0").replace(",", "."))
    if seconds > 86_400 or minute > 59:
        seconds = np.nan
    if offset := re.search(r"([-+])(\d\d):?(\d\d)?", clock["zone"] or ""):
        seconds -= int(offset[1] + "1") * (3600 * int(offset[2]) + 60 * int(offset[3] or 0))
    return cell[: clock.start()], seconds, bool(clock["zone"])


def _choose_order(
    parts: list[list[str]], which: np.ndarray, cells: pd.Series, options: Options
) -> tuple[str, np.ndarray]:
    """Return the one order of day, month and year that makes every date a real one."""
    if options.date_order not in (None, *_ORDERS):
        raise ValueError(f"date_order must be one of {list(_ORDERS)}; got {options.date_order!r}.")
    orders = _ORDERS if options.date_order is None else [options.date_order]
    readings = {order: _read_in_order(parts, order)[which] for order in orders}
    valid = {order: dates for order, dates in readings.items() if not np.isnat(dates).any()}
    if not valid:
        _refuse(cells, min(map(np.isnat, readings.values()), key=np.sum))
    if "ymd" in valid and len(valid) > 1:
        # With two-digit years, a wrong reading scatters the rows over decades.
        steps = {order: np.abs(np.diff(dates)).sum() for order, dates in valid.items()}
        rival = min(steps[order] for order in valid if order != "ymd")
        if steps["ymd"] > 3 * rival:
            del valid["ymd"]
        elif 3 * steps["ymd"] < rival:
            valid = {"ymd": valid["ymd"]}
    order, dates = next(iter(valid.items()))
    for other in valid.values():
        if (other != dates).any():
            raise ValueError(
                f"In column {cells.name!r}, day and month cannot be told apart, as in "
                f"{cells[other != dates].iloc[0]!r}. Give {option('date_order')} as "
                f"{' or '.join(valid)}."
            )
    return order, dates


def _read_in_order(parts: list[list[str]], order: str) -> np.ndarray:
    """Return the dates, with NaT for any that cannot be read in this order."""
    fields = []
    for date in parts:
        # A year of four digits at the front leaves only one order in use anywhere.
        roles = "ymd" if len(date[0]) == 4 and date[0].isdecimal() else order
        named = dict(zip(roles if len(date) == 3 else roles.replace("d", ""), date, strict=True))
        year, month, day = named["y"], named["m"], named.get("d", "1")
        possible = year.isdecimal() and len(year) in (2, 4) and day.isdecimal()
        fields.append(
            (int(year), MONTHS.get(month) or int(month), int(day)) if possible else (0, 0, 0)
        )
    return _assemble(*np.transpose(fields))


def _assemble(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    short = np.unique(year[(year < 100) & (month > 0)])
    if len(short):
        # Two-digit years are one unbroken run, which ends by next year.
        latest = short[np.argmax(np.diff(short, append=short[0] + 100))]
        end = 2000 + latest if 2000 + latest <= dt.date.today().year + 1 else 1900 + latest
        year = np.where(year < 100, end - (latest - year) % 100, year)
    first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = first.astype("datetime64[D]") + (day - 1)
    real = (month >= 1) & (month <= 12) & (dates.astype("datetime64[M]") == first)
    return np.where(real, dates, np.datetime64("NaT")).astype("datetime64[us]")


def _from_fields(table: pd.DataFrame) -> Time | None:
    """Read a date that is spread over columns named for year, month, day and so on."""
    found: dict[str, str] = {}
    for field, spellings in _FIELD_NAMES.items():
        free = (name for name in table if name not in found.values())
        name = next((n for n in free if re.sub(r" \(\d+\)$", "", n).lower() in spellings), None)
        # Beside a maximum, "min" is no minute.
        if name is None or (name.lower() == "min" and "max" in map(str.lower, table)):
            break
        found[field] = name
    if len(found) < 2:
        return None
    numbers = {}
    for field, name in found.items():
        which, distinct = pd.factorize(table[name])
        spelt = pd.Series([MONTHS.get(tidy(cell).lower(), tidy(cell)) for cell in distinct])
        values = pd.to_numeric(spelt, errors="coerce").to_numpy(float)[which]
        _refuse(table[name], ~(values % 1 == 0) | (values < 0))
        numbers[field] = values.astype(np.int64)
    dates = _assemble(numbers["year"], numbers["month"], numbers.get("day", np.array(1)))
    seconds = (
        3600 * numbers.get("hour", 0) + 60 * numbers.get("minute", 0) + numbers.get("second", 0)
    )
    _refuse(table[found["year"]], np.isnat(dates) | (seconds > 86_400))
    index = pd.DatetimeIndex(dates + np.asarray(seconds).astype("timedelta64[s]"))
    return Time(index, list(found.values()), ", ".join(found))


def _from_numbers(cells: pd.Series, named: bool, findings: Findings) -> Time | None:
    """Read 20200316; or, in a column named for dates, a spreadsheet's day number or Unix time."""
    name = str(cells.name)
    if all(_COMPACT.match(tidy(cell)) for cell in cells.iloc[:50]):
        try:
            return _from_text(cells, Options())
        except ValueError:
            if named:
                raise
    if not named:
        return None
    values = pd.to_numeric(cells.str.replace(",", "."), errors="coerce").to_numpy(float)
    codes = [("Unix seconds", 1e8, 1e10, 0, 1.0), ("Unix milliseconds", 1e11, 1e13, 0, 1e-3)]
    if name.lower() not in ("time", "day") and not tidy(cells.iloc[0]).startswith("0"):
        codes.append(("spreadsheet day numbers", 10_000, 80_000, 25_569, 86_400.0))
    for spelling, low, high, origin, unit in codes:
        if ((values > low) & (values < high)).all():
            findings.changes.append(f"Read {name!r} as {spelling}; see {option('date_format')}.")
            milliseconds = np.round((values - origin) * unit * 1e3).astype("datetime64[ms]")
            return Time(pd.DatetimeIndex(milliseconds), [name], spelling)
    if name.lower() not in ("time", "day"):
        findings.changes.append(
            f"Kept {name!r} as numbers. If it is dates, give {option('date_format')}."
        )
    return None


def _refuse(cells: pd.Series, bad: np.ndarray) -> None:
    if bad.any():
        first = cells[bad].iloc[0]
        fault = "is empty" if tidy(first).lower() in MISSING else f"holds {first!r}"
        raise ValueError(
            f"{bad.sum()} row(s) have no date that can be read: on line {cells.index[bad][0]}, "
            f"column {cells.name!r} {fault}. Mend that, or give {option('date_format')}, or "
            f"{option('date_column')} as none to read no dates."
        )
