"""How many separate storms there are for each row of an event, at any level."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.storms import count_steps, number_storms, peaks, run_length_for
from geoextremes._numerics.types import Floats, Ints
from geoextremes._tables.persistence import Persistence
from geoextremes.measures._storms import Extremes

# The shares of the rows at which storms are counted, for as long as there are enough of them.
_SHARES = (0.03, 0.02, 0.01, 0.005, 0.0025, 0.001)
_FEWEST_STORMS = 20


@dataclass(frozen=True)
class Index:
    """An extremal index, which rises as a ``power`` of the depth: minus a row's log chance."""

    log_value: float = 0.0
    log_depth: float = 0.0
    power: float = 0.0

    def log(self, chance: Floats | float) -> Floats:
        """Return the log of the index of an event with a given chance."""
        depth = -np.log(np.clip(chance, 1e-300, _SHARES[0]))
        return np.minimum(self.log_value + self.power * (np.log(depth) - self.log_depth), 0)


class Storms:
    """A record's rows, in order of time. A storm ends after a calm of one length for every event.

    ``presence`` is the share of a storm's rows that were recorded.
    """

    def __init__(self, values: Floats, time: Floats, months: Ints | None, presence: float) -> None:
        self._months = np.zeros(len(time), dtype=int) if months is None else months
        self._presence, self._month_rows = presence, np.bincount(self._months, minlength=13)
        self._places, self._indices = count_steps(time), dict[Hashable, Index]()
        self._rows_a_step = len(time) / len(np.unique(self._places))
        series = (x for column in values.T for x in (column, -column))
        runs = [self._run_length(x, time, months is not None) for x in series]
        self.run_length = float(np.median([run for run in runs if run] or [0]))

    def index(self, key: Hashable, heights: Callable[[], Floats]) -> Index:
        """Estimate the index of the events that ``heights()`` pass a level. ``key`` names them."""
        if key not in self._indices:
            self._indices[key] = self._estimate(heights()) if self.run_length else Index()
        return self._indices[key]

    def count(self, rows: Ints) -> int:
        """Return the number of separate storms among some rows."""
        if not (self.run_length and len(rows)):
            return len(rows)
        return int(number_storms(self._places[rows], self.run_length)[-1]) + 1

    def peaks(self, heights: Floats, separate: bool) -> Floats:
        """Return the heights of the extreme rows; if ``separate``, only each storm's greatest."""
        rows = np.flatnonzero(heights >= np.quantile(heights, 1 - _SHARES[0]))
        storm = number_storms(self._places[rows], self.run_length if separate else -1)
        return heights[rows[peaks(storm, heights[rows])]]

    def _run_length(self, heights: Floats, time: Floats, dated: bool) -> float:
        """Return the calm that ends a storm of one series, or 0 if its extremes come singly."""
        above = heights > np.quantile(heights, 1 - _SHARES[0])
        if (
            above.sum() < 2
            or Persistence.of(above[:, None].astype(float), time, dated).block_length == 1
        ):
            return 0
        index = Extremes(time, dated, above, heights).intervals_index()
        return max(run_length_for(self._places[above], index), 1)

    def _estimate(self, heights: Floats) -> Index:
        """Count storms at several levels. A rise is carried outwards only as far as it is clear."""
        counts: list[tuple[int, float, int]] = []
        for level in np.unique(np.quantile(heights, 1 - np.array(_SHARES))):
            rows = np.flatnonzero(heights > level)
            if len(rows) and ((found := self._count(rows))[0] >= _FEWEST_STORMS or not counts):
                counts.append((*found, len(rows)))
        if not counts:
            return Index()
        storms, indices, rows = np.transpose(counts)
        x, y = np.log(-np.log(rows / len(heights))), np.log(indices)
        centre, weights = np.average(x, weights=np.sqrt(storms)), np.sqrt(storms)
        if len(counts) == 1:
            return Index(y[0], centre)
        # The levels share their storms, so the slope is a sum of nearly independent steps.
        variance = (1 - indices.mean()) * abs(1 / storms[-1] - 1 / storms[0]) / np.ptp(x) ** 2
        slope = np.polyfit(x, y, 1, w=np.sqrt(weights))[0]
        power = np.clip(slope - variance / slope, 0, 1) if slope > 0 else 0
        return Index(np.average(y, weights=weights), centre, power)

    def _count(self, rows: Ints) -> tuple[int, float]:
        """Return the number of storms among some extreme rows, and their extremal index."""
        storm = number_storms(self._places[rows], self.run_length)
        firsts = rows[np.flatnonzero(np.diff(storm, prepend=-1))]
        # Separate storms sometimes run together, and more often in a stormy season.
        starts = np.bincount(self._months[firsts], minlength=13)
        rate = np.sum(starts * (starts - 1) / np.maximum(self._month_rows, 1)) / len(firsts)
        steps = self.run_length * self._rows_a_step
        seen = min(len(firsts) * np.exp(min(rate * steps, 0.25)) / len(rows), 1)
        return len(firsts), self._presence * seen / (1 - seen + self._presence * seen)
