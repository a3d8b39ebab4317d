"""Predicted against observed counts of joint exceedances.

Each count is tested by its Poisson deviance, over a dispersion from runs of rows: the
quasi-likelihood of McCullagh and Nelder (1989). Pooling the diagonal is ours, as are the
allowances for fitted bounds and margins.
"""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import kl_div, ndtr, stdtr

from geoextremes._numerics.types import Floats, Ints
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
_PLAIN_FACTOR = 1.4
_FALSE_ALARMS = 0.01
# Counts that are all out in one direction are clear at a smaller factor.
_STEADY_FACTOR = 1.1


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
    observed, expected, residuals, cluster = _counts(results, cluster, refitted)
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
    return pd.DataFrame(columns, pd.MultiIndex.from_frame(results[0].ranks))


def steady_miss(
    results: list[RowScores], cluster: Ints, refitted: Model | None
) -> tuple[float, bool]:
    """Pool the diagonal counts. Return observed over expected, and whether that is plainly not 1.

    A model can be too high at every rank, though no one count shows it beyond chance.
    """
    observed, expected, residuals, cluster = _counts(results, cluster, refitted)
    ranks = results[0].ranks.to_numpy()
    # These weights give every count about the same noise, if the dependence is strong.
    weights = (np.ptp(ranks, axis=1) == 0) / np.sqrt(1 - ranks.max(axis=1))
    ratio = float(weights @ observed / (weights @ expected))
    if ratio == 0:
        # No rows are left to show their noise. A Poisson count is 0 with chance exp(-mean).
        return ratio, bool(np.exp(-expected[weights > 0].max()) < _FALSE_ALARMS)
    # A model that expects too many would have had more noise than the few that came.
    variance = variance_of_sum(residuals @ weights, cluster) / min(ratio, 1)
    score = abs(weights @ (observed - expected)) / np.sqrt(variance + 1e-300)
    is_clear = 2 * stdtr(max(len(np.unique(cluster)) - 1, 1), -score) < _FALSE_ALARMS
    return ratio, bool(is_clear and not 1 / _STEADY_FACTOR < ratio < _STEADY_FACTOR)


def _counts(
    results: list[RowScores], cluster: Ints, refitted: Model | None
) -> tuple[Floats, Floats, Floats, Ints]:
    """Return each event's observed and expected count; and each row's residuals and cluster."""
    cluster = cluster[~np.isnan(np.concatenate([result.scores for result in results]))]
    happened = np.concatenate([result.happened for result in results])
    chances = np.concatenate([result.chances for result in results])
    # A fold's bounds are its own quantiles, whose chance errs by a factor. The plain mean over
    # folds would be too high by a tenth on stormy rows, so it is the logs that are averaged.
    logs = [np.log(result.chances.mean(axis=0)) for result in results]
    sizes = [len(result.chances) for result in results]
    observed = happened.sum(axis=0)
    expected = len(chances) * np.exp(np.average(logs, axis=0, weights=sizes))
    # Scaled to the observed count, the residuals show the clustering and not the model's error.
    residuals = happened - chances * observed / chances.sum(axis=0)
    if refitted is not None and refits_margins(refitted):
        # Margins that are fitted to the same record take up its share of stormy spells.
        stormy = np.concatenate([result.stormy for result in results])
        residuals = happened - stormy * observed / len(happened)
    return observed, expected, residuals, cluster
