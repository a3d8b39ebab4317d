"""Time the package beside mgcv, quantreg and pyvinecopulib, and print the ratios."""

import argparse
import json
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib.externals.loky import get_reusable_executor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from threadpoolctl import threadpool_limits

import geoextremes as gx
from benchmarks._common import GRID, buoy, real_data
from benchmarks._long_jobs import networks, reports
from benchmarks._results import show
from benchmarks._timing import ONE_THREAD, best_time, peak_megabytes, stocks, time_in_r, unit
from geoextremes.datasets import (
    EllipticalCopula,
    Logistic,
    MaxAutoregressive,
    make_intensity_scenario,
    make_scenario,
)
from geoextremes.model_selection import InterleavedBlockKFold

ROUNDS = 3
DRIFTING = make_scenario("gaussian_linear").sample(10_000, random_state=0)
BLEND = gx.WeightedCopula.from_params(
    tail="gumbel", tail_params=[2], body="clayton", body_params=[1], theta=0.8
)


def cases() -> dict[str, tuple[Any, Callable[[int], Any], int, float]]:
    """Return each fit's model, a maker of its rows, their usual number, and its target in B."""
    timed, drifting = {"covariates": "t"}, make_scenario("gaussian_linear")

    def rows(source: Any) -> Callable[[int], Any]:
        return partial(source.sample, random_state=0)

    def returns(n: int) -> pd.DataFrame:
        return stocks() if n == 7054 else drifting.sample(n, random_state=0)

    storms = MaxAutoregressive(0.6, spread_season=0.3)

    def days(n: int) -> pd.DataFrame:
        return replace(storms, periods=n).sample(random_state=0)

    three, fifty = EllipticalCopula(0.5, nu=5), EllipticalCopula(0.5, 50, nu=5)
    return {
        "SemiParametricMargins": (gx.SemiParametricMargins(), days, 7305, 0.3),
        "GAMLimitSet": (gx.GAMLimitSet(**timed), returns, 7054, 0.3),
        "GAMLimitSet, a long record": (gx.GAMLimitSet(**timed), returns, 1_000_000, 12),
        "SmoothedLimitSet": (gx.SmoothedLimitSet(), rows(Logistic(0.5)), 10_000, 0.25),
        "BernsteinADF over time": (gx.BernsteinADF(**timed), rows(drifting), 10_000, 0.8),
        "GAMADF over time": (gx.GAMADF(**timed), rows(drifting), 10_000, 0.8),
        "WeightedCopula": (gx.WeightedCopula("gumbel", "clayton"), rows(BLEND), 1000, 0.8),
        "PolyaTreeEDI": (
            gx.PolyaTreeEDI(random_state=0, **timed),
            rows(make_intensity_scenario("A")),
            3200,
            3,
        ),
        "ParametricLimitSet, 3 responses": (gx.ParametricLimitSet(), rows(three), 5000, 1.5),
        "PiecewiseLimitSet, 3 responses": (gx.PiecewiseLimitSet(), rows(three), 5000, 1),
        "ConditionalExtremes, 3 responses": (gx.ConditionalExtremes(), rows(three), 5000, 0.5),
        "ConditionalExtremes, 50 responses": (gx.ConditionalExtremes(), rows(fifty), 10_000, 60),
        "TailEnsemble, with intervals": (
            gx.TailEnsemble(random_state=0),
            rows(EllipticalCopula(0.5, 2, 5)),
            5000,
            25,
        ),
    }


def measure(name: str, factor: int) -> None:
    """Print a fit's seconds, those with its first answer too, and the process's peak megabytes."""
    model, make, n, target = cases()[name]
    X, intervals = make(n * factor), isinstance(model, gx.TailEnsemble)
    runs = 1 if factor > 1 or target > 20 else 2 if target > 2 else 7

    def fit() -> None:
        model.fit(X).predict_interval(X[:3]) if intervals else model.fit(X)

    seconds = best_time(fit, runs)
    ask = model.predict if hasattr(model, "predict") else model.transform
    answered = seconds + best_time(partial(ask, X[:1]), 1)
    print(json.dumps([seconds, answered, peak_megabytes()]))


def fits(factor: int) -> dict[str, list[float]]:
    """Measure each fit in a process of its own, on one thread."""
    found = {}
    for name, (_, _, n, _) in cases().items():
        if n * factor <= 1_000_000:
            command = [sys.executable, "-m", "benchmarks.speed", name, str(factor)]
            found[name] = json.loads(subprocess.check_output(command, env=ONE_THREAD))
    return found


def commands() -> Iterator[list[Any]]:
    """Yield the time to start, over a peer's time."""

    def run(*arguments: str) -> float:
        return best_time(
            partial(subprocess.run, [sys.executable, *arguments], capture_output=True, check=True)
        )

    yield [
        "geoextremes --help",
        "Importing NumPy",
        run("-m", "geoextremes", "--help") / run("-c", "import numpy"),
        2,
    ]


def in_years() -> Iterator[tuple[str, float, float]]:
    """Yield a curve and a contour of seasonal hourly rows, each from a new call of ``in_years``."""
    X = buoy("1996_2005")
    if X is None:
        X = MaxAutoregressive(0.9, spread_season=0.3, periods=82_805, freq="h").sample(
            random_state=0
        )
    for margins in (gx.SemiParametricMargins(), gx.GAMMargins()):
        pipe = make_pipeline(margins, gx.GAMLimitSet(cyclic=True)).fit(X)
        for method in ("return_curve", "contour"):
            seconds = best_time(lambda p=pipe, m=method: getattr(gx.in_years(p, X), m)(20), 2)
            yield f"in_years, {method}, 82,805 hourly rows, {type(margins).__name__}", seconds, 10


def front_door() -> Iterator[tuple[str, float, float]]:
    """Yield a fit to seasonal days, with levels, a period and a design point: all with ends."""
    X = MaxAutoregressive(0.6, spread_season=0.3, periods=7305).sample(random_state=0)

    def job() -> list[Any]:
        fit = gx.JointExtremes(random_state=0).fit(X)
        return [fit.return_level(50), fit.return_period([8, 8]), fit.design_point(50)]

    yield "JointExtremes: a fit to 7,305 days and three answers", best_time(job, 2), 25

    fit = gx.JointExtremes(random_state=0).fit(X)

    def level() -> pd.Series:
        return fit.impact(lambda rows: rows.sum(axis=1)).return_level(50)

    yield "An impact's level with its interval, as the first question", best_time(level, 1), 10
    yield "The same, once the fit has its refits", best_time(level, 2), 10
    yield "10,000 years of events", best_time(partial(fit.events, 10_000), 2), 5


def on_two_cores() -> Iterator[tuple[str, float, float]]:
    """Yield the long jobs, with their workers' start-up included."""
    returns = real_data("aapl_amzn_returns")
    if returns is None:
        returns = stocks()[["x1", "x2"]].set_axis(pd.date_range("1997", periods=7054, name="date"))
    pipe = Pipeline([("margins", gx.SemiParametricMargins()), ("model", gx.GAMLimitSet())])
    search = GridSearchCV(pipe, GRID, cv=InterleavedBlockKFold(5), n_jobs=2)
    grid = {key.removeprefix("model__"): values for key, values in GRID.items()}
    tuned = make_pipeline(gx.SemiParametricMargins(), gx.GAMLimitSetCV(grid, n_jobs=2))
    for name, model, target in (("GridSearchCV", search, 120), ("GAMLimitSetCV", tuned, 20)):
        get_reusable_executor().shutdown()
        yield (
            f"81 settings on five folds by {name}, two cores",
            best_time(partial(model.fit, returns), 1),
            target,
        )
    get_reusable_executor().shutdown()
    with tempfile.TemporaryDirectory() as folder:
        demo = [sys.executable, "-m", "geoextremes", "demo", "--out", str(Path(folder, "demo.png"))]
        yield (
            "geoextremes demo, two cores",
            best_time(partial(subprocess.run, demo, capture_output=True, check=True), 1),
            60,
        )


def beside_pyvinecopulib() -> Iterator[list[Any]]:
    """Yield, for each family, this package's time over pyvinecopulib's at three sizes."""
    import pyvinecopulib as pv

    truths = {
        "gaussian": [0.5],
        "student_t": [0.5, 4],
        "frank": [4],
        "clayton": [1.5],
        "joe": [2],
        "gumbel": [2],
    }
    for name, params in truths.items():
        ours, ratios = gx.ParametricCopula(name), []
        theirs = pv.Bicop(family=getattr(pv.BicopFamily, name.removesuffix("_t")))
        for n in (1000, 10_000, 100_000):
            X = np.asfortranarray(ours.from_params(name, params).sample(n, random_state=0))
            runs = 2 if n > 10_000 else 9
            ratios.append(
                best_time(partial(ours.fit, X), runs) / best_time(partial(theirs.fit, X), runs)
            )
        yield [name, *ratios]


def peers() -> None:
    """Print the comparisons with quantreg and pyvinecopulib."""
    pair = gx.EmpiricalMargins(scale="exponential").fit_transform(DRIFTING[["x1", "x2"]])
    if regression := time_in_r("quantreg", DRIFTING.assign(**pair)):
        ours = best_time(partial(gx.QuantileADF(covariates="t").fit, DRIFTING), 1)
        header = ["Regressions", "quantreg's time over ours, judging by 180 of them"]
        show("quantreg", "`QuantileADF`", header, [["6,060", 6060 * regression / ours]])
    if find_spec("pyvinecopulib"):
        header = ["Family", "1,000 rows", "10,000 rows", "100,000 rows"]
        show(
            "vines", "ParametricCopula's time over pyvinecopulib's", header, beside_pyvinecopulib()
        )
    else:
        print("Missing: pyvinecopulib, which comes with the test extra.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=ROUNDS)
    # A machine has slow spells, so the unit and the work are timed by turns, and the best is kept.
    units, rounds, jobs = [], [], []
    for _ in range(parser.parse_args().rounds):
        units.append(unit())
        rounds.append(fits(1))
        with threadpool_limits(1):
            jobs.append([*in_years(), *front_door()])
        jobs[-1] += on_two_cores()
    usual = {name: np.min([found[name] for found in rounds], axis=0) for name in cases()}
    others, large, b = [min(each) for each in zip(*jobs, strict=True)], fits(10), min(units)

    def row(name: str, n: int, target: float) -> list[Any]:
        seconds, answered, peak = usual[name]
        more = [large[name][0] / b, round(large[name][2])] if name in large else ["", ""]
        return [name, f"{n:,}", seconds / b, target, answered / b, round(peak), *more]

    header = [
        "Fit",
        "Rows",
        "B",
        "Target",
        "With a first answer",
        "Peak MB",
        "Ten times the rows: B",
        "Peak MB",
    ]
    show(
        "fits",
        f"Fits, with B = {b:.3f} s",
        header,
        (row(name, *case[2:]) for name, case in cases().items()),
    )
    show(
        "others",
        "Other work",
        ["Work", "B", "Target"],
        ((name, x / b, target) for name, x, target in others),
    )
    header = ["Network", "B", "Target", "Peak MB", "With an interval: B", "Peak MB"]
    show("networks", "A fit and a first answer, on one thread", header, networks(b))
    header = ["Record", "Rows", "Seconds", "B", "Target"]
    show("report", "The default analysis, on two cores", header, reports(b))
    show("start", "Time over a peer's", ["Work", "Peer", "Ratio", "Target"], commands())
    peers()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    is_one_fit = len(sys.argv) == 3 and not sys.argv[1].startswith("-")
    measure(sys.argv[1], int(sys.argv[2])) if is_one_fit else main()
