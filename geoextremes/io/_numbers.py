"""From text to numbers: decimal marks, grouping, currency signs, and flags."""

import contextlib
import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geoextremes._numerics.types import Floats
from geoextremes.io._cells import MISSING, NUMBER, Number, kind_of, tidy
from geoextremes.io._options import Findings, Options, listed, option
from geoextremes.io._strings import as_bytes, factorize

_FITS = {
    point: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' \u2019]\d{{3}})+"
        rf"|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
        rf"(?:[{point}]\d*)?"
    )
    for point, group in (".,", ",.")
}
#: Approved, estimated, provisional, revised, suspect, variable. K, M and B would change the value.
_LETTER_FLAG = re.compile(r"(.*\d) ?([AEPRVeprs]|\([AEPRVeprs]\)|\[[AEPRVeprs]\])")
_CODES_NAME = re.compile(
    r"(?i)(?<![a-z])(?:cd|codes?|flags?|qual\w*|status|attributes?|remarks?)\b"
)
_LIST = re.compile(r"\w\w?(?:,\w\w?){2,}")


@dataclass
class Marks:
    """What was taken off a column's cells to leave numbers."""

    signs: set[str] = field(default_factory=set)
    flags: set[str] = field(default_factory=set)
    grouped: bool = False


@dataclass(frozen=True)
class Parsed:
    """A block's values, and the rows that are ``unread``, of which the first holds ``example``."""

    values: Floats
    marks: Marks = field(default_factory=Marks)
    unread: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    example: str = ""


@dataclass
class NumberColumn:
    """A column of numbers, put together from its blocks."""

    name: str
    decimal: str
    parts: list[Floats] = field(default_factory=list)
    marks: Marks = field(default_factory=Marks)
    n_unread: int = 0
    first_unread: tuple[str, int] = ("", 0)

    def append(self, part: Parsed, lines: np.ndarray) -> None:
        """Add a block, whose rows are on these lines."""
        self.parts.append(part.values)
        self.marks.signs |= part.marks.signs
        self.marks.flags |= part.marks.flags
        self.marks.grouped |= part.marks.grouped
        if len(part.unread) and not self.n_unread:
            self.first_unread = (part.example, int(lines[part.unread[0]]))
        self.n_unread += len(part.unread)

    @property
    def holds_codes(self) -> bool:
        """Whether it is a column of remarks, some of which happen to be digits."""
        coded = _CODES_NAME.search(self.name) or _LIST.fullmatch(self.first_unread[0])
        return bool(self.n_unread and coded)

    def finish(self, findings: Findings) -> Floats:
        """Give up the values, naming any cell that is neither a number nor missing."""
        name = repr(self.name)
        marks = self.marks
        if self.n_unread:
            raise ValueError(
                f"Column {name} has {self.n_unread} cell(s) that are not numbers, first "
                f"{self.first_unread[0]!r} on line {self.first_unread[1]}. Mend them, list such "
                f"values in {option('missing')}, or give {option('decimal')}."
            )
        if len(marks.signs) > 1:
            raise ValueError(f"Column {name} mixes {sorted(marks.signs)}. Use one unit.")
        if marks.grouped:
            group = "," if self.decimal == "." else "."
            findings.note(f"Took {group!r} in {name} to group thousands; see {option('decimal')}.")
        if marks.signs:
            findings.note(f"Removed the sign {min(marks.signs)} in {name}, without rescaling.")
        if marks.flags:
            findings.note(
                f"Kept the values in {name} that are flagged {listed(sorted(marks.flags))}."
            )
        parts = self.parts
        self.parts = []
        return np.concatenate(parts)


def has_points(remarks: str) -> bool:
    """Say whether the text around a table writes its own numbers with a decimal point.

    A version's number is no evidence, and nor is one that may have a point between thousands.
    """
    remarks = re.sub(r"(?i)\b(v|vers\w*|release|rev\w*)\W*[\d.]+", "", remarks)
    numbers = re.findall(r"(?<![\w.,])\d+[.,]\d+(?![.,]?\d)", remarks)
    sure = [x for x in numbers if sum(bool(form.fullmatch(x)) for form in _FITS.values()) == 1]
    # No one groups the digits of a code.
    sure += re.findall(r"-9+\.000\b", remarks)
    return bool(sure) and all("." in number for number in sure)


def find_decimal(table: pd.DataFrame, continental: bool, options: Options) -> str:
    """Return the decimal mark that the cells show, refusing to guess if they show none.

    A point is taken for it unless the file has ``continental`` habits, or the point always has
    three digits after it while small numbers in the same column are whole.
    """
    if options.decimal is not None:
        if options.decimal not in _FITS:
            raise ValueError(f"decimal must be '.' or ','; got {options.decimal!r}.")
        return options.decimal
    votes = {".": 0, ",": 0}
    doubtful = dict[str, str]()
    for name, cells in table.items():
        if _CODES_NAME.search(name):
            continue
        texts = (tidy(cell) for cell in cells.tolist() if not isinstance(cell, Number))
        numbers = [match["digits"] for match in map(NUMBER.fullmatch, texts) if match]
        whole = sum(n.isdecimal() and 0 < len(n.lstrip("0")) < 4 for n in numbers)
        for digits in numbers:
            fitting = [point for point, pattern in _FITS.items() if pattern.fullmatch(digits)]
            marks = [point for point in fitting if point in digits]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
            elif marks:
                doubtful[marks[0]] = digits
                continental |= whole >= 3
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    example = doubtful.get(",") or (continental and doubtful.get("."))
    if example:
        raise ValueError(
            f"A value such as {example} may hold a decimal mark or a thousands separator. Say "
            f"which mark is the decimal one with {option('decimal')}."
        )
    return "."


def parse_numbers(cells: np.ndarray, decimal: str, options: Options) -> Parsed:
    """Read numbers, strings or bytes. A cell that was stored as a number is not read as text."""
    if cells.dtype.kind in "fiu":
        return Parsed(cells.astype(float))
    if not len(cells):
        return Parsed(np.empty(0))
    stored = np.zeros(len(cells), bool)
    if isinstance(cells[0], bytes):
        cells = as_bytes(cells)
        plain = b"_" not in (joined := cells.tobytes()) and (decimal == "." or b"." not in joined)
    else:
        stored = np.array([isinstance(cell, Number) for cell in cells])
        plain = "_" not in (text := "".join(cells[~stored])) and (decimal == "." or "." not in text)
    if plain:
        with contextlib.suppress(ValueError), np.errstate(over="ignore"):
            return Parsed(cells.astype(float))
    as_text = cells.dtype.kind != "S"
    which, distinct = pd.factorize(np.where(stored, "", cells)) if as_text else factorize(cells)
    marks = Marks()
    missing = MISSING | options.missing_words
    parsed = [_parse(tidy(cell), decimal, missing, marks) for cell in distinct]
    values = np.array(parsed, dtype=float)[which]
    values[stored] = cells[stored].astype(float)
    unread = np.flatnonzero(np.array([value is None for value in parsed])[which])
    return Parsed(values, marks, unread, distinct[which[unread[0]]] if len(unread) else "")


def _parse(cell: str, decimal: str, missing: frozenset[str], marks: Marks) -> float | None:
    if cell.lower() in missing:
        return np.nan
    match = NUMBER.fullmatch(cell)
    if not match and (flagged := _LETTER_FLAG.fullmatch(cell)):
        match = NUMBER.fullmatch(flagged[1])
        marks.flags.add(flagged[2])
    if not match:
        return float(cell) if kind_of(cell) == "number" else None
    if not _FITS[decimal].fullmatch(match["digits"]):
        return None
    marks.signs.update(filter(None, match.group("prefix", "suffix")))
    marks.flags.update(filter(None, [match["flag"]]))
    marks.grouped |= ("," if decimal == "." else ".") in match["digits"]
    digits = re.sub(rf"[^\d{decimal}]", "", match["digits"]).replace(",", ".")
    value = float(f"{digits}e{(match['exponent'] or 'e0')[1:]}")
    return -value if match["open"] or "-" in match.group("before", "after", "trailing") else value
