"""Timing this package and its peers in R, on one thread."""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks._common import real_data
from geoextremes.datasets import make_scenario

ONE_THREAD = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
_BLAS = 'cat(extSoftVersion()[["BLAS"]])'


def best_time(work: Callable[[], Any], runs: int = 5) -> float:
    """Return the least seconds that ``work`` takes."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes() -> float:
    """Return the most memory that this process has held, imports and data included."""
    # On Linux, the figure below starts from the parent's own.
    if (status := Path("/proc/self/status")).exists():
        return float(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def time_in_r(package: str, table: pd.DataFrame) -> float | None:
    """Return the seconds that ``peers.R`` reports, or None, saying what to install."""
    rscript = shutil.which("Rscript")
    if (
        not rscript
        or subprocess.run([rscript, "-e", f"library({package})"], capture_output=True).returncode
    ):
        print(f"Missing: R with {package}. On Debian: apt-get install r-cran-{package}")
        return None
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder, "table.csv"), index=False)
        command = [rscript, str(Path(__file__).with_name("peers.R")), str(path), package]
        return float(subprocess.check_output(command, env=ONE_THREAD))


def stocks() -> pd.DataFrame:
    """Return the 7,054 rows of two stocks on Laplace margins, or as many simulated ones."""
    table = real_data("aapl_amzn_laplace")
    if table is None:
        return make_scenario("gaussian_linear").sample(7054, random_state=0)
    return table.rename(columns={"aapl": "x1", "amzn": "x2"}).reset_index(drop=True)


def unit() -> float:
    """Return B, the seconds of one Gaussian fit by mgcv::bam, or stop if it cannot be timed."""
    seconds = time_in_r("mgcv", stocks())
    if seconds is None:
        raise SystemExit("Every figure is a ratio to mgcv, so nothing can be measured without it.")
    blas = os.path.realpath(subprocess.check_output(["Rscript", "-e", _BLAS], text=True))
    library = "/".join(Path(blas).parts[-2:])
    if "openblas" not in blas.lower():
        raise SystemExit(
            f"R's BLAS is {library}, and NumPy's is OpenBLAS. On the reference one B is three "
            "times as long, which would flatter every ratio. On Debian: "
            "apt-get install libopenblas0-pthread"
        )
    print(f"B = {seconds:.3f} s, with R on {library}")
    return seconds
