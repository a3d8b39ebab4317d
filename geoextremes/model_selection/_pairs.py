"""Fitting one model to every pair of columns."""

import itertools
from collections.abc import Hashable

from geoextremes._parallel import run_all
from geoextremes._tables.frames import take_columns
from geoextremes._types import Model, Table
from geoextremes._view.following import layout
from geoextremes._view.steps import (
    for_columns,
    frozen_steps,
    refuse_frozen,
)


def fit_pairs(
    model: Model, X: Table, *, n_jobs: int | None = None
) -> dict[tuple[Hashable, Hashable], Model]:
    """Fit a clone of a model or pipeline to every pair of the responses in ``X``.

    Dates and covariates go with every pair, and ``reflect`` and ``history`` follow their columns.

    Returns
    -------
    dict
        From pairs of column labels to fitted models.

    Examples
    --------
    >>> from geoextremes import HistogramEDI
    >>> from geoextremes.datasets import make_intensity_scenario
    >>> X = make_intensity_scenario("A", dimension=3).sample(1000, random_state=0)
    >>> list(fit_pairs(HistogramEDI(covariates="t"), X))
    [('x1', 'x2'), ('x1', 'x3'), ('x2', 'x3')]
    """
    refuse_frozen(any(frozen_steps(model)), "fit_pairs")
    schema = layout(model, X)
    pairs = list(itertools.combinations(schema.responses, 2))
    if not pairs:
        raise ValueError(f"At least two responses are needed, and X has {len(schema.responses)}.")
    tasks = []
    for pair in pairs:
        kept = [j for j in range(len(schema.labels)) if j in pair or j not in schema.responses]
        tasks.append((for_columns(model, schema, kept), take_columns(X, kept)))
    fits = run_all(lambda copy, table: copy.fit(table), tasks, n_jobs, "Fitting pairs")
    return {
        (schema.labels[i], schema.labels[j]): fit for (i, j), fit in zip(pairs, fits, strict=True)
    }
