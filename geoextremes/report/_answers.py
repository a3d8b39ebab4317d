"""The model's answers in the user's units, each beside the count that it should match."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoextremes._alerts import quietly, warn
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_number
from geoextremes._tables.dates import SECONDS_PER_YEAR
from geoextremes._tables.standard_margins import Tally
from geoextremes.exceptions import DataWarning
from geoextremes.joint import JointExtremes
from geoextremes.report._counts import Estimate, Share, is_plausible, past_ties, shares, top_levels
from geoextremes.report._study import COVERAGE, Study
from geoextremes.years import InYears, in_years
from geoextremes.years._intervals import Questions
from geoextremes.years._rows import shortest_period

_USUAL_YEARS = (1.0, 10.0, 50.0)
_FOR_YEARLY_ROWS = (2.0, 10.0, 50.0)
_USUAL_ROWS = (100.0, 1000.0)
# A period that nobody asked for must not be this many records long.
_FARTHEST = 10


@dataclass(frozen=True)
class Horizon:
    """A fit to ``ask`` about ``periods`` in ``"years"``; or in ``"rows"``, if it has no year."""

    ask: Questions
    years: InYears
    unit: str
    periods: list[float]

    @classmethod
    def of(cls, study: Study, fit: JointExtremes) -> "Horizon":
        """Choose the periods to design for."""
        request = study.request
        if study.per_year is not None or request.periods or _spans_a_year(study):
            years = fit.years_
            usual = _FOR_YEARLY_ROWS if study.is_yearly else _USUAL_YEARS
            near = [period for period in usual if period <= _FARTHEST * years.record_years]
            kept = [x for x in dict.fromkeys(request.periods) or near if x >= _shortest(years)]
            for period in sorted(set(request.periods) - set(kept)):
                warn(f"{period:g} years span too few rows to have design values.", DataWarning)
            if kept:
                return cls(fit, years, "years", sorted(kept))
        with quietly():
            rows = in_years(fit.estimator_, study.X, count="rows", observations_per_year=1)
        asked = sorted({1 / p for p in request.p if 1 / p > _shortest(rows)})
        intervals = rows.intervals(
            fit.level or COVERAGE,
            n_resamples=fit.n_resamples,
            n_jobs=fit.n_jobs,
            random_state=seed_of(fit),
        )
        return cls(intervals, rows, "rows", asked or list(_USUAL_ROWS))

    @property
    def calm(self) -> int:
        """The calm rows that end a storm; 0 if each row counts by itself."""
        return self.years.calm_rows if self.unit == "years" else 0

    @property
    def span(self) -> Floats:
        """Periods that run from well within the record to past it, and past those asked for."""
        length = self.years.record_years
        shortest = 2 * _shortest(self.years)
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
    name, per_year = request.option("periods"), request.option("observations_per_year")
    for period in request.periods:
        check_number(name, period, 0, np.inf)
    has_dates = study.is_dated and len(np.unique(study.time)) > 2
    if request.periods and study.per_year is None and not has_dates:
        raise ValueError(f"With no dates, {name} needs {per_year} as well.")


def seed_of(fit: JointExtremes) -> int | None:
    """Return a fit's seed, if it is a number."""
    return int(fit.random_state) if isinstance(fit.random_state, Integral) else None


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


def return_levels(study: Study, horizon: Horizon, periods: ArrayLike) -> dict[str, pd.DataFrame]:
    """Give each response's level and its interval, by period."""
    found = horizon.ask.return_level(periods)
    count = len(study.names)
    return {name: found.iloc[j::count].droplevel(1) for j, name in enumerate(study.names)}


def designs(study: Study, horizon: Horizon) -> list[Design]:
    """Give the levels and the design point for each period."""
    years = horizon.years
    capped = caps(study)
    by_period = return_levels(study, horizon, horizon.periods)

    def design(period: float) -> Design:
        levels = {n: Estimate(*x.loc[period]) for n, x in by_period.items() if n not in capped}
        counts = {
            n: years.observed_count({study.names.index(n): x.estimate}) for n, x in levels.items()
        }
        expected = years.record_years / period
        if capped:
            return Design(period, expected, levels, counts, {}, None)
        found = horizon.ask.design_point(period).to_numpy()
        point = {name: Estimate(*x) for name, x in zip(study.names, found.tolist(), strict=True)}
        return Design(period, expected, levels, counts, point, years.observed_count(found[:, 0]))

    return [design(period) for period in horizon.periods]


def frequency(study: Study, horizon: Horizon, thresholds: Floats) -> Frequency:
    """Say how often some thresholds are passed together."""
    years = horizon.years
    period = horizon.ask.return_period(past_ties(study, thresholds))
    return Frequency(
        thresholds=dict(zip(study.names, thresholds.tolist(), strict=True)),
        return_period=Estimate(*period),
        expected=years.record_years / period["estimate"],
        observed=years.observed_count(thresholds),
        observed_rows=years.observed_count(thresholds, count="rows"),
    )


def strengths(study: Study, horizon: Horizon, rarities: list[float]) -> dict[float, Strength]:
    """Measure the dependence among the most extreme share of each response, for some shares."""
    events = np.array([top_levels(study, rarity) for rarity in rarities])
    given = np.where(np.arange(len(study.names)) == 0, events, -np.inf * study.signs)
    by_model = horizon.ask.share(events, given).to_numpy().tolist()

    def strength(thresholds: Floats, model: list[float]) -> Strength:
        passed = study.passes(thresholds)
        return Strength(
            thresholds=dict(zip(study.names, thresholds.tolist(), strict=True)),
            rarity=dict(zip(study.names, passed.mean(axis=0).tolist(), strict=True)),
            model=Estimate(*model),
            counted=shares(study, np.all(passed, axis=1), passed[:, 0])[0],
        )

    return dict(zip(rarities, map(strength, events, by_model), strict=True))
