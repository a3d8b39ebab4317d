"""The ensemble of tail models."""

import contextlib
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Self, cast

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from geoextremes._alerts import quietly, warn
from geoextremes._laws.law import Law, past_point_masses
from geoextremes._laws.mixture import Mixture
from geoextremes._laws.questions import joint_chance
from geoextremes._laws.wrappers import Rescaled
from geoextremes._numerics.binning import representatives
from geoextremes._numerics.scales import log_survival
from geoextremes._numerics.types import Floats
from geoextremes._parallel import run_all
from geoextremes._parameters import Seed, as_generator, check_number
from geoextremes._record.record import inflation
from geoextremes._tables.frames import as_table
from geoextremes._tables.sample import Sample
from geoextremes._tables.smoothing import Cyclic, covariate_space, season_pvalue
from geoextremes._tables.summary import Estimate, Estimates
from geoextremes._tables.terms import Terms
from geoextremes._types import Answer, At, Bounds, Columns, Condition, Table
from geoextremes._view.steps import seeded_clone
from geoextremes._view.view import View
from geoextremes.base import GenerativeModel, JointModel
from geoextremes.base._estimator import SplineEstimator, atomic
from geoextremes.base._joint import ask_probability
from geoextremes.copulas._pairwise import PairwiseCopula
from geoextremes.ensemble._members import (
    Estimators,
    Member,
    moving_copulas,
    part_of,
    read_members,
    usual_members,
)
from geoextremes.ensemble._stacking import stack
from geoextremes.ensemble._weights import Weights, cell_scores, weigh
from geoextremes.exceptions import ModelWarning
from geoextremes.uncertainty._refits import positive_ends, refit_dependence
from geoextremes.uncertainty._resamples import Resamples

# A season is offered to the members if a test gives a p-value below this. They may still drop it.
_SEASONAL = 0.02
_TYPICAL_ROWS = 24
# A member's slope along the diagonal, between these two chances, says how sure it is of dependence
# in the limit: it is even odds at the first value, which changes by e at each step of the second.
# ``benchmarks/constants.py`` varies both.
_FAR_CHANCES = np.array([1e-4, 1e-6])
_EVEN_SLOPE = 0.86
_SLOPE_STEP = 0.04


class TailEnsemble(GenerativeModel, SplineEstimator):
    """The model to start with: an average of several, with intervals that include model error.

    Its flexible members follow any shape of tail, and any trend or season. A parametric copula is
    far more precise where it is right, so the copulas take most of the weight if the best of them
    explains the tail's counts as well as the flexible members do.

    Parameters
    ----------
    estimators : list of models, optional
        Your own members; or (name, model) pairs, or a dict. They take the ensemble's margins and
        covariates. By default, the flexible models and the copulas that take so many rows and
        responses, up to 500.
    random_state : int, Generator or RandomState, optional
        It moves the intervals a little, and seeds any member that has no seed.
    cyclic : "auto", True, None or dict, default="auto"
        For the default members, as in ``GAMLimitSet``. "auto" adds a season if the rows show one.
    n_jobs : int, optional
        The number of joblib workers. It does not change the result.
    covariates : "auto", None, or column names or positions, default="auto"
        With "auto", dates are time, and without dates the fit is stationary.
    margins : {"auto", "laplace", "exponential", "uniform", "frechet"}, default="auto"
        The standard margins that the responses are on.

    Attributes
    ----------
    weights_ : Series
        Each member's weight, by name. They sum to 1.
    estimators_ : list
        The fitted members, in that order. One that failed is left out, with a warning.
    dependence_probability_ : float
        How likely it is that all the responses stay extreme together in the limit.
    margins_ : str
        The margins that were recognised.

    References
    ----------
    The answer is the sum of each member's chance times its weight. For a pair the weights are ours:
    see :doc:`/models/ensemble`. For more responses they are stacked, as in Yao and others (2018).

    Examples
    --------
    >>> from geoextremes.datasets import Logistic
    >>> model = TailEnsemble(random_state=0).fit(Logistic(0.5).sample(3000, random_state=0))
    >>> model.dependence_probability_ > 0.9
    True
    >>> model.predict_interval([[9, 9], [9, 4]]).shape
    (2, 2)
    """

    max_responses = PairwiseCopula.max_responses
    extrapolation = "hold"

    _reads_gaps = True

    law_: Mixture

    def __init__(
        self,
        estimators: Estimators = None,
        random_state: Seed = None,
        *,
        cyclic: Cyclic | str = "auto",
        n_jobs: int | None = None,
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.estimators = estimators
        self.random_state = random_state
        self.cyclic = cyclic
        self.n_jobs = n_jobs
        self.covariates = covariates
        self.margins = margins

    @atomic
    def fit(self, X: Table, y: None = None) -> Self:
        """Fit the members and weigh them. The first interval that is asked for takes longer.

        Parameters
        ----------
        X : array or data frame of shape (n, n_features)
            Responses on standard margins, with any dates and covariates. A copy is kept.
        y : None
            Ignored.
        """
        self._table = deepcopy(as_table(X))
        return super().fit(X)

    def fit_law(self, sample: Sample) -> Mixture:
        """Fit each member to the table, and weigh them by their fit to the tail."""
        rng = as_generator(self.random_state)
        members = self._fitted_members(sample, int(rng.integers(2**32)))
        terms = _merged([member.terms for member in members])
        typical = representatives(sample.covariates, terms.splines, _TYPICAL_ROWS)
        typical = typical[:, : len(self._schema.covariates)]
        weights = self._weigh(members, sample, typical)
        kept = [member for member, weight in zip(members, weights.answer, strict=True) if weight]
        law = Mixture(tuple(member.part for member in kept), weights.answer[weights.answer > 0])

        self._can_vary = any(member.model.uses_covariates for member in members)
        self.estimators_ = [member.model for member in members]
        names = pd.Index([member.name for member in members], name="member")
        self.weights_ = pd.Series(weights.answer, names, name="weight")
        sureness = [_sureness(member, typical) for member in kept]
        self.dependence_probability_ = float(law.weights @ sureness)
        self._terms = (
            _merged([member.terms for member in kept])
            if any(m.varies for m in kept)
            else terms.with_edf([0] * len(terms.names))
        )
        for member in kept:
            if not getattr(member.model, "converged_", True):
                warn(
                    f"The member {member.name} did not converge.",
                    ConvergenceWarning,
                    advice="Raise its max_iter.",
                )
        self._doubt_weights = weights.doubt
        self._seed = int(rng.integers(2**63))
        self._trust = weights.trust if self.estimators is None else None
        self._refitted = list[Law]()
        return law

    def predict_interval(self, X: Table, level: float = 0.9) -> Floats:
        """Give an interval for the chance that :meth:`predict` gives.

        It covers sampling noise, with storms allowed for, and the disagreement between members. It
        takes the margins as known, so it does not cover their error. Far out, that is often the
        larger part: to include it, use ``uncertainty.interval_with_margins``.

        Parameters
        ----------
        X : array or data frame of shape (n, n_features)
            As in :meth:`predict`.
        level : float, default=0.9
            The interval's coverage.

        Returns
        -------
        ndarray of shape (n, 2)
            The lower and the upper end.
        """
        check_is_fitted(self)
        check_number("level", level)

        def interval(points: Floats, covariates: Floats) -> Floats:
            ends = self._interval(lambda law: law.survival(points, covariates), level)
            if self.law_.margins_move:
                return ends
            most = np.exp(log_survival(past_point_masses(points, self._mass_spans)).min(axis=1))
            return np.minimum(
                ends, np.maximum(most, self.law_.survival(points, covariates))[:, None]
            )

        ends = self._by_row(X, interval, finite=False)
        return ends if ends.ndim == 2 else np.c_[ends, ends]

    def probability_interval(
        self,
        lower: Bounds = None,
        upper: Bounds = None,
        *,
        at: At = None,
        given: Condition = None,
        at_least: int | None = None,
        level: float = 0.9,
    ) -> Answer:
        """Give an interval for :meth:`probability`, like that of :meth:`predict_interval`.

        The result has one more axis, the last, for the lower and the upper end.
        """
        where = self._read_at(at)
        schema = self._schema

        def chance(law: Law) -> Floats:
            asked = Rescaled(law, schema.response_names, self.margins_)
            return np.asarray(ask_probability(asked, schema, where, lower, upper, given, at_least))

        return self._interval(chance, level)

    def _estimates(self) -> Estimates:
        weights = {f"weight of {name}": Estimate(x) for name, x in self.weights_.items() if x}
        return weights | {"dependence_probability": Estimate(self.dependence_probability_)}

    def _interval(self, chance: Callable[[Law], Floats], coverage: float) -> Floats:
        """Put a question to refits of the members, which are made when first needed."""
        check_number("level", coverage)
        estimate = np.clip(chance(self.law_), 0, 1)
        if not self._refitted:
            with quietly():
                resamples = Resamples.of(self._schema, self._table)
            refits = refit_dependence(View(self), self._table, resamples, self._seed, self.n_jobs)
            self._refitted[:] = (Mixture.of(part_of(refit.model)) for refit in refits)
        with quietly():
            return positive_ends(estimate, np.array(list(map(chance, self._refitted))), coverage)

    def _alternatives(self) -> list[tuple[JointModel, float]]:
        return list(zip(self.estimators_, self._doubt_weights, strict=True))

    def _weigh(self, members: list[Member], sample: Sample, typical: Floats) -> Weights:
        if sample.responses.shape[1] > 2:
            return stack(members, sample.responses, typical)
        scores = np.array([cell_scores(member, sample.responses, typical) for member in members])
        column = self._schema.clock_column

        def dispersion(series: Floats) -> float:
            return float(inflation(self._schema, series[:, None], sample.covariates, column)[0])

        return weigh(members, scores, dispersion)

    def _fitted_members(self, sample: Sample, seed: int) -> list[Member]:
        """Fit the user's members, or else the usual ones, with a season if the rows show one."""
        # For a quick look at the rows, a missing value may as well be at its median.
        sample = Sample(np.nan_to_num(sample.responses), sample.covariates)
        auto = isinstance(self.cyclic, str) and self.cyclic == "auto"
        cyclic = None if auto else cast(Cyclic, self.cyclic)
        with quietly():
            space = covariate_space(self._schema, sample, None, "hold", cyclic)
        screen = self._screen(sample, space)
        if auto and space.clock and space.clock.column >= 0:
            cyclic = season_pvalue(self._schema, space, screen) < _SEASONAL or None
        if self.estimators is not None:
            return self._fit_members(read_members(self.estimators), seed)
        n_rows, n_responses = sample.responses.shape
        members = self._fit_members(usual_members(n_rows, n_responses, cyclic), seed)
        if n_responses == 2 and any(member.varies for member in members):
            members += self._fit_members(moving_copulas(cyclic), seed)
        return members

    def _fit_members(self, members: list[Member], seed: int) -> list[Member]:
        """Fit each to read the table as the ensemble does, and leave out any that fails."""
        ready = []
        only_dates = all(field.is_time for field in self._schema.covariates)
        for member in members:
            ignores = member.model.covariates is None and only_dates
            model = seeded_clone(member.model, seed)
            model.set_params(covariates=None if ignores else self.covariates, margins=self.margins_)
            ready.append(replace(member, model=model))
        tasks = [(member, self._table) for member in ready]
        fits = run_all(Member.fitted, tasks, self.n_jobs, "Fitting members")
        failures = [
            f"{m.name}: {x}" for m, x in zip(members, fits, strict=True) if isinstance(x, str)
        ]
        if len(failures) == len(fits):
            raise ValueError(f"No member could be fitted. {failures[0]}")
        for failure in failures:
            # An error gives its cause, and then its remedy.
            cause, stop, remedy = failure.partition(". ")
            finding = f"A member failed, and is left out. {cause}{stop.strip()}"
            warn(finding, ModelWarning, advice=remedy)
        return [fit for fit in fits if isinstance(fit, Member)]


def _merged(each: list[Terms]) -> Terms:
    """Return the fullest set of terms, with the most freedom that any member gave each."""
    terms = max(each, key=lambda own: len(own.names))
    edf = [dict(zip(own.names, own.edf, strict=True)) for own in each]
    return terms.with_edf(np.max([own.get(name, 0) for own in edf]) for name in terms.names)


def _sureness(member: Member, covariates: Floats) -> float:
    """Say how sure a member is that its extremes stay together, over some rows of covariates.

    This rule is ours: a logistic function of eta, as read between the two ``_FAR_CHANCES``.
    """
    law = Mixture.of(member.part)
    # A copula of a family that has no formula for its limit is read as any other member is.
    with contextlib.suppress(ValueError):
        if member.n_parameters and law.limiting_eta(covariates[:1]) < 1:
            return 0.0
    near, far = (
        joint_chance(law, 1 - chance, covariates).mean() + 1e-300 for chance in _FAR_CHANCES
    )
    slope = (
        np.log(_FAR_CHANCES[0] / _FAR_CHANCES[1]) / max(np.log(near / far), 1e-9) * (near > 1e-299)
    )
    return float(expit((min(slope, 1) - _EVEN_SLOPE) / _SLOPE_STEP))
