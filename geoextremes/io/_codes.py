"""Numbers that stand for missing values, such as 999 and -99.99."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoextremes._numerics.types import Floats
from geoextremes._parameters import as_list
from geoextremes.io._options import Findings, Options, option

_CODE = re.compile(r"-?9{2,}(\.9*)?|-9\.9+|-9{3,}\.\d+|-3276[78]|-?1e\+20|-?[\d.]+e\+3\d")
_DECLARATION = re.compile(r"(?im)^.*(?:missing|gaps?\b|no.?data|fill|fehl|manquant).*$")
_SINGLE_PRECISION = float(np.finfo(np.float32).eps)


@dataclass(frozen=True)
class _Suspect:
    """A run of nines at an end of a column, with its ``gap`` from the rest and their ``spread``."""

    code: float
    count: int
    gap: float
    spread: float
    is_missing: bool

    def note(self, column: str, kept: bool) -> str:
        """Say what was done with it."""
        found = f"{self.count} value(s) of {_spelt(self.code)} in {column!r}"
        done = f"Kept {found}, which may mean missing" if kept else f"Took {found} as missing"
        return f"{done}; {option('missing')} overrides that."


def blank_codes(
    columns: dict[str, Floats],
    others: Iterable[Floats],
    remarks: str,
    options: Options,
    findings: Findings,
) -> None:
    """Blank, in place, the values that were stated to mean missing, or else runs of nines.

    A run of nines is a code if it is at an end of its column and far from all else in it. Once
    the file's ``remarks`` or any column, the ``others`` among them, show that the file uses a code,
    it need not be as far out in the rest.
    """
    stated = pd.to_numeric(pd.Series(as_list(options.missing), dtype=object), errors="coerce")
    if stated.notna().any() or (options.missing is not None and stated.empty):
        for code in stated.dropna():
            if not sum(_blank(values, code) for values in columns.values()):
                findings.note(f"No value equals {code:.10g}, which {option('missing')} lists.")
        for name, values in columns.items():
            for suspect in _suspects(values, set()) if len(stated) else ():
                if suspect.is_missing and _is_telling(suspect.code):
                    findings.note(suspect.note(name, kept=True))
        return
    declared = " ".join(_DECLARATION.findall(remarks))
    known = {float(x) for x in re.findall(r"(?<![\w.])-?\d+(?:\.\d+)?", declared)}
    known = {code for code in known if _is_code(code)}
    for values in (*columns.values(), *others):
        known |= {suspect.code for suspect in _suspects(values, set()) if suspect.is_missing}
    for name, values in columns.items():
        suspects = list(_suspects(values, known))
        suspects += _within(values, known - {suspect.code for suspect in suspects})
        for suspect in suspects:
            if suspect.is_missing:
                values[values == suspect.code] = np.nan
                findings.note(suspect.note(name, kept=False))
            elif suspect.count > 1 or suspect.gap > suspect.spread / 2:
                findings.note(suspect.note(name, kept=True))


def _blank(values: Floats, code: float) -> int:
    """Blank the values that equal a code, even if only in single precision. Count them."""
    # Whole numbers are held exactly as far as this, so a neighbour is never taken for one.
    is_exact = code % 1 == 0 and abs(code) < 2**24
    same = values == code if is_exact else np.isclose(values, code, _SINGLE_PRECISION, 0)
    values[same] = np.nan
    return int(same.sum())


def _spelt(value: float) -> str:
    """Write a value as it was meant. In single precision, 999.9 is 999.9000244."""
    brief = f"{value:.7g}"
    return brief if _CODE.fullmatch(brief) and value % 1 else f"{value:.10g}"


def _is_code(value: float) -> bool:
    # 1e20 and its like are whole, and are not held exactly either.
    return bool(_CODE.fullmatch(_spelt(value) if abs(value) < 1e19 else f"{value:.7g}"))


def _is_telling(code: float) -> bool:
    """Say whether a code is seldom a real value. A pressure of 999 and a bearing of 99 are."""
    return code <= -99 or _spelt(code).count("9") > 3


def _suspects(values: Floats, known: set[float]) -> Iterator[_Suspect]:
    present = values[np.isfinite(values)]
    for end in (np.max, np.min, np.max, np.min):
        if not len(present) or not _is_code(code := float(end(present))):
            continue
        rest = present[present != code]
        count = int(np.sum(present == code))
        gap, spread = (np.abs(rest - code).min(), np.ptp(rest)) if len(rest) else (np.inf, 0)
        far = 0.02 if code in known and _is_telling(code) else 1 if count > 1 else 3
        is_missing = gap > spread * far or (code < 0 and rest.min() >= 0)
        present = rest if is_missing else present
        yield _Suspect(code, count, gap, spread, is_missing)


def _within(values: Floats, known: set[float]) -> Iterator[_Suspect]:
    """Yield the file's codes that lie among a column's values. Those far commoner are missing."""
    for code in sorted(filter(_is_telling, known)):
        if count := int(np.sum(values == code)):
            others = pd.Series(values[values != code]).value_counts()
            yield _Suspect(code, count, np.inf, 0, count >= 3 * max(others.head(1), default=0))
