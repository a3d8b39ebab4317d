"""Classical estimates of tail dependence, each made on its own.

chi and eta at a level are equations 2 and 4 of André, Wadsworth and O'Hagan (2024). The others are
set out in supplement D of Simpson and Tawn (2024). They are due to Ledford and Tawn (1996), Peng
(1999), Draisma and others (2004), Wadsworth and Tawn (2013), and for tau(delta) to Simpson,
Wadsworth and Tawn (2020).
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_fractions, check_integer, check_number
from geoextremes._tables.bounds import response_index
from geoextremes._tables.pairs import pairwise_table
from geoextremes._tables.schema import Schema
from geoextremes._types import Columns, Table
from geoextremes.measures._pairs import (
    ranked_pair,
    ranked_rows,
    shaped,
    warn_of_joint_ties,
    warn_of_ties,
)


def empirical_chi(X: Table, level: ArrayLike, *, covariates: Columns = "auto") -> Any:
    """Give the share of rows where both variables pass their ``level`` quantile, over 1 - level.

    Parameters
    ----------
    X : array or data frame
        Two responses, on any margins: only their ranks are used.
    level : float or array
        Quantile levels, between 0 and 1.
    covariates : "auto", None, or column names or positions
        Columns to leave aside.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> empirical_chi([[1, 1], [2, 3], [3, 2], [4, 4]], 0.5)
    0.5
    """
    levels = check_fractions("level", level)
    return shaped(np.minimum(_joint_share(X, levels, covariates) / (1 - levels), 1), levels)


def empirical_eta(X: Table, level: ArrayLike, *, covariates: Columns = "auto") -> Any:
    """Give log(1 - level) over the log share of rows where both variables pass that quantile.

    It is NaN where no row does. The parameters are those of :func:`empirical_chi`.

    Examples
    --------
    >>> empirical_eta([[1, 1], [2, 3], [3, 2], [4, 4]], 0.5)
    0.5
    """
    levels = check_fractions("level", level)
    share = np.minimum(_joint_share(X, levels, covariates), 1 - levels)
    return shaped(np.log1p(-levels) / np.log(np.where(share > 0, share, np.nan)), levels)


def empirical_pairwise(
    X: Table, level: float = 0.95, *, covariates: Columns = "auto"
) -> pd.DataFrame:
    """Tabulate :func:`empirical_chi` and :func:`empirical_eta` for every pair of responses.

    Returns
    -------
    DataFrame
        ``chi`` and ``eta``, with a row for each pair. ``plotting.plot_pairwise`` draws it.

    Examples
    --------
    >>> empirical_pairwise([[1, 1, 4], [2, 3, 3], [3, 2, 2], [4, 4, 1]], 0.5)["chi"].tolist()
    [0.5, 0.0, 0.5]
    """
    responses = ranked_rows(X, covariates).responses
    warn_of_ties(responses, check_number("level", level))
    above = responses > -np.log1p(-level)
    shares = (above.T @ above.astype(float) / len(above))[np.triu_indices(above.shape[1], 1)]
    labels = Schema.infer(X, covariates).response_labels
    return pairwise_table(labels, np.minimum(shares / (1 - level), 1), level)


def hill_eta(X: Table, tau: float = 0.95, *, covariates: Columns = "auto") -> float:
    """Estimate eta as the mean excess of min(X1, X2) on exponential margins, capped at 1.

    Parameters
    ----------
    X : array or data frame
        Two responses, on any margins: only their ranks are used.
    tau : float, default=0.95
        The threshold's quantile level.
    covariates : "auto", None, or column names or positions
        Columns to leave aside.

    Examples
    --------
    >>> from geoextremes.datasets import InvertedLogistic
    >>> round(hill_eta(InvertedLogistic(0.5).sample(20_000, random_state=0)), 1)
    0.7
    """
    pair = ranked_pair(X, covariates)
    warn_of_joint_ties(pair, tau)
    return min(mean_excess(pair.min(axis=1), tau), 1.0)


def hill_adf(X: Table, w: ArrayLike, tau: float = 0.95, *, covariates: Columns = "auto") -> Any:
    """Estimate lambda(w) as one over the mean excess of min(X1 / w, X2 / (1 - w)), capped at 1.

    Each ray is estimated alone, so the curve need not be a valid one; ``HillADF`` makes it so. The
    other parameters are those of :func:`hill_eta`.

    Examples
    --------
    >>> from geoextremes.datasets import InvertedLogistic
    >>> hill_adf(InvertedLogistic(0.5).sample(20_000, random_state=0), [0.25, 0.5]).round(1)
    array([0.8, 0.7])
    """
    pair = ranked_pair(X, covariates)
    rays = check_fractions("w", w, ends=True)
    warn_of_joint_ties(pair, tau)
    rates = [1 / mean_excess(min_projection(pair, ray), tau) for ray in rays.ravel()]
    return shaped(np.minimum(rates, 1), rays)


def hill_tau(
    X: Table,
    delta: ArrayLike,
    tau: float = 0.85,
    *,
    component: int | str = 0,
    covariates: Columns = "auto",
) -> Any:
    """Estimate tau(delta) as one variable's mean excess where the other is at most delta times it.

    ``component`` is the variable that is large. The estimate is capped at 1, and is NaN where too
    few rows qualify. The other parameters are those of :func:`hill_eta`.

    Examples
    --------
    >>> from geoextremes.datasets import Logistic
    >>> round(hill_tau(Logistic(0.5).sample(20_000, random_state=0), 0.5), 1)
    0.7
    """
    pair = ranked_pair(X, covariates)
    deltas = check_fractions("delta", delta, ends=True)
    own = response_index(Schema.infer(X, covariates), component, "component")
    warn_of_ties(pair[:, [own]], check_number("tau", tau))
    kept = (pair[pair[:, 1 - own] <= d * pair[:, own], own] for d in deltas.ravel())
    means = [mean_excess(x, tau) if len(np.unique(x)) > 1 else np.nan for x in kept]
    return shaped(np.minimum(means, 1), deltas)


def peng_eta(X: Table, c: int | None = None, *, covariates: Columns = "auto") -> float:
    """Estimate eta by Peng's method: log 2 over log(s(2c) / s(c)), capped at 1.

    Here s(j) counts the rows that are among the j largest in both variables.

    Parameters
    ----------
    X : array or data frame
        Two responses, on any margins: only their ranks are used.
    c : int, optional
        The number of large values in each variable; by default, 5% of the rows.
    covariates : "auto", None, or column names or positions
        Columns to leave aside.

    Examples
    --------
    >>> from geoextremes.datasets import InvertedLogistic
    >>> round(peng_eta(InvertedLogistic(0.5).sample(50_000, random_state=0)), 1)
    0.7
    """
    counts = _joint_counts(ranked_pair(X, covariates), c)
    growth = np.log(counts[-1] / counts[len(counts) // 2 - 1])
    return float(np.log(2) / max(growth, np.log(2)))


def draisma_eta(X: Table, c: int | None = None, *, covariates: Columns = "auto") -> float:
    """Estimate eta by the method of Draisma and others: S over c s(c) - S, capped at 1.

    Here S is the sum of s(1) to s(c), and the rest is as in :func:`peng_eta`.

    Examples
    --------
    >>> from geoextremes.datasets import InvertedLogistic
    >>> round(draisma_eta(InvertedLogistic(0.5).sample(50_000, random_state=0)), 1)
    0.7
    """
    counts = _joint_counts(ranked_pair(X, covariates), c)
    counts = counts[: len(counts) // 2]
    total = counts.sum()
    return float(total / max(len(counts) * counts[-1] - total, total))


def min_projection(pair: Floats, w: Floats | float) -> Floats:
    """Return min(X1 / w, X2 / (1 - w)), with the shape of ``w`` followed by the rows."""
    ray = np.asarray(w)[..., None]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.fmin(pair[:, 0] / ray, pair[:, 1] / (1 - ray))


def mean_excess(values: Floats, tau: float) -> float:
    """Return the mean excess over the ``tau`` quantile."""
    excess = values - np.quantile(values, check_number("tau", tau))
    if not (excess > 0).any():
        raise ValueError(f"No value exceeds the {tau:g} quantile, because of ties. Lower tau.")
    return float(excess[excess > 0].mean())


def _joint_share(X: Table, ranks: Floats, covariates: Columns) -> Floats:
    pair = ranked_pair(X, covariates)
    warn_of_ties(pair, ranks.max(initial=0))
    smallest = np.sort(pair.min(axis=1))
    return 1 - np.searchsorted(smallest, -np.log1p(-ranks), side="right") / len(smallest)


def _joint_counts(pair: Floats, c: int | None) -> Floats:
    """Return s(1), ..., s(2c)."""
    n = len(pair)
    c = check_integer("c", max(round(0.05 * n), 1) if c is None else c, 1, n // 2)
    warn_of_ties(pair, 1 - c / n)
    places = [n + 1 - np.searchsorted(np.sort(x), x, side="right") for x in pair.T]
    counts = np.cumsum(np.bincount(np.maximum(*places), minlength=n + 1))[1 : 2 * c + 1]
    if counts[c - 1] == 0:
        raise ValueError(f"No row is among the c={c} largest in both variables. Raise c.")
    return counts.astype(float)
