"""Time the package beside mgcv, quantreg and pyvinecopulib, and print the ratios."""

import contextlib
import io
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from threadpoolctl import threadpool_limits

import geoextremes as gx
from benchmarks._common import GRID, buoy, real_data, show
from benchmarks._timing import best_time, stocks, time_in_r, unit
from geoextremes.cli import main as command_line
from geoextremes.datasets import Logistic, MaxAutoregressive, make_intensity_scenario, make_scenario
from geoextremes.model_selection import InterleavedBlockKFold
from geoextremes.uncertainty import bootstrap

DRIFTING = make_scenario("gaussian_linear").sample(10_000, random_state=0)
BLEND = gx.WeightedCopula.from_params(
    tail="gumbel", tail_params=[2], body="clayton", body_params=[1], theta=0.8
)


def fits() -> Iterator[tuple[str, float, float]]:
    """Yield each piece of work on one thread, with its seconds and its target in B."""
    table, pair = stocks(), Logistic(0.5).sample(10_000, random_state=0)
    timed, copula = {"covariates": "t"}, gx.WeightedCopula("gumbel", "clayton")
    extremes = make_intensity_scenario("A").sample(3200, random_state=0)
    cases = [
        ("GAMLimitSet, 7,054 rows", gx.GAMLimitSet(**timed), table, 0.25),
        ("The same, as published", gx.GAMLimitSet(anchored=False, **timed), table, 0.25),
        ("SmoothedLimitSet, 10,000 rows", gx.SmoothedLimitSet(), pair, 0.4),
        ("BernsteinADF, stationary, 10,000 rows", gx.BernsteinADF(), pair, 0.15),
        ("BernsteinADF over time", gx.BernsteinADF(**timed), DRIFTING, 4),
        ('The same, method="quantile"', gx.BernsteinADF(method="quantile", **timed), DRIFTING, 4),
        ("GAMADF over time", gx.GAMADF(**timed), DRIFTING, 4),
        ("QuantileADF, 101 rays by 60 levels", gx.QuantileADF(**timed), DRIFTING, 20),
        ("WeightedCopula, 1,000 rows", copula, BLEND.sample(1000, random_state=0), 2),
        ("WeightedCopula, 100,000 rows", copula, BLEND.sample(100_000, random_state=0), 30),
        ("PolyaTreeEDI, 160 exceedances", gx.PolyaTreeEDI(random_state=0, **timed), extremes, 4),
    ]
    for name, model, X, target in cases:
        yield name, best_time(partial(model.fit, X), 7 if target < 1 else 2), target
    yield from in_years()
    models = [gx.GAMLimitSet, gx.LocalLimitSet, gx.SmoothedLimitSet, gx.HillADF, gx.QuantileADF]
    models += [gx.BernsteinADF, gx.GAMADF, gx.ParametricCopula, gx.WeightedCopula, gx.PolyaTreeEDI]
    models += [partial(gx.WeightedCopula, "student_t", "student_t")]
    fitted = [kind(**timed).fit(DRIFTING) for kind in models]
    # The first call is the one that is timed, since it builds the tables that later ones reuse.
    seconds = {
        type(m).__name__ + " " * i: best_time(partial(m.predict, DRIFTING), 1)
        for i, m in enumerate(fitted)
    }
    slowest = max(seconds, key=seconds.__getitem__)
    yield f"predict, 10,000 rows, slowest model ({slowest.strip()})", seconds[slowest], 3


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


def on_two_cores() -> Iterator[tuple[str, float, float]]:
    """Yield the two long jobs, with their workers' start-up included."""
    returns = real_data("aapl_amzn_returns")
    if returns is None:
        returns = stocks()[["x1", "x2"]].set_axis(pd.date_range("1997", periods=7054, name="date"))
    pipe = Pipeline([("margins", gx.SemiParametricMargins()), ("model", gx.GAMLimitSet())])
    search = GridSearchCV(pipe, GRID, cv=InterleavedBlockKFold(5), n_jobs=2)
    yield "The search of 405 fits, two cores", best_time(partial(search.fit, returns), 1), 150
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        returns.to_csv(path := Path(folder, "returns.csv"))
        arguments = ["analyze", str(path), "--out", folder, "--jobs", "2"]
        seconds = best_time(partial(command_line, arguments), 1)
        if not Path(folder, "report.html").exists():
            raise SystemExit("The analysis failed, so its time means nothing.")
    yield "geoextremes analyze, 7,112 rows, two cores", seconds, 300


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


def main() -> None:
    warnings.simplefilter("ignore")
    b = unit()
    with threadpool_limits(1):
        timed = list(fits())
    # A slow spell in one timing of the unit would flatter every ratio.
    b = min(b, unit())
    rows = [
        (name, seconds, seconds / b, target) for name, seconds, target in (*timed, *on_two_cores())
    ]
    show(f"Speed, with B = {b:.3f} s", ["Work", "Seconds", "B", "Target in B"], rows)

    exponential = DRIFTING.assign(
        **gx.EmpiricalMargins(scale="exponential").fit_transform(DRIFTING[["x1", "x2"]])
    )
    if regression := time_in_r("quantreg", exponential):
        ours = next(seconds for name, seconds, *_ in rows if name.startswith("QuantileADF"))
        print(
            f"\nquantreg: {regression * 1e3:.1f} ms a regression; "
            f"6,060 take {6060 * regression / ours:.0f} times as long."
        )
    resample = partial(
        bootstrap, gx.GAMLimitSet(covariates="t"), stocks(), lambda fit: fit.edf_, 100
    )
    one, two = (best_time(partial(resample, n_jobs=jobs), 2) for jobs in (1, 2))
    print(f"Two workers give {one / two:.2f} times the throughput of one, over 100 resamples.")
    if find_spec("pyvinecopulib"):
        header = ["Family", "1,000 rows", "10,000 rows", "100,000 rows"]
        show("ParametricCopula's time over pyvinecopulib's", header, beside_pyvinecopulib())
    else:
        print("Missing: pyvinecopulib, which comes with the test extra.")


if __name__ == "__main__":
    main()
