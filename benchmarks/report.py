"""How long `geoextremes analyze` takes, and how often it claims a change in rows that have none."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks._common import buoy, parts_and_seeds, real_data, repeat
from benchmarks._results import run, show
from benchmarks._timing import best_time, unit
from geoextremes import HillADF, JointExtremes
from geoextremes._view.view import View
from geoextremes.datasets import GaussianAutoregressive, MaxAutoregressive, make_sea_states
from geoextremes.report._changes import find_changes
from geoextremes.report._counts import top_levels
from geoextremes.report._request import Request
from geoextremes.report._study import Study

SERIES = {
    "No trend: Gaussian days, persistence 0.9": GaussianAutoregressive(0.9, 0.6),
    "No trend: the same, for eight years": GaussianAutoregressive(0.9, 0.6, periods=2922),
    "No trend: max-autoregressive days": MaxAutoregressive(0.6),
    "No trend: the same, with a season": MaxAutoregressive(
        0.6, spread_season=0.3, dependence_season=0.2
    ),
    "No trend: three years of Gaussian hours": GaussianAutoregressive(
        0.98, 0.6, periods=26_300, freq="h"
    ),
    "Gaussian, daily, drifting from 0.3 to 0.7": GaussianAutoregressive(0.7, (0.3, 0.7)),
}


def claims(seed: int, series: Any) -> list[bool]:
    """Say whether the report finds a trend, and a season. Its model has no part in that."""
    X = series.sample(random_state=seed)
    view = View(JointExtremes(HillADF()).fit(X))
    study = Study.of(Request(Path()), X, view.schema, view.directions, None)
    changes = find_changes(study, view, top_levels(study, study.near))
    return [changes[term].found for term in ("trend", "season")]


def records() -> dict[str, tuple[pd.DataFrame | None, list[str], int | str]]:
    """Return the rows to time it on, with any options and the target in B."""
    sea = make_sea_states(random_state=0)
    drifting = make_sea_states(dependence=(0.3, 0.8), random_state=0)
    three = drifting.assign(surge=drifting.sum(axis=1) + sea["wind"].to_numpy()[::-1])
    return {
        "Waves and wind with a season, which the margins follow": (sea, [], 50),
        "The same, with --margins stationary": (sea, ["--margins", "stationary"], 50),
        "Their dependence drifts": (drifting, [], 120),
        "Three columns that drift": (three, [], 120),
        "Two stocks": (real_data("aapl_amzn_returns"), [], ""),
        "Buoy, hourly": (buoy("1996_2005"), [], 600),
    }


def times() -> Iterator[list[Any]]:
    """Yield the command's best time of two on two cores, from its start to its exit."""
    b, found = unit(), []
    for name, (X, options, target) in records().items():
        if X is not None:
            with tempfile.TemporaryDirectory() as folder:
                X.to_csv(path := Path(folder, "rows.csv"))
                command = [sys.executable, "-m", "geoextremes", "analyze", path, "--out", folder]
                command += ["--jobs", "2", *options]
                work = partial(subprocess.run, command, check=True, capture_output=True)
                found.append((name, len(X), best_time(work, 2), target))
            b = min(b, unit())
    for name, n, taken, target in found:
        yield [name, f"{n:,}", taken, taken / b, target]


def main() -> None:
    parts, samples = parts_and_seeds(__doc__, ["time", "claims"], 100)
    if "time" in parts:
        show(
            "time",
            "The default analysis, on two cores",
            ["Record", "Rows", "Seconds", "B", "Target"],
            list(times()),
        )
    if "claims" in parts:
        rows = ([name, *repeat(claims, samples, x).mean(axis=0)] for name, x in SERIES.items())
        show("claims", "The share of reports that find", ["Rows", "A trend", "A season"], rows)


if __name__ == "__main__":
    run(main)
