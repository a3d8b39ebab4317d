"""What a report gives only if it is asked: a ratio between two climates, and a table by parts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoextremes._types import At
from geoextremes.joint import JointExtremes
from geoextremes.report._answers import Horizon
from geoextremes.report._counts import Estimate, past_ties
from geoextremes.report._study import Study, day
from geoextremes.report._wording import event, exact, printed, ranged, rough


@dataclass(frozen=True)
class Extra:
    """A ``question``, its answer as ``text`` and a ``table``, and the ``numbers`` behind those."""

    question: str
    text: str
    table: list[list[str]]
    numbers: dict[str, Any]


def extras(
    study: Study, fit: JointExtremes, horizon: Horizon, thresholds: np.ndarray
) -> dict[str, Extra]:
    """Return those that were asked for, by their keys in ``results.json``."""
    request = study.request
    found = {}
    compares = request.over is not None or request.versus is not None
    others = request.by, request.impact, request.events, request.catalogue
    if (compares or any(x is not None for x in others)) and horizon.unit != "years":
        raise ValueError(
            "A ratio, a table, an impact or events need a year or more of dated rows, or "
            f"{request.option('observations_per_year')}."
        )
    if compares:
        found["attribution"] = _attribution(study, fit, thresholds)
    if request.by is not None:
        found["table"] = _table(study, fit, horizon.periods[-1])
    return found


def _attribution(study: Study, fit: JointExtremes, thresholds: np.ndarray) -> Extra:
    request = study.request
    bounds = past_ties(study, thresholds)
    climates: dict[str, Any] = {"over": request.over, "versus": request.versus}
    ratio = Estimate(*fit.ratio(bounds, **climates))
    changes = _by_name(study.names, fit.level_change(bounds, **climates))
    parts: dict[str, Estimate] = {}
    if 0 < ratio.estimate < np.inf:
        parts = _by_name([*study.names, "dependence"], fit.ratio_parts(bounds, **climates))

    over, versus = _climate(request.over), _climate(request.versus)
    verdict = "Likelier" if ratio.lower > 1 else "Less likely" if ratio.upper < 1 else "Unclear"
    passed = event(study, dict(zip(study.names, thresholds.tolist(), strict=True)))
    text = (
        f"{verdict}. That {passed} at one time is {ranged(ratio, _factor)} times as likely {over} "
        f"as {versus}. The factors below multiply to that. A level's change is from the value that "
        "was as rare."
    )
    table = [["", "Factor", "Change in level"]]
    for name in [*study.names, "dependence"]:
        part = ranged(parts[name], _factor) if parts else ""
        table.append([name, part, ranged(changes[name], rough) if name in changes else ""])
    numbers = {"over": over, "versus": versus, "ratio": ratio, "parts": parts}
    return Extra("Has it become likelier?", text, table, numbers | {"level_changes": changes})


def _table(study: Study, fit: JointExtremes, period: float) -> Extra:
    by = study.request.by
    names = study.names
    found = fit.table(period, by, bins=study.request.bins)
    table = [["", *(f"{name} alone" for name in names), *(f"{name} together" for name in names)]]
    parts = []
    for part, rows in found.groupby(level=0, sort=False):
        values = [Estimate(*x) for x in rows[["estimate", "lower", "upper"]].to_numpy().tolist()]
        cells = (
            "too few rows" if np.isnan(x.estimate) else ranged(printed(study, name, x))
            for name, x in zip(names * 2, values, strict=True)
        )
        table.append([str(part), *cells])
        rates = rows["rate"].tolist()
        parts.append(
            {
                "part": part,
                "rows": rows["rows"].iloc[0],
                "levels": dict(zip(names, values, strict=False)),
                "level_rates": dict(zip(names, rates, strict=False)),
                "point": dict(zip(names, values[len(names) :], strict=True)),
                "point_rate": rates[-1],
            }
        )
    text = (
        f"Each value is passed within its own part once in {exact(period)} years. The parts' rates "
        "add up, so a design that meets only each part's own value fails more often than that."
    )
    question = f"What should be designed for, by {by}?"
    return Extra(question, text, table, {"by": by, "period": period, "parts": parts})


def _by_name(names: list[str], table: pd.DataFrame) -> dict[str, Estimate]:
    return {name: Estimate(*x) for name, x in zip(names, table.to_numpy().tolist(), strict=True)}


def _factor(x: float) -> str:
    return "infinity" if np.isinf(x) else rough(x)


def _climate(over: At) -> str:
    if over is None:
        return "over the whole record"
    if isinstance(over, slice):
        return f"from {day(over.start or 'the start')} to {day(over.stop or 'the end')}"
    if isinstance(over, dict) and not any(map(np.ndim, over.values())):
        return "with " + " and ".join(f"{name} at {day(x)}" for name, x in over.items())
    return "over the rows that were given"
