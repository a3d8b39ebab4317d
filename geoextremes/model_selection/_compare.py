"""Fitting many models to one table, or one model to many pairs of columns."""

import itertools
from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoextremes._alerts import warn
from geoextremes._numerics.types import Floats, Ints
from geoextremes._parallel import run_all
from geoextremes._tables.frames import take_columns
from geoextremes._types import Model, Table
from geoextremes._view.steps import (
    for_columns,
    frozen_steps,
    knows_diagonal_only,
    refuse_frozen,
)
from geoextremes._view.view import layout
from geoextremes.exceptions import ModelWarning
from geoextremes.model_selection._calibration import tally
from geoextremes.model_selection._folds import (
    Folds,
    clusters,
    fit_and_score,
    make_splits,
    variance_of_sum,
)
from geoextremes.model_selection._scoring import RowScores


def compare(
    models: Mapping[str, Model],
    X: Table,
    *,
    cv: Folds = None,
    groups: ArrayLike | None = None,
    n_jobs: int | None = None,
    diagonal: bool | None = None,
) -> pd.DataFrame:
    """Cross-validate models on the same folds, with :func:`joint_exceedance_scorer`.

    Parameters
    ----------
    models : dict
        From names to models, pipelines or searches. They are cloned, and all must look at the same
        tail.
    X : array or data frame
    cv : int, splitter, or iterable of splits, optional
        As in scikit-learn; by default, ``InterleavedBlockKFold(5)``.
    groups : array of shape (n,), optional
        A label for each row, such as its site or its storm, for a splitter such as ``GroupKFold``.
    n_jobs : int, optional
        The number of joblib workers.
    diagonal : bool, optional
        Score the diagonal events alone. By default, only if one of the models is an EDI.

    Returns
    -------
    DataFrame
        A row for each model, best first: its ``score``; its ``difference`` from the best, and the
        ``standard_error`` of that paired difference; its mean ``fit_time`` in seconds; and its
        ``error``, if it failed. ``misses_counts`` marks a model that plainly fails
        :func:`calibration`. ``as_good_as_best`` marks the others that are within two standard
        errors of the best.

    Examples
    --------
    >>> from geoextremes import ParametricCopula
    >>> from geoextremes.datasets import Logistic
    >>> models = {name: ParametricCopula(name) for name in ("clayton", "gumbel")}
    >>> list(compare(models, Logistic(0.5).sample(2000, random_state=0)).index)
    ['gumbel', 'clayton']
    """
    if not isinstance(models, Mapping) or not models:
        raise ValueError("models must be a dict from names to models, with at least one entry.")
    if diagonal is None:
        diagonal = any(map(knows_diagonal_only, models.values()))
    for name in (name for name, model in models.items() if any(frozen_steps(model))):
        warn(
            f"{name!r} holds a FrozenEstimator, which is not refitted to each fold. If it was "
            "fitted to these rows, its score is flattered.",
            ModelWarning,
        )
    splits = make_splits(cv, next(iter(models.values())), X, groups)
    tasks = [(model, X, groups, *split, diagonal) for model in models.values() for split in splits]
    outcomes = iter(run_all(fit_and_score, tasks, n_jobs, "Comparing"))
    folds = {name: list(itertools.islice(outcomes, len(splits))) for name in models}
    errors = {name: next((f.error for f in runs if f.error), None) for name, runs in folds.items()}
    results = {
        name: [f.result for f in folds[name] if f.result] for name in models if not errors[name]
    }
    _check_directions(results)

    table = pd.DataFrame(
        np.nan, pd.Index(models, name="model"), ["score", "difference", "standard_error"]
    )
    table["fit_time"] = [np.mean([fold.seconds for fold in runs]) for runs in folds.values()]
    table["error"] = pd.Series(errors, dtype=object)
    table["misses_counts"] = False
    if results:
        scores = {
            name: np.mean([np.nanmean(r.scores) for r in runs]) for name, runs in results.items()
        }
        best = max(scores, key=scores.__getitem__)
        cluster = clusters(models[best], X, (test for _, test in splits))
        rows = {name: np.concatenate([r.scores for r in runs]) for name, runs in results.items()}
        for name, score in scores.items():
            error = _standard_error(rows[name] - rows[best], cluster)
            table.loc[name, ["score", "difference", "standard_error"]] = (
                score,
                score - scores[best],
                error,
            )
            table.loc[name, "misses_counts"] = tally(results[name], cluster, models[name])[
                "missed"
            ].any()
    near = -table["difference"] <= 2 * table["standard_error"]
    table["as_good_as_best"] = near & ~table["misses_counts"]
    return table.sort_values("score", ascending=False, kind="stable")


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


def _check_directions(results: Mapping[str, list[RowScores]]) -> None:
    tails = {result.directions: name for name, runs in results.items() for result in runs}
    if len(tails) > 1:
        described = [
            f"{name!r} looks at ({', '.join('low' if d < 0 else 'high' for d in directions)})"
            for directions, name in tails.items()
        ]
        raise ValueError(
            f"The models look in different directions, so their scores cannot be compared: "
            f"{'; '.join(described)}. Give them all the same reflect=."
        )


def _standard_error(differences: Floats, cluster: Ints) -> float:
    scored = ~np.isnan(differences)
    return float(np.sqrt(variance_of_sum(differences[scored], cluster[scored])) / scored.sum())
