"""Dividing returns by a GARCH volatility that is known before each row's date."""

import warnings
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.signal import lfilter

from geoextremes._alerts import import_extra, warn
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_flag, check_integer
from geoextremes._tables.frames import with_columns
from geoextremes._tables.sample import Sample, check_finite
from geoextremes._tables.summary import Estimate, Estimates
from geoextremes._types import Columns, Points, Table
from geoextremes.base import ResponseTransformer
from geoextremes.base._estimator import atomic
from geoextremes.exceptions import ModelWarning

_MIN_ROWS = 5
# A row is far past the end of the history when this many mean steps have gone unrecorded.
_FAR = 10


@dataclass(frozen=True)
class _Recursion:
    """v' = omega + (alpha + gamma [e < 0]) e^2 + beta v, for e = x - mean, from ``start``."""

    mean: float
    omega: float
    alpha: float
    gamma: float
    beta: float
    start: float
    n_iter: int
    converged: bool
    estimates: Estimates

    def variances(self, values: Floats) -> Floats:
        """Return the variance before each value, and after the last."""
        shocks = values - self.mean
        news = self.omega + (self.alpha + self.gamma * (shocks < 0)) * shocks**2
        return lfilter([1], [1, -self.beta], np.r_[self.start, news])

    def ahead(self, variance: Floats, steps: Floats) -> Floats:
        """Return the expected variance after some steps with no data.

        Each step, its distance from omega / (1 - p) shrinks by the persistence p = alpha + gamma /
        2 + beta.
        """
        persistence = min(self.alpha + self.gamma / 2 + self.beta, 1 - 1e-9)
        kept = persistence**steps
        return kept * variance + self.omega * (1 - kept) / (1 - persistence)


@dataclass(frozen=True)
class _Filter:
    """One response's recursion, and the series that it runs through."""

    recursion: _Recursion
    series: Sample
    name: str

    def extended(self, new: Sample) -> "_Filter":
        """Add rows to the series, in place of any on the same dates."""
        old = self.series[~np.isin(self.series.covariates[:, 0], new.covariates)]
        both = np.r_[old.responses, new.responses], np.r_[old.covariates, new.covariates]
        return replace(self, series=_in_order(Sample(*both)))

    def volatility(self, time: Floats) -> Floats:
        known = self.series.covariates[:, 0]
        variance = self.recursion.variances(self.series.responses[:, 0])[
            np.searchsorted(known, time)
        ]
        step = np.ptp(known) / (len(known) - 1) or 1.0
        unrecorded = (time - known[-1]) / step - _FAR
        far = np.count_nonzero((unrecorded > 0) | (time < known[0] - _FAR * step))
        if far:
            warn(
                f"{far} row(s) lie far past the end, or before the start, of the history "
                f"of {self.name}, so their volatility is only a "
                "long-range forecast. Extend the history with partial_fit, or pass the whole "
                "series as history=.",
                ModelWarning,
            )
        return np.sqrt(self.recursion.ahead(variance, np.maximum(unrecorded, 0)))

    def forward(self, values: Floats, covariates: Floats) -> Floats:
        return (values - self.recursion.mean) / self.volatility(covariates[:, 0])

    def backward(self, values: Floats, covariates: Floats) -> Floats:
        return values * self.volatility(covariates[:, 0]) + self.recursion.mean


class GARCHFilter(ResponseTransformer):
    """Standardise returns by a GARCH(1, 1) volatility. It goes before a marginal transformer.

    A row's volatility comes from the history strictly before its date, never from the other rows
    being transformed. It needs the ``finance`` extra.

    Parameters
    ----------
    asymmetric : bool, default=False
        Let losses raise volatility more than gains do (the GJR model).
    history : array or data frame, optional
        The whole series, laid out as ``X``; by default, the rows given to ``fit``. Pass it in
        cross-validation, so that held-out rows are filtered by their true past. The parameters
        still come from the training rows alone.
    max_iter : int, default=200
        The most steps of the optimiser.
    covariates : "auto", or a column name or position, default="auto"
        The time, which is required.

    Attributes
    ----------
    params_ : ndarray of shape (n_responses, 5)
        The mean, omega, alpha, gamma and beta, by Gaussian quasi-likelihood.
    n_iter_ : int
    converged_ : bool

    References
    ----------
    Bollerslev (1986) gives v' = omega + alpha e^2 + beta v, and Glosten, Jagannathan and Runkle
    (1993) the term for falls. Filtering before fitting a tail is as in McNeil and Frey (2000).

    Examples
    --------
    >>> from geoextremes.datasets import load_sp500_nasdaq
    >>> GARCHFilter().fit_transform(load_sp500_nasdaq()).std().round(1).tolist()
    [1.0, 1.0]
    """

    uses_covariates = needs_time = True
    _maps: list[_Filter]

    def __init__(
        self,
        asymmetric: bool = False,
        history: Table | None = None,
        *,
        max_iter: int = 200,
        covariates: Columns = "auto",
    ) -> None:
        self.asymmetric = asymmetric
        self.history = history
        self.max_iter = max_iter
        self.covariates = covariates

    def fit_maps(self, samples: list[Sample]) -> list[_Filter]:
        """Estimate each response's parameters, and filter the history with them."""
        check_flag("asymmetric", self.asymmetric)
        check_integer("max_iter", self.max_iter, 1)
        named = zip(map(_in_order, samples), self._schema.response_names, strict=True)
        filters = [_Filter(self._estimate(x.responses[:, 0]), x, name) for x, name in named]
        recursions = [fitted.recursion for fitted in filters]
        self.params_ = np.array([(r.mean, r.omega, r.alpha, r.gamma, r.beta) for r in recursions])
        self._record_convergence(recursions, self.max_iter)
        return filters if self.history is None else self._extended(filters, self.history)

    @atomic
    def partial_fit(self, X: Table, y: None = None) -> Self:
        """Add rows to the history, in place of any on the same dates, and keep the parameters."""
        if not self.__sklearn_is_fitted__():
            return self.fit(X)
        self._maps = self._extended(self._maps, X)
        return self

    def volatility(self, X: Table) -> Points:
        """Give each response's volatility on each row's date, in a table like ``X``."""
        time = self._read_table(X).covariates[:, 0]
        columns = [fitted.volatility(time) for fitted in self._maps]
        return with_columns(X, self._schema.responses, np.column_stack(columns))

    def _estimate(self, values: Floats) -> _Recursion:
        if len(values) < _MIN_ROWS:
            raise ValueError(f"GARCHFilter needs at least {_MIN_ROWS} rows; got {len(values)}.")
        centre, unit = values.mean(), values.std()
        model = import_extra("arch", "finance").arch_model(
            (values - centre) / unit, p=1, o=int(self.asymmetric), q=1, rescale=False
        )
        # arch changes the warning filters as it fits.
        with warnings.catch_warnings():
            options = {"maxiter": self.max_iter}
            result = model.fit(disp="off", show_warning=False, backcast=1.0, options=options)
            found, errors = result.params, result.std_err
        estimates = {
            name: Estimate(shift + factor * found[key], factor * errors[key])
            for name, key, shift, factor in (
                ("mean", "mu", centre, unit),
                ("omega", "omega", 0, unit**2),
                *((name, f"{name}[1]", 0, 1) for name in ("alpha", "gamma", "beta")),
            )
            if key in found
        }
        return _Recursion(
            **{"gamma": 0.0} | {name: estimate.value for name, estimate in estimates.items()},
            estimates=estimates,
            start=unit**2,
            n_iter=result.optimization_result.nit,
            converged=result.convergence_flag == 0,
        )

    def _estimates(self, response: int) -> Estimates:
        return self._maps[response].recursion.estimates

    def _extended(self, filters: list[_Filter], X: Table) -> list[_Filter]:
        rows = self._read_table(X)
        check_finite(rows.responses, self._schema.response_names)
        new = (Sample(rows.responses[:, [j]], rows.covariates) for j in range(len(filters)))
        return [f.extended(more[more.complete]) for f, more in zip(filters, new, strict=True)]


def _in_order(series: Sample) -> Sample:
    """Sort by time. A row that is repeated, as in a bootstrap, is one shock and counts once."""
    rows = np.unique(np.c_[series.covariates, series.responses], axis=0)
    return Sample(rows[:, 1:], rows[:, :1])
