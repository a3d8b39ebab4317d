"""Answers in years, against long simulations and real records."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from benchmarks._common import buoy, parts_and_seeds, real_data, repeat
from benchmarks._results import run, show
from geoextremes.datasets import MaxAutoregressive

DAILY = MaxAutoregressive(0.6, spread_season=0.3, periods=14_610)
#: Each series, and the calm, in rows, that ends one of its storms in the long simulation.
SERIES = {
    "Daily, extremal index 0.4": (DAILY, 5),
    "Daily, independent": (replace(DAILY, persistence=0), 0),
    "Hourly, extremal index 0.1": (replace(DAILY, persistence=0.9, periods=87_660, freq="h"), 48),
}
PIPES = {
    "Stationary": make_pipeline(gx.SemiParametricMargins(), gx.GAMLimitSet(covariates=None)),
    "Seasonal": make_pipeline(gx.GAMMargins(), gx.GAMLimitSet()),
}
LONG_YEARS, EVENT = 4000, [7.0, 6.0]


def long_record(series: MaxAutoregressive) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the high rows of many records laid end to end, their places, and the years."""
    years = np.ptp(series.dates) / pd.Timedelta(days=365.2425)
    count, rows, places = round(LONG_YEARS / years), [], []
    for k in range(count):
        values = series.sample(random_state=2**20 + k).to_numpy()
        high = np.flatnonzero(values.max(axis=1) > 4)
        rows.append(values[high])
        places.append(high + 2 * k * len(values))
    return np.concatenate(rows), np.concatenate(places), count * years


def storms(places: np.ndarray, calm: float) -> int:
    return int(np.sum(np.diff(places, prepend=-np.inf) > calm))


def trial(seed: int, series: MaxAutoregressive, pipe: Any) -> list[float]:
    X = series.sample(random_state=seed)
    years = gx.in_years(pipe.fit(X), X)
    first, second = years.return_level(10)
    curve = years.return_curve(10).to_numpy()[[25, 50, 75]]
    return [first, -np.inf, -np.inf, second, *curve.ravel(), years.chance(EVENT), 0]


def simulated(samples: range) -> None:
    def rows() -> Iterator[list[Any]]:
        for name, (series, calm) in SERIES.items():
            values, places, years = long_record(series)

            def rate(event: Any, at: tuple[Any, ...] = (values, places, calm, years)) -> float:
                return storms(at[1][(at[0] > event).all(axis=1)], at[2]) / at[3]

            for kind, pipe in PIPES.items():
                found = repeat(trial, samples, series, pipe).reshape(len(samples), -1, 2)
                with np.errstate(divide="ignore"):
                    periods = 1 / np.apply_along_axis(rate, 2, found[:, :-1])
                chance = np.median(found[:, -1, 0]) / -np.expm1(-rate(EVENT))
                yield [name, kind, np.median(periods[:, :2]), *np.median(periods[:, 2:], 0), chance]

    header = ["Level", "Curve, a quarter along", "Middle", "Three quarters", "Chance / truth"]
    show("simulated", "The true period of 10-year answers", ["Rows", "Pipeline", *header], rows())


def contours(samples: range) -> None:
    early, late = buoy("1996_2005"), buoy("2006_2017")
    if early is None or late is None:
        return
    hours, angles = (late.index - late.index[0]) / pd.Timedelta("1h"), np.linspace(0, np.pi / 2, 10)
    normals = np.c_[np.cos(angles), np.sin(angles)] / early.std().to_numpy()

    def row(name: str, pipe: Any) -> list[Any]:
        years = gx.in_years(pipe.fit(early), early)
        tangents = (years.contour(1).to_numpy() @ normals.T).max(axis=0)
        crossed = [
            storms(hours[beyond], 48) for beyond in (late.to_numpy() @ normals.T > tangents).T
        ]
        rates, levels = np.array(crossed) / (len(late) / 8766), years.return_level(20)
        gap = np.abs(years.contour(20).max() / levels - 1).max()
        return [name, rates.mean(), f"{rates.min():.2f} to {rates.max():.2f}", levels["hs"], gap]

    pipes = PIPES | {"Default": make_pipeline(gx.SemiParametricMargins(), gx.GAMLimitSet())}
    header = ["Storms a year", "By tangent", "20-year wave", "Extremes' gap from the levels"]
    show(
        "contours",
        "The buoy's 1-year contour",
        ["Pipeline", *header],
        (row(*x) for x in pipes.items()),
    )


def records(samples: range) -> None:
    def rows() -> Iterator[list[Any]]:
        pairs = {
            "danube_discharge": ["danube_01", "salzach_30"],
            "metocean_daily": ["hs", "wind_speed"],
        }
        for name, columns in pairs.items():
            if (X := real_data(name)) is None:
                continue
            X = X[columns].dropna()
            days = X.groupby(X.index.year).size()
            for kind, pipe in PIPES.items():
                years = gx.in_years(pipe.fit(X), X)
                for level in (0.995, 0.999):
                    event = X.quantile(level)
                    had = (event < X).all(axis=1).groupby(X.index.year).any()[days > 330]
                    chance = years.chance(event)
                    test = stats.binomtest(int(had.sum()), len(had), chance)
                    yield [name, kind, level, chance, f"{had.sum()} of {len(had)}", test.pvalue]

    show(
        "records",
        "Yearly chances",
        ["Record", "Pipeline", "Level", "Chance", "Full years with one", "p-value"],
        rows(),
    )


def main() -> None:
    parts = {part.__name__: part for part in (simulated, contours, records)}
    chosen, samples = parts_and_seeds(__doc__, list(parts), 30)
    for name in chosen:
        parts[name](samples)


if __name__ == "__main__":
    run(main)
