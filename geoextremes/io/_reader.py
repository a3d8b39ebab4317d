"""A file as people save it, to a clean data frame."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from geoextremes._alerts import warn
from geoextremes._parameters import as_list
from geoextremes.exceptions import DataWarning
from geoextremes.io._cells import kind_of
from geoextremes.io._dates import find_time
from geoextremes.io._grid import read_grid
from geoextremes.io._layout import find_table
from geoextremes.io._numbers import find_decimal, read_column
from geoextremes.io._options import Findings, Options

FilePath: TypeAlias = str | os.PathLike[str]

_CELLS_TO_SAMPLE = 3000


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
) -> pd.DataFrame:
    """Read a text file or an .xlsx workbook, working out how it was saved.

    Whatever is skipped or changed is listed in one ``DataWarning``. Where a file can be read in two
    ways, the error names the option that settles it. Files over 4 GiB are refused.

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
        By default, the first that holds numbers.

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
    reading = _read(Path(path), Options(columns, *stated, missing, sheet))
    if reading.changes:
        warn(f"{Path(path).name}: {' '.join(reading.changes)}", DataWarning)
    return reading.table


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
    return _read(Path(path), Options(**options))


def _read(path: Path, options: Options) -> Reading:
    findings = Findings()
    try:
        table = _clean(
            find_table(read_grid(path.expanduser(), options, findings), options, findings),
            options,
            findings,
        )
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    return Reading(table, findings.facts, findings.changes)


def _clean(text: pd.DataFrame, options: Options, findings: Findings) -> pd.DataFrame:
    sample = text.iloc[:: len(text) // _CELLS_TO_SAMPLE + 1]
    kinds = {name: _column_kind(cells, options) for name, cells in sample.items()}
    time = find_time(text, kinds, options, findings)
    others = [name for name in text if time is None or name not in time.columns]
    # A column with neither name nor values is what a trailing separator leaves.
    others = [
        n for n in others if not (n.startswith("column ") and (text[n].str.strip() == "").all())
    ]
    numeric = [name for name in others if kinds[name] in ("number", "missing")]
    chosen = (
        numeric
        if options.columns is None
        else [_find(n, numeric) for n in as_list(options.columns)]
    )
    if not chosen:
        raise ValueError(f"No column holds numbers. The columns are {list(text)}.")
    if options.columns is None and len(numeric) < len(others):
        dropped = ", ".join(repr(name) for name in others if name not in numeric)
        findings.changes.append(f"Left out the column(s) {dropped}, which do not hold numbers.")
    dotted = time is not None and re.match(r"\d\d?\.\d\d?\.\d", sample[time.columns[0]].iloc[0])
    decimal = find_decimal(
        sample[numeric], bool(dotted) or findings.facts.get("separator") == "';'", options
    )
    findings.facts["decimal mark"] = repr(decimal)
    table = pd.DataFrame(
        {name: read_column(text[name], decimal, options, findings) for name in chosen}
    )
    if (
        time is None
        and len(table) > 3
        and np.allclose(table.iloc[-1], table[:-1].sum(), rtol=1e-6, atol=0)
    ):
        findings.changes.append(f"Skipped line {text.index[-1]}, which is the total of the others.")
        table = table[:-1]
    empty = [name for name in chosen if kinds[name] == "missing" and table[name].isna().all()]
    if empty:
        findings.changes.append(f"Found no values in {', '.join(map(repr, empty))}.")
    findings.facts["date format"] = (
        f"{time.spelling}, from {', '.join(time.columns)}" if time else "no dates"
    )
    if time is None:
        return table
    table.index = time.index.as_unit("us").rename("date")
    if table.index.has_duplicates:
        findings.changes.append(
            f"Kept {table.index.duplicated().sum()} row(s) whose date is a repeat."
        )
    if not table.index.is_monotonic_increasing:
        findings.facts["order"] = "sorted here, oldest first"
    return table.sort_index(kind="stable")


def _column_kind(cells: pd.Series, options: Options) -> str:
    stated = options.missing_words
    counts = Counter(kind_of(cell) for cell in cells if cell.strip().lower() not in stated)
    del counts["missing"]
    return max(counts, key=counts.__getitem__, default="missing")


def _find(name: str, numeric: list[str]) -> str:
    """Match a name exactly, or else apart from case, or by its part before a slash."""
    loose = [n for n in numeric if str(name).lower() in (n.lower(), n.lower().partition("/")[0])]
    if name not in numeric and len(loose) != 1:
        listed = ", ".join(map(repr, numeric))
        raise ValueError(f"There is no numeric column {name!r}. The numeric columns are {listed}.")
    return name if name in numeric else loose[0]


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
        As in :func:`read_table`.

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
    if len(files) == 1:
        table = read_table(files[0], columns, **options)
    else:
        names = as_list(columns) or [None]
        if len(names) not in (1, len(files)):
            raise ValueError(f"For {len(files)} files, name one column for all, or one for each.")
        named = zip(files, names * (len(files) // len(names)), strict=True)
        table = _join(files, [read_table(path, name and [name], **options) for path, name in named])
    if not log_returns:
        return table
    for name, count in (table <= 0).sum().items():
        if count:
            raise ValueError(
                f"Column {name!r} has {count} value(s) of 0 or less, so it has no log returns."
            )
    # A return runs from the last known price, so that one missing price costs one row.
    return np.log(table / table.ffill().shift()).iloc[1:]


def _join(files: list[Path], tables: list[pd.DataFrame]) -> pd.DataFrame:
    for path, table in zip(files, tables, strict=True):
        if not isinstance(table.index, pd.DatetimeIndex) or table.index.has_duplicates:
            raise ValueError(
                f"{path.name}: Files are joined on time, so each row needs a date of its own."
            )
    if len({table.index.tz is None for table in tables}) > 1:
        raise ValueError("Some of the files give a time zone and some do not. Make them alike.")
    stems = [path.stem for path in files]
    if len(set(stems)) < len(stems):
        stems = [f"{stem} {number}" for number, stem in enumerate(stems, start=1)]
    parts = [table.add_prefix(f"{stem} ") for stem, table in zip(stems, tables, strict=True)]
    joined = pd.concat(parts, axis="columns", join="inner").sort_index()
    if joined.empty:
        spans = [
            f"{p.name} runs from {t.index[0]} to {t.index[-1]}"
            for p, t in zip(files, tables, strict=True)
        ]
        raise ValueError(f"The files have no date in common: {'; '.join(spans)}.")
    if any(len(table) > len(joined) for table in tables):
        sizes = " and ".join(str(len(table)) for table in tables)
        warn(f"Kept the {len(joined)} dates that the files share, of {sizes}.", DataWarning)
    return joined
