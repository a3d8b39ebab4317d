"""The curves that go into the CSV files: for one row on a date, or for whole years."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from geoextremes._alerts import warn
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_number
from geoextremes._periods import exceedance_probability
from geoextremes._tables.frames import as_frame
from geoextremes._types import At, Table
from geoextremes._view.units import original_units
from geoextremes._view.view import View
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
    points: Floats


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
        check_number(study.request.option("p"), p, 1e-12, 0.5)
    study.request.dates(study.table)


def draw_curves(study: Study, view: View, horizon: Horizon) -> Curves:
    """Work out every curve. One for a return period holds all year, unless dates were given."""
    request = study.request
    years = horizon.years
    per_year = study.per_year or years.observations_per_year
    chances: dict[float, float | None] = dict.fromkeys(request.p)
    for period in request.periods:
        p = exceedance_probability(period, per_year)
        most = 1 if study.is_yearly and not request.at else 0.5
        name = f"The probability for {request.option('periods')}"
        chances[check_number(name, p, 1e-12, most)] = period
    chances = chances or dict.fromkeys(_USUAL_CHANCES)
    if len(study.names) > 2:
        warn("Curves are for two columns, so the CSV files have no rows.", DataWarning)
        return Curves(chances, [], [], [])

    yearly = horizon.unit == "years" and not caps(study)
    design = {
        period: Curve(1 / period / per_year, period, None, years.return_curve(period).to_numpy())
        for period in horizon.periods * yearly
    }
    curves = []
    sets = []
    units = original_units(view.pipeline)
    limit_set = _limit_set(view)

    def responses(points: Table) -> Floats:
        return view.schema.read_responses(as_frame(points))

    for p, asked in chances.items():
        if asked in design and not request.at:
            curves.append(Curve(p, asked, None, design[asked].points))
            sets += _contour(horizon, p, asked)
            continue
        for date in request.dates(study.table):
            at = _usual_conditions(study, view, date)
            curves.append(Curve(p, asked, date, responses(units.return_curve(p, at=at))))
            if limit_set is not None:
                points = original_units(limit_set).return_level_set(p, at=at)
                sets.append(Curve(p, asked, date, responses(points)))
    return Curves(chances, list(design.values()), curves, sets)


def _limit_set(view: View) -> Pipeline | None:
    """Return the model, or an ensemble's member, that is a GAM limit set: behind the margins."""
    members = getattr(view.model, "estimators_", [view.model])
    models = (model for model in members if isinstance(model, GAMLimitSet))
    return next((view.with_model(model).pipeline for model in models), None)


def _usual_conditions(study: Study, view: View, date: Any) -> At:
    """Return ``at=`` for a date, with each covariate at its median."""
    medians = np.median(view.schema.read(study.X)[:, len(study.names) :], axis=0)
    each = zip(view.schema.at_fields, medians.tolist(), strict=True)
    return {field.label: date if field.is_time else median for field, median in each} or None


def _contour(horizon: Horizon, p: float, period: float) -> list[Curve]:
    try:
        return [Curve(p, period, None, horizon.years.contour(period, "total").to_numpy())]
    except ValueError as error:
        warn(f"There is no return-level set for {period:g} years. {error}", DataWarning)
        return []
