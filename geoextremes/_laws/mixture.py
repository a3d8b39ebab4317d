"""A weighted mean of laws, which is a law with all that they have in common.

This is a linear opinion pool: any chance is the weighted sum of the parts' own.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geoextremes._laws.law import Law, Rectangle
from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats


@dataclass(frozen=True)
class Part:
    """A law, and whether it is given the covariates."""

    law: Law
    varies: bool

    def seen(self, covariates: Floats) -> Floats:
        """Return the covariates as this law takes them."""
        return covariates if self.varies else covariates[..., :0]

    def own(self, laplace: Floats) -> Floats:
        """Move points to this law's scale."""
        return convert(laplace, "laplace", self.law.scale)


@dataclass(frozen=True)
class Mixture(Law):
    """On Laplace margins, whatever those of its ``parts``. The ``weights`` sum to 1."""

    parts: tuple[Part, ...]
    weights: Floats

    def __post_init__(self) -> None:
        laws = [part.law for part in self.parts]
        vars(self).update(
            n_responses=laws[0].n_responses,
            answers=frozenset.intersection(*(frozenset(law.answers) for law in laws)),
            margins_move=any(law.margins_move for law in laws),
        )

    @classmethod
    def of(cls, part: Part) -> "Mixture":
        """Put one law on Laplace margins."""
        return cls((part,), np.ones(1))

    def survival(self, points: Floats, covariates: Floats) -> Floats:
        return self._mean(lambda p: p.law.survival(p.own(points), p.seen(covariates)))

    def rectangle(self, lower: Floats, upper: Floats, covariates: Floats) -> Floats:
        return self._mean(lambda p: p.law.rectangle(p.own(lower), p.own(upper), p.seen(covariates)))

    def at_least(self, count: int, box: Rectangle, within: Rectangle, covariates: Floats) -> Floats:
        def chance(part: Part) -> Floats:
            own = ((part.own(low), part.own(high)) for low, high in (box, within))
            return part.law.at_least(count, next(own), next(own), part.seen(covariates))

        return self._mean(chance)

    def survival_grid(self, first: Floats, second: Floats, covariates: Floats) -> Floats:
        return self._mean(
            lambda p: p.law.survival_grid(p.own(first), p.own(second), p.seen(covariates))
        )

    def sample(self, rng: np.random.Generator, covariates: Floats) -> Floats:
        return self._drawn(rng, covariates, lambda law, rows: (law.sample(rng, rows), 1.0))[0]

    def weighted_sample(
        self, rng: np.random.Generator, covariates: Floats
    ) -> tuple[Floats, Floats]:
        return self._drawn(rng, covariates, lambda law, rows: law.weighted_sample(rng, rows))

    def limiting_eta(self, covariates: Floats) -> Floats:
        """Give the weighted median. The mixture's own limit is that of its most extreme part."""
        each = np.array([part.law.limiting_eta(part.seen(covariates)) for part in self.parts])
        return np.quantile(each, 0.5, axis=0, weights=self.weights, method="inverted_cdf")

    def among(self, responses: tuple[int, ...]) -> Law:
        parts = (Part(part.law.among(responses), part.varies) for part in self.parts)
        return Mixture(tuple(parts), self.weights)

    def _mean(self, answer: Callable[[Part], Floats]) -> Floats:
        return np.tensordot(self.weights, [answer(part) for part in self.parts], 1)

    def _drawn(
        self,
        rng: np.random.Generator,
        covariates: Floats,
        draw: Callable[[Law, Floats], tuple[Floats, Floats | float]],
    ) -> tuple[Floats, Floats]:
        """Give each row to a part, and let that ``draw`` its point and its weight."""
        if "samples" not in self.answers:
            super().sample(rng, covariates)
        points = np.empty((len(covariates), self.n_responses))
        weights = np.empty(len(covariates))
        chosen = rng.choice(len(self.parts), len(points), p=self.weights)
        for k in np.unique(chosen):
            part = self.parts[k]
            drawn, weights[chosen == k] = draw(part.law, part.seen(covariates[chosen == k]))
            points[chosen == k] = convert(drawn, part.law.scale, "laplace")
        return points, weights
