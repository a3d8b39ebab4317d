"""The questions that can be put to an impact."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoextremes._alerts import warn
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_number
from geoextremes._record.storms import SHARES
from geoextremes._types import At
from geoextremes.exceptions import ModelWarning
from geoextremes.impacts._function import Checked, frame_of
from geoextremes.impacts._harm import Harm, Year
from geoextremes.impacts._plane import Plane
from geoextremes.impacts._runs import Runs
from geoextremes.uncertainty._refits import ends, positive_ends
from geoextremes.years._intervals import COLUMNS, beside
from geoextremes.years._rates import NEVER
from geoextremes.years._replicates import Asked

# No level is given for a longer period, and a yearly mean counts no impact above its level.
_LONGEST_PERIOD = 100_000
# An answer rests on points outside a table of runs if they make up this share of it.
_MOST_OUTSIDE = 0.1
# An impact that is not zero on a larger share of the rows has storms that run together.
_MOST_STIRRED = 0.1
_USUAL_PERIODS = (2, 10, 50, 200)


class Impact:
    """What :meth:`JointExtremes.impact` returns. High values of the impact are the extreme ones.

    Answers are shaped as those of ``JointExtremes`` are, and take the same ``over`` and ``count``.
    Their intervals cover the same errors, but none in the impact itself.

    Attributes
    ----------
    name : str
        The table's column, or the function's own name.
    record_years : float
        The years that the record's counts are from.

    Examples
    --------
    >>> from geoextremes import JointExtremes
    >>> from geoextremes.datasets import make_sea_states
    >>> fit = JointExtremes(random_state=0).fit(make_sea_states(random_state=0))
    >>> load = fit.impact(lambda rows: rows["hs"] * rows["wind"] ** 2)
    >>> level = load.return_level(50)
    >>> round(load.return_period(level["estimate"])["estimate"])
    50
    """

    def __init__(
        self, asked: Asked, coverage: float | None, impact: Any, column: Hashable | None
    ) -> None:
        self._asking = asked.asking
        self._coverage = coverage
        schema = asked.asking.view.schema
        self._runs = None if callable(impact) else Runs.read(impact, schema, column)
        self._harm = Harm(asked, Checked(self._runs or impact, schema))
        self._series = self._harm.series
        name = str(self._runs.name) if self._runs else getattr(impact, "__name__", "")
        self.name = "impact" if name in ("", "<lambda>") else name
        self.record_years = float(asked.asking.rows.length)

    def __repr__(self) -> str:
        return f"Impact({self.name!r}, {self.record_years:.1f} years of rows)"

    def return_level(
        self, period: ArrayLike, *, over: At = None, count: str | None = None
    ) -> pd.Series | pd.DataFrame:
        """Give the impact that is passed once in ``period`` years, or in each of a list of them."""
        year = self._year(over, count)
        periods = np.array([self._period(one, year) for one in np.ravel(period).tolist()])
        levels = year.curve.level(periods)
        found = None
        if self._coverage is not None:
            drawn = np.array([curve.level(periods) for curve in year.replicates])
            found = ends(levels, drawn, self._coverage, self._n_refits)
        return _labelled(beside(levels, found), period, "years")

    def return_period(
        self, level: ArrayLike, *, over: At = None, count: str | None = None
    ) -> pd.Series | pd.DataFrame:
        """Give the mean years between storms whose impact passes a ``level``, or each of a list."""
        rates = self._rates(level, self._year(over, count))
        periods = 1 / np.maximum(rates[:, [0, 2, 1]], 1e-300)
        return _labelled(np.where(periods < NEVER, periods, np.inf), level, self.name)

    def chance(
        self, level: ArrayLike, years: float = 1, *, over: At = None, count: str | None = None
    ) -> pd.Series | pd.DataFrame:
        """Give the chance that the impact passes a ``level`` at least once in so many ``years``."""
        year = self._year(over, count)
        chances = year.rates.chance_within(years, self._rates(level, year))
        return _labelled(chances, level, self.name)

    def yearly_mean(self, *, over: At = None, count: str | None = None) -> pd.Series:
        """Give the mean of a year's total impact, such as the average annual loss.

        Each storm counts once, at its peak, as damage does. With ``count="rows"`` every row adds to
        the total, as overtopping does. An impact that is seldom zero has no storms to count, so its
        rows are added, with a warning. No impact counts for more than its 100,000-year level.
        """
        year = self._year(over, count)
        is_common = np.mean(self._series.heights != 0) > _MOST_STIRRED
        if year.rates.by_storm and self._series.storms.calm and is_common:
            warn(
                "The impact is too seldom zero to be counted by storms, so this is the total of "
                "all a year's rows.",
                ModelWarning,
                advice="Pass count='rows' if that is what you want.",
            )
            year = self._year(over, "rows")
        parts = year.curve.shares_of_total(_LONGEST_PERIOD)
        if not np.isfinite(parts).all():
            raise ValueError(
                "The impact is infinite on some rows, so it has no yearly mean. Give it a finite "
                "value there."
            )
        self._warn_if_outside(year, slice(None), np.abs(parts), "The yearly mean")
        total = np.array([parts.sum()])
        found = None
        if self._coverage is not None:
            totals = [[x.shares_of_total(_LONGEST_PERIOD).sum()] for x in year.replicates]
            found = ends(total, np.array(totals), self._coverage, self._n_refits)
        return pd.Series(beside(total, found)[0], COLUMNS)

    def design_point(
        self, period: float, *, over: At = None, count: str | None = None
    ) -> pd.DataFrame:
        """Give the most likely values of the responses, with a row for each, at a return level.

        Other values have the same impact, and may be nearly as likely: see
        :func:`~geoextremes.plotting.plot_failure_region`.
        """
        year = self._year(over, count)
        period = self._period(period, year)
        point = year.design_point(period)[0]
        found = None
        if self._coverage is not None:
            found = ends(point, year.design_points(period), self._coverage, self._n_refits)
        return pd.DataFrame(beside(point, found), self._asking.view.schema.response_labels, COLUMNS)

    def observed_count(self, level: float, *, over: At = None, count: str | None = None) -> int:
        """Count the record's own storms that pass a level; with ``over``, in the rows it covers."""
        asking = self._asking
        span = asking.span if over is None else asking.read(over)
        by_storm = asking.rates(None, count).by_storm
        return self._series.count(_levels(level).item(), by_storm, span.covered)

    def observed_levels(self) -> pd.Series:
        """Give the record's highest storms. The k-th has a period of the record's length over k."""
        heights, peaks = self._series.heights, self._series.peaks
        least = (
            heights.min() if self._asking.rows.are_blocks else np.quantile(heights, 1 - SHARES[0])
        )
        peaks = peaks[peaks > least]
        periods = pd.Index(self.record_years / np.arange(1, len(peaks) + 1), name="years")
        return pd.Series(peaks, periods, name=self.name)

    def summary(self, period: ArrayLike = _USUAL_PERIODS) -> pd.DataFrame:
        """Give some return levels, beside the storms that are ``observed`` and ``expected``."""
        table = self.return_level(np.ravel(period))
        levels = table["estimate"].to_numpy()
        return table.assign(
            observed=[self._series.count(level, by_storm=True) for level in levels],
            expected=self._year(None, None).curve.rate(levels) * self.record_years,
        )

    @property
    def _n_refits(self) -> float:
        return self._harm.asked.replicates.n_refits()

    def _year(self, over: At, count: str | None) -> Year:
        if self._harm.contradiction:
            level, observed, expected = self._harm.contradiction
            warn(
                f"The record contradicts the model. It should have {self.name} above {level:.4g} "
                f"{expected:.3g} times in its {self.record_years:.3g} years, and has {observed}. "
                "Look for wrong values in the record, and try another model.",
                ModelWarning,
            )
        return self._harm.year(over, count)

    def _plane(self, period: float, level: float | None) -> tuple[Plane, float, float]:
        """Return the plane through a level's design point, with that level and its period."""
        year = self._year(None, None)
        if level is not None:
            period = 1 / max(year.curve.rate(_levels(level)).item(), 1e-300)
        period = self._period(period, year)
        level = float(year.curve.level(np.array(period))) if level is None else level
        return Plane.of(year, period), level, period

    def _period(self, period: float, year: Year) -> float:
        """Check a period, and warn of whatever its level rests on."""
        period = self._asking.period(period, year.rates)
        if period > _LONGEST_PERIOD:
            raise ValueError(
                f"An impact's levels reach to {_LONGEST_PERIOD:,} years. Shorten the period."
            )
        self._warn_if_near_is_outside(year, period, f"The {period:g}-year level")
        return period

    def _rates(self, level: ArrayLike, year: Year) -> Floats:
        """Return the yearly rate of passing each level, and its ends: (levels, 3)."""
        levels = _levels(level)
        rates = year.curve.rate(levels)
        found = None
        for one, rate in zip(levels, rates, strict=True):
            if rate < 1 / _LONGEST_PERIOD:
                warn(
                    f"The model passes {one:g} less than once in {_LONGEST_PERIOD:,} years, which "
                    "is as far as its points reach. Take the answer to mean only that.",
                    ModelWarning,
                )
            else:
                self._asking.period(max(1 / rate, self.record_years), year.rates)
                self._warn_if_near_is_outside(year, 1 / rate, f"The rate of passing {one:g}")
        if self._coverage is not None:
            drawn = np.array([curve.rate(levels) for curve in year.replicates])
            found = positive_ends(rates, drawn, self._coverage, self._n_refits, year.rates.per_year)
        return beside(rates, found)

    def _warn_if_near_is_outside(self, year: Year, period: float, answer: str) -> None:
        near = year.curve.near(period)
        self._warn_if_outside(year, near, year.curve.weights[near], answer)

    def _warn_if_outside(self, year: Year, places: slice, weights: Floats, answer: str) -> None:
        """Warn if much of the weight of some of a curve's points lies beyond a table's runs."""
        if self._runs is None or not weights.any():
            return
        points = year.curve.order[places]
        rows = frame_of(
            self._asking.view.schema, year.scatter.values[points], year.scatter.at[points]
        )
        if (share := np.average(self._runs.is_outside(rows), weights=weights)) > _MOST_OUTSIDE:
            warn(
                f"{answer} rests on points outside the table: {share:.0%} of the storms that "
                "decide it lie beyond the runs, whose slope is carried on. Add runs further out.",
                ModelWarning,
            )


def _levels(level: ArrayLike) -> Floats:
    """Read one level of an impact, or a list of them."""
    if isinstance(level, pd.Series) and list(level.index) == COLUMNS:
        raise ValueError("level is a whole answer, with its interval. Pass its ['estimate'].")
    each = np.ravel(np.asarray(level, dtype=object)).tolist()
    return np.array([check_number("level", one, -np.inf, np.inf) for one in each])


def _labelled(numbers: Floats, asked: ArrayLike, name: str) -> pd.Series | pd.DataFrame:
    if not np.ndim(asked):
        return pd.Series(numbers[0], COLUMNS)
    return pd.DataFrame(numbers, pd.Index(np.ravel(asked), name=name), COLUMNS)
