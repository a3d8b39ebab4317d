"""A fitted pipeline, asked in years."""

import calendar
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from geoextremes._alerts import quietly, warn
from geoextremes._numerics.types import Floats
from geoextremes._parameters import (
    Seed,
    as_generator,
    as_list,
    check_choice,
    check_integer,
    check_number,
)
from geoextremes._tables.bounds import read_corner, response_index
from geoextremes._types import Answer, At, Bounds, Model, Table
from geoextremes._view.view import View
from geoextremes.base import JointModel
from geoextremes.exceptions import DataWarning, ModelWarning
from geoextremes.years import _contradictions as contradictions
from geoextremes.years._average import Average
from geoextremes.years._intervals import Intervals
from geoextremes.years._rates import Rates
from geoextremes.years._replicates import MarginErrors, Replicates
from geoextremes.years._rows import Rows, shortest_period

#: Which end of each response is the extreme one.
Tail: TypeAlias = str | Mapping[Hashable, str] | None

# A period this many times as long as the record gets a warning.
_FAR = 10


def in_years(
    model: Model,
    X: Table,
    *,
    over: At = None,
    count: str = "storms",
    tail: Tail = None,
    observations_per_year: float | None = None,
) -> "InYears":
    """Ask a fitted pipeline or search for return levels, periods, curves and contours.

    The answers are in the data's units, and hold for the whole year: the model is averaged over
    every season and covariate value. Each method can also take its own ``over`` and ``count``.

    Parameters
    ----------
    model : fitted Pipeline, search, or estimator
        Its last step is any model but an intensity.
    X : array or data frame
        The rows that it was fitted to. They show how many rows a year has, and its storms.
    over : data frame or list, optional
        The dates and covariates to average over, such as one recent year; by default, ``X``'s.
    count : {"storms", "rows"}, default="storms"
        Count each storm once, or each of its rows.
    tail : {"upper", "lower"}, or a dict of those by column, optional
        Each response's extreme end; by default, as the pipeline's ``reflect`` says.
    observations_per_year : float, optional
        Required if ``X`` has no dates, whose rows are then taken to be in order of time.

    Returns
    -------
    geoextremes.years.InYears

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from geoextremes import GAMLimitSet, SemiParametricMargins
    >>> from geoextremes.datasets import MaxAutoregressive
    >>> X = MaxAutoregressive(periods=14_600).sample(random_state=0)
    >>> years = in_years(make_pipeline(SemiParametricMargins(), GAMLimitSet()).fit(X), X)
    >>> round(years.return_period({"x1": years.return_level(50)["x1"]}))
    50
    >>> years.return_curve(50).shape
    (101, 2)
    """
    return InYears(model, X, over, count, tail, observations_per_year)


class InYears:
    """What :func:`~geoextremes.in_years` returns.

    An event is a bound for each of some responses, by name or in order. It happens when they are
    all passed at once, or with ``at_least=k`` when k of them are. Its return period is one over the
    yearly rate of that.

    Attributes
    ----------
    model, X
        As they were given.
    tails : Series
        "upper" or "lower", for each response.
    observations_per_year : float
        The rows in a year with no gaps, over the months that the record has.
    record_years : float
        The years that the record's rows would fill.
    """

    def __init__(
        self, model: Model, X: Table, over: At, count: str, tail: Tail, per_year: float | None
    ) -> None:
        self._view = view = View(model, X)
        if not isinstance(view.model, JointModel):
            raise ValueError(
                f"{type(view.model).__name__} knows the diagonal only, so it has no answers in "
                "years. End the pipeline with any other model."
            )
        view.check_covariates()
        check_choice("count", count, ("storms", "rows"))
        self.model, self.X, self._settings = model, X, (over, count, tail, per_year)
        self._signs = self._read_tail(tail)
        self._rows = Rows(view, X, self._signs, per_year)
        self._labels = pd.Index(view.schema.response_labels)
        self.tails = pd.Series(np.where(self._signs > 0, "upper", "lower"), self._labels)
        self.record_years = float(self._rows.length)
        self._usual = self._average(over)
        self.observations_per_year = float(self._usual[1])

    def __repr__(self) -> str:
        return f"in_years({type(self._view.model).__name__}, {self.record_years:.1f} years of rows)"

    @property
    def calm_rows(self) -> int:
        """A joint storm ends after this many rows that do not pass; 0 if extremes come singly."""
        return int(self._rows.storms().calm)

    @property
    def calm_rows_alone(self) -> pd.Series:
        """The same for each response by itself. The longest of these is ``calm_rows``."""
        calms = [int(self._rows.storms([j]).calm) for j in range(len(self._labels))]
        return pd.Series(calms, self._labels)

    def with_model(self, model: Model) -> "InYears":
        """Ask another fit the same way, as each resample of ``uncertainty.bootstrap`` needs."""
        return InYears(model, self.X, *self._settings)

    def return_level(
        self, period: ArrayLike, *, over: At = None, count: str | None = None
    ) -> Answer:
        """Give the level that each response alone passes once in ``period`` years.

        Returns
        -------
        Series
            By response; or for a list of periods, a frame with a row for each.
        """
        rates = self._rates(over, count)
        periods = np.array([self._period(one, rates) for one in np.ravel(period).tolist()])
        values = rates.levels(periods)
        for message in contradictions.of_levels(rates, values, self._view.schema.response_names):
            warn(message, ModelWarning)
        levels = pd.DataFrame(values, pd.Index(periods, name="years"), self._labels)
        return levels if np.ndim(period) else levels.iloc[0]

    def observed_levels(self, column: int | str = 0) -> pd.Series:
        """Give one response's most extreme storms in the record, by their own return periods.

        The k-th of them has the record's length over k. With ``count="rows"``, each row is listed.
        """
        j = response_index(self._view.schema, column, "column")
        peaks = self._rows.highest(j, by_storm=self._settings[1] == "storms")
        periods = pd.Index(self.record_years / np.arange(1, len(peaks) + 1), name="years")
        return pd.Series(peaks, periods, name=self._labels[j])

    def observed_count(
        self, event: Bounds, *, at_least: int | None = None, count: str | None = None
    ) -> int:
        """Count the record's own events, to set beside ``record_years / return_period(event)``."""
        bounds = self._read_event(event, at_least)
        if bounds.ndim > 1:
            raise ValueError("observed_count takes one event. Ask about each in turn.")
        return self._rates(None, count).observed(bounds, at_least)

    def intervals(
        self,
        level: float = 0.9,
        *,
        n_resamples: int = 100,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> Intervals:
        """Put intervals on the answers of a pipeline that ends in a ``TailEnsemble``.

        Return levels use the tails' own draws, where the margins keep them. For other questions the
        margins are refitted ``n_resamples`` times, once for all. For any other model, use
        ``uncertainty.bootstrap`` and :meth:`with_model`.

        Returns
        -------
        geoextremes.years.Intervals
        """
        check_number("level", level)
        check_integer("n_resamples", n_resamples, 2)
        self._view.require_intervals()
        rates, drawn = self._rates(None, None), None
        for_draws, for_refits = as_generator(random_state).integers(2**63, size=2).tolist()
        # The draws are of the tails over the whole record, and say nothing of a trend's error.
        if self._settings[0] is None and (doubts := self._view.tail_doubts(self._signs)):
            drawn = Replicates.drawn(rates.average, doubts, self._signs, as_generator(for_draws))
        refit = partial(Replicates.refitted, rates.average, self.X, n_resamples, n_jobs, for_refits)
        return Intervals(self, rates, MarginErrors(refit, drawn), level)

    def return_period(
        self,
        event: Bounds,
        *,
        at_least: int | None = None,
        over: At = None,
        count: str | None = None,
    ) -> Answer:
        """Give the mean years between events: a float, or an array for a table of them."""
        with np.errstate(divide="ignore"):
            return 1 / self._rate_of(event, at_least, self._rates(over, count))

    def chance(
        self,
        event: Bounds,
        years: float = 1,
        months: int | Sequence[int] | None = None,
        *,
        at_least: int | None = None,
        over: At = None,
        count: str | None = None,
    ) -> Answer:
        """Give the chance of at least one event in so many ``years``, within some ``months``.

        Months run from 1 to 12, and are all counted by default. Events are taken to arrive at
        random, so ``count="rows"`` overstates the chance wherever rows cluster. Yearly or monthly
        rows hold one event at most, so a yearly row's chance is one over its period.
        """
        rates = self._rates(over, count, months)
        rate = self._rate_of(event, at_least, rates, months is None)
        if self._rows.are_blocks:
            with np.errstate(divide="ignore"):
                rate = -rates.per_year * np.log1p(-np.minimum(rate / rates.per_year, 1))
        return -np.expm1(-rate * check_number("years", years, 0, np.inf))

    def return_curve(
        self, period: ArrayLike, *, n_points: int = 101, over: At = None, count: str | None = None
    ) -> pd.DataFrame:
        """Give the pairs that are passed together once in ``period`` years.

        The curve runs from the second response's return level to the first's. For a list of
        periods, the curves follow each other, and the index starts with their ``years``.
        """
        rates, size = self._pair(over, count), check_integer("n_points", n_points, 2, 10**5)
        periods = [self._period(one, rates) for one in np.ravel(period).tolist()]
        curves = [pd.DataFrame(rates.curve(one, size), columns=self._labels) for one in periods]
        return pd.concat(curves, keys=periods, names=["years"]) if np.ndim(period) else curves[0]

    def contour(
        self,
        period: float,
        kind: str = "half-plane",
        *,
        n_points: int = 360,
        over: At = None,
        count: str | None = None,
    ) -> pd.DataFrame:
        """Give an environmental contour: points anticlockwise around a convex region.

        With ``kind="half-plane"``, the far side of each tangent is entered once in ``period``
        years, so the contour reaches each response's return level. With ``kind="total"``, the whole
        outside is, so it is larger.
        """
        check_choice("kind", kind, ("half-plane", "total"))
        rates, size = self._pair(over, count), check_integer("n_points", n_points, 8, 10**4)
        if "rectangles" not in self._view.model.law_.answers:
            raise ValueError(
                f"{type(self._view.model).__name__} describes joint survival only, so it has no "
                "contour. Use return_curve, or a limit set or a copula."
            )
        points = rates.contour(self._period(period, rates), kind == "total", size)
        return pd.DataFrame(points, columns=self._labels)

    def design_point(
        self, period: float, kind: str = "curve", *, over: At = None, count: str | None = None
    ) -> pd.Series:
        """Give the most likely point on the return curve, or on a contour of the given ``kind``.

        On a contour it is sought between the two responses' own extremes. ``kind="equal"`` gives
        the point that is passed once in the period with every response equally rare. That one is
        far steadier from sample to sample, and takes any number of responses.
        """
        check_choice("kind", kind, ("curve", "half-plane", "total", "equal"))
        if kind == "equal":
            self._rows.refuse_caps(self._signs, self._view.schema.response_names)
            rates = self._rates(over, count)
            level = rates.diagonal_level(self._period(period, rates))
            return pd.Series(rates.diagonal(np.array([level]))[0], self._labels, name=period)
        if kind == "curve":
            points = self.return_curve(period, n_points=401, over=over, count=count).to_numpy()
        else:
            points = self.contour(period, kind, n_points=720, over=over, count=count).to_numpy()
            turned = points * self._signs
            first, second = turned[turned.argmax(axis=0)]
            points = points[(turned[:, 0] >= second[0]) & (turned[:, 1] >= first[1])]
            points = points[np.argsort(points[:, 0], kind="stable")]
        with quietly():
            density = self._rates(over, count).average.table.density(points)
        likeliest = gaussian_filter1d(density, len(points) / 100 + 0.01, mode="nearest").argmax()
        return pd.Series(points[likeliest], self._labels, name=period)

    def associated_value(
        self,
        period: float,
        given: int | str = 0,
        quantile: float = 0.5,
        *,
        over: At = None,
        count: str | None = None,
    ) -> pd.Series:
        """Give the ``given`` response's return level, and the others' values that go with it.

        Each is its median on the rows where that level is about reached. A higher ``quantile`` is
        more extreme.
        """
        rates, own = self._rates(over, count), response_index(self._view.schema, given, "given")
        point = rates.associated(
            self._period(period, rates), own, check_number("quantile", quantile)
        )
        return pd.Series(point, self._labels, name=period)

    def _read_tail(self, tail: Tail) -> Floats:
        signs, schema = self._view.directions.copy(), self._view.schema
        ends = tail if isinstance(tail, Mapping) else dict.fromkeys(range(len(signs)), tail)
        for key, end in ends.items() if tail is not None else ():
            check_choice("tail", end, ("upper", "lower"))
            signs[response_index(schema, key, "tail")] = 1 if end == "upper" else -1
        return signs

    def _average(
        self, over: At, months: int | Sequence[int] | None = None
    ) -> tuple[Average, float]:
        """Average the model over a year, or some of its months. Also return their rows."""
        rows, record, view = self._rows, self._rows.record, self._view
        at, year = (rows.at, record.year) if over is None else rows.read_over(view.schema, over)
        chosen = [check_integer("Each of months", month, 1, 12) for month in as_list(months)]
        if months is not None and (not record.is_dated or not chosen):
            raise ValueError("months= needs dated rows, and at least one month from 1 to 12.")
        if months is not None and rows.per_year < 2:
            raise ValueError("Each row stands for a whole year, so leave months= out.")
        lacking = sorted(set(chosen or range(1, 13)) - set(year.months))
        kept = np.isin(year.months, chosen) if chosen else np.ones(len(at), dtype=bool)
        names = ", ".join(calendar.month_name[month] for month in lacking)
        source = "The record" if over is None else "over="
        if not kept.any():
            raise ValueError(f"{source} has no rows in {names}. Ask about other months.")
        if record.is_dated and lacking and (chosen or year.shares.sum() < 0.99):
            warn(
                f"{source} has no rows in {names}, so events in those months are not counted.",
                DataWarning,
            )
        if chosen and len(set(chosen)) < 12:
            view.warn_if_seasonless(self.X)
        ladders = [rows.ladder(j, view.keeps_sign) for j in range(len(self._signs))]
        ends = np.array([rows.values.min(axis=0), rows.values.max(axis=0)])
        average = Average.over(view, at[kept], year.months[kept], year.shares[kept], ladders, ends)
        is_whole = over is None and bool(kept.all())
        average = replace(average, knows_margins=is_whole or not view.model.law_.margins_move)
        return average, rows.per_year * year.shares[kept].sum()

    def _rates(
        self, over: At, count: str | None, months: int | Sequence[int] | None = None
    ) -> Rates:
        count = self._settings[1] if count is None else count
        check_choice("count", count, ("storms", "rows"))
        average, per_year = self._usual
        if over is not None or months is not None:
            average, per_year = self._average(self._settings[0] if over is None else over, months)
        return Rates(average, self._rows, per_year, self._signs, count == "storms")

    def _pair(self, over: At, count: str | None) -> Rates:
        if len(self._labels) != 2:
            raise ValueError(
                f"Curves and contours are for two responses, and this fit has {len(self._labels)}. "
                "Fit the pair that you want."
            )
        self._rows.refuse_caps(self._signs, self._view.schema.response_names)
        return self._rates(over, count)

    def _read_event(self, event: Bounds, at_least: int | None) -> Floats:
        if at_least is not None:
            check_integer("at_least", at_least, 1, len(self._signs))
        return read_corner(self._view.schema, event, -np.inf * self._signs, "event")

    def _rate_of(
        self, event: Bounds, at_least: int | None, rates: Rates, whole_year: bool = True
    ) -> Answer:
        bounds = self._read_event(event, at_least)
        found = rates.of(np.atleast_2d(bounds), at_least)
        if whole_year:
            self._warn_if_far(1 / max(found.min(), 1e-300))
        messages = self._contradictions
        is_countable = rates.average is self._usual[0] and self._settings[0] is None
        if not messages and is_countable and bounds.ndim == 1 and rates.by_storm:
            message = contradictions.of_event(rates, bounds, at_least, found[0], "this event")
            messages = [message] if message else []
        for message in messages:
            warn(message, ModelWarning)
        return found if bounds.ndim > 1 else found[0]

    def _period(self, period: float, rates: Rates) -> float:
        years = check_number("period", period, 0, np.inf)
        if years < shortest_period(rates.per_year):
            raise ValueError(
                f"{years:g} years span only {years * rates.per_year:.2g} rows. Lengthen the period."
            )
        self._warn_if_far(years)
        for message in self._contradictions:
            warn(message, ModelWarning)
        return years

    @cached_property
    def _contradictions(self) -> list[str]:
        """What the record says against the fit's margins, over the record's own dates."""
        with quietly():
            average, per_year = self._usual if self._settings[0] is None else self._average(None)
            rates = Rates(average, self._rows, per_year, self._signs, by_storm=True)
            return list(contradictions.of_margins(rates, self._view.schema.response_names))

    def _warn_if_far(self, years: float) -> None:
        if years > _FAR * self.record_years:
            warn(
                f"A period of {years:.3g} years is far past the record's {self.record_years:.3g}, "
                "so the answer rests on the model's tails.",
                ModelWarning,
                advice="Bootstrap it, and compare models.",
            )
