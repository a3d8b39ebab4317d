"""The defaults on rows that come in storms: is change invented, and is real change kept?"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from benchmarks._common import parts_and_seeds, repeat, rms
from benchmarks._results import run, show
from geoextremes import measures
from geoextremes.datasets import GaussianAutoregressive, MaxAutoregressive
from geoextremes.uncertainty import bootstrap, change_test

HOURLY: dict[str, Any] = {"periods": 3 * 8760, "freq": "h"}
STEADY = {
    "Gaussian, daily": GaussianAutoregressive(0.9),
    "Max, daily": MaxAutoregressive(0.6),
    "Gaussian, hourly": GaussianAutoregressive(0.98, **HOURLY),
    "Max, hourly": MaxAutoregressive(0.95, **HOURLY),
}
LONG_HOURLY: dict[str, Any] = {"periods": 6 * 8760, "freq": "h"}
CHANGING = {
    "Drift, Gaussian, daily": GaussianAutoregressive(0.8, (0.1, 0.8), periods=14_600),
    "Drift, max, daily": MaxAutoregressive(0.6, (0.1, 0.8), periods=14_600),
    "Drift, Gaussian, hourly": GaussianAutoregressive(0.95, (0.1, 0.8), **LONG_HOURLY),
    "Drift, max, hourly": MaxAutoregressive(0.9, (0.1, 0.8), **LONG_HOURLY),
    "Season, Gaussian, daily": GaussianAutoregressive(0.8, dependence_season=0.3, periods=14_600),
    "Season, max, hourly": MaxAutoregressive(0.9, dependence_season=0.3, **LONG_HOURLY),
}
MODELS = (gx.GAMLimitSet, gx.GAMADF, gx.BernsteinADF)


def asked(X: pd.DataFrame, level: float) -> pd.DataFrame:
    """Return the Laplace quantile at 47 dates, from the first to the last."""
    return X.iloc[np.linspace(0, len(X) - 1, 47).astype(int)] * 0 - np.log(2 * (1 - level))


def steady_trial(seed: int, series: Any, kind: Any) -> list[float]:
    X = gx.SemiParametricMargins().fit_transform(series.sample(random_state=seed))
    rows = asked(X, 0.999)
    dated, stationary = (
        np.log(kind(covariates=c).fit(X).predict(rows) / series.survival(rows))
        for c in ("auto", None)
    )
    return [np.exp(np.ptp(dated)), rms(dated), rms(stationary)]


def steady(samples: range) -> None:
    def row(name: str, kind: Any) -> list[Any]:
        swing, dated, stationary = repeat(steady_trial, samples, STEADY[name], kind).T
        errors = [dated.mean(), dated.mean() / stationary.mean()]
        return [name, kind.__name__, np.median(swing), np.mean(swing > 1.3), *errors]

    header = [
        "Rows",
        "Model",
        "Median swing",
        "Share over 1.3",
        "Error",
        "Over the stationary fit's",
    ]
    show("steady", "No change", header, (row(name, kind) for name in STEADY for kind in MODELS))


def margins_trial(seed: int, series: Any) -> list[float]:
    X = series.sample(random_state=seed)
    kinds = (gx.GAMMargins, gx.KernelMargins, gx.SemiParametricMargins)
    fits = (kind(scale="uniform").fit(X) for kind in kinds)
    chances = (1 - fit.transform(asked(X, 0.99)).to_numpy() for fit in fits)
    return [np.mean((p > 0.006) & (p < 0.016)) for p in chances]


def margins(samples: range) -> None:
    longer = {
        f"{k}, 10 years": replace(x, periods=87_600) for k, x in STEADY.items() if x.freq == "h"
    }
    rows = (
        [k, *repeat(margins_trial, samples, x).mean(axis=0)] for k, x in (STEADY | longer).items()
    )
    header = ["Rows", "GAMMargins", "KernelMargins", "SemiParametricMargins"]
    show("margins", "Dates on which the true 1% level is given 0.6% to 1.6%", header, rows)


def changing_trial(seed: int, series: Any, kind: Any) -> list[float]:
    X = gx.SemiParametricMargins().fit_transform(series.sample(random_state=seed))
    model, results = kind(cyclic=bool(series.dependence_season)).fit(X), []
    for rows in (asked(X, 0.99), asked(X, 0.999)):
        found, truth = np.log(model.predict(rows)), np.log(series.survival(rows))
        results += [np.polyfit(truth, found, 1)[0], rms(found - truth)]
    return results


def changing(samples: range) -> None:
    rows = (
        [name, kind.__name__, *repeat(changing_trial, samples, series, kind).mean(axis=0)]
        for name, series in CHANGING.items()
        for kind in MODELS
    )
    header = ["Rows", "Model", "Kept at 0.99", "Error at 0.99", "Kept at 0.999", "Error at 0.999"]
    show("changing", "Real change", header, rows)


def change_trial(seed: int, series: Any) -> list[bool]:
    X, test = series.sample(random_state=seed), partial(change_test, random_state=seed)
    pipes = (make_pipeline(gx.SemiParametricMargins(), m) for m in (gx.GAMLimitSet(), gx.GAMADF()))
    return [test(pipe, X, 19).pvalue <= 0.05 for pipe in pipes]


def constancy_trial(seed: int, series: Any) -> list[bool]:
    X, tests = (
        series.sample(random_state=seed),
        (measures.constant_intensity_test, measures.constant_gamma_test),
    )
    return [test(X, count=count).pvalue <= 0.05 for test in tests for count in ("rows", "storms")]


def tests(samples: range) -> None:
    many = range(samples.start, samples.start + 10 * len(samples))
    twice = range(samples.start, samples.start + 2 * len(samples))
    rows = (
        [
            name,
            *repeat(change_trial, twice, x).mean(axis=0),
            *repeat(constancy_trial, many, x).mean(axis=0),
        ]
        for name, x in STEADY.items()
    )
    header = [
        "change_test, GAMLimitSet",
        "change_test, GAMADF",
        "Constant intensity",
        "Intensity, by storm",
    ]
    show("tests", "Rejections at 5%", ["Rows", *header, "Constant gamma", "Gamma, by storm"], rows)


def band_trial(seed: int, series: Any) -> list[float]:
    X = gx.EmpiricalMargins().fit_transform(series.sample(random_state=seed))
    tree, dates = gx.PolyaTreeEDI(n_draws=500, random_state=seed), X.index[:: len(X) // 50]
    models = (tree, clone(tree).set_params(count="storms"), gx.HistogramEDI())
    bands = (model.fit(X).intensity_interval(dates) for model in models)
    return [np.mean((lower <= 1) & (upper >= 1)) for lower, upper in bands]


def bands(samples: range) -> None:
    rows = ([name, *repeat(band_trial, samples, x).mean(axis=0)] for name, x in STEADY.items())
    show(
        "bands",
        "Coverage of the flat intensity",
        ["Rows", "PolyaTreeEDI", "By storm", "HistogramEDI"],
        rows,
    )


def interval_trial(seed: int, series: Any, model: Any) -> list[bool]:
    X, levels = series.sample(random_state=seed), np.array([0.95, 0.99])
    pipe, at = make_pipeline(gx.SemiParametricMargins(), model), X.index[len(X) // 2]
    result = bootstrap(pipe, X, lambda fit: fit[-1].chi(levels, at=at), 39, random_state=seed)
    truth = np.array([series.chi(level, at) for level in levels])
    return list((result.lower <= truth) & (truth <= result.upper))


def intervals(samples: range) -> None:
    twice = range(samples.start, samples.start + 2 * len(samples))
    cases = [(name, gx.HillADF(), twice) for name in STEADY]
    cases += [(name, gx.GAMLimitSet(), samples) for name in STEADY if "daily" in name]
    rows = (
        [
            name,
            type(model).__name__,
            *repeat(interval_trial, seeds, STEADY[name], model).mean(axis=0),
        ]
        for name, model, seeds in cases
    )
    show(
        "intervals",
        "Coverage of bootstrap intervals",
        ["Rows", "Model", "chi(0.95)", "chi(0.99)"],
        rows,
    )


def main() -> None:
    parts = {part.__name__: part for part in (steady, margins, changing, tests, bands, intervals)}
    chosen, samples = parts_and_seeds(__doc__, list(parts), 30)
    for name in chosen:
        parts[name](samples)


if __name__ == "__main__":
    run(main)
