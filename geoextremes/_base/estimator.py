"""What transformers and models share: reading a table, and a fit that is all or nothing."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, ParamSpec, Protocol, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data
from threadpoolctl import ThreadpoolController

from geoextremes._base.alerts import warn
from geoextremes._base.frames import as_frame, container_of
from geoextremes._base.schema import HOW_TO_GIVE_TIME, Columns, Schema
from geoextremes._base.terms import Terms
from geoextremes._numerics.types import Bools, Floats
from geoextremes.exceptions import DataWarning, ModelWarning

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True)
class Sample:
    """Rows as numbers: (n, d) responses and (n, k) covariates, with dates in seconds.

    A stationary estimator sees k = 0, whatever the table holds. Rows that are being fitted have one
    more column, the last, if they have dates that are not among the covariates.
    """

    responses: Floats
    covariates: Floats

    def __len__(self) -> int:
        return len(self.responses)

    def __getitem__(self, rows: np.ndarray | slice) -> "Sample":
        return Sample(self.responses[rows], self.covariates[rows])

    @property
    def complete(self) -> Bools:
        """Which rows have no missing value."""
        return ~np.logical_or.reduce([np.isnan(c) for c in (*self.responses.T, *self.covariates.T)])


class Run(Protocol):
    """The outcome of an iterative fit."""

    @property
    def n_iter(self) -> int: ...

    @property
    def converged(self) -> bool: ...


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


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
            with _thread_pools().limit(limits=1, user_api="blas"):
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
    _terms: Terms = Terms()
    #: The fitted range of the covariates, if they are extrapolated linearly.
    _reach: tuple[Floats, Floats] | None = None

    #: Whether fits vary with covariates. If not, they are read past and need not be given later.
    _uses_covariates: ClassVar[bool] = False
    #: Whether the method means nothing without exactly one covariate, time.
    _needs_time: ClassVar[bool] = False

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
                f"{type(self).__name__} did not converge within max_iter={max_iter} iterations. "
                "Raise max_iter, or fit a simpler model.",
                ConvergenceWarning,
            )

    def _learn_table(self, X: Any) -> Sample:
        """Learn the layout of ``X``, and return all its rows, in the units they came in."""
        frame = as_frame(X)
        self._schema = replace(Schema.infer(frame, self.covariates), container=container_of(X))
        validate_data(self, _named(X, frame), skip_check_array=True)
        if not self._schema.responses:
            raise ValueError(
                f"X has {frame.shape[1]} feature(s), and every one is a date or a covariate. "
                "Add a response."
            )
        sample = self._to_sample(frame)
        if self._needs_time and sample.covariates.shape[1] != 1:
            raise ValueError(
                f"{type(self).__name__} needs exactly one time covariate, and X has "
                f"{sample.covariates.shape[1]}. {HOW_TO_GIVE_TIME}"
            )
        check_finite(sample.responses, self._schema.response_names)
        self._reach = None
        if getattr(self, "extrapolation", None) == "linear":
            self._reach = np.nanmin(sample.covariates, axis=0), np.nanmax(sample.covariates, axis=0)
        clock = self._schema.clock
        if (
            hasattr(self, "cyclic")
            and sample.covariates.size
            and clock is not None
            and clock not in self._schema.covariates
        ):
            dates = np.nan_to_num(clock.read(frame))
            return Sample(sample.responses, np.c_[sample.covariates, dates])
        return sample

    def _read_table(self, X: Any) -> Sample:
        """Return all the rows of a table that is laid out as the fitted one was."""
        check_is_fitted(self)
        frame = as_frame(X)
        validate_data(self, _named(X, frame), skip_check_array=True, reset=False)
        fitted = self._schema
        # scikit-learn compares labels only where they are strings.
        both_frames = fitted.container == container_of(X) == "pandas"
        if both_frames and tuple(frame.columns) != fitted.labels:
            raise ValueError(
                f"The columns must be those of the fit, in order: {list(fitted.labels)}; "
                f"got {list(frame.columns)}."
            )
        sample = self._to_sample(frame)
        self._warn_if_far(sample.covariates)
        return sample

    def _warn_if_far(self, covariates: Floats) -> None:
        """Warn of straight lines that are followed a tenth of the fitted range past its end."""
        if self._reach is None or not covariates.size:
            return
        low, high = self._reach
        if (np.abs(covariates - (low + high) / 2) > 0.6 * (high - low)).any():
            warn(
                "With extrapolation='linear', a log grows without limit, and this is far past the "
                "fitted range. Trust it only near that range, or use extrapolation='hold'.",
                ModelWarning,
            )

    def _to_sample(self, frame: pd.DataFrame) -> Sample:
        responses = self._schema.read_responses(frame)
        if not self._uses_covariates:
            return Sample(responses, np.empty((len(frame), 0)))
        covariates = self._schema.read_covariates(frame)
        check_finite(covariates, [field.name for field in self._schema.covariates])
        return Sample(responses, covariates)


def warn_of_incomplete_rows(complete: Bools, treatment: str) -> None:
    """Count the rows with a missing value, and say what became of them."""
    if not complete.all():
        warn(
            f"{np.count_nonzero(~complete)} of {len(complete)} rows have a missing value. "
            f"{treatment}",
            DataWarning,
        )


def check_varies(column: Floats, name: str) -> None:
    """Refuse a response whose present values cannot describe a distribution."""
    if len(column) < 2:
        raise ValueError(f"Column {name} has {len(column)} sample(s) to fit. Give more rows.")
    if column.min() == column.max():
        raise ValueError(f"Column {name} is constant, at {column[0]:g}. Drop it, or replace it.")


def _named(X: Any, frame: pd.DataFrame) -> Any:
    """Return what scikit-learn should take the number and the names of the features from."""
    return frame.to_numpy() if container_of(X) == "array" else X


def check_finite(values: Floats, names: list[str]) -> None:
    """Refuse infinite values in the columns of a table."""
    for count, name in zip(np.isinf(values).sum(axis=0), names, strict=True):
        if count:
            raise ValueError(
                f"Column {name} holds {count} infinite value(s). Replace inf with NaN to leave "
                "those rows out."
            )
