"""A table's rows, a block at a time, from a grid of text or from a frame with types of its own."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from geoextremes.io._bulk import parse_block
from geoextremes.io._cells import Number
from geoextremes.io._layout import Layout, Oddities, find_layout, unique_names
from geoextremes.io._options import Findings, Options, option
from geoextremes.io._text import Block, TextFile
from geoextremes.io._workbook import Sheet

_ROWS_TO_SAMPLE = 3000
_ROWS_IN_BLOCK = 100_000


@dataclass(frozen=True)
class Wanted:
    """The columns to give as numbers where that can be done, and those to give as text."""

    numbers: list[str]
    texts: list[str]
    decimal: str


class Rows(Protocol):
    """Some rows as text, whatever was written around them, and all of them on request."""

    sample: pd.DataFrame
    remarks: str

    def blocks(self, wanted: Wanted) -> Iterator[Iterable[pd.DataFrame]]:
        """Yield, for each block, ever more careful readings of it, indexed by line number."""


class GridRows:
    """The rows of a text file or a sheet, whose layout is worked out from a preview."""

    def __init__(self, source: TextFile | Sheet, options: Options, findings: Findings) -> None:
        findings.used.add("header_row")
        self._source = source
        self._findings = findings
        self._layout, self.sample = _survey(source, options, findings)
        self.remarks = "\n".join(" ".join(row) for row in self._layout.around)

    def blocks(self, wanted: Wanted) -> Iterator[Iterable[pd.DataFrame]]:
        """Yield the C parser's reading of each block, if it is regular, and then a careful one."""
        oddities = Oddities()
        for block in self._source.blocks(self._layout.first, self._layout.last):
            yield self._readings(block, wanted, oddities)
        self._layout.report(oddities, self._findings)

    def _readings(
        self, block: Block | Sheet, wanted: Wanted, oddities: Oddities
    ) -> Iterator[pd.DataFrame]:
        layout = self._layout
        names = dict(enumerate(layout.names, start=layout.width - len(layout.names)))
        numbers, texts = (
            [j for j, name in names.items() if name in group]
            for group in (set(wanted.numbers), set(wanted.texts))
        )
        if isinstance(block, Block):
            quick = parse_block(block, layout.width, numbers, texts, wanted.decimal)
            if quick is not None:
                yield quick.rename(columns=names)
        yield layout.rows(block.grid(), oddities)


def _survey(
    source: TextFile | Sheet, options: Options, findings: Findings
) -> tuple[Layout, pd.DataFrame]:
    """Use the first preview in which both ends of the table are in full view."""
    failure = ValueError(f"The table's ends cannot be found. Give {option('header_row')}.")
    for preview in source.previews():
        if (options.header_row or 0) >= preview.head:
            continue
        try:
            layout, sample = find_layout(preview.grid, options, findings)
        except ValueError as error:
            failure = error
            continue
        if sample.index[0] <= preview.head and layout.last >= preview.tail:
            return layout, sample
    raise failure


class FrameRows:
    """The rows of a frame. Its numbers stay numbers, and its other columns are read as text is."""

    remarks = ""

    def __init__(self, frame: pd.DataFrame) -> None:
        if frame.empty:
            raise ValueError("There are no rows of data.")
        frame = frame.set_axis(unique_names([str(name) for name in frame]), axis="columns")
        self._frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
        picks = np.linspace(0, len(frame) - 1, _ROWS_TO_SAMPLE // 10).astype(int)
        some = self._frame.iloc[np.union1d(picks, np.arange(min(len(frame), _ROWS_TO_SAMPLE)))]
        self.sample = pd.DataFrame(
            {n: _as_text(c) for n, c in some.items()}, some.index, dtype=object
        )

    def blocks(self, wanted: Wanted) -> Iterator[Iterable[pd.DataFrame]]:
        """Yield each block once."""
        for start in range(0, len(self._frame), _ROWS_IN_BLOCK):
            block = self._frame.iloc[start : start + _ROWS_IN_BLOCK]
            columns = {name: _as_text(block[name]) for name in wanted.texts}
            for name in set(wanted.numbers) - set(columns):
                typed = block[name].dtype.kind in "fiu"
                columns[name] = (
                    block[name].to_numpy(float, na_value=np.nan) if typed else _as_text(block[name])
                )
            series = {n: pd.Series(c, block.index, c.dtype) for n, c in columns.items()}
            yield [pd.DataFrame(series)]


def _as_text(column: pd.Series) -> np.ndarray:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
        cells = column.to_numpy("datetime64[us]").astype(str).astype(object)
    elif column.dtype.kind == "M":
        cells = np.fromiter(map(_in_whole_minutes, column.tolist()), object, len(column))
    elif column.dtype.kind in "fiu":
        numbers = (Number(str(x).removesuffix(".0")) for x in column.tolist())
        cells = np.fromiter(numbers, object, len(column))
    else:
        cells = np.fromiter(map(str, column.tolist()), object, len(column))
    cells[column.isna().to_numpy()] = ""
    return cells


def _in_whole_minutes(date: Any) -> str:
    """Write an instant. An old zone's offset has seconds, which are not read from text."""
    offset = date.utcoffset() if isinstance(date, dt.datetime) and not pd.isna(date) else None
    if offset is None or not offset.seconds % 60:
        return str(date)
    return str(date.astimezone(dt.timezone(offset + dt.timedelta(seconds=-offset.seconds % 60))))
