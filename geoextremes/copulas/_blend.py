"""The copula of a density that passes from a body family to a tail family as u and v rise.

This is the model of André, Wadsworth and O'Hagan (2024). Their equation 5 is the blended density,
whose margins are not uniform, and equation 6 is its copula. Their section 2.2 is the sampler.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from geoextremes._numerics.types import Floats
from geoextremes.copulas._catalogue import WEIGHTS, Weight
from geoextremes.copulas._corner import Corner
from geoextremes.copulas._family import Family, log_add
from geoextremes.copulas._margin import ANSWER, Margin, Resolution
from geoextremes.copulas._quadrature import Nodes, conditional_nodes, kendall_tau
from geoextremes.copulas._uniform import Uniform


@dataclass(frozen=True)
class Blend:
    """The copula of the density proportional to w c_tail + (1 - w) c_body, for a weight w(u, v).

    It answers as a :class:`Family` does. ``discretise`` lets a search reuse one family's nodes
    while it varies the other's parameters.
    """

    tail: Family
    body: Family
    weight: Weight
    theta: float
    resolution: Resolution = ANSWER
    discretise: Callable[[Family, Uniform, int, bool], Nodes] = conditional_nodes

    def __getstate__(self) -> dict[str, Any]:
        """Leave out of a pickle the tables that can be made again."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def margins(self) -> tuple[Margin, Margin]:
        """The two margins of the blended density."""
        first = self._margin(swap=False)
        symmetric = self.tail.exchangeable and self.body.exchangeable
        return first, first if symmetric and self.weight in WEIGHTS.values() else self._margin(
            swap=True
        )

    def log_density(self, u: Uniform, v: Uniform) -> Floats:
        """Give log c(u, v): the blend's density at its own quantiles, over its margins' there."""
        (u, first), (v, second) = self.margins[0].quantile(u), self.margins[1].quantile(v)
        tail, body = (np.log(np.maximum(w, 1e-300)) for w in self.weight(u, v, self.theta))
        mixed = log_add(tail + self.tail.log_density(u, v), body + self.body.log_density(u, v))
        return mixed - np.log(self.margins[0].total) - first - second

    def survival(self, u: Uniform, v: Uniform) -> Floats:
        """Give P(U > u, V > v)."""
        return self._upper_corner.of_copula(u, v)

    def cdf(self, u: Uniform, v: Uniform) -> Floats:
        """Give P(U <= u, V <= v)."""
        return self._lower_corner.of_copula(~u, ~v)

    def sample(self, rng: np.random.Generator, n: int) -> tuple[Uniform, Uniform]:
        """Thin draws from each family by its weight, then make the margins uniform."""
        kept = np.empty((0, 2))
        while len(kept) < n:
            count = int(1.1 * (n - len(kept)) / max(self.margins[0].total, 0.05)) + 10
            for side, family in enumerate((self.tail, self.body)):
                u, v = family.sample(rng, count)
                keep = rng.random(count) < self.weight(u, v, self.theta)[side]
                kept = np.r_[kept, np.c_[u.logit, v.logit][keep]]
        u, v = map(Uniform.from_logit, rng.permutation(kept)[:n].T)
        return self.margins[0].cdf(u), self.margins[1].cdf(v)

    def kendall_tau(self) -> float:
        """Give Kendall's tau."""
        return kendall_tau(self._upper_corner.of_blend, self._weighted_nodes)

    def eta(self) -> float:
        """Give the tail family's eta: the body's share of the corner has an eta of 1/2 at most."""
        if self.weight not in WEIGHTS.values() or self.tail.eta() < 0.5:
            raise ValueError(
                "The limit of eta is not known for your own weight, or for a tail of negative "
                "dependence. Give a level, such as 0.9999."
            )
        return self.tail.eta()

    def _weighted_nodes(self, given: Uniform, count: int, swap: bool = False) -> list[Nodes]:
        parts = []
        for side, family in enumerate((self.tail, self.body)):
            nodes = self.discretise(family, given, count, swap and not family.exchangeable)
            pair = (nodes.points, given) if swap else (given, nodes.points)
            parts.append(Nodes(nodes.points, nodes.masses * self.weight(*pair, self.theta)[side]))
        return parts

    def _margin(self, swap: bool) -> Margin:
        tail, body = self._weighted_nodes(self.resolution.given, self.resolution.inner, swap)
        return Margin.from_density((tail.masses + body.masses).sum(axis=1), self.resolution)

    @cached_property
    def _upper_corner(self) -> Corner:
        return Corner(
            [
                (self.tail.survival, lambda u, v: self.weight(u, v, self.theta)[0]),
                (self.body.survival, lambda u, v: self.weight(u, v, self.theta)[1]),
            ]
        )

    @cached_property
    def _lower_corner(self) -> Corner:
        return Corner(
            [
                (
                    lambda u, v: self.tail.cdf(~u, ~v),
                    lambda u, v: self.weight(~u, ~v, self.theta)[0],
                ),
                (
                    lambda u, v: self.body.cdf(~u, ~v),
                    lambda u, v: self.weight(~u, ~v, self.theta)[1],
                ),
            ]
        )
