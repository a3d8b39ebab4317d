"""Real data, repeated samples and printed tables, for every benchmark."""

import argparse
import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

MATERIAL = Path(
    os.environ.get("GEOEXTREMES_MATERIAL", Path(__file__).resolve().parents[2] / "shared")
)
RAYS = np.arange(1, 10) / 10


def real_data(name: str) -> pd.DataFrame | None:
    """Return a dated data set, or None, saying so, where it is not to hand."""
    path = MATERIAL / "data" / f"{name}.csv"
    if not path.is_file():
        print(f"Missing: {path.name}. Set GEOEXTREMES_MATERIAL to the folder that holds data/.")
        return None
    return pd.read_csv(path, index_col="date", parse_dates=True)


def seeds(description: str | None, default: int) -> range:
    """Read from the command line which samples to use. No setting was tuned on the default ones."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--samples", type=int, default=default)
    parser.add_argument("--first-seed", type=int, default=10_000)
    arguments = parser.parse_args()
    return range(arguments.first_seed, arguments.first_seed + arguments.samples)


def repeat(trial: Callable[..., Any], cases: Iterable[Any], *fixed: Any) -> np.ndarray:
    """Return ``trial(case, *fixed)`` for each case, on all cores and without warnings."""

    def quiet(case: Any) -> Any:
        with warnings.catch_warnings(action="ignore"):
            return trial(case, *fixed)

    return np.array(Parallel(-1)(map(delayed(quiet), cases)), dtype=float)


def rms(errors: np.ndarray, axis: int | None = None) -> Any:
    """Return the root mean square."""
    return np.sqrt(np.mean(np.square(errors), axis=axis))


def show(title: str, header: list[str], rows: Iterable[Iterable[Any]]) -> None:
    """Print a Markdown table, a row at a time."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
