"""From the command line's files and flags to a ``JointExtremes``, and its report."""

import argparse
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

from geoextremes._parameters import check_integer, check_number
from geoextremes._tables.schema import Schema
from geoextremes._types import Model
from geoextremes.ensemble import TailEnsemble
from geoextremes.impacts._runs import Runs
from geoextremes.io import read_columns, read_table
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
    with taking_notes(notes := list[str]()):
        table, covariates = _read(source, arguments)
        schema = Schema.infer(table, covariates)
        extras = _extras(arguments, table)
        if arguments.impact_table is not None:
            extras["impact"], columns = _read_runs(arguments, schema)
            source = replace(source, impact_table=arguments.impact_table, impact_columns=columns)
        request = Request(arguments.out, *asked, source, **extras)
        tails = arguments.tails or [arguments.tail]
        signs = np.where(np.resize(tails, len(schema.responses)) == "upper", 1.0, -1.0)
        per_year = arguments.observations_per_year
        study = Study.of(request, table, schema, signs, per_year, arguments.window)
        check_request(study)
    fit = JointExtremes(
        _estimator(arguments.margins, study),
        tail=study.tail,
        window=arguments.window,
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
    if arguments.impact_column and not arguments.impact_table:
        raise ValueError("--impact-column needs --impact-table, the file that has that column.")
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


def _read_runs(arguments: argparse.Namespace, schema: Schema) -> tuple[pd.DataFrame, list[str]]:
    """Return a simulator's runs under the fit's names, and the file's own names for those."""
    path, column = arguments.impact_table, arguments.impact_column
    try:
        table = read_table(path, date_column="none")
    except ValueError as error:
        raise ValueError(
            f"{error} The flags for reading apply to the record alone, so mend --impact-table's "
            "file itself."
        ) from None
    names = {found[0]: name for name in schema.labels if (found := matches(str(name), list(table)))}
    column = column and next(iter(matches(column, list(table))), column)
    try:
        runs = Runs.read(table.rename(columns=names), schema, column)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    own = {name: found for found, name in names.items()}
    columns = [str(own.get(name, name)) for name in (*runs.drivers, runs.name)]
    return table[columns].rename(columns=names), columns


def _extras(arguments: argparse.Namespace, table: pd.DataFrame) -> dict[str, Any]:
    """Read the flags that ask for a ratio, for a table and for events."""
    covariates = table[list(dict.fromkeys(_covariate(x, table) for x in arguments.covariates))]

    def covariate(name: str, flag: str) -> str:
        if not _named(name, covariates):
            raise ValueError(f"{flag} names {name!r}. List that column in --covariates too.")
        return _covariate(name, covariates)

    def climate(words: list[str], flag: str) -> dict[str, float] | slice | None:
        if len(words) == 1 and ".." in words[0] and "=" not in words[0]:
            return slice(*(date or None for date in words[0].split("..", 1)))
        pairs = [word.rpartition("=") for word in words]
        numbers = pd.to_numeric([value for _, _, value in pairs], errors="coerce")
        if not (all(name for name, _, _ in pairs) and np.isfinite(numbers).all()):
            raise ValueError(
                f"{flag} takes covariates' values, as in gmst=1.2, or one span of dates, as in "
                f"1991..2020; got {' '.join(words)!r}."
            )
        each = zip(pairs, numbers.tolist(), strict=True)
        return {covariate(name, flag): float(x) for (name, _, _), x in each} or None

    by = arguments.by
    bins = arguments.bins or None
    if bins and by is None:
        raise ValueError("--bins needs --by, to say which covariate to cut.")
    return {
        "events": arguments.events,
        "catalogue": arguments.catalogue,
        "over": climate(arguments.over, "--over"),
        "versus": climate(arguments.versus, "--versus"),
        "by": by if by in (None, "month", "season") else covariate(by, "--by"),
        "bins": int(bins[0]) if bins and len(bins) == 1 and bins[0].is_integer() else bins,
    }


def _named(name: str, table: pd.DataFrame) -> list[str]:
    return matches(name, list(table)) or [n for n in table if n.endswith(f" {name}")]


def _covariate(name: str, table: pd.DataFrame) -> str:
    found = _named(name, table)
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
