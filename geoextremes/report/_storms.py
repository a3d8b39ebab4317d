"""The record's largest storms, and how rare the fit finds each."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from geoextremes._numerics.types import Floats, Ints
from geoextremes.report._answers import Horizon, caps
from geoextremes.report._study import Study

_LISTED = 10


@dataclass(frozen=True)
class Peak:
    """Some ``values`` on one ``row``, and the ``period`` of passing them; NaN if one is capped."""

    row: int
    date: str | None
    values: dict[str, float]
    period: float


@dataclass(frozen=True)
class Storm:
    """Each response's own peak, and the row on which they were most extreme ``together``."""

    peaks: dict[str, Peak]
    together: Peak

    @property
    def rarest(self) -> Peak:
        """The peak that has the longest period."""
        return max(self.peaks.values(), key=lambda peak: np.nan_to_num(peak.period, nan=np.inf))


def largest_storms(study: Study, horizon: Horizon) -> list[Storm]:
    """Return the largest of each response and of all together, the rarest first."""
    heights = _heights(study)
    places = study.record.places
    nearby = [np.abs(places - places[row]) <= horizon.calm for row in _largest(study, horizon)]
    # For each storm, the row of each response's peak, and then that of the joint one.
    rows = np.array([np.flatnonzero(near)[heights[near].argmax(axis=0)] for near in nearby])
    bounded = np.r_[np.eye(len(study.names), dtype=bool), [[True] * len(study.names)]]
    events = np.where(bounded, study.values[rows], -np.inf * study.signs)
    periods = horizon.years.return_period(np.concatenate(events)).reshape(rows.shape)
    at_cap = events == [caps(study).get(name, np.nan) for name in study.names]
    periods[at_cap.any(axis=2)] = np.nan

    def peak(row: int, kept: Floats, period: float) -> Peak:
        values = {name: study.values[row, j] for j, name in enumerate(study.names) if kept[j]}
        return Peak(row, study.date(row), values, period)

    storms = []
    for own_rows, own_periods in zip(rows.tolist(), periods.tolist(), strict=True):
        *peaks, together = map(peak, own_rows, bounded, own_periods)
        storms.append(Storm(dict(zip(study.names, peaks, strict=True)), together))
    return sorted(storms, key=lambda storm: -np.nan_to_num(storm.rarest.period, nan=np.inf))


def storm_peaks(study: Study, horizon: Horizon, heights: Floats) -> Ints:
    """Return the rows at which some ``heights`` peak, a storm apart, the highest first."""
    rows = study.record.storms(horizon.calm).peaks(heights)
    return rows[np.argsort(-heights[rows], kind="stable")]


def _heights(study: Study) -> Floats:
    """Return each response's ranks, and then those of each row's least extreme response."""
    ranks = rankdata(study.values * study.signs, axis=0)
    return np.c_[ranks, ranks.min(axis=1)]


def _largest(study: Study, horizon: Horizon) -> list[int]:
    """Take the largest storm of each kind, then the next of each, and so on: a row for each."""
    each = [storm_peaks(study, horizon, heights)[:_LISTED] for heights in _heights(study).T]
    chosen = list[int]()
    places = study.record.places
    for row in (row for rows in zip(*each, strict=False) for row in rows):
        if np.all(np.abs(places[chosen] - places[row]) > horizon.calm):
            chosen.append(row)
    return chosen[:_LISTED]
