"""What every estimator of the angular dependence function does."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from geoextremes._numerics.empirical import JointSurvival
from geoextremes._numerics.regression import Space
from geoextremes._numerics.solver import Solution
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_exceedances, check_fractions, check_number
from geoextremes._tables.sample import Sample
from geoextremes._tables.smoothing import warn_of_season
from geoextremes._tables.standard_margins import spread_ties
from geoextremes._tables.summary import Estimate, Estimates
from geoextremes._types import Answer, At, Table
from geoextremes.adf._exceedances import Exceedances, Smoothing, find_exceedances
from geoextremes.adf._law import ADFLaw, Rates
from geoextremes.adf._rays import interpolate, make_valid
from geoextremes.base import JointModel
from geoextremes.measures._pairs import exponential_ranks, warn_of_joint_ties

_MIN_EXCEEDANCES = 10
_SUMMARY_RAYS = np.array([0.25, 0.5, 0.75])


class ADFModel(JointModel):
    """A model of the rate at which min(X1 / w, X2 / (1 - w)) decays, on exponential margins."""

    law_: ADFLaw

    working_scale = "exponential"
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

    def fit_law(self, sample: Sample) -> ADFLaw:
        """Fit a threshold on every ray, and the rate of decay above it."""
        self._check_parameters()
        responses = exponential_ranks(sample.responses) if self._uses_ranks else sample.responses
        sample = Sample(spread_ties(responses, sample.covariates, "exponential"), sample.covariates)
        n = len(sample)
        check_exceedances(n * (1 - self.tau), _MIN_EXCEEDANCES, n, self.tau)
        warn_of_joint_ties(sample.responses, self.tau)
        space = self._space(sample)
        warn_of_season(self._schema, space, self._screen(sample, space), type(self).__name__)
        smoothing = Smoothing.choose(sample, space, self.tau, self.max_iter)
        found = find_exceedances(sample, smoothing, self.tau, self.max_iter)
        check_exceedances(found.counts.sum(axis=0)[1:-1].mean(), _MIN_EXCEEDANCES // 2, n, self.tau)
        rates, solutions = self._fit_rates(sample, found)
        if self.uses_covariates:
            runs = [*smoothing.solutions, *found.solutions, *solutions]
            self._record_convergence(runs, self.max_iter)
        edf = np.zeros(len(space.terms))
        if found.space.terms:
            edf[smoothing.kept] = self._term_edf(found, solutions)
        self._terms = self._terms.with_edf(edf)
        body = JointSurvival.fit(sample.responses)
        law = ADFLaw(rates, found, -np.log1p(-self.tau), body, self._mass_spans)
        self._warn_if_margins_move(law)
        return law

    def adf(self, w: ArrayLike, at: At = None, *, as_frame: bool = False) -> Answer:
        """Give the angular dependence function, lambda(w).

        It is 1 for independence, and max(w, 1 - w) for the strongest dependence.

        Parameters
        ----------
        w : float or array
            Rays, from 0 to 1.
        at : date, number, dict, or a list of them
            The covariate value, for a fit that varies.
        as_frame : bool, default=False
            Give a data frame, indexed by ``at`` and ``w``.

        Returns
        -------
        float or ndarray
            Shaped as ``at`` followed by ``w``.
        """
        where = self._read_at(at)
        rays = check_fractions("w", w, ends=True)
        self._warn_if_margins_move(self.law_)
        curves = make_valid(self.law_.rates(where.covariates))
        values = interpolate(curves, np.arange(len(curves))[:, None], rays.ravel())
        return self._arranged(values, "adf", where, rays, "w", as_frame)

    def _estimates(self) -> Estimates:
        if self._terms.names:
            return {}
        curves = make_valid(self.law_.rates(self._any_covariates))
        values = interpolate(curves, np.zeros(len(_SUMMARY_RAYS), dtype=int), _SUMMARY_RAYS)
        # This is the error of Hill's estimate on one ray. Smoothing across rays only lessens it.
        errors = values / np.sqrt(self._n_rows * (1 - self.tau))
        each = zip(_SUMMARY_RAYS, values, errors, strict=True)
        return {f"lambda({w:g})": Estimate(value, error) for w, value, error in each}

    def residuals(self, X: Table, w: float = 0.5) -> Floats:
        """Give a residual for each row above the threshold on ray ``w``.

        Returns
        -------
        ndarray of shape (n_exceedances,)
            In row order. A good fit makes them standard exponential.
        """
        ray = check_fractions("w", w, ends=True)
        if ray.ndim:
            raise ValueError("w must be one ray here. Loop over them.")
        rows = self._read_observations(X)
        residuals = self.law_.residuals(rows.responses, rows.covariates, ray)
        return residuals[residuals > 0]
