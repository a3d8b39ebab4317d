"""From an angular dependence function and its thresholds to a joint survival function."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from geoextremes._base.bivariate import BivariateModel
from geoextremes._base.estimator import Sample, atomic
from geoextremes._base.parameters import check_exceedances, check_fractions, check_number
from geoextremes._base.smoothing import warn_of_season
from geoextremes._numerics.batches import distinct_batches
from geoextremes._numerics.empirical import JointSurvival
from geoextremes._numerics.losses import tail_score
from geoextremes._numerics.regression import Space
from geoextremes._numerics.solver import Solution
from geoextremes._numerics.types import Floats
from geoextremes.adf._exceedances import Exceedances, Smoothing, find_exceedances
from geoextremes.adf._rays import RAYS, interpolate, make_valid
from geoextremes.measures._pairs import exponential_ranks
from geoextremes.measures._tail import min_projection

#: From (n, k) covariates to (n, rays) values of lambda, which need not yet be valid.
Rates: TypeAlias = Callable[[Floats], Floats]

_MIN_EXCEEDANCES = 10
_ROWS_AT_ONCE = 2048
_SCORED_RAYS = slice(10, -10, 10)
# Below the threshold, the empirical survival is held within this factor of the model's log slope,
# which draws the two together at the threshold.
_JOIN = 2.0


class ADFModel(BivariateModel):
    """A model of the rate at which min(X1 / w, X2 / (1 - w)) decays, on exponential margins.

    Its score is minus the pinball loss of the log of that minimum, at fixed high levels on fixed
    rays, so that no hyperparameter moves the target.
    """

    _scale = "exponential"
    _is_distribution = False
    #: Chance moves the tail of a sample's margins and its joint tail together. Ranks take that out.
    _uses_ranks = False

    tau: float
    max_iter: int = 100

    @abstractmethod
    def _fit_rates(self, sample: Sample, found: Exceedances) -> tuple[Rates, Sequence[Solution]]:
        """Estimate lambda, and return it with the outcome of each iterative fit."""

    def _check_parameters(self) -> None:
        check_number("tau", self.tau)

    def _space(self, sample: Sample) -> Space:
        """Return the functions of the covariates that the fit may vary with."""
        return Space(None)

    def _term_edf(self, found: Exceedances, solutions: Sequence[Solution]) -> Floats:
        """Return the degrees of freedom of a threshold's terms, and of lambda's departure."""
        return np.mean([fit.term_edf for fit in found.solutions], axis=0) + solutions[-1].term_edf

    @atomic
    def fit(self, X: Any, y: None = None) -> Self:
        """Fit a threshold on every ray, and the rate of decay above it."""
        self._check_parameters()
        sample = self._read_training(X)
        if self._uses_ranks:
            sample = Sample(exponential_ranks(sample.responses), sample.covariates)
        n = len(sample)
        check_exceedances(n * (1 - self.tau), _MIN_EXCEEDANCES, n, self.tau)
        space = self._space(sample)
        warn_of_season(self._schema, space, self._screen(sample, space), type(self).__name__)
        self._warn_if_margins_move()
        smoothing = Smoothing.choose(sample, space, self.tau, self.max_iter)
        found = find_exceedances(sample, smoothing, self.tau, self.max_iter)
        check_exceedances(found.counts.sum(axis=0)[1:-1].mean(), _MIN_EXCEEDANCES // 2, n, self.tau)
        self._rates, solutions = self._fit_rates(sample, found)
        self._exceedances, self._depth = found, -np.log1p(-self.tau)
        self._body = JointSurvival.fit(sample.responses)
        if self._uses_covariates:
            runs = [*smoothing.solutions, *found.solutions, *solutions]
            self._record_convergence(runs, self.max_iter)
        edf = np.zeros(len(space.terms))
        if found.space.terms:
            edf[smoothing.kept] = self._term_edf(found, solutions)
        self._terms = self._terms.with_edf(edf)
        return self

    def adf(self, w: ArrayLike, at: Any = None) -> Any:
        """Give the angular dependence function, lambda(w).

        It is 1 for independence, and max(w, 1 - w) for the strongest dependence.

        Parameters
        ----------
        w : float or array
            Rays, from 0 to 1.
        at : date, number, dict, or a list of them
            The covariate value, for a fit that varies.

        Returns
        -------
        float or ndarray
            Shaped as ``at`` followed by ``w``.
        """
        where, rays = self._read_at(at), check_fractions("w", w, ends=True)
        self._warn_if_margins_move()
        curves = make_valid(self._rates(where.covariates))
        values = interpolate(curves, np.arange(len(curves))[:, None], rays.ravel())
        return where.arrange(values, rays.shape)

    def residuals(self, X: Any, w: float = 0.5) -> Floats:
        """Give a residual for each row above the threshold on ray ``w``.

        Returns
        -------
        ndarray of shape (n_exceedances,)
            In row order. A good fit makes them standard exponential.
        """
        ray = check_fractions("w", w, ends=True)
        if ray.ndim:
            raise ValueError("w must be one ray here. Loop over them.")

        def depth(pair: Floats, rates: Floats, slopes: Floats, which: np.ndarray) -> Floats:
            excess = min_projection(pair, ray) - self._depth / interpolate(slopes, which, ray)
            return excess * interpolate(rates, which, ray)

        residuals = self._with_curves(self._read_observations(X), depth)
        return residuals[residuals > 0]

    def _limiting_eta(self, covariates: Floats) -> Floats:
        return 0.5 / make_valid(self._rates(covariates))[:, len(RAYS) // 2]

    def _survival(self, rows: Sample) -> Floats:
        return self._with_curves(self._past_point_masses(rows), self._joint_survival)

    def _joint_survival(
        self, pair: Floats, rates: Floats, slopes: Floats, which: np.ndarray
    ) -> Floats:
        """Give a survival function that falls in both values and has the right margins.

        A valid curve c makes (x + y) c(w) rise in x and in y. Both ``rates`` and ``slopes`` are
        valid, so the depth, which is built from their products, rises too.
        """
        pair = np.clip(pair, 0, 1e6)
        distance = np.maximum(pair.sum(axis=1), 1e-300)
        w, start = pair[:, 0] / distance, self._depth
        reach = distance * interpolate(slopes, which, w)
        tail = start + distance * interpolate(rates, which, w) * (
            1 - start / np.maximum(reach, start)
        )
        short = np.maximum(start - reach, 0)
        body = -np.log(np.maximum(self._body(pair), 1e-300))
        body = np.clip(body, start - short * _JOIN, start - short / _JOIN)
        larger, smaller = pair.max(axis=1), pair.min(axis=1)
        chance = np.exp(-np.maximum(np.where(short > 0, body, tail), larger))
        return np.maximum(chance, np.exp(-larger) + np.expm1(-smaller))

    def _row_scores(self, rows: Sample) -> Floats:
        def scores(pair: Floats, rates: Floats, slopes: Floats, which: np.ndarray) -> Floats:
            rate, slope = (curves[which, _SCORED_RAYS] for curves in (rates, slopes))

            def quantile(p: float) -> Floats:
                further = -np.log(p) - self._depth
                return self._depth / slope + further / (rate if further > 0 else slope)

            return tail_score(min_projection(pair, RAYS[_SCORED_RAYS]).T, quantile).mean(axis=1)

        return self._with_curves(rows, scores)

    def _with_curves(
        self, rows: Sample, compute: Callable[[Floats, Floats, Floats, np.ndarray], Floats]
    ) -> Floats:
        """Call ``compute(responses, rates, slopes, which)`` on batches of rows.

        Row i has the curves numbered ``which[i]``. ``slopes`` is the threshold's depth over the
        threshold: a level curve of any joint survival function makes that a valid curve too.
        """
        result = np.empty(len(rows))
        for batch, covariates, which in distinct_batches(rows.covariates, _ROWS_AT_ONCE):
            rates = make_valid(self._rates(covariates))
            slopes = make_valid(self._depth / self._exceedances.thresholds(covariates))
            result[batch] = compute(rows.responses[batch], rates, slopes, which)
        return result
