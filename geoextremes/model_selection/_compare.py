"""Fitting many models to one table, or one model to many pairs of columns."""

import itertools
import time
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.model_selection import BaseCrossValidator, check_cv
from sklearn.utils.metadata_routing import get_routing_for_object

from geoextremes._alerts import warn
from geoextremes._numerics.types import Floats, Ints
from geoextremes._parallel import describe, run_all
from geoextremes._tables.frames import as_frame, take_columns, take_rows
from geoextremes._tables.persistence import time_order
from geoextremes._types import Model, Table
from geoextremes._view.steps import (
    for_columns,
    frozen_steps,
    is_search,
    knows_diagonal_only,
    refuse_frozen,
)
from geoextremes._view.view import layout
from geoextremes.exceptions import ModelWarning
from geoextremes.model_selection._scoring import RowScores, score_rows
from geoextremes.model_selection._split import InterleavedBlockKFold

# The standard error treats this many runs of consecutive rows as independent, and not the rows.
_CLUSTERS = 50


@dataclass(frozen=True)
class _Fold:
    result: RowScores | None
    seconds: float
    error: str = ""


def compare(
    models: Mapping[str, Model],
    X: Table,
    *,
    cv: int | BaseCrossValidator | Iterable[tuple[Ints, Ints]] | None = None,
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
    if diagonal is None:
        diagonal = any(map(knows_diagonal_only, models.values()))
    for name in (name for name, model in models.items() if any(frozen_steps(model))):
        warn(
            f"{name!r} holds a FrozenEstimator, which is not refitted to each fold. If it was "
            "fitted to these rows, its score is flattered.",
            ModelWarning,
        )
    splits = _splits(cv, next(iter(models.values())), X, groups)
    tasks = [(model, X, groups, *split, diagonal) for model in models.values() for split in splits]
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
        place = np.argsort(time_order(layout(models[best], X), X))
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


def _splits(cv: Any, model: Model, X: Table, groups: ArrayLike | None) -> list[tuple[Ints, Ints]]:
    if groups is not None and np.shape(groups) != (len(as_frame(X)),):
        raise ValueError(
            f"groups must hold one label for each of the {len(as_frame(X))} rows of X."
        )
    if cv is None:
        cv = InterleavedBlockKFold(covariates=[field.key for field in layout(model, X).covariates])
    cv = check_cv(cv)
    if groups is None or _takes_groups(cv):
        return list(cv.split(X, None, groups))
    warn(
        f"groups= is ignored by {type(cv).__name__.lstrip('_')}. Pass cv=GroupKFold().",
        ModelWarning,
    )
    return list(cv.split(X))


def _takes_groups(cv: Any) -> bool:
    """Say whether a splitter uses groups. One that does not declare what it uses may well do."""
    if not type(cv).__module__.startswith(("sklearn.", "geoextremes.")):
        return hasattr(cv, "split")
    return bool(get_routing_for_object(cv).consumes("split", ["groups"]))


def _fit_and_score(
    model: Model, X: Table, groups: ArrayLike | None, train: Ints, test: Ints, diagonal: bool
) -> _Fold:
    start, passed = time.perf_counter(), {}
    if groups is not None and is_search(model) and _takes_groups(model.cv):
        passed["groups"] = np.asarray(groups)[train]
    try:
        fitted = clone(model).fit(take_rows(X, train), None, **passed)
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
