"""The local and the smoothed limit sets of Simpson and Tawn (2024)."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from geoextremes import _geometry as geometry
from geoextremes._alerts import warn
from geoextremes._numerics.pareto import shape_error
from geoextremes._numerics.types import Floats
from geoextremes._parameters import (
    check_choice,
    check_exceedances,
    check_flag,
    check_integer,
    check_number,
)
from geoextremes._tables.sample import Sample
from geoextremes._tables.summary import Estimate, Estimates
from geoextremes._types import Answer, At, Columns, Points
from geoextremes.exceptions import ModelWarning
from geoextremes.limit_sets._base import BETA_RANK, MIN_EXCEEDANCES, LimitSetModel
from geoextremes.limit_sets._calibration import Pool
from geoextremes.limit_sets._joint import JointLaw
from geoextremes.limit_sets._masses import set_apart
from geoextremes.limit_sets._polar import PolarRows, Simplex
from geoextremes.limit_sets._simpson_tawn.fit import (
    LocalProfiles,
    ParetoFit,
    Profile,
    fit_local,
    fit_splines,
)
from geoextremes.measures._conditional import fit_conditional
from geoextremes.measures._tail import mean_excess

_HILL_RANK = 0.95


class _ParetoLimitSet(LimitSetModel):
    """A stationary limit set on exponential margins, from a high quantile of the radius."""

    working_scale = "exponential"

    tau: float
    quantile: float
    n_angles: int
    n_neighbors: int

    @abstractmethod
    def _profiles(self, rows: PolarRows, local: LocalProfiles) -> Callable[[Floats], Profile]:
        """Return the model of the radius to keep, given the local fits."""

    def fit_law(self, sample: Sample) -> JointLaw:
        """Estimate a high radial quantile at each angle, and scale it into the unit square."""
        self._check_parameters()
        masses, continuous = set_apart(sample)
        self._check_rows(len(continuous))
        _warn_of_negative_dependence(sample.responses, type(self).__name__)
        polar = Simplex()
        rows = polar(continuous.responses, continuous.covariates)

        self.angles_ = _choose_angles(rows.angle, self.n_angles)
        local = fit_local(rows, self.angles_, self.n_neighbors, self.tau)
        profiles = self._profiles(rows, local)
        self.angles_ = self.angles_[1:-1]
        radius = profiles(self.angles_).radius(self._depth)
        self._quantile_curve = radius[:, None] * polar.direction(self.angles_)
        hill = min(mean_excess(sample.responses.min(axis=1), _HILL_RANK), 1)
        self._boundary = geometry.scale_and_truncate(self._quantile_curve, hill)
        # A mean of k exponential excesses has a standard error of itself over the root of k.
        self._hill = Estimate(hill, hill / np.sqrt(len(sample) * (1 - _HILL_RANK)))

        self.alpha_ = geometry.conditional_slopes(self._boundary)
        self.beta_ = np.array([_fit_beta(sample.responses, j, self.alpha_[j]) for j in (0, 1)])
        fit = ParetoFit.of_rows(rows, profiles, self.tau, self._depth, self._boundary)
        return JointLaw(fit, masses, Pool(sample.covariates[:1]))

    def boundary(self, at: At = None, *, scaled: bool = True, as_frame: bool = False) -> Answer:
        """Give the boundary of the limit set, on exponential margins, at ``angles_``.

        Parameters
        ----------
        at : optional
            Has no effect on the result, since the model is stationary.
        scaled : bool, default=True
            Scale the set into the unit square. If False, give the radial quantiles themselves.
        as_frame : bool, default=False
            Give a data frame, indexed by the angle.

        Returns
        -------
        ndarray of shape (n_angles - 2, 2)
        """
        check_is_fitted(self)
        check_flag("scaled", scaled)
        points = self._boundary if scaled else self._quantile_curve
        return self._boundaries(
            lambda _: points, at, as_frame, pd.Index(self.angles_, name="angle")
        )

    def beta(self, *, at: At = None) -> Floats:
        """Give the conditional extremes exponents that go with :meth:`alpha`."""
        where = self._read_at(at)
        return where.arrange(np.tile(self.beta_, len(where.covariates)), (2,))

    def finite_sample_boundary(self, m: float, at: At = None) -> Points:
        """Give the boundary that a cloud of ``m`` rows roughly fills: log m times the limit.

        The result is like the fitted ``X``, with ``at`` as its date if one is given.
        """
        check_is_fitted(self)
        size = np.log(check_number("m", m, 1, np.inf))
        return self._points(size * self._boundary, self._read_at(at, single=True))

    def _estimates(self) -> Estimates:
        found = {"Hill's eta": self._hill}
        for name, values in (("alpha", self.alpha_), ("beta", self.beta_)):
            each = zip(self._schema.response_labels, values, strict=True)
            found |= {f"{name} given {label}": Estimate(value) for label, value in each}
        return found

    @property
    def _depth(self) -> float:
        return float(np.log((1 - self.tau) / (1 - self.quantile)))

    def _check_parameters(self) -> None:
        check_number("quantile", self.quantile, check_number("tau", self.tau), 1)
        check_integer("n_angles", self.n_angles, 5, 2001)
        check_integer("n_neighbors", self.n_neighbors, 5, 20_000)

    def _check_rows(self, n: int) -> None:
        if n < self.n_neighbors:
            raise ValueError(
                f"n_neighbors={self.n_neighbors} is more than the {n} rows there are to fit. "
                "Lower n_neighbors, or give more rows."
            )
        check_exceedances(n * (1 - self.tau), MIN_EXCEEDANCES, n, self.tau)


class LocalLimitSet(_ParetoLimitSet):
    """A limit set from separate generalised Pareto fits to the neighbours of each angle.

    It is rough, and serves mainly to check :class:`SmoothedLimitSet`. It is stationary, and assumes
    that dependence is not negative.

    Parameters
    ----------
    tau : float, default=0.5
        The quantile level of the radial threshold in each neighbourhood.
    quantile : float, default=0.999
        The level of the radial quantile that is scaled into the boundary.
    n_angles : int, default=199
        The number of angles: evenly spaced quantiles of the observed ones, and 1/2.
    n_neighbors : int, default=100
        The number of rows in each neighbourhood.
    covariates : "auto", None, or column names or positions, default="auto"
        Columns to leave aside. Dates always are.
    margins : {"auto", "laplace", "exponential", "uniform", "frechet"}, default="auto"
        The standard margins that the responses are on.

    Attributes
    ----------
    alpha_, beta_ : ndarray of shape (2,)
        The conditional extremes parameters, given the first variable and given the second.
    angles_ : ndarray of shape (n_angles - 2,)
        The boundary's angles, x1 / (x1 + x2). The two outermost are dropped.
    margins_ : str
        The margins that were recognised.

    References
    ----------
    Simpson and Tawn (2024), section 4.3. The radius and the angle are their equation 15, the tail
    16, its quantile 17, and the neighbourhood 18. eta, alpha and beta are equations 21, 22 and 23.

    Examples
    --------
    >>> from geoextremes.datasets import Logistic
    >>> model = LocalLimitSet().fit(Logistic(0.5).sample(5000, random_state=0))
    >>> model.boundary().max(axis=0)
    array([1., 1.])
    """

    def __init__(
        self,
        tau: float = 0.5,
        quantile: float = 0.999,
        n_angles: int = 199,
        n_neighbors: int = 100,
        *,
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.tau = tau
        self.quantile = quantile
        self.n_angles = n_angles
        self.n_neighbors = n_neighbors
        self.covariates = covariates
        self.margins = margins

    def _profiles(self, rows: PolarRows, local: LocalProfiles) -> LocalProfiles:
        return local


class SmoothedLimitSet(_ParetoLimitSet):
    """A limit set from a generalised Pareto model whose threshold and scale are splines.

    Its eta, angular dependence function, tau indices and alphas are all read from one boundary, so
    they agree with one another. It is stationary, and assumes that dependence is not negative.

    Parameters
    ----------
    tau, quantile, n_angles, n_neighbors
        As in :class:`LocalLimitSet`.
    kappa : int, default=7
        The number of knots across the observed angles. The middle one is moved to 1/2.
    degree : {"auto", 1, 2, 3}, default="auto"
        The splines' degree. "auto" keeps the one whose quantiles are nearest the local ones.
    max_iter : int, default=100
        The most Newton steps in each regression.
    covariates, margins
        As in :class:`LocalLimitSet`.

    Attributes
    ----------
    degree_ : int
        The degree that was kept. Only degree 1 can give the corner of asymptotic dependence.
    shape_ : float
        The generalised Pareto shape.
    alpha_, beta_, angles_, margins_
        As in :class:`LocalLimitSet`.
    n_iter_ : int
    converged_ : bool

    References
    ----------
    Simpson and Tawn (2024), section 4.4. The tail is their equation 16, its quantile 17, and the
    choice of degree 19. eta, alpha and beta are equations 21, 22 and 23.

    Examples
    --------
    >>> from geoextremes.datasets import Logistic
    >>> model = SmoothedLimitSet().fit(Logistic(0.5).sample(10_000, random_state=0))
    >>> round(model.eta(), 1), bool(model.eta() >= model.alpha_.max())
    (1.0, True)
    """

    def __init__(
        self,
        tau: float = 0.5,
        quantile: float = 0.999,
        n_angles: int = 199,
        n_neighbors: int = 100,
        kappa: int = 7,
        degree: int | str = "auto",
        *,
        max_iter: int = 100,
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.tau = tau
        self.quantile = quantile
        self.n_angles = n_angles
        self.n_neighbors = n_neighbors
        self.kappa = kappa
        self.degree = degree
        self.max_iter = max_iter
        self.covariates = covariates
        self.margins = margins

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_integer("kappa", self.kappa, 3, 101)
        check_choice("degree", self.degree, ("auto", 1, 2, 3))
        check_integer("max_iter", self.max_iter, 1)

    def _estimates(self) -> Estimates:
        shape = Estimate(self.shape_, shape_error(self.shape_, self._n_rows * (1 - self.tau)))
        return super()._estimates() | {"shape": shape}

    def _facts(self) -> dict[str, Any]:
        return {"degree": self.degree_} | super()._facts()

    def _profiles(self, rows: PolarRows, local: LocalProfiles) -> Callable[[Floats], Profile]:
        degrees = (1, 2, 3) if self.degree == "auto" else (int(self.degree),)
        fits = {d: fit_splines(rows, self.kappa, d, self.tau, self.max_iter) for d in degrees}
        target = local.fitted.radius(self._depth)
        self.degree_ = min(
            fits, key=lambda d: np.abs(fits[d](local.angles).radius(self._depth) - target).mean()
        )
        best = fits[self.degree_]
        self.shape_ = best.shape
        self._record_convergence(best.solutions, self.max_iter)
        return best


def _choose_angles(observed: Floats, count: int) -> Floats:
    return np.sort(np.r_[np.quantile(observed, np.linspace(0, 1, count - 1)), 0.5])


def _fit_beta(pair: Floats, given: int, alpha: float) -> float:
    large = pair[pair[:, given] > np.quantile(pair[:, given], BETA_RANK)]
    if len(large) < 3:
        return np.nan
    return fit_conditional(large[:, given], large[:, 1 - given], alpha).beta


def _warn_of_negative_dependence(pair: Floats, model: str) -> None:
    """Warn if the ranks disagree clearly, and large values meet less often than by chance."""
    correlation = np.corrcoef(np.exp(-pair).T)[0, 1]
    large = pair > np.log(5)
    if correlation < -max(0.1, 3 / np.sqrt(len(pair))) and (
        large.all(axis=1).mean() < large.mean(axis=0).prod()
    ):
        warn(
            f"The responses are negatively dependent (rank correlation {correlation:.2f}), which "
            f"{model} does not allow for. Use GAMLimitSet, or reflect one of the responses.",
            ModelWarning,
        )
