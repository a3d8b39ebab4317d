"""How much less rows tell than their number suggests, when neighbours in time are correlated."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.chebyshev import chebvander
from scipy import fft

from geoextremes._numerics.types import Floats, Ints

_BLOCKS = 128
_FEWEST_BLOCKS = 12
# Correlation is followed over at most this share of the record. Beyond it, it is change.
_LONGEST_REACH = 1 / 32
_QUIET_LAGS = 5
# Half waves across the record, and harmonics of each cycle, that are not counted as correlation.
_TREND_WAVES = 6
_HARMONICS = 3


@dataclass(frozen=True)
class Clock:
    """Cuts the time in one column of the covariates into blocks, each with as many rows.

    Counting rows and not days means that gaps, uneven spacing and held-out folds leave no block
    empty. Rows that share a time, such as a bootstrap's copies, share a block.
    """

    column: int
    edges: Floats

    @classmethod
    def of(cls, covariates: Floats, column: int) -> "Clock | None":
        """Cut a column, unless it has too few distinct values to tell anything by."""
        time = np.sort(covariates[:, column])
        count = min(_BLOCKS, len(time) // 4)
        edges = np.unique(time[np.arange(1, count) * len(time) // max(count, 1)])
        edges = edges[edges > time[0]]
        return cls(column, edges) if len(edges) >= _FEWEST_BLOCKS else None

    def __len__(self) -> int:
        return len(self.edges) + 1

    def __call__(self, covariates: Floats) -> Ints:
        """Return each row's block."""
        return np.searchsorted(self.edges, covariates[:, self.column], side="right")


def long_run_variance(sums: Floats, weights: Floats) -> Floats:
    """Return weighted sums of the variances of column totals, from the columns' sums by block.

    ``sums`` is (blocks, p), with mean zero, and ``weights`` is (m, p). A storm may run over the
    edge of a block, so the covariances between blocks are added for as long as they are positive.

    That is c_0 + 2 (c_1 + ... + c_k), where c_l is the sum of products of blocks l apart, and k is
    the last lag up to which all are positive: the initial positive sequence of Geyer (1992), lag by
    lag.
    """
    lags = range(1 + max(int(len(sums) * _LONGEST_REACH), 1))
    products = [np.einsum("bp,bp->p", sums[lag:], sums[: len(sums) - lag]) for lag in lags]
    variance, *covariances = products @ weights.T
    positive = np.logical_and.accumulate(np.greater(covariances, 0))
    return variance + 2 * np.sum(covariances * positive, axis=0)


def by_stretch(sums: Floats) -> Floats:
    """Add up (blocks, p) sums over stretches that outlast any correlation."""
    firsts = np.unique((np.arange(0, 1, _LONGEST_REACH) * len(sums)).astype(int))
    return np.add.reduceat(sums, firsts)


def scatter(sums: Floats) -> float:
    """Return the total variance of (blocks, p) sums, less any part that lasts from one to the next.

    Half the squared step between neighbours measures it, and is blind to a slow change (von
    Neumann, 1941). The plain squares are better for a cycle that turns within a few blocks.
    """
    steps = np.square(np.diff(sums, axis=0)).sum(axis=1)
    # The first block and the last have one neighbour each, which counts twice.
    return float(min((steps.sum() + (steps[0] + steps[-1]) / 2) / 2, np.square(sums).sum()))


@dataclass(frozen=True)
class Memory:
    """The autocovariances of some series, (lags, series), over the lags at which any has some."""

    covariances: Floats
    length: int

    @classmethod
    def of(cls, series: Floats, reach: int | None = None) -> "Memory":
        """Follow Politis and White (2004): stop at the first run of negligible correlations.

        A correlation is negligible below 2 sqrt(log10(n) / n). The autocovariances are the inverse
        transform of the periodogram, padded so that no lag wraps around.
        """
        n = len(series)
        size = fft.next_fast_len(n + n // 4 + _QUIET_LAGS + 1, real=True)
        power = np.abs(fft.rfft(series, size, axis=0)) ** 2
        covariances = fft.irfft(power, size, axis=0)[: n // 4 + _QUIET_LAGS + 1] / n
        if reach is None:
            negligible = 2 * np.sqrt(np.log10(n) / n) * covariances[0]
            loud = (covariances[1:] > np.maximum(negligible, 1e-12)).any(axis=1)
            quiet = ~sliding_window_view(loud, _QUIET_LAGS).any(axis=1)
            reach = min(int(quiet.argmax()) if quiet.any() else n, n // 20)
        return cls(covariances[: 2 * reach + 1], n)

    @property
    def reach(self) -> int:
        """The last lag at which a correlation is clear; 0 for independent rows."""
        return len(self.covariances) // 2

    @property
    def dispersion(self) -> Floats:
        """The variance of each series' mean, over what it would be for independent rows."""
        return np.maximum(self._tapered_sum(0) / np.maximum(self.covariances[0], 1e-300), 1)

    @property
    def block_length(self) -> float:
        """The length of block that estimates those variances best, for the most persistent.

        It is (1.5 n (G / g)^2)^(1/3), where g is the sum of the autocovariances and G that of each
        times its lag: the rule of Politis and White (2004) for circular blocks.
        """
        spans = self._tapered_sum(1) / np.maximum(self.dispersion * self.covariances[0], 1e-300)
        return max(float(np.cbrt(1.5 * np.max(spans) ** 2 * self.length)), 1.0)

    def _tapered_sum(self, power: int) -> Floats:
        """Sum lag**power times the covariance over both sides, under a flat-topped window."""
        lags = np.arange(len(self.covariances))
        window = np.minimum(2 - lags / max(self.reach, 1), 1) * np.where(lags > 0, 2, 1)
        return (window * lags**power) @ self.covariances


@dataclass(frozen=True)
class Anomalies:
    """Takes a slow trend and some cycles out of series whose rows are in order of time.

    Each distinct time has its row of ``waves``, and ``counts`` rows of a series from ``firsts`` on.

    That is a least-squares fit of cosines across the record, and of each cycle's first harmonics.
    """

    firsts: Ints
    counts: Ints
    waves: Floats
    inverse_gram: Floats

    @classmethod
    def of(cls, time: Floats, cycles: Sequence[float]) -> "Anomalies":
        """Prepare for rows at some times, and cycles of the given periods."""
        firsts = np.flatnonzero(np.diff(time, prepend=-np.inf) != 0)
        counts = np.diff(firsts, append=len(time))
        # The k-th Chebyshev polynomial of cos(a) is cos(k a), and is far quicker to work out.
        waves = [*chebvander(np.cos(np.pi * (firsts + counts / 2) / len(time)), _TREND_WAVES).T]
        for period in cycles:
            turn = np.exp(2j * np.pi * (time[firsts] / period % 1))
            for harmonic in accumulate([turn] * _HARMONICS, np.multiply):
                waves += [harmonic.real, harmonic.imag]
        basis = np.array(waves[: max(len(firsts) // 10, 1)])
        inverse_gram = np.linalg.pinv((basis * counts) @ basis.T, 1e-10, hermitian=True)
        return cls(firsts, counts, basis.T, inverse_gram)

    def __call__(self, series: Floats) -> tuple[Floats, float]:
        """Return what is left of each column, added up over the rows that share a time.

        Also return how much more those sums vary than they would if such rows were independent.
        """
        shared = len(self.firsts) < len(series)
        sums = np.add.reduceat(series, self.firsts) if shared else series
        fitted = self.waves @ (self.inverse_gram @ (self.waves.T @ sums))
        left = sums - self.counts[:, None] * fitted
        if not shared:
            return left, 1.0
        alone = np.square(series - fitted.repeat(self.counts, axis=0)).sum(axis=0)
        return left, float(np.max(np.square(left).sum(axis=0) / np.maximum(alone, 1e-300)))
