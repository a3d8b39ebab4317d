"""Reading a column of dates, however they are spelt."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoextremes.io._calendars import assemble, full_years
from geoextremes.io._cells import CLOCK, MISSING, MONTHS, YEAR_FIRST, split_date, tidy
from geoextremes.io._options import Findings, Options, option
from geoextremes.io._strings import Strings

ORDERS = {"ymd": "year-month-day", "dmy": "day-month-year", "mdy": "month-day-year"}
_ROWS_AT_ONCE = 2**16
_END_OF_FEBRUARY = re.compile(r"(?<!\d)(?:0?2\D(?:29|30)|(?:29|30)\D0?2)(?!\d)|^\d{4}02(?:29|30)")


@dataclass(frozen=True)
class Time:
    """Each row's time as its clock showed it, the columns that it came from, and their spelling.

    With a zone, ``ahead`` is how far the clocks were ahead of UTC.
    """

    local: np.ndarray
    columns: list[str]
    spelling: str
    ahead: np.ndarray | None = None

    def at(self, clocks: Strings) -> "Time":
        """Add each row's time of day."""
        which, distinct = clocks.distinct()
        rest, seconds, ahead = zip(*map(split_clock, map(tidy, distinct)), strict=True)
        refuse(clocks, (np.array(list(map(bool, rest))) | np.isnan(seconds))[which])
        timed = _with_clock(self, np.array(seconds)[which], np.array(ahead)[which], clocks.name)
        return replace(timed, columns=[*self.columns, clocks.name])


def read_dates(cells: Strings, options: Options, findings: Findings) -> Time:
    """Read a column of dates, with any times of day."""
    if time := _at_fixed_places(cells, options.calendar):
        if options.date_order == "ymd":
            findings.used.add("date_order")
        return time
    # There are far fewer distinct days, and times of day, than pairs of them.
    days, clocks = cells.cut(_start_of_clock(cells))
    (day, names), (clock, times) = days.distinct(), clocks.distinct()
    texts, seconds, ahead = zip(*map(split_clock, map(tidy, names)), strict=True)
    rest, more, zones = zip(*map(split_clock, map(tidy, times)), strict=True)
    spelt, spellings = pd.factorize(np.array(texts, dtype=object))
    parts = [split_date(text) for text in spellings]
    past_midnight = np.array(seconds)[day] + np.array(more)[clock]
    unread = (
        np.array([p is None for p in parts])[spelt[day]] | np.array(list(map(bool, rest)))[clock]
    )
    refuse(cells, unread | np.isnan(past_midnight))
    known = _with_unknown_days([p for p in parts if p], cells.name, findings)
    order, dates = _choose_order(known, spelt[day], cells, options)
    if options.date_order == "ymd" or not all(_starts_with_year(date) for date in known):
        findings.used.add("date_order")
    zone = np.fmax(np.array(ahead)[day], np.array(zones)[clock])
    return _with_clock(Time(dates, [cells.name], ORDERS[order]), past_midnight, zone, cells.name)


def read_format(cells: Strings, spelling: str) -> Time:
    """Read a column by a ``strptime`` format."""
    which, distinct = cells.distinct()
    instants = by_format(distinct, spelling)
    refuse(cells, instants.isna()[which])
    local = instants.tz_localize(None)
    ahead = None
    if instants.tz is not None:
        utc = local
        shown = by_format(distinct, re.sub(r"\s*%[zZ]", "", spelling), exact=False)
        local = utc if shown.isna().any() else shown
        ahead = (local - utc).to_numpy()[which]
    if "%y" in spelling:
        days = assemble(full_years(local.year.to_numpy() % 100), local.month, local.day, None)
        local = days + (local - local.normalize())
        refuse(cells, local.isna()[which])
    return Time(local.to_numpy("datetime64[us]")[which], [cells.name], spelling, ahead)


def by_format(texts: list[str], spelling: str, exact: bool = True) -> pd.DatetimeIndex:
    """Return the dates that texts give by a format, with NaT where it does not fit."""
    zoned = "%z" in spelling.lower()
    try:
        return pd.to_datetime(
            list(map(tidy, texts)), format=spelling, errors="coerce", utc=zoned, exact=exact
        )
    except (ValueError, re.error) as error:
        raise ValueError(f"{option('date_format')} {spelling!r} cannot be used: {error}") from None


def split_clock(cell: str) -> tuple[str, float, float]:
    """Return the date's text, the seconds past its midnight, and those ahead of UTC, or NaN."""
    if (fixed := YEAR_FIRST.fullmatch(cell)) and fixed["hour"]:
        cell = "{year}-{month}-{day} {hour}:{minute:0>2}:{second:0>2}{fraction}{zone}".format(
            **fixed.groupdict("")
        )
    elif fixed:
        cell = "-".join(fixed.group("year", "month", "day"))
    clock = CLOCK.search(cell)
    if not clock:
        return cell, 0.0, np.nan
    hour = int(clock["hour"])
    minute = int(clock["minute"] or 0)
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "p") if hour <= 12 else 99
    seconds = 3600 * hour + 60 * minute + float((clock["second"] or "0").replace(",", "."))
    if seconds > 86_400 or minute > 59:
        seconds = np.nan
    ahead = 0.0 if clock["zone"] else np.nan
    if offset := re.search(r"([-+])(\d\d):?(\d\d)?", clock["zone"] or ""):
        ahead = int(offset[1] + "1") * (3600 * int(offset[2]) + 60 * int(offset[3] or 0))
    return cell[: clock.start()], seconds, ahead


def duration(seconds: np.ndarray) -> np.ndarray:
    """Return seconds as time spans, to the microsecond."""
    return np.round(seconds * 1e6).astype("timedelta64[us]")


def refuse(cells: Strings, bad: np.ndarray, shown: str | None = None) -> None:
    """Name the first row that has no date, if there is one."""
    if not bad.any():
        return
    row = np.argmax(bad)
    first = shown or cells[row]
    fault = "is empty" if tidy(first).lower() in MISSING else f"holds {first!r}"
    remedy = (
        f"If the dates are a climate model's, give {option('calendar')}: 360_day is the 360-day "
        "calendar, with its 30 February, and all_leap has a 29th every year."
        if _END_OF_FEBRUARY.search(first)
        else f"Mend that, or give {option('date_format')}, or {option('date_column')} as none to "
        "read no dates."
    )
    raise ValueError(
        f"{bad.sum()} row(s) have no date that can be read: on line {cells.lines[row]}, column "
        f"{cells.name!r} {fault}. {remedy}"
    )


def _with_clock(time: Time, seconds: np.ndarray, ahead: np.ndarray, name: str) -> Time:
    zoned = ~np.isnan(ahead)
    if zoned.any() and not zoned.all():
        raise ValueError(f"Column {name!r} mixes times with and without a zone. Make them alike.")
    local = time.local + duration(seconds)
    return replace(time, local=local, ahead=duration(ahead) if zoned.any() else None)


def _at_fixed_places(cells: Strings, calendar: str | None) -> Time | None:
    """Read year-first dates by arithmetic, if every cell has its digits where the first has."""
    form = YEAR_FIRST.fullmatch(cells[0])
    if not form or len(cells[0]) != cells.raw.itemsize:
        return None
    example = cells.codes[0]
    is_digit = example - np.uint8(48) < 10
    local = np.empty(len(cells), "datetime64[us]")

    def number(digits: np.ndarray, start: int, stop: int) -> np.ndarray:
        found = np.zeros(digits.shape[1], np.int64)
        for place in digits[start:stop]:
            found = 10 * found + place
        return found

    for start in range(0, len(cells), _ROWS_AT_ONCE):
        codes = cells.codes[start : start + _ROWS_AT_ONCE].T.copy()
        digits = codes - np.uint8(48)
        if digits[is_digit].max() > 9 or (codes[~is_digit] != example[~is_digit, None]).any():
            return None
        year, month, day, hour, minute, second = (
            number(digits, *form.span(field))
            for field in ("year", "month", "day", "hour", "minute", "second")
        )
        seconds = 3600 * hour + 60 * minute + second
        dates = assemble(year, month, day, calendar)
        if np.isnat(dates).any() or seconds.max() > 86_400 or max(minute.max(), second.max()) > 59:
            return None
        micro = seconds * 10**6
        if form["fraction"]:
            places = min(len(form["fraction"]) - 1, 6)
            point = form.start("fraction") + 1
            micro += number(digits, point, point + places) * 10 ** (6 - places)
        local[start : start + _ROWS_AT_ONCE] = dates + micro.astype("timedelta64[us]")
    ahead = np.zeros(1, "timedelta64[us]") if form["zone"] else None
    return Time(local, [cells.name], ORDERS["ymd"], ahead)


def _start_of_clock(cells: Strings) -> np.ndarray:
    """Return where each cell's time of day begins, or its end if that is not plain to see."""
    first = cells[0]
    end = np.full(len(cells), cells.raw.itemsize)
    clock = CLOCK.search(first)
    if not (clock and split_date(first[: clock.start()])) or cells.codes.max() > 127:
        return end
    colon = np.strings.find(cells.raw, b":")
    two_digits = cells.codes[np.arange(len(cells)), colon - 2] - np.uint8(48) < 10
    return np.where((colon > 2) & (first == tidy(first)), colon - 1 - two_digits, end)


def _starts_with_year(date: list[str]) -> bool:
    return len(date[0]) == 4 and date[0].isdecimal()


def _with_unknown_days(parts: list[list[str]], name: str, findings: Findings) -> list[list[str]]:
    """Take a day or a month of 00, as in records of old floods, for the first."""
    vague = [_starts_with_year(date) and "00" in date and date[0] > "1" for date in parts]
    if not any(vague) or all(vague):
        return parts
    findings.note(f"Took a day or month of 00 in {name!r} as the first, in {sum(vague)} date(s).")
    return [
        [part if part != "00" or not unknown else "01" for part in date]
        for date, unknown in zip(parts, vague, strict=True)
    ]


def _choose_order(
    parts: list[list[str]], which: np.ndarray, cells: Strings, options: Options
) -> tuple[str, np.ndarray]:
    """Return the one order of day, month and year that makes every date a real one."""
    orders = list(ORDERS) if options.date_order is None else [options.date_order]
    orders = orders[:1] if all(map(_starts_with_year, parts)) else orders
    readings = {order: _read_in_order(parts, order, options.calendar) for order in orders}
    valid = {order: dates for order, dates in readings.items() if not np.isnat(dates).any()}
    if not valid:
        refuse(cells, min((np.isnat(dates)[which] for dates in readings.values()), key=np.sum))
    if "ymd" in valid and len(valid) > 1:
        # With two-digit years, a wrong reading scatters the rows over decades.
        steps = {
            order: np.abs(np.diff(dates.view(np.int64)[which])).sum(dtype=float)
            for order, dates in valid.items()
        }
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
                f"{cells[np.argmax((other != dates)[which])]!r}. Give {option('date_order')} as "
                f"{' or '.join(valid)}."
            )
    return order, dates[which]


def _read_in_order(parts: list[list[str]], order: str, calendar: str | None) -> np.ndarray:
    """Return the dates, with NaT for any that cannot be read in this order."""
    fields = []
    for date in parts:
        # A year of four digits at the front leaves only one order in use anywhere.
        roles = "ymd" if _starts_with_year(date) else order
        named = dict(zip(roles if len(date) == 3 else roles.replace("d", ""), date, strict=True))
        year = named["y"]
        month = named["m"]
        day = named.get("d", "1")
        possible = year.isdecimal() and len(year) in (2, 4) and day.isdecimal()
        fields.append(
            (int(year), MONTHS.get(month) or int(month), int(day), len(year))
            if possible
            else (-1, 0, 0, 0)
        )
    years, months, days, digits = np.transpose(fields)
    years[digits == 2] = full_years(years[digits == 2])
    return assemble(years, months, days, calendar)
