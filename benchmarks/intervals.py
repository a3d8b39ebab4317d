"""How often the front door's 90% intervals hold the truth, in simulation and on long real records.

The truth of a simulated series is counted in a very long run of it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks._common import each_quietly, parts_and_seeds, repeat
from benchmarks._long_records import OTHERS, TWENTY, Split, splits
from benchmarks._results import run, show
from geoextremes import JointExtremes
from geoextremes.datasets import GaussianAutoregressive, MaxAutoregressive

_TRUTH_YEARS, _REAL_PERIOD = 10_000, 20


@dataclass(frozen=True)
class Scenario:
    """A ``series`` of so many ``years``, perhaps on another ``margin``. A ``calm`` ends a storm."""

    series: Any
    years: int
    calm: int
    margin: Any = None

    def sample(self, seed: int) -> pd.DataFrame:
        X = self.series.sample(random_state=seed)
        return X if self.margin is None else X.apply(stats.laplace.sf).apply(self.margin.isf)


SCENARIOS = {
    "Seasonal max-autoregressive days": Scenario(
        MaxAutoregressive(0.6, 0.5, spread_season=0.3, periods=7305), 20, 8
    ),
    "Gaussian storms": Scenario(GaussianAutoregressive(0.9, 0.6, periods=7305), 20, 15),
    "Heavy-tailed days": Scenario(MaxAutoregressive(0, 0.4, periods=7305), 20, 0, stats.t(3)),
    "Ten years of hours": Scenario(
        GaussianAutoregressive(0.98, 0.7, periods=87_660, freq="h"), 10, 72
    ),
    "45 yearly rows": Scenario(
        MaxAutoregressive(0, 0.4, periods=45, freq="YS"), 45, 0, stats.genextreme(-0.1, 30, 8)
    ),
}


@dataclass(frozen=True)
class Truth:
    """The 50-year ``levels`` and design ``point``, and an ``event`` of once in ten years."""

    levels: np.ndarray
    point: np.ndarray
    event: np.ndarray

    @classmethod
    def of(cls, scenario: Scenario) -> "Truth":
        """Count storm peaks. Both responses have one law, so equally rare values are equal."""
        n_runs, peaks = _TRUTH_YEARS // scenario.years, []
        for seed in range(n_runs):
            X = scenario.series.sample(random_state=seed).to_numpy()
            peaks.append([_peaks(x, scenario.calm) for x in (*X.T, X.min(axis=1))])
        first, second, both = (np.concatenate(each) for each in zip(*peaks, strict=True))

        def level(peaks: np.ndarray, years: float) -> np.ndarray:
            value = np.sort(peaks)[-round(n_runs * scenario.years / years)]
            margin = scenario.margin
            return np.full(2, value if margin is None else margin.isf(stats.laplace.sf(value)))

        return cls(level(np.r_[first, second], 50 / 2), level(both, 50), level(both, 10))


def _peaks(x: np.ndarray, calm: int) -> np.ndarray:
    """Return the highest rows, among those that are the highest within a calm either way."""
    is_peak = x == pd.Series(x).rolling(2 * calm + 1, center=True, min_periods=1).max()
    return np.sort(x[is_peak])[-45:]


def trial(seed: int, scenario: Scenario, truth: Truth) -> list[list[float]]:
    """Return, for each question, the shares of truths above and below it, and its width."""
    fit = JointExtremes(random_state=seed).fit(scenario.sample(seed))
    answers = fit.return_level(50), fit.return_period(truth.event), fit.design_point(50)
    return [
        [np.mean(x > found["upper"]), np.mean(x < found["lower"]), _width(found)]
        for found, x in zip(answers, (truth.levels, 10, truth.point), strict=True)
    ]


def _width(found: Any) -> float:
    return float(np.median(found["upper"] / found["lower"]))


def simulated(samples: range) -> Iterator[list[Any]]:
    for name, scenario in SCENARIOS.items():
        results = repeat(trial, samples, scenario, Truth.of(scenario))
        (above, below, _), widths = results.mean(axis=0).T, np.median(results[:, :, 2], axis=0)
        cells = (f"{1 - a - b:.0%} ({a:.0%}, {b:.0%})" for a, b in zip(above, below, strict=True))
        yield [name, *cells, *widths[:2]]


def on_real_rows(split: Split) -> np.ndarray:
    """Return, for each response, whether the other years' level lies above, or below, the interval.

    That level is itself an estimate. So the same is asked of the resamples of those years, and of
    the interval once it is widened by that level's own noise.
    """
    tail = dict(zip(split.rows, np.where(split.signs > 0, "upper", "lower"), strict=True))
    found = JointExtremes(tail=tail, random_state=0).fit(split.rows).return_level(_REAL_PERIOD)
    estimate, *ends = found.to_numpy().T * split.signs
    lower, upper = np.sort(ends, axis=0)

    def level(maxima: np.ndarray) -> np.ndarray:
        return np.quantile(maxima, np.exp(-1 / _REAL_PERIOD), axis=-2, method="median_unbiased")

    others, n = level(split.maxima), len(split.maxima)
    noise = level(split.maxima[np.random.default_rng(0).integers(n, size=(500, n))]).std(axis=0)
    reach = stats.norm.ppf(0.95) * noise
    is_within = (others < estimate + np.hypot(upper - estimate, reach)) & (
        others > estimate - np.hypot(estimate - lower, reach)
    )
    return np.transpose([others > upper, others < lower, is_within, 2 * reach / (upper - lower)])


def real() -> Iterator[list[Any]]:
    for name, pairs in (("The twenty", TWENTY), ("The others", OTHERS)):
        each = [each_quietly(on_real_rows, splits(*pair)) for pair in pairs]
        if all(each):
            # A series' splits share their years, so the error counts the series.
            by_series = np.concatenate([np.mean(one, axis=0) for one in each])
            above, below, within, noise = by_series.T
            held = 1 - above - below
            yield [
                name,
                held.mean(),
                stats.sem(held),
                above.mean(),
                np.median(noise),
                within.mean(),
            ]


def main() -> None:
    parts, samples = parts_and_seeds(__doc__, ["simulated", "real"], 100)
    studies: dict[str, tuple[str, list[str], Callable[[], Iterator[list[Any]]]]] = {
        "simulated": (
            "Coverage (truth above, truth below), and the median of upper over lower",
            ["Rows", "50-year level", "Period", "Design point", "Level's width", "Period's"],
            lambda: simulated(samples),
        ),
        "real": (
            "Intervals for the 20-year level that hold that of the other years",
            ["Series", "Held", "Its error", "Passed", "Noise over width", "Held, with noise"],
            real,
        ),
    }
    for part in parts:
        title, header, rows = studies[part]
        show(part, title, header, rows())


if __name__ == "__main__":
    run(main)
