"""Recognising which standard scale data are on, and finding point masses in them.

The rules are ours. They only choose a scale, or a warning, and estimate nothing.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoextremes._alerts import warn
from geoextremes._numerics.scales import SCALES, SUPPORT, convert
from geoextremes._numerics.types import Bools, Floats
from geoextremes.exceptions import DataWarning

_POINT_MASS_SHARE = 0.1
_TAIL_SHARE = 0.05
_POINT_MASS_ROWS = 10
_MAX_POINTS = 500
# A value that is this many times as common as its neighbours is not one step of a rounding.
_STANDS_OUT = 10
# Rounding is coarse if one of its steps holds this share of the rows.
_COARSE_SHARE = 0.04
_MOST_NAMED = 3


@dataclass(frozen=True)
class Tally:
    """One column's distinct values, rising, and the number of rows at each."""

    values: Floats
    counts: np.ndarray

    @classmethod
    def of(cls, column: Floats, weights: Floats | None = None) -> "Tally":
        """Count a column that has no missing values. ``weights`` are scaled to a mean of 1."""
        if weights is None:
            return cls(*np.unique(column, return_counts=True))
        values, which = np.unique(column, return_inverse=True)
        return cls(values, np.bincount(which, weights / weights.mean()))

    def mirrored(self) -> "Tally":
        """Count minus the column."""
        return Tally(-self.values[::-1], self.counts[::-1])

    def unrounded(self, some: Floats) -> Floats:
        """Spread the equal ones of some counted values over the step that they share.

        Their density falls across a step by as much as their number does from the step below. The
        order that the equal ones are given means nothing.
        """
        order = np.random.default_rng(0).permutation(len(some))
        order = order[np.argsort(-some[order], kind="stable")]
        falling, above, counts = np.unique(-some[order], return_index=True, return_counts=True)
        steps = np.diff(self.values)
        widths = np.minimum(np.r_[np.inf, steps], np.r_[steps, np.inf])
        widths = widths[np.searchsorted(self.values, -falling)] * (counts > 1)

        decay = (np.log(np.r_[counts[1:], counts[-1]] / counts) + 1e-9).repeat(counts)
        shares = (np.arange(len(some)) - above.repeat(counts) + 0.5) / counts.repeat(counts)
        depths = np.log1p(shares * np.expm1(decay)) / decay
        spread = some.copy()
        spread[order] += (0.5 - depths) * widths.repeat(counts)
        return spread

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

    @property
    def rounded(self) -> Bools:
        """Which values are coarsely rounded: common, but not far commoner than both neighbours."""
        beside = np.maximum(np.r_[0, self.counts[:-1]], np.r_[self.counts[1:], 0])
        rounded = (self.counts > 1) & (self.counts < _STANDS_OUT * beside)
        coarse = self.counts[rounded].max(initial=0) > max(_COARSE_SHARE * self.counts.sum(), 10)
        return rounded & coarse

    @property
    def cap_share(self) -> float:
        """The share of the rows on the highest value, if they are piled there as at a cap; or 0."""
        piled = self.counts[-1] >= max(_POINT_MASS_ROWS, _STANDS_OUT * self.counts[-2])
        return float(piled * self.counts[-1] / self.counts.sum())

    @property
    def is_piled(self) -> bool:
        """Whether the highest value is a cap, or holds a whole tail's rows, as dry days do."""
        whole_tail = max(_TAIL_SHARE * self.counts.sum(), _POINT_MASS_ROWS)
        return bool(self.cap_share or self.counts[-1] >= whole_tail)

    def describe_point_mass(self, in_units: bool) -> str | None:
        """Name the largest point mass, if there is one; by its value, if that is the user's own."""
        masses = self.point_masses
        if not len(masses.values):
            return None
        value = masses.values[masses.counts.argmax()]
        share = masses.counts.max() / self.counts.sum()
        which = {self.values[0]: "its lowest value", self.values[-1]: "its highest value"}
        told = f"{value + 0:g}" if in_units else which.get(value, "one value")
        return f"{share:.0%} of its rows equal {told}"


def warn_of_point_masses(tallies: list[Tally], names: list[str], in_units: bool) -> None:
    """Warn of each response that has one, or of a whole network at once."""
    described = (tally.describe_point_mass(in_units) for tally in tallies)
    found = [(name, mass) for name, mass in zip(names, described, strict=True) if mass]
    others = f" So have {len(found) - 1} other columns." if len(found) > _MOST_NAMED else ""
    for name, mass in found[:1] if others else found:
        warn(
            f"Column {name} has a point mass: {mass}. Trust only results that lie beyond it."
            + others,
            DataWarning,
            is_echo=not in_units,
        )


def describe_cap(name: str, share: float, value: float | None = None) -> str:
    """Say that a response is capped at its extreme end, and what to do."""
    return (
        f"Column {name} is capped{'' if value is None else f' at {value + 0:g}'}: its most extreme "
        f"{share:.1%} of rows share one value, so nothing shows how they compare. Ask about levels "
        f"below {np.floor(1000 * (1 - share)) / 1000:g}, or use values that were not capped."
    )


def spread_ties(
    values: Floats,
    covariates: Floats,
    scale: str = "laplace",
    *,
    rounded: bool = True,
    masses: bool = False,
) -> Floats:
    """Spread coarsely ``rounded`` values, or point ``masses``, evenly over their ranks.

    The order that the tied rows are given means nothing.
    """
    spread = values.copy()
    for j, column in enumerate(values.T):
        tally = Tally.of(column)
        tied = tally.rounded & rounded | np.isin(tally.values, tally.point_masses.values) & masses
        if tied.any():
            # Sorting first makes the shuffle the same for any order of the rows.
            order = np.random.default_rng(j).permutation(np.lexsort(np.c_[covariates, values].T))
            order = order[np.argsort(column[order], kind="stable")]
            ranks = np.flatnonzero(tied.repeat(tally.counts))
            spread[order[ranks], j] = convert((ranks + 1) / (len(order) + 1), "uniform", scale)
    return spread


def recognise(countings: Iterable[list[Tally]], names: list[str], stated: str, model: str) -> str:
    """Return the scale of the data, refusing or warning if it is none or not the one stated.

    It is enough that one of some ``countings`` of the columns is on it.
    """
    for tallies in countings:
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


def is_standard(laplace: Floats) -> bool:
    """Say whether a model would recognise a column as being on Laplace margins."""
    return _misfit(Tally.of(laplace), "laplace") <= 1


def _nearest_scale(tallies: list[Tally]) -> str:
    """Return the scale that holds the data, and puts a few of their values nearest their ranks."""
    tally, lowest = tallies[0], min(tally.values[0] for tally in tallies)
    ranks = tally.mid_ranks / (tally.counts.sum() + 1)
    picks = np.minimum(np.searchsorted(ranks, [0.1, 0.5, 0.9]), len(ranks) - 1)
    possible = [scale for scale in SCALES if SUPPORT[scale][0] <= lowest]
    return min(
        possible,
        key=lambda s: np.abs(convert(tally.values[picks], s, "uniform") - ranks[picks]).max(),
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
    values = tally.values[points]
    shares = tally.mid_ranks[points] / (n + 1)
    distance = np.abs(convert(values, scale, "uniform") - shares).max()
    observed, expected = (
        np.mean(np.clip(z, -8, 8) ** 2) + 1e-12
        for z in (convert(values, scale, "laplace"), convert(shares, "uniform", "laplace"))
    )
    spread = abs(np.log(observed / expected))
    # Where nearly every row is dry, the spread rests on the few that are not.
    apart = n - tally.counts.max() + 1
    return float(max(distance / (0.03 + 2 / np.sqrt(n)), spread / (0.15 + 7.5 / np.sqrt(apart))))
