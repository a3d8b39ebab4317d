"""A tuned limit set on a simulated series whose true limit set is known."""

import time
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.pipeline import Pipeline

from geoextremes._parameters import check_integer
from geoextremes.datasets import Scenario, make_scenario
from geoextremes.margins import SemiParametricMargins
from geoextremes.model_selection._limit_set_cv import GAMLimitSetCV
from geoextremes.plotting import plot_limit_set

_ROWS = 5000


def run_demo(figure_path: Path, quick: bool, seed: int, n_jobs: int) -> None:
    """Print the best settings, and save a figure of the fitted limit sets against the true ones."""
    if not figure_path.absolute().parent.is_dir():
        raise ValueError(f"The folder {figure_path.parent} does not exist. Choose another --out.")
    scenario = make_scenario("gaussian_wavy")
    X = scenario.sample(_ROWS, random_state=check_integer("--seed", seed, 0))
    model = GAMLimitSetCV({"kappa_t": [5, 10]} if quick else None, n_jobs=n_jobs, covariates="t")
    pipe = Pipeline([("margins", SemiParametricMargins(covariates="t")), ("model", model)])
    print(
        f"{_ROWS} simulated rows, whose correlation swings between -0.2 and 0.95 over time.",
        flush=True,
    )

    start = time.perf_counter()
    results = pipe.fit(X)[-1].cv_results_
    table = pd.DataFrame(results["params"]).assign(score=results["mean_test_score"])
    print(f"{len(table)} settings, on five folds each, in {time.perf_counter() - start:.1f} s.")
    best = table.sort_values("score", ascending=False).head(5)
    print(f"\nThe best settings, of {np.count_nonzero(results['weight'])} that are averaged:")
    print(best.to_string(index=False))
    _draw(pipe, scenario).savefig(figure_path, dpi=120)
    print(f"\nWrote {figure_path}: the fitted limit sets against the true ones.")


def _draw(best: Pipeline, scenario: Scenario) -> Figure:
    figure = Figure(figsize=(13, 3.2), layout="constrained")
    for ax, t in zip(
        figure.subplots(1, 5, sharex=True, sharey=True), np.linspace(0.1, 0.9, 5), strict=True
    ):
        plot_limit_set(best, at=t, ax=ax)
        fitted = ax.lines[-1]
        truth = scenario.boundary(t)
        (true,) = ax.plot(*np.r_[truth, truth[:1]].T, color="black", linestyle="--", linewidth=1)
        ax.set(title=f"t = {t:.1f}")
        ax.legend([]).remove()
        ax.label_outer()
    figure.legend([fitted, true], ["Fitted", "True"], loc="outside right center")
    return figure
