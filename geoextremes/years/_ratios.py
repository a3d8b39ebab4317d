"""Questions that compare two climates, with their intervals.

A ratio is one yearly rate over the other: the probability ratio of event attribution (Philip and
others, 2020). Its parts are in :mod:`geoextremes.years._comparing`.
"""

from abc import abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from geoextremes._alerts import warn
from geoextremes._numerics.types import Floats
from geoextremes._tables.schema import Field
from geoextremes._types import At, Bounds
from geoextremes.exceptions import ModelWarning
from geoextremes.uncertainty._refits import N_REFITS, ends
from geoextremes.years._comparing import Climates
from geoextremes.years._contradictions import warn_if_storms_merge
from geoextremes.years._intervals import COLUMNS, Questions, beside
from geoextremes.years._margin_draws import MarginDraws
from geoextremes.years._rates import NEVER, Rates
from geoextremes.years._replicates import Asked
from geoextremes.years._span import Span


@dataclass(frozen=True)
class _Comparison:
    """A fit that is ``asked`` about two ``climates``, for intervals of some ``coverage``."""

    asked: Asked
    climates: Climates
    coverage: float | None

    def answer(self, question: Callable[[Climates], Floats], is_joint: bool) -> Floats:
        """Return the estimates and their ends, along a last axis."""
        estimate = question(self.climates)[0]
        if self.coverage is None or np.isnan(estimate).any():
            return beside(estimate, None)

        def drawn(fits: list[Rates], margins: list[MarginDraws]) -> Floats:
            return question(Climates(fits[0], fits[1], margins))

        both = [self.climates.now, self.climates.before]
        found = self.asked.replicates.ask_of_several(drawn, both, is_joint)
        # A replicate in which the event never happens, in either climate, says nothing of a ratio.
        found = found[~np.isnan(found).reshape(len(found), -1).any(axis=1)]
        if len(found) < 2:
            return beside(estimate, None)
        # Even one margin's change rests on refits, of its trend.
        n_refits = min(self.asked.replicates.n_refits(is_joint), N_REFITS)
        return beside(estimate, ends(estimate, found, self.coverage, n_refits))

    def event(self, event: Bounds, at_least: int | None) -> Floats:
        """Read one event."""
        bounds = self.asked.asking.event(event, at_least)
        if bounds.ndim > 1 or not np.isfinite(bounds).any():
            raise ValueError("Give one event, with a bound for at least one response.")
        return bounds

    def names(self, bounds: Floats) -> list[Hashable]:
        """Return the responses that an event bounds."""
        return list(self.asked.years.tails.index[np.isfinite(bounds)])


class Comparisons(Questions):
    """``over`` and ``versus`` are two climates, each given as ``over`` is in ``in_years``."""

    @abstractmethod
    def _keeping(self, fields: tuple[Field, ...]) -> Asked:
        """Return a fit whose margins move with some covariates, however weak the evidence."""

    def ratio(
        self,
        event: Bounds,
        *,
        over: At = None,
        versus: At = None,
        at_least: int | None = None,
        count: str | None = None,
    ) -> pd.Series:
        """Give how many times likelier an event is ``over`` one climate, ``versus`` another.

        Whatever differs between the two keeps at least a straight effect on each margin, which goes
        on past the record's range. So weak evidence gives a wide interval, and not a ratio of 1.

        Parameters
        ----------
        event : dict or list
            A bound for one response, or for each of several.
        over, versus : dict, slice or data frame
            Such as ``{"gmst": 1.2}``, or ``slice("1991", "2020")``. One that is left out is the
            whole record.
        at_least, count
            As in :meth:`return_period`.

        Returns
        -------
        Series
            ``estimate``, ``lower`` and ``upper``, of one yearly rate over the other. An end is
            infinite or 0, with a warning, if the event may be impossible in one of the climates.
        """
        comparison = self._comparison(over, versus, count)
        bounds = comparison.event(event, at_least)
        for rates in (comparison.climates.now, comparison.climates.before):
            warn_if_storms_merge(rates, rates.of(bounds[None], at_least))
        is_joint = bool(np.isfinite(bounds).sum() > 1)
        logs = comparison.answer(lambda x: x.log_ratio(bounds, at_least), is_joint)
        if np.isnan(logs[0]):
            raise ValueError(
                "The fit finds that event impossible in both climates, so it has no ratio. Check "
                "its units, or choose one nearer to the record."
            )
        return pd.Series(_factors(logs), COLUMNS)

    def ratio_parts(
        self,
        event: Bounds,
        *,
        over: At = None,
        versus: At = None,
        at_least: int | None = None,
        count: str | None = None,
    ) -> pd.DataFrame:
        """Say how much of a :meth:`ratio` comes from each margin, and from the dependence.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper`` of a factor for each response of the event, and
            for "dependence". The estimates multiply to the ratio. The last is 1 if the responses go
            together, over the year, just as much in each climate.
        """
        comparison = self._comparison(over, versus, count)
        bounds = comparison.event(event, at_least)
        if not np.abs(comparison.climates.log_ratio(bounds, at_least)) < np.log(NEVER):
            raise ValueError(
                "The fit finds that event impossible in one of the climates, so its ratio has no "
                "parts. Choose a milder one."
            )
        is_joint = bool(np.isfinite(bounds).sum() > 1)
        logs = comparison.answer(lambda x: x.log_parts(bounds, at_least), is_joint)
        return pd.DataFrame(_factors(logs), [*comparison.names(bounds), "dependence"], COLUMNS)

    def level_change(
        self, event: Bounds | float, *, over: At = None, versus: At = None
    ) -> pd.DataFrame:
        """Give how much higher each of an event's bounds is than the value as rare ``versus``.

        In place of an event, give a period in years, for the change in each response's level.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper`` in the data's units, with a row for each response.
        """
        comparison = self._comparison(over, versus, None)
        if isinstance(event, Real):
            now = comparison.climates.now
            bounds = now.levels(np.array([comparison.asked.asking.period(float(event), now)]))[0]
        else:
            bounds = comparison.event(event, None)
        changes = comparison.answer(lambda x: x.level_change(bounds), is_joint=False)
        return pd.DataFrame(changes, comparison.names(bounds), COLUMNS)

    def _comparison(self, over: At, versus: At, count: str | None) -> _Comparison:
        asking = self._asked.asking
        if over is None and versus is None:
            raise ValueError("Give the two climates to compare, as over= and versus=.")
        if not (fields := asking.view.schema.at_fields):
            raise ValueError(
                "The fit has no dates or covariates, so it has only one climate. Give X a "
                "DatetimeIndex, or name a column with covariates=."
            )
        spans = asking.read(over), asking.read(versus, "versus=")
        differing = [j for j in range(len(fields)) if _differ(*(x.at[:, j] for x in spans))]
        # Where a covariate differs along with the dates, it is the one that the question is about.
        named = [j for j in differing if not fields[j].is_time]
        for j in named:
            _warn_if_far(spans, asking.rows.at[:, j], j, fields[j])
        asked = self._keeping(tuple(fields[j] for j in named or differing))
        # That fit may have other covariates, and so reads the same arguments again.
        spans = asked.asking.read(over), asked.asking.read(versus, "versus=")
        now, before = (asked.asking.rates(span, count) for span in spans)
        return _Comparison(asked, Climates(now, before), self.level)


def _differ(first: Floats, second: Floats) -> bool:
    return not np.array_equal(np.unique(first), np.unique(second))


def _warn_if_far(spans: tuple[Span, Span], seen: Floats, column: int, field: Field) -> None:
    """Warn of a climate that is further beyond the record than the record is wide."""
    for span in spans:
        asked = span.at[:, column]
        if max(seen.min() - asked.min(), asked.max() - seen.max()) > np.ptp(seen):
            warn(
                f"{span.name} lies far beyond the record, in which {field.name} runs from "
                f"{seen.min():.3g} to {seen.max():.3g}. The answer rests on a straight line.",
                ModelWarning,
            )


def _factors(logs: Floats) -> Floats:
    """Turn log ratios into ratios, and explain any that is endless."""
    is_endless = np.abs(logs) > np.log(NEVER)
    if is_endless.any():
        warn(
            "An end of infinity, or of 0, means that the record cannot rule out that the event is "
            "impossible in one of the two climates: it may lie past the end of a response's range "
            "there. Quote the other end, as 'at least' or 'at most'.",
            ModelWarning,
        )
    return np.exp(np.where(is_endless, np.copysign(np.inf, logs), logs))
