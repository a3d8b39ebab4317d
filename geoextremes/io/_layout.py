"""Finding the table within a grid: its header, its rows, and what surrounds them."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoextremes.io._cells import kind_of, names_dates, tidy
from geoextremes.io._grid import WHITESPACE
from geoextremes.io._options import Findings, Options, lines, option

_ROWS_TO_SAMPLE = 400
_VALUES = ("number", "date", "clock")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|count):?", re.IGNORECASE)
_UNIT = re.compile(
    r"[\[(].*[\])]|\S*[/%\u00b0\u00b5\u00b2\u00b3^$\u20ac\u00a3]\S*|deg\w*|-|yyyy\S*|dd\S+|hh:\S+|units?|"
    r"m|mm|cm|km|ft|in|s|sec|ms|min|mn|hr|dy|mo|yr|days?|kt|kts|knots|mph|hpa|kpa|pa|mb|mbar|nmi|"
    r"ppb|ppm|ugm-3|kg|mg|kw|mw|usd|eur|gbp|utc|gmt|met(?:er|re)s|seconds|shares|percent|"
    r"\w+met(?:er|re)s|celsius|fahrenheit|kelvin|k|cfs|cumecs|inches|feet|\d+[sdn]",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class _Shape:
    """The kind of value that each column mostly holds."""

    kinds: list[str]

    @classmethod
    def of(cls, grid: pd.DataFrame) -> "_Shape":
        picks = np.unique(np.linspace(0, len(grid) - 1, _ROWS_TO_SAMPLE).astype(int))
        rows = [_cells(row) for row in grid.iloc[picks].to_numpy()]
        rows = [
            row for row in rows if not _is_comment(row) and set(map(kind_of, row)) & set(_VALUES)
        ]
        if not rows:
            raise ValueError(f"No rows of numbers were found. Check {option('separator')}.")
        widths = Counter(map(len, rows))
        width = max(widths, key=lambda count: (widths[count], count))
        columns = zip(*(row for row in rows if len(row) == width), strict=True)
        counts = [
            Counter(kind for kind in map(kind_of, cells) if kind != "missing") for cells in columns
        ]
        return cls([max(count, key=count.__getitem__, default="missing") for count in counts])

    def is_data(self, row: list[str]) -> bool:
        """Say whether a row is one of the table's own, as against a title, header or footer."""
        if _is_comment(row) or (row and _SUMMARY.fullmatch(tidy(row[0]))):
            return False
        pairs = [(column, kind_of(cell)) for column, cell in zip(self.kinds, row, strict=False)]
        values = sum(kind in _VALUES for column, kind in pairs if column in _VALUES)
        texts = sum(kind == "text" for column, kind in pairs if column in _VALUES)
        if "date" in self.kinds:
            return ("date", "date") in pairs and (texts < values or len(row) == len(self.kinds))
        return values > texts and pairs[0] != ("number", "text")


def find_table(grid: pd.DataFrame, options: Options, findings: Findings) -> pd.DataFrame:
    """Return the table's rows, as text, under its column names."""
    grid = _without_blank_rows(grid)
    below = grid.loc[(options.header_row or 0) + 1 :]
    if below.empty:
        raise ValueError("There are no rows of data" + (" below header_row." if len(grid) else "."))
    shape, cells = _Shape.of(below), below.to_numpy()
    width = len(shape.kinds)
    first, last = _extent(shape, cells)
    above = {number: _cells(row) for number, row in zip(below.index[:first], cells, strict=False)}
    header = _choose_header(above, width) if options.header_row is None else options.header_row
    if header and header not in grid.index:
        raise ValueError(f"header_row={header}, but that line is blank.")
    # A row of numbers between the header and the data is data with a fault in it.
    faulty = [n for n, row in above.items() if n > header > 0 and "number" in map(kind_of, row)]
    if faulty and not _is_comment(above[faulty[0]]):
        first = below.index.get_loc(faulty[0])
    names = _cells(grid.loc[header].to_numpy()) if header else []
    # pandas writes the name of the index on a line of its own, below a header of several lines.
    for row in (row for n, row in above.items() if n > header > 0 and not _is_comment(row)):
        names[:1] = _filled(row) if len(_filled(row)) == 1 and _filled(row[:1]) else names[:1]
    skipped = [
        n for n in (*grid.loc[: below.index[first] - 1].index, *below.index[last:]) if n != header
    ]
    table = below.iloc[first:last]
    stray = _stray_rows(table, names)
    table, skipped = table[~stray], sorted([*skipped, *table.index[stray]])
    findings.facts["header row"] = f"line {header}" if header else "none"
    if not header and options.header_row is None:
        findings.changes.append(
            f"Found no header, so the first row is data; see {option('header_row')}."
        )
    if skipped:
        findings.changes.append(f"Skipped {lines(skipped)}: titles, units, comments or a footer.")
    spaced = findings.facts.get("separator") == WHITESPACE
    table = _check_widths(table, width, spaced, findings)
    # R writes no name over its row numbers.
    if len(names) == width - 1 and table.iloc[:2, 0].tolist() == ["1", "2"]:
        table, shape = table.iloc[:, 1:], _Shape(shape.kinds[1:])
    return table.set_axis(_column_names(names, shape.kinds, header, spaced), axis="columns")


def _cells(row: np.ndarray) -> list[str]:
    return [cell for cell in row if isinstance(cell, str)]


def _is_comment(row: list[str]) -> bool:
    return bool(row) and tidy(row[0]).startswith(("#", "//")) and kind_of(row[0]) != "missing"


def _without_blank_rows(grid: pd.DataFrame) -> pd.DataFrame:
    blank = np.arange(len(grid))
    for _, column in grid.items():
        blank = blank[[not isinstance(c, str) or not c.strip() for c in column.to_numpy()[blank]]]
    return grid.drop(index=grid.index[blank]) if len(blank) else grid


def _extent(shape: _Shape, cells: np.ndarray) -> tuple[int, int]:
    """Return the positions of the first row of data, and just past the last."""

    def is_data(i: int) -> bool:
        return shape.is_data(_cells(cells[i]))

    def is_gap(i: int) -> bool:
        """A row of missing values is data, unless it lacks its date or is a rule of dashes."""
        row = _cells(cells[i])
        ruled = not "".join(row).strip("- ")
        return set(map(kind_of, row)) == {"missing"} and "date" not in shape.kinds and not ruled

    def starts_run(i: int) -> bool:
        """A title can look like data, but then a header follows it."""
        following = (_cells(cells[j]) for j in range(i + 1, min(i + 4, len(cells))))
        headed = any(_is_full(row, len(shape.kinds)) for row in following)
        short = len(_cells(cells[i])) != len(shape.kinds) or any(
            not c.strip() for c in _cells(cells[i])
        )
        return is_data(i) and not (headed and short)

    first = next((i for i in range(min(len(cells), 5000)) if starts_run(i)), None)
    if first is None:
        raise ValueError(
            f"No table was found. Give {option('header_row')} or {option('separator')}."
        )
    while first and is_gap(first - 1):
        first -= 1
    return first, 1 + next(i for i in range(len(cells) - 1, -1, -1) if is_data(i) or is_gap(i))


def _filled(row: list[str]) -> list[str]:
    return [name for name in (tidy(cell).lstrip("#").strip() for cell in row) if name]


def _is_full(row: list[str], width: int) -> bool:
    """Say whether a row has the makings of a header: words, in nearly every column."""
    names = _filled(row)
    return len(names) >= max(width - 1, min(width, 2)) and not set(map(kind_of, names)) & set(
        _VALUES
    )


def _choose_header(above: dict[int, list[str]], width: int) -> int:
    """Return the last line above the data that names the columns, as against giving their units."""

    def is_secondary(names: list[str]) -> bool:
        units = sum(bool(_UNIT.fullmatch(name)) for name in names)
        return (
            2 * units >= len(names) or 2 * len(set(names)) <= len(names) + 1 or names[0] == "Ticker"
        )

    filled = {number: _filled(row) for number, row in above.items() if _filled(row)}
    fitting = {n: row for n, row in filled.items() if len(row) <= width + 2} or filled
    most = min(max(map(len, fitting.values()), default=0), width)
    full = [n for n, row in fitting.items() if len(row) >= max(most - 1, min(most, 2))]
    wordy = [n for n in full if _is_full(above[n], most)] or full
    dated = [n for n in wordy if any(map(names_dates, filled[n])) and len(above[n]) >= most]
    naming = [n for n in dated or wordy if not is_secondary(filled[n])]
    return naming[-1] if naming else next(iter(wordy), 0)


def _stray_rows(table: pd.DataFrame, names: list[str]) -> np.ndarray:
    """Mark comments, and repeats of the header, among the data."""
    stray = np.zeros(len(table), dtype=bool)
    for i, cell in enumerate(table.iloc[:, 0].to_numpy()):
        if not cell[:1].isdigit() and (cell.startswith(("#", "//")) or cell in names[:1]):
            row = _cells(table.iloc[i].to_numpy())
            stray[i] = _is_comment(row) or row == names
    return stray


def _check_widths(
    table: pd.DataFrame, width: int, spaced: bool, findings: Findings
) -> pd.DataFrame:
    """Refuse rows whose cells may have slipped into the wrong columns."""
    long = (table.iloc[:, width:].fillna("").map(str.strip) != "").any(axis=1).to_numpy()
    short = table.iloc[:, width - 1].isna().to_numpy()
    wrong = long | (short & spaced)
    if wrong.any():
        raise ValueError(
            f"Most rows have {width} cells, but not {lines(table.index[wrong].tolist())}. Mend "
            f"that, or give {option('separator')}."
        )
    table = table.iloc[:, :width]
    if not short.any():
        return table
    findings.changes.append(
        f"Took the cells that {lines(table.index[short].tolist())} lack as missing."
    )
    return table.fillna("")


def _column_names(header: list[str], kinds: list[str], line: int, spaced: bool) -> list[str]:
    names = [" ".join(tidy(cell).split()) for cell in header]
    if names:
        names[0] = names[0].lstrip("#").strip()
        names = names[1:] if spaced and not names[0] else names
    while len(names) > len(kinds) and not names[-1]:
        names.pop()
    used = len(kinds) - next((i for i, kind in enumerate(kinds[::-1]) if kind != "missing"), 0)
    if names and len(names) == used - 1:
        # A space splits a date from its time, and R writes no name over its row labels.
        if spaced and "clock" in kinds:
            names.insert(kinds.index("clock"), "")
        elif kinds[0] != "number":
            names.insert(0, "")
    if names and not used <= len(names) <= (len(kinds) if spaced else np.inf):
        raise ValueError(
            f"Line {line} has {len(names)} names, but the rows have {len(kinds)} cells. Give "
            f"{option('header_row')}, with 0 for no header, or {option('separator')}."
        )
    unique: list[str] = []
    for j, name in enumerate([*names, *[""] * len(kinds)][: len(kinds)], start=1):
        name = name or f"column {j}"
        unique.append(f"{name} ({j})" if name in unique else name)
    return unique
