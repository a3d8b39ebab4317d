"""An impact under a fit: its curve for any averaging, and in each replicate.

The sums are over the points of :mod:`geoextremes.impacts._scatter`. The method is ours.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from geoextremes._alerts import quietly
from geoextremes._numerics.types import Floats
from geoextremes._record.storms import SHARES
from geoextremes._types import At
from geoextremes.impacts._curve import Curve
from geoextremes.impacts._function import Checked
from geoextremes.impacts._likeliest import mode, on_level
from geoextremes.impacts._scatter import COARSE, Scatter
from geoextremes.impacts._series import Pull, Series
from geoextremes.years._contradictions import disagree
from geoextremes.years._margin_draws import MarginDraws
from geoextremes.years._rates import Rates
from geoextremes.years._replicates import Asked
from geoextremes.years._span import Span

# Each refit of the dependence is asked under one in so many of its draws of the margins.
_THINNING = 4
# The model is held against the record where so many of its storms pass.
_CHECKED_COUNTS = np.array([1, 5, 25])


class Harm:
    """A ``function`` of the responses of the fit that is ``asked``, with its ``series``."""

    def __init__(self, asked: Asked, function: Checked) -> None:
        self.asked, self.function, rows = asked, function, asked.asking.rows
        self.series = Series(rows, function(rows.values, rows.at))
        function.warn_if_rows_interact(rows.values, rows.at, self.series.heights)
        self._scatter = Scatter.of(asked.asking.whole, asked.asking.span)
        self._heights = function(self._scatter.values, self._scatter.at)
        self._years: dict[Hashable, Year] = {}

    def year(self, over: At = None, count: str | None = None) -> "Year":
        """Work out the curve under an averaging, or recall it."""
        asking = self.asked.asking
        span = asking.span if over is None else asking.read(over)
        key = span.at.tobytes(), span.year.shares.tobytes(), "storms" if count is None else count
        if key not in self._years:
            rates = asking.rates(span, count)
            scatter = self._scatter
            heights = self._heights
            if span is not asking.span:
                scatter = Scatter.of(rates, span)
                heights = self.function(scatter.values, scatter.at)
            self._years[key] = Year(self, span, rates, scatter, self.curve(rates, scatter, heights))
        return self._years[key]

    def curve(self, rates: Rates, scatter: Scatter, heights: Floats) -> Curve:
        """Return the curve of some points' heights, drawn towards the record's own."""
        return self._pull(self._modelled(rates, scatter, heights))

    @cached_property
    def contradiction(self) -> tuple[float, int, float] | None:
        """Any level whose count is plainly not the model's; that count; and the model's."""
        series = self.series
        model = self._whole
        own = series.peaks[np.minimum(np.r_[0, _CHECKED_COUNTS], len(series.peaks) - 1)]
        levels = np.r_[own, model.level(series.rows.length / _CHECKED_COUNTS)]
        for level, rate in zip(levels, model.rate(levels), strict=True):
            observed = series.count(level, by_storm=True)
            expected = rate * series.rows.length
            # The storms of a common event run together, so its count says little.
            is_rare = np.mean(series.heights > level) <= SHARES[0] or not series.storms.calm
            if is_rare and disagree(observed, expected):
                return level, observed, expected
        return None

    def _modelled(self, rates: Rates, scatter: Scatter, heights: Floats) -> Curve:
        """Return the model's own curve.

        The points know how long storms last in each direction, and the impact's own rows may show
        it too. Either estimate is rough, so they count equally.
        """
        curve = Curve.of(heights, scatter.storms if rates.by_storm else scatter.rows)
        if not (rates.by_storm and self.series.has_tail):
            return curve
        rows = np.cumsum(scatter.rows[curve.order])
        own = rows * np.exp(self.series.index(rates.resample).log(rows / rates.per_year))
        return curve.times(np.sqrt(own / np.maximum(curve.rates, 1e-300)))

    @cached_property
    def _whole(self) -> Curve:
        return self._modelled(self.asked.asking.whole, self._scatter, self._heights)

    @cached_property
    def _pull(self) -> Pull:
        return self.series.pull(self._whole)


@dataclass(frozen=True)
class Year:
    """A ``harm`` over a ``span``: the fit's ``rates`` there, their points, and its ``curve``."""

    harm: Harm
    span: Span
    rates: Rates
    scatter: Scatter
    curve: Curve

    @cached_property
    def replicates(self) -> list[Curve]:
        """Its curve in each replicate of the fit."""
        return self._in_replicates(lambda curve, values: curve)

    def design_point(self, period: float) -> tuple[Floats, Floats]:
        """Return the likeliest responses whose impact is a period's level, and their covariates."""
        level = self.curve.level(np.array(period))
        near = self.curve.order[self.curve.near(period)]
        if level == self.curve.heights[-1]:
            raise ValueError(
                f"The impact does not rise above {level:g} even once in {period:g} years, so no "
                "values stand out. Lengthen the period."
            )
        point = self._mode(self.curve, self.scatter.values, period)
        distances = np.linalg.norm((self.scatter.values[near] - point) / self._scale, axis=1)
        nearest = near[np.argsort(distances)]
        at = self.scatter.at[nearest[:1]]

        def excess(points: Floats) -> Floats:
            return self.harm.function(points, at.repeat(len(points), axis=0)) - level

        return on_level(point, self.scatter.values[nearest], excess), at

    def design_points(self, period: float) -> Floats:
        """Return about the same responses in each replicate."""
        return np.array(self._in_replicates(partial(self._mode, period=period)))

    def _mode(self, curve: Curve, values: Floats, period: float) -> Floats:
        near = curve.near(period)
        return mode(values[curve.order[near]], curve.weights[near] + 1e-300, self._scale)

    @cached_property
    def _scale(self) -> Floats:
        return self.rates.rows.values.std(axis=0)

    def _in_replicates(self, answer: Callable[..., Any]) -> list[Any]:
        """Return an answer for each replicate, from its curve and its points' values."""
        harm = self.harm
        answers = []

        def question(fit: Rates, margins: MarginDraws) -> Floats:
            scatter = Scatter.of(fit, self.span, COARSE)
            drawn = margins[::_THINNING].values(scatter.values)
            at = np.tile(scatter.at, (len(drawn), 1))
            each = harm.function(np.concatenate(drawn), at).reshape(len(drawn), -1)
            for heights, values in zip(each, drawn, strict=True):
                answers.append(answer(harm.curve(fit, scatter, heights), values))
            return np.empty(0)

        with quietly():
            harm.asked.replicates.ask(question, self.rates)
        return answers
