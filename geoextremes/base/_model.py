"""The base of every dependence model: standard margins in, ``predict`` and ``score`` out."""

from abc import ABCMeta, abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from geoextremes._laws import questions
from geoextremes._laws.law import Law
from geoextremes._numerics.regression import Space
from geoextremes._numerics.scales import convert
from geoextremes._numerics.screening import Screen
from geoextremes._numerics.types import Floats
from geoextremes._tables.sample import Sample
from geoextremes._tables.smoothing import trend_space, with_seasonal_trend
from geoextremes._tables.terms import Terms
from geoextremes._types import Table
from geoextremes.base._estimator import atomic
from geoextremes.base._measures import Measures
from geoextremes.base._summary import Summarised

# On the Laplace scale, where it is about one row in six million. A held-out value beyond this says
# more about the margins than about the dependence, and must not decide a fold's score alone.
_SCORED_RANGE = 15.0


class DependenceModel(Measures, Summarised, metaclass=ABCMeta):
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
        self._terms = (unset := Terms())
        self._steady_margins = 1.0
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
        rows = self._read_observations(X, _SCORED_RANGE)
        weights = None
        if sample_weight is not None:
            weights = _read_weights(sample_weight, self._read_rows(X).complete)
        return float(np.average(self.law_.score(rows.responses, rows.covariates), weights=weights))

    def residuals(self, X: Table) -> Floats:
        """Give -log P(all exceed the row's smallest value), for each complete row.

        A good fit makes these standard exponential, and the largest test the joint tail.
        """
        rows = self._read_observations(X)
        return questions.diagonal_depth(self.law_, rows.responses.min(axis=1), rows.covariates)

    def _alternatives(self) -> Sequence[tuple["DependenceModel", float]]:
        """Return the models that an interval should refit in this one's place, with weights."""
        return [(self, 1.0)]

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
