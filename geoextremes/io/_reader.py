"""A file as people save it, to a clean data frame."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from geoextremes._alerts import warn
from geoextremes._parameters import as_list
from geoextremes.exceptions import DataWarning
from geoextremes.io._cleaning import clean
from geoextremes.io._options import Findings, Options, option
from geoextremes.io._reshaping import Table, join

FilePath: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True)
class Reading:
    """A clean ``table``, the ``facts`` understood of its file, and the ``changes`` made to it."""

    table: pd.DataFrame
    facts: dict[str, str]
    changes: list[str]


def read_table(
    path: FilePath,
    columns: Sequence[str] | None = None,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    date_column: str | None = None,
    date_order: str | None = None,
    date_format: str | None = None,
    missing: Sequence[str | float] | None = None,
    sheet: str | None = None,
    date_parts: Mapping[str, str] | Sequence[str] | None = None,
    calendar: str | None = None,
    member: str | None = None,
    point: Mapping[str, float | str] | Sequence[float | str] | None = None,
    station_column: str | None = None,
    step: str | None = None,
    aggregate: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read a text, .xlsx, Parquet or NetCDF file, working out how it was saved.

    It may be compressed with gzip, bzip2 or xz, or be in a zip archive. Whatever is skipped or
    changed is listed in one ``DataWarning``. Where a file can be read in two ways, the error names
    the option that settles it. The limit is 2 GiB, once unpacked.

    Parameters
    ----------
    path : str or path
    columns : list of str, optional
        The numeric columns to read; by default, all.
    encoding : str, optional
        Such as ``"cp1252"``.
    separator : str, optional
        One character, ``"tab"`` or ``"space"``.
    decimal : {".", ","}, optional
        The other mark then separates thousands.
    header_row : int, optional
        The line that names the columns, from 1; 0 if there is none.
    date_column : str, optional
        Its name, or ``"none"`` to read no dates.
    date_order : {"ymd", "dmy", "mdy"}, optional
    date_format : str, optional
        A ``strptime`` format, for a spelling that is not recognised.
    missing : list, optional
        Further words or numbers that mean missing. Unless numbers are given, a run of nines,
        such as 999, is missing if it lies far from the rest of its column; ``[]`` keeps it.
    sheet : str, optional
        By default, the first visible one that holds numbers.
    date_parts : dict or list, optional
        The columns that a date is spread over, as in ``{"year": "A", "day_of_year": "B"}``. A list
        is in the order year, month, day, hour, minute, second.
    calendar : {"360_day", "noleap", "all_leap", "julian"}, optional
        A climate model's calendar. The index then holds cftime dates. NetCDF states its own.
    member : str, optional
        The file to read from a zip archive: its name, or a pattern such as ``"*daily*"``.
    point : dict or pair, optional
        Where to read a NetCDF file, as in ``{"lat": 52.1, "lon": 4.3}`` or ``{"station": "A"}``.
        A pair is a latitude and a longitude. The nearest point is read.
    station_column : str, optional
        For a table with a row for each station and date: the column that names the station. Each
        station becomes a column, and ``columns`` may name those.
    step : str, optional
        Give one row for each such step: ``"h"``, ``"6h"``, ``"D"``, ``"W"``, ``"M"`` and so on.
    aggregate : {"max", "mean", "min", "sum"} or list of them, optional
        How a step's rows are combined; a list has one for each column.

    Returns
    -------
    DataFrame
        Float columns, and a sorted ``DatetimeIndex`` named ``date`` if the file has dates. Times
        with a zone come back in UTC.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "buoy.csv")
    ...     _ = path.write_text("Date;Wave\\n30.01.2020;1,5\\n31.01.2020;2,25\\n")
    ...     read_table(path)["Wave"].tolist()
    [1.5, 2.25]
    """
    stated = (encoding, separator, decimal, header_row, date_column, date_order, date_format)
    further = (date_parts, calendar, member, point, station_column, step, aggregate)
    return _read_aloud(Path(path), Options(columns, *stated, missing, sheet, *further)).finished()


def inspect_table(path: FilePath, **options: Any) -> Reading:
    """Read a file as :func:`read_table` does, and return what was understood in place of warning.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "buoy.csv")
    ...     _ = path.write_text("Buoy 7\\nwave,wind\\n1.5,7\\n2.25,9\\n")
    ...     inspect_table(path).facts["header row"]
    'line 2'
    """
    table, findings = _read(Path(path), Options(**options))
    return Reading(table.finished(), findings.facts, findings.changes)


def _read(path: Path, options: Options) -> tuple[Table, Findings]:
    findings = Findings()
    try:
        return clean(path.expanduser(), options, findings), findings
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None


def _read_aloud(path: Path, options: Options) -> Table:
    table, findings = _read(path, options)
    if findings.changes:
        warn(f"{path.name}: {' '.join(findings.changes)}", DataWarning)
    return table


def read_columns(
    paths: FilePath | Sequence[FilePath],
    columns: Sequence[str] | None = None,
    *,
    log_returns: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Read columns from one file, or one column from each of several, joined on their common dates.

    Parameters
    ----------
    paths : path, or list of paths
    columns : list of str, optional
        For several files: one name for all of them, or one for each. The result's columns then
        carry their file's name as well.
    log_returns : bool, default=False
        Give the change in the log of each column since the row before, after joining.
    **options
        As in :func:`read_table`. ``step`` and ``aggregate`` bring files at different steps to one;
        ``aggregate`` may have one entry for each file. Daily files join by calendar day.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     paths = [Path(folder, "a.csv"), Path(folder, "b.csv")]
    ...     for path in paths:
    ...         _ = path.write_text("Date,Close\\n2020-01-30,10\\n2020-01-31,11\\n")
    ...     list(read_columns(paths, ["Close"], log_returns=True))
    ['a Close', 'b Close']
    """
    files = [Path(path) for path in as_list(paths)]
    stated = Options(columns, **options)
    if not files:
        raise ValueError("Give at least one file.")
    table = (_read_aloud(files[0], stated) if len(files) == 1 else _join(files, stated)).finished()
    return to_log_returns(table).iloc[1:] if log_returns else table


def to_log_returns(table: pd.DataFrame) -> pd.DataFrame:
    """Return the change in the log of each column. The first row has none."""
    for name, count in (table <= 0).sum().items():
        if count:
            raise ValueError(
                f"Column {name!r} has {count} value(s) of 0 or less, so it has no log returns."
            )
    # A return runs from the last known price, so that one missing price costs one row.
    return np.log(table / table.ffill().shift())


def _join(files: list[Path], options: Options) -> Table:
    names, ways = as_list(options.columns) or [None], as_list(options.aggregate) or [None]
    for key, given in (("columns", names), ("aggregate", ways)):
        if len(given) not in (1, len(files)):
            raise ValueError(
                f"For {len(files)} files, {option(key)} must name one for all, or one for each."
            )
    stems = [Path(re.sub(r"(?i)\.(gz|bz2|xz|zip)$", "", path.name)).stem for path in files]
    labels = [path.name for path in files]
    if len(set(stems)) < len(stems):
        stems, labels = (
            [f"{text} {number}" for number, text in enumerate(texts, start=1)]
            for texts in (stems, labels)
        )
    tables = {}
    for k, (path, stem) in enumerate(zip(files, stems, strict=True)):
        name, way = names[k % len(names)], ways[k % len(ways)]
        table = _read_aloud(path, replace(options, columns=name and [name], aggregate=way))
        own = [n if n.lower() == stem.lower() else f"{stem} {n}" for n in table.frame]
        tables[labels[k]] = replace(table, frame=table.frame.set_axis(own, axis="columns"))
    return join(tables)
