"""Margins with a smooth trend and season."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geoextremes._numerics.regression import Space
from geoextremes._numerics.sequences import stand_ins
from geoextremes._numerics.solver import Solution
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_integer, check_number
from geoextremes._tables.sample import Sample
from geoextremes._tables.schema import HOW_TO_GIVE_TIME
from geoextremes._tables.smoothing import (
    TWO_YEARS,
    Cyclic,
    covariate_space,
    with_lines,
    with_seasonal_trend,
)
from geoextremes._tables.standard_margins import Tally, is_standard
from geoextremes._tables.summary import Estimates
from geoextremes._types import Columns
from geoextremes.base import ResponseMap
from geoextremes.base._estimator import SplineEstimator
from geoextremes.margins._anchor import AnchoredMap, Logs, with_ties_kept
from geoextremes.margins._distribution import Distribution
from geoextremes.margins._moving import MovingMargins
from geoextremes.margins._recorded import TailedMargins
from geoextremes.margins._standardiser import Standardiser, fit_standardiser

# The rows over which a tail is averaged, to compare it with the record's peaks.
_STAND_INS = 720
# The waves in which a trend may differ by season. The second lets high summer warm by itself.
_WAVES = 2


@dataclass(frozen=True)
class _Map:
    """A standardiser, and then the distribution of what it leaves."""

    standardiser: Standardiser
    distribution: Distribution

    def forward(self, values: Floats, covariates: Floats) -> Floats:
        return self.distribution.forward(self.standardiser.at(covariates).forward(values))

    def backward(self, laplace: Floats, covariates: Floats) -> Floats:
        return self.standardiser.at(covariates).backward(self.distribution.backward(laplace))


class GAMMargins(MovingMargins, TailedMargins, SplineEstimator):
    """Transform each response by a distribution with a smooth trend and season.

    The median, its distance to a threshold on each side, and the scale of each tail are additive
    penalised splines, whose trend differs by season if the rows show that. What they leave has an
    empirical body and generalised Pareto tails. Over the whole record, those tails agree with the
    ones that :class:`SemiParametricMargins` gives.

    Parameters
    ----------
    tau : float, default=0.95
        The tails lie above the ``tau`` quantile and below the ``1 - tau`` quantile.
    kappa_t : int, optional
        The size of each covariate's basis; None means 10. Give 1 for a season with no trend.
    cyclic : "auto", bool or dict, default="auto"
        True adds a yearly cycle in the dates, and "auto" does so if they span two years or more. A
        dict gives numeric covariates their periods.
    extrapolation : {"hold", "linear"}, default="hold"
        What the trend does past the fitted range.
    keep : covariates' names or positions, or True for all, optional
        Those in which the median and the spread keep a straight line, however weak its evidence.
        Their effects go on past the fitted range.
    max_iter : int, default=100
        The most Newton steps in each regression.
    tails, scale, reflect, keep_sign
        As in :class:`SemiParametricMargins`.
    covariates : "auto", or column names or positions, default="auto"
        At least one is required.

    Attributes
    ----------
    reflected_ : ndarray of bool
        Which responses are reflected.
    n_iter_ : int
    converged_ : bool

    References
    ----------
    A value x becomes (x - median(t)) / spread(t) before its tail is fitted, as in Eastoe and Tawn
    (2009). The splines are those of Wood (2017). The anchor to the peaks is ours: see
    :doc:`/models/margins`.

    Examples
    --------
    >>> import pandas as pd
    >>> days = pd.date_range("2000-01-01", periods=3000)
    >>> winter = np.cos(2 * np.pi * days.day_of_year / 365)
    >>> X = pd.DataFrame({"x": 3 * winter + np.random.default_rng(0).normal(size=3000)}, days)
    >>> bool(abs(np.corrcoef(winter, GAMMargins().fit_transform(X)["x"])[0, 1]) < 0.05)
    True
    """

    _for_a_season = "Pass cyclic=True."

    def __init__(
        self,
        tau: float = 0.95,
        kappa_t: int | None = None,
        *,
        cyclic: Cyclic | str = "auto",
        extrapolation: str = "hold",
        keep: Columns = None,
        max_iter: int = 100,
        tails: str = "auto",
        scale: str = "laplace",
        reflect: Columns = None,
        keep_sign: bool = True,
        covariates: Columns = "auto",
    ) -> None:
        self.tau = tau
        self.kappa_t = kappa_t
        self.cyclic = cyclic
        self.extrapolation = extrapolation
        self.keep = keep
        self.max_iter = max_iter
        self.tails = tails
        self.scale = scale
        self.reflect = reflect
        self.keep_sign = keep_sign
        self.covariates = covariates

    def fit_maps(self, samples: list[Sample]) -> list[ResponseMap]:
        """Fit each response's location and scales, and then the distribution of what is left."""
        check_number("tau", self.tau, 0.5, 1)
        check_integer("max_iter", self.max_iter, 1)
        self._check_tail_rows(samples, self.tau)
        maps, solutions = list[ResponseMap](), list[Solution]()
        for sample in samples:
            fit = self._fit_anchored if self.tails == "auto" else self._fit_plain
            fitted, own = fit(sample)
            maps.append(fitted)
            solutions += own
        self._record_convergence(solutions, self.max_iter)
        return maps

    def _fit_plain(self, sample: Sample) -> tuple[_Map, list[Solution]]:
        """Fit one response with no anchor. Also return each regression."""
        space = self._space(sample)
        fitted, solutions, laplace = self._fit_in(space, sample)
        crossed = with_seasonal_trend(space, laplace[:, None], sample.covariates, _WAVES)
        if crossed is not space:
            fitted, solutions, laplace = self._fit_in(space := crossed, sample)
        edf = sum((solution.term_edf for solution in solutions), np.zeros(len(space.terms)))
        self._record_terms(sample, space, edf, laplace)
        return fitted, solutions

    def _fit_in(self, space: Space, sample: Sample) -> tuple[_Map, list[Solution], Floats]:
        """Return a fit in one space, its regressions, and the rows' own Laplace values."""
        standardiser, solutions = fit_standardiser(sample, space, self.tau, self.max_iter)
        left = standardiser.at(sample.covariates).forward(sample.responses[:, 0])
        left = with_ties_kept(left) if self.tails == "auto" else left
        residuals = self._distribution(sample, self.tau, left)
        return _Map(standardiser, residuals), solutions, residuals.forward(left)

    def _fit_anchored(self, sample: Sample) -> tuple[AnchoredMap, list[Solution]]:
        """Fit one response, and hold its tails over the whole record to those of its own peaks."""
        peaks_alone = self._distribution(sample, self.tau)
        # Where one season's values run up against zero, a wetter season's tail would cross it.
        logs = Logs(np.abs(sample.responses).min() / 1000 if peaks_alone.is_near_zero else None)
        plain, solutions = self._fit_plain(
            replace(sample, responses=logs.forward(sample.responses))
        )

        year = self._record_of(sample).year
        rows, shares = stand_ins(year.shares, _STAND_INS, by=year.months)
        parts = logs, plain.standardiser, plain.distribution, peaks_alone
        anchored = AnchoredMap.of(*parts, sample.covariates[rows], shares)
        tally = Tally.of(sample.responses[:, 0])
        capped = tuple(sign for sign, x in ((-1, tally.mirrored()), (1, tally)) if x.is_piled)
        return _as_far_as_it_fits(replace(anchored, capped=capped), sample), solutions

    def _estimates(self, response: int) -> Estimates:
        # The thresholds and the scales move with the terms, and the shapes alone do not.
        found = super()._estimates(response)
        return {name: found[name] for name in ("lower_shape", "upper_shape")}

    def _whole(self, fitted: AnchoredMap | _Map) -> Distribution:
        return fitted.peaks_alone if isinstance(fitted, AnchoredMap) else fitted.distribution

    def _space(self, sample: Sample) -> Space:
        fields = self._schema.covariates
        if not fields:
            raise ValueError(f"GAMMargins needs time or another covariate. {HOW_TO_GIVE_TIME}")
        cyclic: Any = self.cyclic
        if isinstance(cyclic, str) and cyclic == "auto":
            spans = zip(fields, np.ptp(sample.covariates, axis=0), strict=False)
            cyclic = any(field.is_time and span > TWO_YEARS for field, span in spans)
        space = covariate_space(self._schema, sample, self.kappa_t, self.extrapolation, cyclic)
        return with_lines(space, self._schema.locate_covariates("keep", self.keep))


def _as_far_as_it_fits(anchored: AnchoredMap, sample: Sample) -> AnchoredMap:
    """Let go of an anchor that leaves the rows themselves far from standard.

    That happens where the fit has the extremes in the wrong season, so that holding their total
    distorts the right one.
    """
    for loosened in ((), (-1,), (1,), (-1, 1)):
        candidate = anchored.loosened(loosened)
        if is_standard(candidate.forward(sample.responses[:, 0], sample.covariates)):
            return candidate
    return anchored
