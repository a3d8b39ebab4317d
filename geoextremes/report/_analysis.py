"""The library's steps, in order: read, fit the ensemble, ask it, count, and compare it."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from sklearn.pipeline import Pipeline
from threadpoolctl import threadpool_limits

from geoextremes._alerts import findings, quietly
from geoextremes._parallel import aside
from geoextremes._types import Model
from geoextremes.adf import GAMADF, BernsteinADF
from geoextremes.conditional import ConditionalExtremes
from geoextremes.copulas import ParametricCopula, WeightedCopula
from geoextremes.ensemble import TailEnsemble
from geoextremes.limit_sets import (
    GAMLimitSet,
    ParametricLimitSet,
    PiecewiseLimitSet,
    SmoothedLimitSet,
)
from geoextremes.model_selection import InterleavedBlockKFold
from geoextremes.model_selection._compare import rank_models
from geoextremes.report import _answers as answers
from geoextremes.report._answers import Design, Frequency, Horizon, Strength
from geoextremes.report._changes import Change, find_changes
from geoextremes.report._counts import top_levels
from geoextremes.report._curves import Curves, check_chances, draw_curves
from geoextremes.report._request import Request
from geoextremes.report._study import COVERAGE, Study

ENSEMBLE, FOLDS = "Ensemble", 3

_SHARES = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)


@dataclass(frozen=True)
class Analysis:
    """Everything that a report shows. ``strengths`` is by the share of rows that are extreme."""

    study: Study
    fit: Pipeline
    horizon: Horizon
    return_levels: pd.DataFrame
    designs: list[Design]
    frequency: Frequency
    strengths: dict[float, Strength]
    changes: dict[str, Change]
    curves: Curves
    rivals: dict[str, Pipeline]
    comparison: pd.DataFrame
    notes: list[str]

    @property
    def best(self) -> str:
        """The name of the model that predicted best."""
        return self.comparison.index[0]

    @property
    def near(self) -> Strength:
        """The dependence among the usual extremes."""
        return self.strengths[self.study.near]

    @property
    def far(self) -> Strength:
        """That in the far tail."""
        return self.strengths[self.study.far]


def analyse(request: Request, announce: Callable[[str], None]) -> Analysis:
    """Run the analysis, announcing each step as it starts."""
    notes: list[str] = []
    with _noting(notes), threadpool_limits(1), contextlib.ExitStack() as meanwhile:
        study = Study.of(request)
        answers.check_periods(study)
        check_chances(study)
        table = study.table

        announce(f"Fitting the ensemble to {len(table):,} rows")
        fit = study.pipeline(TailEnsemble(random_state=request.seed)).fit(table)
        horizon = Horizon.of(study, fit)

        announce("Looking for a season and a trend")
        changes = find_changes(study, fit, top_levels(study, study.near))
        seasonal = "season" in changes and changes["season"].found
        rivals = {name: study.pipeline(model) for name, model in _rivals(study, seasonal).items()}
        finish: Callable[[], pd.DataFrame] = partial(_compare, rivals, table, request.n_jobs)
        if effective_n_jobs(request.n_jobs) == 2:
            # The answers below use one core, and take about as long as the comparison on the other.
            finish = meanwhile.enter_context(aside(partial(_compare, rivals, table, None), 2))

        announce("Working out the answers, and refitting for their intervals")
        curves = draw_curves(study, fit, horizon)
        # Stationary margins are refitted sooner than workers would start.
        n_jobs = None if request.margins == "stationary" else request.n_jobs
        intervals = horizon.years.intervals(
            COVERAGE, n_resamples=request.n_resamples, n_jobs=n_jobs, random_state=request.seed
        )
        thresholds = np.array(request.thresholds or top_levels(study, study.far))
        reached = [x for x in _SHARES if x >= study.far or x * len(table) >= 5]
        with quietly():
            designs = [answers.design(study, intervals, period) for period in horizon.periods]
            levels = intervals.return_level(horizon.span)
            frequency = answers.frequency(study, intervals, thresholds)
            strengths = {share: answers.strength(study, intervals, share) for share in reached}

        announce("Comparing models on held-out rows")
        comparison = finish()
    found = (designs, frequency, strengths, changes, curves)
    return Analysis(study, fit, horizon, levels, *found, rivals, comparison, notes)


def _compare(rivals: dict[str, Pipeline], table: pd.DataFrame, n_jobs: int | None) -> pd.DataFrame:
    # The fit to all the rows has given the same warnings once.
    with warnings.catch_warnings(action="ignore"):
        return rank_models(rivals, table, InterleavedBlockKFold(FOLDS), n_jobs=n_jobs)


def _rivals(study: Study, seasonal: bool) -> dict[str, Model]:
    """Return the ensemble, and a model of each family that takes so many responses."""
    cyclic = True if seasonal and study.request.margins != "seasonal" else None
    models: dict[str, Model] = {ENSEMBLE: TailEnsemble(random_state=study.request.seed)}
    copulas = {"Weighted copula": WeightedCopula(), "Single copula": ParametricCopula()}
    if len(study.names) == 2 and study.is_yearly:
        # The others fit the rows above a threshold, and yearly rows are too few for that.
        return models | copulas
    if len(study.names) == 2:
        return models | {
            "GAM limit set": GAMLimitSet(cyclic=cyclic),
            "Smoothed limit set": SmoothedLimitSet(),
            "Bernstein ADF": BernsteinADF(cyclic=cyclic),
            "GAM ADF": GAMADF(cyclic=cyclic),
            **copulas,
        }
    models["Parametric limit set"] = ParametricLimitSet()
    if len(study.names) <= PiecewiseLimitSet.max_responses:
        models["Piecewise limit set"] = PiecewiseLimitSet(cyclic=cyclic)
    return models | {"Conditional extremes": ConditionalExtremes()}


@contextlib.contextmanager
def _noting(notes: list[str]) -> Iterator[None]:
    """Turn the warnings of some steps into notes, each once."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    notes += findings(caught)
