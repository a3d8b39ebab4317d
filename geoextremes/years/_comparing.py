"""How an event's rate differs between two climates, and which parts of the fit make it do so.

The ratio is that of Philip and others (2020). Its split into parts is ours.
"""

from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats
from geoextremes.years._margin_draws import MarginDraws
from geoextremes.years._rates import NEVER, Rates

#: A log ratio of this size stands for one whose event never happens on one side.
ENDLESS = 700.0


@dataclass(frozen=True)
class Climates:
    """The rates ``now``, and those ``before`` that they are compared with.

    In a replicate, each has its ``margins``, and every answer has a first axis for their draws.
    """

    now: Rates
    before: Rates
    margins: list[MarginDraws] | None = None

    def log_ratio(self, event: Floats, count: int | None) -> Floats:
        """Return the log of one rate over the other; NaN if the event happens in neither."""
        now, before = (self._rate(k, self._bounds(k, event), count) for k in (0, 1))
        logs = np.log(np.maximum(now, 1e-300)) - np.log(np.maximum(before, 1e-300))
        is_seen = np.array([now, before]) > 1 / NEVER
        endless = np.where(is_seen.any(axis=0), ENDLESS * np.sign(logs), np.nan)
        return np.where(is_seen.all(axis=0), logs, endless)

    def log_parts(self, event: Floats, count: int | None) -> Floats:
        """Split the log ratio among each bounded response's margin, and then the dependence.

        Changing one margin alone is the same as moving its bound to the value that is as rare in
        the other climate. Each part is the mean of its effect when it changes first and when it
        changes last, and they share equally whatever is left. For a pair that is Shapley's rule.
        """
        now, before = (self._bounds(k, event) for k in (0, 1))
        now_as_before, before_as_now = self._as_rare(0, now), self._as_rare(1, before)
        own = np.eye(len(event), dtype=bool)[np.isfinite(event)]

        def logs(k: int, changed: Floats, unchanged: Floats) -> list[Floats]:
            each = [*(np.where(j, changed, unchanged) for j in own), unchanged]
            return [np.log(np.maximum(self._rate(k, x, count), 1e-300)) for x in each]

        *first, start = logs(1, now_as_before, before)
        *last, end = logs(0, before_as_now, now)
        first += logs(0, before_as_now, before_as_now)[-1:]
        last += logs(1, now_as_before, now_as_before)[-1:]
        parts = ((np.array(first) - start) + (end - np.array(last))) / 2
        return (parts + (end - start - parts.sum(axis=0)) / len(parts)).T

    def level_change(self, event: Floats) -> Floats:
        """Return how far each bound lies above the value that was as rare before."""
        earlier = self._as_rare(0, self._bounds(0, event))
        earlier = earlier if self.margins is None else self.margins[1].own_values(earlier)
        return event[np.isfinite(event)] - earlier[:, np.isfinite(event)]

    def _bounds(self, k: int, event: Floats) -> Floats:
        return event[None] if self.margins is None else self.margins[k].bounds(event)

    def _rate(self, k: int, bounds: Floats, count: int | None) -> Floats:
        return (self.now, self.before)[k].of(bounds, count, are_alike=True)

    def _as_rare(self, k: int, bounds: Floats) -> Floats:
        """Move bounds from one climate to the values that are as rare in the other."""
        source, target = (self.now, self.before)[:: 1 - 2 * k]
        moved = bounds.copy()
        for j in np.flatnonzero(np.isfinite(bounds[0])).tolist():
            ladder = source.average.ladders[j]
            wanted = _depths(source, j, bounds[:, j])
            ladder = ladder[:: int(source.signs[j])]
            rungs = np.maximum.accumulate(_depths(target, j, ladder))
            # The ladder is coarse far out, so the error of a first reading is taken out.
            missed = _depths(target, j, np.interp(wanted, rungs, ladder)) - wanted
            moved[:, j] = np.interp(wanted - missed, rungs, ladder)
        return moved


def _depths(rates: Rates, response: int, values: Floats) -> Floats:
    """Return how rare some values of a response are over the year, on the Laplace scale."""
    chances = rates.average.alone(response, values, rates.signs)
    return -convert(np.clip(chances, 1e-300, 1 - 1e-12), "uniform", "laplace")
