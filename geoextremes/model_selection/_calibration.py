"""Predicted against observed counts of joint exceedances."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import kl_div, ndtr

from geoextremes._numerics.types import Ints
from geoextremes._parallel import run_all
from geoextremes._tables.frames import as_frame
from geoextremes._types import Model, Table
from geoextremes._view.steps import knows_diagonal_only, refits_margins
from geoextremes.model_selection._folds import (
    Folds,
    clusters,
    fit_and_score,
    make_splits,
    variance_of_sum,
)
from geoextremes.model_selection._scoring import RowScores, score_rows

# A count is plainly missed if it is out by this factor, and a right model would miss any of its
# counts so clearly with less than this chance.
_PLAIN_FACTOR, _FALSE_ALARMS = 1.4, 0.01


def calibration(
    model: Model,
    X: Table,
    *,
    cv: Folds | Literal["prefit"] = None,
    groups: ArrayLike | None = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Count held-out joint exceedances, beside the number that a model expects.

    The events are those of :func:`joint_exceedance_scorer`; or for an EDI, the diagonal ones.

    Parameters
    ----------
    model : model, pipeline or search
        It is cloned, and fitted to each fold.
    X : array or data frame
    cv : int, splitter, iterable of splits, or "prefit", optional
        As in :func:`compare`. With "prefit", the model is used as it is, and ``X`` is new rows.
    groups : array of shape (n,), optional
    n_jobs : int, optional

    Returns
    -------
    DataFrame
        A row for each event, indexed by each response's quantile level, which is 0 if it is left
        out. It has the ``observed`` and ``expected`` counts, the ``standard_error`` of their
        difference and its ``pvalue``, both with storms allowed for, and whether the count is
        plainly ``missed``: by a factor of 1.4, and beyond chance.

    Examples
    --------
    >>> from geoextremes import ParametricCopula
    >>> from geoextremes.datasets import Logistic
    >>> X = Logistic(0.5).sample(3000, random_state=0)
    >>> [bool(calibration(ParametricCopula(f), X)["missed"].any()) for f in ("gumbel", "clayton")]
    [False, True]
    """
    diagonal = knows_diagonal_only(model)
    if isinstance(cv, str) and cv == "prefit":
        everything = np.arange(len(as_frame(X)))
        return tally([score_rows(model, X, diagonal)], clusters(model, X, [everything]), None)
    splits = make_splits(cv, model, X, groups)
    tasks = [(model, X, groups, *split, diagonal) for split in splits]
    folds = run_all(fit_and_score, tasks, n_jobs, "Counting")
    if error := next((fold.error for fold in folds if fold.error), None):
        raise ValueError(f"The model failed on a fold. {error}")
    results = [fold.result for fold in folds if fold.result]
    return tally(results, clusters(model, X, (test for _, test in splits)), model)


def tally(results: list[RowScores], cluster: Ints, refitted: Model | None) -> pd.DataFrame:
    """Add up the folds, and test each count as a Poisson one whose events come in clusters."""
    cluster = cluster[~np.isnan(np.concatenate([result.scores for result in results]))]
    happened = np.concatenate([result.happened for result in results])
    chances = np.concatenate([result.chances for result in results])
    observed, expected = happened.sum(axis=0), chances.sum(axis=0)
    # Scaled to the observed count, the residuals show the clustering and not the model's error.
    residuals = happened - chances * observed / expected
    if refitted is not None and refits_margins(refitted):
        # Margins that are fitted to the same record take up its share of stormy spells.
        stormy = np.concatenate([result.stormy for result in results])
        residuals = happened - stormy * observed / len(happened)
    dispersion = [variance_of_sum(x, cluster) for x in residuals.T] / np.maximum(observed, 1)
    dispersion = np.maximum(dispersion, max(np.median(dispersion), 1))
    pvalue = 2 * ndtr(-np.sqrt(2 * kl_div(observed, expected) / dispersion))
    far = np.maximum(observed, expected) > _PLAIN_FACTOR * np.minimum(observed, expected)
    columns = {
        "observed": observed,
        "expected": expected,
        "standard_error": np.sqrt(dispersion * np.maximum(observed, expected)),
        "pvalue": pvalue,
        "missed": far & (pvalue < _FALSE_ALARMS / len(pvalue)),
    }
    return pd.DataFrame(columns, pd.MultiIndex.from_frame(results[0].levels))
