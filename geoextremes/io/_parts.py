"""A date that is spread over columns: a year, a month, a day and so on."""

import re
import unicodedata

import numpy as np
import pandas as pd

from geoextremes._numerics.types import Floats
from geoextremes.io._calendars import assemble, full_years
from geoextremes.io._cells import MONTHS, tidy
from geoextremes.io._dates import Time, duration, refuse
from geoextremes.io._options import Options, listed, named_values, option
from geoextremes.io._strings import Strings

#: Before the bar are names that mean nothing else. Those after it must also have fitting values.
_NAMES = {
    "year": "year yyyy yy yr | y years jahr jjjj annee an ano anio anno aaaa jaar ar rok",
    "month": "month mm mo mon | m mn mth mnth months monat mois mes mese maand manad maned",
    "day": "day dd dy | d da dom days tag tt jour jj dia giorno dag",
    "day_of_year": "doy yday dayofyear | jday jd julian julday ddd day dy days daynum",
    "hour": "hour hh hr | h hh24 hours hrs stunde heure hora ora uur",
    "minute": "minute mm mn min | mi m minutes mins minuto",
    "second": "second ss sec | s seconds",
}
_SURE, _POSSIBLE = (
    {field: names.split("|")[side].split() for field, names in _NAMES.items()} for side in (0, 1)
)
_RANGES = {"year": (0, 9999), "month": (1, 12), "day": (1, 31), "day_of_year": (1, 366)}
_RANGES |= {"hour": (0, 24), "minute": (0, 59), "second": (0, 60)}
_ORDER = ("year", "month", "day", "hour", "minute", "second")


def stated_parts(names: list[str], options: Options) -> dict[str, str]:
    """Return the column that the user named for each part."""
    parts = {k: str(v) for k, v in named_values(options.date_parts, _ORDER, "date_parts").items()}
    unknown = [name for name in parts.values() if name not in names]
    if unknown:
        raise ValueError(
            f"There is no column {unknown[0]!r} for {option('date_parts')}. The columns are "
            f"{listed(names, 30)}."
        )
    order = ("year", "day_of_year", *_ORDER[3:]) if "day_of_year" in parts else _ORDER
    if not parts or set(parts) != set(order[: len(parts)]):
        raise ValueError(
            f"{option('date_parts')} takes a year, then a month and a day or a day_of_year, then "
            f"an hour, a minute and a second, with none left out between; got {list(parts)}."
        )
    return {field: parts[field] for field in order[: len(parts)]}


def find_parts(sample: pd.DataFrame) -> dict[str, str]:
    """Return the column of each part, by names such as ``YY``, ``Jahr`` or ``LOCAL_YEAR``."""
    families: dict[tuple[str, ...], dict[str, str]] = {(): {}}
    for name in sample:
        words = _words(name)
        for k, word in enumerate(words):
            families.setdefault((*words[:k], *words[k + 1 :]), {})[name] = word
    found = (_in_family(sample, family) for family in families.values())
    return next((parts for parts in found if len(parts) > 1), {})


def unused_parts(sample: pd.DataFrame) -> list[str]:
    """Return the columns that look like parts of a date, by their names or their values."""
    telling = {"year", "yyyy", "yr", "month", "doy", "yday", "jahr", "annee", "ano", "anno", "jaar"}
    named = [n for n in sample if telling & set(_words(n)) and _has_whole_numbers(sample[n])]
    for first, second in zip(sample.columns[:3], sample.columns[1:4], strict=False):
        years = _sampled(sample[first])
        dated = (
            _fits(years, 1500, 2300) and (np.diff(years) < 0).mean() < 0.1 if len(years) > 1 else 0
        )
        if dated and _fits(_sampled(sample[second]), 1, 366):
            return list(dict.fromkeys([*named, first, second]))
    return named


def read_parts(parts: dict[str, Strings], calendar: str | None) -> Time:
    """Put the parts together. A year alone may have a fraction."""
    numbers = {}
    for field, cells in parts.items():
        which, distinct = cells.distinct()
        values = _values(distinct)
        low, high = _RANGES[field]
        whole = (values % 1 == 0) | (field == "second" or len(parts) == 1)
        refuse(cells, ~(whole & (values >= low) & (values <= high))[which])
        numbers[field] = values[which]
    year, month, day = (np.asarray(numbers.get(f, 1)).astype(np.int64) for f in _ORDER[:3])
    year = year if calendar else full_years(year)
    local = assemble(year, month, day, calendar)
    hours, minutes, seconds = (numbers.get(field, np.zeros(1)) for field in _ORDER[3:])
    seconds = 3600 * hours + 60 * minutes + seconds
    bad = np.isnat(local) | (seconds > 86_400)
    if len(parts) == 1 or "day_of_year" in parts:
        length = (assemble(year + 1, month, day, calendar) - local) / np.timedelta64(1, "D")
        days = numbers["day_of_year"] - 1 if len(parts) > 1 else numbers["year"] % 1 * length
        seconds = seconds + 86_400 * days
        bad = bad | ~(days < length)
    shown = "-".join(cells[np.argmax(bad)] for cells in parts.values())
    refuse(parts["year"], bad, shown)
    names = [cells.name for cells in parts.values()]
    return Time(local + duration(seconds), names, ", ".join(parts).replace("_", " "))


def _words(name: str) -> list[str]:
    """Split a name into plain words, leaving out anything in brackets."""
    name = re.sub(r"[\[(].*[\])]", "", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name))
    name = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    name = re.sub(
        r"day.?of.?(the.)?year|(julian|year|ordinal).?da(y|te)|^day.?n(o|r|umber)$", "doy", name
    )
    return re.findall(r"[a-z0-9]+", name)


def _in_family(sample: pd.DataFrame, words: dict[str, str]) -> dict[str, str]:
    """Take parts in order, for as long as there is a column for the next."""
    found: dict[str, str] = {}
    plain = all(len(_words(name)) == 1 for name in words)

    def fits(field: str, name: str) -> bool:
        sure = plain and words[name] in _SURE[field]
        if name in found.values() or not (sure or words[name] in _SURE[field] + _POSSIBLE[field]):
            return False
        values = _sampled(sample[name])
        if field in ("year", "month"):
            low, high = (1000, 2999) if field == "year" else _RANGES[field]
            return sure or _fits(values, low, high)
        if sure:
            # Beside a maximum, "min" is no minute; and an hour of 2300 is a time of day.
            rival = words[name] == "min" and "max" in words.values()
            clock = field == "hour" and (values >= 100).any()
            return np.isfinite(values).mean() > 0.5 and not rival and not clock
        if words[name] in _NAMES["day"].split() and field == "day_of_year":
            return _fits(values, *_RANGES[field]) and values.max() > 31
        repeats = field == "day_of_year" or sample.duplicated(list(found.values())).any()
        return _fits(values, *_RANGES[field]) and repeats

    def take(*fields: str) -> bool:
        for field in fields:
            fitting = [name for name in words if fits(field, name)]
            if not fitting:
                return False
            found[field] = min(fitting, key=lambda name: words[name] not in _SURE[field])
        return True

    if take("year"):
        if not take("month", "day") and take("day_of_year"):
            found.pop("month", None)
        if {"day", "day_of_year"} & set(found):
            take("hour", "minute", "second")
    return found


def _values(cells: list[str]) -> Floats:
    spelt = [MONTHS.get(text.lower(), text) for text in map(tidy, cells)]
    return pd.to_numeric(pd.Series(spelt, dtype=object), errors="coerce").to_numpy(float)


def _sampled(cells: pd.Series) -> Floats:
    which, distinct = pd.factorize(cells)
    return _values(list(distinct))[which]


def _fits(values: Floats, low: int, high: int) -> bool:
    return bool(((values >= low) & (values <= high) & (np.floor(values) == values)).all())


def _has_whole_numbers(cells: pd.Series) -> bool:
    values = _sampled(cells)
    return _fits(values, 0, 9999) or bool(((values > 1500) & (values < 2300)).all())
