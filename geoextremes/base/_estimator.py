"""What transformers and models share: reading a table, and a fit that is all or nothing."""

import functools
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, ParamSpec, Protocol, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data
from threadpoolctl import ThreadpoolController

from geoextremes._alerts import warn
from geoextremes._numerics.types import Floats
from geoextremes._tables.frames import as_frame, container_of
from geoextremes._tables.sample import Sample, check_finite
from geoextremes._tables.schema import HOW_TO_GIVE_TIME, Schema
from geoextremes._tables.terms import Terms
from geoextremes._types import Columns, Table
from geoextremes.exceptions import ModelWarning

P = ParamSpec("P")
T = TypeVar("T")

_FACTS = ("log_likelihood", "aic", "bic", "effective_sample_size", "n_iter", "converged")


class Run(Protocol):
    """The outcome of an iterative fit."""

    @property
    def n_iter(self) -> int: ...

    @property
    def converged(self) -> bool: ...


class _OneThread:
    """Holds BLAS to one thread while any fit runs.

    The limit is the whole process's, so the first fit to start sets it and the last restores it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running = 0

    @functools.cached_property
    def _pools(self) -> ThreadpoolController:
        return ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            if not self._running:
                self._limit = self._pools.limit(limits=1, user_api="blas")
            self._running += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._running -= 1
            if not self._running:
                self._limit.restore_original_limits()


_ONE_THREAD = _OneThread()


def atomic(fit: Callable[P, T]) -> Callable[P, T]:
    """Decorate ``fit`` so that a failure leaves the estimator as it was.

    The fit also runs on one BLAS thread. Its matrices are too small to gain from more, and the
    result then cannot depend on how many workers share the machine.
    """

    @functools.wraps(fit)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> T:
        state = vars(args[0])
        before = dict(state)
        try:
            with _ONE_THREAD:
                return fit(*args, **kwargs)
        except BaseException:
            state.clear()
            state.update(before)
            raise

    return guarded


class TableEstimator(BaseEstimator):
    """An estimator whose ``X`` is one table of responses and covariates."""

    covariates: Columns
    _schema: Schema

    #: Whether fits vary with covariates. If not, they are read past and need not be given later.
    uses_covariates: ClassVar[bool] = False
    #: Whether the method means nothing without exactly one covariate, time.
    needs_time: ClassVar[bool] = False
    #: Whether a stationary fit is given each row's time, as its one covariate, to see storms by.
    _reads_clock: ClassVar[bool] = False

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_schema")

    def _record_convergence(self, runs: Sequence[Run], max_iter: int) -> None:
        """Set ``n_iter_`` and ``converged_``, and own up if any run stopped early."""
        self.n_iter_ = max((run.n_iter for run in runs), default=1)
        self.converged_ = all(run.converged for run in runs)
        if not self.converged_:
            warn(
                f"{type(self).__name__} did not converge within max_iter={max_iter} iterations.",
                ConvergenceWarning,
                advice="Raise max_iter, or fit a simpler model.",
            )

    def _facts(self) -> dict[str, Any]:
        """Return what a summary says of the whole fit."""
        found = ((name, getattr(self, f"{name}_", None)) for name in _FACTS)
        return {name: value for name, value in found if np.isscalar(value)}

    def _learn_columns(self, X: Table) -> pd.DataFrame:
        """Learn the layout of ``X``, and return it as a frame."""
        frame = as_frame(X)
        self._schema = replace(Schema.infer(frame, self.covariates), container=container_of(X))
        validate_data(self, _named(X, frame), skip_check_array=True)
        return frame

    def _learn_table(self, X: Table) -> Sample:
        """Learn the layout of ``X``, and return all its rows, in the units they came in."""
        frame = self._learn_columns(X)
        if not self._schema.responses:
            raise ValueError(
                f"X has {frame.shape[1]} feature(s), and every one is a date or a covariate. "
                "Add a response."
            )
        sample = self._to_sample(frame)
        if self.needs_time and sample.covariates.shape[1] != 1:
            raise ValueError(
                f"{type(self).__name__} needs exactly one time covariate, and X has "
                f"{sample.covariates.shape[1]}. {HOW_TO_GIVE_TIME}"
            )
        check_finite(sample.responses, self._schema.response_names)
        return self._with_clock(sample, X) if self._reads_clock else sample

    def _read_table(self, X: Table) -> Sample:
        """Return all the rows of a table that is laid out as the fitted one was."""
        sample = self._to_sample(self._check_columns(X))
        self._check_covariates(sample.covariates)
        return sample

    def _check_columns(self, X: Table) -> pd.DataFrame:
        """Refuse a table that is not laid out as the fitted one was, and return it as a frame."""
        check_is_fitted(self)
        frame = as_frame(X)
        fitted = self._schema
        validate_data(self, _named(X, frame), skip_check_array=True, reset=False)
        # scikit-learn compares labels only where they are strings.
        if "array" not in (fitted.container, container_of(X)) and tuple(frame) != fitted.labels:
            raise ValueError(
                f"The columns must be those of the fit, in order: {list(fitted.labels)}; "
                f"got {list(frame.columns)}."
            )
        return frame

    def _with_clock(self, sample: Sample, X: Table) -> Sample:
        """Add the time of each row of ``X`` as a last covariate, if it has one."""
        if self._schema.clock is None:
            return sample
        time = np.nan_to_num(self._schema.clock.read(as_frame(X)))
        return Sample(sample.responses, np.c_[sample.covariates, time])

    def _check_covariates(self, covariates: Floats) -> None:
        """Warn of covariate values at which the fit cannot be trusted."""

    def _to_sample(self, frame: pd.DataFrame) -> Sample:
        responses = self._schema.read_responses(frame)
        if not self.uses_covariates:
            return Sample(responses, np.empty((len(frame), 0)))
        covariates = self._schema.read_covariates(frame)
        check_finite(covariates, [field.name for field in self._schema.covariates])
        return Sample(responses, covariates)


class SplineEstimator(TableEstimator):
    """An estimator that varies with its covariates through penalised splines.

    Its training rows have one more covariate, the last, if their dates are not among the others.
    """

    uses_covariates = True

    extrapolation: str
    _terms: Terms

    def _learn_table(self, X: Table) -> Sample:
        sample = super()._learn_table(X)
        clock = self._schema.clock
        self._reach = None
        if self.extrapolation == "linear":
            self._reach = np.nanmin(sample.covariates, axis=0), np.nanmax(sample.covariates, axis=0)
        if clock is None or clock in self._schema.covariates or not self._schema.covariates:
            return sample
        return self._with_clock(sample, X)

    def _check_covariates(self, covariates: Floats) -> None:
        """Warn of values far from the rows, and of straight lines followed far past the range."""
        self._terms.warn_if_far(self._schema.covariates, covariates)
        if self._reach is None or not covariates.size:
            return
        low, high = self._reach
        if (np.abs(covariates - (low + high) / 2) > 0.6 * (high - low)).any():
            warn(
                "With extrapolation='linear', a log grows without limit, and this is far past the "
                "fitted range. Trust it only near that range, or use extrapolation='hold'.",
                ModelWarning,
            )


def _named(X: Table, frame: pd.DataFrame) -> Table:
    """Return what scikit-learn should take the number and the names of the features from."""
    return frame.to_numpy() if container_of(X) == "array" else frame
