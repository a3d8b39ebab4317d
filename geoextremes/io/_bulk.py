"""Reading a block of regular rows through pandas' C parser."""

import io
import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from geoextremes.io._cells import MISSING
from geoextremes.io._strings import MAX_CELL_BYTES
from geoextremes.io._text import WHITESPACE, Block

_MISSING = sorted(
    {form for word in MISSING for form in (word, word.upper(), word.title())} | {"NaN"}
)
# Before pandas 3.1, the default converter can be out in the last digit.
_EXACT = (
    {}
    if tuple(map(int, re.findall(r"\d+", pd.__version__)[:2])) >= (3, 1)
    else {"float_precision": "round_trip"}
)


def parse_block(
    block: Block, width: int, numbers: Collection[int], texts: Collection[int], decimal: str
) -> pd.DataFrame | None:
    """Return some columns, by position, or None if any line needs a closer look.

    The ``texts`` come as bytes. The other ``numbers`` come as floats if every cell is plainly a
    number or missing, and as strings if not.
    """
    data = bytes(block.data)
    spaced = block.separator == WHITESPACE
    lines = _regular_lines(data, block.separator, width)
    if lines is None or not len(lines) or _has_comment(data):
        return None
    frame = pd.read_csv(
        io.BytesIO(data),
        sep=r"\s+" if spaced else block.separator,
        names=range(width),
        usecols=sorted({*numbers, *texts}),
        dtype=dict.fromkeys(texts, f"S{MAX_CELL_BYTES}"),
        na_values={j: _MISSING for j in numbers if j not in texts},
        keep_default_na=False,
        skipinitialspace=True,
        decimal=decimal,
        low_memory=False,
        engine="c",
        **_EXACT,
    )
    if len(frame) != len(lines):
        return None
    for j in set(numbers) - set(texts):
        if frame[j].dtype.kind not in "fiu":
            if pd.api.types.infer_dtype(frame[j]) != "string":
                return None
            frame[j] = frame[j].fillna("")
    return frame.set_axis(block.first + lines)


def _has_comment(data: bytes) -> bool:
    possible = b"#" in data or (b"/" in data and b"//" in data)
    return possible and re.search(rb'(?m)^[ \t"]*(?:#|//)', data) is not None


def _regular_lines(data: bytes, separator: str, width: int) -> np.ndarray | None:
    """Return the lines that are not empty, if each is one row of ``width`` cells, not all blank."""
    if not separator.isascii():
        return None
    codes = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(codes == 10)
    if separator == WHITESPACE:
        filled = (codes != 32) & (codes != 9) & (codes != 10)
        marks = np.flatnonzero(filled & ~np.r_[False, filled[:-1]])
        expected = width
    else:
        marks = np.flatnonzero(codes == ord(separator))
        expected = width - 1
    if b'"' in data:
        quotes = np.flatnonzero(codes == 34)
        if (np.searchsorted(quotes, ends) % 2).any():
            return None
        marks = marks[np.searchsorted(quotes, marks) % 2 == 0]
    lengths = np.diff(ends, prepend=-1) - 1
    lines = np.flatnonzero(lengths)
    if (np.diff(np.searchsorted(marks, ends), prepend=0)[lines] != expected).any():
        return None
    # Only a line that starts as a blank row does can be one.
    blank = f' \t"{separator if separator != WHITESPACE else ""}'.encode()
    doubtful = np.isin(codes[(ends - lengths)[lines]], list(blank)).any()
    found = doubtful and re.search(b"(?m)^[%s]+$" % re.escape(blank), data)
    return None if found else lines
