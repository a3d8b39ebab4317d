"""Reading a question in years: its averaging, its event and its period, with their warnings."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from geoextremes._alerts import quietly, warn
from geoextremes._numerics.scales import check_support
from geoextremes._numerics.types import Bools, Floats
from geoextremes._parameters import check_choice, check_integer, check_number
from geoextremes._tables.bounds import read_corner, response_index
from geoextremes._tables.schema import Schema
from geoextremes._types import Answer, At, Bounds, Model, Table
from geoextremes._view import checks
from geoextremes._view.steps import as_fitted
from geoextremes._view.view import View
from geoextremes.base import JointModel
from geoextremes.exceptions import ModelWarning
from geoextremes.years import _contradictions as contradictions
from geoextremes.years import _hold
from geoextremes.years._average import Average
from geoextremes.years._rates import Rates, WholeYear
from geoextremes.years._rows import Rows, shortest_period
from geoextremes.years._span import Span

#: Which end of each response is the extreme one.
Tail: TypeAlias = str | Mapping[Hashable, str] | None

# A period this many times as long as the record gets a warning.
_FAR = 10
_LEAST_WEIGHT = 0.05
# A year that is cut into parts is averaged over this many times the usual nodes.
_FINER = 6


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
        self.X = X = as_fitted(model, X)
        self.view = view = View(model, X)
        if not isinstance(view.model, JointModel):
            raise ValueError(
                f"{type(view.model).__name__} knows the diagonal only, so it has no answers in "
                "years. End the pipeline with any other model."
            )
        checks.check_covariates(view)
        check_choice("count", count, ("storms", "rows"))
        self._over = over
        self._count = count
        self.signs = read_tail(tail, view.schema, view.directions)
        self.rows = Rows.of(view, X, self.signs, per_year)
        #: What a question is averaged over, unless it says otherwise.
        self.span = self.read(over)
        self._usual = self._average(self.span)

    def read(self, over: At, name: str = "over=") -> Span:
        """Read the dates and covariates to average over; by default, the record's own."""
        span = Span.read(self.rows, self.view.schema, over, name)
        span.in_months(self.rows, None)
        return span

    def rates(
        self,
        over: At | Span = None,
        count: str | None = None,
        months: int | Sequence[int] | None = None,
    ) -> Rates:
        """Return the rates of storms or of rows, averaged over a year or some of its months."""
        span = self.span if over is None else over if isinstance(over, Span) else self.read(over)
        count = self._count if count is None else count
        check_choice("count", count, ("storms", "rows"))
        average = self._usual if span is self.span else self._average(span)
        per_year = self.rows.per_year * span.share
        year = Rates(
            average, self.rows, per_year, self.signs, count == "storms", hold=self.whole.hold
        )
        if months is None:
            return year
        kept = span.in_months(self.rows, months)
        if not kept.all():
            self.warn_if_seasonless()
        return self.parts(year, span, [kept])[0]

    def parts(self, rates: Rates, span: Span, each: list[Bools]) -> list[Rates]:
        """Return the rates within some parts of a ``span``, given those of its whole."""
        year = WholeYear(rates, self._average(span, _FINER))

        def part(own: Span) -> Rates:
            per_year = self.rows.per_year * own.share
            return replace(rates, average=self._average(own), per_year=per_year, year=year)

        return [rates if kept.all() else part(span[kept]) for kept in each]

    def years_covered(self, span: Span) -> float:
        """Return the years of the record that lie within a span, as its rates count a year."""
        if span.at is self.rows.at:
            return float(self.rows.length)
        steps = self.rows.record.own_spans[span.covered].sum()
        return round(float(steps / (self.rows.per_year * span.share)), 9)

    def warn_if_seasonless(self) -> None:
        """Warn if the rows have a season that the fit does not."""
        checks.warn_if_seasonless(self.view, self.X)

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
            span = self.read(None)
            average = self._usual if self._over is None else self._average(span)
        rates = Rates(
            average, self.rows, self.rows.per_year * span.share, self.signs, by_storm=True
        )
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
        names = self.view.schema.response_names
        messages = [*contradictions.of_bounds(rates, np.atleast_2d(bounds), names)]
        messages += self._contradictions
        is_countable = rates.average is self.whole.average
        if whole_year and not is_countable:
            contradictions.warn_if_storms_merge(rates, found)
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

    def _average(self, span: Span, fineness: int = 1) -> Average:
        """Average the model over some dates and covariates."""
        rows = self.rows
        view = self.view
        year = span.year
        ends = np.array([rows.values.min(axis=0), rows.values.max(axis=0)])
        average = Average.over(
            view, span.at, year.months, year.shares, self._ladders, ends, fineness
        )
        is_whole = span.at is rows.at
        return replace(average, knows_margins=is_whole or not view.model.law_.margins_move)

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
