"""Parametric gauge functions on exponential margins (Wadsworth and Campbell, 2024).

An instance is one member of its family. Its ``values`` are on the scale that a fit searches.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import permutations
from typing import ClassVar, Self

import numpy as np

from geoextremes._numerics.types import Floats, Ints

_STEPS = np.linspace(0, 1, 17)[:-1, None] ** 2
#: Shares of three points, which go around the triangle that they make.
_BLENDS = np.concatenate([(1 - _STEPS) * a + _STEPS * b for a, b in permutations(np.eye(3), 2)])


@dataclass(frozen=True)
class Gauge(ABC):
    """A gauge of ``dimension`` responses, whose limit set touches the unit box on every axis."""

    dimension: int
    values: Floats

    name: ClassVar[str]
    limits: ClassVar[tuple[float, float]] = (0.02, 1.0)

    @abstractmethod
    def __call__(self, x: Floats) -> Floats:
        """Evaluate at (n, dimension) points."""

    @property
    def choices(self) -> int:
        """What Akaike's criterion charges for its form, beside its values."""
        return 0

    @property
    def bounds(self) -> Floats:
        """The least and the greatest of each value: (2, k)."""
        return np.repeat(np.array(self.limits)[:, None], len(self.values), axis=1)

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters, as the literature gives them."""
        return {"gamma": float(self.values[0])}

    @property
    def touching(self) -> Floats:
        """For each axis, the point at which the set reaches 1 on it; by default, the far corner."""
        return np.ones((self.dimension, self.dimension))

    def at(self, values: Floats) -> Self:
        """Return another member of the family."""
        return replace(self, values=values)


class Logistic(Gauge):
    """All the responses are extreme together.

    g(x) = min x + (sum of x - d min x) / gamma.
    """

    name = "logistic"

    def __call__(self, x: Floats) -> Floats:
        least = x.min(axis=1)
        return least + (x.sum(axis=1) - self.dimension * least) / self.values[0]


class InvertedLogistic(Gauge):
    """Each response is most extreme alone; at gamma = 1 they are independent.

    g(x) = (sum of x^(1 / gamma))^gamma.
    """

    name = "inverted_logistic"

    def __call__(self, x: Floats) -> Floats:
        most = np.maximum(x.max(axis=1), 1e-300)
        gamma = self.values[0]
        return most * np.sum((x / most[:, None]) ** (1 / gamma), axis=1) ** gamma

    @property
    def touching(self) -> Floats:
        return np.eye(self.dimension)


class StudentT(Gauge):
    """All are extreme together, and yet one may be while another is not. Its value is -log nu.

    g(x) = max x + (d max x - sum of x) / nu. A coordinate grows as exp(x / nu), the t density falls
    as the largest to the power -(nu + d), and the Jacobian is exp(sum of x / nu).
    """

    name = "student_t"
    limits = (-4.0, 3.0)

    def __call__(self, x: Floats) -> Floats:
        most = x.max(axis=1)
        return most + (self.dimension * most - x.sum(axis=1)) * np.exp(self.values[0])

    @property
    def parameters(self) -> dict[str, float]:
        return {"nu": float(np.exp(-self.values[0]))}


@dataclass(frozen=True)
class Gaussian(Gauge):
    """Extremes part in the limit. The exceedances are too few to fit each correlation alone.

    So the second value blends two ``patterns`` of correlation. The first, if positive, moves them
    all that share of the way to 1; and if negative, to 0.

    g(x) = sqrt(x)' C^-1 sqrt(x), for a correlation matrix C.
    """

    patterns: Floats

    name = "gaussian"

    @property
    def bounds(self) -> Floats:
        return np.array([[-1, 0], [0.95, 1]])

    def __call__(self, x: Floats) -> Floats:
        roots = np.sqrt(x)
        return np.einsum("ij,ij->i", roots @ np.linalg.inv(self._correlation), roots)

    @property
    def parameters(self) -> dict[str, float]:
        pairs = zip(*np.triu_indices(self.dimension, 1), strict=True)
        return {f"rho_{i}_{j}": float(self._correlation[i, j]) for i, j in pairs}

    @property
    def touching(self) -> Floats:
        return np.square(np.maximum(self._correlation, 0))

    @cached_property
    def _correlation(self) -> Floats:
        share, blend = self.values
        pattern = (1 - blend) * self.patterns[0] + blend * self.patterns[1]
        return pattern + abs(share) * ((1 if share > 0 else np.eye(self.dimension)) - pattern)


@dataclass(frozen=True)
class AsymmetricLogistic(Gauge):
    """Only the responses of one of the ``groups`` are extreme together. Groups are bit masks.

    There is a value for each group of two or more.

    A set s of responses within a group C costs m + (sum over s of x - |s| m) / gamma_C, where m is
    the least x in C. The gauge is the least total over the partitions of the responses.
    """

    groups: tuple[int, ...]

    name = "asymmetric_logistic"

    @classmethod
    def of(cls, dimension: int, groups: Iterable[int], gamma: float) -> Self:
        """Give every group the same gamma."""
        groups = tuple(sorted(groups))
        return cls(dimension, np.full(sum(g.bit_count() > 1 for g in groups), gamma), groups)

    def __call__(self, x: Floats) -> Floats:
        """Find the cheapest partition of the responses, building up from its smaller subsets."""
        members, subsets = _subsets(self.dimension)
        sums = members @ x.T
        counts = members.sum(axis=1)[:, None]
        gammas = iter(self.values)
        cost = np.full(sums.shape, np.inf)
        for group in self.groups:
            gamma = next(gammas) if group.bit_count() > 1 else 1.0
            least = x.T[members[group] > 0].min(axis=0)
            inside = subsets[group]
            own = least + (sums[inside] - counts[inside] * least) / gamma
            cost[inside] = np.minimum(cost[inside], own)
        for whole, inside in enumerate(subsets):
            for part in inside[: len(inside) // 2]:
                np.minimum(cost[whole], cost[part] + cost[whole ^ part], out=cost[whole])
        return cost[-1]

    @property
    def choices(self) -> int:
        return 1

    @property
    def parameters(self) -> dict[str, float]:
        values = iter(self.values)
        return {
            "_".join(["gamma", *map(str, np.flatnonzero(self._members(group)))]): (
                float(next(values)) if group.bit_count() > 1 else 1.0
            )
            for group in self.groups
        }

    @property
    def touching(self) -> Floats:
        largest = sorted(self.groups, key=int.bit_count, reverse=True)
        own = (next(g for g in largest if g >> j & 1) for j in range(self.dimension))
        return np.array([self._members(group) for group in own], dtype=float)

    def _members(self, group: int) -> np.ndarray:
        return group >> np.arange(self.dimension) & 1


@dataclass(frozen=True)
class Additive(Gauge):
    """A weighted sum of two gauges, stretched to touch the box again.

    The values are the first one's, the second's, and the first one's weight.

    With h = p g_1 + (1 - p) g_2, whose set reaches c_j on axis j, g(x) = h(c_1 x_1, ..., c_d x_d).
    """

    parts: tuple[Gauge, Gauge]

    @classmethod
    def of(cls, first: Gauge, second: Gauge) -> Self:
        """Mix two gauges equally."""
        return cls(first.dimension, np.r_[first.values, second.values, 0.5], (first, second))

    def at(self, values: Floats) -> Self:
        first, second = self.parts
        split = len(self.parts[0].values)
        parts = first.at(values[:split]), second.at(values[split:-1])
        return replace(self, values=values, parts=parts)

    def __call__(self, x: Floats) -> Floats:
        return self._sum(x * self._reach)

    @property
    def choices(self) -> int:
        # A mixture can round a corner, as a finite sample does, and would often win by that alone.
        return 2 + sum(part.choices for part in self.parts)

    @property
    def bounds(self) -> Floats:
        return np.column_stack([*(part.bounds for part in self.parts), [0.0, 1.0]])

    @property
    def parameters(self) -> dict[str, float]:
        own = {f"{p.name}__{key}": x for p in self.parts for key, x in p.parameters.items()}
        return own | {"weight": float(self.values[-1])}

    def _sum(self, x: Floats) -> Floats:
        return self.values[-1] * self.parts[0](x) + (1 - self.values[-1]) * self.parts[1](x)

    @cached_property
    def _reach(self) -> Floats:
        """How far the plain sum reaches on each axis.

        It is sought between the points where its parts touch the box, and the far corner.
        """
        ends = np.array([*(part.touching for part in self.parts), np.ones((self.dimension,) * 2)])
        points = np.tensordot(_BLENDS, ends, 1).reshape(-1, self.dimension)
        return 1 / self._sum(np.asfortranarray(points)).reshape(len(_BLENDS), -1).min(axis=0)


@lru_cache(maxsize=8)
def _subsets(dimension: int) -> tuple[Floats, list[Ints]]:
    """Return each bit mask's members, and the masks of its subsets that are not empty."""
    masks = np.arange(1 << dimension)
    members = masks[:, None] >> np.arange(dimension) & 1
    return members.astype(float), [np.flatnonzero(masks & ~mask == 0)[1:] for mask in masks]
