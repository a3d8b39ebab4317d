"""Other margins that the rows would allow, each as a movement of the responses' values.

A joint answer depends on a value only through how rare it is. So an answer under other margins is
the fit's own, with each value moved to the one that those margins find as rare.

The draws are from each tail's posterior, in :mod:`geoextremes._numerics.peaks`. How they are paired
between the responses is ours.
"""

from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.scales import log_survival
from geoextremes._numerics.types import Floats, Ints
from geoextremes.margins._tail import Doubt
from geoextremes.years._average import Average
from geoextremes.years._rows import Rows

# Below this Laplace value, as seen from the extreme end, the other tail's draws take over.
_OTHER_TAIL = -2.0


@dataclass(frozen=True)
class MarginDraws:
    """For each response, a ladder of values, and those that each draw has ``moved`` them to."""

    ladders: list[Floats]
    moved: list[Floats]

    def __getitem__(self, draws: slice) -> "MarginDraws":
        return MarginDraws(self.ladders, [each[draws] for each in self.moved])

    def part(self, k: int, count: int) -> "MarginDraws":
        """Return the k-th of so many equal runs of the draws."""
        size = len(self.moved[0]) // count
        return self[k * size : (k + 1) * size]

    def values(self, points: Floats) -> Floats:
        """Return the values that each draw finds as rare as the fit does ``points``."""
        columns = [
            [np.interp(points[..., j], ladder, draw) for draw in moved]
            for j, (ladder, moved) in enumerate(zip(self.ladders, self.moved, strict=True))
        ]
        return np.stack(columns, axis=-1)

    def own_values(self, points: Floats) -> Floats:
        """Do the same where each draw has its own row of ``points``."""
        return np.array([self[k : k + 1].values(point)[0] for k, point in enumerate(points)])

    def bounds(self, points: Floats) -> Floats:
        """Return the bounds that the fit finds as rare as each draw does ``points``."""
        columns = [
            [np.interp(points[..., j], draw, ladder) for draw in moved]
            for j, (ladder, moved) in enumerate(zip(self.ladders, self.moved, strict=True))
        ]
        return np.where(np.isfinite(points), np.stack(columns, axis=-1), points)


def as_rare(average: Average, response: int, laplace: Floats) -> Floats:
    """Move a response's ladder, given the Laplace value that each draw gives to each rung."""
    ladder, fitted = average.ladders[response], average.pooled[response]
    return np.array([np.interp(fitted, draw, ladder) for draw in laplace])


def from_posterior(
    fitted: Floats, doubt: Doubt, other: Doubt | None, luck: Floats, rng: np.random.Generator
) -> Floats:
    """Draw Laplace values in place of the rising ``fitted`` ones: (draws, rungs).

    The ``doubt`` is of the upper tail, and the ``other`` of the lower. The draws are put in the
    order of their ``luck``, (2, draws): the higher that is, the less rare they find a value.
    """
    drawn = doubt.redrawn(fitted, luck.shape[1], rng)
    # A tail's table starts at about a storm a year, and the far rung is some twenty times as rare.
    rungs = np.minimum(np.searchsorted(fitted, doubt.rarities[0] + np.r_[3, 0]), len(fitted) - 1)
    drawn[_nested_order(*-luck)] = drawn[_nested_order(*drawn[:, rungs].T)]
    lower = fitted if other is None else -other.redrawn(-fitted[::-1], len(drawn), rng)[:, ::-1]
    drawn = np.where(fitted < _OTHER_TAIL, lower, drawn)
    return np.minimum.accumulate(drawn[:, ::-1], axis=1)[:, ::-1]


def _nested_order(first: Floats, second: Floats) -> Ints:
    """Sort into equal groups by one key, and within each group by another.

    A tail errs in two ways: in how far its storms reach, and in how many there are. Matching two
    such orders gives each of those errors its own luck.
    """
    place = np.argsort(np.argsort(first, kind="stable"))
    return np.lexsort([second, place // round(np.sqrt(len(first)))])


def tail_excesses(rows: Rows, signs: Floats, doubts: list[Doubt | None]) -> Floats:
    """Return how far each value lies into its response's tail, in log rank; or 0."""
    starts = [0.0 if doubt is None else log_survival(doubt.rarities[0]) for doubt in doubts]
    return np.maximum(starts - np.log(0.5 - (rows.ranks - 0.5) * signs), 0)


def shared_luck(excesses: Floats, run: int, size: int, rng: np.random.Generator) -> Floats:
    """Draw normal errors, (2, size, responses), that go together as the responses' tails do.

    A record with too many large storms overstates every response that they reach. Each tail's error
    is about the sum of its ``excesses``, so the errors' covariance is that of those sums, over each
    ``run`` of rows. The draws come in the order of their total, the lightest tails first.
    """
    firsts = np.arange(0, len(excesses), run)
    sums = np.add.reduceat(excesses - excesses.mean(axis=0), firsts)
    # Unlike a Cholesky factor, the symmetric root exists for any number of responses.
    variances, axes = np.linalg.eigh(sums.T @ sums)
    root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
    luck = rng.standard_normal((2, size, len(root))) @ root
    return luck[:, np.argsort(luck.sum(axis=(0, 2)))]


def trend_errors(
    part: Average, whole: Average, response: int, in_part: Floats, in_whole: Floats
) -> Floats:
    """Return how much more each refit moves a ladder ``in_part`` of the record than ``in_whole``.

    The two are compared at values that are equally rare. What is left is the error of the season,
    the trend and the covariates, which a tail's own draws know nothing of.
    """
    ladder = part.ladders[response]
    alike = np.interp(part.pooled[response], whole.pooled[response], ladder)
    usual = np.array([np.interp(alike, ladder, moved) for moved in in_whole])
    return (in_part - ladder) - (usual - alike)


def in_order(moved: Floats, average: Average, response: int) -> Floats:
    """Make each moved ladder rise again, outwards from the median, within the ladder's ends."""
    ladder = average.ladders[response]
    middle = min(np.searchsorted(average.pooled[response], 0), len(ladder) - 1)
    below = np.minimum.accumulate(moved[:, middle::-1], axis=1)[:, :0:-1]
    above = np.maximum.accumulate(moved[:, middle:], axis=1)
    return np.clip(np.c_[below, above], ladder[0], ladder[-1])
