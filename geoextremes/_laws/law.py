"""What a law is, and the wrappers that make one law from another."""

from abc import ABC, abstractmethod
from collections.abc import Set
from dataclasses import dataclass
from itertools import product

import numpy as np

from geoextremes._numerics.batches import in_batches
from geoextremes._numerics.scales import SUPPORT, check_support, convert
from geoextremes._numerics.types import Floats

DIAGONAL = frozenset({"diagonal"})
SURVIVAL = DIAGONAL | {"survival"}
RECTANGLES = SURVIVAL | {"rectangles"}
SAMPLES = RECTANGLES | {"samples"}

_ROWS_AT_ONCE = 50_000
_SCORED_LEVELS = (0.9, 0.95, 0.975, 0.99)
# Limits are read between these two marginal chances, by a law that has no formula for them.
_FAR = np.array([1e-6, 1e-9])


class Law(ABC):
    """A fitted distribution, as a plain object on arrays. A subclass writes :meth:`survival`.

    In every method ``points`` is (n, responses), on the law's ``scale``, and ``covariates`` is
    (n, k), with dates in seconds since 1970. For a stationary law k is 0.

    Attributes
    ----------
    scale : {"laplace", "exponential", "uniform", "frechet"}
        The standard margins that it works on; by default, Laplace.
    n_responses : int
        By default, 2.
    answers : set of str
        Which of "diagonal", "survival", "rectangles" and "samples" it can give; by default, the
        first three. Leave out "rectangles" if differences of its survival function can be negative.
    margins_move : bool
        Whether its own margins vary with the covariates; by default they are standard everywhere.
    """

    scale: str = "laplace"
    n_responses: int = 2
    answers: Set[str] = RECTANGLES
    margins_move: bool = False

    @abstractmethod
    def survival(self, points: Floats, covariates: Floats) -> Floats:
        """Give the chance that every response exceeds its value in each row.

        Values may lie at either end of the scale, infinite or not, and are never NaN.
        """

    def rectangle(self, lower: Floats, upper: Floats, covariates: Floats) -> Floats:
        """Give the chance of ``lower < X <= upper`` in each row; by default, from the corners."""
        closed = np.count_nonzero(upper < SUPPORT[self.scale][1], axis=0) > 0
        if closed.any() and "rectangles" not in self.answers:
            raise ValueError(
                "This model describes joint survival only, so it cannot take a finite upper bound. "
                "Leave upper open, or use a limit set or a copula."
            )
        corners = product(*([False, True][: 1 + side] for side in closed))
        signed = (
            (-1) ** sum(c) * self.survival(np.where(c, upper, lower), covariates) for c in corners
        )
        return sum(signed, np.zeros(len(lower)))

    def survival_grid(self, first: Floats, second: Floats, covariates: Floats) -> Floats:
        """Give the survival of two responses at every pair of values, for one row of covariates."""
        points = np.stack(np.meshgrid(first, second, indexing="ij"), axis=-1).reshape(-1, 2)
        rows = np.broadcast_to(covariates, (len(points), len(covariates)))
        return self.survival(points, rows).reshape(len(first), -1)

    def sample(self, rng: np.random.Generator, covariates: Floats) -> Floats:
        """Draw one point for each row of covariates, if ``answers`` has "samples"."""
        raise ValueError("This model cannot draw samples. Use a limit set or a copula.")

    def score(self, points: Floats, covariates: Floats) -> Floats:
        """Give each finite row a score, higher is better, on a target that no setting moves.

        By default it is the log likelihood of whether every response passes some fixed quantiles.
        """
        scores = np.zeros(len(points))
        for level in _SCORED_LEVELS:
            bounds = self.standard_quantiles(np.full(len(points), level))
            chance = np.clip(self.survival(bounds, covariates), 1e-9, 1 - 1e-9)
            scores += np.log(np.where((points > bounds).all(axis=1), chance, 1 - chance))
        return scores / len(_SCORED_LEVELS)

    def limiting_eta(self, covariates: Floats) -> Floats:
        """Give the limit of eta at each row; by default, from the slope far out in the tail."""
        near, far = (self._far_out(chance, covariates) for chance in _FAR)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.nan_to_num(np.minimum(np.log(_FAR[0] / _FAR[1]) / np.log(near / far), 1))

    def limiting_chi(self, covariates: Floats) -> Floats:
        """Give the limit of chi at each row: 0 unless eta is 1, and then its value far out."""
        far = np.minimum(self._far_out(_FAR[1], covariates) / _FAR[1], 1)
        return np.where(self.limiting_eta(covariates) > 0.999, far, 0)

    def standard_quantiles(self, levels: Floats) -> Floats:
        """Give a row for each level, with every response at that quantile of the scale."""
        return convert(levels, "uniform", self.scale)[:, None].repeat(self.n_responses, axis=1)

    def _far_out(self, chance: float, covariates: Floats) -> Floats:
        return self.survival(
            self.standard_quantiles(np.full(len(covariates), 1 - chance)), covariates
        )


@dataclass(frozen=True)
class Wrapped(Law):
    """Another law, whose rectangles are asked for in other terms."""

    law: Law

    def __post_init__(self) -> None:
        vars(self).update(
            n_responses=self.law.n_responses,
            answers=self.law.answers - {"samples"},
            margins_move=self.law.margins_move,
        )

    def survival(self, points: Floats, covariates: Floats) -> Floats:
        return self.rectangle(points, np.full(points.shape, np.inf), covariates)


@dataclass(frozen=True)
class Facing(Wrapped):
    """A law on Laplace margins, with the low end of each response whose sign is -1 turned up."""

    signs: tuple[int, ...]

    def rectangle(self, lower: Floats, upper: Floats, covariates: Floats) -> Floats:
        kept = np.greater(self.signs, 0)
        turned = np.where(kept, lower, -upper), np.where(kept, upper, -lower)
        return self.law.rectangle(*turned, covariates)


@dataclass(frozen=True)
class Rescaled(Wrapped):
    """A law, asked on another standard ``scale``. ``names`` are for its errors."""

    names: list[str]
    scale: str

    def rectangle(self, lower: Floats, upper: Floats, covariates: Floats) -> Floats:
        for corner in (lower, upper):
            check_support(corner, self.scale, self.names)
        low, high = (convert(corner, self.scale, self.law.scale) for corner in (lower, upper))
        return self.law.rectangle(low, high, covariates)


@dataclass(frozen=True)
class Averaged(Wrapped):
    """A law averaged over rows of ``covariates``, by ``shares`` that sum to 1. It is stationary."""

    covariates: Floats
    shares: Floats

    def rectangle(self, lower: Floats, upper: Floats, covariates: Floats) -> Floats:
        count, chances = len(self.shares), []
        for rows in in_batches(np.arange(len(lower)), max(_ROWS_AT_ONCE // count, 1)):
            corners = lower[rows].repeat(count, axis=0), upper[rows].repeat(count, axis=0)
            each = self.law.rectangle(*corners, np.tile(self.covariates, (len(rows), 1)))
            chances.append(np.clip(each, 0, 1).reshape(-1, count) @ self.shares)
        return np.concatenate(chances)


def past_point_masses(points: Floats, spans: tuple[tuple[int, Floats], ...]) -> Floats:
    """Move bounds to the ends of a point mass's ranks, for a law with no masses of its own.

    To exceed a dry day is to exceed all the dry days, and not the middle one. Each of ``spans`` is
    a response, with its mass's lowest rank, own value and highest rank.
    """
    points = points.copy()
    for j, (low, value, high) in spans:
        x = points[:, j]
        within = (x > low) & (x < high)
        x[within] = np.where(x[within] < value - 1e-9, low, high)
    return points
