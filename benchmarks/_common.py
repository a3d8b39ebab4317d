"""Real data and repeated samples, for every benchmark."""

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
#: The 81 settings of the main job.
GRID: dict[str, list[Any]] = {
    "model__tau": [0.7, 0.8, 0.9],
    "model__kappa_t": [5, 10, 15],
    "model__kappa_phi": [9, 17, 25],
    "model__norm": ["l1", "l2", "linf"],
}


def real_data(name: str) -> pd.DataFrame | None:
    """Return a dated data set, or None, saying so, where it is not to hand."""
    path = MATERIAL / "data" / f"{name}.csv"
    return pd.read_csv(path, index_col="date", parse_dates=True) if _found(path) else None


def buoy(years: str) -> pd.DataFrame | None:
    """Return hourly wave heights and periods, for "1996_2005" or "2006_2017"; or None."""
    path = MATERIAL / "data" / "raw" / f"buoy_44007_{years}.txt"
    if not _found(path):
        return None
    table = pd.read_csv(path, sep=";", header=0, names=["date", "hs", "tz"])
    return table.set_index(pd.to_datetime(table.pop("date"), format="%Y-%m-%d-%H"))


def _found(path: Path) -> bool:
    if not path.is_file():
        print(f"Missing: {path.name}. Set GEOEXTREMES_MATERIAL to the folder that holds data/.")
    return path.is_file()


def seeds(description: str | None, default: int) -> range:
    """Read from the command line which samples to use. No setting was tuned on the default ones."""
    return parts_and_seeds(description, [], default)[1]


def parts_and_seeds(
    description: str | None, parts: list[str], default: int
) -> tuple[list[str], range]:
    """Read which samples to use, as :func:`seeds` does, and which parts of a study to run."""
    parser = argparse.ArgumentParser(description=description)
    if parts:
        parser.add_argument("--only", nargs="+", choices=parts)
    parser.add_argument("--samples", type=int, default=default)
    parser.add_argument("--first-seed", type=int, default=10_000)
    arguments = parser.parse_args()
    samples = range(arguments.first_seed, arguments.first_seed + arguments.samples)
    return getattr(arguments, "only", None) or parts, samples


def repeat(trial: Callable[..., Any], cases: Iterable[Any], *fixed: Any) -> np.ndarray:
    """Return what :func:`each_quietly` does, as one array."""
    return np.array(each_quietly(trial, cases, *fixed), dtype=float)


def each_quietly(trial: Callable[..., Any], cases: Iterable[Any], *fixed: Any) -> list[Any]:
    """Return ``trial(case, *fixed)`` for each case, on all cores and without warnings."""

    def quiet(case: Any) -> Any:
        with warnings.catch_warnings(action="ignore"):
            return trial(case, *fixed)

    return Parallel(-1)(map(delayed(quiet), cases))


def rms(errors: np.ndarray, axis: int | tuple[int, ...] | None = None) -> Any:
    """Return the root mean square."""
    return np.sqrt(np.mean(np.square(errors), axis=axis))
