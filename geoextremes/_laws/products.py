"""Laws that are sums of products: independence, and a weighted cloud of small cells.

The cloud is a checkerboard copula. A box's chance is the sum over cells of the cell's weight, times
the share of it that lies in the box along each response. Its use here is ours.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from geoextremes._laws.law import RECTANGLES, SAMPLES, Law, Rectangle, warn_if_unresolved
from geoextremes._numerics.batches import distinct_batches, in_batches
from geoextremes._numerics.scales import convert, inverse_log_survival
from geoextremes._numerics.sequences import picked_evenly
from geoextremes._numerics.types import Bools, Floats, Ints

#: The Laplace values between a cloud's cells: 0.05 apart in the body, and 0.2 at a chance of 1e-5.
_EDGES = 3 * np.sinh(np.linspace(np.arcsinh(-9 / 3), np.arcsinh(30 / 3), 255))
# Boxes and cells are worked through in blocks that stay in the cache.
_BOXES_AT_ONCE = 32
_CELLS_AT_ONCE = 32_768
# With more responses than these bounded, or counted, a cell is stood for by one point in it.
_FEW_RESPONSES = 12
_FEW_COUNTED = 6
_STEPS = 255
# A weighted sample picks cells by this power of their chance, so that rare ones get their turn.
_EVENING = 0.25
_SLOPE_CHANCES = np.array([0.5, 0.1, 1e-2, 1e-4, 1e-6])
_AS_GOOD_AS_ONE = 0.97


@dataclass(frozen=True)
class Independent(Law):
    """Independent responses."""

    n_responses: int
    scale: str

    answers = RECTANGLES

    def survival(self, points: Floats, covariates: Floats) -> Floats:
        return self.rectangle(points, np.full(points.shape, np.inf), covariates)

    def rectangle(self, lower: Floats, upper: Floats, covariates: Floats) -> Floats:
        return self._each(lower, upper).prod(axis=1)

    def at_least(self, count: int, box: Rectangle, within: Rectangle, covariates: Floats) -> Floats:
        return _at_least(count, self._each(*box).T, self._each(*within).T)

    def _each(self, lower: Floats, upper: Floats) -> Floats:
        return _between(*(convert(corner, self.scale, "laplace") for corner in (lower, upper)))


@dataclass(frozen=True)
class Cloud(Law):
    """Cells of a fine grid, with a weight for each, and independence within a cell.

    ``cells`` is (responses, cells). Each response's bins are placed, at ``edges``, by the weight
    that lies below them, so every margin is exactly standard Laplace.
    """

    cells: np.ndarray
    weights: Floats
    edges: Floats

    answers = SAMPLES

    def __post_init__(self) -> None:
        vars(self).update(n_responses=len(self.cells))

    @staticmethod
    def cells_of(points: Floats, quantile: Callable[[Floats], Floats] = np.positive) -> np.ndarray:
        """Return the cells of (n, responses) points.

        They are roughly on Laplace margins, or on those that ``quantile`` takes Laplace values to.
        """
        return np.searchsorted(quantile(_EDGES), points.T).astype(np.uint8)

    @classmethod
    def of(cls, cells: np.ndarray, weights: Floats) -> "Cloud":
        """Merge the cells that repeat, and place the bins."""
        rows = np.ascontiguousarray(cells.T).view(f"V{len(cells)}").ravel()
        _, first, which = np.unique(rows, return_index=True, return_inverse=True)
        cells = np.ascontiguousarray(cells[:, first])
        weights = np.bincount(which, weights) / weights.sum()
        masses = np.array([np.bincount(bins, weights, len(_EDGES) + 1) for bins in cells])
        below = np.pad(masses.cumsum(axis=1), [(0, 0), (1, 0)])
        above = np.pad(masses[:, ::-1].cumsum(axis=1), [(0, 0), (1, 0)])[:, ::-1]
        with np.errstate(divide="ignore"):
            outward = inverse_log_survival(np.log(np.minimum(below, above)))
        edges = np.maximum.accumulate(np.where(above < below, outward, -outward), axis=1)
        return cls(cells, weights, edges)

    def survival(self, points: Floats, covariates: Floats) -> Floats:
        return self.rectangle(points, np.full(points.shape, np.inf), covariates)

    def rectangle(self, lower: Floats, upper: Floats, covariates: Floats) -> Floats:
        if _bounded(lower, upper).sum() > _FEW_RESPONSES:
            return self._among_points(0, (lower, upper), (lower, upper))
        total, hits = np.empty(len(lower)), np.zeros(len(lower))
        for rows, boxes, which in distinct_batches(np.c_[lower, upper], 8 * _BOXES_AT_ONCE):
            found = [self._sum(*np.hsplit(x, 2)) for x in in_batches(boxes, _BOXES_AT_ONCE)]
            total[rows], hits[rows] = np.concatenate(found, axis=1)[:, which]
        warn_if_unresolved(hits, lower, upper, self.scale)
        return total

    def at_least(self, count: int, box: Rectangle, within: Rectangle, covariates: Floats) -> Floats:
        if (box[0] < box[1]).any(axis=0).sum() > _FEW_COUNTED:
            return self._among_points(count, box, within)
        asked, which = np.unique(np.stack([box, within], 1), axis=2, return_inverse=True)
        total = np.empty(asked.shape[2])
        for i in range(len(total)):
            inside, allowed = self._shares(*asked[:, :, i])
            used = np.flatnonzero((inside > 0).any(axis=1) | (allowed < 1).any(axis=1))
            reached = sum((inside[j] > 0).take(self.cells[j]).astype(np.uint8) for j in used)
            near = np.flatnonzero(reached >= count)
            total[i] = 0
            for part in in_batches(near, _CELLS_AT_ONCE // 8):
                cells = used[:, None], self.cells[np.ix_(used, part)]
                total[i] += _at_least(count, inside[cells], allowed[cells]) @ self.weights[part]
        return total[which.ravel()]

    def survival_grid(self, first: Floats, second: Floats, covariates: Floats) -> Floats:
        table = sparse.csr_array((self.weights, tuple(self.cells)), shape=(len(_EDGES) + 1,) * 2)
        values = np.c_[first, second]
        shares = self._shares(values, np.full(values.shape, np.inf))
        return shares[:, 0] @ (table @ shares[:, 1].T)

    def sample(self, rng: np.random.Generator, covariates: Floats) -> Floats:
        everywhere = np.full(self.n_responses, np.inf)
        return self.sample_within(rng, len(covariates), -everywhere, everywhere)

    def sample_within(
        self, rng: np.random.Generator, n: int, lower: Floats, upper: Floats
    ) -> Floats:
        """Draw ``n`` points, given that they lie in one box."""
        weights = self.weights.copy()
        for shares, bins in zip(self._shares(lower, upper), self.cells, strict=True):
            weights *= shares.take(bins)
        if not weights.any():
            raise ValueError("The fit has nothing within given=. Widen it.")
        cells = rng.choice(len(weights), n, p=weights / weights.sum())
        return self._within_cells(rng, cells, lower, upper)

    def weighted_sample(
        self, rng: np.random.Generator, covariates: Floats
    ) -> tuple[Floats, Floats]:
        sizes = self.weights**_EVENING
        cells = picked_evenly(sizes, len(covariates), rng)
        weights = self.weights[cells] / sizes[cells] * sizes.sum()
        return self._within_cells(rng, cells, -np.inf, np.inf), weights

    def _within_cells(
        self, rng: np.random.Generator, cells: Ints, lower: Floats | float, upper: Floats | float
    ) -> Floats:
        """Draw a point in the part of each of some cells that lies in a box."""
        bins = self.cells[:, cells].T.astype(int)
        each = np.arange(self.n_responses)
        low, high = (np.clip(self.edges[each, b], lower, upper) for b in (bins, bins + 1))
        # Each bin is measured from its own end of the scale, where chances do not round to 1.
        side = np.where(low > 0, -1, 1)
        ends = (convert(side * x, "laplace", "uniform") for x in (low, high))
        share = rng.uniform(1e-12, 1 - 1e-12, bins.shape)
        return side * convert(share * next(ends) + (1 - share) * next(ends), "uniform", "laplace")

    def limiting_eta(self, covariates: Floats) -> Floats:
        """Read the slope along the diagonal, as far out as there are cells; near 1, it is 1."""
        points = self.standard_quantiles(1 - _SLOPE_CHANCES)
        joint = self.survival(points, points[:, :0])
        last = max(int(np.count_nonzero(joint)) - 1, 1)
        alone, together = (np.log(x[last - 1 : last + 1] + 1e-300) for x in (_SLOPE_CHANCES, joint))
        slope = (alone[0] - alone[1]) / max(together[0] - together[1], 1e-9) * (joint[1] > 0)
        return np.full(len(covariates), 1.0 if slope > _AS_GOOD_AS_ONE else slope)

    def among(self, responses: tuple[int, ...]) -> Law:
        chosen = list(responses)
        return Cloud(self.cells[chosen], self.weights, self.edges[chosen])

    @cached_property
    def _masses(self) -> Floats:
        return np.maximum(_between(self.edges[:, :-1], self.edges[:, 1:]), 1e-300)

    @cached_property
    def _points(self) -> np.ndarray:
        """One point in each cell, as a place in each response that counts 255 steps to a bin."""
        steps = np.random.default_rng(0).integers(_STEPS, size=self.cells.shape, dtype=np.uint16)
        return self.cells.astype(np.uint16) * np.uint16(_STEPS) + steps

    def _places(self, bounds: Floats) -> np.ndarray:
        """Return the first of those places that lies above each of some bounds."""
        bins = np.transpose(
            [
                np.searchsorted(e[1:-1], x, "right")
                for e, x in zip(self.edges, bounds.T, strict=True)
            ]
        )
        each = np.arange(self.n_responses)
        shares = _between(self.edges[each, bins], bounds) / self._masses[each, bins]
        places = np.round(_STEPS * (bins + np.minimum(shares, 1)))
        ends = np.where(bounds > 0, _STEPS * (len(_EDGES) + 1), 0)
        return np.where(np.isinf(bounds), ends, places).astype(np.uint16)

    def _among_points(self, count: int, box: Rectangle, within: Rectangle) -> Floats:
        """Sum the points that have ``count`` responses in a box, and all ``within`` another.

        With many responses the cells are sparse, and one point does as well as the whole of each.
        """
        boxes = map(self._places, (*box, *within))
        total = np.empty(len(box[0]))
        is_limited = _bounded(*within)
        is_closed = np.isfinite(box[1]).any()
        for i, (low, high, least, most) in enumerate(zip(*boxes, strict=True)):
            points = self._points
            weights = self.weights
            for j in np.flatnonzero(is_limited)[
                np.argsort(most[is_limited] - least[is_limited])[:2]
            ]:
                # The tightest limits come first, and leave few points for the rest.
                kept = np.flatnonzero((points[j] >= least[j]) & (points[j] < most[j]))
                points = points[:, kept]
                weights = weights[kept]
            inside = points >= low[:, None]
            if is_closed:
                inside &= points < high[:, None]
            passed = inside.sum(axis=0, dtype=np.uint16) >= count
            if is_limited.any():
                passed &= ((points >= least[:, None]) & (points < most[:, None])).all(axis=0)
            total[i] = weights @ passed
        return total

    def _shares(self, lower: Floats, upper: Floats) -> Floats:
        """Return the share of each bin that lies between some bounds: (..., responses, bins)."""
        low = np.maximum(lower[..., None], self.edges[:, :-1])
        high = np.minimum(upper[..., None], self.edges[:, 1:])
        whole = (low == self.edges[:, :-1]) & (high == self.edges[:, 1:])
        return np.where(
            whole, lower[..., None] < upper[..., None], _between(low, high) / self._masses
        )

    def _sum(self, lower: Floats, upper: Floats) -> Floats:
        """Return the chance of each of a few boxes, and the number of cells that it reaches."""
        bounded = np.flatnonzero(_bounded(lower, upper))
        shares = self._shares(lower, upper).transpose(1, 2, 0).copy()
        # The tightest bounds come first, and leave the fewest cells for the others.
        near = np.arange(len(self.weights))
        for j in bounded[np.argsort(-lower.min(axis=0)[bounded])]:
            near = near[shares[j].any(axis=1).take(self.cells[j].take(near))]
        found = np.zeros((2, len(lower)))
        closed = np.isfinite(upper).any()
        for part in in_batches(near, _CELLS_AT_ONCE // len(lower)):
            product = np.ones((len(part), len(lower)))
            for j in bounded:
                product *= shares[j].take(self.cells[j].take(part), axis=0)
            found[0] += self.weights[part] @ product
            found[1] += np.count_nonzero(product, axis=0) if closed else len(part)
        return found


class CloudLaw(Law):
    """A law that answers through a cloud, which it builds when it is first asked."""

    answers = SAMPLES

    @property
    @abstractmethod
    def cloud(self) -> Cloud:
        """The whole distribution, as weighted points."""

    def survival(self, points: Floats, covariates: Floats) -> Floats:
        return self.cloud.survival(points, covariates)

    def rectangle(self, lower: Floats, upper: Floats, covariates: Floats) -> Floats:
        return self.cloud.rectangle(lower, upper, covariates)

    def at_least(self, count: int, box: Rectangle, within: Rectangle, covariates: Floats) -> Floats:
        return self.cloud.at_least(count, box, within, covariates)

    def survival_grid(self, first: Floats, second: Floats, covariates: Floats) -> Floats:
        return self.cloud.survival_grid(first, second, covariates)

    def sample(self, rng: np.random.Generator, covariates: Floats) -> Floats:
        return self.cloud.sample(rng, covariates)

    def weighted_sample(
        self, rng: np.random.Generator, covariates: Floats
    ) -> tuple[Floats, Floats]:
        return self.cloud.weighted_sample(rng, covariates)

    def limiting_eta(self, covariates: Floats) -> Floats:
        return self.cloud.limiting_eta(covariates)

    def among(self, responses: tuple[int, ...]) -> Law:
        return self.cloud.among(responses)


def _bounded(lower: Floats, upper: Floats) -> Bools:
    """Say which responses have a bound in any of some boxes."""
    return np.asarray(((lower > -np.inf) | (upper < np.inf)).any(axis=0))


def _between(lower: Floats, upper: Floats) -> Floats:
    """Return the chance that a Laplace variable lies between two values, in either tail."""
    side = np.where(lower > 0, -1, 1)
    low, high = (convert(side * x, "laplace", "uniform") for x in (lower, upper))
    return np.maximum(side * (high - low), 0)


def _at_least(count: int, inside: Floats, allowed: Floats) -> Floats:
    """Return the chance that ``count`` or more independent events happen, and all are allowed.

    Both arguments are (events, cases). An event can happen only where it is allowed.

    It takes one event at a time, and keeps the chance of each tally so far. The last tally means
    "so many or more".
    """
    tally = np.zeros((count + 1, inside.shape[1]))
    tally[0] = 1
    for hit, possible in zip(inside, allowed, strict=True):
        moved = tally[:-1] * hit
        tally[:-1] *= np.maximum(possible - hit, 0)
        tally[-1] *= possible
        tally[1:] += moved
    return tally[-1]
