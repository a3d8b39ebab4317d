"""The report's files, and writing them so that nothing is lost."""

import contextlib
import csv
import io
import json
import os
import signal
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from geoextremes._version import __version__
from geoextremes.io._cells import as_text
from geoextremes.report._analysis import LEVEL, Analysis
from geoextremes.report._findings import cautions, headlines
from geoextremes.report._page import page

#: The layout of results.json. Later versions may add keys, and will keep these.
FORMAT_VERSION = 1
NAMES = ("report.html", "results.json", "return_curves.csv", "return_level_sets.csv")


def check_folder(folder: Path, inputs: list[Path]) -> None:
    """Refuse, before any work, a folder that cannot take the results or where they hit an input."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise ValueError(
            f"{existing} is not a folder that can be written to. Choose another --out."
        )
    for target in (folder / name for name in NAMES):
        if target.is_dir() or (
            target.exists() and any(p.exists() and target.samefile(p) for p in inputs)
        ):
            raise ValueError(f"The results would overwrite {target}. Choose another --out.")


def write_results(analysis: Analysis, folder: Path) -> None:
    """Write every file aside, and only then move them all into place."""
    contents = (
        page(analysis),
        json.dumps(_numbers(analysis), indent=2, allow_nan=False) + "\n",
        _curves(analysis, "return_curves"),
        _curves(analysis, "return_level_sets"),
    )
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as aside:
        for name, text in zip(NAMES, contents, strict=True):
            Path(aside, name).write_text(text, encoding="utf-8", errors="replace", newline="")
        with _uninterrupted():
            for name in NAMES:
                Path(aside, name).replace(folder / name)


def _curves(analysis: Analysis, kind: str) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["p", "return_period", "date", *map(as_text, analysis.table.columns)])
    for p, at, points in analysis.curves.get(kind, []):
        writer.writerows(
            [p, analysis.chances[p], at and at.isoformat(), *xy]
            for xy in points.to_numpy().tolist()
        )
    return text.getvalue()


def _numbers(analysis: Analysis) -> dict[str, Any]:
    request, strength = analysis.request, analysis.strength
    chi, eta = (
        dict(zip(("estimate", "lower", "upper"), values, strict=True))
        for values in np.transpose([strength.estimate, *strength.interval()]).tolist()
    )
    # Fit times are left out, so that the same seed gives the same file.
    ranking = analysis.comparison.drop(columns="fit_time").reset_index().astype(object)
    models = ranking.where(ranking.notna(), None).to_dict("records")
    for row in models:
        fit = analysis.fits.get(row["model"])
        row["settings"] = fit and fit[-1].get_params()
    return {
        "format_version": FORMAT_VERSION,
        "geoextremes": __version__,
        "files": [path.name for path in request.files],
        "columns": list(analysis.table.columns),
        "rows": len(analysis.table),
        "log_returns": request.log_returns,
        "tail": request.tail,
        "margins": request.margins,
        "seed": request.seed,
        "level": LEVEL,
        "chi": chi | {"empirical": analysis.empirical_chi},
        "eta": eta,
        "change_p_value": analysis.change and analysis.change.pvalue,
        "best_model": analysis.best,
        "models": models,
        "curves": [{"p": p, "return_period": years} for p, years in analysis.chances.items()],
        "findings": headlines(analysis),
        "cautions": cautions(analysis),
    }


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore requests to stop, for the instant that the files take to move."""
    on_main = threading.current_thread() is threading.main_thread()
    stops = (signal.SIGINT, signal.SIGTERM) if on_main else ()
    previous = {stop: signal.signal(stop, signal.SIG_IGN) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in previous.items():
            signal.signal(stop, handler)
