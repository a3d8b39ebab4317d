"""Fitting many models to one table, and judging them side by side."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoextremes._alerts import warn
from geoextremes._numerics.types import Floats, Ints
from geoextremes._parallel import run_all
from geoextremes._tables.frames import as_frame
from geoextremes._types import Model, Table
from geoextremes._view.following import layout
from geoextremes._view.searches import warn_of_unlike_scores
from geoextremes._view.steps import (
    frozen_steps,
    knows_diagonal_only,
)
from geoextremes.exceptions import ModelWarning
from geoextremes.model_selection._calibration import steady_miss, tally
from geoextremes.model_selection._far import far_tail, read_events
from geoextremes.model_selection._folds import (
    Folds,
    clusters,
    fit_and_score,
    fit_clone,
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
    events: Any = None,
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
    events : dict, list or data frame, optional
        Far events of your own, such as ``{"hs": 8, "wind": 23}``: one, a list or a table of them,
        or a dict of them by name. Each response passes its bound towards its extreme end.

    Returns
    -------
    DataFrame
        A row for each model, best first, with these columns.

        - ``score``, and the events that it is ``scored_on``; its ``difference`` from the best, and
          the ``standard_error`` of that paired difference.
        - ``fit_time``, the mean in seconds; and the ``error``, if the model failed.
        - ``count_ratio``, the held-out joint extremes over the number expected, pooled over five
          levels. ``misses_counts`` marks a model for which that is plainly not 1, or which
          plainly fails :func:`calibration`.
        - ``as_good_as_best`` marks the others that are within two standard errors of the best, or
          within 1 in their total score. It speaks only for the range of the data.
        - ``chi`` and ``eta``, the limits of a fit to all the rows, averaged over its covariates.
        - For each of ``events``, that fit's ``chance of`` it on one row; and for dated rows, the
          ``years between`` such storms. An EDI has neither.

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
    named = read_events(layout(next(iter(models.values())), X), events)
    table = rank_models(models, X, cv, groups, n_jobs, diagonal)
    fitted = table.index[table["error"].isna()]
    tasks = [(models[name], X, groups, named) for name in fitted]
    far = pd.DataFrame(run_all(_far_tail, tasks, n_jobs, "Fitting all the rows"), fitted)
    return table.join(far.reindex(columns=list(dict.fromkeys(["chi", "eta", *far]))))


def rank_models(
    models: Mapping[str, Model],
    X: Table,
    cv: Folds,
    groups: ArrayLike | None = None,
    n_jobs: int | None = None,
    diagonal: bool | None = None,
) -> pd.DataFrame:
    """Return the columns of :func:`compare` that come from held-out rows."""
    if diagonal is None:
        diagonal = any(map(knows_diagonal_only, models.values()))
    for model in models.values():
        warn_of_unlike_scores(model)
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
    ratios = {}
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
            counted = results[name], cluster, models[name]
            ratios[name], is_steady = steady_miss(*counted)
            table.loc[name, "misses_counts"] = is_steady or tally(*counted)["missed"].any()
    # With no events a difference has no noise to show. So a lead of 1 in the total log score, over
    # all the rows, is the least that counts.
    least = 1 / len(as_frame(X))
    near = -table["difference"] <= np.maximum(2 * table["standard_error"], least)
    table["as_good_as_best"] = near & ~table["misses_counts"]
    table["count_ratio"] = pd.Series(ratios, dtype=float)
    table["scored_on"] = "diagonal events" if diagonal else "joint events"
    return table.sort_values("score", ascending=False, kind="stable")


def _far_tail(model: Model, X: Table, groups: ArrayLike | None, events: dict) -> dict[str, float]:
    return far_tail(fit_clone(model, X, groups, np.arange(len(as_frame(X)))), X, events)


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
