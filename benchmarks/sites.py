"""One pipeline on many grid cells: time, and the peak memory of the caller and of a worker."""

import json
import shutil
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import joblib
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from benchmarks._results import show
from benchmarks._timing import ONE_THREAD, peak_megabytes, unit
from geoextremes.datasets import GaussianAutoregressive
from geoextremes.model_selection import fit_sites

#: The backend, the number of cells, and the rows in each.
CASES = [
    ("loky", 100, 10_000),
    ("loky", 1000, 10_000),
    ("loky", 10, 175_000),
    ("loky", 100, 175_000),
    ("dask", 100, 10_000),
    ("dask", 400, 10_000),
]


def cells(count: int, rows: int) -> Iterator[tuple[int, Any]]:
    """Yield cells, of which one in a hundred is land and has no values."""
    series = GaussianAutoregressive(0.6, periods=rows, freq="D" if rows <= 10_000 else "h")
    for seed in range(count):
        yield seed, series.sample(random_state=seed) * (float("nan") if seed % 100 == 50 else 1)


def shared_megabytes() -> float:
    """Return the shared memory in use, which is where joblib keeps large arrays on Linux."""
    return shutil.disk_usage("/dev/shm").used / 2**20


def answer(fit: Any, X: Any) -> dict[str, float]:
    chi = fit[-1].chi(0.99, at=X.index[-1])
    return {"chi": chi, "peak": peak_megabytes(), "shared": shared_megabytes()}


def measure(backend: str, count: int, rows: int) -> None:
    before = shared_megabytes()
    with ExitStack() as stack:
        if backend == "dask":
            from dask.distributed import Client, LocalCluster

            cluster = LocalCluster(
                n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
            )
            stack.enter_context(Client(stack.enter_context(cluster)))
        stack.enter_context(joblib.parallel_config(backend=backend))
        pipe = make_pipeline(gx.SemiParametricMargins(), gx.GAMLimitSet())
        start = time.perf_counter()
        table = fit_sites(pipe, cells(count, rows), answer, n_jobs=2)
        failed, seconds = int(table["error"].notna().sum()), time.perf_counter() - start
    peaks = peak_megabytes(), table["peak"].max(), table["shared"].max() - before
    print(json.dumps([seconds, failed, *map(round, peaks)]))


def main() -> None:
    b = unit()

    def row(backend: str, count: int, rows: int) -> list[Any]:
        command = [sys.executable, "-m", "benchmarks.sites", backend, str(count), str(rows)]
        seconds, *rest = json.loads(subprocess.check_output(command, env=ONE_THREAD))
        return [backend, count, rows, seconds / b / count, *rest]

    header = ["Backend", "Cells", "Rows", "B each", "Failed", "Caller's MB", "Worker's", "Shared"]
    show("cells", "Cells on two workers, and peak memory", header, (row(*case) for case in CASES))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    measure(sys.argv[1], *map(int, sys.argv[2:])) if len(sys.argv) > 1 else main()
