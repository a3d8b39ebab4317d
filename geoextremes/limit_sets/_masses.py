"""Setting apart the rows on a point mass, such as dry days, which would all lie on one angle.

This is ours. The law is then a mixture of those rows' own distribution and the radial fit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoextremes._laws.law import Law
from geoextremes._numerics.empirical import JointSurvival
from geoextremes._numerics.types import Bools, Floats
from geoextremes._tables.sample import Sample
from geoextremes._tables.standard_margins import Tally


@dataclass(frozen=True)
class PointMasses(Law):
    """The rows with a response at a point mass, which have no density and are set apart.

    They keep their empirical distribution, with exponential tails above ``ceiling``.
    """

    values: tuple[Floats, ...]
    rows: Floats
    share: float

    @classmethod
    def find(cls, responses: Floats) -> "PointMasses":
        """Find the point masses of each response, and the rows that are on one."""
        values = tuple(Tally.of(column).point_masses.values for column in responses.T)
        held = cls(values, responses, 0).hold(responses)
        return cls(values, responses[held], float(held.mean()))

    @classmethod
    def none(cls) -> "PointMasses":
        """Set no row apart."""
        return cls((np.empty(0),) * 2, np.empty((0, 2)), 0)

    def hold(self, responses: Floats) -> Bools:
        """Say which rows are on a point mass."""
        return np.isin(responses[:, 0], self.values[0]) | np.isin(responses[:, 1], self.values[1])

    @cached_property
    def ceiling(self) -> Floats:
        """A level in each response, above every point mass, with a few dozen rows beyond it."""
        high = np.quantile(self.rows, max(1 - 40 / len(self.rows), 0.5), axis=0, method="lower")
        return np.maximum(high, [np.max(values, initial=-np.inf) for values in self.values])

    @cached_property
    def _empirical(self) -> JointSurvival:
        return JointSurvival.fit(self.rows)

    def survival(self, points: Floats, covariates: Floats) -> Floats:
        """Return the joint survival function of these rows alone.

        It is the share of them beyond a point, times exp(-distance past the ceiling).
        """
        beyond = np.maximum(points - self.ceiling, 0).sum(axis=1)
        return self._empirical(np.minimum(points, self.ceiling)) * np.exp(-beyond)

    def sample(self, rng: np.random.Generator, covariates: Floats) -> Floats:
        """Draw from that distribution."""
        rows = rng.choice(self.rows, len(covariates))
        return np.where(rows > self.ceiling, self.ceiling + rng.exponential(size=rows.shape), rows)


def set_apart(sample: Sample) -> tuple[PointMasses, Sample]:
    """Split a sample into its point masses and the rest."""
    masses = PointMasses.find(sample.responses)
    return masses, sample[~masses.hold(sample.responses)] if masses.share else sample
