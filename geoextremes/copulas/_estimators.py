"""Copulas fitted to all the rows: one family, or a body family blended into a tail family."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_integer
from geoextremes._tables import summary
from geoextremes._tables.sample import Sample
from geoextremes._tables.schema import Schema
from geoextremes._types import Columns, Table
from geoextremes.base import GenerativeModel
from geoextremes.copulas._blend import Blend
from geoextremes.copulas._catalogue import find_family, find_weight
from geoextremes.copulas._family import Family
from geoextremes.copulas._fitting import (
    THETA,
    Estimate,
    Observations,
    fit_blend,
    fit_family,
    sole_family,
)
from geoextremes.copulas._law import CopulaLaw

_MIN_ROWS = 10


class _CopulaModel(GenerativeModel):
    """A stationary copula. Its score is the mean log density."""

    law_: CopulaLaw
    max_iter: int

    def score_samples(self, X: Table) -> Floats:
        """Give the log of the copula's density at each row, whichever scale the rows are on."""
        check_is_fitted(self)
        return self._by_row(X, self.law_.score)

    def cdf(self, X: Table) -> Floats:
        """Give P(X1 <= x1, X2 <= x2) for each row. A response of ``inf`` drops its condition."""
        check_is_fitted(self)
        return self._by_row(X, self.law_.cdf, finite=False)

    def kendall_tau(self) -> float:
        """Give Kendall's tau under the model."""
        check_is_fitted(self)
        return self.law_.copula.kendall_tau()

    def _rows_to_fit(self, sample: Sample) -> Floats:
        check_integer("max_iter", self.max_iter, 1)
        if len(sample) < _MIN_ROWS:
            raise ValueError(f"A copula needs at least {_MIN_ROWS} rows; got {len(sample)}.")
        return sample.responses

    def _with_errors(self, named: list[tuple[str, float]]) -> summary.Estimates:
        """Pair the parameters with their errors, which a model that was not fitted lacks."""
        errors = getattr(self, "standard_errors_", np.full(len(named), np.nan))
        return {name: summary.Estimate(x, e) for (name, x), e in zip(named, errors, strict=True)}

    def _record(self, estimate: Estimate[Any]) -> None:
        if not np.isfinite(estimate.log_likelihood):
            raise ValueError("The likelihood is not finite. Check the family's log_density.")
        self.log_likelihood_ = estimate.log_likelihood
        self.standard_errors_ = estimate.standard_errors
        deviance = -2 * estimate.log_likelihood
        count = len(estimate.standard_errors)
        self.aic_ = deviance + 2 * count
        self.bic_ = deviance + float(np.log(self._n_rows)) * count
        self._record_convergence([estimate], self.max_iter)

    @abstractmethod
    def _adopt(self, copula: Any) -> CopulaLaw:
        """Set the attributes that describe a copula, and return its law."""

    @classmethod
    def _given(cls, copula: Family | Blend, *settings: object) -> Self:
        self = cls(*settings, margins="uniform")
        self._schema = Schema.infer(np.zeros((1, 2)), None)
        self.margins_ = "uniform"
        self.n_features_in_ = 2
        self.law_ = self._adopt(copula)
        return self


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

    References
    ----------
    André, Wadsworth and O'Hagan (2024) list the families in appendix A, with the parameters in this
    order. The fit maximises the sum of the log density over the rows.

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
        return cls._given(find_family("family", family)(*np.ravel(params)), family)

    def fit_law(self, sample: Sample) -> CopulaLaw:
        """Maximise the likelihood of all the rows."""
        family = find_family("family", self.family)
        estimate = fit_family(family, Observations.of(self._rows_to_fit(sample)), self.max_iter)
        self._record(estimate)
        return self._adopt(estimate.copula)

    def _estimates(self) -> summary.Estimates:
        return self._with_errors(_named(self.family_))

    def _adopt(self, member: Family) -> CopulaLaw:
        self.family_ = member
        self.params_ = np.array(member.params)
        return CopulaLaw(member, self._mass_spans)


class WeightedCopula(_CopulaModel):
    """A body copula that gives way smoothly to a tail copula.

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

    References
    ----------
    André, Wadsworth and O'Hagan (2024). The blended density is their equation 5, its copula 6, and
    the likelihood 7. chi and eta at a level are equations 2 and 4.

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
        return cls._given(Blend(*members, find_weight(weight), float(theta)), tail, body, weight)

    def fit_law(self, sample: Sample) -> CopulaLaw:
        """Maximise the likelihood of all the rows, climbing from several starts."""
        families = find_family("tail", self.tail), find_family("body", self.body)
        weight = find_weight(self.weight)
        estimate = fit_blend(*families, weight, self._rows_to_fit(sample), self.max_iter)
        self._record(estimate)
        return self._adopt(estimate.copula)

    def _estimates(self) -> summary.Estimates:
        blend = self._blend
        tail, body = _named(blend.tail, "tail "), _named(blend.body, "body ")
        found = self._with_errors([*tail, *body, ("theta", blend.theta)])
        # Where one family has all the weight, theta and the other's parameters have no effect.
        used = {"tail": tail, "body": body}.get(self._sole_part)
        return found if used is None else {name: found[name] for name, _ in used}

    def _facts(self) -> dict[str, Any]:
        return ({"reduces_to": self._sole_part} if self._sole_part else {}) | super()._facts()

    @property
    def _sole_part(self) -> str:
        """Which of "tail" and "body" has all the weight; empty if neither has."""
        copula = self.law_.copula
        return "" if copula is self._blend else "tail" if copula is self._blend.tail else "body"

    def _adopt(self, blend: Blend) -> CopulaLaw:
        self._blend = blend
        self.tail_params_ = np.array(blend.tail.params)
        self.theta_ = blend.theta
        self.body_params_ = np.array(blend.body.params)
        return CopulaLaw(sole_family(blend), self._mass_spans)


def _named(member: Family, prefix: str = "") -> list[tuple[str, float]]:
    each = zip(member.parameters, member.params, strict=True)
    return [(prefix + parameter.name, value) for parameter, value in each]
