"""A record's storms: how to tell them apart, and how many there are for each extreme row.

The extremal index at a cutoff is the runs estimate: separate storms over extreme rows (Smith and
Weissman, 1994). Three things are ours, and are derived below: the allowance for storms that run
together, that for absent rows, and carrying the index out to rarer events.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geoextremes._numerics.storms import local_peaks, number_storms
from geoextremes._numerics.types import Floats, Ints

#: The shares of the rows at which storms are counted, for as long as there are enough of them.
SHARES = (0.03, 0.02, 0.01, 0.005, 0.0025, 0.001)

_FEWEST_STORMS = 10
# The allowance for storms that run together is good only while it is small. This is its most.
MOST_MERGING = 0.25


@dataclass(frozen=True)
class Index:
    """An extremal index, which rises as a ``power`` of the depth: minus a row's log chance.

    So log index = log_value + power (log depth - log_depth), and at most 0. In a smooth Gaussian
    series, a storm's length falls as the root of the depth, which is a power of 1/2. Under
    asymptotic dependence in time, the power is 0.
    """

    log_value: float = 0.0
    log_depth: float = 0.0
    power: float = 0.0

    def log(self, chance: Floats | float) -> Floats:
        """Return the log of the index of an event with a given chance."""
        depth = -np.log(np.clip(chance, 1e-300, SHARES[0]))
        return np.minimum(self.log_value + self.power * (np.log(depth) - self.log_depth), 0)

    def chance(self, storms_per_row: Floats) -> Floats:
        """Return a row's chance of an event, from its storms for each row of the record."""
        chance = storms_per_row
        # The index moves so slowly with the chance that each round gains a digit or so.
        for _ in range(5):
            chance = storms_per_row * np.exp(-self.log(chance))
        return chance


class _Count(NamedTuple):
    """The ``storms`` above a level, the ``steps`` that they last, and the number in one calm."""

    storms: float
    steps: float
    merging: float


@dataclass(frozen=True)
class Storms:
    """Rows at ``places``, counted in steps. A storm ends after a ``calm`` of so many steps.

    With a calm of 0, extremes come singly and each row is a storm. Each row covers its one of
    ``spans``, in steps, and lies in one of twelve ``seasons``. A share ``presence`` of a storm's
    rows were recorded. In a resample, each row counts as many ``times`` as it was drawn.
    """

    places: Floats
    calm: float
    spans: Floats
    seasons: Ints
    presence: float = 1.0
    times: Ints | None = None

    def count(self, rows: Ints) -> int:
        """Return the number of separate storms among some rows."""
        return len(self._firsts(rows))

    def peaks(self, heights: Floats) -> Ints:
        """Return the rows that are the highest within a calm either way; of equals, the first."""
        if not self.calm:
            return np.arange(len(heights))
        return local_peaks(self.places, heights, self.calm)

    def index(self, heights: Floats) -> Index:
        """Estimate the index of the events that ``heights`` pass a cutoff, from several cutoffs."""
        if not self.calm:
            return Index()
        cutoffs = np.unique(np.quantile(heights, 1 - np.array(SHARES), method="lower"))
        passing = (np.flatnonzero(heights > cutoff) for cutoff in cutoffs)
        counts = [self._count(rows) for rows in passing if len(rows)]
        counts = [count for count in counts if count.storms]
        counts = [count for count in counts if count.storms >= _FEWEST_STORMS] or counts[:1]
        counts = [count for count in counts if count.merging < MOST_MERGING] or counts[-1:]
        if not counts:
            return Index()
        storms = np.array([count.storms for count in counts])
        indices = np.array([self._index_of(count) for count in counts])
        depths = -np.log([count.steps / self.spans.sum() for count in counts])
        return _carry_outwards(storms, indices, depths)

    def _firsts(self, rows: Ints) -> Ints:
        """Return the first row of each storm among some rows."""
        if not (self.calm and len(rows)):
            return rows
        rows = rows[np.argsort(self.places[rows], kind="stable")]
        storm = number_storms(self.places[rows], self.calm)
        return rows[np.diff(storm, prepend=-1) > 0]

    def _count(self, rows: Ints) -> _Count:
        firsts = self._firsts(rows)
        # The rate of storms that each one meets is that of the others in its own season.
        starts = np.bincount(self.seasons[firsts], minlength=12)
        rate = np.sum(starts * (starts - 1) / self._season_steps) / len(firsts)
        if self.times is None:
            return _Count(len(firsts), self.spans[rows].sum(), rate * self.calm)
        steps = float(self.times[rows] @ self.spans[rows])
        return _Count(self.times[firsts].sum(), steps, rate * self.calm)

    @cached_property
    def _season_steps(self) -> Floats:
        return np.maximum(np.bincount(self.seasons, self.spans, 12), 1)

    def _index_of(self, count: _Count) -> float:
        """Return the storms for each extreme step, had no row been absent and no storm merged."""
        # Storms start as a Poisson process, so only exp(-rate * calm) of them follow a full calm.
        storms = count.storms * np.exp(min(count.merging, MOST_MERGING))
        seen = min(storms / count.steps, 1)

        # A storm of geometric length, with index t, that keeps each row with chance p has index
        # t / (t + p (1 - t)). This undoes that.
        return self.presence * seen / (1 - seen + self.presence * seen)


def _carry_outwards(storms: Floats, indices: Floats, depths: Floats) -> Index:
    """Fit the log index as a line in the log depth. A rise is kept only as far as it is clear.

    Each cutoff is weighted by the root of its storms. With b the slope and v its variance, the
    power is b (1 - v / b^2): the empirical Bayes shrinkage towards no rise. From N storms, a log
    index has variance about (1 - index) / N.
    """
    x = np.log(depths)
    y = np.log(indices)
    weights = np.sqrt(storms)
    log_depth = np.average(x, weights=weights)
    log_value = np.average(y, weights=weights)
    if len(x) == 1:
        return Index(log_value, log_depth)
    slope = weights @ ((x - log_depth) * y) / (weights @ (x - log_depth) ** 2)
    # The levels share their storms, so the slope is a sum of nearly independent steps.
    variance = (1 - indices.mean()) * abs(1 / storms[-1] - 1 / storms[0]) / np.ptp(x) ** 2
    power = np.clip(slope - variance / slope, 0, 1) if slope > 0 else 0
    return Index(log_value, log_depth, power)
