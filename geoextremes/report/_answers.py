"""The model's answers in the user's units, each beside the count that it should match."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoextremes._alerts import quietly, warn
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_number
from geoextremes._tables.dates import SECONDS_PER_YEAR
from geoextremes._tables.standard_margins import Tally
from geoextremes._types import Model
from geoextremes.exceptions import DataWarning
from geoextremes.report._counts import Estimate, Share, is_plausible, past_ties, shares, top_levels
from geoextremes.report._study import Study
from geoextremes.years import Intervals, InYears, in_years
from geoextremes.years._rows import shortest_period

_USUAL_YEARS, _FOR_YEARLY_ROWS, _USUAL_ROWS = (1.0, 10.0, 50.0), (2.0, 10.0, 50.0), (100.0, 1000.0)
# A period that nobody asked for must not be this many records long.
_FARTHEST = 10


@dataclass(frozen=True)
class Horizon:
    """A fit, asked about ``periods`` in ``"years"``; or in ``"rows"``, if it has no year."""

    years: InYears
    unit: str
    periods: list[float]

    @classmethod
    def of(cls, study: Study, fit: Model) -> "Horizon":
        """Choose the periods to design for."""
        request, per_year = study.request, study.request.observations_per_year
        if per_year is not None or request.return_periods or _spans_a_year(study):
            years = in_years(fit, study.table, observations_per_year=per_year)
            usual = _FOR_YEARLY_ROWS if study.is_yearly else _USUAL_YEARS
            near = [period for period in usual if period <= _FARTHEST * years.record_years]
            periods = list(dict.fromkeys(request.return_periods)) or near
            kept = [x for x in periods if x >= _shortest(years)]
            for period in sorted(set(request.return_periods) - set(kept)):
                warn(f"{period:g} years span too few rows to have design values.", DataWarning)
            if kept:
                return cls(years, "years", sorted(kept))
        with quietly():
            rows = in_years(fit, study.table, count="rows", observations_per_year=1)
        asked = sorted({1 / p for p in request.p if 1 / p > _shortest(rows)})
        return cls(rows, "rows", asked or list(_USUAL_ROWS))

    @property
    def span(self) -> Floats:
        """Periods that run from well within the record to past it, and past those asked for."""
        length, shortest = self.years.record_years, 2 * _shortest(self.years)
        return np.geomspace(max(length / 50, shortest), max(2 * length, *self.periods), 9)


@dataclass(frozen=True)
class Design:
    """What is passed once in a period: each response alone, and a ``point`` by all together.

    The record passes those ``levels_observed`` and ``point_observed`` times, where ``expected``
    would be usual. A response that is capped has no level, and then there is no point.
    """

    period: float
    expected: float
    levels: dict[str, Estimate]
    levels_observed: dict[str, int]
    point: dict[str, Estimate]
    point_observed: int | None

    @property
    def agrees(self) -> bool:
        """Whether every count is plausible."""
        counts = [*self.levels_observed.values(), self.point_observed]
        return all(is_plausible(n, self.expected) for n in counts if n is not None)


@dataclass(frozen=True)
class Frequency:
    """How often some ``thresholds`` are passed together, by the model and in the record."""

    thresholds: dict[str, float]
    return_period: Estimate
    expected: float
    observed: int
    observed_rows: int

    @property
    def agrees(self) -> bool:
        """Whether the count is plausible."""
        return is_plausible(self.observed, self.expected)


@dataclass(frozen=True)
class Strength:
    """Of the rows where the first response passes its threshold, the share where the rest do too.

    ``rarity`` is the share of all the rows that pass each threshold.
    """

    thresholds: dict[str, float]
    rarity: dict[str, float]
    model: Estimate
    counted: Share

    @property
    def if_independent(self) -> float:
        """What the share would be if the responses had nothing to do with each other."""
        return float(np.prod(list(self.rarity.values())[1:]))

    @property
    def agrees(self) -> bool:
        """Whether the count is plausible."""
        return self.counted.admits(self.model.estimate)

    @property
    def eta(self) -> Estimate:
        """The coefficient of tail dependence, at these thresholds."""
        logs = np.log(list(self.rarity.values()))
        ends = np.clip([self.model.estimate, self.model.lower, self.model.upper], 1e-300, 1)
        return Estimate(*np.minimum(logs.mean() / (logs[0] + np.log(ends)), 1).tolist())


def check_periods(study: Study) -> None:
    """Refuse, before any work, periods that cannot be answered."""
    request = study.request
    for period in request.return_periods:
        check_number("--return-period", period, 0, np.inf)
    if request.observations_per_year is not None:
        check_number("--observations-per-year", request.observations_per_year, 0, np.inf)
    elif request.return_periods and not (study.is_dated and len(np.unique(study.time)) > 2):
        raise ValueError("With no dates, --return-period needs --observations-per-year as well.")


def _shortest(years: InYears) -> float:
    return shortest_period(years.observations_per_year)


def _spans_a_year(study: Study) -> bool:
    dates = np.unique(study.time)
    return study.is_dated and len(dates) > 2 and float(np.ptp(dates)) > 0.95 * SECONDS_PER_YEAR


def caps(study: Study) -> dict[str, float]:
    """Return the value at which each capped response's rows pile up."""
    tallies = (Tally.of(column) for column in (study.values * study.signs).T)
    each = zip(study.names, study.signs, tallies, strict=True)
    return {name: sign * tally.values[-1] + 0 for name, sign, tally in each if tally.cap_share}


def design(study: Study, intervals: Intervals, period: float) -> Design:
    """Give the levels and the design point for a period."""
    years, capped = intervals.years, caps(study)

    def named(table: pd.DataFrame) -> dict[str, Estimate]:
        return {
            n: Estimate(*x) for n, x in zip(study.names, table.to_numpy().tolist(), strict=True)
        }

    levels = {n: x for n, x in named(intervals.return_level(period)).items() if n not in capped}
    point = {} if capped else named(intervals.design_point(period))
    return Design(
        period=period,
        expected=years.record_years / period,
        levels=levels,
        levels_observed={n: years.observed_count({n: x.estimate}) for n, x in levels.items()},
        point=point,
        point_observed=years.observed_count([x.estimate for x in point.values()])
        if point
        else None,
    )


def frequency(study: Study, intervals: Intervals, thresholds: Floats) -> Frequency:
    """Say how often some thresholds are passed together."""
    years, period = intervals.years, intervals.return_period(past_ties(study, thresholds))
    return Frequency(
        thresholds=dict(zip(study.names, thresholds.tolist(), strict=True)),
        return_period=Estimate(*period),
        expected=years.record_years / period["estimate"],
        observed=years.observed_count(thresholds),
        observed_rows=years.observed_count(thresholds, count="rows"),
    )


def strength(study: Study, intervals: Intervals, share: float) -> Strength:
    """Measure the dependence among the most extreme ``share`` of each response."""
    thresholds = top_levels(study, share)
    passed = study.passes(thresholds)
    return Strength(
        thresholds=dict(zip(study.names, thresholds.tolist(), strict=True)),
        rarity=dict(zip(study.names, passed.mean(axis=0).tolist(), strict=True)),
        model=Estimate(*intervals.share(thresholds, given={study.names[0]: thresholds[0]})),
        counted=shares(study, np.all(passed, axis=1), passed[:, 0])[0],
    )
