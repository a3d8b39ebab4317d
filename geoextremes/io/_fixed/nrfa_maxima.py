"""The UK National River Flow Archive's ``.AM``: each water year's highest flow and its stage."""

import re

import pandas as pd

from geoextremes.io._cells import MONTHS
from geoextremes.io._options import Findings, listed

NAME = "NRFA annual maxima"
START = rb"(?is)\s*\[STATION NUMBER\].{0,4000}\[AM Values\]"


def read(text: str, findings: Findings) -> pd.DataFrame:
    """Return a row for each year that the archive has not rejected."""
    found = re.findall(r"(?ims)^\s*\[(AM \w+)\](.*?)^\s*\[END\]", text)
    sections = {
        name.lower(): [line.strip(" ,").split(",") for line in body.split("\n") if line.strip(" ,")]
        for name, body in found
    }
    try:
        table = pd.DataFrame(sections["am values"]).reindex(columns=range(3))
        dates = pd.to_datetime(table.pop(0).str.strip().str.removesuffix("Z"), format="mixed")
        values = table.astype(float).set_axis(["flow", "stage"], axis="columns")
        rejected = [(int(span[0]), int(span[-1])) for span in sections.get("am rejected", [])]
    except (KeyError, ValueError, AttributeError) as error:
        raise ValueError(
            f"Its [AM Values] are cut short or damaged ({error}). Download the file again."
        ) from None

    # A water year is named for the calendar year in which it starts.
    details = [row[-1].strip().lower() for row in sections.get("am details", [])]
    first_month = next((MONTHS[word] for word in details if word in MONTHS), 10)
    if any("calendar" in ",".join(row).lower() for row in sections.get("am details", [])):
        first_month = 1
    years = dates.dt.year - (dates.dt.month < first_month)
    is_rejected = years.map(lambda year: any(low <= year <= high for low, high in rejected))
    if is_rejected.any():
        days = listed(dates[is_rejected].dt.strftime("%Y-%m-%d").tolist())
        findings.note(f"Left out the maxima of {days}, which are in rejected years.")
    # The archive writes -9999 for a value that it lacks.
    return values.mask(values <= -999).assign(date=dates)[~is_rejected]
