"""Radius and angle: around the whole plane on Laplace margins, or an orthant on exponential.

The first is as in Murphy-Barltrop and others (2025), and the others as in Wadsworth and Campbell
(2024).
"""

from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from geoextremes._numerics.types import Floats

NORMS = ("l1", "l2", "linf")
# A row at the origin has no log radius. Any small one will do, as it lies far below the threshold.
_SMALLEST_RADIUS = 1e-3


@dataclass(frozen=True)
class PolarRows:
    """Rows as radius, angle and covariates."""

    radius: Floats
    angle: Floats
    covariates: Floats

    def __len__(self) -> int:
        return len(self.radius)

    def __getitem__(self, rows: np.ndarray) -> "PolarRows":
        return PolarRows(self.radius[rows], self.angle[rows], self.covariates[rows])


@dataclass(frozen=True)
class Circle:
    """The angle is atan2(x2, x1), and the radius is a norm."""

    norm: str
    span: ClassVar[float] = 2 * np.pi
    scale: ClassVar[str] = "laplace"

    def __call__(self, points: Floats, covariates: Floats) -> PolarRows:
        x, y = points.T
        radius = np.maximum(self.length(x, y), _SMALLEST_RADIUS)
        return PolarRows(radius, np.arctan2(y, x) % self.span, covariates)

    def direction(self, angle: Floats) -> Floats:
        """Return the points of radius 1."""
        x, y = np.cos(angle), np.sin(angle)
        return np.column_stack([x, y]) / self.length(x, y)[:, None]

    def log_length(self, angle: Floats) -> Floats:
        """Return the log of the norm on the Euclidean unit circle."""
        return np.log(self.length(np.cos(angle), np.sin(angle)))

    def length(self, x: Floats, y: Floats) -> Floats:
        """Return the norm of each point."""
        combine = {"l1": np.add, "l2": np.hypot, "linf": np.maximum}[self.norm]
        return combine(np.abs(x), np.abs(y))


@dataclass(frozen=True)
class Simplex:
    """The radius is x1 + x2, and the angle is x1's share of it."""

    span: ClassVar[float] = 1.0
    scale: ClassVar[str] = "exponential"

    def __call__(self, points: Floats, covariates: Floats) -> PolarRows:
        radius = points[:, 0] + points[:, 1]
        angle = points[:, 0] / radius
        return PolarRows(np.maximum(radius, _SMALLEST_RADIUS), angle, covariates)

    def direction(self, angle: Floats) -> Floats:
        """Return the points of radius 1."""
        return np.column_stack([angle, 1 - angle])


@dataclass(frozen=True)
class Orthant:
    """The radius is the sum of any number of responses, and the angle is each one's share."""

    scale: ClassVar[str] = "exponential"

    def __call__(self, points: Floats, covariates: Floats) -> PolarRows:
        points = np.maximum(points, 1e-12)
        radius = points.sum(axis=1)
        return PolarRows(np.maximum(radius, _SMALLEST_RADIUS), points / radius[:, None], covariates)

    def direction(self, angle: Floats) -> Floats:
        """Return the points of radius 1."""
        return angle


Polar: TypeAlias = Circle | Simplex | Orthant
