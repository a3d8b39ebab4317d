"""Grouping rows whose covariates are nearly the same.

This is ours, and is only for speed.
"""

from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.regression import Term
from geoextremes._numerics.sequences import GOLDEN
from geoextremes._numerics.splines import SeasonalTrend
from geoextremes._numerics.types import Floats, Ints


@dataclass(frozen=True)
class Bins:
    """Each row's bin, and each bin's number of rows and central covariates."""

    index: Ints
    counts: Ints
    centres: Floats

    def __len__(self) -> int:
        return len(self.counts)

    def by_period(self, periods: Ints) -> "BinParts":
        """Split each bin by the period of time that its rows are in."""
        pair = periods * len(self) + self.index
        counts = np.bincount(pair)
        period, bin = np.divmod(np.flatnonzero(counts), len(self))
        return BinParts((np.cumsum(counts > 0) - 1)[pair], counts[counts > 0], bin, period)


@dataclass(frozen=True)
class BinParts:
    """Each row's part, and each part's number of rows, bin and period. Periods are in order."""

    index: Ints
    counts: Ints
    bin: Ints
    period: Ints

    def __len__(self) -> int:
        return len(self.counts)

    def scores(self, along: Floats, slopes: Floats) -> Floats:
        """Sum by period the tensor product of each part's ``slopes`` with its bin's basis."""
        products = (along[self.bin, :, None] * slopes[:, None, :]).reshape(len(self), -1)
        return np.add.reduceat(products, np.flatnonzero(np.diff(self.period, prepend=-1)))


def bin_covariates(covariates: Floats, terms: tuple[Term, ...], per_function: int) -> Bins:
    """Cut the range of each term into ``per_function`` bins for each of its basis functions."""
    index = np.zeros(len(covariates), dtype=np.intp)
    terms = _axes(terms)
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


def representatives(covariates: Floats, terms: tuple[Term, ...], count: int) -> Floats:
    """Pick rows that are spread evenly in the first term and the last, to stand for them all.

    Even steps in time alone could all fall in one season. So the rows are cut into groups by the
    last term, and the k-th group gives its row at rank k + 1/2 times the golden ratio, modulo 1, in
    the first. That is a Fibonacci lattice, which covers a square evenly.
    """
    if not terms:
        return covariates[:1]
    *others, last = (term.basis.fold(covariates[:, term.column]) for term in _axes(terms))
    order = np.lexsort([*covariates.T, last])
    steps = np.arange(count) + 0.5
    if not others or len(order) < count:
        return covariates[order[(steps / count * len(order)).astype(int)]]
    picks = [
        rows[np.argsort(others[0][rows], kind="stable")[int(share * len(rows))]]
        for rows, share in zip(np.array_split(order, count), steps * GOLDEN % 1, strict=True)
    ]
    return covariates[picks]


def _axes(terms: tuple[Term, ...]) -> tuple[Term, ...]:
    """Return what some terms vary along. A trend that differs by season varies along both."""
    cyclic = {term.column for term in terms if term.basis.beyond == "wrap"}
    seasons = (
        Term(term.column, term.basis.season)
        for term in terms
        if isinstance(term.basis, SeasonalTrend) and term.column not in cyclic
    )
    return (*(term.plain for term in terms), *seasons)
