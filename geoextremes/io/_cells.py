"""Telling what one cell holds: nothing, a number, a date or a time, or text."""

import re
from functools import lru_cache

MISSING = frozenset(
    {
        *("", "-", "--", "---", "\u2013", "\u2014", ".", "..", "...", "?", "*", "\\n"),
        *("na", "n/a", "n.a.", "n.a", "nan", "-nan", "nat", "<na>", "null", "none", "nil", "nd"),
        *("missing", "no data", "nodata", "not available", "mm"),
        *("#n/a", "#na", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"),
    }
)
#: The kinds of cell that a row of data is made of.
VALUES = ("number", "date", "clock")
_NAMES = "january february march april may june july august september october november december"
MONTHS = {
    spelling: number
    for number, name in enumerate(_NAMES.split(), start=1)
    for spelling in (name, name[:3], name[:4])
}

_SIGN = r"(?:[A-Z]{0,2}[$\u20ac\u00a3\u00a5\u20b9\u20a9\u20bd%]|USD|EUR|GBP|JPY|CHF|CAD|AUD)"
NUMBER = re.compile(
    rf"(?P<open>\()?\s*(?P<before>[-+])?\s*(?P<prefix>{_SIGN})?\s*(?P<after>[-+])?"
    r"(?P<digits>[.,]?\d(?:[\d.,' \u2019]*\d)?[.,]?)(?P<exponent>[eEdD][-+]?\d+)?"
    rf"\s*(?P<suffix>{_SIGN})?(?P<trailing>-)?\s*(?(open)\))"
    r"\s*(?P<flag>[*#!?\u2020\u2021]{1,3})?"
)
YEAR_FIRST = re.compile(
    r"(?P<year>\d{4})(?P<mark>[-/.]?)(?P<month>\d\d)(?P=mark)(?P<day>\d\d)"
    r"(?:[-/T _:]?(?P<hour>\d\d)(?:[-:_]?(?P<minute>\d\d)"
    r"(?:[-:_]?(?P<second>\d\d)(?P<fraction>\.\d+)?)?)?)?(?P<zone>Z)?",
    re.ASCII,
)
CLOCK = re.compile(
    r"(?<![\d:])(?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m\b))"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>z|(?:utc|gmt)?\s*[-+]\d\d(?::?\d\d)?|utc|gmt)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(
    r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th)\b|\bof\b|\bat\b|t$"
)
_DATE_WORD = re.compile(
    r"date(?:time)?|datum|fecha|timestamp|epoch|unix|yearmoda|yyyy(?:mm|ddd)\w*|aaaamm\w*|jjjjmm\w*"
)
_PLAIN_NUMBER = re.compile(r" *-?\d+(?:\.\d+)?")
_PARTS = re.compile(r"\d+|[^\W\d_]+")
_DATE_LIKE = re.compile(r"[-/., '\w]+")


class Number(str):
    """The text of a cell that was stored as a number, so that its point is a decimal one."""

    __slots__ = ()


def tidy(cell: str) -> str:
    """Remove what carries no meaning: padding, invisible marks, and a spreadsheet's text guards."""
    if not cell.isascii():
        cell = re.sub(r"[\ufeff\u200b-\u200f\u202a-\u202e]", "", cell)
        cell = re.sub(r"[\uff01-\uff5e]", lambda wide: chr(ord(wide[0]) - 0xFEE0), cell)
        cell = re.sub(r"[\u00a0\u2009\u202f]", " ", cell)
        cell = re.sub(r"[\u2212\u2010-\u2013](?=[\d.,])", "-", cell)
    cell = cell.strip()
    if not cell.startswith(("=", "'")):
        return cell
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return (
        cell[1:-1]
        if len(cell) > 1 and cell[0] == cell[-1] == "'"
        else re.sub(r"^'(?=[-\d])", "", cell)
    )


def names_dates(name: str) -> bool:
    """Say whether a column's name suggests that it holds dates."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return words in (["time"], ["day"]) or any(map(_DATE_WORD.fullmatch, words))


def split_date(text: str) -> list[str] | None:
    """Split a date without its time into numbers and a month's name; None if it is not one."""
    text = _WEEKDAY.sub("", text.lower().strip()).strip(" ,_")
    text = re.sub(r"^(\d{4})m(?=\d\d?$)", r"\1-", text)
    parts = [part for part in _PARTS.findall(text) if part not in "\u5e74\u6708\u65e5"]
    words = [part for part in parts if not part.isdecimal()]
    if not _DATE_LIKE.fullmatch(text) or len(words) > 1 or not set(words) <= set(MONTHS):
        return None
    lengths = sorted(len(part) for part in parts if part.isdecimal())
    if len(parts) == 3:
        # Grouped digits, such as 1,234.56, are not a date.
        plain = words or not re.search(r"\d[,' ]\d|^[-.]", text)
        return parts if plain and lengths[-2] <= 2 and lengths[-1] in (1, 2, 4) else None
    if len(parts) == 2 and (words or re.fullmatch(r"\d+[-/]\d+", text)):
        return parts if lengths[-1] == 4 and (words or lengths[0] <= 2) else None
    return None


@lru_cache(maxsize=2**16)
def kind_of(cell: str) -> str:
    """Return ``"missing"``, ``"number"``, ``"date"``, ``"clock"`` or ``"text"``."""
    if _PLAIN_NUMBER.fullmatch(cell):
        return "number"
    cell = tidy(cell)
    if cell.lower() in MISSING:
        return "missing"
    fixed = YEAR_FIRST.fullmatch(cell)
    # Digits with nothing between them may be a number, and 12345678-90 a serial one.
    if fixed and (fixed["mark"] or re.match(r"[12]\d{3}[01]\d[0-3]\d[-/T _:]", cell)):
        return "date"
    clock = CLOCK.search(cell)
    if clock and clock.start() == 0:
        return "clock"
    if split_date(cell[: clock.start()] if clock else cell):
        return "date"
    number = NUMBER.fullmatch(cell)
    grouped = number and all(
        re.match(r"\d{3}(?!\d)", part) for part in number["digits"].split()[1:]
    )
    return "number" if grouped or cell.lower().lstrip("+-") in ("inf", "infinity") else "text"


def is_comment(row: list[str]) -> bool:
    """Say whether a row starts with a comment's mark, as against a spreadsheet's #N/A."""
    start = tidy(row[0]) if row else ""
    return start.startswith(("#", "//")) and not re.match(r"(?i)#(?:n/?a\b|[\w/]+[!?])", start)


def as_text(name: str) -> str:
    """Keep a spreadsheet from running a column's name as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
