"""The steps from a file to a clean table, in order."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from geoextremes._parameters import as_list
from geoextremes.io._cells import MISSING, tidy
from geoextremes.io._codes import blank_codes
from geoextremes.io._columns import Columns, gather, matches
from geoextremes.io._dates import Time
from geoextremes.io._encoding import as_utf8
from geoextremes.io._fixed import read_fixed
from geoextremes.io._layout import SecondTable
from geoextremes.io._netcdf import read_netcdf
from geoextremes.io._numbers import parse_numbers
from geoextremes.io._options import Findings, Options, listed, option
from geoextremes.io._packing import unpack
from geoextremes.io._parquet import read_parquet
from geoextremes.io._reshaping import Table, to_columns, to_step
from geoextremes.io._rows import FrameRows, GridRows
from geoextremes.io._strings import Strings
from geoextremes.io._text import TextFile
from geoextremes.io._time import find_time, note_unused_parts
from geoextremes.io._workbook import Sheet, read_workbook

_ALWAYS_USED = {"columns", "decimal", "missing", "station_column", "step", "aggregate"}
_STATION_NAME = re.compile(r"(?i)sta|stn|site|ticker|symbol|name|gauge|location|(?<![a-z])id\b")


def clean(path: Path, options: Options, findings: Findings) -> Table:
    """Read a file, and own up to any option that had no bearing on it."""
    stated = options.stated
    columns = _columns(path, options, findings)
    if "format" in findings.facts and options.missing is None:
        # A fixed layout has its own codes, so no others are guessed at.
        options = replace(options, missing=())
    if calendar := findings.facts.get("calendar"):
        options = replace(options, calendar=calendar)
    time = find_time(columns.plan, columns.texts, columns.kinds, options, findings)
    station = matches(options.station_column, list(columns.kinds)) if options.station_column else []
    frame = _values(columns, [*(time.columns if time else ()), *station], options, findings)
    findings.facts["date format"] = (
        f"{time.spelling}, from {', '.join(time.columns)}" if time else "no dates"
    )
    if time is None:
        table = _undated(frame, columns, options, findings)
    else:
        table = _dated(frame, time, columns, station, options, findings)
    for name in (name for name in stated if name not in findings.used | _ALWAYS_USED):
        findings.note(f"Did not use {option(name)}, which fits nothing in this file.")
    return table


def _columns(path: Path, options: Options, findings: Findings) -> Columns:
    contents = unpack(path, options, findings)
    if contents.kind == "parquet":
        return gather(FrameRows(read_parquet(contents)), options, findings)
    if contents.kind == "netcdf":
        return gather(FrameRows(read_netcdf(contents, options, findings)), options, findings)
    source: TextFile | Sheet
    if contents.kind == "workbook":
        source = read_workbook(contents.read(), options, findings)
    else:
        text = as_utf8(contents.read(), options, findings)
        if (frame := read_fixed(text, findings)) is not None:
            return gather(FrameRows(frame), options, findings)
        source = TextFile.of(text, options, findings)
        del text
    del contents
    second = None
    while True:
        try:
            columns = gather(GridRows(source, options, findings), options, findings)
        except SecondTable as found:
            source = source.before(found.line)
            second = found
            continue
        if second:
            findings.note(
                f"Read the first table only. A second starts on line {second.line}; for it, give "
                f"{option('header_row')} as {second.header}."
            )
        return columns


def _values(
    columns: Columns, taken: list[str], options: Options, findings: Findings
) -> pd.DataFrame:
    """Return the chosen columns of numbers, from those that are not ``taken`` for other uses."""
    sample, numbers = columns.sample, columns.numbers
    others = [name for name in columns.kinds if name not in taken]
    numeric = [name for name in others if columns.kinds[name] in ("number", "missing")]
    asked = as_list(options.columns)
    by_station = options.station_column and not all(matches(name, numeric) for name in asked)
    if options.columns is None or by_station:
        chosen = [name for name in numeric if not numbers[name].holds_codes]
        if dropped := [name for name in others if name not in chosen]:
            findings.note(
                f"Left out the column(s) {listed(dropped, 99)}, which do not hold numbers."
            )
    else:
        chosen = list(dict.fromkeys(_find(name, numeric) for name in asked))
    values = {name: numbers[name].finish(findings) for name in chosen}
    empty = [n for n in chosen if columns.kinds[n] == "missing" and np.isnan(values[n]).all()]
    # A column with neither name nor values is what a trailing separator leaves.
    for name in [n for n in empty if n.startswith("column ") and not "".join(sample[n]).strip()]:
        del values[name]
    if not values:
        raise ValueError(f"No column holds numbers. The columns are {list(columns.kinds)}.")
    findings.facts["decimal mark"] = repr(columns.decimal)
    unchosen = (
        parse_numbers(sample[name].to_numpy(), columns.decimal, options).values
        for name in numeric
        if name not in values
    )
    blank_codes(values, unchosen, columns.remarks, options, findings)
    if empty := [name for name in empty if name in values]:
        findings.note(f"Found no values in {listed(empty, 99)}.")
    return pd.DataFrame(values, copy=False)


def _find(name: str, numeric: list[str]) -> str:
    if len(found := matches(name, numeric)) != 1:
        raise ValueError(
            f"There is no numeric column {name!r}. The numeric columns are {listed(numeric, 99)}."
        )
    return found[0]


def _undated(frame: pd.DataFrame, columns: Columns, options: Options, findings: Findings) -> Table:
    for name in {"station_column", "step", "aggregate"}.intersection(options.stated):
        raise ValueError(
            f"{option(name)} needs dates, and none were found. See {option('date_column')} and "
            f"{option('date_parts')}."
        )
    note_unused_parts(columns.sample, options, findings)
    with np.errstate(invalid="ignore", over="ignore"):
        totals = [np.nansum(column.to_numpy()[:-1]) for _, column in frame.items()]
        if len(frame) > 3 and np.allclose(frame.iloc[-1], totals, rtol=1e-6, atol=0):
            findings.note(f"Skipped line {columns.last_line}, which is the total of the others.")
            frame = frame[:-1]
    return Table(frame)


def _dated(
    frame: pd.DataFrame,
    time: Time,
    columns: Columns,
    station: list[str],
    options: Options,
    findings: Findings,
) -> Table:
    local = pd.DatetimeIndex(time.local, name="date", copy=False)
    if time.ahead is None:
        table = Table(frame.set_axis(local), None, options.calendar)
    else:
        utc = pd.DatetimeIndex(time.local - time.ahead, name="date").as_unit("us")
        table = Table(frame.set_axis(utc.tz_localize("UTC")), local, options.calendar)
    stations = _stations(columns.texts[station[0]]) if station else None
    if options.step is not None or options.aggregate is not None:
        if not station and table.frame.index.has_duplicates:
            _note_repeats(table, time, columns, findings, "Combined")
        table, stations = to_step(table, stations, options, findings)
    if stations is not None:
        findings.facts["stations"] = f"{len(stations.categories)}, from {station[0]}"
        table = to_columns(table, stations, station[0])
        asked = as_list(options.columns)
        if all(matches(name, list(frame)) for name in asked):
            return table
        return replace(table, frame=table.frame[[_find(n, list(table.frame)) for n in asked]])
    if not table.frame.index.is_monotonic_increasing:
        findings.facts["order"] = "sorted here, oldest first"
    table = table.in_order()
    _note_repeats(table, time, columns, findings, "Kept")
    return table


def _stations(cells: Strings) -> pd.Categorical:
    which, distinct = cells.distinct()
    merged, names = pd.factorize(np.array(list(map(tidy, distinct)), dtype=object))
    # NA is a ticker and a country.
    if (blank := np.array([name != "NA" and name.lower() in MISSING for name in names])).any():
        line = cells.lines[np.argmax(blank[merged[which]])]
        raise ValueError(f"Line {line} names no station in {cells.name!r}. Mend or remove it.")
    return pd.Categorical.from_codes(merged[which], list(names))


def _note_repeats(
    table: Table, time: Time, columns: Columns, findings: Findings, verb: str
) -> None:
    """Count the repeated dates, and name any column that tells their rows apart."""
    stamps = table.frame.index.asi8
    stamps = stamps if table.frame.index.is_monotonic_increasing else np.sort(stamps)
    if not (count := np.count_nonzero(stamps[1:] == stamps[:-1])):
        return
    sample = columns.sample
    keys = [
        name
        for name in sample
        if name not in time.columns
        and (columns.kinds[name] == "text" or _STATION_NAME.search(name))
        and 1 < sample[name].nunique() <= (len(sample) + 1) / 2
        and not sample.duplicated([*time.columns, name]).any()
    ]
    key = min(keys, key=lambda name: not _STATION_NAME.search(name), default=None)
    advice = f" For a column for each {key!r}, give that as {option('station_column')}."
    findings.note(f"{verb} {count} row(s) whose date is a repeat.{advice if key else ''}")
