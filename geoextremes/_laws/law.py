"""What a law is."""

from abc import ABC, abstractmethod
from collections.abc import Set
from dataclasses import dataclass
from itertools import combinations, product
from math import comb
from typing import TypeAlias

import numpy as np

from geoextremes._alerts import warn
from geoextremes._numerics.scales import SUPPORT, convert
from geoextremes._numerics.types import Floats
from geoextremes.exceptions import ModelWarning

DIAGONAL = frozenset({"diagonal"})
SURVIVAL = DIAGONAL | {"survival"}
RECTANGLES = SURVIVAL | {"rectangles"}
SAMPLES = RECTANGLES | {"samples"}

#: Lower and upper corners.
Rectangle: TypeAlias = tuple[Floats, Floats]

_MOST_COUNTED = 12
_FEWEST_TERMS = 5
_SCORED_RANKS = (0.9, 0.95, 0.975, 0.99)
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

    def at_least(self, count: int, box: Rectangle, within: Rectangle, covariates: Floats) -> Floats:
        """Give the chance that ``count`` or more responses lie in ``box``, and all ``within``.

        Each is a pair of corners, and ``box`` lies inside ``within``. By default the chance comes
        from rectangles, by inclusion and exclusion.

        That is the sum, over sets of s >= k responses, of (-1)^(s - k) C(s - 1, k - 1) times the
        chance that all of the set lie in the box (Feller, 1968, chapter 4).
        """
        counted = np.flatnonzero((box[0] < box[1]).any(axis=0))
        if len(counted) > _MOST_COUNTED:
            raise ValueError(
                f"This model can count among at most {_MOST_COUNTED} responses, and {len(counted)} "
                "have bounds. Bound fewer, or use ConditionalExtremes."
            )
        total = np.zeros(len(covariates))
        for size in range(count, len(counted) + 1):
            for subset in combinations(counted, size):
                chosen = np.isin(np.arange(self.n_responses), subset)
                low, high = (np.where(chosen, *sides) for sides in zip(box, within, strict=True))
                chance = self.rectangle(low, high, covariates)
                total += (-1) ** (size - count) * comb(size - 1, count - 1) * chance
        return total

    def survival_grid(self, first: Floats, second: Floats, covariates: Floats) -> Floats:
        """Give the survival of two responses at every pair of values, for one row of covariates."""
        points = np.stack(np.meshgrid(first, second, indexing="ij"), axis=-1).reshape(-1, 2)
        rows = np.broadcast_to(covariates, (len(points), len(covariates)))
        return self.survival(points, rows).reshape(len(first), -1)

    def sample(self, rng: np.random.Generator, covariates: Floats) -> Floats:
        """Draw one point for each row of covariates, if ``answers`` has "samples"."""
        raise ValueError("This model cannot draw samples. Use a limit set or a copula.")

    def weighted_sample(
        self, rng: np.random.Generator, covariates: Floats
    ) -> tuple[Floats, Floats]:
        """Do the same by importance, with weights whose mean is 1; by default, they are all 1.

        Impacts of three or more responses are summed over these points, so they reach only as far
        into the tail as the points do.
        """
        return self.sample(rng, covariates), np.ones(len(covariates))

    def score(self, points: Floats, covariates: Floats) -> Floats:
        """Give each finite row a score, higher is better, on a target that no setting moves.

        By default it is the log likelihood of whether every response passes some fixed quantiles.
        """
        scores = np.zeros(len(points))
        for rank in _SCORED_RANKS:
            bounds = self.standard_quantiles(np.full(len(points), rank))
            chance = np.clip(self.survival(bounds, covariates), 1e-9, 1 - 1e-9)
            scores += np.log(np.where((points > bounds).all(axis=1), chance, 1 - chance))
        return scores / len(_SCORED_RANKS)

    def limiting_eta(self, covariates: Floats) -> Floats:
        """Give the limit of eta at each row; by default, from the slope far out in the tail.

        If each response passes with chance p, all do with a chance that falls as p^(1 / eta)
        (Ledford and Tawn, 1996).
        """
        near, far = (self._far_out(chance, covariates) for chance in _FAR)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.nan_to_num(np.minimum(np.log(_FAR[0] / _FAR[1]) / np.log(near / far), 1))

    def limiting_chi(self, covariates: Floats) -> Floats:
        """Give the limit of chi at each row: 0 unless eta is 1, and then its value far out."""
        far = np.minimum(self._far_out(_FAR[1], covariates) / _FAR[1], 1)
        return np.where(self.limiting_eta(covariates) > 0.999, far, 0)

    def among(self, responses: tuple[int, ...]) -> "Law":
        """Give the law of some of the responses. By default, it leaves the others unbounded."""
        return Subset(self, responses)

    def standard_quantiles(self, levels: Floats) -> Floats:
        """Give a row for each level, with every response at that quantile of the scale."""
        return convert(levels, "uniform", self.scale)[:, None].repeat(self.n_responses, axis=1)

    def _far_out(self, chance: float, covariates: Floats) -> Floats:
        return self.survival(
            self.standard_quantiles(np.full(len(covariates), 1 - chance)), covariates
        )


@dataclass(frozen=True)
class Subset(Law):
    """Some of the responses of another law."""

    law: Law
    responses: tuple[int, ...]

    def __post_init__(self) -> None:
        vars(self).update(
            scale=self.law.scale,
            n_responses=len(self.responses),
            answers=self.law.answers & SURVIVAL,
            margins_move=self.law.margins_move,
        )

    def survival(self, points: Floats, covariates: Floats) -> Floats:
        whole = np.full((len(points), self.law.n_responses), SUPPORT[self.scale][0])
        whole[:, self.responses] = points
        return self.law.survival(whole, covariates)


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


def on_point_masses(points: Floats, spans: tuple[tuple[int, Floats], ...]) -> Floats:
    """Move draws that fall among a point mass's ranks on to its value."""
    points = points.copy()
    for j, (low, value, high) in spans:
        points[(points[:, j] > low) & (points[:, j] < high), j] = value
    return points


def warn_if_unresolved(terms: Floats, lower: Floats, upper: Floats, scale: str) -> None:
    """Warn of a box, closed at both ends of some response, whose chance sums very few terms."""
    closed = ((lower > SUPPORT[scale][0]) & (upper < SUPPORT[scale][1])).any(axis=1)
    if (closed & (lower < upper).all(axis=1) & (terms < _FEWEST_TERMS)).any():
        warn(
            "A box is too narrow, or too far from any row, for this fit to resolve, so its chance "
            "may be far out. Widen it, or leave some sides open.",
            ModelWarning,
        )
