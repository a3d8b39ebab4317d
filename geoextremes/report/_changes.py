"""How the joint extremes differ between seasons, periods, and the values of each covariate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoextremes._alerts import quietly
from geoextremes._numerics.sequences import stand_ins
from geoextremes._numerics.types import Floats, Ints
from geoextremes._tables.frames import take_rows, with_columns
from geoextremes._tables.smoothing import TWO_YEARS
from geoextremes._view.units import original_units
from geoextremes._view.view import View
from geoextremes.margins import GAMMargins, GEVMargins
from geoextremes.measures import rank_change_test
from geoextremes.report._counts import Share, extreme_within, shares
from geoextremes.report._study import Study, day

#: Each change is tested in two ways, so that together they are wrong once in twenty.
CLEAR = 0.025

_SEASONS = ("December to February", "March to May", "June to August", "September to November")
_ROWS_TO_ASK = 48


@dataclass(frozen=True)
class Group:
    """Some rows, with the share that are ``joint`` extremes and the share that the model expects.

    ``together`` is how often the other responses join the first, by the group's own standards.
    """

    name: str
    joint: Share
    expected: float
    together: Share


@dataclass(frozen=True)
class Change:
    """Whether joint extremes differ between some groups: in frequency, and in dependence."""

    frequency_p_value: float
    dependence_p_value: float
    by_month: bool
    groups: list[Group]

    @property
    def found(self) -> bool:
        """Whether either is clear."""
        return min(self.frequency_p_value, self.dependence_p_value) < CLEAR


def find_changes(study: Study, view: View, thresholds: Floats) -> dict[str, Change]:
    """Return the change with the ``"season"``, the ``"trend"`` and each covariate that there is."""
    by_month = study.is_dated and np.ptp(study.time) >= TWO_YEARS and not study.is_yearly
    months = [study.calendar("month")] if by_month else []
    groupings: dict[str, tuple[Ints, list[str]]] = {}
    if by_month and np.ptp(seasons := months[0] % 12 // 3):
        groupings["season"] = (seasons, list(_SEASONS))
    if study.is_dated and (study.is_yearly or len(np.unique(study.time)) >= 30):
        groupings["trend"] = _periods(study)
    groupings |= {name: _thirds(study.table[name]) for name in study.covariates}
    if not groupings:
        return {}
    anomalies = _anomalies(study, view)
    joint = np.all(study.passes(thresholds), axis=1)

    def change(term: str, group: Ints, names: list[str]) -> Change:
        present = np.unique(group)
        members = [group == k for k in present]
        extreme = extreme_within(study, [group, *months], 1 - study.near)
        columns = (
            [names[k] for k in present],
            shares(study, joint, np.ones_like(joint), members),
            [_expected(study, view, thresholds, np.flatnonzero(rows)) for rows in members],
            shares(study, np.all(extreme, axis=1), extreme[:, 0], members),
        )
        return Change(
            rank_change_test(study.table, term, reflect=study.reflect, **study.layout).pvalue,
            rank_change_test(anomalies, term, of="dependence", **study.layout).pvalue,
            bool(by_month),
            [Group(*fields) for fields in zip(*columns, strict=True)],
        )

    return {term: change(term, *grouping) for term, grouping in groupings.items()}


def _anomalies(study: Study, view: View) -> pd.DataFrame:
    """Take each response's own changes out: by the fit's margins, if those can follow them."""
    with quietly():
        if not view.margins_follow_clock:
            kind = GEVMargins if study.is_yearly else GAMMargins
            return kind(reflect=study.reflect, **study.layout).fit_transform(study.table)
        standard = view.forward(view.schema.read(study.X))[:, np.argsort(view.order)]
    return study.table.assign(**dict(zip(study.names, standard.T, strict=True)))


def _periods(study: Study) -> tuple[Ints, list[str]]:
    """Cut the record in three: by calendar years, so that each part has every season, if it can."""
    if np.ptp(study.time) >= 1.5 * TWO_YEARS:
        years = study.calendar("year")
        parts = [part for part in np.array_split(np.unique(years), 3) if len(part)]
        names = [f"{p[0]} to {p[-1]}" if len(p) > 1 else str(p[0]) for p in parts]
        return np.searchsorted([part[-1] for part in parts], years), names
    group = np.searchsorted(np.quantile(study.time, [1 / 3, 2 / 3]), study.time)
    spans = (study.table.index[group == k] for k in range(3))
    return group, [f"{day(span[0])} to {day(span[-1])}" if len(span) else "" for span in spans]


def _thirds(column: pd.Series) -> tuple[Ints, list[str]]:
    cuts = np.unique([float(f"{x:.4g}") for x in column.quantile([1 / 3, 2 / 3])])
    cuts = cuts[cuts < column.max()] if cuts[0] < column.max() else np.array([column.min()])
    spans = [f"up to {cuts[0]:g}", *[f"over {cuts[0]:g} and up to {cuts[-1]:g}"] * (len(cuts) - 1)]
    names = [f"{column.name} {span}" for span in (*spans, f"over {cuts[-1]:g}")]
    return np.searchsorted(cuts, column.to_numpy()), names


def _expected(study: Study, view: View, thresholds: Floats, rows: Ints) -> float:
    """Return the model's chance of passing the thresholds together, averaged over some rows."""
    picks, weights = stand_ins(np.ones(len(rows)), _ROWS_TO_ASK * (8 if view.margins_vary else 1))
    values = np.tile(thresholds, (len(picks), 1))
    events = with_columns(take_rows(study.X, rows[picks]), view.schema.responses, values)
    with quietly():
        return float(weights @ original_units(view.pipeline).predict(events))
