"""Laws that are made from other laws.

These are ours. None estimates anything: each restates a question in the terms of the law inside it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geoextremes._laws.law import Law, Rectangle, on_point_masses, past_point_masses
from geoextremes._laws.products import Independent
from geoextremes._numerics.scales import check_support, convert
from geoextremes._numerics.types import Floats

# The share of independence in a guarded law: too little to move any answer that it can resolve.
_FLOOR = 1e-6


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

    def translate(self, lower: Floats, upper: Floats, covariates: Floats) -> Rectangle:
        """Put a rectangle in the other law's terms."""
        return lower, upper

    def ask(self, question: Callable[..., Floats], covariates: Floats, *corners: Floats) -> Floats:
        """Return ``question(law, covariates, *corners)``, for corners in the other law's terms."""
        return question(self.law, covariates, *corners)

    def survival(self, points: Floats, covariates: Floats) -> Floats:
        return self.rectangle(points, np.full(points.shape, np.inf), covariates)

    def rectangle(self, lower: Floats, upper: Floats, covariates: Floats) -> Floats:
        return self.ask(
            lambda law, rows, *corners: law.rectangle(*corners, rows),
            covariates,
            *self.translate(lower, upper, covariates),
        )

    def at_least(self, count: int, box: Rectangle, within: Rectangle, covariates: Floats) -> Floats:
        return self.ask(
            lambda law, rows, *corners: law.at_least(count, corners[:2], corners[2:], rows),
            covariates,
            *self.translate(*box, covariates),
            *self.translate(*within, covariates),
        )


@dataclass(frozen=True)
class Facing(Wrapped):
    """A law on Laplace margins, with the low end of each response whose sign is -1 turned up."""

    signs: tuple[int, ...]

    def translate(self, lower: Floats, upper: Floats, covariates: Floats) -> Rectangle:
        kept = np.greater(self.signs, 0)
        return np.where(kept, lower, -upper), np.where(kept, upper, -lower)


@dataclass(frozen=True)
class Rescaled(Wrapped):
    """A law, asked on another standard ``scale``. ``names`` are for its errors."""

    names: list[str]
    scale: str

    def translate(self, lower: Floats, upper: Floats, covariates: Floats) -> Rectangle:
        for corner in (lower, upper):
            check_support(corner, self.scale, self.names)
        low, high = (convert(corner, self.scale, self.law.scale) for corner in (lower, upper))
        return low, high


@dataclass(frozen=True)
class Guarded(Wrapped):
    """A law that is a finite sum, with a trace of independence so that no box has a chance of 0.

    It was fitted with each point mass spread over its ranks, which are ``mass_spans``.
    """

    mass_spans: tuple[tuple[int, Floats], ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(scale=self.law.scale, answers=self.law.answers)

    def translate(self, lower: Floats, upper: Floats, covariates: Floats) -> Rectangle:
        return past_point_masses(lower, self.mass_spans), past_point_masses(upper, self.mass_spans)

    def ask(self, question: Callable[..., Floats], covariates: Floats, *corners: Floats) -> Floats:
        floor = Independent(self.n_responses, self.scale)
        own, least = (question(law, covariates, *corners) for law in (self.law, floor))
        return (1 - _FLOOR) * np.maximum(own, 0) + _FLOOR * least

    def survival_grid(self, first: Floats, second: Floats, covariates: Floats) -> Floats:
        values = past_point_masses(np.c_[first, second], self.mass_spans).T
        return self.ask(
            lambda law, row, *sides: law.survival_grid(*sides, row), covariates, *values
        )

    def sample(self, rng: np.random.Generator, covariates: Floats) -> Floats:
        return on_point_masses(self.law.sample(rng, covariates), self.mass_spans)

    def weighted_sample(
        self, rng: np.random.Generator, covariates: Floats
    ) -> tuple[Floats, Floats]:
        points, weights = self.law.weighted_sample(rng, covariates)
        return on_point_masses(points, self.mass_spans), weights

    def score(self, points: Floats, covariates: Floats) -> Floats:
        return self.law.score(points, covariates)

    def limiting_eta(self, covariates: Floats) -> Floats:
        return self.law.limiting_eta(covariates)

    def among(self, responses: tuple[int, ...]) -> Law:
        spans = tuple((responses.index(j), span) for j, span in self.mass_spans if j in responses)
        return Guarded(self.law.among(responses), spans)
