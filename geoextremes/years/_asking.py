"""Reading a question in years: its averaging, its event and its period, with their warnings."""

import calendar
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from geoextremes._alerts import quietly, warn
from geoextremes._numerics.scales import check_support
from geoextremes._numerics.types import Floats
from geoextremes._parameters import as_list, check_choice, check_integer, check_number
from geoextremes._tables.bounds import read_corner, response_index
from geoextremes._tables.schema import Schema
from geoextremes._types import Answer, At, Bounds, Model, Table
from geoextremes._view.view import View
from geoextremes.base import JointModel
from geoextremes.exceptions import DataWarning, ModelWarning
from geoextremes.years import _contradictions as contradictions
from geoextremes.years import _hold
from geoextremes.years._average import Average
from geoextremes.years._rates import Rates
from geoextremes.years._rows import Rows, shortest_period

#: Which end of each response is the extreme one.
Tail: TypeAlias = str | Mapping[Hashable, str] | None

# A period this many times as long as the record gets a warning.
_FAR = 10
_LEAST_WEIGHT = 0.05


def read_tail(tail: Tail, schema: Schema, usual: Floats) -> Floats:
    """Return 1 for each upper tail and -1 for each lower, or the ``usual`` where none is named."""
    signs = usual.copy()
    ends = tail if isinstance(tail, Mapping) else dict.fromkeys(range(len(signs)), tail)
    for key, end in ends.items() if tail is not None else ():
        check_choice("tail", end, ("upper", "lower"))
        signs[response_index(schema, key, "tail")] = 1 if end == "upper" else -1
    return signs


class Asking:
    """A fit beside its ``rows``. The arguments of ``in_years`` are each question's defaults."""

    def __init__(
        self, model: Model, X: Table, over: At, count: str, tail: Tail, per_year: float | None
    ) -> None:
        self.view = view = View(model, X)
        if not isinstance(view.model, JointModel):
            raise ValueError(
                f"{type(view.model).__name__} knows the diagonal only, so it has no answers in "
                "years. End the pipeline with any other model."
            )
        view.check_covariates()
        check_choice("count", count, ("storms", "rows"))
        self._X, self._over, self._count = X, over, count
        self.signs = read_tail(tail, view.schema, view.directions)
        self.rows = Rows.of(view, X, self.signs, per_year)
        self._usual = self._average(over)

    def rates(
        self, over: At = None, count: str | None = None, months: int | Sequence[int] | None = None
    ) -> Rates:
        """Return the rates of storms or of rows, averaged over a year or some of its months."""
        count = self._count if count is None else count
        check_choice("count", count, ("storms", "rows"))
        average, per_year = self._usual
        if over is not None or months is not None:
            average, per_year = self._average(self._over if over is None else over, months)
        return Rates(
            average, self.rows, per_year, self.signs, count == "storms", hold=self.whole.hold
        )

    def rates_of_pair(self, over: At, count: str | None) -> Rates:
        """Do the same for a curve or a contour."""
        if len(self.signs) != 2:
            raise ValueError(
                f"Curves and contours are for two responses, and this fit has {len(self.signs)}. "
                "Fit the pair that you want."
            )
        self.refuse_caps()
        return self.rates(over, count)

    @cached_property
    def whole(self) -> Rates:
        """The storms' rates over the record's own dates."""
        with quietly():
            average, per_year = self._usual if self._over is None else self._average(None)
        rates = Rates(average, self.rows, per_year, self.signs, by_storm=True)
        weight = _hold.WEIGHT * (1 - self.view.trust)
        if len(self.signs) > 2 or self.rows.are_blocks or weight < _LEAST_WEIGHT:
            return rates
        with quietly():
            return replace(rates, hold=rates.held(weight))

    def refuse_caps(self) -> None:
        """Refuse to go beyond a cap that more than one row a year has reached."""
        self.rows.refuse_caps(self.signs, self.view.schema.response_names)

    def response(self, key: int | str, name: str) -> int:
        """Return the place of the response that the argument ``name`` gives."""
        return response_index(self.view.schema, key, name)

    def event(self, event: Bounds, at_least: int | None = None) -> Floats:
        """Return an event's bounds, or a row of them for each of several."""
        if at_least is not None:
            check_integer("at_least", at_least, 1, len(self.signs))
        view = self.view
        bounds = read_corner(view.schema, event, -np.inf * self.signs, "event")
        if not view.transformers:
            check_support(np.atleast_2d(bounds), view.model.margins_, view.schema.response_names)
        return bounds

    def rate_of(
        self, event: Bounds, at_least: int | None, rates: Rates, whole_year: bool = True
    ) -> Answer:
        """Return an event's yearly rate, and warn if the record says otherwise."""
        bounds = self.event(event, at_least)
        found = rates.of(np.atleast_2d(bounds), at_least)
        if whole_year:
            self._warn_if_far(1 / max(found.min(), 1e-300))
        messages = self._contradictions
        is_countable = rates.average is self.whole.average
        if not messages and is_countable and bounds.ndim == 1 and rates.by_storm:
            message = contradictions.of_event(rates, bounds, at_least, found[0], "this event")
            messages = [message] if message else []
        for message in messages:
            warn(message, ModelWarning)
        return found if bounds.ndim > 1 else found[0]

    def period(self, period: float, rates: Rates) -> float:
        """Check a period, and warn if the record cannot speak for its answer."""
        years = check_number("period", period, 0, np.inf)
        if years < shortest_period(rates.per_year):
            raise ValueError(
                f"{years:g} years span only {years * rates.per_year:.2g} rows. Lengthen the period."
            )
        self._warn_if_far(years)
        for message in self._contradictions:
            warn(message, ModelWarning)
        return years

    def _average(
        self, over: At, months: int | Sequence[int] | None = None
    ) -> tuple[Average, float]:
        """Average the model over a year, or some of its months. Also return their rows."""
        rows, record, view = self.rows, self.rows.record, self.view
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
            view.warn_if_seasonless(self._X)
        ladders = self._ladders
        ends = np.array([rows.values.min(axis=0), rows.values.max(axis=0)])
        average = Average.over(view, at[kept], year.months[kept], year.shares[kept], ladders, ends)
        is_whole = over is None and bool(kept.all())
        average = replace(average, knows_margins=is_whole or not view.model.law_.margins_move)
        return average, rows.per_year * year.shares[kept].sum()

    @cached_property
    def _ladders(self) -> list[Floats]:
        return [self.rows.ladder(j, self.view.keeps_sign) for j in range(len(self.signs))]

    @cached_property
    def _contradictions(self) -> list[str]:
        """What the record says against the fit's margins."""
        with quietly():
            return list(contradictions.of_margins(self.whole, self.view.schema.response_names))

    def _warn_if_far(self, years: float) -> None:
        if years > _FAR * self.rows.length:
            warn(
                f"A period of {years:.3g} years is far past the record's {self.rows.length:.3g}, "
                "so the answer rests on the model's tails.",
                ModelWarning,
                advice="Look at its interval, and compare models.",
            )
