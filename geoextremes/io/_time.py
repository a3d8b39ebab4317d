"""Finding a table's time: which columns hold it, and in what form."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from geoextremes._parameters import check_choice
from geoextremes.io._calendars import CALENDARS, assemble
from geoextremes.io._cells import MISSING, names_dates, tidy
from geoextremes.io._dates import ORDERS, Time, by_format, duration, read_dates, read_format, refuse
from geoextremes.io._numbers import parse_numbers
from geoextremes.io._options import Findings, Options, listed, option
from geoextremes.io._parts import find_parts, read_parts, stated_parts, unused_parts
from geoextremes.io._strings import Strings, as_bytes

_CLOCK_NAME = re.compile(r"(?i)time|hour|clock|hh|utc|gmt|zeit|heure|hora|^hr(mn)?$|^column \d")
_MINUTE_NAME = re.compile(r"(?i)minutes?|mm|mn|mi")
_MONTH_NAME = re.compile(r"(?i)(year.?)?month|ym|period|monat|mois|mes|column 1")
_YEAR = r"(?:1[5-9]|2[0-2])\d\d"
_COMPACT = re.compile(rf"{_YEAR}(?:0[1-9]|1[0-2])[0-3]\d(?:\d\d){{0,3}}")
_YEAR_MONTH = re.compile(rf"{_YEAR}(?:0[1-9]|1[0-2])")
_YEAR_DAY = re.compile(rf"{_YEAR}[0-3]\d\d")


@dataclass(frozen=True)
class TimePlan:
    """The columns that may give the time, judged by a sample.

    The ``parts`` of a date, if there are any; else ``candidates`` for the whole of one, in order
    of preference; and the ``clocks`` that may add a time of day.
    """

    parts: dict[str, str] = field(default_factory=dict)
    candidates: list[str] = field(default_factory=list)
    clocks: list[str] = field(default_factory=list)
    is_certain: bool = False

    @property
    def columns(self) -> list[str]:
        """All of them."""
        return list(dict.fromkeys([*self.parts.values(), *self.candidates, *self.clocks]))


def plan_time(sample: pd.DataFrame, kinds: dict[str, str], options: Options) -> TimePlan:
    """Say which columns to keep as text, to read the time from."""
    check_choice("date_order", options.date_order, (None, *ORDERS))
    check_choice("calendar", options.calendar, (None, *CALENDARS))
    name = options.date_column
    names = list(kinds)
    clocks = [n for n in names if _CLOCK_NAME.search(n) or _MINUTE_NAME.fullmatch(n)]
    clocks = [n for n in clocks if kinds[n] == "clock" or tidy(sample[n].iloc[0]).isdecimal()]
    clocks = [n for n in clocks if n != options.station_column and _may_be_clock(sample, kinds, n)]
    if options.date_parts is not None:
        if name is not None:
            raise ValueError(f"Give {option('date_column')} or {option('date_parts')}, not both.")
        return TimePlan(stated_parts(names, options), clocks=clocks)
    if name == "none":
        return TimePlan()
    if name is not None and name not in names:
        raise ValueError(
            f"There is no column {name!r} to take dates from. The columns are {names}."
        )
    dated = [name] if name else [n for n in names if kinds[n] == "date"]
    named = [n for n in names if names_dates(n) and kinds[n] != "clock"]
    if options.date_format and not name:
        fitting = (n for n in (*dated, *named, *names) if _fits(sample[n], options.date_format))
        first = next(fitting, None)
        dated = dated if first is None or [first] == dated[:1] else [first]
    if dated:
        twins = [other for other in dated[1:] if other.startswith(f"{dated[0]} (")]
        return TimePlan({}, [dated[0], *twins], clocks, is_certain=True)
    if parts := find_parts(sample):
        return TimePlan(parts, clocks=clocks)
    compact = [
        n
        for n in names
        if (n == names[0] or _MONTH_NAME.fullmatch(n))
        and re.fullmatch(rf"{_YEAR}\d{{2,10}}", tidy(sample[n].iloc[0]))
    ]
    return TimePlan({}, [n for n in names if n in named or n in compact], clocks)


def find_time(
    plan: TimePlan,
    texts: dict[str, Strings],
    kinds: dict[str, str],
    options: Options,
    findings: Findings,
) -> Time | None:
    """Read the table's dates, if it has any."""
    findings.used |= {"date_column", "date_parts"}
    time = None
    if plan.parts:
        time = read_parts(
            {part: texts[name] for part, name in plan.parts.items()}, options.calendar
        )
    for name in plan.candidates:
        cells = texts[name]
        named = plan.is_certain or names_dates(name)
        if time is not None:
            if plan.is_certain and not np.array_equal(cells.raw, texts[time.columns[0]].raw):
                raise ValueError(
                    f"Columns {time.columns[0]!r} and {name!r} hold different dates, so the rows "
                    "do not line up. Save each series as its own file, or choose with "
                    f"{option('date_column')}."
                )
        elif options.date_format and named and (plan.is_certain or re.search(r"\d", cells[0])):
            if options.calendar:
                raise ValueError(f"{option('calendar')} cannot go with {option('date_format')}.")
            findings.used.add("date_format")
            time = read_format(cells, options.date_format)
        elif kinds[name] == "number":
            time = _from_numbers(cells, named, options, findings)
        # It is named as dates are, so if it cannot be read, that must be said.
        elif plan.is_certain or (named and re.search(r"\d", cells[0])):
            time = read_dates(cells, options, findings)
    if time is None:
        if plan.is_certain:
            refuse(cells := texts[plan.candidates[0]], np.ones(len(cells), dtype=bool))
        return None
    findings.used.add("calendar")
    if options.calendar:
        findings.facts["calendar"] = options.calendar
    clocks = [texts[name] for name in plan.clocks if name not in time.columns]
    return _with_time_of_day(time, clocks, kinds, findings)


def note_unused_parts(sample: pd.DataFrame, options: Options, findings: Findings) -> None:
    """Say so, if a table with no dates has columns that look like parts of one."""
    if options.date_column is None and (names := unused_parts(sample)):
        findings.note(
            f"Built no date, though {listed(names)} may be part(s) of one. Name the parts with "
            f"{option('date_parts')}, as in year={names[0]}."
        )


def has_repeats(dates: np.ndarray) -> bool:
    """Say whether any date comes twice."""
    return bool((np.diff(np.sort(dates, kind="stable")).view(np.int64) == 0).any())


def _may_be_clock(sample: pd.DataFrame, kinds: dict[str, str], name: str) -> bool:
    """Say whether whole numbers with no name look like times of day, and not rows or gauges."""
    if kinds[name] == "clock" or not name.startswith("column "):
        return True
    numbers = pd.to_numeric(sample[name].map(tidy), errors="coerce").dropna()
    values = np.unique(numbers)
    place = list(kinds).index(name)
    if len(values) == len(numbers) and place == 0:
        return False
    if values.max() > 24:
        minutes = values % 100
        is_regular = (minutes % 5 == 0).all() or np.ptp(minutes) == 0 or len(values) > 60
        return bool(values.max() <= 2400 and minutes.max() < 60 and is_regular)
    # Gauges are numbered one after another, and readings are spread over the day.
    return bool(place > 0 and (np.ptp(values) >= 6 or values.min() == 0))


def _fits(cells: pd.Series, spelling: str) -> bool:
    return by_format(cells.iloc[:50].tolist(), spelling).notna().mean() > 0.5


def _with_time_of_day(
    time: Time, clocks: list[Strings], kinds: dict[str, str], findings: Findings
) -> Time:
    """Add, to bare dates, a column of clock times, or of hours and perhaps one of minutes."""
    if (
        not clocks
        or time.ahead is not None
        or (time.local.astype("datetime64[D]") != time.local).any()
    ):
        return time
    repeats = has_repeats(time.local)
    for cells in (cells for cells in clocks if _CLOCK_NAME.search(cells.name)):
        which, distinct = cells.distinct()
        texts = list(map(tidy, distinct))
        if kinds[cells.name] == "clock":
            blank = np.array([text.lower() in MISSING for text in texts])[which]
            refuse(cells, blank & repeats)
            if blank.any():
                findings.note(
                    f"Took {blank.sum()} row(s) with no {cells.name!r} to be at midnight."
                )
            return time.at(replace(cells, raw=np.where(blank, b"", cells.raw)))
        if repeats and all(map(str.isdecimal, texts)):
            hours_only = max(map(len, texts)) <= 2
            spelt = [f"{t}:00" if hours_only else f"{t[:-2] or 0}:{t[-2:]:0>2}" for t in texts]
            time = time.at(replace(cells, raw=as_bytes(np.array(spelt, dtype=object))[which]))
            minutes = [c for c in clocks if _MINUTE_NAME.fullmatch(c.name)]
            return _with_minutes(time, minutes[0]) if minutes and has_repeats(time.local) else time
    return time


def _with_minutes(time: Time, cells: Strings) -> Time:
    values = parse_numbers(cells.raw, ".", Options()).values
    if not np.isin(values, np.arange(60)).all():
        return time
    return Time(time.local + duration(60 * values), [*time.columns, cells.name], time.spelling)


def _from_numbers(cells: Strings, named: bool, options: Options, findings: Findings) -> Time | None:
    """Read 20200316 or 202003; or, if it is named for dates, 2020076, a day number or Unix time."""
    name = cells.name
    head = list(map(tidy, cells.head(50)))
    failure = None
    if all(map(_COMPACT.fullmatch, head)):
        try:
            return read_dates(cells, replace(options, date_order="ymd"), findings)
        except ValueError as error:
            failure = error
    values = parse_numbers(np.strings.replace(cells.raw, b",", b"."), ".", Options()).values
    time = _year_and_more(name, head, values, named, options.calendar)
    if named and not options.calendar:
        time = time or _counted(name, head[0], values, findings)
    if time:
        findings.note(f"Read {name!r} as {time.spelling}; see {option('date_format')}.")
    elif named and failure:
        raise failure
    elif failure or (named and name.lower() not in ("time", "day")):
        findings.note(f"Kept {name!r} as numbers. If it is dates, give {option('date_format')}.")
    return time


def _year_and_more(
    name: str, head: list[str], values: np.ndarray, named: bool, calendar: str | None
) -> Time | None:
    """Read a year run together with a month, or with a day of the year."""
    if not ((values > 1e5) & (values < 1e7)).all():
        return None
    whole = values.astype(np.int64)
    one = np.array(1)
    if all(map(_YEAR_MONTH.fullmatch, head)):
        dates = assemble(whole // 100, whole % 100, one, calendar)
        spelling = "a year and a month"
        # A station's number can look like one, but does not step through the months.
        steps = np.diff(np.unique(whole // 100 * 12 + whole % 100))
        named = named or bool(_MONTH_NAME.fullmatch(name)) or (len(steps) > 11 and steps.max() == 1)
    elif all(map(_YEAR_DAY.fullmatch, head)):
        start, end = (assemble(whole // 1000 + k, one, one, calendar) for k in (0, 1))
        dates = start + duration((whole % 1000 - 1) * 86_400.0)
        spelling = "a year and a day of it"
        dates[(dates < start) | (dates >= end)] = np.datetime64("NaT")
    else:
        return None
    fitting = named and (whole == values).all() and not np.isnat(dates).any()
    return Time(dates, [name], spelling) if fitting else None


def _counted(name: str, first: str, values: np.ndarray, findings: Findings) -> Time | None:
    codes = [("Unix seconds", 1e8, 1e10, 0, 1.0), ("Unix milliseconds", 1e11, 1e13, 0, 1e-3)]
    if name.lower() not in ("time", "day") and not first.startswith("0"):
        origin = 24_107 if findings.facts.get("date system") == "1904" else 25_569
        codes.append(("spreadsheet day numbers", 10_000, 80_000, origin, 86_400.0))
    for spelling, low, high, origin, unit in codes:
        if ((values > low) & (values < high)).all():
            milliseconds = np.round((values - origin) * unit * 1e3).astype("datetime64[ms]")
            return Time(milliseconds.astype("datetime64[us]"), [name], spelling)
    return None
