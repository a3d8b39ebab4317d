"""A text file as blocks of lines, any of which can be split into a grid of text cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geoextremes.io._cells import VALUES, is_comment, kind_of
from geoextremes.io._options import Findings, Options, option

WHITESPACE = "whitespace"
#: The bytes in a block, and in the start of a file that its layout is first looked for in.
BLOCK_BYTES = 2**20
HEAD_BYTES = 2**17

_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", " ": WHITESPACE, "space": WHITESPACE}
_MAX_CELLS_IN_ROW = 2000
_MAX_LINE_BYTES = 2**24
_MAX_LINES_IN_CELL = 100


@dataclass(frozen=True)
class Preview:
    """Rows from all through a file. None is left out up to line ``head``, or from line ``tail``."""

    grid: pd.DataFrame
    head: float = np.inf
    tail: float = 0


@dataclass(frozen=True)
class Block:
    """Whole lines of UTF-8, of which the first is line ``first`` of the file."""

    data: bytes | memoryview
    first: int
    separator: str

    @cached_property
    def n_lines(self) -> int:
        """How many lines it has."""
        return int(np.count_nonzero(np.frombuffer(self.data, np.uint8) == 10))

    def between(self, first: int, last: float) -> "Block":
        """Return the part from one line to another, both included."""
        start = max(first - self.first, 0)
        stop = int(min(last + 1 - self.first, self.n_lines))
        if (start, stop) == (0, self.n_lines):
            return self
        starts = np.r_[0, 1 + np.flatnonzero(np.frombuffer(self.data, np.uint8) == 10)]
        return replace(self, data=self.data[starts[start] : starts[stop]], first=self.first + start)

    def rows(self) -> dict[int, list[str]]:
        """Return the cells of each line that is not empty, by line number."""
        reader = _reader(str(self.data, "utf-8"), self.separator)
        rows = {}
        done = 0
        try:
            for row in reader:
                if len(row) > _MAX_CELLS_IN_ROW:
                    raise csv.Error(f"more than {_MAX_CELLS_IN_ROW} cells")
                runs_on = reader.line_num > done + 1
                if runs_on and any(re.search(r"\n\W*\d.*[^\w.]", cell) for cell in row):
                    raise csv.Error("a quote runs on through rows of data")
                done = reader.line_num
                if row:
                    rows[self.first + done - 1] = row
        except csv.Error as error:
            raise ValueError(
                f"Line {self.first + done} cannot be split ({error}). Look for an unclosed quote, "
                f"or give {option('separator')}."
            ) from None
        return rows

    def grid(self) -> pd.DataFrame:
        """Return the rows as a frame, with None where a row does not reach."""
        return padded(self.rows(), None)


@dataclass(frozen=True)
class TextFile:
    """A file's blocks, in order."""

    pieces: list[Block]

    @classmethod
    def of(cls, data: bytes, options: Options, findings: Findings) -> "TextFile":
        """Find the separator, and cut the text into blocks."""
        findings.used.add("separator")
        declared = re.match(rb'"?sep=(.)"?\n', data)
        separator = options.separator or (declared and declared[1].decode()) or _separator(data)
        separator = _SEPARATOR_NAMES.get(separator, separator)
        if (len(separator) > 1 and separator != WHITESPACE) or separator in '"\r\n':
            raise ValueError(
                f"separator must be one character, 'tab' or 'space'; got {separator!r}."
            )
        findings.facts["separator"] = separator if separator == WHITESPACE else repr(separator)
        pieces = []
        start = declared.end() - 1 if declared else 0
        line = 1
        while start < len(data):
            stop = _cut(data, start, BLOCK_BYTES)
            if stop - start > BLOCK_BYTES + _MAX_LINE_BYTES:
                raise ValueError(f"A line after line {line} is too long to be a row of a table.")
            pieces.append(Block(memoryview(data)[start:stop], line, separator))
            start = stop
            line = line + pieces[-1].n_lines
        return cls(pieces)

    def previews(self) -> Iterator[Preview]:
        """Yield ever more of the file's two ends, with a little of each block between."""
        n = len(self.pieces)
        if sum(len(piece.data) for piece in self.pieces) > 2 * HEAD_BYTES:
            share = max(HEAD_BYTES // 4 // n, 1)
            between = [_start(piece, share) for piece in self.pieces[1 :: n // 200 + 1]]
            ends = [(_start(self.pieces[0], HEAD_BYTES), _end(self.pieces[-1], HEAD_BYTES // 8))]
            for head, tail in [*ends, (self.pieces[0], self.pieces[-1])]:
                grid = _merged([head, *between, tail])
                yield Preview(grid, head.first + head.n_lines - 1, tail.first)
        if n <= 32:
            yield Preview(_merged(self.pieces))

    def blocks(self, first: int, last: float) -> Iterator[Block]:
        """Yield the lines from one to another, both included."""
        for piece in self.pieces:
            if piece.first <= last and first < piece.first + piece.n_lines:
                yield piece.between(first, last)

    def before(self, line: int) -> "TextFile":
        """Return the file without this line and those after it."""
        return TextFile(list(self.blocks(1, line - 1)))


def padded(rows: dict[int, Sequence[str]] | dict[int, list[str]], fill: str | None) -> pd.DataFrame:
    """Return rows of any widths as a grid, indexed by line number."""
    width = max(map(len, rows.values()), default=0)
    whole = [r if len(r) == width else [*r, *[fill] * (width - len(r))] for r in rows.values()]
    return pd.DataFrame(whole, index=list(rows), dtype=object)


def _merged(blocks: list[Block]) -> pd.DataFrame:
    return padded(dict(sorted(row for block in blocks for row in block.rows().items())), None)


def _cut(data: bytes, start: int, size: int) -> int:
    """Return the end of the first line past ``size`` bytes that is not within a quoted cell."""
    plain = stop = data.find(b"\n", start + size - 1) + 1 or len(data)
    quotes = data.count(b'"', start, stop) if data.find(b'"', start, stop) >= 0 else 0
    for _ in range(_MAX_LINES_IN_CELL):
        if quotes % 2 == 0 or stop == len(data):
            return stop
        start = stop
        stop = data.find(b"\n", stop) + 1
        quotes += data.count(b'"', start, stop)
    return plain


def _start(block: Block, size: int) -> Block:
    return replace(block, data=block.data[: _cut(bytes(block.data), 0, size)])


def _end(block: Block, size: int) -> Block:
    if len(block.data) <= size:
        return block
    skipped = min(_start(block, len(block.data) - size).n_lines, block.n_lines - 1)
    return block.between(block.first + skipped, np.inf)


def _reader(text: str, separator: str) -> Any:
    # A quote in a remark opens no cell.
    if '"' in text and "#" in text:
        text = re.sub(r"(?m)^#[^\n\"]*(?:\"[^\n\"]*\"[^\n\"]*)*\"[^\n\"]*$", _unquoted, text)
    if separator == WHITESPACE:
        text = "\n".join(line.strip(" ") for line in text.replace("\t", " ").split("\n"))
        separator = " "
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _unquoted(line: re.Match[str]) -> str:
    return line[0].replace('"', "")


def _separator(data: bytes) -> str:
    """Choose the separator that most cleanly yields numbers and dates, in rows of one width."""
    text = data[: 2**20].decode(errors="ignore").split("\n", 20_000)[:20_000]
    text = [line for line in text if not is_comment([line[:20]])]
    # Past a long preamble, the rows speak for themselves.
    sample = "\n".join(text if len(text) <= 200 else text[:100] + text[-101:-1])[:200_000]

    def merit(separator: str) -> float:
        try:
            rows = [row for row in _reader(sample, separator) if row]
        except csv.Error:
            return 0
        kinds = [[kind_of(cell) for cell in row[:_MAX_CELLS_IN_ROW]] for row in rows]
        values = [sum(kind in VALUES for kind in row) for row in kinds]
        widths = Counter(len(row) for row, count in zip(kinds, values, strict=True) if count)
        width = max(widths, key=widths.__getitem__, default=0)
        shares = [
            count / (count + row.count("text")) * (1 if len(row) == width else 0.5)
            for row, count in zip(kinds, values, strict=True)
            if count
        ]
        # Any separator that is absent gives one clean column of a file that has only one.
        return sum(shares) / max(len(rows), 1) * (1 if width > 1 else 0.5)

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits.values())
    return next(separator for separator in _SEPARATORS if merits[separator] >= 0.97 * best)
