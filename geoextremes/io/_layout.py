"""Finding the table within a grid: its header, its rows, and what surrounds them."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from geoextremes._parameters import check_integer
from geoextremes.io._cells import VALUES, is_comment, kind_of, names_dates, tidy
from geoextremes.io._options import Findings, Options, lines, listed, option
from geoextremes.io._text import WHITESPACE

_ROWS_TO_SAMPLE = 400
_STARTS_AS_VALUE = re.compile(r" *[-+$(.]*\d")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|count):?", re.IGNORECASE)
_PROSE = re.compile(r"the|an|of|is|are|was|were|and|for|with|from|by|.*:", re.IGNORECASE)
_TIME_NAME = re.compile(r"(?i).*(dat[eu]|time|day|stamp|y{2}|utc|gmt|zeit|fecha)|d?t$")
_UNIT = re.compile(
    r"[\[(].*[\])]|\S*[/%\u00b0\u00b5\u00b2\u00b3^$\u20ac\u00a3]\S*|deg\w*|-|yyyy\S*|dd\S+|hh:\S+|units?|"
    r"m|mm|cm|km|ft|in|s|sec|ms|min|mn|hr|dy|mo|yr|days?|hours|kt|kts|knots|mph|hpa|kpa|pa|mb|mbar|nmi|"
    r"ppb|ppm|ugm-3|kg|mg|kw|mw|usd|eur|gbp|utc|gmt|met(?:er|re)s|seconds|shares|percent|"
    r"\w+met(?:er|re)s|celsius|fahrenheit|kelvin|k|cfs|cumecs|inches|feet|\d+[sdn]",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class _Shape:
    """The kind of value that each column mostly holds."""

    kinds: list[str]

    @classmethod
    def of(cls, grid: pd.DataFrame, spaced: bool) -> "_Shape":
        picks = np.unique(np.linspace(0, len(grid) - 1, _ROWS_TO_SAMPLE).astype(int))
        rows = [_cells(row) for row in grid.iloc[picks].to_numpy()]
        rows = [row for row in rows if not is_comment(row) and set(map(kind_of, row)) & set(VALUES)]
        if not rows:
            raise ValueError(f"No rows of numbers were found. Check {option('separator')}.")
        # Remarks after some of the rows must not set the width.
        bare = [_without_last_words(row) for row in rows] if spaced else rows
        rows = max(rows, bare, key=lambda some: max(Counter(map(len, some)).values()))
        widths = Counter(map(len, rows))
        width = max(widths, key=lambda count: (widths[count], count))
        columns = zip(*(row for row in rows if len(row) == width), strict=True)
        counts = [
            Counter(kind for kind in map(kind_of, cells) if kind != "missing") for cells in columns
        ]
        return cls([max(count, key=count.__getitem__, default="missing") for count in counts])

    def is_data(self, row: list[str]) -> bool:
        """Say whether a row is one of the table's own, as against a title, header or footer."""
        if is_comment(row) or (row and _SUMMARY.fullmatch(tidy(row[0]))):
            return False
        pairs = [(column, kind_of(cell)) for column, cell in zip(self.kinds, row, strict=False)]
        values = sum(kind in VALUES for column, kind in pairs if column in VALUES)
        texts = sum(kind == "text" for column, kind in pairs if column in VALUES)
        if "date" in self.kinds:
            return ("date", "date") in pairs and (texts < values or len(row) == len(self.kinds))
        return values > texts and pairs[0] != ("number", "text")


class SecondTable(Exception):
    """Another table starts on ``line``, and has its names on line ``header``."""

    def __init__(self, line: int, header: int) -> None:
        super().__init__(line, header)
        self.line = line
        self.header = header


@dataclass
class Oddities:
    """The lines among the data that are not rows, that lack cells, or that end in ``words``."""

    stray: list[int] = field(default_factory=list)
    short: list[int] = field(default_factory=list)
    remarked: list[int] = field(default_factory=list)
    words: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Layout:
    """The table is on lines ``first`` to ``last``. The rows ``around`` it are not part of it."""

    kinds: list[str]
    spaced: bool
    first: int
    last: int
    header: int | None
    around: list[list[str]]
    skipped: list[int]
    missing_words: set[str]
    names: list[str] = field(default_factory=list)

    @property
    def width(self) -> int:
        """The cells in a row, of which the first may be a label with no name."""
        return len(self.kinds)

    def rows(self, grid: pd.DataFrame, oddities: Oddities) -> pd.DataFrame:
        """Return the rows of data in part of the table, as text, under the column names."""
        table = self.checked(grid, oddities)
        return table.iloc[:, self.width - len(self.names) :].set_axis(self.names, axis="columns")

    def checked(self, grid: pd.DataFrame, oddities: Oddities) -> pd.DataFrame:
        """Take out what is not data, and refuse rows whose cells may have slipped."""
        grid = _without_blank_rows(grid)
        grid = grid.reindex(columns=range(max(self.width, grid.shape[1]))).astype(object)
        stray = self._stray_lines(grid)
        oddities.stray += stray
        grid = grid.drop(index=stray)
        table = grid.iloc[:, : self.width]
        beyond = grid.iloc[:, self.width :]
        long = (beyond.fillna("").map(str.strip) != "").any(axis=1).to_numpy(bool, copy=True)
        for i in np.flatnonzero(long):
            row = _cells(grid.iloc[i].to_numpy())
            pairs = zip(self.kinds, map(kind_of, row), strict=False)
            slipped = any(column in VALUES and kind == "text" for column, kind in pairs)
            if not slipped and len(_without_last_words(row)) <= self.width:
                long[i] = False
                oddities.remarked.append(grid.index[i])
                oddities.words.add(" ".join(row[self.width :]).strip())
        short = table.iloc[:, -1].isna().to_numpy()
        if (wrong := long | (short & self.spaced)).any():
            raise ValueError(
                f"Most rows have {self.width} cells, but not {lines(grid.index[wrong].tolist())}. "
                f"Mend that, or give {option('separator')}."
            )
        oddities.short += grid.index[short].tolist()
        return table.fillna("") if short.any() else table

    def report(self, oddities: Oddities, findings: Findings) -> None:
        """Say what was passed over."""
        findings.facts["header row"] = f"line {self.header}" if self.header else "none"
        if self.header is None:
            findings.note(f"Found no header, so the first row is data; see {option('header_row')}.")
        if skipped := sorted([*self.skipped, *oddities.stray]):
            findings.note(f"Skipped {lines(skipped)}: titles, units, comments or a footer.")
        if oddities.short:
            findings.note(f"Took the cells that {lines(oddities.short)} lack as missing.")
        if oddities.remarked:
            words = listed(sorted(oddities.words), 3)
            findings.note(f"Kept {lines(oddities.remarked)}, without the closing {words}.")

    def _stray_lines(self, grid: pd.DataFrame) -> list[int]:
        """Return the comments and repeated headings among the data. A new heading ends them."""
        stray: list[int] = []
        cells = grid.to_numpy()
        numbers = grid.index
        known = set(map(tuple, self.around))
        for run in self._runs_of_words(cells):
            rows = {numbers[i]: _cells(cells[i]) for i in run}
            passing = [n for n, row in rows.items() if is_comment(row) or tuple(row) in known]
            headers = [
                n
                for n, row in rows.items()
                if not is_comment(row) and _is_full(row, min(self.width, 2))
            ]
            apart = len(run) > 1 or numbers[run[0]] > numbers[run[0] - 1] + 1
            if len(passing) < len(run) and headers and apart and run[0] > 0:
                header = _choose_header(rows, max(len(rows[n]) for n in headers[-2:]))
                raise SecondTable(numbers[run[0]], header)
            stray += passing
        return stray

    def _runs_of_words(self, cells: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the positions of neighbouring rows that are comments, or words with no value."""
        probe = next((j for j, kind in enumerate(self.kinds) if kind in VALUES), 0)

        def is_words(row: list[str]) -> bool:
            kinds = [kind_of(c) if c.strip().lower() not in self.missing_words else "" for c in row]
            out_of_place = any(
                kind == "text" and column != "text"
                for column, kind in zip(self.kinds, kinds, strict=False)
            )
            wordy = out_of_place or ("text" in kinds and len(row) != self.width)
            return is_comment(row) or row in self.around or (wordy and not set(kinds) & set(VALUES))

        suspects = (
            i
            for i, (first, cell) in enumerate(cells[:, [0, probe]].tolist())
            if not (isinstance(cell, str) and _STARTS_AS_VALUE.match(cell)) or first[:1] in "#/"
        )
        found = np.array([i for i in suspects if is_words(_cells(cells[i]))], dtype=int)
        yield from filter(len, np.split(found, 1 + np.flatnonzero(np.diff(found) > 1)))


def find_layout(
    grid: pd.DataFrame, options: Options, findings: Findings, start: int = 0
) -> tuple[Layout, pd.DataFrame]:
    """Return where the table is in a grid, from line ``start`` on, and the grid's rows of it."""
    grid = _without_blank_rows(grid)
    spaced = findings.facts.get("separator") == WHITESPACE
    if options.header_row is not None:
        check_integer("header_row", options.header_row, 0)
    below = grid.loc[max((options.header_row or 0) + 1, start) :]
    if below.empty:
        raise ValueError("There are no rows of data" + (" below header_row." if len(grid) else "."))
    shape = _Shape.of(below, spaced)
    cells = below.to_numpy()
    width = len(shape.kinds)
    first, last = _extent(shape, cells)
    above = {number: _cells(row) for number, row in zip(below.index[:first], cells, strict=False)}
    header = options.header_row
    if header is None:
        header = _choose_header(_without_remarks(above, shape, spaced), width)
    if header and header not in grid.index:
        raise ValueError(f"header_row={header}, but that line is blank.")
    # A row of numbers between the header and the data is data with a fault in it.
    faulty = [n for n, row in above.items() if n > header > 0 and "number" in map(kind_of, row)]
    if faulty and not is_comment(above[faulty[0]]):
        first = below.index.get_loc(faulty[0])
    names = _cells(grid.loc[header].to_numpy()) if header else []
    # pandas writes the name of the index on a line of its own, below a header of several lines.
    for row in (row for n, row in above.items() if n > header > 0 and not is_comment(row)):
        names[:1] = _filled(row) if len(_filled(row)) == 1 and _filled(row[:1]) else names[:1]
    before = grid.loc[: below.index[first] - 1]
    after = below.iloc[last:]
    layout = Layout(
        kinds=shape.kinds,
        spaced=spaced,
        first=max(before.index, default=0) + 1,
        last=below.index[last - 1],
        header=header or options.header_row,
        around=[_cells(row) for part in (before, after) for row in part.to_numpy()],
        skipped=[n for n in (*before.index, *after.index) if n != header],
        missing_words=options.missing_words,
    )
    try:
        table = layout.checked(below.iloc[first:last], Oddities())
    except SecondTable as second:
        # A row or two of numbers above a heading describe the station.
        if (
            options.header_row is None
            and not start
            and below.index.get_loc(second.line) < first + 3
        ):
            return find_layout(grid, options, findings, second.line)
        raise
    if table.empty:
        raise ValueError("There are no rows of data.")
    # R writes no name over its row numbers.
    skip = int(len(names) == width - 1 and table.iloc[:2, 0].tolist() == ["1", "2"])
    layout = replace(layout, names=_column_names(names, shape.kinds[skip:], header, spaced))
    return layout, table.iloc[:, skip:].set_axis(layout.names, axis="columns")


def unique_names(names: list[str]) -> list[str]:
    """Name a column that has no name, or the name of an earlier one, by its position."""
    unique: dict[str, None] = {}
    for j, name in enumerate(names, start=1):
        name = name or f"column {j}"
        while name in unique:
            name = f"{name} ({j})"
        unique[name] = None
    return list(unique)


def _without_last_words(row: list[str]) -> list[str]:
    words = itertools.takewhile(lambda cell: not cell or kind_of(cell) == "text", reversed(row))
    return row[: len(row) - len(list(words))]


def _cells(row: np.ndarray) -> list[str]:
    return [cell for cell in row if isinstance(cell, str)]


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
        VALUES
    )


def _without_remarks(
    above: dict[int, list[str]], shape: _Shape, spaced: bool
) -> dict[int, list[str]]:
    """Leave out the comments that cannot be a header, though a header may start as they do."""

    def may_head(row: list[str]) -> bool:
        names = _filled(row)
        width = len(shape.kinds)
        if not _is_full(row, width) and len(row) != width:
            return False
        # Spaces cut any remark into cells, so its words must show that it is none.
        is_prose = any(map(_PROSE.fullmatch, names)) or len(names) > width + 2
        over_dates = (
            name for name, kind in zip(names, shape.kinds, strict=False) if kind == "date"
        )
        has_time = "date" not in shape.kinds or any(map(_TIME_NAME.match, over_dates))
        return not spaced or (has_time and not is_prose)

    return {n: row for n, row in above.items() if not is_comment(row) or may_head(row)}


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
    return unique_names([*names, *[""] * len(kinds)][: len(kinds)])
