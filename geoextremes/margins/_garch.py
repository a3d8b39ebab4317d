"""Dividing returns by a GARCH volatility that is known before each row's date."""

import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.signal import lfilter

from geoextremes._base.alerts import import_extra, warn
from geoextremes._base.estimator import Sample, atomic, check_finite
from geoextremes._base.frames import with_columns
from geoextremes._base.parameters import check_flag, check_integer
from geoextremes._base.schema import Columns
from geoextremes._base.transformer import ResponseTransformer
from geoextremes._numerics.types import Floats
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

    def variances(self, values: Floats) -> Floats:
        """Return the variance before each value, and after the last."""
        shocks = values - self.mean
        news = self.omega + (self.alpha + self.gamma * (shocks < 0)) * shocks**2
        return lfilter([1], [1, -self.beta], np.r_[self.start, news])

    def ahead(self, variance: Floats, steps: Floats) -> Floats:
        """Return the expected variance after some steps with no data."""
        persistence = min(self.alpha + self.gamma / 2 + self.beta, 1 - 1e-9)
        kept = persistence**steps
        return kept * variance + self.omega * (1 - kept) / (1 - persistence)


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

    Examples
    --------
    >>> from geoextremes.datasets import load_sp500_nasdaq
    >>> GARCHFilter().fit_transform(load_sp500_nasdaq()).std().round(1).tolist()
    [1.0, 1.0]
    """

    _uses_covariates = _needs_time = True

    def __init__(
        self,
        asymmetric: bool = False,
        history: Any = None,
        *,
        max_iter: int = 200,
        covariates: Columns = "auto",
    ) -> None:
        self.asymmetric = asymmetric
        self.history = history
        self.max_iter = max_iter
        self.covariates = covariates

    @atomic
    def fit(self, X: Any, y: None = None) -> Self:
        """Estimate each response's parameters, and filter the history with them."""
        check_flag("asymmetric", self.asymmetric)
        check_integer("max_iter", self.max_iter, 1)
        self._series = [_in_order(sample) for sample in self._read_training(X)]
        self._recursions = [self._estimate(series.responses[:, 0]) for series in self._series]
        self.params_ = np.array(
            [(r.mean, r.omega, r.alpha, r.gamma, r.beta) for r in self._recursions]
        )
        self._record_convergence(self._recursions, self.max_iter)
        if self.history is not None:
            self._extend(self.history)
        return self

    @atomic
    def partial_fit(self, X: Any, y: None = None) -> Self:
        """Add rows to the history, in place of any on the same dates, and keep the parameters."""
        if not self.__sklearn_is_fitted__():
            return self.fit(X)
        self._extend(X)
        return self

    def volatility(self, X: Any) -> Any:
        """Give each response's volatility on each row's date, in a table like ``X``."""
        time = self._read_table(X).covariates[:, 0]
        columns = [self._volatility(j, time) for j in range(len(self._series))]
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
        found = result.params
        return _Recursion(
            mean=centre + unit * found["mu"],
            omega=unit**2 * found["omega"],
            alpha=found["alpha[1]"],
            gamma=found.get("gamma[1]", 0.0),
            beta=found["beta[1]"],
            start=unit**2,
            n_iter=result.optimization_result.nit,
            converged=result.convergence_flag == 0,
        )

    def _extend(self, X: Any) -> None:
        rows, extended = self._read_table(X), []
        check_finite(rows.responses, self._schema.response_names)
        for j, old in enumerate(self._series):
            new = Sample(rows.responses[:, [j]], rows.covariates)
            new = new[new.complete]
            old = old[~np.isin(old.covariates[:, 0], new.covariates)]
            both = np.r_[old.responses, new.responses], np.r_[old.covariates, new.covariates]
            extended.append(_in_order(Sample(*both)))
        self._series = extended

    def _volatility(self, response: int, time: Floats) -> Floats:
        series, recursion = self._series[response], self._recursions[response]
        known = series.covariates[:, 0]
        variance = recursion.variances(series.responses[:, 0])[np.searchsorted(known, time)]
        step = np.ptp(known) / (len(known) - 1) or 1.0
        unrecorded = (time - known[-1]) / step - _FAR
        far = np.count_nonzero((unrecorded > 0) | (time < known[0] - _FAR * step))
        if far:
            warn(
                f"{far} row(s) lie far past the end, or before the start, of the history "
                f"of {self._schema.response_names[response]}, so their volatility is only a "
                "long-range forecast. Extend the history with partial_fit, or pass the whole "
                "series as history=.",
                ModelWarning,
            )
        return np.sqrt(recursion.ahead(variance, np.maximum(unrecorded, 0)))

    def _forward(self, response: int, rows: Sample) -> Floats:
        shocks = rows.responses[:, 0] - self._recursions[response].mean
        return shocks / self._volatility(response, rows.covariates[:, 0])

    def _backward(self, response: int, rows: Sample) -> Floats:
        shocks = rows.responses[:, 0] * self._volatility(response, rows.covariates[:, 0])
        return shocks + self._recursions[response].mean


def _in_order(series: Sample) -> Sample:
    """Sort by time. A row that is repeated, as in a bootstrap, is one shock and counts once."""
    rows = np.unique(np.c_[series.covariates, series.responses], axis=0)
    return Sample(rows[:, 1:], rows[:, :1])
