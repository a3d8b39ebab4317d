"""Time and peak memory of every estimator, at its usual size and at ten times that."""

import json
import resource
import subprocess
import sys
import warnings
from functools import partial

import geoextremes as gx
from benchmarks._common import show
from benchmarks._timing import ONE_THREAD, best_time, unit
from geoextremes.datasets import make_scenario

USUAL_ROWS = {"GAMLimitSet": 100_000, "PolyaTreeEDI": 3200, "KernelEDI": 3200, "HistogramEDI": 3200}


def measure(name: str, n: int) -> None:
    """Print the seconds of a fit, and the process's peak megabytes, imports and data included."""
    warnings.simplefilter("ignore")
    X = make_scenario("gaussian_linear").sample(n, random_state=0)
    seconds = best_time(
        partial(getattr(gx, name)(covariates="t").fit, X), 1 if name == "QuantileADF" else 2
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)]))


def main() -> None:
    b = unit()

    def row(name: str) -> list[object]:
        n = USUAL_ROWS.get(name, 10_000)
        commands = (
            [sys.executable, "-m", "benchmarks.scaling", name, str(size)] for size in (n, 10 * n)
        )
        usual, large = (json.loads(subprocess.check_output(c, env=ONE_THREAD)) for c in commands)
        return [name, f"{10 * n:,}", large[0] / b, large[0] / usual[0], round(large[1])]

    names = [name for name in gx.__all__ if isinstance(getattr(gx, name), type)]
    show(
        "Ten times the rows",
        ["Estimator", "Rows", "B", "Times as long", "Peak MB"],
        map(row, names),
    )


if __name__ == "__main__":
    measure(sys.argv[1], int(sys.argv[2])) if len(sys.argv) == 3 else main()
