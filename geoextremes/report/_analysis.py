"""Running the library's steps in order: read, tune, compare, and put error bars on the best."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from geoextremes._parameters import check_integer, check_number
from geoextremes._periods import exceedance_probability
from geoextremes._tables.dates import SECONDS_PER_YEAR
from geoextremes._tables.standard_margins import Tally, describe_cap
from geoextremes._view.units import original_units
from geoextremes.adf import GAMADF
from geoextremes.edi import PolyaTreeEDI
from geoextremes.io import read_columns
from geoextremes.limit_sets import GAMLimitSet
from geoextremes.measures import Significance, empirical_chi
from geoextremes.model_selection import InterleavedBlockKFold, compare
from geoextremes.report._plan import LIMIT_SET, Request, candidates
from geoextremes.uncertainty import BootstrapResult, bootstrap, change_test

#: The quantile level that dependence is summarised at, and how many dates it is averaged over.
LEVEL, N_DATES = 0.95, 25
LAPLACE_LEVEL = float(-np.log(2 * (1 - LEVEL)))
_MIN_ROWS = 100


@dataclass(frozen=True)
class Analysis:
    """Everything that a report shows. ``strength`` holds chi and eta, both at :data:`LEVEL`."""

    request: Request
    table: pd.DataFrame
    chances: dict[float, float | None]
    dates: list[Any]
    fits: dict[str, Pipeline]
    comparison: pd.DataFrame
    strength: BootstrapResult
    empirical_chi: float
    change_model: Pipeline | None
    change: Significance | None
    intensity: Pipeline | None
    curves: dict[str, list[tuple[float, Any, pd.DataFrame]]]
    notes: list[str]

    @property
    def best(self) -> str:
        """The name of the family that predicted best."""
        return next(name for name in self.comparison.index if name in self.fits)

    @property
    def dated(self) -> bool:
        """Whether the rows have dates."""
        return isinstance(self.table.index, pd.DatetimeIndex)


def analyse(request: Request, announce: Callable[[str], None]) -> Analysis:
    """Run the analysis, announcing each step as it starts."""
    notes: list[str] = []
    with _noting(notes):
        table = _read(request, notes)
    dated = isinstance(table.index, pd.DatetimeIndex)
    chances, dates = _chances(request, table, notes), request.dates(table)
    # Faults in the data, and a missing extra, show here before any long work begins.
    with _noting(notes):
        standard = request.pipeline("passthrough", table).fit_transform(table)
    with _quietly():
        GAMLimitSet(tau=0.5, kappa_phi=5, covariates=None).fit(standard)

    with _quietly():
        tuned = _tune(request, table, announce)
        announce("Comparing the families on held-out rows")
        comparison = compare(tuned, table, n_jobs=request.n_jobs)
    fits = {}
    for name in comparison.index[comparison["error"].isna()]:
        with _noting(notes, name, optional=True):
            fits[name] = clone(tuned[name]).fit(table)
    if not fits:
        raise ValueError(f"No model could be fitted. {comparison['error'].iloc[0]}")
    best = next(iter(fits.values()))

    announce("Resampling, for error bars")
    resampling: dict[str, Any] = {"random_state": request.seed, "n_jobs": request.n_jobs}
    # The levels are those of the whole record, as they are in the direct count.
    levels = table.iloc[np.linspace(0, len(table) - 1, N_DATES).astype(int)] * 0 + LAPLACE_LEVEL

    def summary(fit: Pipeline) -> list[float]:
        joint = np.clip(fit[-1].predict(levels), 1e-300, 1 - LEVEL)
        return [np.mean(joint / (1 - LEVEL)), np.mean(np.log(1 - LEVEL) / np.log(joint))]

    change_model = change = intensity = None
    with _quietly():
        strength = bootstrap(best, table, summary, request.n_resamples, **resampling)
    if dated:
        announce("Testing for change over time")
        moving = "kernel" if request.margins == "stationary" else request.margins
        change_model = request.pipeline(GAMADF(tau=0.9), table, moving)
        with _noting(notes, "The test of change", optional=True), _quietly():
            change = change_test(change_model, table, request.n_resamples, **resampling)
        with _noting(notes, "The intensity", optional=True):
            intensity = request.pipeline(PolyaTreeEDI(random_state=request.seed), table).fit(table)

    with _noting(notes):
        methods = {"return_curves": original_units(best).return_curve}
        if LIMIT_SET in fits:
            methods["return_level_sets"] = original_units(fits[LIMIT_SET]).return_level_set
        curves = {
            k: [(p, at, f(p, at=at)) for p in chances for at in dates] for k, f in methods.items()
        }
    return Analysis(
        request=request,
        table=table,
        chances=chances,
        dates=dates,
        fits=fits,
        comparison=comparison,
        strength=strength,
        empirical_chi=empirical_chi(standard, LEVEL),
        change_model=change_model,
        change=change,
        intensity=intensity,
        curves=curves,
        notes=notes,
    )


def _read(request: Request, notes: list[str]) -> pd.DataFrame:
    check_integer("--resamples", request.n_resamples, 19, 10**5)
    check_integer("--seed", request.seed, 0, 2**32 - 1)
    table = read_columns(
        request.files, request.columns, log_returns=request.log_returns, **request.reader_options
    )
    if table.shape[1] != 2:
        raise ValueError(
            f"Two different columns are needed, and there are {table.shape[1]}: "
            f"{', '.join(map(repr, table))}. Choose them with --columns."
        )
    complete = table.dropna()
    if len(complete) < _MIN_ROWS:
        counts = " and ".join(f"{name!r} has {count}" for name, count in table.count().items())
        raise ValueError(
            f"Only {len(complete)} rows have both values ({counts}), and at least {_MIN_ROWS} are "
            "needed. Give a longer record, or other columns."
        )
    if len(complete) < len(table):
        notes.append(
            f"{len(table) - len(complete)} of {len(table)} rows lack a value and were left out."
        )
    sign = 1 if request.tail == "upper" else -1
    for name, column in complete.items():
        tally = Tally.of(sign * column.to_numpy())
        if len(tally.values) > 1 and tally.cap_share > 1 - LEVEL:
            cap = describe_cap(repr(name), tally.cap_share, sign * tally.values[-1] + 0)
            raise ValueError(cap.partition(" Ask")[0] + " Give values that were not capped.")
    if request.margins != "stationary" and not isinstance(table.index, pd.DatetimeIndex):
        raise ValueError(
            f"--margins {request.margins} needs dates, and none were found. See --date-column."
        )
    return complete


def _chances(request: Request, table: pd.DataFrame, notes: list[str]) -> dict[float, float | None]:
    """Return each probability to draw a curve for, with its return period if it came as one."""
    chances: dict[float, float | None] = {
        check_number("--p", p, 1e-12, 0.5): None for p in request.p
    }
    per_year = request.observations_per_year
    if request.return_periods and per_year is None:
        per_year = _rows_in_a_year(table.index)
        notes.append(
            f"Return periods take a year to have {per_year:.0f} rows; see --observations-per-year."
        )
    for years in request.return_periods:
        p = exceedance_probability(years, 0 if per_year is None else per_year)
        chances[check_number("The probability for --return-period", p, 1e-12, 0.5)] = years
    return chances or {0.01: None, 0.001: None}


def _rows_in_a_year(index: pd.Index) -> float:
    """Return the record's mean rate or, if outages have lowered that, its fullest year's count."""
    if not isinstance(index, pd.DatetimeIndex) or index[0] == index[-1]:
        raise ValueError("With no dates, --return-period needs --observations-per-year as well.")
    years = (index - index[0]).total_seconds().to_numpy() / SECONDS_PER_YEAR
    mean, fullest = (
        (len(years) - 1) / years[-1],
        np.searchsorted(years, years + 0.999) - np.arange(len(years)),
    )
    return float(mean if fullest.max() < 1.02 * mean + 1 else fullest.max())


def _tune(
    request: Request, table: pd.DataFrame, announce: Callable[[str], None]
) -> dict[str, Pipeline]:
    """Tune each family by its own score, on other folds than those that will compare them."""
    tuned, families = {}, candidates(isinstance(table.index, pd.DatetimeIndex))
    for number, (name, (model, grid)) in enumerate(families.items(), start=1):
        announce(f"Tuning {number} of {len(families)}: {name}")
        tuned[name] = request.pipeline(model, table)
        grid = {f"model__{key}": values for key, values in grid.items()}
        search = GridSearchCV(
            tuned[name], grid, cv=InterleavedBlockKFold(4), refit=False, n_jobs=request.n_jobs
        )
        # If every setting fails, the comparison reports why.
        with contextlib.suppress(ValueError):
            tuned[name].set_params(**search.fit(table).best_params_)
    return tuned


def _quietly() -> contextlib.AbstractContextManager[Any]:
    """Silence a step that fits many times. The fits to all the rows give the same warnings once."""
    return warnings.catch_warnings(action="ignore")


@contextlib.contextmanager
def _noting(notes: list[str], subject: str = "", optional: bool = False) -> Iterator[None]:
    """Turn a step's warnings into notes; if it is ``optional``, its refusal as well."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            yield
        except ValueError as error:
            if not optional:
                raise
            notes.append(f"{subject} could not be fitted. {error}")
    for warning in caught:
        # The command line has no such setting.
        text = str(warning.message).partition(" Raise max_iter")[0].partition(" Raise n_draws")[0]
        if issubclass(warning.category, UserWarning) and not any(text in note for note in notes):
            notes.append(f"{subject}: {text}" if subject else text)
