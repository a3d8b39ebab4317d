"""Margins that move with time, by the weighted kernel of Harvey and Oryshchenko (2012)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from geoextremes._numerics.scales import inverse_log_survival, log_survival
from geoextremes._numerics.sequences import stand_ins
from geoextremes._numerics.serial import Clock, long_run_variance
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_number
from geoextremes._record.record import Record
from geoextremes._tables.sample import Sample
from geoextremes._tables.smoothing import trend_space
from geoextremes._tables.summary import Estimate, Estimates
from geoextremes._types import Columns
from geoextremes.base import ResponseMap
from geoextremes.margins._anchor import Stretch
from geoextremes.margins._distribution import TAIL_RANK, Distribution
from geoextremes.margins._moving import MovingMargins
from geoextremes.margins._neighbours import GRID, LocalDistribution, Neighbours
from geoextremes.margins._recorded import TailedMargins
from geoextremes.margins._tail import rises

_BANDWIDTHS = np.geomspace(0.05, 0.8, 9)
# With a shorter memory than this, in rows, the margins would absorb the storms themselves.
_SHORTEST_MEMORY = 10
# The Laplace values at which the tails are anchored. They start at the 1% level, so that the rows
# themselves stay standard.
_FAR = np.geomspace(-np.log(2 * 0.01), 60, 30)
_ROWS_TO_TUNE = 2000


@dataclass(frozen=True)
class _Moving:
    """Normal scores of the whole sample, then their local distribution, then a calibration."""

    pooled: Distribution
    local: LocalDistribution
    calibration: Distribution
    anchor: Stretch = field(default_factory=Stretch.none)

    def anchored(self, record: Record) -> "_Moving":
        """Stretch far values until their mean chance over the record is the pooled one.

        A few neighbours say little of a far tail, which the peaks of the whole record know best.
        """
        rows, shares = stand_ins(record.own_spans, _ROWS_TO_TUNE)
        time = record.time[rows]
        sides = []
        for sign in (-1, 1):
            laplace = self.calibration.forward(self.local.table(_to_normal(sign * _FAR), time))
            depths = -np.log(shares @ np.exp(log_survival(sign * laplace)) + 1e-300)
            kept = rises(depths)
            moved = np.interp(-log_survival(_FAR[1:]), depths[kept], _FAR[kept])
            points = np.array([_FAR, np.r_[_FAR[0], moved]])
            sides.append(sign * points[:, rises(points[1])])
        return replace(self, anchor=Stretch(*np.c_[sides[0][:, ::-1], sides[1]]))

    def forward(self, values: Floats, covariates: Floats) -> Floats:
        scores = _to_normal(self.anchor.forward(self.pooled.forward(values)))
        return self.calibration.forward(self.local.to_laplace(scores, covariates[:, 0]))

    def backward(self, laplace: Floats, covariates: Floats) -> Floats:
        scores = self.local.from_laplace(self.calibration.backward(laplace), covariates[:, 0])
        pooled = np.copysign(inverse_log_survival(log_ndtr(-np.abs(scores))), scores)
        return self.pooled.backward(self.anchor.backward(pooled))


class KernelMargins(MovingMargins, TailedMargins):
    """Transform each response by a distribution function that moves with time.

    At each time it is a kernel estimate from the other rows, whose weights decay with their
    distance in time. The kernel acts on normal scores, and a last semi-parametric step makes the
    result exactly standard. Over the whole record, the far tails agree with the ones that
    :class:`SemiParametricMargins` gives.

    Parameters
    ----------
    decay : float, optional
        The factor by which a weight falls over the mean step between times. By default it is chosen
        from 0.9 upwards, by the likelihood of rows that are each left out with their own storm. It
        is 1, and the margins do not move, unless a lower one is clearly better.
    bandwidth : float, optional
        The Gaussian kernel's standard deviation, in normal scores; by default chosen the same way.
    tails, scale, reflect, keep_sign
        As in :class:`SemiParametricMargins`.
    covariates : "auto", or a column name or position, default="auto"
        The time, which is required.

    Attributes
    ----------
    decay_, bandwidth_ : ndarray of shape (n_responses,)
    reflected_ : ndarray of bool
        Which responses are reflected.

    References
    ----------
    Harvey and Oryshchenko (2012) give F_t(x) = sum of w_i K((x - x_i) / h), with weights that decay
    from t. De Carvalho and Palacios Ramirez (2025) use it in section 2.1 of their supplement.
    Leaving each row out, and the tails, are ours: see :doc:`/models/margins`.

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
        tails: str = "auto",
        scale: str = "laplace",
        reflect: Columns = None,
        keep_sign: bool = True,
        covariates: Columns = "auto",
    ) -> None:
        self.decay = decay
        self.bandwidth = bandwidth
        self.tails = tails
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
        stages = []
        chosen = []
        for sample in samples:
            values, time = sample.responses[:, 0], sample.covariates[:, 0]
            step = np.ptp(time) / max(len(np.unique(time)) - 1, 1) or 1.0
            pooled = steady = self._distribution(sample, TAIL_RANK)
            if self.tails == "likelihood":
                pooled = self._distribution(sample, TAIL_RANK, keep_ranks=True)
            scores = _to_normal(pooled.forward(values))
            memory, bandwidth = self._tune(time, scores, step)
            stage: ResponseMap = steady
            laplace = stage.forward(values, sample.covariates)
            if np.isfinite(memory):
                local = LocalDistribution(Neighbours(time, scores, memory), bandwidth)
                laplace = local.to_laplace(scores, time)
                moving = _Moving(pooled, local, self._distribution(sample, TAIL_RANK, laplace))
                stage = moving.anchored(self._record_of(sample)) if self.tails == "auto" else moving
            space = trend_space(sample)
            self._record_terms(
                sample, space, [np.ptp(time) / memory / 2] * len(space.terms), laplace
            )
            stages.append(stage)
            chosen.append((np.exp(-step / memory), bandwidth))
        self.decay_, self.bandwidth_ = np.transpose(chosen)
        return stages

    def _estimates(self, response: int) -> Estimates:
        found = {"decay": Estimate(self.decay_[response])}
        # Margins that do not move use no kernel.
        moves = isinstance(self._maps[response], _Moving)
        return found | ({"bandwidth": Estimate(self.bandwidth_[response])} if moves else {})

    def _tune(self, time: Floats, scores: Floats, step: float) -> tuple[float, float]:
        """Return the memory and the bandwidth under which left-out rows are likeliest."""
        longest = max(2 * np.ptp(time), 2 * _SHORTEST_MEMORY * step)
        memories = np.r_[np.geomspace(_SHORTEST_MEMORY * step, longest, 12), np.inf]
        if self.decay is not None:
            memories = np.array([-step / np.log(self.decay)])
        bandwidths = _BANDWIDTHS if self.bandwidth is None else np.array([self.bandwidth])
        record = Record.of(scores[:, None], time, self._schema.clock)
        rows = record.rows[:: -(-len(time) // _ROWS_TO_TUNE)]
        gaps = scores[rows, None] - GRID
        pooled = np.exp(-(scores[rows] ** 2) / 2)
        kernels = np.array([np.exp(-np.minimum((gaps / h) ** 2 / 2, 200)) / h for h in bandwidths])
        storm = 2 * record.persistence(record.values).memory.reach
        fits = []
        for memory in memories:
            weights = Neighbours(time, scores, memory).apart(time[rows], storm)
            density = (np.vecdot(kernels, weights) + pooled) / (weights.sum(axis=1) + 1)
            fits.append(np.log(density))
        totals = np.sum(fits, axis=2)
        best = totals.max(axis=1).argmax()
        steady = len(memories) - 1
        gains = fits[best][totals[best].argmax()] - fits[steady][totals[steady].argmax()]
        chosen = best if _clearly_positive(gains, time[rows]) else steady
        return float(memories[chosen]), float(bandwidths[totals[chosen].argmax()])


def _clearly_positive(gains: Floats, time: Floats) -> bool:
    """Say whether a sum is above zero in a test at 5%, allowing for correlation in time."""
    clock = Clock.of(time[:, None], 0)
    errors = gains - gains.mean()
    variance = errors @ errors
    if clock is not None:
        sums = np.bincount(clock(time[:, None]), errors).astype(float)
        variance = max(variance, long_run_variance(sums[:, None], np.ones((1, 1)))[0])
    return bool(gains.sum() > ndtri(0.95) * np.sqrt(variance))


def _to_normal(laplace: Floats) -> Floats:
    return np.copysign(ndtri_exp(log_survival(np.abs(laplace))), laplace)
