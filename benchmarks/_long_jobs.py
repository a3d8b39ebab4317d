"""Timing the longest jobs, each in a process of its own: networks, and the report."""

import json
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import geoextremes as gx
from benchmarks._common import buoy, real_data
from benchmarks._timing import ONE_THREAD, best_time, peak_megabytes
from benchmarks.networks import blanked
from geoextremes.datasets import EllipticalCopula, make_sea_states

#: Sites, rows, the step between them, and the target in B.
SIZES = {
    "60 sites, 18,000 days": (60, 18_000, "D", 150),
    "400 sites, 50 years": (400, 50, "YS", 30),
}


def measure(name: str, level: float | None) -> None:
    """Print the seconds of a fit and a first answer, and the process's peak megabytes."""
    d, n, step, _ = SIZES[name]
    places = np.random.default_rng(0).random((d, 2))
    correlation = np.exp(-2 * np.linalg.norm(places[:, None] - places, axis=2))
    draws = EllipticalCopula(correlation, nu=6).sample(n, scale="frechet", random_state=0)
    X = pd.DataFrame(np.log(draws) + 10, pd.date_range("1970", periods=n, freq=step))
    X = blanked(X, 0) if step == "D" else X

    def job() -> None:
        fit = gx.JointExtremes(level=level, random_state=0).fit(X)
        fit.return_period(X.quantile(0.99 if step == "D" else 0.9).to_numpy(), at_least=d // 4)

    print(json.dumps([best_time(job, 1), peak_megabytes()]))


def networks(b: float) -> Iterator[list[Any]]:
    """Yield each network's time and memory, without an interval and then with one."""
    output = partial(subprocess.check_output, env=ONE_THREAD)
    for name, (*_, target) in SIZES.items():
        command = [sys.executable, "-m", __name__, name]
        (bare, peak), (whole, most) = (json.loads(output([*command, x])) for x in ("0", "0.9"))
        yield [name, bare / b, target, round(peak), whole / b, round(most)]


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


def reports(b: float) -> Iterator[list[Any]]:
    """Yield the command's best time of two on two cores, from its start to its exit."""
    for name, (X, options, target) in records().items():
        if X is None:
            continue
        with tempfile.TemporaryDirectory() as folder:
            X.to_csv(path := Path(folder, "rows.csv"))
            command = [sys.executable, "-m", "geoextremes", "analyze", path, "--out", folder]
            command += ["--jobs", "2", *options]
            seconds = best_time(
                partial(subprocess.run, command, check=True, capture_output=True), 2
            )
        yield [name, f"{len(X):,}", seconds, seconds / b, target]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    measure(sys.argv[1], float(sys.argv[2]) or None)
