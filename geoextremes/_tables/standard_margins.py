"""Recognising which standard scale data are on, and finding point masses in them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoextremes._alerts import warn
from geoextremes._numerics.scales import SCALES, SUPPORT, convert
from geoextremes._numerics.types import Floats
from geoextremes.exceptions import DataWarning

_POINT_MASS_SHARE = 0.1
_POINT_MASS_ROWS = 10
_MAX_POINTS = 500


@dataclass(frozen=True)
class Tally:
    """One column's distinct values, rising, and the number of rows at each."""

    values: Floats
    counts: np.ndarray

    @classmethod
    def of(cls, column: Floats) -> "Tally":
        """Count a column that has no missing values."""
        return cls(*np.unique(column, return_counts=True))

    @property
    def mid_ranks(self) -> Floats:
        """The average rank at each value, from 1."""
        return np.cumsum(self.counts) - (self.counts - 1) / 2

    @cached_property
    def point_masses(self) -> "Tally":
        """The values that hold a tenth of the rows or more."""
        heavy = self.counts >= max(_POINT_MASS_SHARE * self.counts.sum(), _POINT_MASS_ROWS)
        return Tally(self.values[heavy], self.counts[heavy])

    def point_mass_spans(self, scale: str) -> list[Floats]:
        """Return the probabilities at which each point mass begins, lies and ends."""
        masses = self.point_masses
        if not len(masses.values):
            return []
        ends = np.cumsum(self.counts)
        end = ends[np.searchsorted(self.values, masses.values)]
        spans = (
            (end - masses.counts) / ends[-1],
            convert(masses.values, scale, "uniform"),
            end / ends[-1],
        )
        return list(np.column_stack(spans))

    def warn_of_point_mass(self, name: str) -> None:
        """Name the largest point mass, if there is one."""
        masses = self.point_masses
        if len(masses.values):
            largest = masses.counts.argmax()
            warn(
                f"Column {name} has a point mass: {masses.counts[largest] / self.counts.sum():.0%} "
                f"of its rows equal {masses.values[largest]:g}. Trust only results that lie "
                "beyond it.",
                DataWarning,
            )


def recognise(tallies: list[Tally], names: list[str], stated: str, model: str) -> str:
    """Return the scale of the data, refusing or warning if it is none or not the one stated."""
    best = _nearest_scale(tallies) if stated == "auto" else stated
    misfits = [_misfit(tally, best) for tally in tallies]
    if max(misfits) <= 1:
        return best
    name = names[int(np.argmax(misfits))]
    remedy = (
        "Put a marginal transformer first: "
        f"Pipeline([('margins', SemiParametricMargins()), ('model', {model}())])."
    )
    if stated == "auto":
        raise ValueError(
            f"Column {name} is not on the same standard margins ({', '.join(SCALES)}) as a model "
            f"needs every response to be. {remedy} If you know the scale, state it with margins=."
        )
    warn(f"Column {name} does not look like margins={stated!r}. {remedy}", DataWarning)
    return stated


def _nearest_scale(tallies: list[Tally]) -> str:
    """Return the scale that holds the data, and puts a few of their values nearest their ranks."""
    tally, lowest = tallies[0], min(tally.values[0] for tally in tallies)
    levels = tally.mid_ranks / (tally.counts.sum() + 1)
    picks = np.minimum(np.searchsorted(levels, [0.1, 0.5, 0.9]), len(levels) - 1)
    possible = [scale for scale in SCALES if SUPPORT[scale][0] <= lowest]
    return min(
        possible,
        key=lambda s: np.abs(convert(tally.values[picks], s, "uniform") - levels[picks]).max(),
    )


def _misfit(tally: Tally, scale: str) -> float:
    """Return the distance from a scale, where 1 is the most that chance would explain.

    The distribution functions of normal and Laplace data differ by under 0.05, which a modest
    sample hides, so their spread is compared as well.
    """
    low, high = SUPPORT[scale]
    if tally.values[0] < low or tally.values[-1] > high:
        return np.inf
    n = tally.counts.sum()
    # Long columns are read at evenly spaced ranks, which loses nothing that matters here.
    ranks = np.linspace(0, n, 2 * min(n, _MAX_POINTS) + 1)[1::2]
    points = np.searchsorted(np.cumsum(tally.counts), ranks)
    values, levels = tally.values[points], tally.mid_ranks[points] / (n + 1)
    distance = np.abs(convert(values, scale, "uniform") - levels).max()
    observed, expected = (
        np.mean(np.clip(z, -8, 8) ** 2) + 1e-12
        for z in (convert(values, scale, "laplace"), convert(levels, "uniform", "laplace"))
    )
    spread = abs(np.log(observed / expected))
    return float(max(distance / (0.03 + 2 / np.sqrt(n)), spread / (0.15 + 7.5 / np.sqrt(n))))
