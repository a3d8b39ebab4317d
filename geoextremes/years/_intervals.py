"""Answers in years with their intervals: each question, put to the fit and to its replicates.

The replicates are in :mod:`geoextremes.years._replicates`, and the rates in
:mod:`geoextremes.years._rates`. This module only reads arguments and labels answers.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoextremes._alerts import warn
from geoextremes._numerics.types import Bools, Floats
from geoextremes._types import At, Bounds
from geoextremes.exceptions import DataWarning
from geoextremes.uncertainty._refits import ends, positive_ends
from geoextremes.years._asking import Asking
from geoextremes.years._bins import parts_of
from geoextremes.years._contradictions import warn_if_parts_are_passed
from geoextremes.years._estimates import PointEstimates
from geoextremes.years._margin_draws import MarginDraws
from geoextremes.years._rates import NEVER, Rates
from geoextremes.years._replicates import Asked, Replicates
from geoextremes.years._rows import shortest_period
from geoextremes.years._span import Span

COLUMNS = ["estimate", "lower", "upper"]


class Questions(ABC):
    """The questions that have intervals. ``over`` and ``count`` are as in ``in_years``."""

    level: float | None

    @property
    @abstractmethod
    def _asked(self) -> Asked: ...

    def return_level(
        self, period: ArrayLike, *, over: At = None, count: str | None = None
    ) -> pd.DataFrame:
        """Give the level that each response alone passes once in ``period`` years.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, with a row for each response; or for a list of
            periods, for each period and response.
        """
        years, asking = self._asked.years, self._asked.asking
        levels = years.return_level(np.ravel(period), over=over, count=count)
        periods = levels.index.to_numpy()
        rates = asking.rates(over, count)
        table = self._values(levels, lambda fit: fit.levels(periods), rates, is_joint=False)
        return table if np.ndim(period) else table.droplevel(0)

    def return_period(
        self,
        event: Bounds,
        *,
        at_least: int | None = None,
        over: At = None,
        count: str | None = None,
    ) -> pd.Series | pd.DataFrame:
        """Give the mean years between events.

        An event is a bound for each of some responses, by name or in order. It happens when all are
        passed at once, or with ``at_least=k`` when k of them are.

        Returns
        -------
        Series
            ``estimate``, ``lower`` and ``upper``; or for a table of events, a frame of them. An end
            is infinite if the event may lie past the end of a response's range.
        """
        rates = self._rates(event, at_least, self._asked.asking.rates(over, count), True)
        periods = 1 / np.maximum(rates[..., [0, 2, 1]], 1e-300)
        return _labelled(np.where(periods < NEVER, periods, np.inf), event)

    def chance(
        self,
        event: Bounds,
        years: float = 1,
        months: int | Sequence[int] | None = None,
        *,
        at_least: int | None = None,
        over: At = None,
        count: str | None = None,
    ) -> pd.Series | pd.DataFrame:
        """Give the chance of at least one event in so many ``years``, within some ``months``.

        Months run from 1 to 12, and are all counted by default. The result is shaped as that of
        :meth:`return_period`.
        """
        rates = self._asked.asking.rates(over, count, months)
        yearly = self._rates(event, at_least, rates, months is None)
        return _labelled(rates.chance_within(years, yearly), event)

    def design_point(
        self, period: float, kind: str = "equal", *, over: At = None, count: str | None = None
    ) -> pd.DataFrame:
        """Give values that are passed together once in ``period`` years, with a row for each.

        By default every response is equally rare. With ``kind="curve"`` it is the most likely point
        on the return curve, and with "half-plane" or "total" on that contour.
        """
        years, asking = self._asked.years, self._asked.asking
        point = years.design_point(period, kind, over=over, count=count)
        rates = asking.rates(over, count)
        is_slow = kind != "equal"
        return self._values(point, lambda fit: fit.design_point(period, kind), rates, True, is_slow)

    def associated_value(
        self,
        period: float,
        given: int | str = 0,
        quantile: float = 0.5,
        *,
        over: At = None,
        count: str | None = None,
    ) -> pd.DataFrame:
        """Give the ``given`` response's return level, and the others' values that go with it.

        Each is its median on the rows where that level is about reached. A higher ``quantile`` is
        more extreme.
        """
        years, asking = self._asked.years, self._asked.asking
        point = years.associated_value(period, given, quantile, over=over, count=count)
        rates, own = asking.rates(over, count), asking.response(given, "given")
        return self._values(point, lambda fit: fit.associated(period, own, quantile), rates)

    def return_curve(
        self, period: ArrayLike, *, n_points: int = 101, over: At = None, count: str | None = None
    ) -> pd.DataFrame:
        """Give the pairs that are passed together once in ``period`` years.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, with a row for each point and response. So
            ``curve["estimate"].unstack()`` has the points, and each end gives a curve of its own.
            For a list of periods, the index starts with their ``years``.
        """
        years, asking = self._asked.years, self._asked.asking
        points = years.return_curve(period, n_points=n_points, over=over, count=count)

        def curves(fit: Rates) -> Floats:
            return np.concatenate([fit.curve(one, n_points) for one in np.ravel(period).tolist()])

        return self._values(points, curves, asking.rates(over, count), is_slow=True)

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
        years. With ``kind="total"``, the whole outside is. The result is shaped as that of
        :meth:`return_curve`. Its ends are those of each coordinate, so on a response's low side it
        is ``lower`` that lies outside the contour.
        """
        years, asking = self._asked.years, self._asked.asking
        points = years.contour(period, kind, n_points=n_points, over=over, count=count)

        def contour(fit: Rates) -> Floats:
            return fit.contour(period, kind == "total", n_points)

        return self._values(points, contour, asking.rates(over, count), is_slow=True)

    def share(
        self, event: Bounds, given: Bounds, *, at_least: int | None = None
    ) -> pd.Series | pd.DataFrame:
        """Give the share, of the rows that pass ``given``, that pass ``event`` too.

        With ``at_least=k``, any k of the event's bounds will do. The result is shaped as that of
        :meth:`return_period`.
        """
        asking = self._asked.asking
        rates = asking.rates()
        pairs = np.array(np.broadcast_arrays(asking.event(event, at_least), asking.event(given)))

        def share(fit: Rates, versions: Floats) -> Floats:
            sides = np.moveaxis(versions, -pairs.ndim, 0)
            bounds, condition = sides.reshape(2, -1, len(fit.signs))
            return fit.share(bounds, condition, at_least).reshape(sides.shape[1:-1])

        def drawn(fit: Rates, margins: MarginDraws) -> Floats:
            # The margins' errors partly cancel in a share, so a few draws of them will do.
            return share(fit, margins[::6].bounds(pairs))

        estimate = np.asarray(share(rates, pairs))
        if self.level is None:
            return _labelled(beside(estimate, None), event)
        replicates = self._asked.replicates.ask(drawn, rates)
        found = positive_ends(estimate, replicates, self.level, self._asked.replicates.n_refits())
        return _labelled(beside(estimate, found), event)

    def table(
        self,
        period: float,
        by: Hashable = "month",
        *,
        bins: ArrayLike | None = None,
        over: At = None,
        count: str | None = None,
    ) -> pd.DataFrame:
        """Give the levels and the design point of each month, season, or bin of a covariate.

        A part's values are passed within that part once in ``period`` years. The parts' rates of
        any one event add up to the whole's, so a design to all of them fails more often than that.

        Parameters
        ----------
        period : float
        by : "month", "season", or a covariate's name, default="month"
        bins : int or list of float, optional
            A covariate's edges, or a number of equal bins; by default 8. Those of a cyclic one are
            centred on 0, and edges that span 360 wrap around.
        over, count
            As in ``in_years``.

        Returns
        -------
        DataFrame
            A row for each part, and then "all"; for levels passed "alone" and "together"; and for
            each response. Beside ``estimate``, ``lower`` and ``upper``, ``rate`` is how often in a
            year the part passes the value of "all", and ``rows`` counts its rows. A part with too
            few has no values, and a warning. ``observed`` counts the record's own storms that pass
            the estimate there, and there is a warning if they are too many.
        """
        asking = self._asked.asking
        span = asking.span if over is None else asking.read(over)
        parts = parts_of(asking, span, by, bins)
        whole = asking.rates(span, count)
        period = asking.period(period, whole)
        asking.refuse_caps()

        def values(fit: Rates) -> Floats:
            return np.r_[fit.levels(np.array([period])), fit.design_point(period, "equal")[None]]

        labels = pd.Index(["alone", "together"], name="passed"), self._asked.years.tails.index
        levels, point = values(whole)
        tables = {}
        lacking = []
        parts["all"] = np.ones(len(span.at), dtype=bool)
        filled = {name: kept for name, kept in parts.items() if kept.any()}
        each = dict(zip(filled, asking.parts(whole, span, list(filled.values())), strict=True))
        for name, kept in parts.items():
            found = pd.DataFrame(np.nan, *labels)
            table = pd.DataFrame(np.nan, _stacked(found), COLUMNS)
            rate = np.zeros(found.shape)
            if (rates := each.get(name)) is not None:
                rate[0] = [rates.alone(j, levels[[j]]).item() for j in range(len(levels))]
                rate[1] = rates.of(point[None])
            if rates is not None and period >= shortest_period(rates.per_year, whole.per_year):
                table = self._values(
                    pd.DataFrame(values(rates), *labels), values, rates, True, True
                )
            else:
                lacking.append(name)
            observed = _observed(asking, span, kept, table["estimate"], whole.by_storm)
            tables[name] = table.assign(rate=rate.ravel(), rows=int(kept.sum()), observed=observed)
        if lacking:
            warn(
                f"{', '.join(lacking)}: empty, or with too few rows for a {period:g}-year value.",
                DataWarning,
                advice="Choose wider bins.",
            )
        table = pd.concat(tables, names=[by]).rename_axis([by, "passed", "response"])
        if whole.by_storm:
            warn_if_parts_are_passed(table["observed"], asking.years_covered(span) / period)
        return table

    def _values(
        self,
        estimate: pd.Series | pd.DataFrame,
        question: Callable[[Rates], Floats],
        rates: Rates,
        is_joint: bool = True,
        is_slow: bool = False,
    ) -> pd.DataFrame:
        """Put ends on an answer that is values of the responses, which are its last axis."""

        def moved(fit: Rates, margins: MarginDraws) -> Floats:
            return margins.values(question(fit))

        values = estimate.to_numpy()
        found = None
        if self.level is not None:
            replicates = self._asked.replicates.ask(moved, rates, is_joint, is_slow)
            found = ends(values, replicates, self.level, self._asked.replicates.n_refits(is_joint))
        return pd.DataFrame(beside(values, found).reshape(-1, 3), _stacked(estimate), COLUMNS)

    def _rates(self, event: Bounds, at_least: int | None, rates: Rates, whole_year: bool) -> Floats:
        """Return the yearly rate of each event, and its ends, along a last axis."""
        asking = self._asked.asking
        estimate = np.asarray(asking.rate_of(event, at_least, rates, whole_year))
        if self.level is None:
            return beside(estimate, None)
        bounds = np.atleast_2d(asking.event(event, at_least))

        def drawn(fit: Rates, margins: MarginDraws) -> Floats:
            each = [fit.of(margins.bounds(x), at_least, are_alike=True) for x in bounds]
            return np.transpose(each).reshape(-1, *estimate.shape)

        is_joint = bool(np.isfinite(bounds).sum(axis=1).max() > 1)
        replicates = self._asked.replicates.ask(drawn, rates, is_joint)
        n_refits = self._asked.replicates.n_refits(is_joint)
        found = positive_ends(estimate, replicates, self.level, n_refits, most=rates.per_year)
        return beside(estimate, found)


class Intervals(Questions):
    """What :meth:`InYears.intervals` returns: the answers of ``JointExtremes``, for any fit.

    They cover the error of the margins, of the dependence and of the storms' length, and the
    disagreement between an ensemble's members.

    Attributes
    ----------
    years : InYears
    level : float

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from geoextremes import ParametricCopula, SemiParametricMargins, in_years
    >>> from geoextremes.datasets import MaxAutoregressive
    >>> X = MaxAutoregressive().sample(random_state=0)
    >>> pipe = make_pipeline(SemiParametricMargins(), ParametricCopula("gumbel")).fit(X)
    >>> list(in_years(pipe, X).intervals(random_state=0).design_point(50))
    ['estimate', 'lower', 'upper']
    """

    def __init__(
        self, years: PointEstimates, rates: Asking, margins: Replicates, level: float | None
    ) -> None:
        self.years, self.level, self._held = years, level, Asked(years, rates, margins)

    @property
    def _asked(self) -> Asked:
        return self._held


def beside(estimate: Floats, found: Floats | None) -> Floats:
    """Put an estimate and its two ends, or two NaNs, along a last axis."""
    found = np.full((*estimate.shape, 2), np.nan) if found is None else found
    return np.concatenate([estimate[..., None], found], axis=-1)


def _observed(
    asking: Asking, span: Span, kept: Bools, estimates: pd.Series, by_storm: bool
) -> list[float]:
    """Count the record's events in a part of a span: past each level alone, and then the point.

    A scenario has no rows of its own to count.
    """
    if estimates.isna().any() or not np.array_equal(span.at, asking.rows.at[span.covered]):
        return [np.nan] * len(estimates)
    among = span.covered.copy()
    among[span.covered] = kept
    levels, point = np.split(estimates.to_numpy(), 2)
    alone = np.where(np.eye(len(levels)), levels, -np.inf * asking.signs)
    events = [*alone, *[point] * len(point)]
    return [asking.rows.count(event, None, by_storm, among) for event in events]


def _labelled(numbers: Floats, event: Bounds) -> pd.Series | pd.DataFrame:
    if numbers.ndim == 1:
        return pd.Series(numbers, COLUMNS)
    return pd.DataFrame(numbers, event.index if isinstance(event, pd.DataFrame) else None, COLUMNS)


def _stacked(estimate: pd.Series | pd.DataFrame) -> pd.Index:
    """Label each cell by its row and its response, so that ``unstack`` keeps the columns' order."""
    if isinstance(estimate, pd.Series):
        return estimate.index
    n_rows, n_responses = estimate.shape
    rows = pd.MultiIndex.from_frame(estimate.index.to_frame()).repeat(n_responses)
    return pd.MultiIndex(
        [*rows.levels, estimate.columns],
        [*rows.codes, np.tile(np.arange(n_responses), n_rows)],
        names=[*(name or "point" for name in estimate.index.names), None],
    )
