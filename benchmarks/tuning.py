"""What GAMLimitSetCV gains: in the boundary where the truth is known, and in held-out scores."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from benchmarks._common import parts_and_seeds, real_data, repeat, rms
from benchmarks._results import run, show
from benchmarks.gam_limit_set import AUTHORS, DIRECTIONS, TIMES, radii
from geoextremes.datasets import GaussianAutoregressive, MaxAutoregressive, make_scenario
from geoextremes.model_selection import InterleavedBlockKFold

KINDS = (gx.GAMLimitSet, gx.GAMLimitSetCV)
SERIES = {
    "Gaussian, persistence 0.9": GaussianAutoregressive(0.9),
    "Max-autoregressive, drifting": MaxAutoregressive(0.6, (0.2, 0.7)),
}
RECORDS = {
    "aapl_amzn_returns": [0, 1],
    "danube_discharge": [0, 5],
    "chicago_ozone_temperature": [0, 1],
    "metocean_daily": [0, 1],
}


def errors(seed: int, name: str, truth: np.ndarray) -> list[float]:
    X = make_scenario(name).sample(5000, random_state=seed)
    return [rms(radii(kind(covariates="t").fit(X)) - truth) for kind in KINDS]


def boundaries(samples: range) -> Iterator[list[Any]]:
    found = []
    for name, theirs in AUTHORS.items():
        truth = np.array([1 / make_scenario(name).gauge(DIRECTIONS, t) for t in TIMES])
        found.append(repeat(errors, samples, name, truth).mean(axis=0) / theirs)
        yield [name, *found[-1]]
    yield ["Geometric mean", *np.exp(np.log(found).mean(axis=0))]


def scores(parts: tuple[pd.DataFrame, pd.DataFrame]) -> list[float]:
    return [
        make_pipeline(gx.SemiParametricMargins(), kind()).fit(parts[0]).score(parts[1])
        for kind in KINDS
    ]


def held_out(samples: range) -> Iterator[list[Any]]:
    cases = {
        name: [
            (series.sample(random_state=s), series.sample(random_state=2**20 + s)) for s in samples
        ]
        for name, series in SERIES.items()
    }
    for name, columns in RECORDS.items():
        if (X := real_data(name)) is not None:
            X = X.iloc[:, columns].dropna()
            cases[name] = [(X.iloc[a], X.iloc[b]) for a, b in InterleavedBlockKFold(4).split(X)]
    for name, parts in cases.items():
        default, tuned = repeat(scores, parts).T
        gains = 100 * (tuned - default) / -default.mean()
        yield [name, f"{default.mean():.5f}", gains.mean(), gains.std(ddof=1) / np.sqrt(len(gains))]


def main() -> None:
    parts, samples = parts_and_seeds(__doc__, ["boundary", "score"], 30)
    if "boundary" in parts:
        show(
            "boundary",
            "Error over the authors'",
            ["Scenario", "GAMLimitSet", "GAMLimitSetCV"],
            boundaries(samples),
        )
    if "score" in parts:
        header = ["Rows", "Default's score", "Gain in %", "Its standard error"]
        show("score", "Held-out scores", header, held_out(samples[:6]))


if __name__ == "__main__":
    run(main)
