"""Copulas fitted to all the rows: one family, or a body family blended into a tail family."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from geoextremes._base.bivariate import BivariateModel
from geoextremes._base.estimator import Sample, atomic
from geoextremes._base.parameters import Seed, as_generator, check_integer
from geoextremes._base.schema import Columns, Schema
from geoextremes._numerics.scales import log_cdf, log_survival
from geoextremes._numerics.types import Floats
from geoextremes.copulas._blend import Blend
from geoextremes.copulas._catalogue import find_family, find_weight
from geoextremes.copulas._family import Family
from geoextremes.copulas._fitting import (
    THETA,
    Estimate,
    Observations,
    as_uniforms,
    fit_blend,
    fit_family,
    sole_family,
)

_MIN_ROWS = 10


class _CopulaModel(BivariateModel):
    """A stationary copula. Its score is the mean log density."""

    _copula: Family | Blend
    max_iter: int

    def score_samples(self, X: Any) -> Floats:
        """Give the log of the copula's density at each row, whichever scale the rows are on."""
        return self._by_row(X, self._row_scores)

    def cdf(self, X: Any) -> Floats:
        """Give P(X1 <= x1, X2 <= x2) for each row. A response of ``inf`` drops its condition."""

        def cdf(rows: Sample) -> Floats:
            rows = self._past_point_masses(rows)
            chance = self._copula.cdf(*as_uniforms(rows.responses))
            return _within_margins(chance, log_cdf(rows.responses))

        return self._by_row(X, cdf, finite=False)

    def sample(self, n: int, at: Any = None, *, random_state: Seed = None) -> Any:
        """Draw rows from the copula.

        Parameters
        ----------
        n : int
            The number of rows.
        at : date, number, or a list of n of them
            The dates to give the rows, for margins that move with time.
        random_state : int, Generator or RandomState, optional

        Returns
        -------
        array or data frame of shape (n, n_features)
            Like the fitted ``X``.
        """
        where = self._read_sample_at(check_integer("n", n, 1), at)
        u, v = self._copula.sample(as_generator(random_state), n)
        return self._points(np.clip(np.c_[u.laplace, v.laplace], -36, 36), where)

    def residuals(self, X: Any) -> Floats:
        """Give -log P(both exceed the row's smaller value), for each complete row.

        A good fit makes these standard exponential, and the largest test the joint tail.
        """
        rows = self._read_observations(X)
        diagonal = np.repeat(rows.responses.min(axis=1, keepdims=True), 2, axis=1)
        return -np.log(np.maximum(self._survival(Sample(diagonal, rows.covariates)), 1e-300))

    def kendall_tau(self) -> float:
        """Give Kendall's tau under the model."""
        check_is_fitted(self)
        return self._copula.kendall_tau()

    def _read_rows_to_fit(self, X: Any) -> Floats:
        check_integer("max_iter", self.max_iter, 1)
        responses = self._read_training(X).responses
        if len(responses) < _MIN_ROWS:
            raise ValueError(f"A copula needs at least {_MIN_ROWS} rows; got {len(responses)}.")
        return responses

    def _record(self, estimate: Estimate[Any]) -> None:
        if not np.isfinite(estimate.log_likelihood):
            raise ValueError("The likelihood is not finite. Check the family's log_density.")
        self.log_likelihood_, self.standard_errors_ = (
            estimate.log_likelihood,
            estimate.standard_errors,
        )
        deviance, count = -2 * estimate.log_likelihood, len(estimate.standard_errors)
        self.aic_, self.bic_ = deviance + 2 * count, deviance + float(np.log(self._n_rows)) * count
        self._record_convergence([estimate], self.max_iter)

    def _on_uniform_margins(self) -> Self:
        self._schema = Schema.infer(np.zeros((1, 2)), None)
        self.margins_, self.n_features_in_ = "uniform", 2
        return self

    def _survival(self, rows: Sample) -> Floats:
        rows = self._past_point_masses(rows)
        chance = self._copula.survival(*as_uniforms(rows.responses))
        return _within_margins(chance, log_survival(rows.responses))

    def _row_scores(self, rows: Sample) -> Floats:
        return self._copula.log_density(*as_uniforms(rows.responses))

    def _limiting_eta(self, covariates: Floats) -> Floats:
        return np.full(len(covariates), self._copula.eta())


class ParametricCopula(_CopulaModel):
    """One family of copulas, fitted by maximum likelihood.

    Parameters
    ----------
    family : str or subclass of copulas.Family, default="gaussian"
        "gaussian", "student_t", "frank", "clayton", "joe", "gumbel", "inverted_gumbel",
        "husler_reiss", "galambos", "coles_tawn", or your own.
    max_iter : int, default=100
        The most steps of the optimiser.
    covariates : "auto", None, or column names or positions, default="auto"
        Columns to leave aside. Dates always are.
    margins : {"auto", "laplace", "exponential", "uniform", "frechet"}, default="auto"
        The standard margins that the responses are on.

    Attributes
    ----------
    params_ : ndarray
        The family's parameters.
    family_ : copulas.Family
        The fitted member, which has the limiting ``chi()`` and the conditional distribution.
    standard_errors_ : ndarray
        From the observed information, taking the margins as known and the rows as independent.
        NaN for a parameter on its bound.
    log_likelihood_, aic_, bic_ : float
    margins_ : str
        The margins that were recognised.
    n_iter_ : int
    converged_ : bool

    Examples
    --------
    >>> X = ParametricCopula.from_params("gumbel", [2]).sample(5000, random_state=0)
    >>> ParametricCopula("gumbel").fit(X).params_.round(1)
    array([2.])
    """

    def __init__(
        self,
        family: str | type[Family] = "gaussian",
        *,
        max_iter: int = 100,
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.family = family
        self.max_iter = max_iter
        self.covariates = covariates
        self.margins = margins

    @classmethod
    def from_params(cls, family: str | type[Family], params: ArrayLike) -> Self:
        """Build a fitted model on uniform margins, from known parameters."""
        model = cls(family, margins="uniform")._on_uniform_margins()
        model._adopt(find_family("family", family)(*np.ravel(params)))
        return model

    @atomic
    def fit(self, X: Any, y: None = None) -> Self:
        """Maximise the likelihood of all the rows."""
        family = find_family("family", self.family)
        estimate = fit_family(family, Observations.of(self._read_rows_to_fit(X)), self.max_iter)
        self._adopt(estimate.copula)
        self._record(estimate)
        return self

    def _adopt(self, member: Family) -> None:
        self._copula = self.family_ = member
        self.params_ = np.array(member.params)


class WeightedCopula(_CopulaModel):
    """A body copula that gives way smoothly to a tail copula (Andre, Wadsworth and O'Hagan, 2024).

    It is the copula of the density proportional to w c_tail + (1 - w) c_body, where the weight
    w(u, v) rises to 1 in the upper corner. No threshold is chosen.

    Parameters
    ----------
    tail, body : str or subclass of copulas.Family, default="gumbel" and "gaussian"
        The two families, as in :class:`ParametricCopula`.
    weight : {"power", "exponential"} or callable, default="power"
        (uv)^theta, exp(-theta (1 - u)(1 - v)), or your own ``weight(u, v, theta)`` of arrays, with
        values in [0, 1] for any positive theta.
    max_iter : int, default=200
        The most steps in each climb of the optimiser.
    covariates, margins
        As in :class:`ParametricCopula`.

    Attributes
    ----------
    tail_params_, body_params_ : ndarray
    theta_ : float
        From 0.01 to 200. If one family alone fits no worse, it is 1e-12 for the tail or 1e12 for
        the body, and the model is exactly that family.
    standard_errors_ : ndarray
        For the tail's parameters, the body's, and theta, in that order. NaN for any that is on its
        bound or that the data do not determine.
    log_likelihood_, aic_, bic_ : float
    margins_ : str
        The margins that were recognised.
    n_iter_ : int
    converged_ : bool

    Examples
    --------
    >>> truth = WeightedCopula.from_params(
    ...     tail="gumbel", tail_params=[2], body="clayton", body_params=[1], theta=0.8
    ... )
    >>> truth.chi([0.9, 0.9999]).round(3)
    array([0.493, 0.456])
    >>> model = WeightedCopula("gumbel", "clayton").fit(truth.sample(5000, random_state=0))
    >>> model.tail_params_.round()
    array([2.])
    """

    def __init__(
        self,
        tail: str | type[Family] = "gumbel",
        body: str | type[Family] = "gaussian",
        weight: str | Callable[[Floats, Floats, float], Floats] = "power",
        *,
        max_iter: int = 200,
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.tail = tail
        self.body = body
        self.weight = weight
        self.max_iter = max_iter
        self.covariates = covariates
        self.margins = margins

    @classmethod
    def from_params(
        cls,
        *,
        tail: str | type[Family],
        tail_params: ArrayLike,
        body: str | type[Family],
        body_params: ArrayLike,
        weight: str | Callable[[Floats, Floats, float], Floats] = "power",
        theta: float,
    ) -> Self:
        """Build a fitted model on uniform margins, from known parameters."""
        THETA.check(theta, "The weight")
        members = (
            find_family("tail", tail)(*np.ravel(tail_params)),
            find_family("body", body)(*np.ravel(body_params)),
        )
        model = cls(tail, body, weight, margins="uniform")._on_uniform_margins()
        model._adopt(Blend(*members, find_weight(weight), float(theta)))
        return model

    @atomic
    def fit(self, X: Any, y: None = None) -> Self:
        """Maximise the likelihood of all the rows, climbing from several starts."""
        families = find_family("tail", self.tail), find_family("body", self.body)
        weight = find_weight(self.weight)
        estimate = fit_blend(*families, weight, self._read_rows_to_fit(X), self.max_iter)
        self._adopt(estimate.copula)
        self._record(estimate)
        return self

    def _adopt(self, blend: Blend) -> None:
        self._copula, self.theta_ = sole_family(blend), blend.theta
        self.tail_params_, self.body_params_ = (
            np.array(blend.tail.params),
            np.array(blend.body.params),
        )


def _within_margins(chance: Floats, log_margins: Floats) -> Floats:
    """Clip to the bounds that the margins set, which meet where one condition is dropped."""
    smaller = np.exp(log_margins.min(axis=1))
    return np.clip(chance, np.maximum(smaller + np.expm1(log_margins.max(axis=1)), 0), smaller)
