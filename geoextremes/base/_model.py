"""The base of every dependence model: standard margins in, ``predict`` and ``score`` out."""

from abc import ABCMeta, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from geoextremes._alerts import warn
from geoextremes._laws import questions
from geoextremes._laws.law import Law
from geoextremes._numerics.regression import Space
from geoextremes._numerics.scales import convert
from geoextremes._numerics.screening import Screen
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_flag, check_fractions, check_number
from geoextremes._tables.bounds import Where, read_responses
from geoextremes._tables.labels import labelled
from geoextremes._tables.sample import Sample
from geoextremes._tables.smoothing import CLEAR, trend_space, with_seasonal_trend
from geoextremes._tables.standard_margins import describe_cap
from geoextremes._tables.summary import Estimate, Estimates, Summary, as_columns, as_rows
from geoextremes._tables.terms import Terms
from geoextremes._types import Answer, At, Columns, Table
from geoextremes.base._estimator import atomic
from geoextremes.base._reader import StandardReader
from geoextremes.exceptions import ModelWarning

# On the Laplace scale, where it is about one row in six million. A held-out value beyond this says
# more about the margins than about the dependence, and must not decide a fold's score alone.
_SCORED_RANGE = 15.0


class DependenceModel(StandardReader, metaclass=ABCMeta):
    """A model of joint extremes: it reads a table, and fits a :class:`Law` to the rows.

    A subclass takes ``covariates="auto"`` and ``margins="auto"``, and writes :meth:`fit_law`. This
    class asks its law about the diagonal alone; most models derive from :class:`JointModel`.

    Attributes
    ----------
    working_scale : str
        Set on the class: the standard margins that the law works on; by default, "laplace".
    uses_covariates, needs_time : bool
        Set on the class: whether the fit varies with covariates, and whether it needs exactly one.
    max_responses : int or None
        Set on the class: by default 2, and None for no limit.
    law_ : Law
    margins_ : str
        The margins that were recognised.
    """

    law_: Law
    _terms: Terms = Terms()
    #: The p-value of a test that each response's own distribution is the same at all covariates.
    _steady_margins: float = 1.0

    @abstractmethod
    def fit_law(self, sample: Sample) -> Law:
        """Check the parameters and fit the law; ``fit`` calls this, and users need not.

        ``sample`` holds the complete rows, all finite, on ``working_scale``.
        """

    @atomic
    def fit(self, X: Table, y: None = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array or data frame of shape (n, n_features)
            Responses on standard margins, with any dates and covariates.
        y : None
            Ignored.
        """
        sample = self._read_training(X)
        self._terms, self._steady_margins = (unset := Terms()), 1.0
        self.law_ = law = self.fit_law(sample)
        if (law.scale, law.n_responses) != (self.working_scale, sample.responses.shape[1]):
            raise ValueError(
                f"{type(self).__name__}.fit_law was given {sample.responses.shape[1]} responses on "
                f"{self.working_scale} margins. Set its law's n_responses and scale to match."
            )
        if self._terms is unset and self.uses_covariates and sample.covariates.size:
            self._screen(sample, trend_space(sample))
        return self

    def predict(self, X: Table) -> Floats:
        """Give the chance that every response exceeds its value in the row.

        Parameters
        ----------
        X : array or data frame of shape (n, n_features)
            Laid out as in ``fit``. A response of ``-inf`` drops that variable's condition.

        Returns
        -------
        ndarray of shape (n,)
            P(X1 > x1, X2 > x2 | the row's covariates), or NaN where the row has a missing value.
        """
        check_is_fitted(self)
        return np.clip(self._by_row(X, self.law_.survival, finite=False), 0, 1)

    def score(self, X: Table, y: None = None, sample_weight: ArrayLike | None = None) -> float:
        """Give the mean score of held-out rows; higher is better.

        It compares the settings of this model behind the same transformers, and nothing else. To
        compare transformers or families, use ``model_selection.joint_exceedance_scorer``.

        Parameters
        ----------
        X : array or data frame of shape (n, n_features)
            Laid out as in ``fit``. Rows with a missing value are passed over.
        y : None
            Ignored.
        sample_weight : array of shape (n,), optional
            A weight for each row.

        Returns
        -------
        float
        """
        rows, weights = self._read_observations(X, _SCORED_RANGE), None
        if sample_weight is not None:
            weights = _read_weights(sample_weight, self._read_rows(X).complete)
        return float(np.average(self.law_.score(rows.responses, rows.covariates), weights=weights))

    def chi(
        self,
        level: ArrayLike | None = None,
        *,
        at: At = None,
        responses: Columns = None,
        as_frame: bool = False,
    ) -> Answer:
        """Give the chance that all responses pass their ``level`` quantiles, given that one does.

        The quantiles are those that hold at ``at``, so this describes the dependence there alone.

        Parameters
        ----------
        level : float or array, optional
            Quantile levels, between 0 and 1. By default, the limit as the level rises to 1, which
            is 0 unless the limit of eta is 1.
        at : date, number, or a list of them
            The covariate value, for a fit that varies.
        responses : list of names or positions, optional
            Two or more of the responses; by default, all.
        as_frame : bool, default=False
            Give a data frame, indexed by ``at`` and ``level``. The limit is at a level of 1.

        Returns
        -------
        float or ndarray
            Shaped as ``at`` followed by ``level``.
        """
        return self._measure("chi", level, self._read_at(at), self.law_, responses, as_frame)

    def eta(
        self,
        level: ArrayLike | None = None,
        *,
        at: At = None,
        responses: Columns = None,
        as_frame: bool = False,
    ) -> Answer:
        """Give the coefficient of tail dependence: 1 at most, and 1/d for d independent responses.

        Parameters
        ----------
        level : float or array, optional
            Quantile levels r, at which eta is log(1 - r) over the log chance that all responses
            pass theirs. By default, the limit as r rises to 1.
        at : date, number, or a list of them
            The covariate value, for a fit that varies.
        responses : list of names or positions, optional
            Two or more of the responses; by default, all.
        as_frame : bool, default=False
            Give a data frame, indexed by ``at`` and ``level``. The limit is at a level of 1.

        Returns
        -------
        float or ndarray
            Shaped as ``at`` followed by ``level``.
        """
        return self._measure("eta", level, self._read_at(at), self.law_, responses, as_frame)

    def residuals(self, X: Table) -> Floats:
        """Give -log P(all exceed the row's smallest value), for each complete row.

        A good fit makes these standard exponential, and the largest test the joint tail.
        """
        rows = self._read_observations(X)
        return questions.diagonal_depth(self.law_, rows.responses.min(axis=1), rows.covariates)

    def summary(self, level: float = 0.99) -> pd.DataFrame:
        """Give the fit's named estimates or its terms, and say how it went.

        Parameters
        ----------
        level : float, default=0.99
            The quantile level at which the dependence is described.

        Returns
        -------
        DataFrame
            A stationary fit has a row for each ``estimate``, with its ``standard_error`` where
            there is a formula for one. Those take the margins as known; for the others, use
            ``uncertainty.bootstrap``.

            A fit that varies has a row for each term: the trend, the season, and each covariate.
            ``edf`` is its effective degrees of freedom, and is 0 if the rows gave no reason to keep
            it. ``lowest`` and ``highest`` are the extremes across the term of the chance that every
            response passes its ``level`` quantile of the whole record, averaged over the other
            terms, and ``ratio`` is one over the other. Its estimates are then columns.

            Further columns hold for the whole fit, such as ``rows``, ``aic`` and ``converged``.
            They are printed once, beneath the table.
        """
        check_is_fitted(self)
        level, estimates, facts = check_number("level", level), self._estimates(), self._facts()
        if "_n_rows" in vars(self):
            facts = {"rows": self._n_rows} | facts
        if not self._terms.names:
            return Summary.of(as_rows(estimates | self._dependence(level)), facts)
        terms = self._terms.summary(partial(questions.joint_chance, self.law_, level))
        return Summary.of(terms, as_columns(estimates) | facts)

    def _alternatives(self) -> Sequence[tuple["DependenceModel", float]]:
        """Return the models that an interval should refit in this one's place, with weights."""
        return [(self, 1.0)]

    def _estimates(self) -> Estimates:
        """Return the parameters that are the model's own."""
        return {}

    @property
    def _any_covariates(self) -> Floats:
        """One row of them, at which to ask a fit that has no terms."""
        others = self._terms.others
        return others if self.uses_covariates and others is not None else np.empty((1, 0))

    def _dependence(self, rank: float) -> Estimates:
        """Return chi and eta, at a rank and in the limit, for a fit with no terms."""
        covariates, law, found = self._any_covariates, self.law_, {}
        for name in ("chi", "eta"):
            if rank <= 1 - max(self._caps, default=0):
                value = getattr(questions, name)(law, np.array([rank]), covariates)
                found[f"{name}({rank:g})"] = Estimate(value.item())
            found[name] = Estimate(getattr(law, f"limiting_{name}")(covariates).item())
        return found

    def _measure(
        self,
        name: str,
        rank: ArrayLike | None,
        where: Where,
        law: Law,
        responses: Columns,
        as_frame: bool,
    ) -> Answer:
        """Answer "chi" or "eta"."""
        self._warn_if_margins_move(law)
        chosen = read_responses(self._schema, responses)
        if len(chosen) < law.n_responses:
            if "survival" not in law.answers:
                raise ValueError(
                    f"{type(self).__name__} knows all its responses together, and no fewer. Fit "
                    "those that you want, or use ConditionalExtremes or PiecewiseLimitSet."
                )
            law = law.among(chosen)
        if rank is None:
            ranks, values = np.asarray(1.0), getattr(law, f"limiting_{name}")(where.covariates)
        else:
            ranks = check_fractions("level", rank)
            if np.min(getattr(law, "signs", 1)) > 0:
                self._refuse_past_caps(ranks, chosen)
            values = getattr(questions, name)(law, ranks.ravel(), where.covariates)
            # Only if the margins move can all pass a quantile more often than one is meant to.
            self._warn_if_margins_move(law, bool(self._terms.names) and values.max() > 1 - 1e-9)
        return self._arranged(values, name, where, ranks, "level", as_frame)

    def _arranged(
        self, values: Floats, name: str, where: Where, asked: Floats, argument: str, as_frame: bool
    ) -> Answer:
        """Shape an answer by ``at`` and by what was ``asked``, or else label it by them."""
        check_flag("as_frame", as_frame)
        if not as_frame:
            return where.arrange(values, asked.shape)
        return labelled(self._schema, where, values, [name], pd.Index(asked.ravel(), name=argument))

    def _with_seasonal_trend(self, sample: Sample, space: Space, width: int = 1) -> Space:
        """Let the trend differ between one half of the year and the other, if the rows do."""
        laplace = convert(sample.responses, self.working_scale, "laplace")
        return with_seasonal_trend(space, laplace, sample.covariates, 1, width)

    def _screen(self, sample: Sample, space: Space) -> Screen:
        """Record a fit's terms, and test whether the margins move with them."""
        laplace = convert(sample.responses, self.working_scale, "laplace")
        screen = Screen.of(laplace, sample.covariates, space.clock)
        self._terms = Terms.of(self._schema.covariates, sample.covariates, space.terms)
        self._steady_margins = screen.pvalue(screen.margins, space.terms) if space.terms else 1.0
        return screen

    def _refuse_past_caps(self, ranks: Floats, responses: Sequence[int]) -> None:
        for j in responses if self._caps else ():
            if ranks.max() > 1 - self._caps[j]:
                raise ValueError(describe_cap(self._schema.response_names[j], self._caps[j]))

    def _warn_if_margins_move(self, law: Law, plainly: bool = False) -> None:
        if (plainly or self._steady_margins < CLEAR) and not law.margins_move:
            warn(
                "A response's own distribution changes with time or a covariate, and "
                f"{type(self).__name__} cannot tell that from a change in dependence. It "
                "needs margins that follow the change: GAMMargins for a trend or a season, or "
                "KernelMargins for busy and quiet spells.",
                ModelWarning,
            )


def _read_weights(sample_weight: ArrayLike, complete: np.ndarray) -> Floats:
    weights = np.asarray(sample_weight, dtype=float)
    if weights.shape != complete.shape or not (
        weights.min() >= 0 and 0 < weights[complete].sum() < np.inf
    ):
        raise ValueError(
            f"sample_weight must hold {len(complete)} finite weights, one for each row of X, none "
            "negative and not all zero."
        )
    return weights[complete]
