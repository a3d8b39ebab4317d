"""Answers in years, with no intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoextremes._alerts import warn
from geoextremes._parameters import check_choice, check_integer, check_number
from geoextremes._types import Answer, At, Bounds, Model, Table
from geoextremes.exceptions import ModelWarning
from geoextremes.years import _contradictions as contradictions
from geoextremes.years._asking import Asking, Tail


class PointEstimates:
    """Reads each question, puts it to the fit's rates, and labels the answer."""

    def __init__(
        self, model: Model, X: Table, over: At, count: str, tail: Tail, per_year: float | None
    ) -> None:
        self.model = model
        self.X = X
        self._settings = (over, count, tail, per_year)
        self._asking = asking = Asking(model, X, over, count, tail, per_year)
        self._view, self._rows = asking.view, asking.rows
        self._labels = pd.Index(asking.view.schema.response_labels)
        self.tails = pd.Series(np.where(asking.signs > 0, "upper", "lower"), self._labels)
        self.record_years = asking.years_covered(asking.span)
        self.observations_per_year = float(asking.rates().per_year)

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

    @property
    def joint_factor(self) -> float:
        """The factor by which the record's own joint storms move an ensemble's far joint rates.

        It is 1 for any other model; and where a copula fits, behind margins that have no season.
        """
        hold = self._asking.whole.hold
        return hold.factor if hold else 1.0

    def return_level(
        self, period: ArrayLike, *, over: At = None, count: str | None = None
    ) -> Answer:
        """Give the level that each response alone passes once in ``period`` years.

        Returns
        -------
        Series
            By response; or for a list of periods, a frame with a row for each.
        """
        rates = self._asking.rates(over, count)
        periods = np.array([self._asking.period(one, rates) for one in np.ravel(period).tolist()])
        values = rates.levels(periods)
        for message in contradictions.of_levels(rates, values, self._view.schema.response_names):
            warn(message, ModelWarning)
        levels = pd.DataFrame(values, pd.Index(periods, name="years"), self._labels)
        return levels if np.ndim(period) else levels.iloc[0]

    def observed_levels(self, column: int | str = 0) -> pd.Series:
        """Give one response's most extreme storms in the record, by their own return periods.

        The k-th of them has the record's length over k. With ``count="rows"``, each row is listed.
        """
        j = self._asking.response(column, "column")
        among = None if self._settings[0] is None else self._asking.span.covered
        peaks = self._rows.highest(j, self._settings[1] == "storms", among)
        length = self._rows.own(j).length if among is None else self.record_years
        periods = pd.Index(length / np.arange(1, len(peaks) + 1), name="years")
        return pd.Series(peaks, periods, name=self._labels[j])

    def observed_count(
        self,
        event: Bounds,
        *,
        at_least: int | None = None,
        over: At = None,
        count: str | None = None,
    ) -> int:
        """Count the record's own events, to set beside ``record_years / return_period(event)``.

        With ``over``, here or in ``in_years``, only the rows that it covers are counted.
        """
        bounds = self._asking.event(event, at_least)
        if bounds.ndim > 1:
            raise ValueError("observed_count takes one event. Ask about each in turn.")
        span = self._asking.span if over is None else self._asking.read(over)
        by_storm = self._asking.rates(None, count).by_storm
        return self._rows.count(bounds, at_least, by_storm, span.covered)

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
            return 1 / self._asking.rate_of(event, at_least, self._asking.rates(over, count))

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
        rates = self._asking.rates(over, count, months)
        return rates.chance_within(
            years, self._asking.rate_of(event, at_least, rates, months is None)
        )

    def return_curve(
        self, period: ArrayLike, *, n_points: int = 101, over: At = None, count: str | None = None
    ) -> pd.DataFrame:
        """Give the pairs that are passed together once in ``period`` years.

        The curve runs from the second response's return level to the first's. For a list of
        periods, the curves follow each other, and the index starts with their ``years``.
        """
        rates = self._asking.rates_of_pair(over, count)
        size = check_integer("n_points", n_points, 2, 10**5)
        periods = [self._asking.period(one, rates) for one in np.ravel(period).tolist()]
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
        rates = self._asking.rates_of_pair(over, count)
        size = check_integer("n_points", n_points, 8, 10**4)
        points = rates.contour(self._asking.period(period, rates), kind == "total", size)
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
            self._asking.refuse_caps()
        rates = (
            self._asking.rates(over, count)
            if kind == "equal"
            else self._asking.rates_of_pair(over, count)
        )
        point = rates.design_point(self._asking.period(period, rates), kind)
        return pd.Series(point, self._labels, name=period)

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
        rates, own = self._asking.rates(over, count), self._asking.response(given, "given")
        point = rates.associated(
            self._asking.period(period, rates), own, check_number("quantile", quantile)
        )
        return pd.Series(point, self._labels, name=period)
