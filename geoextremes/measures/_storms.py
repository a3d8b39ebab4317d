"""Extremes that come in runs: how long they last, and one row for each.

The intervals estimator, and declustering by it, are those of Ferro and Segers (2003). The runs
estimator is that of Smith and Weissman (1994).
"""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoextremes._numerics import storms
from geoextremes._numerics.losses import Poisson
from geoextremes._numerics.regression import regression
from geoextremes._numerics.solver import minimise
from geoextremes._numerics.types import Bools, Floats, Ints
from geoextremes._parameters import check_choice, check_integer, check_number
from geoextremes._record.record import Record
from geoextremes._tables.dates import SECONDS_PER_YEAR
from geoextremes._tables.frames import take_rows
from geoextremes._tables.sample import Sample
from geoextremes._tables.schema import Schema
from geoextremes._tables.smoothing import trend_space
from geoextremes._types import Columns, Table
from geoextremes.measures._pairs import exponential_ranks
from geoextremes.measures._series import Series

_MAX_ITER = 100


@dataclass(frozen=True)
class Extremes:
    """Which rows of a record are extreme, and how high each is. Steps are those of ``timed``."""

    record: Record
    above: Bools
    heights: Floats
    timed: Record

    def intervals_index(self) -> float:
        """Return the extremal index, with any trend and season in the rate taken out."""
        time = self.record.time[:, None]
        season = self.record.is_dated and bool(np.ptp(time) > SECONDS_PER_YEAR)
        space = trend_space(Sample(self.heights[:, None], time), season)
        design = space.design(None, time)
        objective = regression(design, Poisson(self.above.astype(float), self.above.mean()))
        log_rate = (
            design @ minimise(objective, space.penalty, space.constant(0), _MAX_ITER).coefficients
        )
        return storms.intervals_index(np.flatnonzero(self.above), np.exp(log_rate))

    def peaks(self, run_length: Any = None) -> Ints:
        """Return the position of the highest row of each storm."""
        rows = np.flatnonzero(self.above)
        times = self.timed.times
        places = storms.count_steps(times)[np.searchsorted(times, self.record.time[rows])]
        if run_length is None:
            run_length = storms.run_length_for(places, self.intervals_index())
        elif isinstance(run_length, Real) and not isinstance(run_length, np.timedelta64):
            check_integer("run_length", run_length, 0)
        else:
            places = self.record.time[rows]
            run_length = self._seconds(run_length)
        return rows[storms.peaks(storms.number_storms(places, run_length), self.heights[rows])]

    def _seconds(self, duration: Any) -> float:
        try:
            seconds = pd.Timedelta(duration).total_seconds()
        except (TypeError, ValueError):
            seconds = np.nan
        if not (self.record.is_dated and seconds >= 0):
            raise ValueError(
                "run_length must be a count of rows or, for dated rows, a duration such as '3D'; "
                f"got {duration!r}."
            )
        # A model's calendar has years of another length, which were stretched to real ones.
        return seconds * getattr(self.record.zone, "stretch", 1.0) + 1e-3


def extremal_index(
    X: Table,
    tau: float = 0.95,
    method: str = "intervals",
    *,
    run_length: Any = None,
    threshold: ArrayLike | None = None,
    event: str = "all",
    reflect: Columns = None,
    covariates: Columns = "auto",
) -> float:
    """Estimate the number of storms for each extreme row: 1 if extremes come singly.

    One over it is the mean number of extreme rows in a storm.

    Parameters
    ----------
    X : series, array or data frame
        One response or several, on any margins. Without a time, the rows are taken in their order.
    tau : float, default=0.95
        A response is extreme above its ``tau`` quantile.
    method : {"intervals", "runs"}, default="intervals"
        Ferro and Segers' estimator, from the waits between extreme rows, once any trend and season
        in their rate are taken out. Or the count of storms, as :func:`decluster` finds them.
    run_length : int or duration, optional
        For ``method="runs"``: as in :func:`decluster`, but 1 by default.
    threshold : float or array, optional
        Each response's level, in its own units, in place of ``tau``.
    event : {"all", "any"}, default="all"
        A row is extreme if every response is, or if any is.
    reflect : column names or positions, or True for all, optional
        The responses whose low values are the extremes.
    covariates : "auto", None, or column names or positions
        Columns to leave aside. Without dates, the first of them is the time.

    Examples
    --------
    >>> from geoextremes.datasets import MaxAutoregressive
    >>> X = MaxAutoregressive(0.6, periods=50_000).sample(random_state=0)
    >>> round(extremal_index(X, 0.98), 1), round(extremal_index(X["x1"], method="runs"), 1)
    (0.4, 0.4)
    """
    check_choice("method", method, ("intervals", "runs"))
    if method == "intervals" and run_length is not None:
        raise ValueError("run_length belongs to the other estimator. Pass method='runs' with it.")
    found = _find(X, tau, threshold, event, reflect, covariates, needed=2)
    if method == "intervals":
        return found.intervals_index()
    return len(found.peaks(1 if run_length is None else run_length)) / int(found.above.sum())


def decluster(
    X: Table,
    tau: float = 0.95,
    run_length: Any = None,
    *,
    threshold: ArrayLike | None = None,
    event: str = "all",
    reflect: Columns = None,
    covariates: Columns = "auto",
) -> Any:
    """Keep one row for each storm: the one at its peak.

    The peak is the row whose least extreme response is rarest, by rank; or with ``event="any"``,
    whose most extreme one is. The other parameters are those of :func:`extremal_index`.

    Parameters
    ----------
    run_length : int or duration, optional
        A storm ends after this many rows that are not extreme, or when the next extreme row is
        more than a duration, such as ``"3D"``, away. A hole in the record counts as the rows that
        it lacks. By default, the length that agrees with :func:`extremal_index`.

    Returns
    -------
    series, array or data frame
        Rows of ``X``, in order of time.

    Examples
    --------
    >>> decluster(pd.Series([0, 5, 7, 0, 6, 0, 0, 9]), threshold=4, run_length=2).tolist()
    [7, 9]
    """
    found = _find(X, tau, threshold, event, reflect, covariates, 1 + (run_length is None))
    kept = found.record.rows[found.peaks(run_length)]
    if isinstance(X, pd.Series):
        return X.iloc[kept]
    return np.asarray(X)[kept] if np.ndim(X) == 1 else take_rows(X, kept)


def _find(
    X: Table,
    tau: float,
    threshold: Any,
    event: str,
    reflect: Columns,
    covariates: Columns,
    needed: int,
) -> Extremes:
    """Return the extremes of the complete rows."""
    check_choice("event", event, ("all", "any"))
    series = Series.of(X, reflect, covariates)
    schema, record = series.schema, series.record
    values, rows = record.values, record.rows
    if threshold is None:
        levels = np.quantile(values, check_number("tau", tau), axis=0) if len(rows) else np.inf
    else:
        levels = _read_levels(threshold, schema) * series.signs
    combine = np.min if event == "all" else np.max
    above = combine(values > levels, axis=1)
    if above.sum() < needed:
        raise ValueError(
            f"Only {above.sum()} of {len(rows)} rows are extreme, and at least {needed} must be. "
            f"Lower {'tau' if threshold is None else 'threshold'}, or give more rows."
        )
    heights = combine(exponential_ranks(values), axis=1)
    return Extremes(record, above, heights, series.timed)


def _read_levels(threshold: Any, schema: Schema) -> Floats:
    labels = schema.response_labels
    if hasattr(threshold, "keys"):
        threshold = [threshold.get(label, np.nan) for label in labels]
    levels = np.asarray(threshold, dtype=float)
    if levels.shape not in ((), (len(labels),)) or np.isnan(levels).any():
        raise ValueError(
            f"threshold must be one number, or one for each of {', '.join(schema.response_names)}."
        )
    return levels
