"""read_table beside pandas.read_csv: time and memory on clean files, and the size limit."""

import bz2
import gzip
import json
import lzma
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks._results import show
from geoextremes.io import read_table

GIB = 2**30
LAYOUTS = {"ISO dates": None, "Day first": "%d/%m/%Y %H:%M"}


def measure(reader: str, path: str) -> None:
    """Print the seconds, and the peak megabytes before and after. Nothing else is imported."""

    def peak() -> float:
        status = Path("/proc/self/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) / 2**10

    if reader == "capped":
        resource.setrlimit(resource.RLIMIT_AS, (2 * GIB, 2 * GIB))
    before, start, outcome = peak(), time.perf_counter(), "read"
    try:
        if reader == "pandas":
            pd.read_csv(path, index_col=0, parse_dates=True, dayfirst="Day" in path)
        else:
            read_table(path)
    except ValueError as error:
        outcome = "refused" if "limit" in str(error) else str(error)
    print(json.dumps([time.perf_counter() - start, before, peak(), outcome]))


def run(reader: str, path: Path, runs: int = 1) -> list[Any]:
    command = [sys.executable, "-Wignore", "-m", "benchmarks.reading", reader, str(path)]
    return min(json.loads(subprocess.check_output(command)) for _ in range(runs))


def write(path: Path, n: int, spelling: str | None = None) -> Path:
    dates = pd.date_range("1990", periods=n, freq="10min", name="date")
    values = np.random.default_rng(0).gamma(2, size=(n, 2)).round(4)
    pd.DataFrame(values, dates, ["wave", "wind"]).to_csv(path, date_format=spelling)
    return path


def clean_files(folder: Path) -> Iterator[list[Any]]:
    for layout, n in [("ISO dates", 10**6), ("ISO dates", 10**7), ("Day first", 10**6)]:
        path = write(folder / f"{layout}.csv", n, LAYOUTS[layout])
        (ours, before, peak, _), theirs = (run(r, path, 3)[:4] for r in ("ours", "pandas"))
        size = path.stat().st_size / 2**20
        yield [layout, f"{n:,}", ours / theirs[0], (peak - before) / size, peak / size]


def at_the_limit(folder: Path) -> Iterator[list[Any]]:
    rows = write(folder / "rows.csv", 30_000).read_bytes()
    header, _, body = rows.partition(b"\n")
    copies = (2 * GIB - 100) // len(body)

    def fill(file: Any, count: int) -> None:
        with file:
            file.write(header + b"\n")
            for _ in range(count):
                file.write(body)

    fill((path := folder / "large").open("wb"), copies)
    seconds, _, peak, outcome = run("ours", path)
    yield ["Just within it", outcome, seconds, round(peak)]
    # Streams laid end to end are one file, so a small one can unpack to any size.
    alike = body[: body.index(b"\n") + 1] * 2**19
    packers = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress}
    writers = {
        name: partial(path.write_bytes, pack(alike) * (3 * GIB // len(alike)))
        for name, pack in packers.items()
    }

    def archive() -> None:
        with (
            zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as zipped,
            zipped.open("rows.csv", "w", force_zip64=True) as member,
        ):
            for _ in range(3 * GIB // len(alike)):
                member.write(alike)

    for name, writer in {
        "Plain": lambda: fill(path.open("ab"), 10),
        **writers,
        "zip": archive,
    }.items():
        writer()
        seconds, _, peak, outcome = run("capped", path)
        yield [f"{name}, over it, with 2 GiB of memory", outcome, seconds, round(peak)]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        header = ["File", "Rows", "Time over pandas'", "Memory over the file's", "With imports"]
        show("clean", "Clean files", header, clean_files(Path(folder)))
        header = ["File", "Outcome", "Seconds", "Peak MB"]
        show("limit", "The limit of 2 GiB", header, at_the_limit(Path(folder)))


if __name__ == "__main__":
    measure(*sys.argv[1:]) if len(sys.argv) == 3 else main()
