"""The constraints of Keef, Papastathopoulos and Tawn (2013)."""

from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.types import Bools, Floats, Ints

# They hold from this Laplace value on, or from just past the data if that is further.
_FROM = 10.0


@dataclass(frozen=True)
class Constraints:
    """From ``start`` on, fitted values lie between those of perfect dependence of either sign.

    ``limits`` holds the least and the greatest residual under positive, and under negative,
    dependence: (2, 2, responses).
    """

    start: float
    limits: Floats

    @classmethod
    def of(cls, y: Floats, others: Floats) -> "Constraints":
        """Take the conditioning values, and the (responses, rows) that go with them."""
        limits = [[z.min(axis=1), z.max(axis=1)] for z in (others - y, others + y)]
        return cls(max(_FROM, y.max() + 0.1), np.array(limits))

    def hold(self, alpha: Floats, beta: Floats, ends: Floats, response: Ints) -> Bools:
        """Check the upper and the lower constraint, given each trial's extreme residuals.

        The upper one is that (1 - alpha) y - z y^beta + limit is never negative past the start. Its
        slope is 0 at y = (beta z / (1 - alpha))^(1 / (1 - beta)). The lower one is the same, with
        the signs of alpha, z and the limit turned.
        """
        sign = np.array([1, -1])[:, None, None]
        z = sign * ends
        room = 1 - sign * alpha
        # The gap is least where its slope is 0, or else where the constraint begins.
        turning = np.log(np.maximum(beta * z, 1e-300) / np.maximum(room, 1e-12)) / (1 - beta)
        y = np.exp(np.clip(turning, np.log(self.start), 200))
        return (room * y - z * y**beta + sign * self.limits[:, :, response] > -1e-6).all(axis=1)
