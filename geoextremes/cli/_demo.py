"""The grid search on a simulated series whose true limit set is known."""

import time
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.model_selection import GridSearchCV, ParameterGrid
from sklearn.pipeline import Pipeline

from geoextremes._parameters import check_integer
from geoextremes.datasets import Scenario, make_scenario
from geoextremes.limit_sets import GAMLimitSet
from geoextremes.margins import SemiParametricMargins
from geoextremes.model_selection import InterleavedBlockKFold
from geoextremes.plotting import plot_limit_set

_GRID: dict[str, list[object]] = {
    "model__tau": [0.7, 0.8, 0.9],
    "model__kappa_t": [5, 10, 15],
    "model__kappa_phi": [9, 17, 25],
    "model__norm": ["l1", "l2", "linf"],
}
_FOLDS, _ROWS, _SETTINGS_AT_ONCE = 5, 5000, 9


def run_demo(figure_path: Path, quick: bool, seed: int, n_jobs: int) -> None:
    """Print the best settings, and save a figure of the fitted limit sets against the true ones."""
    if not figure_path.absolute().parent.is_dir():
        raise ValueError(f"The folder {figure_path.parent} does not exist. Choose another --out.")
    scenario = make_scenario("gaussian_wavy")
    X = scenario.sample(_ROWS, random_state=check_integer("--seed", seed, 0))
    pipe = Pipeline(
        [("margins", SemiParametricMargins(covariates="t")), ("model", GAMLimitSet(covariates="t"))]
    )
    settings = list(ParameterGrid({"model__kappa_t": [5, 10]} if quick else _GRID))
    print(f"{_ROWS} simulated rows, whose correlation swings between -0.2 and 0.95 over time.")

    # The search is run in parts, since scikit-learn has no hook for progress.
    results, start = [], time.perf_counter()
    for done in range(0, len(settings), _SETTINGS_AT_ONCE):
        part = [
            {key: [value] for key, value in s.items()} for s in settings[done:][:_SETTINGS_AT_ONCE]
        ]
        folds = InterleavedBlockKFold(_FOLDS, covariates="t")
        search = GridSearchCV(pipe, part, cv=folds, refit=False, n_jobs=n_jobs).fit(X)
        results += search.cv_results_["mean_test_score"].tolist()
        elapsed = time.perf_counter() - start
        print(
            f"{_FOLDS * len(results):4} of {_FOLDS * len(settings)} fits, {elapsed:5.1f} s",
            flush=True,
        )

    table = pd.DataFrame(settings).rename(columns=lambda key: key.removeprefix("model__"))
    table = table.assign(score=results).sort_values("score", ascending=False)
    print(f"\nThe best settings:\n{table.head(5).to_string(index=False)}")
    _draw(pipe.set_params(**settings[table.index[0]]).fit(X), scenario).savefig(
        figure_path, dpi=120
    )
    print(f"\nWrote {figure_path}: the fitted limit sets against the true ones.")


def _draw(best: Pipeline, scenario: Scenario) -> Figure:
    figure = Figure(figsize=(13, 3.2), layout="constrained")
    for ax, t in zip(
        figure.subplots(1, 5, sharex=True, sharey=True), np.linspace(0.1, 0.9, 5), strict=True
    ):
        plot_limit_set(best, at=t, ax=ax)
        fitted, truth = ax.lines[-1], scenario.boundary(t)
        (true,) = ax.plot(*np.r_[truth, truth[:1]].T, color="black", linestyle="--", linewidth=1)
        ax.set(title=f"t = {t:.1f}")
        ax.legend([]).remove()
        ax.label_outer()
    figure.legend([fitted, true], ["Fitted", "True"], loc="outside right center")
    return figure
