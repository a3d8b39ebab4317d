"""What a fit of the radius and the angle gives to the law that sums over its rays."""

from abc import ABC, abstractmethod

import numpy as np

from geoextremes._numerics.types import Floats, Ints
from geoextremes.limit_sets._polar import Circle, Polar, PolarRows, Simplex
from geoextremes.limit_sets._radii import Radii

N_RAYS = 512


class RadialFit(ABC):
    """A fitted distribution of the radius given the angle, and of the angle, given covariates."""

    polar: Polar

    @property
    @abstractmethod
    def rays(self) -> Floats:
        """Every probability is a sum over these angles, which makes it monotone in its bounds."""

    @abstractmethod
    def along(self, angle: Floats, covariates: Floats) -> Radii:
        """Return the radial distribution row by row."""

    @abstractmethod
    def on_rays(self, covariates: Floats) -> Radii:
        """Return it on every ray for each row of covariates: (rows, rays)."""

    @abstractmethod
    def ray_shares(self, covariates: Floats) -> Floats:
        """Return the chance of each ray for each row of covariates."""

    @abstractmethod
    def near(self, ray: Ints, rng: np.random.Generator) -> Floats:
        """Draw an angle from among those that each of some rays stands for."""

    @abstractmethod
    def unit_boundary(self, covariates: Floats, quadrant: int) -> Floats:
        """Return a quadrant of a pair's limit set, at one row of covariates, in the unit square."""

    def of(self, rows: PolarRows) -> Radii:
        """Return each row's own radial distribution."""
        return self.along(rows.angle, rows.covariates)


class PlanarFit(RadialFit):
    """A fit of two responses, whose angle is one number."""

    polar: Circle | Simplex

    @abstractmethod
    def across(self, angles: Floats, covariates: Floats) -> Radii:
        """Return the radial distribution at every angle for each row of covariates."""

    @property
    def rays(self) -> Floats:
        """The middles of equal sectors, whose edges include the axes and the diagonals."""
        return (np.arange(N_RAYS) + 0.5) * self.polar.span / N_RAYS

    def on_rays(self, covariates: Floats) -> Radii:
        return self.across(self.rays, covariates)

    def near(self, ray: Ints, rng: np.random.Generator) -> Floats:
        return (ray + rng.random(len(ray))) * self.polar.span / N_RAYS
