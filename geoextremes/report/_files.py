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
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from geoextremes._version import __version__
from geoextremes._view.view import View
from geoextremes.io._cells import as_text
from geoextremes.margins import GARCHFilter, KernelMargins
from geoextremes.report._analysis import Analysis
from geoextremes.report._counts import Estimate
from geoextremes.report._curves import Curve
from geoextremes.report._findings import cautions, headlines
from geoextremes.report._page import page
from geoextremes.report._request import Request
from geoextremes.report._rivals import weights

#: The layout of results.json. Later versions may add keys, and will keep these.
FORMAT_VERSION = 1
NAMES = (
    "report.html",
    "results.json",
    "design_curves.csv",
    "return_curves.csv",
    "return_level_sets.csv",
)


def check_folder(request: Request) -> None:
    """Refuse a folder that cannot take the results, or where they would hit an input."""
    folder = request.folder
    remedy = f"Choose another {request.option('folder').rstrip('=')}."
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise ValueError(f"{existing} is not a folder that can be written to. {remedy}")
    runs = request.source and request.source.impact_table
    inputs = [*request.files, *([runs] if runs else [])]
    for target in (folder / name for name in (*NAMES, *request.event_files)):
        is_input = target.exists() and any(p.exists() and target.samefile(p) for p in inputs)
        if target.is_dir() or is_input:
            raise ValueError(f"The results would overwrite {target}. {remedy}")


def write_results(analysis: Analysis) -> None:
    """Write every file aside, and only then move them all into place."""
    folder = analysis.study.request.folder
    curves = analysis.curves
    contents = (
        page(analysis),
        json.dumps(_plain(_numbers(analysis)), indent=2, allow_nan=False) + "\n",
        *(
            _csv(analysis.study.names, c)
            for c in (curves.design, curves.return_curves, curves.return_level_sets)
        ),
    )
    files = dict(zip(NAMES, contents, strict=True)) | analysis.event_files
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as aside:
        for name, text in files.items():
            Path(aside, name).write_text(text, encoding="utf-8", errors="replace", newline="")
        with _uninterrupted():
            for name in files:
                Path(aside, name).replace(folder / name)


def _csv(names: list[str], curves: list[Curve]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["p", "return_period", "date", *map(as_text, names)])
    for curve in curves:
        start = [curve.p, curve.period, curve.date and curve.date.isoformat()]
        writer.writerows([*start, *point] for point in curve.points.tolist())
    return text.getvalue()


def _numbers(analysis: Analysis) -> dict[str, Any]:
    study, request, horizon = analysis.study, analysis.study.request, analysis.horizon
    near = analysis.near
    far = analysis.far
    trend = analysis.changes.get("trend")
    # Fit times are left out, so that the same seed gives the same file.
    models = analysis.comparison.drop(columns="fit_time").reset_index().to_dict("records")
    for row in models:
        failed = isinstance(row["error"], str)
        row["settings"] = (
            None if failed else analysis.rivals[row["model"]][-1].get_params(deep=False)
        )
    chances = analysis.curves.chances.items()
    calms = horizon.years.calm_rows_alone * (horizon.unit == "years")
    return {
        "format_version": FORMAT_VERSION,
        "geoextremes": __version__,
        "files": [path.name for path in request.files],
        "columns": study.names,
        "covariates": study.covariates,
        "rows": len(study.table),
        "yearly_rows": study.is_yearly,
        "log_returns": request.log_returns,
        "tail": study.tails[0] if len(set(study.tails)) == 1 else "mixed",
        "tails": study.tails,
        "margins": _margins(analysis.view),
        "seed": analysis.seed,
        "coverage": analysis.coverage,
        "window_seconds": study.window,
        "lag": analysis.delay and asdict(analysis.delay) | {"found": analysis.delay.found},
        "period_unit": horizon.unit,
        "record_length": horizon.years.record_years,
        "calm_rows": horizon.calm,
        "calm_rows_alone": dict(zip(study.names, calms, strict=True)),
        "design": [asdict(design) | {"agrees": design.agrees} for design in analysis.designs],
        "frequency": asdict(analysis.frequency) | {"agrees": analysis.frequency.agrees},
        "strength": asdict(near) | {"agrees": near.agrees},
        "far_tail": asdict(far) | {"agrees": far.agrees},
        "dependence_probability": getattr(analysis.view.model, "dependence_probability_", None),
        "storms": [asdict(storm) for storm in analysis.storms],
        "changes": {term: asdict(x) | {"found": x.found} for term, x in analysis.changes.items()},
        "level": 1 - study.near,
        "chi": asdict(near.model) | {"empirical": near.counted.value},
        "eta": asdict(near.eta),
        "change_p_value": trend and trend.dependence_p_value,
        "weights": weights(analysis.view).to_dict(),
        "best_model": analysis.best,
        "models": models,
        "curves": [{"p": p, "return_period": period} for p, period in chances],
        **{name: extra.numbers for name, extra in analysis.extras.items()},
        "findings": headlines(analysis),
        "cautions": cautions(analysis),
    }


def _margins(view: View) -> str:
    """Return the word that --margins has for a pipeline's margins."""
    for kind, word in ((GARCHFilter, "garch"), (KernelMargins, "kernel")):
        if any(isinstance(step, kind) for step in view.transformers):
            return word
    is_dated = view.schema.clock is not None and view.schema.clock.is_time
    return "seasonal" if is_dated and view.margins_follow_clock else "stationary"


def _plain(value: Any) -> Any:
    """Return what JSON can hold. A number that is not finite becomes null."""
    if isinstance(value, Estimate):
        return _plain(asdict(value))
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, str | int | float | None):
        return repr(value)
    return None if isinstance(value, float) and not np.isfinite(value) else value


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
