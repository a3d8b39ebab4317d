"""Intervals on answers in years: the ensemble's own doubt, and the error of the margins."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoextremes._alerts import quietly
from geoextremes._laws.law import Law
from geoextremes._numerics.types import Floats
from geoextremes._tables.bounds import read_corner
from geoextremes._types import Bounds
from geoextremes.uncertainty._margins import add_errors
from geoextremes.years._rates import Rates
from geoextremes.years._replicates import MarginErrors

if TYPE_CHECKING:
    from geoextremes.years._answers import InYears

_ENDS = ["estimate", "lower", "upper"]
_NEVER = 1e12
# The Laplace levels, either side of a design point, at which the ensemble's doubt is read.
_OFFSETS = np.array([-6, -2, -0.7, 0, 0.7, 2, 6])


class Intervals:
    """What :meth:`InYears.intervals` returns. Each answer has an estimate and two ends.

    They cover sampling noise with storms allowed for, the error of the margins, and disagreement
    between the ensemble's members. They take the usual length of a storm as known.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from geoextremes import ParametricCopula, SemiParametricMargins, TailEnsemble, in_years
    >>> from geoextremes.datasets import MaxAutoregressive
    >>> X = MaxAutoregressive().sample(random_state=0)
    >>> ensemble = TailEnsemble([ParametricCopula("gumbel")], random_state=0)
    >>> years = in_years(make_pipeline(SemiParametricMargins(), ensemble).fit(X), X)
    >>> list(years.intervals(n_resamples=20, random_state=0).design_point(50))
    ['estimate', 'lower', 'upper']
    """

    def __init__(self, years: "InYears", rates: Rates, margins: MarginErrors, level: float) -> None:
        self.years, self.level = years, level
        self._rates, self._margins, self._view = rates, margins, rates.average.view
        self._coarse, self._levels = rates.average.coarser(), dict[tuple, pd.DataFrame]()

    def return_level(self, period: ArrayLike) -> pd.DataFrame:
        """Give a row for each response; or for a list of periods, for each period and response."""
        if (periods := tuple(np.ravel(period).tolist())) not in self._levels:
            self._levels[periods] = self.years.return_level(periods)
        levels = self._levels[periods]
        ends = self._quantiles(self._margins.alone.moved(levels.to_numpy()))
        index = pd.MultiIndex.from_product([levels.index, levels.columns])
        table = _table(levels.to_numpy().ravel(), ends.reshape(-1, 2), index)
        return table if np.ndim(period) else table.droplevel(0)

    def design_point(self, period: float) -> pd.DataFrame:
        """Give the design point of ``kind="equal"``, with a row for each response."""
        point, rates = self.years.design_point(period, "equal"), self._rates
        levels = rates.diagonal_level(period) + _OFFSETS
        points = rates.diagonal(levels)
        chances = self._view.interval(lambda law: self._chance(points, None, law), self.level)
        target = -np.log(self._chance(points[_OFFSETS == 0]) + 1e-300)
        depths = np.maximum.accumulate(-np.log(chances + 1e-300))
        by_model = rates.diagonal(np.concatenate([np.interp(target, x, levels) for x in depths.T]))
        by_margins = self._quantiles(self._margins.together.moved(point.to_numpy()))
        ends = add_errors(point.to_numpy(), np.sort(by_model.T), by_margins)
        # A response cannot go further with the others than it does alone.
        alone = self.return_level(period).to_numpy()[:, 1:]
        ends = np.where(rates.signs[:, None] > 0, np.minimum(ends, alone), np.maximum(ends, alone))
        return _table(point.to_numpy(), ends, point.index)

    def return_period(self, event: Bounds, *, at_least: int | None = None) -> pd.Series:
        """Give the mean years between events. An end is infinite if the event may be impossible."""
        period, bounds = self.years.return_period(event, at_least=at_least), self._read(event)
        logs = np.log(self._chance(bounds, at_least) + 1e-300)
        refitted = self._chance(self._margins.together.moved(bounds[0], back=True), at_least)
        own = self._view.interval(lambda law: self._chance(bounds, at_least, law), self.level)
        ends = add_errors(logs, np.log(own + 1e-300), np.log(self._quantiles(refitted) + 1e-300))
        with np.errstate(over="ignore", divide="ignore"):
            periods = period * np.exp(np.clip(logs - ends[0, ::-1], -700, 700))
            # An event past the fitted end of a range may be well within that of a refit.
            by_refits = 1 / (self._quantiles(refitted)[1] * self._rates.per_year)
        found = np.r_[period, periods] if period < _NEVER else np.r_[period, by_refits, np.inf]
        return pd.Series(np.where(found < _NEVER, found, np.inf), _ENDS)

    def share(self, event: Bounds, given: Bounds) -> pd.Series:
        """Give the share, of the rows that pass ``given``, that pass ``event`` too.

        The margins are taken as known, since their error largely cancels.
        """
        signs, condition = self._rates.signs, self._read(given)
        both = np.r_[signs * np.maximum(signs * self._read(event), signs * condition), condition]

        def ratio(law: Law | None) -> Floats:
            joint, alone = self._chance(both, None, law)
            return np.array([joint / max(alone, 1e-300)])

        joint, alone = self._rates.average.chance(both, signs)
        estimate, ends = joint / max(alone, 1e-300), self._view.interval(ratio, self.level)[0]
        ends = np.minimum(ends * estimate / max(ratio(None)[0], 1e-300), 1)
        return pd.Series([estimate, min(ends[0], estimate), max(ends[1], estimate)], _ENDS)

    def _read(self, event: Bounds) -> Floats:
        bounds = read_corner(self._view.schema, event, -np.inf * self._rates.signs, "event")
        if bounds.ndim > 1:
            raise ValueError("An interval is for one event. Ask about each in turn.")
        return bounds[None]

    def _chance(self, bounds: Floats, count: int | None = None, law: Law | None = None) -> Floats:
        with quietly():
            return self._coarse.chance(bounds, self._rates.signs, count, law)

    def _quantiles(self, replicates: Floats) -> Floats:
        tails = [(1 - self.level) / 2, (1 + self.level) / 2]
        return np.moveaxis(np.quantile(replicates, tails, axis=0, method="weibull"), 0, -1)


def _table(estimate: Floats, ends: Floats, index: ArrayLike) -> pd.DataFrame:
    lower, upper = np.minimum(ends[:, 0], estimate), np.maximum(ends[:, 1], estimate)
    return pd.DataFrame(np.c_[estimate, lower, upper], index, _ENDS)
