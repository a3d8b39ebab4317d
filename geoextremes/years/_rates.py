"""Yearly rates of events, and the levels, curves and contours that have a given rate.

An event's yearly rate of storms is the rows in a year, times one row's chance, times the event's
extremal index (Leadbetter, 1983). How an event's index is mixed from those that the record can
count is ours: see :meth:`Rates._storms`.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize.elementwise import find_root
from scipy.stats import rankdata

from geoextremes._alerts import quietly
from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Bools, Floats, Ints
from geoextremes._parameters import check_number
from geoextremes._record.storms import Index
from geoextremes.years._average import Average
from geoextremes.years._contours import NORMALS, HalfPlanes, compass, envelope
from geoextremes.years._hold import Hold, far_rarity
from geoextremes.years._rows import Rows
from geoextremes.years._table import LEAST_CHANCE, Tabulated

#: Past a tail's end point the margins still leave a trace of chance. A period this long is that.
NEVER = 1e10

# A curve ends where the other response is all but certain to pass: at this depth.
_CURVE_END = 1e-3
# The directions in which storms are counted, and the points at which a curve is checked.
_STORM_NORMALS = compass(12)
_CHECKED_POINTS = 17
# An associated value is judged between the return levels of a period over, and times, this.
_SLAB = 1.5
# A design point is interpolated once the log rates either side of it are this close.
_NEARLY_STRAIGHT = 0.3
_MOST_ROUNDS = 20


@dataclass(frozen=True)
class Rates:
    """Events lie above their bounds, or below where a sign is -1. A year has ``per_year`` rows."""

    average: Average
    rows: Rows
    per_year: float
    signs: Floats
    by_storm: bool
    #: The seed of the resample whose storms are counted, in a replicate.
    resample: int | None = None
    #: What brings a pair's joint chances into line with the record's own storms, if anything need.
    hold: Hold | None = None
    #: If these are of some months or a sector, the whole year that they are a part of.
    year: "WholeYear | None" = None

    def chance(self, bounds: Floats, count: int | None = None) -> Floats:
        """Return one row's chance of each joint event, or of passing ``count`` of its bounds."""
        chance = self.average.chance(bounds, self.signs, count)
        if self.hold is None:
            return chance
        joint = self.average.chance(bounds, self.signs) if count == 1 else chance
        moved = self.hold(joint, self.average.each_alone(bounds, self.signs).min(axis=1)) - joint
        # What both responses gain, the event that either is passed loses.
        return chance + moved * np.isfinite(bounds).all(axis=1) * (-1 if count == 1 else 1)

    def share(self, bounds: Floats, given: Floats, count: int | None) -> Floats:
        """Return the share, of the rows that pass ``given``, that have each event too."""
        is_bounded = np.isfinite(bounds)
        needs_all = count is None or (is_bounded.sum(axis=1) == count).all()
        if count is not None and not (needs_all or (self.hold and is_bounded.all())):
            return self.average.share(bounds, given, self.signs, count)

        def share_of_all(event: Floats) -> Floats:
            both = self.signs * np.maximum(self.signs * event, self.signs * given)
            joint, alone = np.split(self.chance(np.r_[both, given]), 2)
            return joint / np.maximum(alone, 1e-300)

        if needs_all:
            return np.minimum(share_of_all(bounds), 1)
        # Either of a held pair is each one, less both.
        first, second = (np.where(own, bounds, -np.inf * self.signs) for own in np.eye(2))
        return np.clip(share_of_all(first) + share_of_all(second) - share_of_all(bounds), 0, 1)

    def held(self, weight: float) -> Hold | None:
        """Return the hold that gives the record's own joint storms some ``weight``."""
        heights = (self.average.rarities_of(self.rows.values) * self.signs).min(axis=1)
        found = far_rarity(heights, self.rows.storms().peaks(heights), self.rows.length)
        if found is None:
            return None
        rarity, storms, error = found
        point = self.diagonal(np.array([rarity]))
        chance = self.chance(point).item()
        alone = self.average.each_alone(point, self.signs).min()
        if not chance > 1e-12:
            return None
        miss = np.log(storms / self.rows.length / self.of(point).item())
        return Hold.of(chance, alone, miss, error, weight)

    def of(self, bounds: Floats, count: int | None = None, are_alike: bool = False) -> Floats:
        """Return the yearly rate of each joint event, or of passing ``count`` of its bounds.

        Events that ``are_alike`` are versions of one, and have the storms of the middle version.
        """
        if self.year is not None:
            each = (x.average.in_parts(bounds, self.signs, count) for x in (self, self.year))
            return self.year.rates.of(bounds, count, are_alike) * self._part(*each)
        chance = self.chance(bounds, count)
        if not self.by_storm:
            return self.per_year * chance
        alone = self.average.each_alone(bounds, self.signs)
        like = np.median(alone, axis=0) + 0 * alone if are_alike else alone
        if count is None:
            return self._storms(chance, alone, like)
        rates = np.empty(len(bounds))
        for k, bounded in enumerate(bounds * self.signs > -np.inf):
            if count == bounded.sum():
                rates[[k]] = self._storms(chance[[k]], alone[[k]], like[[k]])
            else:
                rates[[k]] = self._rate(chance[[k]], self._index_of_some(bounded, like[k], count))
        return rates

    def alone(self, response: int, values: Floats, signs: Floats | None = None) -> Floats:
        """Return the yearly rate at which one response passes each of some values."""
        signs = self.signs if signs is None else signs
        if self.year is not None:
            each = (x.average.alone_in_parts(response, values, signs) for x in (self, self.year))
            return self.year.rates.alone(response, values, signs) * self._part(*each)
        chances = self.average.alone(response, values, signs)
        return self._rate(chances, self._index((response,), signs))

    def levels(self, periods: Floats, signs: Floats | None = None) -> Floats:
        """Return each response's return level for each period: (periods, responses)."""
        signs = self.signs if signs is None else signs
        levels = []
        for j in range(len(signs)):

            def excess(values: Floats, which: Ints, j: int = j) -> Floats:
                return np.log(np.maximum(self.alone(j, values, signs) * periods[which], 1e-300))

            rows = 1 / periods / self.per_year
            guesses = rows / np.exp(self._index((j,), signs).log(rows))
            levels.append(self.average.level(j, signs[j], excess, guesses))
        return np.transpose(levels)

    def associated(self, period: float, given: int, quantile: float) -> Floats:
        """Return one response's return level, and each other's quantile when it is about there."""
        signs, each = self.signs, np.eye(len(self.signs), dtype=bool)
        inner, level, outer = self.levels(period * _SLAB ** np.arange(-1, 2.0))[:, given]
        slab = np.where(each[given], [[inner], [outer]], -np.inf * signs)
        whole = -np.diff(self.average.chance(slab, signs))[0]
        point = np.full(len(signs), level)
        if whole <= 0:
            raise ValueError(
                "That return level is at the end of the variable's range. Shorten the period."
            )
        for j in np.flatnonzero(~each[given]).tolist():

            def excess(values: Floats, which: Ints, j: int = j) -> Floats:
                chances = self.average.chance(np.where(each[j], values[0], slab), signs)
                return -np.diff(chances) / whole - (1 - quantile)

            point[j] = self.average.level(j, signs[j], excess)[0]
        return point

    def chance_within(self, years: float, rate: Floats) -> Floats:
        """Return the chance that an event with a yearly ``rate`` comes within so many years."""
        if self.rows.are_blocks:
            # A block holds one event at most, so the rate is a chance for each block.
            with np.errstate(divide="ignore"):
                rate = -self.per_year * np.log1p(-np.minimum(rate / self.per_year, 1))
        return -np.expm1(-rate * check_number("years", years, 0, np.inf))

    def design_point(self, period: float, kind: str) -> Floats:
        """Return the point with every response equally rare, or the likeliest on a curve."""
        if kind == "equal":
            return self.diagonal(np.array([self.diagonal_rarity(period)]))[0]
        if kind == "curve":
            points = self.curve(period, 401)
        else:
            # On a contour, the point is sought between the two responses' own extremes.
            points = self.contour(period, kind == "total", 720)
            turned = points * self.signs
            first, second = turned[turned.argmax(axis=0)]
            points = points[(turned[:, 0] >= second[0]) & (turned[:, 1] >= first[1])]
            points = points[np.argsort(points[:, 0], kind="stable")]
        with quietly():
            density = self.average.table.density(points)
        return points[gaussian_filter1d(density, len(points) / 100 + 0.01, mode="nearest").argmax()]

    def diagonal(self, rarities: Floats) -> Floats:
        """Return the points at which every response is as rare as each of some rarities."""
        return self.average.values(np.outer(rarities, self.signs))

    def diagonal_rarity(self, period: float) -> float:
        """Return the rarity on the :meth:`diagonal` that is passed once in a period."""

        def excess(rarities: Floats) -> Floats:
            alone = np.outer(convert(-rarities, "laplace", "uniform"), np.ones(len(self.signs)))
            points = self.diagonal(rarities)
            rates = self.of(points) if self.year else self._storms(self.chance(points), alone)
            return np.log(np.maximum(rates * period, 1e-300))

        rarities = np.r_[-12, -3, np.linspace(0, max(np.log(period * self.per_year), 1) + 1, 4)]
        logs = excess(rarities)
        for _ in range(_MOST_ROUNDS):
            # Common events run together, so the last crossing is the one that is meant.
            k = int(np.clip(np.flatnonzero(logs > 0).max(initial=0), 0, len(rarities) - 2))
            ends, at_ends = rarities[k : k + 2], logs[k : k + 2]
            rarity = float(np.interp(0, -at_ends, ends))
            if at_ends[0] - at_ends[1] < _NEARLY_STRAIGHT or not ends[0] < rarity < ends[1]:
                break
            # The log rate is mostly a straight line, but falls off a cliff if the responses avoid
            # each other. So both the line's own root and the middle are tried.
            trials = np.unique([*(rarity + np.array([-0.04, 0.04]) * np.diff(ends)), ends.mean()])
            trials = trials[(ends[0] < trials) & (trials < ends[1])]
            rarities = np.insert(ends, 1, trials)
            logs = np.insert(at_ends, 1, excess(trials))
        return rarity

    def curve(self, period: float, count: int) -> Floats:
        """Return the pairs that are passed together once in a period.

        Along each ray in the plane of the two depths, the distance is found at which the rate of
        storms is one over the period.
        """
        table = self._table(period).facing(self.signs)
        w = np.linspace(0, 1, count)
        rays = np.c_[w, 1 - w] / np.maximum(w, 1 - w)[:, None]

        def solve(rows: Ints, errors: Floats) -> Floats:
            def depths(distance: Floats, i: Ints) -> Floats:
                return np.maximum(distance[:, None] * rays[rows[i]], _CURVE_END)

            def excess(distance: Floats, i: Ints) -> Floats:
                chance = table.survival(table.places(depths(distance, i)))
                alone = np.exp(-depths(distance, i))
                chance = self.hold(chance, alone.min(axis=1)) if self.hold else chance
                rate = self._storms(chance, alone)
                return np.log(rate * period) + errors[i]

            which = np.arange(len(rows))
            root = find_root(
                excess, (0 * errors, 0 * errors + 30), args=(which,), tolerances={"xatol": 1e-6}
            )
            distance = np.where(root.success, root.x, np.where(root.f_bracket[1] > 0, 30, 0))
            return table.values(table.places(depths(distance, which)))

        # The table is a little coarse, so its error is measured at a few points and taken out.
        few = np.unique(np.linspace(0, count - 1, _CHECKED_POINTS).round().astype(int))
        errors = np.log(np.maximum(self.of(solve(few, np.zeros(len(few)))) * period, 1e-9))
        turned = solve(np.arange(count), np.interp(w, w[few], np.clip(errors, -1, 1))) * self.signs
        turned = np.minimum(turned, self.levels(np.array([period])) * self.signs)
        turned = np.c_[
            np.minimum.accumulate(turned[::-1, 0])[::-1], np.minimum.accumulate(turned[:, 1])
        ]
        return turned * self.signs

    def contour(self, period: float, total: bool, count: int) -> Floats:
        """Return a contour whose every tangent, or whose whole outside, has a given period.

        In each direction u, the tangent lies at the return level of u'X (Huseby and others, 2013).
        Its storms have an index that is interpolated between twelve directions.
        """
        model = self.average.view.model
        values = self.rows.values
        if "rectangles" not in model.law_.answers:
            raise ValueError(
                f"{type(model).__name__} describes joint survival only, so it has no contour. Use "
                "return_curve, or a limit set or a copula."
            )
        centre, scale = values.mean(axis=0), values.std(axis=0)
        points, chances = self._table(period).cloud(0.001 / period / self.per_year)
        along = (values - centre) / scale @ _STORM_NORMALS.T
        indices = [self._counted(("normal", k), heights.copy) for k, heights in enumerate(along.T)]

        def rate(k: int, chances: Floats) -> Floats:
            before, share = divmod(k * len(indices) / len(NORMALS), 1)
            pair = indices[int(before)], indices[(int(before) + 1) % len(indices)]
            logs = (1 - share) * pair[0].log(chances) + share * pair[1].log(chances)
            return self.per_year * chances * np.exp(logs)

        planes = HalfPlanes.of((points - centre) / scale, chances, rate)
        each = 1 / period
        if total:
            order = np.argsort(planes.rarity)
            outside = self._counted("outside", lambda: rankdata(along, axis=0).max(axis=1))
            rates = self._rate(np.cumsum(chances[order]), outside)
            each = min(float(np.interp(each, rates, planes.rarity[order])), each)
        tangents = planes.tangents(each)
        high, low = (self.levels(np.array([1 / each]), np.full(2, s))[0] for s in (1.0, -1.0))
        tangents[:: len(NORMALS) // 4] = np.r_[(high - centre) / scale, (centre - low) / scale]
        if tangents.min() <= 0:
            raise ValueError(
                f"A period of {period:g} years is too short to have a contour. Lengthen it."
            )
        return np.clip(centre + scale * envelope(tangents, count), low, high)

    def _part(self, own: Floats, whole: Floats) -> Floats:
        """Return the share of the year's events that fall here, from a row's chance in each."""
        assert self.year is not None
        return np.minimum(
            self.per_year * own / np.maximum(self.year.rates.per_year * whole, 1e-300), 1
        )

    def _table(self, period: float) -> Tabulated:
        if period * self.per_year * LEAST_CHANCE > 1:
            longest = 1 / LEAST_CHANCE / self.per_year
            raise ValueError(
                f"Curves and contours reach to {longest:.2g} years. Shorten the period."
            )
        return self.average.table

    def _storms(self, chance: Floats, alone: Floats, like: Floats | None = None) -> Floats:
        """Turn the chances of joint events, and of each of their responses ``alone``, into rates.

        An event's index mixes that of its rarest response, that of its two rarest together, and so
        on; or those of an event that it is ``like``. It cannot come more often than its parts.

        With the responses' depths in falling order, d_1 >= d_2 >= ..., the log index of the k
        rarest together has weight (d_k - d_(k+1)) / d_1. That is exact where some are equally rare
        and the rest unbounded, and linear between.
        """
        depths = -np.log(np.clip(alone if like is None else like, 1e-300, 1))
        orders = np.argsort(-depths, axis=1)
        logs = np.zeros(len(chance))
        weights = -np.diff(np.take_along_axis(depths, orders, axis=1), append=0)
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        for order in np.unique(orders, axis=0):
            rows = (orders == order).all(axis=1)
            for k in np.flatnonzero(weights[rows].any(axis=0)):
                index = self._index(tuple(sorted(order[: k + 1])), self.signs)
                logs[rows] += weights[rows, k] * index.log(chance[rows])
        parts = [self._rate(x, self._index((j,), self.signs)) for j, x in enumerate(alone.T)]
        return np.min([self.per_year * chance * np.exp(logs), *parts], axis=0)

    def _index_of_some(self, bounded: Bools, alone: Floats, count: int) -> Index:
        """Return the index of passing ``count`` of some bounds, which have chances ``alone``."""

        def heights() -> Floats:
            rarity = 0.5 - (self.rows.ranks - 0.5) * self.signs
            return -np.sort((rarity / np.maximum(alone, 1e-300))[:, bounded], axis=1)[:, count - 1]

        return self._counted((count, *alone, *self.signs), heights)

    def _rate(self, chance: Floats, index: Index) -> Floats:
        return self.per_year * chance * np.exp(index.log(chance))

    def _index(self, responses: tuple[int, ...], signs: Floats) -> Index:
        """Return the index of the events in which some responses are all equally extreme."""
        chosen = list(responses)
        rows = self.rows
        if len(chosen) == 1 and rows.own(chosen[0]) is not rows and self.by_storm:
            rows = rows.own(chosen[0])
            sign = signs[chosen[0]]
            return rows.index(sign, lambda: (rows.ranks[:, 0] - 0.5) * sign, [0])
        key = responses, tuple(signs[chosen])

        def heights() -> Floats:
            return ((self.rows.ranks - 0.5) * signs)[:, chosen].min(axis=1)

        return self._counted(key, heights, responses)

    def _counted(
        self, key: Hashable, heights: Callable[[], Floats], responses: Sequence[int] = ()
    ) -> Index:
        return self.rows.index(key, heights, responses, self.resample) if self.by_storm else Index()


@dataclass(frozen=True)
class WholeYear:
    """Storms come at the year's ``rates``, and fall in each of its parts as their rows do.

    So the parts add up to it, as nearly as their averages do to its own finer ``average``.
    """

    rates: Rates
    average: Average
