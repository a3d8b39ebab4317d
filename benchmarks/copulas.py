"""The recovery and misspecification studies of Andre, Wadsworth and O'Hagan, and every pair."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks._common import real_data, repeat, seeds
from benchmarks._results import run, show
from geoextremes import ParametricCopula, SemiParametricMargins, WeightedCopula
from geoextremes.copulas import FAMILIES

BLENDS = [
    WeightedCopula.from_params(
        tail="gumbel", tail_params=[2], body="clayton", body_params=[1], theta=0.8
    ),
    WeightedCopula.from_params(
        tail="gaussian", tail_params=[0.6], body="joe", body_params=[2], theta=1
    ),
]
LEVELS = [0.65, 0.8, 0.9, 0.99]


def estimates(model: WeightedCopula) -> list[float]:
    return [model.tail_params_[0], model.body_params_[0], model.theta_]


def recovery(samples: range) -> Iterator[list[Any]]:
    def trial(seed: int, truth: WeightedCopula, n: int) -> list[float]:
        X = truth.sample(n, random_state=seed)
        model = WeightedCopula(truth.tail, truth.body).fit(X)
        return [*estimates(model), model.score(X) >= truth.score(X)]

    for truth, n in itertools.product(BLENDS, (500, 1000)):
        found = repeat(trial, samples, truth, n)
        spreads = [
            "{:.2f} ({:.2f} to {:.2f})".format(*np.quantile(x, [0.5, 0.25, 0.75]))
            for x in found.T[:3]
        ]
        yield [
            f"{truth.tail}, {truth.body}",
            np.round(estimates(truth), 2),
            n,
            *spreads,
            f"{found[:, 3].mean():.0%}",
        ]


def one_family_inside(samples: range) -> Iterator[list[Any]]:
    def trial(seed: int, tail: str, body: str) -> list[float]:
        X = ParametricCopula.from_params("joe", [2]).sample(1000, random_state=seed)
        model = WeightedCopula(tail, body).fit(X)
        return [
            estimates(model)[body == "joe"],
            model.theta_,
            ParametricCopula("joe").fit(X).aic_ < model.aic_,
        ]

    for tail, body, papers in (("joe", "gaussian", "89%"), ("clayton", "joe", "92%")):
        found = repeat(trial, samples, tail, body)
        yield [
            f"{tail}, {body}",
            *np.median(found[:, :2], axis=0),
            f"{found[:, 2].mean():.0%}",
            papers,
        ]


def wrong_families(samples: range) -> Iterator[list[Any]]:
    def summary(model: ParametricCopula | WeightedCopula) -> np.ndarray:
        return np.r_[model.kendall_tau(), model.chi(LEVELS), model.eta(LEVELS)]

    def trial(seed: int, truth: ParametricCopula, tail: str, body: str) -> np.ndarray:
        return summary(
            WeightedCopula(tail, body).fit(truth.sample(1000, random_state=seed))
        ) - summary(truth)

    for name, value, *pair in (
        ("gaussian", 0.65, "inverted_gumbel", "student_t"),
        ("galambos", 2, "coles_tawn", "frank"),
    ):
        bias = np.median(
            repeat(trial, samples, ParametricCopula.from_params(name, [value]), *pair), axis=0
        )
        yield [
            f"{name} {value}",
            ", ".join(pair),
            *(f"{np.abs(x).max():.3f}" for x in np.split(bias, [1, 5])),
        ]


def every_pair() -> None:
    """Fit all 200 combinations to summer ozone and temperature."""
    chicago = real_data("chicago_ozone_temperature")
    if chicago is None:
        return
    X = SemiParametricMargins().fit_transform(
        chicago.loc[chicago.index.month.isin([6, 7, 8]), ["temperature", "ozone"]]
    )
    alone = {name: ParametricCopula(name).fit(X).log_likelihood_ for name in FAMILIES}
    gains, converged = [], 0
    for case in itertools.product(FAMILIES, FAMILIES, ("power", "exponential")):
        model = WeightedCopula(*case).fit(X)
        converged += model.converged_
        gains.append(model.score_samples(X).sum() - max(alone[case[0]], alone[case[1]]))
    header = ["Fits", "Converged", "Least gain in log likelihood"]
    title = f"Every blend, on {len(X):,} summer days, against the better of its families alone"
    show("pairs", title, header, [[len(gains), converged / len(gains), float(np.min(gains))]])


def main() -> None:
    samples = seeds(__doc__, 100)
    header = [
        "Tail, body",
        "Truth",
        "Rows",
        "Tail",
        "Body",
        "theta",
        "At least the truth's likelihood",
    ]
    show("recovery", "Recovery: median and quartiles", header, recovery(samples))
    header = ["Tail, body", "Joe's alpha", "theta", "Joe alone wins on AIC", "In the paper"]
    show("inside", "Data from Joe 2: medians", header, one_family_inside(samples))
    header = ["Truth", "Tail, body", "Kendall's tau", "chi", "eta"]
    show(
        "wrong",
        f"Neither family is true: largest median error, at {LEVELS}",
        header,
        wrong_families(samples[::2]),
    )
    every_pair()


if __name__ == "__main__":
    run(main)
