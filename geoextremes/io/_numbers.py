"""From text to numbers: decimal marks, grouping, currency signs, and codes for missing values."""

import re

import numpy as np
import pandas as pd

from geoextremes._numerics.types import Floats
from geoextremes._parameters import as_list
from geoextremes.io._cells import MISSING, NUMBER, kind_of, tidy
from geoextremes.io._options import Findings, Options, option

_CODE = re.compile(r"-?9{2,}(\.9*)?|-9\.9+|-9{3,}\.\d+|-3276[78]|-?1e\+20|-?[\d.]+e\+3\d")
_FITS = {
    point: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' \u2019]\d{{3}})+"
        rf"|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
        rf"(?:[{point}]\d*)?"
    )
    for point, group in (".,", ",.")
}


def find_decimal(table: pd.DataFrame, continental: bool, options: Options) -> str:
    """Return the decimal mark that the cells show, refusing to guess if they show none.

    A point is taken for it unless the file has ``continental`` habits, or the point always has
    three digits after it while small numbers in the same column are whole.
    """
    if options.decimal is not None:
        if options.decimal not in _FITS:
            raise ValueError(f"decimal must be '.' or ','; got {options.decimal!r}.")
        return options.decimal
    votes, doubtful = {".": 0, ",": 0}, dict[str, str]()
    for _, cells in table.items():
        numbers = [match["digits"] for match in map(NUMBER.fullmatch, map(tidy, cells)) if match]
        whole = sum(digits.isdecimal() and 0 < int(digits) < 1000 for digits in numbers)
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


def read_column(cells: pd.Series, decimal: str, options: Options, findings: Findings) -> Floats:
    """Read a column of numbers, naming any cell that is neither a number nor missing."""
    stated = options.missing_words
    try:
        if decimal != "." or "_" in "".join(cells.to_numpy()):
            raise ValueError
        values = cells.to_numpy().astype(float)
    except ValueError:
        which, distinct = pd.factorize(cells)
        signs: set[str] = set()
        parsed = [_parse(tidy(cell), decimal, MISSING | stated, signs) for cell in distinct]
        if None in parsed:
            bad = np.isin(which, [i for i, value in enumerate(parsed) if value is None])
            raise ValueError(
                f"Column {cells.name!r} has {bad.sum()} cell(s) that are not numbers, first "
                f"{cells[bad].iloc[0]!r} on line {cells.index[bad][0]}. Mend them, list such "
                f"values in {option('missing')}, or give {option('decimal')}."
            ) from None
        values = np.array(parsed, dtype=float)[which]
        group = "," if decimal == "." else "."
        if any(re.search(rf"\d[{group}]\d", cell) for cell in distinct):
            findings.changes.append(
                f"Took {group!r} in {cells.name!r} to group thousands; see {option('decimal')}."
            )
        if len(signs) > 1:
            raise ValueError(
                f"Column {cells.name!r} mixes {sorted(signs)}. Use one unit."
            ) from None
        if signs:
            findings.changes.append(
                f"Removed the sign {signs.pop()} in {cells.name!r}, without rescaling."
            )
    return _without_codes(values, str(cells.name), options, findings)


def _parse(cell: str, decimal: str, missing: frozenset[str], signs: set[str]) -> float | None:
    if cell.lower() in missing:
        return np.nan
    match = NUMBER.fullmatch(cell)
    if not match:
        return float(cell) if kind_of(cell) == "number" else None
    if not _FITS[decimal].fullmatch(match["digits"]):
        return None
    signs.update(filter(None, match.group("prefix", "suffix")))
    digits = re.sub(rf"[^\d{decimal}]", "", match["digits"]).replace(",", ".")
    value = float(f"{digits}e{(match['exponent'] or 'e0')[1:]}")
    return -value if match["open"] or "-" in match.group("before", "after", "trailing") else value


def _without_codes(values: Floats, name: str, options: Options, findings: Findings) -> Floats:
    """Blank the values that stand for missing ones: those stated, or else runs of nines.

    A run of nines is a code only if it is at an end of the column and far from all else in it.
    """
    codes = pd.to_numeric(pd.Series(as_list(options.missing), dtype=object), errors="coerce")
    if codes.notna().any() or (options.missing is not None and codes.empty):
        return np.where(np.isin(values, codes.to_numpy(float)), np.nan, values)
    present = values[np.isfinite(values)]
    for end in (np.max, np.min, np.max, np.min):
        if not len(present) or not _CODE.fullmatch(f"{end(present):.10g}"):
            continue
        code = end(present)
        rest, count = present[present != code], np.count_nonzero(present == code)
        gap, spread = (np.abs(rest - code).min(), np.ptp(rest)) if len(rest) else (np.inf, 0)
        detached = gap > spread * (1 if count > 1 else 3) or (code < 0 and rest.min() >= 0)
        if detached:
            present, values = rest, np.where(values == code, np.nan, values)
            change = f"Took {count} value(s) of {code:.10g} in {name!r} as missing"
        else:
            change = f"Kept {count} value(s) of {code:.10g} in {name!r}, which may mean missing"
        change += f"; {option('missing')} overrides that."
        if change not in findings.changes and (detached or count > 1 or gap > spread / 2):
            findings.changes.append(change)
    return values
