"""From the command line's files and flags to a ``JointExtremes``, and its report."""

import argparse
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

from geoextremes._parameters import check_integer, check_number
from geoextremes._tables.schema import Schema
from geoextremes._types import Model
from geoextremes.ensemble import TailEnsemble
from geoextremes.io import read_columns
from geoextremes.io._columns import matches
from geoextremes.io._options import listed
from geoextremes.io._reader import to_log_returns
from geoextremes.joint import JointExtremes
from geoextremes.margins import (
    GAMMargins,
    GARCHFilter,
    GEVMargins,
    KernelMargins,
    SemiParametricMargins,
)
from geoextremes.report._analysis import Analysis, taking_notes
from geoextremes.report._request import Request, Source
from geoextremes.report._study import COVERAGE, MOST_COLUMNS, Study
from geoextremes.report._writing import check_request, write_report

_MOST_UNNAMED = 5


def analyze(arguments: argparse.Namespace, reader_options: dict[str, Any]) -> Analysis:
    """Read the files, refuse whatever cannot be analysed, and write the report."""
    _check_flags(arguments)
    source = Source(arguments.files, _columns(arguments), reader_options, arguments.log_returns)
    asked = arguments.return_period, arguments.thresholds, arguments.p, arguments.at
    request = Request(arguments.out, *asked, source)
    with taking_notes(notes := list[str]()):
        table, covariates = _read(source, arguments)
        schema = Schema.infer(table, covariates)
        tails = arguments.tails or [arguments.tail]
        signs = np.where(np.resize(tails, len(schema.responses)) == "upper", 1.0, -1.0)
        study = Study.of(request, table, schema, signs, arguments.observations_per_year)
        check_request(study)
    fit = JointExtremes(
        _estimator(arguments.margins, study),
        tail=study.tail,
        covariates=covariates,
        observations_per_year=arguments.observations_per_year,
        level=COVERAGE,
        n_resamples=arguments.resamples,
        n_jobs=arguments.jobs,
        random_state=arguments.seed,
    )
    return write_report(fit, study, notes, lambda step: print(step, flush=True))


def _check_flags(arguments: argparse.Namespace) -> None:
    if arguments.tails and arguments.tail != "upper":
        raise ValueError("Give --tail for all the columns, or --tails for each, and not both.")
    check_integer("--resamples", arguments.resamples, 19, 10**5)
    check_integer("--seed", arguments.seed, 0, 2**32 - 1)
    if arguments.observations_per_year is not None:
        check_number("--observations-per-year", arguments.observations_per_year, 0, np.inf)


def _columns(arguments: argparse.Namespace) -> list[str] | None:
    """Return the responses and the covariates. Of several files, each gives one or the other."""
    if arguments.columns is None or len(arguments.files) > 1:
        return arguments.columns
    return list(dict.fromkeys([*arguments.columns, *arguments.covariates]))


def _read(source: Source, arguments: argparse.Namespace) -> tuple[pd.DataFrame, str | list[str]]:
    """Return the responses followed by the covariates, and ``covariates=`` for that table."""
    table = read_columns(source.files, source.columns, **source.reader_options)
    covariates = list(dict.fromkeys(_covariate(name, table) for name in arguments.covariates))
    names = [name for name in table if name not in covariates]
    are_named = arguments.columns or len(source.files) >= len(names)
    if not 2 <= len(names) <= (MOST_COLUMNS if are_named else _MOST_UNNAMED):
        raise ValueError(
            f"Two different columns are needed, or up to {MOST_COLUMNS} that you name, and there "
            f"are {len(names)}: {listed(names, 30)}. Choose them with --columns."
        )
    if len(arguments.tails) not in (0, 1, len(names)):
        raise ValueError(f"--tails needs one word for each of {listed(names)}.")
    if source.log_returns:
        table = table.assign(**to_log_returns(table[names])).iloc[1:]
    dates = [str(field.key) for field in Schema.infer(table, None).dates]
    return table[[*names, *covariates]], [*dates, *covariates] if covariates else "auto"


def _covariate(name: str, table: pd.DataFrame) -> str:
    found = matches(name, list(table)) or [n for n in table if n.endswith(f" {name}")]
    if len(found) != 1:
        raise ValueError(
            f"There is no numeric column {name!r} for --covariates, only {listed(list(table))}."
        )
    return found[0]


def _estimator(margins: str, study: Study) -> Model | None:
    """Return the pipeline that --margins asks for; None leaves the choice to the rows."""
    if margins == "auto":
        return None
    if margins != "stationary" and not study.is_dated:
        raise ValueError(
            f"--margins {margins} needs dates, and none were found. See --date-column."
        )
    steps: dict[str, list[Model]] = {
        "stationary": [SemiParametricMargins()],
        "seasonal": [GAMMargins()],
        "kernel": [KernelMargins()],
        "garch": [GARCHFilter(history=study.whole), SemiParametricMargins()],
    }
    if study.is_yearly:
        # Yearly rows have no season, and are too few for more than a straight trend.
        steps["stationary"] = [GEVMargins(covariates=study.covariates or None)]
        steps["seasonal"] = [GEVMargins()]
    return make_pipeline(*steps[margins], TailEnsemble())
