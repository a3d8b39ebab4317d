"""Fitting on the past, predicting the next period, and moving on.

The test is a Poisson one, on counts over their dispersion. A rate that was learnt from n rows, and
is tested on m more, multiplies that by 1 + m / n. This allowance is ours.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import gammainc
from sklearn.base import clone

from geoextremes._laws import questions
from geoextremes._numerics.types import Floats, Ints
from geoextremes._parallel import run_all
from geoextremes._parameters import check_integer, check_number
from geoextremes._record.record import Record
from geoextremes._tables.bounds import read_corner, response_index
from geoextremes._tables.frames import as_frame, take_rows
from geoextremes._tables.schema import HOW_TO_GIVE_TIME
from geoextremes._types import Bounds, Model, Table
from geoextremes._view.following import layout
from geoextremes._view.steps import frozen_steps, knows_diagonal_only, refuse_frozen
from geoextremes._view.view import View

# Clustering is judged on at least this share of the rows, so that there are storms to judge by.
_LEAST_SHARE = 0.01


@dataclass(frozen=True)
class Backtest:
    """What :func:`backtest` returns.

    Attributes
    ----------
    periods : DataFrame
        For each period: its ``start``, ``end`` and ``rows``; the ``observed`` and ``expected``
        numbers of rows with the event; and their ``pvalue``.
    observed : int
    expected, pvalue : float
        For all the periods together. A small p-value says that the model missed the count.
    dispersion : float
        How many times more a count varies than it would if rows were independent.
    """

    periods: pd.DataFrame
    observed: int
    expected: float
    pvalue: float
    dispersion: float


@dataclass(frozen=True)
class _Period:
    """``heights`` says how near each row came to the event."""

    observed: int
    expected: float
    heights: Floats


def backtest(
    model: Model,
    X: Table,
    event: Bounds = None,
    *,
    covar: float | None = None,
    given: int | str = 0,
    n_periods: int = 5,
    start: float = 0.5,
    n_jobs: int | None = None,
) -> Backtest:
    """Fit on the past, predict the next period, and move on; then compare the counts.

    The test allows for rows that cluster, and for the error of a fit to a finite past.

    Parameters
    ----------
    model : model, pipeline or search
        It is cloned. A ``GARCHFilter`` sees each row's own past, and never its future.
    X : array or data frame
        With a time.
    event : dict or list, optional
        Count the rows that pass all these bounds, in the data's units; below them, if reflected.
    covar : float, optional
        Or count breaches of ``covar`` at this level, on rows where the ``given`` response passes
        its own quantile for the date.
    given : {0, 1} or str, default=0
    n_periods : int, default=5
        The periods to predict, each with as many rows.
    start : float, default=0.5
        The share of the rows that comes before the first.
    n_jobs : int, optional

    Returns
    -------
    Backtest

    Examples
    --------
    >>> from geoextremes import HillADF
    >>> from geoextremes.datasets import MaxAutoregressive
    >>> X = MaxAutoregressive().sample(random_state=0)
    >>> result = backtest(HillADF(), X, {"x1": 3, "x2": 2})
    >>> len(result.periods), result.pvalue > 0.05
    (5, True)
    """
    if (event is None) == (covar is None):
        raise ValueError("Say what to count: pass either event= or covar=.")
    refuse_frozen(any(frozen_steps(model)), "backtest")
    if knows_diagonal_only(model):
        raise ValueError("An intensity knows the diagonal only. Back-test another model.")
    rank = None if covar is None else check_number("covar", covar, 0.5, 1)
    schema = layout(model, X)
    frame = as_frame(X)
    if schema.clock is None:
        raise ValueError(f"A back-test needs to know which rows are the past. {HOW_TO_GIVE_TIME}")
    record = Record.of(schema.read(frame), schema.clock.read(frame), schema.clock).complete
    order, time = record.rows, record.time
    count = check_integer("n_periods", n_periods, 1)
    cuts = np.linspace(check_number("start", start), 1, count + 1)[:-1] * len(time)
    cuts = np.r_[np.searchsorted(time, time[cuts.astype(int)]), len(time)]
    if np.diff(cuts, prepend=0).min() < 1:
        raise ValueError(
            f"X has too few times for n_periods={count} from start={start:g}. Lower n_periods."
        )

    def one(past: Ints, following: Ints) -> _Period:
        rows = take_rows(X, following)
        view = View(clone(model).fit(take_rows(X, past), None), rows)
        view.extend_histories(rows)
        return (
            _count_events(view, rows, event)
            if rank is None
            else _count_breaches(view, rows, rank, given)
        )

    tasks = [(order[:a], order[a:b]) for a, b in pairwise(cuts)]
    periods = run_all(one, tasks, n_jobs, "Back-testing")
    observed, expected = np.transpose([(period.observed, period.expected) for period in periods])
    heights = np.concatenate([period.heights for period in periods])
    near = heights > np.quantile(heights, 1 - max(expected.sum() / len(heights), _LEAST_SHARE))
    storms = record[np.arange(len(record)) >= cuts[0]].persistence(near)
    # A rate that was learnt from the past rows is itself uncertain, by about their number.
    dispersions = storms.dispersion[0] * cuts[1:] / cuts[:-1]
    table = {
        "start": schema.clock.format(time[cuts[:-1]]),
        "end": schema.clock.format(time[cuts[1:] - 1]),
        "rows": np.diff(cuts),
        "observed": observed.astype(int),
        "expected": expected,
        "pvalue": _pvalue(observed, expected, dispersions),
    }
    pvalue = _pvalue(observed.sum(), expected.sum(), dispersions.mean())
    totals = int(observed.sum()), float(expected.sum()), float(pvalue)
    return Backtest(pd.DataFrame(table), *totals, float(storms.dispersion[0]))


def _count_events(view: View, rows: Table, event: Bounds) -> _Period:
    signs = view.directions
    bounds = read_corner(view.schema, event, -np.inf * signs, "event")
    if bounds.ndim > 1 or np.isinf(bounds).all():
        raise ValueError("event must be one event, with a finite bound for at least one response.")
    values, at = np.split(view.schema.read(rows), [len(signs)], axis=1)
    lower, upper = (
        np.tile(np.where(signs == s, bounds, -np.inf * s), (len(at), 1)) for s in (1, -1)
    )
    asked = slice(None if view.varies else 1)
    chances = np.clip(view.law.rectangle(lower[asked], upper[asked], at[asked]), 0, 1)
    spreads = values.std(axis=0)
    heights = np.min((values - bounds) * signs / np.where(spreads > 0, spreads, 1), axis=1)
    return _Period(int(np.sum(heights > 0)), float(chances.mean() * len(at)), heights)


def _count_breaches(view: View, rows: Table, rank: float, given: int | str) -> _Period:
    law = view.model.law_
    sample = view.observations(rows)
    if law.n_responses != 2:
        raise ValueError(f"covar is for two responses, and X has {law.n_responses}. Select a pair.")
    own = list(view.order).index(response_index(view.schema, given, "given"))
    distinct, which = np.unique(sample.covariates, axis=0, return_inverse=True)
    quantiles = questions.quantiles(law, np.full(len(distinct), rank), distinct)[which.ravel()]
    distress = sample[sample.responses[:, own] > quantiles[:, own]]
    ranks = np.array([rank])
    breaches = 0
    if len(distress):
        limits = questions.covar(law, ranks, ranks, own, distress.covariates)[:, 0]
        breaches = int(np.sum(distress.responses[:, 1 - own] > limits))
    return _Period(
        breaches, (1 - rank) * len(distress), np.min(sample.responses - quantiles, axis=1)
    )


def _pvalue(observed: Floats, expected: Floats, dispersion: Floats) -> Floats:
    """Test both sides of a Poisson count, taken in units of ``dispersion`` rows."""
    count = observed / dispersion
    mean = expected / dispersion + 1e-300
    # P(N >= k) is the incomplete gamma function at (k, mean), so k need not be whole.
    as_many = np.where(count > 0, gammainc(np.maximum(count, 1e-300), mean), 1)
    return np.minimum(2 * np.minimum(as_many, 1 - gammainc(count + 1, mean)), 1)
