"""One tail of a distribution, as a map to the Laplace scale.

A value's chance is the start's, times exp(-depth) of its excess. That is the usual threshold model
(Coles, 2001, chapter 4). The gap, and the continuation past the deepest, are ours.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from geoextremes._numerics.pareto import Pareto, shape_error
from geoextremes._numerics.scales import inverse_log_survival, log_survival
from geoextremes._numerics.types import Bools, Floats
from geoextremes._tables.summary import Estimate

#: Past this depth in a tail (one row in 10^10 of those in it) the depth grows only as the log of
#: the value. So a value past a fitted end point is finite, keeps its order, and can be taken back.
DEEPEST = 23.0
# The slope across a rounding's gap, which keeps the map strictly increasing.
_ACROSS_GAP = 1e-4

#: From a number of draws to each one's chances of passing some fixed values, over the mean chances.
Draw: TypeAlias = Callable[[int, np.random.Generator], Floats]


@dataclass(frozen=True)
class Tail(ABC):
    """An upper tail: values above ``start``, where the Laplace value is ``rarity``.

    Where values are rounded, the first ``gap`` past the start would have been rounded down to it.
    An excess is measured from the end of the gap, and its depth is minus its log survival.
    """

    start: float
    rarity: float
    gap: float

    @abstractmethod
    def depth(self, excess: Floats) -> Floats:
        """Return the depth of each excess, as far as ``DEEPEST``."""

    @abstractmethod
    def excess(self, depth: Floats | float) -> Floats:
        """Undo :meth:`depth`."""

    @property
    @abstractmethod
    def last_scale(self) -> Floats | float:
        """The length by which excesses past the deepest are measured."""

    @abstractmethod
    def nearest_pareto(self, n_rows: int) -> Pareto:
        """Return one Pareto law that describes the tail of a record of so many rows."""

    @abstractmethod
    def estimated_shape(self, n_rows: int) -> Estimate:
        """Return the shape and its error, in a record of so many rows."""

    def to_laplace(self, values: Floats) -> Floats:
        """Map values above the start."""
        excess, last = values - self.start, self.excess(DEEPEST)
        excess = np.maximum(excess - self.gap, _ACROSS_GAP * excess)
        depth = np.where(
            excess < last,
            np.minimum(self.depth(excess), DEEPEST),
            DEEPEST + np.log1p(np.maximum(excess - last, 0) / self.last_scale),
        )
        return inverse_log_survival(log_survival(self.rarity) - np.minimum(depth, 690))

    def from_laplace(self, laplace: Floats) -> Floats:
        """Undo :meth:`to_laplace`."""
        depth = log_survival(self.rarity) - log_survival(laplace)
        beyond = self.last_scale * np.expm1(np.clip(depth - DEEPEST, 0, 500))
        excess = self.excess(np.minimum(depth, DEEPEST)) + beyond
        return self.start + np.minimum(excess + self.gap, excess / _ACROSS_GAP)


@dataclass(frozen=True)
class ParetoTail(Tail):
    """One generalised Pareto law."""

    pareto: Pareto

    def depth(self, excess: Floats) -> Floats:
        return self.pareto.depth(excess)

    def excess(self, depth: Floats | float) -> Floats:
        return self.pareto.excess(depth)

    @property
    def last_scale(self) -> Floats:
        return self.pareto.scale * np.exp(DEEPEST * np.maximum(self.pareto.shape, 0))

    def nearest_pareto(self, n_rows: int) -> Pareto:
        return self.pareto

    def estimated_shape(self, n_rows: int) -> Estimate:
        shape = float(self.pareto.shape)
        count = n_rows * np.exp(log_survival(self.rarity)).item()
        return Estimate(shape, shape_error(shape, count) if shape and count > 1 else np.nan)


@dataclass(frozen=True)
class Doubt:
    """A posterior, as seen at values whose mean chances have some rising Laplace ``rarities``."""

    rarities: Floats
    draw: Draw

    def redrawn(self, laplace: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Return what each of some draws would make of rising Laplace values: (size, values).

        A draw multiplies each value's chance by its own ratio to the mean, interpolated in logs.
        """
        errors = np.log(np.maximum(self.draw(size, rng), np.exp(-DEEPEST)))
        errors = np.array([np.interp(laplace, self.rarities, error) for error in errors])
        # Short of the first level, the error is that of a count, and falls as its square root.
        errors *= np.exp(np.minimum(laplace - self.rarities[0], 0) / 2)
        log_chances = np.minimum(log_survival(laplace) + errors, -np.exp(-DEEPEST))
        return np.maximum.accumulate(inverse_log_survival(log_chances), axis=1)


@dataclass(frozen=True)
class PredictiveTail(Tail):
    """A mean over a posterior, whose depth is linear between some ``excesses``.

    It keeps the posterior's ``shape``, and its ``doubt`` for intervals. One that is
    ``near_zero`` was fitted to logs, and ends there.
    """

    excesses: Floats
    depths: Floats
    shape: Estimate
    doubt: Doubt
    near_zero: bool = False

    @classmethod
    def through(
        cls,
        start: float,
        gap: float,
        values: Floats,
        chances: Floats,
        shape: Estimate,
        doubt: Doubt,
    ) -> "PredictiveTail":
        """Join rising values, by their chances of being passed. The first is the start's chance."""
        excesses = np.r_[0, values - start - gap]
        depths = np.minimum(np.log(chances[0] / np.maximum(chances, 1e-300)), DEEPEST)
        kept = rises(excesses) & rises(depths)
        excesses, depths = excesses[kept], depths[kept]
        if depths[-1] < DEEPEST:
            slope = np.diff(excesses[-2:])[0] / np.diff(depths[-2:])[0]
            excesses = np.r_[excesses, excesses[-1] + slope * (DEEPEST - depths[-1])]
            depths = np.r_[depths, DEEPEST]
        rarity = float(inverse_log_survival(np.log(chances[0])))
        return cls(start, rarity, gap, excesses, depths, shape, doubt)

    def depth(self, excess: Floats) -> Floats:
        return np.interp(excess, self.excesses, self.depths)

    def excess(self, depth: Floats | float) -> Floats:
        return np.asarray(np.interp(depth, self.depths, self.excesses))

    @property
    def last_scale(self) -> float:
        return float(self.excesses[-1])

    def nearest_pareto(self, n_rows: int) -> Pareto:
        """Return the law with the mean shape that has the same level for one row in ``n_rows``."""
        depth = max(np.log(n_rows) + float(log_survival(self.rarity)), 1)
        unit = Pareto(np.asarray(1.0), np.asarray(self.shape.value))
        return Pareto(self.excess(depth) / unit.excess(depth), unit.shape)

    def estimated_shape(self, n_rows: int) -> Estimate:
        return self.shape


def rises(x: Floats) -> Bools:
    """Say which values are above all those before them."""
    return np.r_[True, x[1:] > np.maximum.accumulate(x)[:-1]]
