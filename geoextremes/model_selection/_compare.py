"""Fitting many models to one table, or one model to many pairs of columns."""

import itertools
import time
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import check_cv

from geoextremes._base.frames import as_frame, take_rows, to_container
from geoextremes._base.parallel import describe, run_all
from geoextremes._base.pipelines import covariates_of, schema_for, steps_of, time_order
from geoextremes._base.schema import Schema
from geoextremes._numerics.types import Floats, Ints
from geoextremes.model_selection._scoring import RowScores, knows_diagonal_only, score_rows
from geoextremes.model_selection._split import InterleavedBlockKFold

# The standard error treats this many runs of consecutive rows as independent, and not the rows.
_CLUSTERS = 50


@dataclass(frozen=True)
class _Fold:
    result: RowScores | None
    seconds: float
    error: str = ""


def compare(
    models: Mapping[str, Any],
    X: Any,
    *,
    cv: Any = None,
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
    n_jobs : int, optional
        The number of joblib workers.
    diagonal : bool, optional
        Score the diagonal events alone. By default, only if one of the models is an EDI.

    Returns
    -------
    DataFrame
        A row for each model, best first: its ``score``; its ``difference`` from the best, and the
        ``standard_error`` of that paired difference; its mean ``fit_time`` in seconds; and its
        ``error``, if it failed.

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
    if cv is None:
        cv = InterleavedBlockKFold(covariates=covariates_of(next(iter(models.values()))))
    if diagonal is None:
        diagonal = any(map(knows_diagonal_only, models.values()))
    splits = list(check_cv(cv).split(X))
    tasks = [(model, X, *split, diagonal) for model in models.values() for split in splits]
    outcomes = iter(run_all(_fit_and_score, tasks, n_jobs, "Comparing"))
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
    if results:
        scores = {
            name: np.mean([np.nanmean(r.scores) for r in runs]) for name, runs in results.items()
        }
        best = max(scores, key=scores.__getitem__)
        place = np.argsort(time_order(schema_for(models[best], X), X))
        cluster = place[np.concatenate([test for _, test in splits])] * _CLUSTERS // len(place)
        rows = {name: np.concatenate([r.scores for r in runs]) for name, runs in results.items()}
        for name, score in scores.items():
            error = _standard_error(rows[name] - rows[best], cluster)
            table.loc[name, ["score", "difference", "standard_error"]] = (
                score,
                score - scores[best],
                error,
            )
    return table.sort_values("score", ascending=False, kind="stable")


def fit_pairs(
    model: Any, X: Any, *, n_jobs: int | None = None
) -> dict[tuple[Hashable, Hashable], Any]:
    """Fit a clone of a model or pipeline to every pair of the responses in ``X``.

    Dates and covariates go with every pair. Give ``covariates`` by name, since positions change.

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
    schema, frame = schema_for(model, X), as_frame(X)
    pairs = list(itertools.combinations(schema.responses, 2))
    if not pairs:
        raise ValueError(f"At least two responses are needed, and X has {len(schema.responses)}.")
    tasks = []
    for pair in pairs:
        kept = [j for j in range(frame.shape[1]) if j in pair or j not in schema.responses]
        table = to_container(frame.iloc[:, kept], schema.container)
        tasks.append((_for_columns(model, schema, kept), table))
    fits = run_all(lambda copy, table: copy.fit(table), tasks, n_jobs, "Fitting pairs")
    return {
        (schema.labels[i], schema.labels[j]): fit for (i, j), fit in zip(pairs, fits, strict=True)
    }


def _for_columns(model: Any, schema: Schema, kept: list[int]) -> Any:
    """Clone a model for some of a table's columns, and reflect those of them that it did."""
    copy = clone(model)
    for step in steps_of(copy):
        if getattr(step, "reflect", None) is not None:
            listed = [schema.responses[i] for i in schema.locate("reflect", step.reflect)]
            step.set_params(reflect=[kept.index(j) for j in listed if j in kept])
    return copy


def _fit_and_score(model: Any, X: Any, train: Ints, test: Ints, diagonal: bool) -> _Fold:
    start = time.perf_counter()
    try:
        fitted = clone(model).fit(take_rows(X, train), None)
        seconds = time.perf_counter() - start
        result = score_rows(fitted, take_rows(X, test), diagonal)
    except Exception as error:
        return _Fold(None, np.nan, describe(error))
    if np.isnan(result.scores).all():
        return _Fold(None, seconds, "Its predictions are all NaN.")
    return _Fold(result, seconds)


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
    sums = np.bincount(cluster[scored], differences[scored] - differences[scored].mean())
    count = len(np.unique(cluster[scored]))
    return float(np.sqrt(sums @ sums * count / max(count - 1, 1)) / scored.sum())
