"""How often k or more sites are extreme together, on real networks with gaps."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from benchmarks._common import MATERIAL, parts_and_seeds, real_data, repeat, rms
from benchmarks._results import run, show

_SHARES_OF_SITES = np.array([0.04, 0.1, 0.25, 0.5, 0.65, 0.75])


def blanked(X: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Blank a quarter of the site-years."""
    year = pd.factorize(X.index.year)[0]
    return X.mask((np.random.default_rng(seed).random((year.max() + 1, X.shape[1])) < 0.25)[year])


def against_counts(fitted: pd.DataFrame, counted: pd.DataFrame) -> list[float]:
    """Return the chance that k or more sites pass their 99% levels, over the share of rows."""
    pipe = make_pipeline(gx.SemiParametricMargins(), gx.TailEnsemble(random_state=0)).fit(fitted)
    levels = counted.quantile(0.99)
    sites, ks = (counted > levels).sum(axis=1), np.ceil(_SHARES_OF_SITES * len(levels)).astype(int)
    units = gx.original_units(pipe)
    return [units.probability(levels, at_least=int(k)) / np.mean(sites >= k) for k in ks]


def gauges() -> Iterator[list[Any]]:
    """The counts are of the rows that have every gauge that is nearly complete, or of them all."""
    if (X := real_data("long/delaware_gauges")) is None:
        return
    whole = X.loc[:, X.notna().mean() > 0.98].dropna()
    yield [f"As it is: {X.shape[1]} gauges", *as_it_is(X)]
    yield [f"Its complete part: {whole.shape[1]} gauges", *against_counts(whole, whole)]
    for seed in range(2):
        yield ["A quarter of that part blanked", *against_counts(blanked(whole, seed), whole)]


def as_it_is(X: pd.DataFrame) -> list[float]:
    """Group the rows by the gauges that they have, and ask the model about each group's own."""
    pipe = make_pipeline(gx.SemiParametricMargins(), gx.TailEnsemble(random_state=0)).fit(X)
    units, levels, ratios = gx.original_units(pipe), X.quantile(0.99), []
    patterns = X.notna().value_counts()
    for k in np.ceil(_SHARES_OF_SITES * X.shape[1]).astype(int).tolist():
        each = ((levels[list(has)], n) for has, n in patterns.items() if sum(has) >= k)
        expected = sum(n * units.probability(own, at_least=k) for own, n in each)
        ratios.append(expected / np.sum((levels < X).sum(axis=1) >= k))
    return ratios


def cell_errors(seed: int, X: pd.DataFrame) -> list[float]:
    """Fit fifty years, and ask about the 10-, 50- and 200-year levels on standard margins."""
    rows = np.random.default_rng(seed).permutation(len(X))
    pipe = make_pipeline(gx.GEVMargins(scale="uniform"), gx.TailEnsemble(random_state=0))
    model, others, errors = pipe.fit(X.iloc[rows[:50]])[-1], X.iloc[rows[50:]], []
    for level in 1 - 1 / np.array([10, 50, 200]):
        sites = (others > X.quantile(level)).sum(axis=1)
        for k in (k for k in (1, 2, 3, 5, 10, 15, 20, 25) if np.sum(sites >= k) >= 100):
            chance = model.probability([level] * X.shape[1], at_least=k)
            errors.append(np.log(chance / np.mean(sites >= k)))
    return [rms(np.array(errors)), np.mean(errors)]


def cells(samples: range) -> Iterator[list[Any]]:
    if (path := MATERIAL / "data" / "long" / "ecearth_50_cells.csv").is_file():
        errors = repeat(cell_errors, samples, pd.read_csv(path, index_col="year"))
        yield [rms(errors[:, 0]), errors[:, 0].max(), errors[:, 1].mean()]


def main() -> None:
    parts, samples = parts_and_seeds(__doc__, ["gauges", "cells"], 20)
    if "gauges" in parts:
        header = ["Delaware", *(f"{share:.0%} of them" for share in _SHARES_OF_SITES)]
        show("gauges", "Rows expected over rows counted, on which so many pass", header, gauges())
    if "cells" in parts:
        header = ["RMS error", "In the worst sample", "Mean error"]
        show("cells", "The log chance that k or more of 50 cells pass", header, cells(samples))


if __name__ == "__main__":
    run(main)
