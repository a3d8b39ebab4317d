"""A long column of text, held as bytes and worked on by its distinct values."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

#: Of a date or a station's name, no more than this is kept.
MAX_CELL_BYTES = 96


@dataclass(frozen=True)
class Strings:
    """A column's cells in UTF-8, and the line of the file that each is on."""

    name: str
    raw: np.ndarray
    lines: np.ndarray

    def __len__(self) -> int:
        return len(self.raw)

    def __getitem__(self, row: Any) -> str:
        return self.raw[row].decode(errors="replace")

    @property
    def codes(self) -> np.ndarray:
        """The bytes, with a row for each cell, padded with zeros."""
        return self.raw.view(np.uint8).reshape(len(self), -1)

    def head(self, n: int) -> list[str]:
        """Return the first cells."""
        return [self[row] for row in range(min(n, len(self)))]

    def distinct(self) -> tuple[np.ndarray, list[str]]:
        """Return which of the distinct values each cell is, and those values."""
        return factorize(self.raw)

    def cut(self, at: np.ndarray) -> tuple["Strings", "Strings"]:
        """Return what comes before a position in each cell, and the rest."""
        before = np.arange(self.raw.itemsize) < at[:, None]
        first, rest = (
            replace(self, raw=(self.codes * kept).view(self.raw.dtype)[:, 0])
            for kept in (before, ~before)
        )
        return first, rest


def as_bytes(cells: np.ndarray) -> np.ndarray:
    """Return strings or bytes as the narrowest array of bytes that holds them, trimmed."""
    if cells.dtype.kind != "S":
        encoded = [cell if isinstance(cell, bytes) else cell.encode() for cell in cells]
        cells = np.array(encoded, f"S{MAX_CELL_BYTES}")
    used = np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), cells.itemsize)
    width = 1 + np.flatnonzero(used.any(axis=0)).max(initial=0)
    return np.strings.strip(cells.astype(f"S{width}"))


def factorize(raw: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Do as ``pandas.factorize`` does, eight bytes at a time, with no object for each cell."""
    words = raw.astype(f"S{-(-raw.itemsize // 8) * 8}").view(np.uint64).reshape(len(raw), -1)
    which = pd.factorize(words[:, 0])[0]
    for word in words.T[1:]:
        codes, values = pd.factorize(word)
        which = pd.factorize(which * len(values) + codes)[0]
    example = np.empty(which.max(initial=-1) + 1, np.intp)
    example[which] = np.arange(len(raw))
    return which, [cell.lstrip(b"\0").decode(errors="replace") for cell in raw[example].tolist()]
