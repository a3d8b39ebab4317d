"""Impacts, event sets and windows: on long real records, and against very long simulations.

The plain method works out the impact on each row, and fits the same tail to that one series.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.pipeline import make_pipeline

from benchmarks._common import each_quietly, parts_and_seeds, real_data, repeat
from benchmarks._long_records import OTHERS, TWENTY, Split, judge, splits
from benchmarks._results import run, show
from geoextremes import JointExtremes, ParametricCopula, SemiParametricMargins, in_years
from geoextremes.datasets import GaussianAutoregressive, MaxAutoregressive
from geoextremes.impacts import _series
from geoextremes.years import InYears

PERIODS, WEIGHTS = np.array([10, 50]), (0, _series.WEIGHT, 1)
_YEARS, _TRUTH_RUNS, _CALM = 40, 500, 12
SERIES = {
    "Max-autoregressive": MaxAutoregressive(0.6, 0.5, periods=14_610),
    "Gaussian": GaussianAutoregressive(0.8, 0.6, periods=14_610),
}


def plain_fit(heights: pd.Series) -> InYears:
    """Fit one series. A pipeline needs a pair, so it is given its own rows again, reversed."""
    X = pd.DataFrame({"impact": heights, "unused": heights.to_numpy()[::-1]})
    return in_years(make_pipeline(SemiParametricMargins(), ParametricCopula()).fit(X), X)


def on_real_rows(split: Split) -> np.ndarray:
    """Judge the levels of a sum and a product, by the plain method and with each weight."""
    tail = dict(zip(split.rows, np.where(split.signs > 0, "upper", "lower"), strict=True))
    fit = JointExtremes(tail=tail, level=None, random_state=0).fit(split.rows)
    low, high = np.quantile(split.rows * split.signs, [0.5, 0.99], axis=0)

    def impact(combine: Callable[..., np.ndarray], rows: pd.DataFrame) -> pd.Series:
        return combine(np.maximum(rows * split.signs - low, 0) / (high - low), axis=1)

    verdicts = []
    for function in (partial(impact, np.sum), partial(impact, np.prod)):
        levels = [plain_fit(function(split.rows)).return_level(PERIODS)["impact"]]
        for weight in WEIGHTS:
            with patch.object(_series, "WEIGHT", weight):
                levels.append(fit.impact(function).return_level(PERIODS)["estimate"])
        others = function(split.others * split.signs)
        maxima = others.groupby(others.index.year).max().to_numpy()
        verdicts.append([judge(x.to_numpy(), maxima, -np.expm1(-1 / PERIODS)) for x in levels])
    return np.array(verdicts)


def real() -> Iterator[list[Any]]:
    methods = ["Plain", *(f"Weight {weight:g}" for weight in WEIGHTS)]
    for name, pairs in (("Ten pairs", TWENTY), ("Other pairs", OTHERS)):
        each = [each_quietly(on_real_rows, splits(*pair)) for pair in pairs]
        if not all(each):
            continue
        seen, expected, losses = np.moveaxis([np.sum(one, axis=0) for one in each], 3, 0)
        counts = seen.sum(axis=0) / expected.sum(axis=0)
        losses = np.mean(losses / losses[:, :, :1], axis=0)
        for j, k in np.ndindex(2, len(methods)):
            figures = [*counts[j, k], *(f"{loss:.3f}" for loss in losses[j, k])]
            yield [name, ("Sum", "Product")[j], methods[k], *figures]


def sea(series: Any, seed: int) -> pd.DataFrame:
    """Give a simulated series the margins of a surge and of waves, in metres."""
    chances = series.sample(random_state=seed).apply(stats.laplace.sf).to_numpy()
    columns = {
        "surge": stats.gumbel_r(0, 0.2).isf(chances[:, 0]),
        "waves": stats.weibull_min(1.5, scale=1.6).isf(chances[:, 1]),
    }
    return pd.DataFrame(columns, pd.date_range("1981-01-01", periods=len(chances)))


def run_up(rows: pd.DataFrame) -> pd.Series:
    return rows["surge"] + 0.3 * rows["waves"]


#: Impacts that no setting was chosen on.
IMPACTS = {
    "Run-up": run_up,
    "Waves times depth squared": lambda rows: rows["waves"] * (2 + rows["surge"]) ** 2,
    "Waves that break at low water": lambda rows: rows["waves"] / (1 + 0.3 * rows["surge"].abs()),
}


@dataclass(frozen=True)
class Truth:
    """Each impact's highest storms in a very long run, the greatest first."""

    peaks: dict[str, np.ndarray]

    @classmethod
    def of(cls, series: Any) -> "Truth":
        found: dict[str, list[np.ndarray]] = {name: [] for name in IMPACTS}
        for seed in range(_TRUTH_RUNS):
            X = sea(series, seed)
            for name, impact in IMPACTS.items():
                x = impact(X)
                is_peak = x == x.rolling(2 * _CALM + 1, center=True, min_periods=1).max()
                found[name].append(np.sort(x[is_peak])[-20:])
        return cls({name: np.sort(np.concatenate(x))[::-1] for name, x in found.items()})

    def level(self, name: str, period: float) -> float:
        return float(self.peaks[name][round(_TRUTH_RUNS * _YEARS / period)])


def overtopped(seed: int, series: Any, truth: Truth) -> list[float]:
    """Return the errors in the log period of overtopping a 100-year wall, and the coverage."""
    X, wall = sea(series, seed), truth.level("Run-up", 100)
    harm = JointExtremes(random_state=seed).fit(X).impact(lambda x: np.maximum(run_up(x) - wall, 0))
    if (seen := harm.observed_count(0)) > 1:
        return [np.nan] * 4
    found = harm.return_period(0)
    # With no tail to fit, the plain method has only the count. Its rival knows the formula.
    periods = found["estimate"], _YEARS / seen if seen else np.inf
    knowing = plain_fit(run_up(X)).return_period({"impact": wall})
    return [*np.abs(np.log(np.r_[periods, knowing] / 100)), found["lower"] < 100 < found["upper"]]


def overtopping(samples: range) -> Iterator[list[Any]]:
    for name, series in SERIES.items():
        found = repeat(overtopped, samples, series, Truth.of(series))
        found = found[~np.isnan(found[:, 0])]
        ours, plain, knowing = np.median(found[:, :3], axis=0)
        yield [name, len(found), ours, plain, ours / plain, knowing, found[:, 3].mean()]


def summed(seed: int, series: Any, truth: Truth) -> list[list[float]]:
    """Return 50 times each table's rate of passing the fit's 50-year level, and the true one."""
    fit = JointExtremes(level=None, random_state=seed).fit(sea(series, seed))
    tables, found = (fit.events(10_000), fit.events(size=200)), []
    for name, impact in IMPACTS.items():
        levels = fit.impact(impact).return_level(50)["estimate"], truth.level(name, 50)
        found.append([50 * x["rate"][impact(x) > level].sum() for level in levels for x in tables])
    return found


def events(samples: range) -> Iterator[list[Any]]:
    for name, series in SERIES.items():
        found = repeat(summed, samples[:20], series, Truth.of(series))
        for impact, rates in zip(IMPACTS, found.transpose(1, 2, 0), strict=True):
            each = (np.quantile(x, [0.5, 0, 1]) for x in rates[:2])
            cells = ("{:.2f} ({:.2f} to {:.2f})".format(*x) for x in each)
            yield [name, impact, *cells, *np.median(rates[2:], axis=1)]


def delayed(seed: int, series: Any) -> list[float]:
    """Return the factor by which a delay lengthens a joint period: with a window, and without."""
    X = sea(series, seed)
    late, event = X.assign(waves=X["waves"].shift(2)).dropna(), X.quantile(0.9995).to_dict()

    def period(rows: pd.DataFrame, window: str | None) -> float:
        fit = JointExtremes(window=window, level=None, random_state=seed).fit(rows)
        return fit.return_period(event)["estimate"]

    return [period(late, window) / period(X, window) for window in ("3D", None)]


def delays(samples: range) -> Iterator[list[Any]]:
    for name, series in SERIES.items():
        windowed, plain = repeat(delayed, samples[:10], series).T
        yield [name, *np.quantile(windowed, [0.5, 0, 1]), np.median(plain)]


def delaware() -> Iterator[list[Any]]:
    if (flows := real_data("long/delaware")) is None:
        return
    X = flows[["neversink_m3s", "trenton_m3s"]].dropna()
    for window in (None, "1D", "3D"):
        years = JointExtremes(window=window, random_state=0).fit(X).years_
        events = (X.quantile(level).to_dict() for level in (0.99, 0.995, 0.999))
        counts = (
            (years.record_years / years.return_period(x), years.observed_count(x)) for x in events
        )
        yield [window, *("{:.1f}, {}".format(*x) for x in counts)]


def main() -> None:
    names = ["real", "overtopping", "events", "delays", "delaware"]
    parts, samples = parts_and_seeds(__doc__, names, 100)
    studies: dict[str, tuple[str, list[str], Callable[[], Iterator[list[Any]]]]] = {
        "real": (
            "Impacts of the excesses over the median: counts, and losses over the plain method's",
            [
                "Records",
                "Impact",
                "Method",
                "Count, 10 years",
                "Count, 50",
                "Loss, 10 years",
                "Loss, 50",
            ],
            real,
        ),
        "overtopping": (
            "The median error in the log period of a wall that the record passes once at most",
            [
                "Rows",
                "Samples",
                "Ours",
                "Plain",
                "Ours over it",
                "Plain, on the run-up",
                "Coverage",
            ],
            partial(overtopping, samples),
        ),
        "events": (
            "The rate of passing the fit's 50-year level, and the true one, over 1 in 50",
            [
                "Rows",
                "Impact",
                "Catalogue",
                "200 events",
                "Catalogue, at the true level",
                "200 events, at it",
            ],
            partial(events, samples),
        ),
        "delays": (
            "The factor by which a delay of two days lengthens a joint period",
            ["Rows", "Under a window of three", "Least", "Most", "Without"],
            partial(delays, samples),
        ),
        "delaware": (
            "Joint floods of the Neversink and at Trenton: expected, and seen",
            ["Window", "99%", "99.5%", "99.9%"],
            delaware,
        ),
    }
    for part in parts:
        title, header, rows = studies[part]
        show(part, title, header, rows())


if __name__ == "__main__":
    run(main)
