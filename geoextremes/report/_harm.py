"""A report's answers about an impact, and its tables of events."""

from dataclasses import asdict

import pandas as pd

from geoextremes._alerts import quietly
from geoextremes.impacts import Impact
from geoextremes.io._cells import as_text
from geoextremes.joint import JointExtremes
from geoextremes.report._answers import Horizon
from geoextremes.report._counts import Estimate, is_plausible
from geoextremes.report._extras import Extra
from geoextremes.report._study import Study
from geoextremes.report._wording import DISAGREEMENT, exact, few, printed, ranged


def impact_extra(study: Study, impact: Impact, horizon: Horizon) -> Extra:
    """Give the impact's level for each period, its counts, and the likeliest values behind it."""
    table = [["Years", impact.name, "Seen", "Expected", *(f"Likeliest {x}" for x in study.names)]]
    designs = []
    agrees = True
    for period, row in impact.summary(horizon.periods).iterrows():
        level = Estimate(*row[:3].tolist())
        seen = int(row["observed"])
        point = _point(study, impact, period)
        cells = (ranged(printed(study, name, point[name])) if point else "" for name in study.names)
        table.append(
            [exact(period), ranged(level, _figures), str(seen), few(row["expected"]), *cells]
        )
        numbers = {"period": period, "level": asdict(level), "point": point}
        designs.append(numbers | {"observed": seen, "expected": row["expected"]})
        agrees &= is_plausible(seen, row["expected"])
    text = (
        f"Each level of {impact.name} is passed once in so many years. The likeliest values are "
        "one way to reach it, among others."
    ) + f" {DISAGREEMENT}: trust the count." * (not agrees)
    numbers = {"name": impact.name, "design": designs, "agrees": agrees}
    return Extra("How large does the impact get?", text, table, numbers)


def event_files(study: Study, fit: JointExtremes) -> dict[str, str]:
    """Return the text of each table of events that was asked for, by its file's name."""
    asked = {"events.csv": {"size": study.request.events}}
    asked["catalogue.csv"] = {"years": study.request.catalogue}
    return {name: _csv(fit.events(**asked[name])) for name in study.request.event_files}


def _point(study: Study, impact: Impact, period: float) -> dict[str, Estimate]:
    """Return nothing for a period in which the impact does not stir."""
    try:
        with quietly():
            point = impact.design_point(period).to_numpy().tolist()
    except ValueError:
        return {}
    return {name: Estimate(*x) for name, x in zip(study.names, point, strict=True)}


def _csv(events: pd.DataFrame) -> str:
    if not isinstance(events.index, pd.RangeIndex):
        events = events.reset_index(names=[name or "date" for name in events.index.names])
    events = events.rename(columns=lambda name: as_text(str(name)))
    return str(events.set_axis(events.index + 1).to_csv(index_label="event", lineterminator="\n"))


def _figures(x: float) -> str:
    return exact(float(f"{x:.3g}"))
