"""The Polya tree's calibration and error, gamma's coverage, forecasts, and the tests' levels."""

import numpy as np
from scipy import stats
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from benchmarks._common import parts_and_seeds, real_data, repeat
from benchmarks._results import run, show
from geoextremes import measures
from geoextremes.datasets import Gaussian, Logistic, make_intensity_scenario
from geoextremes.edi._polya_tree import N_CELLS, PolyaTree, Prior
from geoextremes.model_selection import fit_pairs

TIMES = (np.arange(1000) + 0.5) / 1000


def calibration(seed: int) -> list[float]:
    """Draw a density from the prior and points from it; rank the truth in the posterior."""
    rng, depth = np.random.default_rng(seed), 6
    (a, b), precision, masses = rng.lognormal(0, 0.25, 2), rng.gamma(4, 1 / 4), np.ones(1)
    for level in range(1, depth + 1):
        left = rng.beta(precision * level**2, precision * level**2, len(masses))
        masses = np.c_[masses * left, masses * (1 - left)].ravel()
    points = stats.beta.ppf(
        (rng.choice(len(masses), 50, p=masses) + rng.random(50)) / len(masses), a, b
    )
    n_draws = gx.PolyaTreeEDI().n_draws
    draws = PolyaTree(np.sort(points), depth, Prior((0, 0.25), (0, 0.25), (4, 4))).sample(
        n_draws, rng
    )
    edges = stats.beta.cdf(np.linspace(0, 1, N_CELLS + 1), a, b)
    density = N_CELLS * np.diff(
        np.interp(edges, np.linspace(0, 1, len(masses) + 1), np.r_[0, masses.cumsum()])
    )
    drawn = np.c_[draws.centres, draws.precisions, draws.densities[:, [20, 300]]]
    return (drawn < [a, b, precision, *density[[20, 300]]]).mean(axis=0)


def squared_errors(seed: int, n: int) -> list[float]:
    scenario = make_intensity_scenario("A")
    models = (
        gx.PolyaTreeEDI(n_draws=1000, covariates="t", random_state=seed),
        gx.KernelEDI(covariates="t"),
    )
    X = scenario.sample(n, random_state=seed)
    return [
        np.mean((model.fit(X).intensity(TIMES) - scenario.intensity(TIMES)) ** 2)
        for model in models
    ]


def with_time(pair: np.ndarray) -> np.ndarray:
    return np.c_[gx.EmpiricalMargins().fit_transform(pair), np.arange(len(pair))]


def gamma(seed: int, name: str, truth: float) -> list[float]:
    independent = with_time(Gaussian(0).sample(5000, random_state=seed))
    X = (
        independent
        if name == "Independent"
        else make_intensity_scenario(name).sample(5000, random_state=seed)
    )
    model = gx.HistogramEDI(covariates=2).fit(X)
    return [model.gamma_ - truth, model.gamma_interval_[0] <= truth <= model.gamma_interval_[1]]


def forecast(seed: int) -> float:
    X = with_time(Logistic(0.5).sample(3175, random_state=seed))
    return (
        gx.PolyaTreeEDI(n_draws=1000, covariates=2, random_state=seed)
        .fit(X)
        .forecast(252)["median"]
        .iloc[-1]
    )


def rejections(seed: int, copula: Gaussian | Logistic) -> list[bool]:
    X, tests = (
        with_time(copula.sample(3000, random_state=seed)),
        (measures.constant_gamma_test, measures.constant_intensity_test),
    )
    return [test(X, covariates=2).pvalue < 0.05 for test in tests]


def big_tech() -> None:
    prices = real_data("faang_prices")
    if prices is None:
        return
    losses, pipe = (
        -np.log(prices).diff().dropna(),
        make_pipeline(gx.EmpiricalMargins(), gx.PolyaTreeEDI(random_state=0)),
    )
    fits = fit_pairs(pipe, losses, n_jobs=-1) | {("all five",): pipe.fit(losses)}
    rows = []
    for names, (_, model) in fits.items():
        years = model.exceedance_times_.year.value_counts()
        peak = f"{years.idxmax()} ({years.max()} of {years.sum()})"
        ahead = model.forecast("365D")["median"].iloc[-1]
        rows.append(
            [", ".join(names), model.gamma_, peak, ahead, round(model.effective_sample_size_)]
        )
    show(
        "stocks",
        "Losses of five stocks",
        ["Stocks", "gamma", "Peak year", "A year ahead", "Effective draws"],
        rows,
    )


def main() -> None:
    parts, samples = parts_and_seeds(__doc__, ["calibration", "accuracy"], 100)
    many = range(samples.start, samples.start + 10 * len(samples))
    if "calibration" in parts:
        ranks = repeat(calibration, range(many.stop, many.stop + len(many)))
        pvalues = [stats.chisquare(np.histogram(r, 10, (0, 1))[0]).pvalue for r in ranks.T]
        covered = np.mean(np.abs(ranks - 0.5) < 0.45, axis=0)
        show(
            "calibration",
            f"Simulation-based calibration, over {len(ranks)} draws from the prior",
            ["", "a", "b", "precision", "f(0.04)", "f(0.59)"],
            [["p-value of uniform ranks", *pvalues], ["Coverage of 90% intervals", *covered]],
        )
    if "accuracy" not in parts:
        return
    errors = ([n, *repeat(squared_errors, samples, n).mean(axis=0)] for n in (1000, 5000))
    show("errors", "Scenario A: integrated squared error", ["Rows", "Polya tree", "Kernel"], errors)
    cases = (("D", 0.3), ("E", 0.5), ("Independent", 0.5))
    show(
        "gamma",
        "gamma, from 5,000 rows",
        ["Data", "Truth", "Bias", "Coverage"],
        ([*c, *repeat(gamma, many, *c).mean(axis=0)] for c in cases),
    )
    levels = (
        [c, *repeat(rejections, many, c).mean(axis=0)] for c in (Gaussian(0.5), Logistic(0.5))
    )
    show(
        "tests",
        "Rejections at 5% when nothing changes",
        ["Copula", "Constant gamma", "Constant intensity"],
        levels,
    )
    ahead = repeat(forecast, samples)
    title = "Forecasts of a constant intensity of 1, 252 rows ahead"
    show("forecast", title, ["Samples", "Least", "Most"], [[len(ahead), ahead.min(), ahead.max()]])
    big_tech()


if __name__ == "__main__":
    run(main)
