"""Grouping rows whose covariates are nearly the same."""

from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.regression import Term
from geoextremes._numerics.types import Floats, Ints


@dataclass(frozen=True)
class Bins:
    """Each row's bin, and each bin's number of rows and central covariates."""

    index: Ints
    counts: Ints
    centres: Floats

    def __len__(self) -> int:
        return len(self.counts)


def bin_covariates(covariates: Floats, terms: tuple[Term, ...], per_function: int) -> Bins:
    """Cut the range of each term into ``per_function`` bins for each of its basis functions."""
    index = np.zeros(len(covariates), dtype=np.intp)
    for term in terms:
        low, high = term.basis.breaks[[0, -1]]
        count = per_function * term.basis.size
        place = (term.basis.fold(covariates[:, term.column]) - low) / (high - low)
        index = index * count + np.minimum((place * count).astype(np.intp), count - 1)
        index = (np.cumsum(np.bincount(index) > 0) - 1)[index]
    counts = np.bincount(index)
    centres = np.zeros((len(counts), covariates.shape[1]))
    # A cyclic term comes after any trend in the same column, and has the last word on its phase.
    for term in terms:
        column = covariates[:, term.column]
        centre = np.bincount(index, column) / counts
        if term.basis.beyond == "wrap":
            period = term.basis.breaks[-1] - term.basis.breaks[0]
            phase = np.bincount(index, term.basis.fold(column)) / counts
            centre = phase + period * np.round((centre - phase) / period)
        centres[:, term.column] = centre
    return Bins(index, counts, centres)


def spread_evenly(rows: Floats, count: int) -> Floats:
    """Pick rows at even steps of their sorted order, to stand for them all."""
    if not rows.shape[1]:
        return rows[:1]
    picks = ((np.arange(count) + 0.5) / count * len(rows)).astype(int)
    return rows[np.lexsort(rows.T[::-1])[picks]]
