"""How often an impact passes each of its values.

Its rate of passing a level is the sum of the rates of the weighted points that lie above it.
"""

from dataclasses import dataclass, replace

import numpy as np

from geoextremes._numerics.types import Floats, Ints

# A point is near a level if its own period is within this factor of the level's.
_NEAR = 1.5


@dataclass(frozen=True)
class Curve:
    """Some points in ``order``, their falling ``heights``, and the ``rates`` of reaching each."""

    order: Ints
    heights: Floats
    rates: Floats

    @classmethod
    def of(cls, heights: Floats, weights: Floats) -> "Curve":
        """Sum the points' own rates, from the highest down."""
        order = np.argsort(-heights, kind="stable")
        return cls(order, heights[order], np.cumsum(weights[order]))

    def times(self, factors: Floats) -> "Curve":
        """Multiply each rate by its factor. A lower height stays at least as common."""
        return replace(self, rates=np.maximum.accumulate(self.rates * factors))

    @property
    def weights(self) -> Floats:
        """Each point's own rate."""
        return np.diff(self.rates, prepend=0)

    def n_above(self, levels: Floats) -> Ints:
        """Count the points that pass each of some levels."""
        return np.searchsorted(-self.heights, -levels)

    def rate(self, levels: Floats) -> Floats:
        """Return the yearly rate at which each of some levels is passed."""
        return np.r_[0, self.rates][self.n_above(levels)]

    def level(self, periods: Floats) -> Floats:
        """Return the least height that is passed no more than once in each period."""
        return self.heights[self._place(1 / periods)]

    def near(self, period: float) -> slice:
        """Return the places of the points that have about a period's level."""
        first, last = self._place(np.array([1 / _NEAR, _NEAR]) / period)
        return slice(first, last + 1)

    def shares_of_total(self, longest: float) -> Floats:
        """Return each point's part in a year's mean total, with none above a period's level."""
        return self.weights * np.minimum(self.heights, self.level(np.array(longest)))

    def _place(self, rates: Floats) -> Ints:
        return np.minimum(np.searchsorted(self.rates, rates, "right"), len(self.rates) - 1)
