"""Margins that move with time, by the weighted kernel of Harvey and Oryshchenko (2012)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize.elementwise import find_root
from scipy.special import log_ndtr, ndtr, ndtri_exp

from geoextremes._numerics.scales import inverse_log_survival, log_survival
from geoextremes._numerics.serial import Clock, long_run_variance
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_number
from geoextremes._tables.persistence import Persistence
from geoextremes._tables.sample import Sample
from geoextremes._tables.smoothing import trend_space
from geoextremes._types import Columns
from geoextremes.base import ResponseMap
from geoextremes.margins._distribution import TAIL_LEVEL, Distribution
from geoextremes.margins._moving import MovingMargins

_GRID = np.linspace(-5, 5, 201)
_BANDWIDTHS = np.geomspace(0.05, 0.8, 9)
# With a shorter memory than this, in rows, the margins would absorb the storms themselves.
_SHORTEST_MEMORY = 10
_BLOCK = 32
_ROWS_AT_ONCE = 2048
_ROWS_TO_TUNE = 2000


class _Neighbours:
    """Histograms of the scores near any time, weighted by exp(-distance / memory).

    The weights are summed recursively up to the edges of blocks of times. A query then costs one
    block, however long the memory, and no n-by-n array is formed.
    """

    def __init__(self, time: Floats, scores: Floats, memory: float) -> None:
        self._times, which = np.unique(time, return_inverse=True)
        self._memory = memory
        position = np.interp(scores, _GRID, np.arange(len(_GRID)) * (1 - 1e-12))
        cell, share = position.astype(np.intp), position % 1
        entries = np.r_[1 - share, share], (np.r_[which, which], np.r_[cell, cell + 1])
        self._counts = sparse.csr_array(entries, shape=(len(self._times), len(_GRID)))
        self._edges = np.r_[self._times[::_BLOCK], self._times[-1]]
        block = np.arange(len(self._times)) // _BLOCK

        def summed_at(edge: Floats) -> Floats:
            weights = self._weight(self._times - edge), (block, np.arange(len(block)))
            return (sparse.csr_array(weights) @ self._counts).toarray()

        self._earlier = np.pad(summed_at(self._edges[block + 1]), [(1, 0), (0, 0)])
        self._later = np.pad(summed_at(self._edges[block]), [(0, 1), (0, 0)])
        fades = self._weight(np.diff(self._edges))
        for i in range(len(fades)):
            self._earlier[i + 1] += fades[i] * self._earlier[i]
            self._later[-i - 2] += fades[-i - 1] * self._later[-i - 1]

    def __call__(self, time: Floats) -> Floats:
        """Return (rows, grid) weights. Rows at the very time that is asked about are left out."""
        return self._sum(time, (-1, 1))

    def apart(self, time: Floats, gap: int) -> Floats:
        """Return the weights at fitted times, with the ``gap`` nearest on each side cut out."""
        place, total = np.searchsorted(self._times, time), np.zeros((len(time), len(_GRID)))
        for side in (-1, 1):
            edge = self._times[np.clip(place + side * gap, 0, len(self._times) - 1)]
            total += self._sum(edge, (side,))
        return total

    def _sum(self, time: Floats, sides: tuple[int, ...]) -> Floats:
        """Add up the rows before each time, for a side of -1, and after it, for 1."""
        held = np.clip(time, self._times[0], self._times[-1])
        block = np.searchsorted(self._edges[1:-1], held, side="right")
        own = block[:, None] * _BLOCK + np.arange(_BLOCK)
        exists, own = own < len(self._times), np.minimum(own, len(self._times) - 1)
        weights = self._weight(self._times[own] - held[:, None])
        weights *= exists & np.isin(np.sign(self._times[own] - time[:, None]), sides)
        rows = weights.ravel(), own.ravel(), _BLOCK * np.arange(len(time) + 1)
        total = (
            sparse.csr_array(rows, shape=(len(time), len(self._times))) @ self._counts
        ).toarray()
        for side in sides:
            edge, sums = (block, self._earlier) if side < 0 else (block + 1, self._later)
            total += self._weight(held - self._edges[edge])[:, None] * sums[edge]
        return total

    def _weight(self, distance: Floats) -> Floats:
        return np.exp(-np.minimum(np.abs(distance) / self._memory, 200))


@dataclass(frozen=True)
class _LocalDistribution:
    """Gaussian kernels on the neighbours' normal scores, and one row's worth of the whole sample.

    That last part keeps a value beyond all its neighbours in order with others like it.
    """

    neighbours: _Neighbours
    bandwidth: float

    def to_laplace(self, scores: Floats, time: Floats) -> Floats:
        parts = [self._laplace(scores[rows], weights) for rows, weights in self._batches(time)]
        return np.concatenate(parts)

    def from_laplace(self, laplace: Floats, time: Floats) -> Floats:
        return np.concatenate([self._solve(laplace[rows], w) for rows, w in self._batches(time)])

    def _solve(self, laplace: Floats, weights: Floats) -> Floats:
        def excess(scores: Floats, rows: np.ndarray) -> Floats:
            return self._laplace(scores, weights[rows]) - np.clip(laplace[rows], -700, 700)

        return find_root(excess, (-50.0, 50.0), args=(np.arange(len(laplace)),)).x

    def _laplace(self, scores: Floats, weights: Floats) -> Floats:
        side = np.where(scores > 0, 1.0, -1.0)
        kernels = ndtr(side[:, None] * (_GRID - scores[:, None]) / self.bandwidth)
        with np.errstate(divide="ignore"):
            beyond = np.logaddexp(np.log(np.vecdot(weights, kernels)), log_ndtr(-side * scores))
        return side * inverse_log_survival(beyond - np.log1p(weights.sum(axis=1)))

    def _batches(self, time: Floats) -> Iterator[tuple[slice, Floats]]:
        for start in range(0, len(time), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            yield rows, self.neighbours(time[rows])


@dataclass(frozen=True)
class _Moving:
    """Normal scores of the whole sample, then their local distribution, then a calibration."""

    pooled: Distribution
    local: _LocalDistribution
    calibration: Distribution

    def forward(self, values: Floats, covariates: Floats) -> Floats:
        scores = _to_normal(self.pooled.forward(values))
        return self.calibration.forward(self.local.to_laplace(scores, covariates[:, 0]))

    def backward(self, laplace: Floats, covariates: Floats) -> Floats:
        scores = self.local.from_laplace(self.calibration.backward(laplace), covariates[:, 0])
        pooled = np.copysign(inverse_log_survival(log_ndtr(-np.abs(scores))), scores)
        return self.pooled.backward(pooled)


class KernelMargins(MovingMargins):
    """Transform each response by a distribution function that moves with time.

    At each time it is a kernel estimate from the other rows, whose weights decay with their
    distance in time. The kernel acts on normal scores, and a last semi-parametric step makes the
    result exactly standard, tails included.

    Parameters
    ----------
    decay : float, optional
        The factor by which a weight falls over the mean step between times. By default it is chosen
        from 0.9 upwards, by the likelihood of rows that are each left out with their own storm. It
        is 1, and the margins do not move, unless a lower one is clearly better.
    bandwidth : float, optional
        The Gaussian kernel's standard deviation, in normal scores; by default chosen the same way.
    scale, reflect, keep_sign
        As in :class:`SemiParametricMargins`.
    covariates : "auto", or a column name or position, default="auto"
        The time, which is required.

    Attributes
    ----------
    decay_, bandwidth_ : ndarray of shape (n_responses,)
    reflected_ : ndarray of bool
        Which responses are reflected.

    Examples
    --------
    >>> t = np.linspace(0, 1, 2000)
    >>> x = 10 * t + np.random.default_rng(0).normal(size=2000)
    >>> z = KernelMargins(covariates=0).fit_transform(np.c_[t, x])[:, 1]
    >>> bool(abs(np.corrcoef(t, z)[0, 1]) < 0.2)
    True
    """

    needs_time = True
    _for_a_season = "Use GAMMargins, which has one."

    def __init__(
        self,
        decay: float | None = None,
        bandwidth: float | None = None,
        *,
        scale: str = "laplace",
        reflect: Columns = None,
        keep_sign: bool = True,
        covariates: Columns = "auto",
    ) -> None:
        self.decay = decay
        self.bandwidth = bandwidth
        self.scale = scale
        self.reflect = reflect
        self.keep_sign = keep_sign
        self.covariates = covariates

    def fit_maps(self, samples: list[Sample]) -> Sequence[ResponseMap]:
        """Choose each response's decay and bandwidth, and calibrate what they give."""
        if self.decay is not None:
            check_number("decay", self.decay)
        if self.bandwidth is not None:
            check_number("bandwidth", self.bandwidth, 0.025, 10)
        stages, chosen = [], []
        for sample in samples:
            values, time = sample.responses[:, 0], sample.covariates[:, 0]
            step = np.ptp(time) / max(len(np.unique(time)) - 1, 1) or 1.0
            pooled = Distribution.fit(values, TAIL_LEVEL, keep_ranks=True)
            scores = _to_normal(pooled.forward(values))
            memory, bandwidth = self._tune(time, scores, step)
            stage: ResponseMap = Distribution.fit(values, TAIL_LEVEL)
            laplace = stage.forward(values, sample.covariates)
            if np.isfinite(memory):
                local = _LocalDistribution(_Neighbours(time, scores, memory), bandwidth)
                laplace = local.to_laplace(scores, time)
                stage = _Moving(pooled, local, Distribution.fit(laplace, TAIL_LEVEL))
            space = trend_space(sample)
            self._record_terms(
                sample, space, [np.ptp(time) / memory / 2] * len(space.terms), laplace
            )
            stages.append(stage)
            chosen.append((np.exp(-step / memory), bandwidth))
        self.decay_, self.bandwidth_ = np.transpose(chosen)
        return stages

    def _tune(self, time: Floats, scores: Floats, step: float) -> tuple[float, float]:
        """Return the memory and the bandwidth under which left-out rows are likeliest."""
        longest = max(2 * np.ptp(time), 2 * _SHORTEST_MEMORY * step)
        memories = np.r_[np.geomspace(_SHORTEST_MEMORY * step, longest, 12), np.inf]
        if self.decay is not None:
            memories = np.array([-step / np.log(self.decay)])
        bandwidths = _BANDWIDTHS if self.bandwidth is None else np.array([self.bandwidth])
        rows = np.lexsort([scores, time])[:: -(-len(time) // _ROWS_TO_TUNE)]
        gaps, pooled = scores[rows, None] - _GRID, np.exp(-(scores[rows] ** 2) / 2)
        kernels = np.array([np.exp(-np.minimum((gaps / h) ** 2 / 2, 200)) / h for h in bandwidths])
        dated = self._schema.covariates[0].is_time
        storm, fits = 2 * Persistence.of(scores[:, None], time, dated).memory.reach, []
        for memory in memories:
            weights = _Neighbours(time, scores, memory).apart(time[rows], storm)
            density = (np.vecdot(kernels, weights) + pooled) / (weights.sum(axis=1) + 1)
            fits.append(np.log(density))
        totals = np.sum(fits, axis=2)
        best, steady = totals.max(axis=1).argmax(), len(memories) - 1
        gains = fits[best][totals[best].argmax()] - fits[steady][totals[steady].argmax()]
        chosen = best if _clearly_positive(gains, time[rows]) else steady
        return float(memories[chosen]), float(bandwidths[totals[chosen].argmax()])


def _clearly_positive(gains: Floats, time: Floats) -> bool:
    """Say whether a sum is over a standard error above zero, allowing for correlation in time."""
    clock, errors = Clock.of(time[:, None], 0), gains - gains.mean()
    variance = errors @ errors
    if clock is not None:
        sums = np.bincount(clock(time[:, None]), errors).astype(float)
        variance = max(variance, long_run_variance(sums[:, None], np.ones((1, 1)))[0])
    return bool(gains.sum() > np.sqrt(variance))


def _to_normal(laplace: Floats) -> Floats:
    return np.copysign(ndtri_exp(log_survival(np.abs(laplace))), laplace)
