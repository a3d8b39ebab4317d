"""GHCN-Daily's ``.dly``: a line for each station, month and element, with 31 days across it."""

import numpy as np
import pandas as pd

from geoextremes.io._calendars import assemble
from geoextremes.io._options import Findings

NAME = "GHCN-Daily"
START = rb"\s*[A-Z]{2}[A-Z0-9-]{9}\d{6}[A-Z0-9*]{4}(?:[ \d-]{4}\d[^\n]{3}){27}"

# After a line's head, each day has five characters of value, and then three flags.
_HEAD = 21
_DAY = 8
_DAYS = 31
_QUALITY = 6
_MISSING = -9999


def read(text: str, findings: Findings) -> pd.DataFrame:
    """Return a row for each day, and a column for each element, in the file's own units."""
    lines = pd.Series(text.splitlines()).str.rstrip()
    lines = lines[lines != ""]
    starts = _HEAD + _DAY * np.arange(_DAYS)
    whole = lines.str.len().between(starts[-1] + 5, starts[-1] + _DAY)
    cells = [lines.str[11:15], lines.str[15:17], *(lines.str[k : k + 5] for k in starts)]
    numbers = np.transpose([pd.to_numeric(column, errors="coerce") for column in cells])
    if (faulty := ~whole | np.isnan(numbers).any(axis=1)).any():
        raise ValueError(
            f"Line {faulty.idxmax() + 1} is not a whole month of {NAME}. Download the file again."
        )
    years, months, values = np.split(numbers.astype(int), [1, 2], axis=1)
    failed = np.transpose([lines.str[k + _QUALITY].fillna(" ") != " " for k in starts])
    if count := np.sum(failed & (values != _MISSING)):
        findings.note(f"Took {count} value(s) that failed the provider's checks as missing.")
    findings.note("Kept the file's units, which for temperature and rain are tenths.")

    year, month, day = map(np.ravel, np.broadcast_arrays(years, months, np.arange(1, _DAYS + 1)))
    days = pd.DataFrame(
        {
            "station": lines.str[:11].repeat(_DAYS).to_numpy(),
            "date": assemble(year, month, day, None),
            "element": lines.str[17:_HEAD].repeat(_DAYS).to_numpy(),
            "value": np.where(failed | (values == _MISSING), np.nan, values).ravel(),
        }
    ).dropna(subset="date")
    if days.duplicated(["station", "date", "element"]).any():
        raise ValueError("Some months come twice, as in two downloads end to end. Keep one.")
    table = days.pivot(index=["station", "date"], columns="element", values="value")
    table = table[days["element"].unique()].reset_index()
    return table if table["station"].nunique() > 1 else table.drop(columns="station")
