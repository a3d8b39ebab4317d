"""The four estimators of the angular dependence function."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.regression import Space
from geoextremes._numerics.solver import Solution
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_choice, check_integer, check_number
from geoextremes._tables.sample import Sample
from geoextremes._tables.smoothing import Cyclic, covariate_space
from geoextremes._types import Columns
from geoextremes.adf._base import ADFModel
from geoextremes.adf._exceedances import COARSE, Exceedances
from geoextremes.adf._law import Rates
from geoextremes.adf._quantile_fit import fit_quantile_rates
from geoextremes.adf._rays import RAYS
from geoextremes.adf._smooth_fit import fit_bernstein, fit_gam
from geoextremes.adf._targets import Distance, Likelihood, Target
from geoextremes.base._estimator import SplineEstimator

_MOST_SHAPES = 51
_CUBIC = 4


@dataclass(frozen=True)
class _ConstantRates:
    curve: Floats

    def __call__(self, covariates: Floats) -> Floats:
        return np.tile(self.curve, (len(covariates), 1))


class HillADF(ADFModel):
    """The angular dependence function as one over the mean excess, ray by ray.

    It is stationary and rough: the baseline for :class:`BernsteinADF` and :class:`GAMADF`.

    Parameters
    ----------
    tau : float, default=0.95
        The quantile level of the threshold on each ray.
    covariates : "auto", None, or column names or positions, default="auto"
        Columns to leave aside. Dates always are.
    margins : {"auto", "laplace", "exponential", "uniform", "frechet"}, default="auto"
        The standard margins that the responses are on.

    Attributes
    ----------
    margins_ : str
        The margins that were recognised.

    References
    ----------
    Wadsworth and Tawn (2013): the excess of min(X1 / w, X2 / (1 - w)) over a high threshold is
    exponential, with rate lambda(w). Simpson and Tawn (2024) set the estimator out in supplement D.

    Examples
    --------
    >>> from geoextremes.datasets import InvertedLogistic
    >>> model = HillADF().fit(InvertedLogistic(0.5).sample(20_000, random_state=0))
    >>> model.adf([0, 0.25, 0.5]).round(1)
    array([1. , 0.8, 0.7])
    """

    def __init__(
        self, tau: float = 0.95, *, covariates: Columns = "auto", margins: str = "auto"
    ) -> None:
        self.tau = tau
        self.covariates = covariates
        self.margins = margins

    def _fit_rates(self, sample: Sample, found: Exceedances) -> tuple[Rates, Sequence[Solution]]:
        counts, sums = found.counts[0], found.sums[0]
        known = counts > 0
        return _ConstantRates(np.interp(RAYS, RAYS[known], counts[known] / sums[known])), ()


class _VaryingADF(ADFModel, SplineEstimator):
    """An estimator that may vary with covariates."""

    kappa_t: int | None
    cyclic: Cyclic

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_integer("max_iter", self.max_iter, 1)

    def _space(self, sample: Sample) -> Space:
        space = self._space_of_size(sample, self.kappa_t)
        return self._with_seasonal_trend(sample, space, width=_MOST_SHAPES)

    def _space_of_size(self, sample: Sample, size: int | None) -> Space:
        return covariate_space(self._schema, sample, size, self.extrapolation, self.cyclic)

    def _polynomials(self, sample: Sample, size: int) -> Space:
        return self._space_of_size(sample, size if self._schema.covariates else None)


class QuantileADF(_VaryingADF):
    """The angular dependence function from the gaps between high quantiles, ray by ray.

    With covariates the quantiles are unpenalised polynomial regressions, in the terms that the
    rows call for. It is noisy: the baseline for :class:`BernsteinADF` and :class:`GAMADF`
    when dependence changes.

    Parameters
    ----------
    tau : float, default=0.95
        The threshold's quantile level. At 0.95 the estimate averages thirty pairs of levels, from
        (0.90, 0.94) to (0.95, 0.99); other values move those in proportion to ``1 - tau``.
    degree : {1, 2, 3}, default=3
        The degree of the polynomial in each covariate.
    cyclic, extrapolation, max_iter, covariates, margins
        As in :class:`GAMADF`.

    Attributes
    ----------
    margins_ : str
        The margins that were recognised.
    n_iter_ : int
    converged_ : bool

    References
    ----------
    After Murphy-Barltrop and Wadsworth (2022). With v(q) the q quantile of min(X1 / w, X2 / (1 -
    w)), lambda(w) = log((1 - q1) / (1 - q2)) / (v(q2) - v(q1)).

    Examples
    --------
    >>> from geoextremes.datasets import InvertedLogistic
    >>> round(QuantileADF().fit(InvertedLogistic(0.5).sample(20_000, random_state=0)).eta(), 1)
    0.7
    """

    def __init__(
        self,
        tau: float = 0.95,
        degree: int = 3,
        *,
        cyclic: Cyclic = None,
        extrapolation: str = "hold",
        max_iter: int = 100,
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.tau = tau
        self.degree = degree
        self.cyclic = cyclic
        self.extrapolation = extrapolation
        self.max_iter = max_iter
        self.covariates = covariates
        self.margins = margins

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("tau", self.tau, 0.5, 1)
        check_integer("degree", self.degree, 1, 3)

    def _space(self, sample: Sample) -> Space:
        return self._polynomials(sample, self.degree + 1)

    def _fit_rates(self, sample: Sample, found: Exceedances) -> tuple[Rates, Sequence[Solution]]:
        return fit_quantile_rates(sample, found.space, RAYS, self.tau, self.max_iter)

    def _term_edf(self, found: Exceedances, solutions: Sequence[Solution]) -> Floats:
        return np.array([term.basis.size - 1.0 for term in found.space.terms])


class BernsteinADF(_VaryingADF):
    """The angular dependence function as a Bernstein polynomial, which may vary with covariates.

    The end coefficients are 1. The logs of the others are penalised splines in the covariates.

    Parameters
    ----------
    tau : float, default=0.95
        The quantile level of the threshold on each ray.
    degree : int, default=7
        The degree of the polynomial in the ray.
    method : {"likelihood", "quantile"}, default="likelihood"
        Maximise the exponential likelihood summed over rays, or minimise the mean absolute distance
        to :class:`QuantileADF`.
    kappa_t, cyclic, extrapolation, max_iter, covariates, margins
        As in :class:`GAMADF`.

    Attributes
    ----------
    coefficients_ : ndarray of shape (degree + 1,)
        The polynomial for all covariates together, before it is made valid.
    margins_ : str
        The margins that were recognised.
    n_iter_ : int
    converged_ : bool

    References
    ----------
    Murphy-Barltrop, Wadsworth and Eastoe (2023) give the stationary fit, in which
    lambda(w) = sum of b_i C(k, i) w^i (1 - w)^(k - i). Its change with covariates is after
    Murphy-Barltrop and Wadsworth (2022): :doc:`/models/adf` says where it departs from theirs.

    Examples
    --------
    >>> from geoextremes.datasets import InvertedLogistic
    >>> model = BernsteinADF().fit(InvertedLogistic(0.5).sample(20_000, random_state=0))
    >>> curve = model.return_curve(0.001)
    >>> float(model.predict(curve).max().round(6))
    0.001
    """

    _uses_ranks = True

    def __init__(
        self,
        tau: float = 0.95,
        degree: int = 7,
        method: str = "likelihood",
        kappa_t: int | None = None,
        *,
        cyclic: Cyclic = None,
        extrapolation: str = "hold",
        max_iter: int = 200,
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.tau = tau
        self.degree = degree
        self.method = method
        self.kappa_t = kappa_t
        self.cyclic = cyclic
        self.extrapolation = extrapolation
        self.max_iter = max_iter
        self.covariates = covariates
        self.margins = margins

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_integer("degree", self.degree, 2, 30)
        check_choice("method", self.method, ("likelihood", "quantile"))
        if self.method == "quantile":
            check_number("tau", self.tau, 0.5, 1)

    def _fit_rates(self, sample: Sample, found: Exceedances) -> tuple[Rates, Sequence[Solution]]:
        target: Target = Likelihood(found)
        earlier: list[Solution] = []
        if self.method == "quantile":
            space = self._polynomials(sample, _CUBIC)
            kept = {(term.column, term.basis.beyond) for term in found.space.terms}
            space = space.keeping([(t.column, t.basis.beyond) in kept for t in space.terms])
            rough, earlier = fit_quantile_rates(
                sample, space, RAYS[COARSE], self.tau, self.max_iter
            )
            target = Distance(found, rough(found.bins.centres))
        rates, solutions = fit_bernstein(target, self.degree, self.max_iter)
        self.coefficients_ = np.r_[1, np.exp(rates.shape), 1]
        return rates, earlier + solutions


class GAMADF(_VaryingADF):
    """The angular dependence function with its log a penalised spline in ray and covariates.

    Parameters
    ----------
    tau : float, default=0.95
        The quantile level of the threshold on each ray.
    kappa_w : int, default=11
        The size of the basis in the ray.
    kappa_t : int, optional
        The size of each covariate's basis. None means 10 where there is a covariate. Several
        covariates act additively.
    cyclic : True or dict, optional
        True adds a yearly cycle in the dates. A dict, such as ``{"month": 12}``, gives numeric
        covariates their periods.
    extrapolation : {"hold", "linear"}, default="hold"
        What the splines do past the fitted range of a covariate.
    max_iter : int, default=100
        The most Newton steps in each regression.
    covariates : "auto", None, or column names or positions, default="auto"
        With "auto", dates are time, and without dates the fit is stationary. List the index by its
        name, or as "index", to use it beside columns.
    margins : {"auto", "laplace", "exponential", "uniform", "frechet"}, default="auto"
        The standard margins that the responses are on.

    Attributes
    ----------
    edf_ : float
        The effective degrees of freedom of the curve's shape and its change together.
    margins_ : str
        The margins that were recognised.
    n_iter_ : int
    converged_ : bool

    References
    ----------
    The likelihood is that of Murphy-Barltrop, Wadsworth and Eastoe (2023), and splines in the
    covariates are after Murphy-Barltrop and Wadsworth (2022). The form
    log lambda = 4 w (1 - w) s(w, covariates) is ours: see :doc:`/models/adf`.

    Examples
    --------
    >>> from geoextremes.datasets import make_scenario
    >>> X = make_scenario("gaussian_linear").sample(10_000, random_state=0)
    >>> model = GAMADF(covariates="t").fit(X)
    >>> model.eta(at=0.1) < model.eta(at=0.9)
    True
    """

    _uses_ranks = True

    def __init__(
        self,
        tau: float = 0.95,
        kappa_w: int = 11,
        kappa_t: int | None = None,
        *,
        cyclic: Cyclic = None,
        extrapolation: str = "hold",
        max_iter: int = 100,
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.tau = tau
        self.kappa_w = kappa_w
        self.kappa_t = kappa_t
        self.cyclic = cyclic
        self.extrapolation = extrapolation
        self.max_iter = max_iter
        self.covariates = covariates
        self.margins = margins

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_integer("kappa_w", self.kappa_w, 2, _MOST_SHAPES)

    def _fit_rates(self, sample: Sample, found: Exceedances) -> tuple[Rates, Sequence[Solution]]:
        rates, solutions = fit_gam(Likelihood(found), self.kappa_w, self.max_iter)
        self.edf_ = sum(solution.edf for solution in solutions)
        return rates, solutions
