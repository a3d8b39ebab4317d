"""One pipeline on many grid cells: time, and the peak memory of the caller and of a worker."""

import json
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
from benchmarks._common import show
from benchmarks._timing import ONE_THREAD, peak_megabytes, unit
from geoextremes.datasets import GaussianAutoregressive
from geoextremes.model_selection import fit_sites

CASES = [("loky", 100), ("loky", 1000), ("dask", 100), ("dask", 400)]


def cells(count: int) -> Iterator[tuple[int, Any]]:
    """Yield cells of 10,000 days, of which one in a hundred is land and has no values."""
    series = GaussianAutoregressive(0.6, periods=10_000)
    for seed in range(count):
        yield seed, series.sample(random_state=seed) * (float("nan") if seed % 100 == 50 else 1)


def answer(fit: Any, X: Any) -> dict[str, float]:
    return {"chi": fit[-1].chi(0.99, at=X.index[-1]), "peak": peak_megabytes()}


def measure(backend: str, count: int) -> None:
    with ExitStack() as stack:
        if backend == "dask":
            from dask.distributed import Client, LocalCluster

            cluster = LocalCluster(
                n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
            )
            stack.enter_context(Client(stack.enter_context(cluster)))
        stack.enter_context(joblib.parallel_config(backend=backend))
        start, pipe = (
            time.perf_counter(),
            make_pipeline(gx.SemiParametricMargins(), gx.GAMLimitSet()),
        )
        table = fit_sites(pipe, cells(count), answer, n_jobs=2)
        failed, seconds = int(table["error"].notna().sum()), time.perf_counter() - start
    print(json.dumps([seconds, failed, round(peak_megabytes()), round(table["peak"].max())]))


def main() -> None:
    b = unit()

    def row(backend: str, count: int) -> list[Any]:
        command = [sys.executable, "-m", "benchmarks.sites", backend, str(count)]
        seconds, *rest = json.loads(subprocess.check_output(command, env=ONE_THREAD))
        return [backend, count, seconds / b / count, *rest]

    header = ["Backend", "Cells", "B for each", "Failed", "Caller's peak MB", "A worker's"]
    show("Cells of 10,000 rows, on two workers", header, (row(*case) for case in CASES))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    measure(sys.argv[1], int(sys.argv[2])) if len(sys.argv) == 3 else main()
