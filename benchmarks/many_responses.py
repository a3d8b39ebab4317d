"""Three or more responses: accuracy far out, drift, and held-out counts on real records."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from benchmarks._common import each_quietly, parts_and_seeds, real_data, repeat, rms
from benchmarks._results import run, show
from geoextremes.datasets import (
    ClaytonCopula,
    EllipticalCopula,
    GaussianAutoregressive,
    InvertedCopula,
    LogisticCopula,
    MaxAutoregressive,
    MixtureCopula,
)
from geoextremes.model_selection import InterleavedBlockKFold

MODELS = [gx.ParametricLimitSet(), gx.PiecewiseLimitSet(), gx.ConditionalExtremes()]
NAMES = [type(model).__name__ for model in MODELS]
#: The settings were chosen on copulas like the first five, and on others, but not on the last four.
COPULAS = {
    "Gaussian": EllipticalCopula([[1, 0.5, 0.6], [0.5, 1, 0.7], [0.6, 0.7, 1]]),
    "Logistic": LogisticCopula(0.5),
    "Inverted logistic": InvertedCopula(LogisticCopula(0.5)),
    "Student t": EllipticalCopula(0.5, nu=4),
    "Asymmetric logistic, three pairs": LogisticCopula(0.4, groups=[[0, 1], [0, 2], [1, 2]]),
    "Student t, unequal": EllipticalCopula([[1, 0.8, 0.3], [0.8, 1, 0.4], [0.3, 0.4, 1]], nu=7),
    "Clayton": ClaytonCopula(2.0),
    "Asymmetric logistic, nested": LogisticCopula([0.5, 0.3], groups=[[0, 1, 2], [0, 1]]),
    "Gaussian and logistic rows": MixtureCopula(
        [EllipticalCopula(0.5), LogisticCopula(0.4)], [0.7, 0.3]
    ),
}
DIRECTIONS = np.array([[1, 1, 1], [1, 0.7, 0.4], [0.5, 1, 1], [1, 0, 1]])
CHANCES = (1e-4, 1e-5, 1e-6)


def events(copula: Any) -> np.ndarray:
    """Return the corners, on exponential margins, that have each chance in each direction."""

    def corner(direction: np.ndarray, chance: float) -> np.ndarray:
        def excess(size: float) -> float:
            return np.log(max(copula.probability(size * direction), 1e-15) / chance)

        return brentq(excess, 1, 15, xtol=1e-3) * direction

    return np.array([corner(direction, chance) for direction in DIRECTIONS for chance in CHANCES])


def errors(seed: int, copula: Any, corners: np.ndarray, truth: np.ndarray) -> list[np.ndarray]:
    X = copula.sample(5000, random_state=seed)
    return [np.log(clone(model).fit(X).predict(corners) / truth) for model in MODELS]


def accuracy(samples: range) -> Iterator[list[Any]]:
    found = []
    for name, copula in COPULAS.items():
        corners = events(copula)
        each = repeat(errors, samples, copula, corners, copula.probability(corners))
        found.append([float(rms(each[:, k])) for k in range(len(MODELS))])
        yield [name, *found[-1]]
    yield ["Mean of the first five", *np.mean(found[:5], axis=0)]
    yield ["Mean of all", *np.mean(found, axis=0)]


def followed(seed: int, series: Any) -> list[float]:
    """Return the fitted swing in the chance that all pass 0.99, its error, and whether it moved."""
    dates = series.dates[np.arange(1, 10) * series.periods // 10]
    fit = make_pipeline(gx.SemiParametricMargins(), gx.PiecewiseLimitSet())
    chi = fit.fit(series.sample(random_state=seed))[-1].chi(0.99, at=dates)
    truth = series.chi(0.99, at=dates)
    return [chi[-1] / chi[0], truth[-1] / truth[0], rms(np.log(chi / truth)), np.ptp(chi) > 1e-9]


def drift(samples: range) -> Iterator[list[Any]]:
    cases = {
        "Gaussian, 0.2 to 0.8, independent rows": GaussianAutoregressive(
            0, (0.2, 0.8), dimension=3
        ),
        "The same, persistence 0.8": GaussianAutoregressive(0.8, (0.2, 0.8), dimension=3),
        "No change: Gaussian, persistence 0.9": GaussianAutoregressive(0.9, dimension=3),
        "No change: max-autoregressive": MaxAutoregressive(0.75, dimension=3),
    }
    for name, series in cases.items():
        found = repeat(followed, samples, series)
        yield [name, *np.median(found[:, :2], axis=0), *found[:, 2:].mean(axis=0)]


def surprises(case: tuple[Any, pd.DataFrame]) -> np.ndarray:
    """Return (levels, triples, events, 3): observed and expected counts, and a standard error."""
    model, X = case
    triples = [list(triple) for triple in combinations(X, 3)]
    block = np.arange(len(X)) * 100 // len(X)
    seen, expected = np.zeros((2, 2, len(triples), 2, len(X)))
    for train, test in InterleavedBlockKFold(5).split(X):
        fit = gx.original_units(
            make_pipeline(gx.SemiParametricMargins(), clone(model)).fit(X.iloc[train])
        )
        dates = X.index[test[len(test) // 40 :: len(test) // 20]]
        for i, k, j in np.ndindex(seen.shape[:3]):
            bounds, count = X[triples[k]].iloc[train].quantile((0.95, 0.99)[i]), (3, 1)[j]
            seen[i, k, j, test] = (X[triples[k]].iloc[test] > bounds).sum(axis=1) >= count
            expected[i, k, j, test] = fit.probability(bounds, at=dates, at_least=count).mean()
    sums = np.apply_along_axis(lambda x: np.bincount(block, x), 3, seen - expected)
    error = np.maximum(np.sqrt(100) * sums.std(axis=3), np.sqrt(expected.sum(axis=3)))
    return np.stack([seen.sum(axis=3), expected.sum(axis=3), error], axis=3)


def held_out() -> Iterator[list[Any]]:
    prices = real_data("faang_prices")
    losses = None if prices is None else -np.log(prices).diff().dropna()
    for name, X in {"Danube": real_data("danube_discharge"), "Stocks": losses}.items():
        if X is None:
            continue
        cases = [(model, X.iloc[:, : model.max_responses]) for model in MODELS]
        for model, found in zip(MODELS, each_quietly(surprises, cases), strict=True):
            for j, event in enumerate(("All of three", "At least one")):
                seen, expected, error = found[:, :, j].reshape(-1, 3).T
                ratio, z = expected / seen, np.abs(expected - seen) / error
                span = f"{ratio.min():.2f} to {ratio.max():.2f}"
                yield [name, type(model).__name__, event, len(z), span, z.max()]


def main() -> None:
    parts, samples = parts_and_seeds(__doc__, ["accuracy", "drift", "real"], 20)
    if "accuracy" in parts:
        show("accuracy", "RMS error in log probability", ["Copula", *NAMES], accuracy(samples))
    if "drift" in parts:
        header = ["Rows", "Median swing", "True swing", "RMS error in log", "Share with a trend"]
        show(
            "drift",
            "PiecewiseLimitSet: the chance that all three pass 0.99",
            header,
            drift(samples),
        )
    if "real" in parts:
        header = ["Record", "Model", "Event", "Counts", "Expected over observed", "Largest z"]
        show("real", "Held-out counts, for every triple at 0.95 and 0.99", header, held_out())


if __name__ == "__main__":
    run(main)
