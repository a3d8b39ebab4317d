"""How long `geoextremes analyze` takes, and how often it claims a change in rows that have none."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks._common import buoy, parts_and_seeds, real_data, repeat, show
from benchmarks._timing import best_time, unit
from geoextremes import HillADF
from geoextremes.datasets import GaussianAutoregressive, MaxAutoregressive, make_sea_states
from geoextremes.report._changes import find_changes
from geoextremes.report._counts import top_levels
from geoextremes.report._request import Request
from geoextremes.report._study import Study

SERIES = {
    "Gaussian, daily, persistence 0.9": GaussianAutoregressive(0.9, 0.6),
    "The same, eight years": GaussianAutoregressive(0.9, 0.6, periods=2922),
    "Max, daily, persistence 0.6": MaxAutoregressive(0.6),
    "The same, with a season": MaxAutoregressive(0.6, spread_season=0.3, dependence_season=0.2),
    "Gaussian, three years of hours": GaussianAutoregressive(0.98, 0.6, periods=26_300, freq="h"),
    "Gaussian, daily, drifting from 0.3 to 0.7": GaussianAutoregressive(0.7, (0.3, 0.7)),
}


def claims(seed: int, series: Any) -> list[bool]:
    """Say whether the report finds a trend, and a season. Its model has no part in that."""
    with tempfile.TemporaryDirectory() as folder:
        series.sample(random_state=seed).to_csv(path := Path(folder, "rows.csv"))
        study = Study.of(Request([path]))
    fit = study.pipeline(HillADF()).fit(study.table)
    changes = find_changes(study, fit, top_levels(study, study.near))
    return [changes[term].found for term in ("trend", "season")]


def records() -> dict[str, pd.DataFrame | None]:
    """Return the rows to time it on."""
    return {
        "Simulated waves and wind, with a season": make_sea_states(random_state=0)[:7000],
        "Simulated, drifting": make_sea_states(dependence=(0.3, 0.8), random_state=0)[:7000],
        "Two stocks": real_data("aapl_amzn_returns"),
        "Buoy, hourly": buoy("1996_2005"),
    }


def times() -> Iterator[list[Any]]:
    """Yield the default command's best time of three on two cores, from its start to its exit."""
    b, seconds = unit(), {}
    for name, X in records().items():
        if X is not None:
            with tempfile.TemporaryDirectory() as folder:
                X.to_csv(path := Path(folder, "rows.csv"))
                command = [sys.executable, "-m", "geoextremes", "analyze", path, "--out", folder]
                run = partial(
                    subprocess.run, [*command, "--jobs", "2"], check=True, capture_output=True
                )
                seconds[name, len(X)] = best_time(run, 3)
            b = min(b, unit())
    for (name, n), taken in seconds.items():
        yield [name, f"{n:,}", taken, taken / b, 600 if n > 10_000 else 150]


def main() -> None:
    parts, samples = parts_and_seeds(__doc__, ["time", "claims"], 100)
    if "time" in parts:
        show("The default analysis", ["Record", "Rows", "Seconds", "B", "Target"], list(times()))
    if "claims" in parts:
        rows = ([name, *repeat(claims, samples, x).mean(axis=0)] for name, x in SERIES.items())
        show("The share of reports that find", ["Rows", "A trend", "A season"], rows)


if __name__ == "__main__":
    main()
