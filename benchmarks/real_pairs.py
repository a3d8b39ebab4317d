"""Are design points passed as often as they say? Fit twenty years, and count in the others.

The design point is that of equally rare values, from GAMMargins and the ensemble. Each column gives
the record's own joint storms another weight, and the default is in the title.
"""

from unittest.mock import patch

import numpy as np
from sklearn.pipeline import make_pipeline

from benchmarks._common import each_quietly, parts_and_seeds, rms
from benchmarks._long_records import OTHERS, TWENTY, Split, splits
from benchmarks._results import run, show
from geoextremes import GAMMargins, TailEnsemble, in_years
from geoextremes.years import _hold

PERIODS, WEIGHTS = (10, 50), (0, 0.5, _hold.WEIGHT)
# No year in some records passes the point. Their count is taken to be this, so as to have a log.
_LEAST_COUNT = 0.05


def passed(split: Split) -> np.ndarray:
    """Return the other years that pass each design point, and the number that should."""
    margins = GAMMargins(reflect=np.flatnonzero(split.signs < 0).tolist() or None)
    fit, others, found = make_pipeline(margins, TailEnsemble()).fit(split.rows), split.others, []
    for weight in WEIGHTS:
        with patch.object(_hold, "WEIGHT", weight):
            years = in_years(fit, split.rows)
        points = (years.design_point(period, "equal") * split.signs for period in PERIODS)
        found.append([others[(others > x).all(axis=1)].index.year.nunique() for x in points])
    expected = len(split.maxima) * -np.expm1(-1 / np.array(PERIODS))
    return np.array([found, [expected] * len(WEIGHTS)])


def records(part: str, title: str, pairs: list[tuple[str, ...]]) -> None:
    every = [split for pair in pairs for split in splits(*pair)]
    totals: dict[str, np.ndarray] = {}
    for split, found in zip(every, each_quietly(passed, every), strict=True):
        totals[split.name] = totals.get(split.name, 0) + found
    if not totals:
        return
    counts = {name: seen / expected for name, (seen, expected) in totals.items()}
    pooled = np.divide(*np.sum(list(totals.values()), axis=0))
    at_ten = np.maximum([count[:, 0] for count in counts.values()], _LEAST_COUNT)
    rows = [[name, *count[:, 0]] for name, count in counts.items()]
    rows += [["RMS of their logs", *rms(np.log(at_ten), axis=0)]]
    rows += [[f"All, at {period} years", *x] for period, x in zip(PERIODS, pooled.T, strict=True)]
    header = ["Counts, at 10 years", *(f"Weight {weight:g}" for weight in WEIGHTS[:-1]), "Default"]
    show(part, f"{title}, where the default weight is {_hold.WEIGHT}", header, rows)


def main() -> None:
    parts, _ = parts_and_seeds(__doc__, ["ten", "others"], 1)
    if "ten" in parts:
        records("ten", "The ten pairs", TWENTY)
    if "others" in parts:
        records("others", "Other pairs", OTHERS)


if __name__ == "__main__":
    run(main)
