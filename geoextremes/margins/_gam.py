"""Margins with a smooth trend and season."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geoextremes._numerics.design import Design
from geoextremes._numerics.losses import Poisson
from geoextremes._numerics.regression import Space, fit_quantile, regression
from geoextremes._numerics.solver import Solution, minimise
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_integer, check_number
from geoextremes._tables.sample import Sample
from geoextremes._tables.schema import HOW_TO_GIVE_TIME
from geoextremes._tables.smoothing import TWO_YEARS, Cyclic, covariate_space
from geoextremes._tables.standard_margins import Tally
from geoextremes._types import Columns
from geoextremes.base._estimator import SplineEstimator
from geoextremes.margins._distribution import Distribution, check_tails
from geoextremes.margins._moving import MovingMargins

# A side of the median, or a tail, with fewer rows than this keeps one scale throughout.
_ROWS_FOR_A_SMOOTH = 50
# A tail may hold only a few dozen storms. In simulation, its scale moved with one large storm in a
# tenth of the fits unless a term that moves nothing else needed this many times the evidence.
_TAIL_CAUTION = 2.5


@dataclass(frozen=True)
class _Standardiser:
    """A piecewise linear map that sends the median to 0 and the two thresholds to -1 and 1.

    The columns of ``coefficients`` give the median; then, below and above it, the log distance to
    the threshold; then the log scale of each tail, relative to its usual one.
    """

    space: Space
    centre: float
    unit: float
    coefficients: Floats

    def forward(self, values: Floats, covariates: Floats) -> Floats:
        curves = self.space.covariate_rows(covariates) @ self.coefficients
        distance = (values - self.centre) / self.unit - curves[:, 0]
        reach, tail = _on_side(curves, distance)
        ratio = np.abs(distance) / reach
        return np.copysign(np.where(ratio > 1, 1 + (ratio - 1) / tail, ratio), distance)

    def backward(self, standard: Floats, covariates: Floats) -> Floats:
        curves = self.space.covariate_rows(covariates) @ self.coefficients
        (reach, tail), size = _on_side(curves, standard), np.abs(standard)
        distance = np.copysign(reach * np.where(size > 1, 1 + (size - 1) * tail, size), standard)
        return self.centre + self.unit * (curves[:, 0] + distance)


@dataclass(frozen=True)
class _Map:
    """A standardiser, and then the distribution of what it leaves."""

    standardiser: _Standardiser
    distribution: Distribution

    def forward(self, values: Floats, covariates: Floats) -> Floats:
        return self.distribution.forward(self.standardiser.forward(values, covariates))

    def backward(self, laplace: Floats, covariates: Floats) -> Floats:
        return self.standardiser.backward(self.distribution.backward(laplace), covariates)


class GAMMargins(MovingMargins, SplineEstimator):
    """Transform each response by a distribution with a smooth trend and season.

    The median, its distance to a threshold on each side, and the scale of each tail are additive
    penalised splines. What they leave has an empirical body and generalised Pareto tails.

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
    max_iter : int, default=100
        The most Newton steps in each regression.
    scale, reflect, keep_sign
        As in :class:`SemiParametricMargins`.
    covariates : "auto", or column names or positions, default="auto"
        At least one is required.

    Attributes
    ----------
    reflected_ : ndarray of bool
        Which responses are reflected.
    n_iter_ : int
    converged_ : bool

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
        max_iter: int = 100,
        scale: str = "laplace",
        reflect: Columns = None,
        keep_sign: bool = True,
        covariates: Columns = "auto",
    ) -> None:
        self.tau = tau
        self.kappa_t = kappa_t
        self.cyclic = cyclic
        self.extrapolation = extrapolation
        self.max_iter = max_iter
        self.scale = scale
        self.reflect = reflect
        self.keep_sign = keep_sign
        self.covariates = covariates

    def fit_maps(self, samples: list[Sample]) -> list[_Map]:
        """Fit each response's location and scales, and then the distribution of what is left."""
        check_number("tau", self.tau, 0.5, 1)
        check_integer("max_iter", self.max_iter, 1)
        check_tails(min(map(len, samples)), self.tau)
        maps, solutions = [], list[Solution]()
        for sample in samples:
            space, own = self._space(sample), list[Solution]()
            standardiser = self._fit_standardiser(sample, space, own)
            left = standardiser.forward(sample.responses[:, 0], sample.covariates)
            distribution = Distribution.fit(left, self.tau)
            maps.append(_Map(standardiser, distribution))
            edf = sum((solution.term_edf for solution in own), np.zeros(len(space.terms)))
            self._record_terms(sample, space, edf, distribution.forward(left))
            solutions += own
        self._record_convergence(solutions, self.max_iter)
        return maps

    def _space(self, sample: Sample) -> Space:
        fields = self._schema.covariates
        if not fields:
            raise ValueError(f"GAMMargins needs time or another covariate. {HOW_TO_GIVE_TIME}")
        cyclic: Any = self.cyclic
        if isinstance(cyclic, str) and cyclic == "auto":
            spans = zip(fields, np.ptp(sample.covariates, axis=0), strict=False)
            cyclic = any(field.is_time and span > TWO_YEARS for field, span in spans)
        return covariate_space(self._schema, sample, self.kappa_t, self.extrapolation, cyclic)

    def _fit_standardiser(
        self, sample: Sample, space: Space, solutions: list[Solution]
    ) -> _Standardiser:
        values, covariates = sample.responses[:, 0], sample.covariates
        centre = float(np.median(values))
        unit = float(np.mean(np.abs(values - centre)))
        distance, coefficients = (values - centre) / unit, np.zeros((space.size, 5))

        def design(rows: np.ndarray | slice) -> Design:
            return space.design(None, covariates[rows])

        def keep(solution: Solution) -> Floats:
            solutions.append(solution)
            return solution.coefficients

        def log_scale(rows: np.ndarray, sizes: Floats, caution: Floats | float = 1.0) -> Floats:
            if len(rows) < _ROWS_FOR_A_SMOOTH:
                return space.constant(0)
            objective = regression(design(rows), Poisson(1.0, sizes / sizes.mean()))
            penalty = replace(space.penalty, caution=caution)
            return -keep(minimise(objective, penalty, space.constant(0), self.max_iter))

        # A median that lies on a point mass stays there, so that the tied rows stay tied.
        if centre not in Tally.of(values).point_masses.values:
            whole = design(slice(None))
            coefficients[:, 0] = keep(fit_quantile(space, whole, distance, 0.5, self.max_iter))
            distance -= whole @ coefficients[:, 0]
        # All the rows know the spread far better than a threshold's few do, so it is the start.
        apart = np.flatnonzero(np.abs(distance) > 1e-9)
        coefficients[:, 1:3] = log_scale(apart, np.abs(distance[apart]))[:, None]
        for column, sign in ((1, -1), (2, 1)):
            rows = np.flatnonzero(sign * distance > 1e-9)
            level = 1 - (1 - self.tau) * len(values) / max(len(rows), 1)
            if len(rows) < _ROWS_FOR_A_SMOOTH or level < 0.1:
                continue
            side = design(rows)
            logs = np.log(sign * distance[rows]) - side @ coefficients[:, column]
            departure = keep(fit_quantile(space, side, logs, level, self.max_iter))
            coefficients[:, column] += departure
            logs -= side @ departure
            excess = np.expm1(logs[logs > 0])
            moving = sum(solution.term_edf for solution in solutions) > 0
            caution = np.where(moving, 1, _TAIL_CAUTION)
            coefficients[:, column + 2] = log_scale(rows[logs > 0], excess, caution)
        return _Standardiser(space, centre, unit, coefficients)


def _on_side(curves: Floats, signed: Floats) -> Floats:
    """Return the distance to the threshold, and the tail's scale, on each value's own side."""
    logs = np.where(signed[:, None] > 0, curves[:, 2::2], curves[:, 1::2])
    return np.exp(np.clip(logs, -30, 30)).T
