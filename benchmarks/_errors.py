"""Ways to judge a model, each of which gives one error for each of its cases. Lower is better."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

import geoextremes as gx
from benchmarks import ensemble, many_responses
from benchmarks._common import rms
from benchmarks._long_records import TWENTY, Split, splits
from benchmarks.change import SHORT
from benchmarks.clustered import CHANGING, STEADY, asked
from benchmarks.gam_limit_set import DIRECTIONS, TIMES, radii
from geoextremes._numerics.screening import Screen
from geoextremes._tables.sample import Sample
from geoextremes._tables.schema import Schema
from geoextremes._tables.smoothing import trend_space
from geoextremes.datasets import SCENARIOS, GaussianAutoregressive, make_scenario
from geoextremes.uncertainty._resamples import Resamples

#: Draws some rows, and returns what gives a model's error on them.
Case = Callable[[Any], float]
Judge = Callable[[int], Iterator[Case]]


def _against(X: Any, events: Any, truth: np.ndarray, **settings: Any) -> Case:
    """The root mean square error in the log chance of some events."""

    def error(model: Any) -> float:
        return rms(np.log(clone(model).set_params(**settings).fit(X).predict(events) / truth))

    return error


def real(seed: int) -> Iterator[Case]:
    """Ten long real pairs: the log count of the other years' rows past 0.99 and 0.997 in both."""
    for each in _real_splits():
        split = each[seed % len(each)]
        X = gx.EmpiricalMargins().fit_transform(split.rows * split.signs)
        least = split.others.rank(pct=True).min(axis=1)

        def error(model: Any, X: pd.DataFrame = X, least: pd.Series = least) -> float:
            fit, logs = clone(model).fit(X), []
            for rank in (0.99, 0.997):
                expected = len(least) * fit.predict(asked(X, rank)).mean()
                logs.append(np.log((expected + 0.5) / (np.sum(least > rank) + 0.5)))
            return rms(np.array(logs))

        yield error


@cache
def _real_splits() -> list[list[Split]]:
    return [each for pair in TWENTY if (each := list(splits(*pair)))]


def pairs(seed: int) -> Iterator[Case]:
    """Twelve copulas of 5,000 rows: the log chance at 1 in 10,000."""
    events = -np.log(2 * (1 - ensemble.LEVELS))
    for copula in (ensemble.IN_A_FAMILY | ensemble.MIXTURES).values():
        X = copula.sample(5000, scale="laplace", random_state=seed)
        yield _against(X, events, copula.probability(events, scale="laplace"))


def classes(seed: int) -> Iterator[Case]:
    """The same twelve: the squared error of the chance that the pair is dependent in the limit."""
    for copula in (ensemble.IN_A_FAMILY | ensemble.MIXTURES).values():
        X = copula.sample(5000, scale="laplace", random_state=seed)

        def error(model: Any, X: np.ndarray = X, truth: bool = copula.dependent) -> float:
            return (clone(model).fit(X).dependence_probability_ - truth) ** 2

        yield error


def triples(seed: int) -> Iterator[Case]:
    """Nine copulas of three responses: the log chance, from 1e-4 to 1e-6."""
    for name, copula in many_responses.COPULAS.items():
        yield _against(copula.sample(5000, random_state=seed), *_corners(name))


@cache
def _corners(name: str) -> tuple[np.ndarray, np.ndarray]:
    corners = many_responses.events(many_responses.COPULAS[name])
    return corners, many_responses.COPULAS[name].probability(corners)


def boundaries(seed: int) -> Iterator[Case]:
    """The five scenarios of the GAM limit set's paper: the boundary's radius."""
    for scenario in map(make_scenario, SCENARIOS):
        X = scenario.sample(5000, random_state=seed)
        truth = np.array([1 / scenario.gauge(DIRECTIONS, t) for t in TIMES])

        def error(model: Any, X: pd.DataFrame = X, truth: np.ndarray = truth) -> float:
            return rms(radii(clone(model).set_params(covariates="t").fit(X)) - truth)

        yield error


def outside(seed: int) -> Iterator[Case]:
    """The same five: the log share of new rows outside the 1% set, in each quadrant."""
    for scenario in map(make_scenario, SCENARIOS):
        X = scenario.sample(5000, random_state=seed)
        new = scenario.sample(50_000, random_state=2**20 + seed)

        def error(model: Any, X: pd.DataFrame = X, new: pd.DataFrame = new) -> float:
            fit = clone(model).set_params(covariates="t").fit(X)
            is_outside = pd.Series(fit.radial_survival(new) < 0.01, new.index)
            return rms(np.log(is_outside.groupby([new.x1 > 0, new.x2 > 0]).mean() / 0.01))

        yield error


def _over_dates(series: Any, seed: int) -> Case:
    X = gx.SemiParametricMargins().fit_transform(series.sample(random_state=seed))
    events = asked(X, 0.999)
    return _against(X, events, series.survival(events), cyclic=bool(series.dependence_season))


def changing(seed: int) -> Iterator[Case]:
    """Forty years of days with a drift or a season: the log chance at 0.999, by date."""
    return (_over_dates(series, seed) for series in CHANGING.values() if series.freq == "D")


def faint(seed: int) -> Iterator[Case]:
    """The same for 3,000 independent days, with drifts that are only just to be seen."""
    drifts = (GaussianAutoregressive(0, (0.3, end), periods=3000) for end in (0.45, 0.5, 0.55, 0.6))
    return (_over_dates(series, seed) for series in drifts)


def steady(seed: int) -> Iterator[Case]:
    """The same for 3,000 stormy days that have no change."""
    return (_over_dates(series, seed) for series in SHORT.values())


def _stormy_tables(seed: int) -> Iterator[list[pd.DataFrame]]:
    for series in (*SHORT.values(), STEADY["Gaussian, daily"]):
        yield [series.sample(random_state=20 * seed + k) for k in range(20)]


def uncovered(seed: int) -> Iterator[Case]:
    """Stormy rows: the share of 90% bootstrap intervals that miss the chance of passing 0.95."""

    def misses(X: pd.DataFrame) -> bool:
        resamples = Resamples.of(Schema.infer(X, "auto"), X)
        passes = (X.iloc[:, 0] > -np.log(2 * 0.05)).to_numpy()
        shares = [passes[resamples.rows(k)].mean() for k in range(99)]
        low, high = np.quantile(shares, [0.05, 0.95], method="weibull")
        return not low <= 0.05 <= high

    return (lambda _, x=x: float(np.mean([*map(misses, x)])) for x in _stormy_tables(seed))


def false_alarms(seed: int) -> Iterator[Case]:
    """Stormy rows with no change: the share in which the screen finds a trend, at 5%."""

    def alarms(X: pd.DataFrame) -> bool:
        rows = Sample(X.to_numpy(), np.arange(len(X), dtype=float)[:, None])
        space = trend_space(rows)
        screen = Screen.of(rows.responses, rows.covariates, space.clock)
        return screen.pvalue(screen.margins, space.terms) < 0.05

    return (lambda _, x=x: float(np.mean([*map(alarms, x)])) for x in _stormy_tables(seed))
