"""Fit to the early part of a real record, and predict the joint extremes of the rest."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import geoextremes as gx
from benchmarks._common import GRID, buoy, real_data
from benchmarks._results import run, show
from geoextremes.model_selection import InterleavedBlockKFold, joint_exceedance_scorer

PIPE = Pipeline([("margins", gx.SemiParametricMargins()), ("model", gx.GAMLimitSet())])
HALVES = {
    "danube_discharge": ["danube_01", "salzach_30"],
    "chicago_ozone_temperature": ["ozone", "temperature"],
}


def records() -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame, Any]]:
    """Yield each record's name, its two parts, and the levels to count above."""
    early, late = buoy("1996_2005"), buoy("2006_2017")
    if early is not None and late is not None:
        yield "Buoy", early, late, [5, 8]
    for name, columns in HALVES.items():
        if (table := real_data(name)) is not None:
            table = table[columns].dropna()
            early, late = table[: len(table) // 2], table[len(table) // 2 :]
            yield name.partition("_")[0].title(), early, late, early.quantile(0.975).tolist()


def rows() -> Iterator[list[Any]]:
    for name, early, late, levels in records():
        grid = GRID | {"model__cyclic": [False, True]}
        search = GridSearchCV(PIPE, grid, cv=InterleavedBlockKFold(5), n_jobs=-1).fit(early)
        best = ", ".join(f"{k.removeprefix('model__')}={v}" for k, v in search.best_params_.items())
        fits = {
            "Stationary": clone(PIPE).set_params(model__covariates=None).fit(early),
            "Default": clone(PIPE).fit(early),
            f"Search: {best}": search,
        }
        observed = int((late > levels).all(axis=1).sum())
        for label, fit in fits.items():
            expected = float(np.sum(fit.predict(late * 0 + levels)))
            scores = (fit.score(late), joint_exceedance_scorer(fit, late))
            yield [
                name,
                label,
                observed,
                expected,
                expected / observed,
                *(f"{score:.5f}" for score in scores),
            ]


def main() -> None:
    show(
        "counts",
        "Later rows",
        [
            "Record",
            "Fit",
            "Observed",
            "Expected",
            "Expected over observed",
            "score",
            "Joint scorer",
        ],
        rows(),
    )


if __name__ == "__main__":
    run(main)
