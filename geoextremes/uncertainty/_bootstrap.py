"""Error bars on any answer, by refitting to resampled rows."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from geoextremes._alerts import quietly, warn
from geoextremes._numerics.types import Floats, Ints
from geoextremes._parallel import describe, run_all
from geoextremes._parameters import (
    Seed,
    as_generator,
    check_choice,
    check_integer,
    check_number,
)
from geoextremes._record.record import Record
from geoextremes._record.repeats import resampled, without_repeats
from geoextremes._tables.frames import take_rows
from geoextremes._tables.schema import HOW_TO_GIVE_TIME
from geoextremes._types import Answer, Model, Table
from geoextremes._view.steps import frozen_steps, refuse_frozen, seeded_clone
from geoextremes._view.view import layout
from geoextremes.exceptions import DataWarning, ModelWarning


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
    schema = layout(model, X)
    with quietly():
        record = without_repeats(Record.read(schema, X))
    length = 1 if method == "independent" else read_block_length(block_length, record)
    order = resampling_order(record, length)
    repeat = _chance_to_repeat(len(order) / length) if block_length == "auto" and length > 1 else 0
    seeds = as_generator(random_state).integers(
        2**63, size=check_integer("n_resamples", n_resamples, 2) + 1
    )
    estimate = statistic(seeded_clone(model, seeds[0]).fit(X, None))
    shape = np.shape(_numbers(estimate))

    def replicate(seed: int) -> Floats:
        places = _draw_places(np.random.default_rng(seed), len(order), length, method, repeat)
        with resampled():
            fitted = seeded_clone(model, seed).fit(take_rows(X, order[np.sort(places)]), None)
        values = np.asarray(_numbers(statistic(fitted)), dtype=float)
        if values.shape != shape or np.isnan(values).all():
            raise ValueError(f"The statistic is NaN, or its shape {values.shape} is not {shape}.")
        return values

    replicates, errors = run_replicates(replicate, seeds[1:], n_jobs, "Bootstrap")
    return BootstrapResult(estimate, replicates, errors, level, length)


def read_block_length(block_length: int | str | None, record: Record) -> int:
    """Return the number of consecutive rows to keep together."""
    if not isinstance(block_length, str):
        length = 1 if block_length is None else block_length
        return check_integer("block_length", length, 1, max(len(record) // 2, 1))
    check_choice("block_length, unless a number or None,", block_length, ("auto",))
    if record.clock is not None:
        return record.block_length()
    steps = np.diff(record.values, axis=0)
    if ((steps < 0).any(axis=0) & (steps > 0).any(axis=0)).all():
        length = record.block_length()
        if length > 1:
            warn(
                "Neighbouring rows are alike, but they have no time and so are resampled singly, "
                "which makes intervals too narrow.",
                DataWarning,
                advice=f"If they are in order, pass block_length={length}. {HOW_TO_GIVE_TIME}",
            )
    return 1


def resampling_order(record: Record, block_length: int) -> Ints:
    """Put rows in an order that does not depend on the one they came in, unless that is time."""
    if record.clock is not None or block_length > 1:
        return record.rows
    return record.rows[np.lexsort(record.values.T)]


def run_replicates(
    replicate: Callable[[int], Any], seeds: np.ndarray, n_jobs: int | None, description: str
) -> tuple[Floats, list[str]]:
    """Return the values of the replicates that succeed, and why the others failed."""

    def attempt(seed: int) -> Any:
        try:
            # The fit to the rows themselves has given the same warnings once.
            with quietly():
                return replicate(seed)
        except Exception as error:
            return describe(error)

    outcomes = run_all(attempt, [(int(seed),) for seed in seeds], n_jobs, description)
    errors = [outcome for outcome in outcomes if isinstance(outcome, str)]
    if errors:
        commonest = Counter(errors).most_common(1)[0][0]
        message = f"{len(errors)} of {len(seeds)} replicates failed, most often with {commonest}"
        if len(seeds) - len(errors) < 2:
            raise ValueError(message)
        warn(message, ModelWarning)
    return np.array([outcome for outcome in outcomes if not isinstance(outcome, str)]), errors


def _chance_to_repeat(n_blocks: float) -> float:
    """Return the chance that a run should repeat the last, to widen intervals as Student's t does.

    An extreme rests on the few blocks that hold storms, so its variance is itself uncertain. The
    degrees of freedom were chosen by simulation.
    """
    widening = (stdtrit(2 + n_blocks / 3, 0.975) / ndtri(0.975)) ** 2 * n_blocks / (n_blocks - 1)
    return (widening - 1) / (widening + 1)


def _draw_places(rng: np.random.Generator, n: int, length: int, method: str, repeat: float) -> Ints:
    """Draw runs that wrap around the end, so that every row is equally likely."""
    steps = np.arange(n)
    starts_run = steps % length == 0 if method == "block" else rng.random(n) < 1 / length
    firsts, fresh = rng.integers(n, size=n), starts_run & (rng.random(n) >= repeat)
    began, drawn = (np.maximum.accumulate(np.where(x, steps, 0)) for x in (starts_run, fresh))
    return (firsts[drawn] + steps - began) % n


def _numbers(value: Any) -> Any:
    return value.select_dtypes("number") if isinstance(value, pd.DataFrame) else value
