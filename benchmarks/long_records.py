"""Are return levels passed as often as they say? Fit twenty years, and count in the others.

A count is the years that pass a level, over the number that should. A loss is the level's pinball
loss as a quantile of the other years' maxima, over that of a GEV fitted by L-moments.

Run as ``python -m benchmarks.long_records``. The peer needs ``pip install pyextremes``.
"""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from benchmarks._common import MATERIAL, each_quietly, parts_and_seeds, repeat
from benchmarks._long_records import (
    OTHERS,
    PERIODS,
    TWENTY,
    Split,
    gev_by_l_moments,
    gumbel_by_l_moments,
    judge,
    splits,
)
from benchmarks._results import run, show
from geoextremes import (
    GAMLimitSet,
    GAMMargins,
    GEVMargins,
    KernelMargins,
    SemiParametricMargins,
    in_years,
)
from geoextremes._types import Model

LAWS = {
    "Student's t, 3 degrees": stats.t(3),
    "Student's t, 6 degrees": stats.t(6),
    "Lognormal, 1": stats.lognorm(1),
    "Lognormal, 0.5": stats.lognorm(0.5),
    "Normal": stats.norm(),
    "Gamma, 2": stats.gamma(2),
    "Beta, 2 and 5": stats.beta(2, 5),
}
HEADER = [f"{name}, {period} years" for name in ("Count", "Loss") for period in PERIODS]
#: Storms arrive at random, so a year has this chance of passing the level of each period.
CHANCES = -np.expm1(-1 / PERIODS)
_DAYS = pd.date_range("2001-01-01", periods=7305)
_FITTED_MAXIMA, _RUNS = 40, 25

#: From some years' rows to each response's levels, times its sign: (periods, responses).
Method = Callable[[Split], np.ndarray]


def by_pipeline(margins: Model, split: Split, model: Model = None) -> np.ndarray:
    """Ask as a user would. The model is a GAM limit set, unless one is given."""
    margins = clone(margins).set_params(reflect=np.flatnonzero(split.signs < 0).tolist() or None)
    fit = make_pipeline(margins, clone(model or GAMLimitSet())).fit(split.rows)
    return in_years(fit, split.rows).return_level(PERIODS).to_numpy() * split.signs


def by_maxima(levels: Callable[[np.ndarray, np.ndarray], np.ndarray], split: Split) -> np.ndarray:
    """Fit each response's yearly maxima."""
    return np.transpose([levels(maxima, CHANCES) for maxima in split.own_maxima.T])


def by_pyextremes(method: str, split: Split) -> np.ndarray:
    """Fit blocks of a year, or peaks a week apart above the 99% point, with its own defaults."""
    from pyextremes import EVA

    levels = []
    for _, series in (split.rows * split.signs).items():
        analysis = EVA(series)
        if method == "BM":
            analysis.get_extremes("BM", errors="ignore")
        else:
            analysis.get_extremes("POT", threshold=series.quantile(0.99), r="7D")
        analysis.fit_model()
        levels.append(analysis.get_return_value(1 / CHANCES if method == "BM" else PERIODS)[0])
    return np.transpose(levels)


def methods() -> dict[str, Method]:
    """Return ours and their peers. The first is the one that losses are measured against."""
    found: dict[str, Method] = {
        "GEV by L-moments": partial(by_maxima, gev_by_l_moments),
        "Gumbel by L-moments": partial(by_maxima, gumbel_by_l_moments),
    }
    if find_spec("pyextremes"):
        found["pyextremes, yearly maxima"] = partial(by_pyextremes, "BM")
        found["pyextremes, peaks"] = partial(by_pyextremes, "POT")
    else:
        print("Missing: pyextremes. Run: pip install pyextremes")
    ours = [SemiParametricMargins, GAMMargins]
    margins = [kind(tails="likelihood") for kind in ours] + [kind() for kind in ours]
    return found | {f"`{x}`": partial(by_pipeline, x) for x in [*margins, KernelMargins()]}


def judge_pair(pair: tuple[str, ...], method: Method) -> list[np.ndarray]:
    """Return what :func:`judge` does for each series of a pair, summed over its splits."""
    verdicts = [
        [judge(*each, CHANCES) for each in zip(method(split).T, split.maxima.T, strict=True)]
        for split in splits(*pair)
    ]
    return list(np.sum(verdicts, axis=0)) if verdicts else []


def judge_series(pairs: list[tuple[str, ...]], method: Method) -> np.ndarray:
    """Return the same for every series of some pairs: (series, 3, periods)."""
    return np.array([x for pair in each_quietly(judge_pair, pairs, method) for x in pair])


def counts_and_losses(verdicts: np.ndarray, reference: np.ndarray) -> list[str]:
    """Pool the counts over the series, and average their losses."""
    passed, expected, _ = verdicts.sum(axis=0)
    losses = np.mean(verdicts[:, 2] / reference[:, 2], axis=0)
    return [*(f"{x:.2f}" for x in passed / expected), *(f"{x:.3f}" for x in losses)]


def records(part: str, title: str, pairs: list[tuple[str, ...]]) -> None:
    """Print how each method does on some real series."""
    verdicts = {name: judge_series(pairs, method) for name, method in methods().items()}
    if len(reference := verdicts["GEV by L-moments"]):
        rows = ([name, *counts_and_losses(x, reference)] for name, x in verdicts.items())
        show(part, f"{title}: {len(reference)} series", ["Method", *HEADER], rows)


def level_of_days(seed: int, name: str, tails: str = "auto") -> float:
    """Return the 50-year level from twenty years of independent days."""
    X = pd.DataFrame(LAWS[name].rvs(len(_DAYS), random_state=np.random.default_rng(seed)), _DAYS)
    margins = SemiParametricMargins(tails=tails, scale="uniform").fit(X)
    return margins.inverse_transform(X[:1] * 0 + 1 - 1 / 50 / 365.25).iloc[0, 0]


def times_too_often(name: str, levels: np.ndarray) -> list[float]:
    """Return how much too often 50-year levels are passed, and their median over the truth."""
    law, chance = LAWS[name], 1 / 50 / 365.25
    return [float(law.sf(levels).mean() / chance), float(np.median(levels) / law.isf(chance))]


def independent(seeds: range) -> None:
    """Print how the tails do where the data pin them down."""

    def row(name: str) -> list:
        levels = (repeat(level_of_days, seeds, name, x) for x in ("auto", "likelihood"))
        return [name, *(x for each in levels for x in times_too_often(name, each))]

    figures = ["Times too often", "Median over truth"]
    header = ["Law", *figures, *(f"{x}, by likelihood" for x in figures)]
    show(
        "independent",
        f"The 50-year level of independent days, {len(seeds)} samples",
        header,
        map(row, LAWS),
    )


def by_gev_margins(maxima: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Return the levels that a year passes with some chances."""
    margins = GEVMargins(scale="uniform").fit(maxima[:, None])
    return margins.inverse_transform(1 - chances[:, None])[:, 0]


def judge_cell(maxima: np.ndarray, levels: Callable[..., np.ndarray]) -> np.ndarray:
    """Fit each of some runs of forty maxima, and count in all the other years."""
    starts = np.linspace(0, len(maxima) - _FITTED_MAXIMA, _RUNS).astype(int)
    runs = starts[:, None] + np.arange(_FITTED_MAXIMA)
    chances = 1 / PERIODS
    return sum(judge(levels(maxima[x], chances), np.delete(maxima, x), chances) for x in runs)


def climate_cells() -> list[np.ndarray]:
    """Return the yearly maxima of each cell of a climate model, if they are to hand."""
    if not (path := MATERIAL / "data" / "long" / "ecearth_50_cells.csv").is_file():
        print(f"Missing: {path.name}. Set GEOEXTREMES_MATERIAL to the folder that holds data/.")
        return []
    return list(pd.read_csv(path, index_col="year").to_numpy().T)


def yearly() -> None:
    """Print how the GEV does on forty yearly maxima."""
    fits = {
        "GEV by L-moments": gev_by_l_moments,
        "Gumbel by L-moments": gumbel_by_l_moments,
        "`GEVMargins()`": by_gev_margins,
    }
    if cells := climate_cells():
        verdicts = {name: repeat(judge_cell, cells, levels) for name, levels in fits.items()}
        reference = verdicts["GEV by L-moments"]
        rows = ([name, *counts_and_losses(x, reference)] for name, x in verdicts.items())
        show("yearly", f"Forty yearly maxima of {len(cells)} cells", ["Method", *HEADER], rows)


def main() -> None:
    parts, samples = parts_and_seeds(__doc__, ["twenty", "others", "independent", "yearly"], 400)
    if "twenty" in parts:
        records("twenty", "Twenty years of real records", TWENTY)
    if "others" in parts:
        records("others", "Other real records", OTHERS)
    if "independent" in parts:
        independent(samples)
    if "yearly" in parts:
        yearly()


if __name__ == "__main__":
    run(main)
