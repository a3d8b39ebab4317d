"""Tables with missing cells: correlations from the rows that each pair has, and filling the gaps.

A gap is filled by a random draw given the rest of its row, and not by a best guess, which would
overstate the dependence. The draws start from a Gaussian copula. Each then borrows the residual of
a row that is like its own (local residual draws; Schenker and Taylor, 1996), since the dependence
among extremes is seldom that of the body.
"""

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from geoextremes._numerics.batches import in_batches
from geoextremes._numerics.types import Bools, Floats, Ints

#: A pair of columns that shares fewer rows than this tells nothing of its dependence.
FEWEST_SHARED = 5

_ROUNDS = 3
_DONORS = 10
_CELLS_AT_ONCE = 2_000_000


def shares_below(values: Floats) -> Floats:
    """Return each value's rank in its column, as a share. A missing value stays missing."""
    missing = np.isnan(values)
    ranks = rankdata(np.where(missing, np.inf, values), axis=0)
    return np.where(missing, np.nan, ranks / (np.sum(~missing, axis=0) + 1))


def shared_rows(values: Floats) -> Floats:
    """Count the rows that each pair of columns has."""
    present = (~np.isnan(values)).astype(float)
    return present.T @ present


def pairwise_correlation(values: Floats) -> Floats:
    """Return each pair's correlation over its own rows; NaN if it has too few, or is constant."""
    present = (~np.isnan(values)).astype(float)
    x = np.nan_to_num(values)
    counts = np.maximum(shared_rows(values), 1)
    # Entry [i, j] is a moment of column i, over the rows that column j has too.
    means = x.T @ present / counts
    variances = np.square(x).T @ present / counts - means**2
    known = (counts >= FEWEST_SHARED) & (np.minimum(variances, variances.T) > 1e-12)
    spreads = np.sqrt(np.where(known, variances * variances.T, np.nan))
    return np.clip((x.T @ x / counts - means * means.T) / spreads, -1, 1)


def through_neighbours(correlation: Floats) -> Floats:
    """Fill each unknown correlation with the strongest that a third column implies, or with 0.

    If two columns are independent given a third, their correlation is the product of theirs with
    it.
    """
    known = np.nan_to_num(correlation)
    filled = correlation.copy()
    for i in np.flatnonzero(np.isnan(correlation).any(axis=1)):
        unknown = np.isnan(correlation[i])
        paths = known[i] * known[unknown]
        filled[i, unknown] = paths[np.arange(len(paths)), np.abs(paths).argmax(axis=1)]
    np.fill_diagonal(filled, 1)
    return filled


def correlation_root(correlation: Floats, least: float = 0.0) -> Floats:
    """Return a root R, with R R' near a matrix whose entries need not be consistent.

    Eigenvalues are raised to ``least``, and any of 0 are left out.
    """
    values, vectors = np.linalg.eigh(correlation)
    values = np.maximum(values, least)
    root = (vectors * np.sqrt(values))[:, values > 1e-9]
    return root[:, ::-1] / np.linalg.norm(root, axis=1, keepdims=True)


def filled(values: Floats) -> Floats:
    """Fill each NaN with one of its own column's values. The order of the rows does not matter."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    order = np.lexsort(values.T)
    rng = np.random.default_rng(0)
    values, missing = values[order], missing[order]
    # Ties are broken at random, so that a point mass spreads over all its ranks.
    shuffle = rng.permutation(len(values))
    ranks = values[shuffle].argsort(axis=0, kind="stable").argsort(axis=0)[np.argsort(shuffle)]
    scores = ndtri(np.where(missing, np.nan, (ranks + 1) / (np.sum(~missing, axis=0) + 1)))

    correlation = through_neighbours(pairwise_correlation(scores))
    for _ in range(_ROUNDS):
        precision = _precision(correlation, len(scores))
        scores = _normal_draws(scores, missing, precision, rng)
        correlation = pairwise_correlation(scores)
    for _ in range(_ROUNDS):
        _borrow_residuals(scores, missing, precision, rng)

    for j in np.flatnonzero(missing.any(axis=0)):
        gaps = missing[:, j]
        own = np.sort(values[~missing[:, j], j])
        values[gaps, j] = own[
            np.minimum(ndtr(scores[gaps, j]) * len(own), len(own) - 1).astype(int)
        ]
    return values[np.argsort(order)]


def _precision(correlation: Floats, n_rows: int) -> Floats:
    # An eigenvalue well under columns / rows cannot be told from noise. We floor it there.
    root = correlation_root(correlation, least=min(len(correlation) / n_rows, 1) / 4)
    return np.asarray(np.linalg.inv(root @ root.T), dtype=float)


def _normal_draws(
    scores: Floats, missing: Bools, precision: Floats, rng: np.random.Generator
) -> Floats:
    """Draw each row's missing scores from their normal law, given those that it has."""
    scores = np.where(missing, 0, scores)
    # With precision P, the missing part x solves P[m, m] x = noise - P[m, seen] scores[seen], where
    # the noise has covariance P.
    noise = rng.standard_normal(scores.shape) @ np.linalg.cholesky(precision).T
    pulls = noise - scores @ precision
    counts = missing.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        for rows in in_batches(np.flatnonzero(counts == count), _CELLS_AT_ONCE // count**2 + 1):
            columns: Ints = np.nonzero(missing[rows])[1].reshape(len(rows), count)
            blocks = precision[columns[:, :, None], columns[:, None]]
            cells = (rows[:, None], columns)
            scores[cells] = np.linalg.solve(blocks, pulls[cells][..., None])[..., 0]
    return scores


def _borrow_residuals(
    scores: Floats, missing: Bools, precision: Floats, rng: np.random.Generator
) -> None:
    """Draw each column's gaps again, in place, by the residuals of rows with a like prediction."""
    for j in np.flatnonzero(missing.any(axis=0)):
        # With precision P, a column less its regression on the others is (P x)[j] / P[j, j].
        residuals = scores @ precision[j] / precision[j, j]
        predicted = scores[:, j] - residuals
        gaps = missing[:, j]
        donors = np.flatnonzero(~gaps)
        donors = donors[np.argsort(predicted[donors])]
        first = np.searchsorted(predicted[donors], predicted[gaps]) - _DONORS // 2
        first = np.clip(first, 0, max(len(donors) - _DONORS, 0))
        picks = first + rng.integers(min(_DONORS, len(donors)), size=len(first))
        scores[gaps, j] = predicted[gaps] + residuals[donors[picks]]
