"""The one path to a report, which ``JointExtremes.report`` and the command line both take."""

import contextlib
from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from geoextremes._parallel import second_core
from geoextremes._parameters import as_list, check_integer
from geoextremes._tables.bounds import read_corner
from geoextremes._types import At, Bounds, Table
from geoextremes._view.view import View
from geoextremes.impacts._events import SET_SIZES
from geoextremes.joint import JointExtremes
from geoextremes.report._analysis import Analysis, Aside, analyse, taking_notes
from geoextremes.report._answers import check_periods
from geoextremes.report._curves import check_chances
from geoextremes.report._files import NAMES, check_folder, write_results
from geoextremes.report._request import Request
from geoextremes.report._study import COVERAGE, Study


def report_on(
    fit: JointExtremes,
    X: Table,
    folder: Path,
    periods: ArrayLike | None,
    event: Bounds,
    p: ArrayLike | None,
    at: At,
    **extras: Any,
) -> Path:
    """Report on a fit to the rows ``X``, and return the page. ``extras`` go in the request."""
    view = View(fit, X)
    bounds = None if event is None else read_corner(view.schema, event, np.inf, "event").ravel()
    request = Request(
        folder, _numbers(periods), _numbers(bounds), _numbers(p), as_list(at), **extras
    )
    with taking_notes(notes := list[str]()):
        study = Study.of(
            request, X, view.schema, view.directions, fit.observations_per_year, fit.window
        )
        check_request(study)
    write_report(fit, study, notes, lambda step: None)
    return folder / NAMES[0]


def check_request(study: Study) -> None:
    """Refuse, before any work, whatever could not be answered or written."""
    check_folder(study.request)
    check_periods(study)
    check_chances(study)
    request = study.request
    if request.events is not None:
        check_integer(request.option("events").rstrip("="), request.events, *SET_SIZES)
    if request.catalogue is not None:
        check_integer(request.option("catalogue").rstrip("="), request.catalogue, 1)


def write_report(
    fit: JointExtremes, study: Study, notes: list[str], announce: Callable[[str], None]
) -> Analysis:
    """Ask a fit the report's questions, fitting it first if need be, and write the answers."""
    fit = copy(fit).set_params(level=fit.level or COVERAGE)
    with threadpool_limits(1), contextlib.ExitStack() as meanwhile:
        aside: Aside = _put_off
        if effective_n_jobs(fit.n_jobs) == 2:
            # The comparison takes about as long on one core as all the rest does on the other.
            aside = meanwhile.enter_context(second_core("geoextremes.report._rivals"))
            fit.set_params(n_jobs=None)
        analysis = analyse(fit, study, notes, announce, aside)
        announce("Comparing models on held-out rows, and drawing")
        write_results(analysis)
    return analysis


def _put_off(work: Callable[[], pd.DataFrame]) -> Callable[[], pd.DataFrame]:
    return work


def _numbers(given: ArrayLike | None) -> list[float]:
    return [float(x) for x in as_list(given)]
