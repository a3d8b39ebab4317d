"""The report's steps, in order: fit, look for change, ask, count, and compare."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from geoextremes._alerts import findings, quietly
from geoextremes._view.view import View
from geoextremes.impacts import Impact
from geoextremes.joint import JointExtremes
from geoextremes.joint._estimator import fit_notes
from geoextremes.report import _answers as answers
from geoextremes.report._answers import Design, Frequency, Horizon, Strength
from geoextremes.report._changes import Change, find_changes
from geoextremes.report._counts import top_levels
from geoextremes.report._curves import Curves, draw_curves
from geoextremes.report._extras import Extra, extras
from geoextremes.report._harm import event_files, impact_extra
from geoextremes.report._lag import Delay, find_delay
from geoextremes.report._rivals import compare_rivals, folds_of, rivals_of
from geoextremes.report._storms import Storm, largest_storms
from geoextremes.report._study import COVERAGE, Study

_SHARES = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)


@dataclass(frozen=True)
class Analysis:
    """Everything that a report shows. ``strengths`` is by the share of rows that are extreme."""

    study: Study
    fit: JointExtremes
    view: View
    horizon: Horizon
    return_levels: dict[str, pd.DataFrame]
    designs: list[Design]
    frequency: Frequency
    strengths: dict[float, Strength]
    changes: dict[str, Change]
    storms: list[Storm]
    curves: Curves
    extras: dict[str, Extra]
    delay: Delay | None
    impact: Impact | None
    event_files: dict[str, str]
    rivals: dict[str, Pipeline]
    comparing: Callable[[], pd.DataFrame]
    notes: list[str]

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """The rivals' scores, which may still have to be waited for."""
        return self.comparing()

    @property
    def coverage(self) -> float:
        """That of the model's intervals."""
        return self.horizon.ask.level or COVERAGE

    @property
    def seed(self) -> int | None:
        """The fit's seed, if it was a number."""
        return answers.seed_of(self.fit)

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


#: Sets some work going, or puts it off, and returns a function that gives its result.
Aside = Callable[[Callable[[], pd.DataFrame]], Callable[[], pd.DataFrame]]


def analyse(
    fit: JointExtremes,
    study: Study,
    notes: list[str],
    announce: Callable[[str], None],
    aside: Aside,
) -> Analysis:
    """Ask the report's questions, announcing each step as it starts."""
    with taking_notes(notes):
        if not hasattr(fit, "estimator_"):
            announce(f"Fitting the ensemble to {len(study.table):,} rows")
            fit.fit(study.whole)
        view = View(fit, study.X)
        horizon = Horizon.of(study, fit)

        announce("Looking for a season and a trend")
        changes = find_changes(study, view, top_levels(study, study.near))
        rivals = rivals_of(view, study, "season" in changes and changes["season"].found)
        comparing = aside(partial(compare_rivals, rivals, study.X, folds_of(study), fit.n_jobs))

        announce("Working out the answers, and refitting for their intervals")
        thresholds = np.array(study.request.event or top_levels(study, study.far))
        asked_for = extras(study, fit, horizon, thresholds)
        impact = None if study.request.impact is None else fit.impact(study.request.impact)
        if impact is not None:
            asked_for["impact"] = impact_extra(study, impact, horizon)
        harm = find_delay(study), impact, event_files(study, fit)
        curves = draw_curves(study, view, horizon)
        reached = [x for x in _SHARES if x >= study.far or x * len(study.table) >= 5]
        with quietly():
            designs = answers.designs(study, horizon)
            levels = answers.return_levels(study, horizon, horizon.span)
            frequency = answers.frequency(study, horizon, thresholds)
            strengths = answers.strengths(study, horizon, reached)
            storms = largest_storms(study, horizon)
    notes = list(dict.fromkeys([*notes, *fit_notes(fit)]))
    found = (levels, designs, frequency, strengths, changes, storms, curves, asked_for)
    return Analysis(study, fit, view, horizon, *found, *harm, rivals, comparing, notes)


@contextlib.contextmanager
def taking_notes(notes: list[str]) -> Iterator[None]:
    """Turn the warnings of some steps into notes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    notes += findings(caught)
