"""A proper score of joint exceedance probabilities, on events that no model can move."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from geoextremes._base.estimator import Sample
from geoextremes._base.frames import as_frame, take_rows, with_columns
from geoextremes._base.model import DependenceModel
from geoextremes._base.pipelines import schema_for, steps_of, transform_through
from geoextremes._numerics.batches import in_batches
from geoextremes._numerics.types import Floats

_DIAGONAL = (0.9, 0.95, 0.975, 0.99, 0.995)
_OFF_DIAGONAL = ((0.8, 0.95), (0.9, 0.99), (0.5, 0.99))
# No prediction is taken below this share of the rarer margin's probability, so that one event
# costs a model dearly, but not everything.
_FLOOR = 1e-6
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class RowScores:
    """Each row's score, NaN if it is incomplete, and each response's direction, 1 or -1."""

    scores: Floats
    directions: tuple[int, ...]


def joint_exceedance_scorer(estimator: Any, X: Any, y: None = None) -> float:
    """Score any fitted model or pipeline on joint exceedances; for ``scoring=``.

    The events are that both responses pass given quantiles of ``X``, in its own units: five pairs
    of levels on the diagonal, from 0.9 to 0.995, and six off it. The score is the mean log
    likelihood of whether each happened, weighted towards the rarer ones. It is proper, and it
    compares fairly across families and across transformers.

    Parameters
    ----------
    estimator : fitted model, pipeline or search
        Behind ``reflect``, it is scored on its own tail.
    X : array or data frame
        Held-out rows, as the estimator takes them.
    y : None
        Ignored.

    Returns
    -------
    float
        Higher is better.

    Examples
    --------
    >>> from geoextremes import ParametricCopula
    >>> truth, wrong = (ParametricCopula.from_params(name, [2]) for name in ("gumbel", "frank"))
    >>> X = truth.sample(5000, random_state=0)
    >>> joint_exceedance_scorer(truth, X) > joint_exceedance_scorer(wrong, X)
    True
    """
    return float(np.nanmean(score_rows(estimator, X, diagonal=False).scores))


def diagonal_exceedance_scorer(estimator: Any, X: Any, y: None = None) -> float:
    """Score as :func:`joint_exceedance_scorer` does, on the diagonal events alone.

    The EDI models can enter this one, with any number of responses.

    Examples
    --------
    >>> from geoextremes import HistogramEDI
    >>> from geoextremes.datasets import make_intensity_scenario
    >>> X, new = (make_intensity_scenario("A").sample(random_state=seed) for seed in (0, 1))
    >>> flat, varying = (HistogramEDI(bins, covariates="t").fit(X) for bins in (1, 5))
    >>> diagonal_exceedance_scorer(varying, new) > diagonal_exceedance_scorer(flat, new)
    True
    """
    return float(np.nanmean(score_rows(estimator, X, diagonal=True).scores))


def knows_diagonal_only(estimator: Any) -> bool:
    """Say whether the last step is a model of the smallest response."""
    return bool(getattr(steps_of(estimator)[-1], "_multivariate", False))


def score_rows(estimator: Any, X: Any, diagonal: bool) -> RowScores:
    """Score each row of ``X``."""
    *transformers, model = steps_of(estimator)
    if knows_diagonal_only(model) and not diagonal:
        raise ValueError(
            f"{type(model).__name__} knows the diagonal only. Use diagonal_exceedance_scorer."
        )
    schema, frame = schema_for(estimator, X), as_frame(X)
    responses = schema.read_responses(frame)
    complete = Sample(responses, schema.read_covariates(frame)).complete
    rows, responses = np.flatnonzero(complete), responses[complete]
    if not len(rows):
        raise ValueError("Every row of X has a missing value, so there is nothing to score.")

    def standardised(rows: np.ndarray, points: Floats) -> Any:
        """Ask about each of the points at each row's covariates."""
        table = take_rows(X, rows.repeat(len(points)))
        return transform_through(
            transformers, with_columns(table, schema.responses, np.tile(points, (len(rows), 1)))
        )

    probe = standardised(rows[:1], np.array([responses.min(axis=0), responses.max(axis=0)]))
    low, high = schema_for(model, probe).read_responses(as_frame(probe))
    directions = np.where(high < low, -1, 1)

    levels = _event_levels(responses.shape[1], diagonal)
    turned = responses * directions
    bounds = np.column_stack([_bounds(x, q) for x, q in zip(turned.T, levels.T, strict=True)])
    varies = any(getattr(step, "_uses_covariates", True) for step in (*transformers, model))
    asked = rows if varies and schema.at_fields else rows[:1]
    # The events lie on the diagonal in rank, so an EDI model has no cause to warn of them.
    predict = (
        partial(DependenceModel.predict, model) if knows_diagonal_only(model) else model.predict
    )
    parts = in_batches(asked, _ROWS_AT_ONCE)
    chances = np.concatenate([predict(standardised(p, bounds * directions)) for p in parts])

    rarity = 1 - levels.max(axis=1)
    chances = np.clip(chances.reshape(len(asked), -1), _FLOOR * rarity, 1 - _FLOOR)
    happened = (turned[:, None, :] > bounds).all(axis=2)
    scores = np.full(len(frame), np.nan)
    # These weights give every event about the same noise.
    scores[rows] = np.average(
        np.where(happened, np.log(chances), np.log1p(-chances)), axis=1, weights=rarity**-0.5
    )
    return RowScores(scores, tuple(directions.tolist()))


def _event_levels(n_responses: int, diagonal: bool) -> Floats:
    levels = np.repeat(np.array(_DIAGONAL)[:, None], n_responses, axis=1)
    return levels if diagonal else np.r_[levels, _OFF_DIAGONAL, np.fliplr(_OFF_DIAGONAL)]


def _bounds(column: Floats, levels: Floats) -> Floats:
    """Return quantiles that lie between distinct values, so that no row ties with one."""
    distinct = np.unique(column)
    below = np.searchsorted(distinct, np.quantile(column, levels, method="lower"))
    return (distinct[below] + distinct[np.minimum(below + 1, len(distinct) - 1)]) / 2
