"""A sheet of an .xlsx workbook as a grid of text cells."""

import datetime as dt
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from geoextremes._alerts import import_extra
from geoextremes.io._cells import Number, kind_of
from geoextremes.io._options import Findings, Options, listed, option
from geoextremes.io._text import Preview, padded

#: Where a cell that is formatted as a time holds 24:00, in each of the two date systems.
_SECOND_MIDNIGHT = (dt.datetime(1900, 1, 1), dt.datetime(1904, 1, 2))
_MAX_CELLS = 50_000_000


@dataclass(frozen=True)
class Sheet:
    """A grid that is all in memory, and so is its own preview and its only block."""

    cells: pd.DataFrame

    def grid(self) -> pd.DataFrame:
        """Return the cells."""
        return self.cells

    def previews(self) -> Iterator[Preview]:
        """Yield the whole sheet."""
        yield Preview(self.cells)

    def blocks(self, first: int, last: float) -> Iterator["Sheet"]:
        """Yield the rows from one to another, both included."""
        yield Sheet(self.cells.loc[first:last])

    def before(self, line: int) -> "Sheet":
        """Return the sheet without this row and those after it."""
        return Sheet(self.cells.loc[: line - 1])


def read_workbook(data: bytes, options: Options, findings: Findings) -> Sheet:
    """Read the sheet that was named, or else the first visible one that holds numbers."""
    load = import_extra("openpyxl", "excel").load_workbook
    findings.used.add("sheet")
    try:
        # Its warnings are of styles and extensions, which do not bear on the values.
        with warnings.catch_warnings(action="ignore"):
            book = load(io.BytesIO(data), read_only=True, data_only=True)
            sheet = _choose_sheet(book, options, findings)
            rows = _rows(sheet)
            unsaved = []
            if any("" in row for row in rows.values()):
                formulas = load(io.BytesIO(data), read_only=True)[sheet.title]
                unsaved = _unsaved(formulas, sheet)
    except (_Refusal, MemoryError):
        raise
    except Exception as error:
        # Damaged XML fails in whatever way the place of the damage dictates.
        raise ValueError(
            f"It is not an .xlsx workbook, or is damaged ({type(error).__name__}: {error}). Save "
            "it again, or as .csv."
        ) from None
    if unsaved:
        problem = (
            f"{len(unsaved)} formula(s) have no saved value, first in cell {unsaved[0]}. Open the "
            "workbook in a spreadsheet and save it, to have them worked out."
        )
        if not _holds_numbers(list(rows.values())):
            raise ValueError(problem)
        findings.note(f"{problem} They are taken as missing.")
    findings.facts["sheet"] = repr(sheet.title)
    if book.epoch.year == 1904:
        findings.facts["date system"] = "1904"
    return Sheet(padded(rows, ""))


class _Refusal(ValueError):
    """A fault in what was asked for, as against damage to the file."""


def _choose_sheet(book: Any, options: Options, findings: Findings) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if options.sheet is not None:
        if options.sheet not in sheets:
            raise _Refusal(f"There is no sheet {options.sheet!r}. The sheets are {list(sheets)}.")
        return sheets[options.sheet]
    visible = [sheet for sheet in sheets.values() if sheet.sheet_state == "visible"]
    if not visible:
        raise _Refusal(f"No sheet of cells is visible. Name one with {option('sheet')}.")
    holding = (sheet for sheet in visible if _holds_numbers(list(_rows(sheet, 200).values())))
    chosen = next(holding, visible[0])
    if len(sheets) > 1:
        findings.note(
            f"Read sheet {chosen.title!r} of {listed(list(sheets))}; see {option('sheet')}."
        )
    return chosen


def _holds_numbers(rows: list[list[str]]) -> bool:
    return sum(any(kind_of(cell) == "number" for cell in row) for row in rows[:5000]) > 1


def _rows(sheet: Any, most: int | None = None) -> dict[int, list[str]]:
    sheet.reset_dimensions()
    rows = {}
    width = 0
    for number, cells in enumerate(itertools.islice(sheet.rows, most), start=1):
        if cells:
            rows[number] = [_text(cell) for cell in cells]
            width = max(width, len(cells))
        if len(rows) * width > _MAX_CELLS:
            raise _Refusal(f"The sheet spans over {_MAX_CELLS:,} cells. Save the table as .csv.")
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number(value)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if value in _SECOND_MIDNIGHT and not re.search("[dy]", cell.number_format.lower()):
        return "24:00:00"
    return "" if value is None else str(value)


def _unsaved(formulas: Any, values: Any) -> list[str]:
    """Return the cells whose formula was never worked out. One that gave no text is typed so."""
    formulas.reset_dimensions()
    places = [
        (cell.row, cell.column) for row in formulas.rows for cell in row if cell.data_type == "f"
    ]
    wanted = set(places)
    return [
        cell.coordinate
        for row in (values.rows if wanted else ())
        for cell in row
        if cell.value is None
        and cell.data_type == "n"
        and (getattr(cell, "row", 0), getattr(cell, "column", 0)) in wanted
    ]
