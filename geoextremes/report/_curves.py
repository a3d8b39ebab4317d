"""The curves that go into the CSV files: for one row on a date, or for whole years."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from geoextremes._alerts import warn
from geoextremes._parameters import check_number
from geoextremes._periods import exceedance_probability
from geoextremes._view.units import original_units
from geoextremes.exceptions import DataWarning
from geoextremes.limit_sets import GAMLimitSet
from geoextremes.report._answers import Horizon, caps
from geoextremes.report._study import Study

_USUAL_CHANCES = (0.01, 0.001)


@dataclass(frozen=True)
class Curve:
    """Points for a row's chance ``p`` on a date; or with a ``period`` and no date, all year."""

    p: float
    period: float | None
    date: Any
    points: pd.DataFrame


@dataclass(frozen=True)
class Curves:
    """The ``design`` curves, and the curves and sets at the ``chances`` that were asked for."""

    chances: dict[float, float | None]
    design: list[Curve]
    return_curves: list[Curve]
    return_level_sets: list[Curve]


def check_chances(study: Study) -> None:
    """Refuse, before any work, chances and dates that no curve can be drawn for."""
    for p in study.request.p:
        check_number("--p", p, 1e-12, 0.5)
    study.request.dates(study.table)


def draw_curves(study: Study, fit: Pipeline, horizon: Horizon) -> Curves:
    """Work out every curve. One for a return period holds all year, unless dates were given."""
    request, years = study.request, horizon.years
    per_year = request.observations_per_year or years.observations_per_year
    chances: dict[float, float | None] = dict.fromkeys(request.p)
    for period in request.return_periods:
        p = exceedance_probability(period, per_year)
        most = 1 if study.is_yearly and not request.at else 0.5
        chances[check_number("The probability for --return-period", p, 1e-12, most)] = period
    chances = chances or dict.fromkeys(_USUAL_CHANCES)
    if len(study.names) > 2:
        warn("Curves are for two columns, so the CSV files have no rows.", DataWarning)
        return Curves(chances, [], [], [])

    yearly = horizon.unit == "years" and not caps(study)
    design = {
        period: Curve(1 / period / per_year, period, None, years.return_curve(period))
        for period in horizon.periods * yearly
    }
    curves, sets = [], []
    limit_set = limit_set_of(fit)
    for p, asked in chances.items():
        if asked in design and not request.at:
            curves.append(Curve(p, asked, None, design[asked].points))
            sets += _contour(horizon, p, asked)
            continue
        for date in request.dates(study.table):
            at = usual_conditions(study, date)
            curves.append(Curve(p, asked, date, original_units(fit).return_curve(p, at=at)))
            if limit_set is not None:
                points = original_units(limit_set).return_level_set(p, at=at)
                sets.append(Curve(p, asked, date, points))
    return Curves(chances, list(design.values()), curves, sets)


def limit_set_of(fit: Pipeline) -> Pipeline | None:
    """Return the ensemble's GAM limit set behind the same margins, if it has one."""
    members = (member for member in fit[-1].estimators_ if isinstance(member, GAMLimitSet))
    return next((Pipeline([*fit.steps[:-1], ("model", member)]) for member in members), None)


def usual_conditions(study: Study, date: Any) -> Any:
    """Return ``at=`` for a date, with each covariate at its median."""
    if not study.covariates:
        return date
    medians = {name: float(np.median(study.table[name])) for name in study.covariates}
    return medians if date is None else {"date": date, **medians}


def _contour(horizon: Horizon, p: float, period: float) -> list[Curve]:
    try:
        return [Curve(p, period, None, horizon.years.contour(period, "total"))]
    except ValueError as error:
        warn(f"There is no return-level set for {period:g} years. {error}", DataWarning)
        return []
