"""Change that is invented on short records, change that differs by season, and ratios of risk."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import detrend
from scipy.special import kl_div
from scipy.stats import chi2, gumbel_r, multivariate_normal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from benchmarks._common import MATERIAL, parts_and_seeds, real_data, repeat
from benchmarks._results import run, show
from benchmarks.clustered import asked
from geoextremes.datasets import (
    EllipticalCopula,
    GaussianAutoregressive,
    LogisticCopula,
    MaxAutoregressive,
)

SHORT = {
    "Gaussian": GaussianAutoregressive(0.9, periods=3000),
    "Max-autoregressive": MaxAutoregressive(0.9, periods=3000),
}
STEADY = gx.SemiParametricMargins()
VARYING = {
    "GAMLimitSet": (STEADY, gx.GAMLimitSet(cyclic=True)),
    "PiecewiseLimitSet": (STEADY, gx.PiecewiseLimitSet(cyclic=True)),
    "GAMADF": (STEADY, gx.GAMADF(cyclic=True)),
    "BernsteinADF": (STEADY, gx.BernsteinADF(cyclic=True)),
    "TailEnsemble": (STEADY, gx.TailEnsemble(random_state=0)),
    "PolyaTreeEDI": (STEADY, gx.PolyaTreeEDI(n_draws=300, random_state=0)),
    "GAMLimitSetCV": (STEADY, gx.GAMLimitSetCV({"tau": [0.7, 0.8, 0.9]}, cyclic=True)),
    "GAMMargins": (gx.GAMMargins(), gx.ParametricCopula()),
    "KernelMargins": (gx.KernelMargins(), gx.ParametricCopula()),
}
WEATHER = multivariate_normal([0, 0], [[9, 4.5], [4.5, 6.25]])
WARMTH = 1.2 * np.linspace(0, 1, 45) ** 1.5
#: A copula, and how far each Gumbel margin moves for each degree.
YEARLY = {
    "Logistic": (LogisticCopula(0.6, 2), 1.35),
    "Gaussian": (EllipticalCopula(0.5, 2), 0.95),
    "Logistic, no change": (LogisticCopula(0.6, 2), 0),
}


def swing(seed: int, series: Any, steps: Any) -> float:
    """Return the highest chance, on any date, that both pass their 99% levels, over the least."""
    X = series.sample(random_state=seed)
    chances = clone(make_pipeline(*steps)).fit(X).predict(asked(X, 0.99))
    return chances.max() / chances.min()


def false_change(samples: range) -> Iterator[list[Any]]:
    for name, steps in VARYING.items():
        yield [name, *(np.mean(repeat(swing, samples, x, steps) > 1.2) for x in SHORT.values())]


def warming(summer_excess: float, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return days and nights that warm by five degrees, more so in summer; and their means."""
    dates = pd.date_range("1950", "2100-12-31")
    season = np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 200) / 365.25)
    warmth = 5 * np.linspace(0, 1, len(dates)) ** 2 * (1 + summer_excess * season)
    means = pd.DataFrame(
        {"day": 15 + 8 * season + warmth, "night": 10 + 6 * season + warmth}, dates
    )
    return means + WEATHER.rvs(len(dates), seed), means


def late_period(seed: int, summer_excess: float, tail: str) -> float:
    """Return the years between hot days, or cold ones, from 2080 on, over the true number."""
    (X, means), sign = warming(summer_excess, seed), 1 if tail == "upper" else -1
    event = [34, 25] if tail == "upper" else [3, 1.5]
    truth = 1 / 365.25 / WEATHER.cdf(sign * (means["2080":] - event)[::7]).mean()
    fit = gx.JointExtremes(tail=tail, level=None, random_state=seed).fit(X)
    return fit.return_period(event, over=slice(2080, 2100), count="rows")["estimate"] / truth


def seasons(samples: range) -> Iterator[list[Any]]:
    for tail in ("upper", "lower"):
        ratios = repeat(late_period, samples[:4], 0.6, tail)
        yield [tail, ratios.min(), ratios.max()]


def hot_days() -> Iterator[list[Any]]:
    """A count's error is that of a sum of its years, with their own trend taken out."""
    if (X := real_data("long/canesm2_vancouver")) is None:
        return
    pipe, heat = make_pipeline(gx.GAMMargins(), gx.ParametricCopula()).fit(X), X.iloc[:, 0]
    for first in (1950, 2010, 2071):
        years = gx.in_years(pipe, X, over=slice(first, first + 29), count="rows")
        for level in (28, 32, 36):
            yearly = (heat[str(first) : str(first + 29)] > level).resample("YS").sum()
            expected = years.record_years / years.return_period({0: level})
            error = detrend(yearly).std(ddof=2) * np.sqrt(len(yearly))
            yield [first, level, round(expected), years.observed_count({0: level}), round(error)]


def yearly_ratio(seed: int, copula: Any, slope: float) -> list[float]:
    """Fit 45 yearly pairs, and ask about levels that each passes once in ten years, when warm."""
    draws = gumbel_r.ppf(copula.sample(len(WARMTH), scale="uniform", random_state=seed))
    X = pd.DataFrame(30 + draws + slope * WARMTH[:, None], columns=["a", "b"]).assign(gmst=WARMTH)
    level = gumbel_r.ppf(0.9)
    warm, cool = (
        copula.probability([gumbel_r.cdf(x)] * 2, scale="uniform")
        for x in (level, level + slope * WARMTH[-1])
    )
    fit = gx.JointExtremes(covariates="gmst", observations_per_year=1, random_state=seed).fit(X)
    event = [30 + level + slope * WARMTH[-1]] * 2
    return [warm / cool, *fit.ratio(event, over={"gmst": WARMTH[-1]}, versus={"gmst": 0})]


def ratios(samples: range) -> Iterator[list[Any]]:
    for name, (copula, slope) in YEARLY.items():
        truth, estimate, lower, upper = repeat(yearly_ratio, samples, copula, slope).T
        covers = (lower <= truth) & (truth <= upper)
        with np.errstate(divide="ignore"):
            widths = upper / lower
        yield [name, truth[0], np.median(estimate / truth), covers.mean(), np.median(widths)]


def amazon() -> Iterator[list[Any]]:
    if not (path := MATERIAL / "data" / "long" / "wwa_amazon.csv").is_file():
        return
    X = pd.read_csv(path, index_col="year")[["pr", "pet", "gmst"]]
    fit = gx.JointExtremes(
        tail={"pr": "lower"}, covariates="gmst", observations_per_year=1, random_state=0
    ).fit(X)
    event, now = X.loc[2023, ["pr", "pet"]].to_dict(), X.loc[2023, "gmst"]
    climates = {"over": {"gmst": now}, "versus": {"gmst": now - 1.2}}
    yield ["Period now", *fit.return_period(event, over=climates["over"])]
    yield ["Ratio", *fit.ratio(event, **climates)]
    for kind, table in (("From", fit.ratio_parts), ("Change in", fit.level_change)):
        yield from ([f"{kind} {name}", *row] for name, row in table(event, **climates).iterrows())


def months() -> Iterator[list[Any]]:
    if (X := real_data("metocean_daily")) is None:
        return
    X = X[["hs", "wind_speed"]]
    years = gx.JointExtremes(level=None, random_state=0).fit(X).years_
    for event in (
        {"hs": 4.05},
        {"hs": 4.05, "wind_speed": 14.05},
        {"hs": 5.05, "wind_speed": 17.05},
    ):
        rates = -np.log1p(-np.array([years.chance(event, 1e-3, m) for m in range(1, 13)])) / 1e-3
        rows = [X[X.index.month == month] for month in range(1, 13)]
        counts = np.array([years.observed_count(event, over=own) for own in rows])
        expected = rates * [len(own) / own.index.days_in_month.to_numpy().mean() for own in rows]
        deviance = 2 * kl_div(counts, expected).sum()
        total = rates.sum() * years.return_period(event)
        name = " and ".join(f"{column} > {level}" for column, level in event.items())
        yield [name, total, expected.sum(), counts.sum(), chi2.sf(deviance, 12)]


def main() -> None:
    ends = ["Estimate", "Lower", "Upper"]
    parts, samples = parts_and_seeds(__doc__, ["false", "seasons", "ratios", "real"], 100)
    if "false" in parts:
        title = "The share of samples of 3,000 steady days in which risk swings by over 20%"
        show("false", title, ["Model", *SHORT], false_change(samples))
    if "seasons" in parts:
        show(
            "seasons",
            "A late-century period over the truth, where summers warm faster",
            ["Tail", "Least", "Most"],
            seasons(samples),
        )
    if "ratios" in parts:
        header = ["Rows", "Truth", "Median over truth", "Coverage", "Median upper over lower"]
        show("ratios", "Ratios from 45 yearly pairs", header, ratios(samples))
    if "real" in parts:
        header = ["Thirty years from", "Above", "Expected", "Counted", "Its standard error"]
        show("hot_days", "Hot days in Vancouver, in CanESM2", header, hot_days())
        show(
            "amazon",
            "The Amazon's drought of 2023, against 1.2 degrees cooler",
            ["", *ends],
            amazon(),
        )
        header = ["Event", "Months over the year", "Expected", "Counted", "p, by month"]
        show("months", "Storms by month", header, months())


if __name__ == "__main__":
    run(main)
