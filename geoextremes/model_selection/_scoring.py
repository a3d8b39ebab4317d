"""A proper score of joint exceedance probabilities, on events that no model can move.

The log score of an event is proper, and so is any fixed weighted sum of them (Gneiting and Raftery,
2007). The events and their weights are ours.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from geoextremes._numerics.batches import in_batches
from geoextremes._numerics.shortcuts import along
from geoextremes._numerics.types import Floats, Ints
from geoextremes._tables.frames import as_frame, take_rows, with_columns
from geoextremes._tables.sample import Sample
from geoextremes._types import Model, Table
from geoextremes._view.steps import knows_diagonal_only
from geoextremes._view.view import View
from geoextremes.base import DependenceModel

_DIAGONAL = (0.9, 0.95, 0.975, 0.99, 0.995)
_OFF_DIAGONAL = ((0.8, 0.95), (0.9, 0.99), (0.5, 0.99))
_PAIR_RANKS = (0.95, 0.99)
_ONE_AND_THE_REST = (0.99, 0.8)
_ALL_PAIRS = 5
_MOST_PAIRS = 10
# No prediction is taken below this share of the rarer margin's probability, so that one event
# costs a model dearly, but not everything.
_FLOOR = 1e-6
_MANY_ROWS = 500
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class RowScores:
    """Each row's score, NaN if it is incomplete, and each response's direction, 1 or -1.

    For each complete row and each event, whose quantile ``ranks`` are by response, it also holds
    whether that ``happened``, the chance that it was given, and how far the row is ``stormy``: the
    mean over the event's responses of whether each passed its bound, over its chance of that.
    """

    scores: Floats
    directions: tuple[int, ...]
    ranks: pd.DataFrame
    happened: np.ndarray
    chances: Floats
    stormy: Floats


def joint_exceedance_scorer(estimator: Model, X: Table, y: None = None) -> float:
    """Score any fitted model or pipeline on joint exceedances; for ``scoring=``.

    The events are that both responses pass given quantiles of ``X``, in its own units: five pairs
    of levels on the diagonal, from 0.9 to 0.995, and six off it. The score is the mean log
    likelihood of whether each happened, weighted towards the rarer ones. It is proper, and it
    compares fairly across families and across transformers.

    With more responses, the events are that all pass each of those five levels; that a pair passes
    0.95, or 0.99; and that one passes 0.99 while the rest pass 0.8.

    With 1,600 values of one covariate or more, the chances are interpolated between rows, if that
    proves right to a thousandth of each, on average. So are those of a pair from 500 rows up, if
    only its margins vary.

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


def diagonal_exceedance_scorer(estimator: Model, X: Table, y: None = None) -> float:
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


def score_rows(estimator: Model, X: Table, diagonal: bool) -> RowScores:
    """Score each row of ``X``."""
    view = View(estimator, X)
    frame = as_frame(X)
    if knows_diagonal_only(estimator) and not diagonal:
        raise ValueError(
            f"{type(view.model).__name__} knows the diagonal only. Use diagonal_exceedance_scorer."
        )
    schema, directions = view.schema, view.directions
    responses, at = np.split(schema.read(frame), [len(directions)], axis=1)
    at = at[:, ~np.isnan(at).all(axis=0)]
    rows = np.flatnonzero(Sample(responses, at).complete)
    if not len(rows):
        raise ValueError("Every row of X has a missing value, so there is nothing to score.")
    responses = responses[rows]

    ranks = _event_ranks(responses.shape[1], diagonal)
    turned = responses * directions
    rarity = 1 - ranks.max(axis=1)
    bounds = np.column_stack([_bounds(x, q) for x, q in zip(turned.T, ranks.T, strict=True)])

    model = (view.hastened if len(rows) >= _MANY_ROWS else view).model

    def predict(which: Ints) -> Floats:
        """Ask about each event at the covariates of some of the rows."""
        found = []
        for batch in in_batches(rows[which], _ROWS_AT_ONCE):
            table = take_rows(X, batch.repeat(len(bounds)))
            points = np.tile(bounds * directions, (len(batch), 1))
            table = view.transform(with_columns(table, schema.responses, points))
            # The events lie on the diagonal in rank, so an EDI model has no cause to warn of them.
            found.append(DependenceModel.predict(model, table))
        return np.clip(np.concatenate(found).reshape(len(which), -1), _FLOOR * rarity, 1 - _FLOOR)

    if not (view.margins_vary or view.model_varies) or (view.is_plain and not schema.at_fields):
        chances = predict(np.arange(1))
    elif at.shape[1] == 1 and not knows_diagonal_only(estimator):
        chances = np.minimum(along(at[rows, 0], predict), 1 - _FLOOR)
    else:
        chances = predict(np.arange(len(rows)))
    passed = turned[:, None, :] > bounds
    happened = np.asarray(passed.all(axis=2))
    shares = (ranks > 0) / (1 - ranks)
    stormy = np.einsum("ned,ed->ne", passed, shares) / np.count_nonzero(ranks, axis=1)
    scores = np.full(len(frame), np.nan)
    # These weights give every event about the same noise.
    scores[rows] = np.average(
        np.where(happened, np.log(chances), np.log1p(-chances)), axis=1, weights=rarity**-0.5
    )
    named = pd.DataFrame(ranks, columns=pd.Index(schema.response_labels))
    each = np.broadcast_to(chances, happened.shape)
    return RowScores(scores, tuple(map(int, directions)), named, happened, each, stormy)


def _event_ranks(d: int, diagonal: bool) -> Floats:
    """Return each event's quantile ranks. A rank of 0 leaves a response out."""
    ranks = np.repeat(np.array(_DIAGONAL)[:, None], d, axis=1)
    if diagonal:
        return ranks
    if d == 2:
        return np.r_[ranks, _OFF_DIAGONAL, np.fliplr(_OFF_DIAGONAL)]
    each = np.eye(d)
    # With many responses, only neighbouring columns are paired, and only some of those.
    firsts = np.unique(np.linspace(0, d, _MOST_PAIRS, endpoint=False).astype(int))
    pairs = combinations(range(d), 2) if d <= _ALL_PAIRS else ((j, (j + 1) % d) for j in firsts)
    together = [rank * (each[i] + each[j]) for i, j in pairs for rank in _PAIR_RANKS]
    return np.r_[ranks, together, np.where(each[firsts], *_ONE_AND_THE_REST)]


def _bounds(column: Floats, ranks: Floats) -> Floats:
    """Return quantiles that lie between distinct values, so that no row ties with one."""
    distinct = np.unique(column)
    below = np.searchsorted(distinct, np.quantile(column, ranks, method="lower"))
    # No row can pass a cap, so there the event is to reach it.
    above = np.minimum(below + 1, len(distinct) - 1)
    middles = (distinct[np.maximum(above - 1, 0)] + distinct[above]) / 2
    return np.where(ranks > 0, middles, -np.inf)
