"""Error bars on any answer, by refitting to resampled rows.

The intervals are percentile ones (Davison and Hinkley, 1997), from resamples of blocks.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from geoextremes._numerics.types import Floats
from geoextremes._parameters import Seed, as_generator, check_choice, check_integer, check_number
from geoextremes._types import Answer, Model, Table
from geoextremes._view.following import layout
from geoextremes._view.steps import frozen_steps, refuse_frozen, seeded_clone
from geoextremes.uncertainty._resamples import Resamples, run_replicates


@dataclass(frozen=True)
class BootstrapResult:
    """What :func:`bootstrap` returns. Each summary is shaped, and labelled, as the statistic is.

    Attributes
    ----------
    estimate
        The statistic of a fit to the data themselves.
    replicates : ndarray
        Its value in each resample that succeeded, along the first axis.
    errors : list of str
        Why each of the others failed.
    level : float
        The coverage of ``lower`` and ``upper``.
    block_length : int
        The number of consecutive rows that were kept together.
    """

    estimate: Any
    replicates: Floats = field(repr=False)
    errors: list[str] = field(repr=False)
    level: float
    block_length: int = 1

    @property
    def n_failed(self) -> int:
        """The number of resamples that failed."""
        return len(self.errors)

    @property
    def lower(self) -> Any:
        """The lower end of the interval."""
        return self.interval()[0]

    @property
    def upper(self) -> Any:
        """The upper end of the interval."""
        return self.interval()[1]

    @property
    def standard_error(self) -> Any:
        """The standard deviation of the replicates."""
        return self._like_estimate(self.replicates.std(axis=0, ddof=1))

    def interval(self, level: float | None = None) -> tuple[Any, Any]:
        """Give the pointwise percentile interval, at the result's own ``level`` by default."""
        tail = (1 - check_number("level", self.level if level is None else level)) / 2
        lower, upper = np.quantile(self.replicates, [tail, 1 - tail], axis=0, method="weibull")
        return self._like_estimate(lower), self._like_estimate(upper)

    def _like_estimate(self, values: Floats) -> Any:
        if isinstance(self.estimate, pd.DataFrame):
            return pd.DataFrame(values, self.estimate.index, _numbers(self.estimate).columns)
        if isinstance(self.estimate, pd.Series):
            return pd.Series(values, self.estimate.index)
        return values if np.ndim(values) else float(values)


def bootstrap(
    model: Model,
    X: Table,
    statistic: Callable[[Model], Answer],
    n_resamples: int = 200,
    block_length: int | str | None = "auto",
    *,
    method: str = "block",
    level: float = 0.95,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> BootstrapResult:
    """Refit a whole model or pipeline, margins included, to resampled rows.

    Every row keeps its own date and covariates, so a change over time survives resampling.

    Parameters
    ----------
    model : model, pipeline or search
        It is cloned. A search is run again on every resample, unless you pass its best estimator.
    X : array or data frame
    statistic : callable
        From a fitted model to a number, an array, or a frame of points.
    n_resamples : int, default=200
    block_length : "auto", int or None, default="auto"
        Resample runs of this many consecutive rows; None means single rows. "auto" chooses a length
        that outlasts the correlation in time, which is 1 for rows that have none, or have no time.
        It also widens the intervals a little where the record holds few such runs.
    method : {"block", "stationary", "independent"}, default="block"
        Runs of exactly that length, or of geometric lengths with that mean; or single rows.
    level : float, default=0.95
        The coverage of the intervals.
    n_jobs : int, optional
        The number of joblib workers. It does not change the result.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    BootstrapResult
        Resamples that fail are counted in it, with a warning, and the rest go on.

    Examples
    --------
    >>> from geoextremes import HillADF
    >>> from geoextremes.datasets import InvertedLogistic
    >>> X = InvertedLogistic(0.5).sample(2000, random_state=0)
    >>> result = bootstrap(HillADF(), X, lambda fit: fit.eta(), 50, random_state=0)
    >>> result.lower < result.estimate < result.upper
    True
    """
    check_choice("method", method, ("block", "stationary", "independent"))
    if method == "independent" and block_length not in ("auto", None, 1):
        raise ValueError("method='independent' resamples single rows. Leave block_length out.")
    check_number("level", level)
    if not callable(statistic):
        raise ValueError(
            "statistic must be a function of a fitted model, such as lambda m: m.eta()."
        )
    refuse_frozen(all(frozen_steps(model)), "bootstrap")
    resamples = Resamples.of(layout(model, X), X, block_length, method)
    seeds = as_generator(random_state).integers(
        2**63, size=check_integer("n_resamples", n_resamples, 2) + 1
    )
    estimate = statistic(seeded_clone(model, seeds[0]).fit(X, None))
    shape = np.shape(_numbers(estimate))

    def replicate(seed: int) -> Floats:
        fitted = resamples.refit(model, X, seed)
        values = np.asarray(_numbers(statistic(fitted)), dtype=float)
        if values.shape != shape or np.isnan(values).all():
            raise ValueError(f"The statistic is NaN, or its shape {values.shape} is not {shape}.")
        return values

    replicates, errors = run_replicates(replicate, seeds[1:], n_jobs, "Bootstrap")
    return BootstrapResult(estimate, np.array(replicates), errors, level, resamples.length)


def _numbers(value: Any) -> Any:
    return value.select_dtypes("number") if isinstance(value, pd.DataFrame) else value
