"""Pairs whose dependence drifts with time, each with its true gauge function."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoextremes import _geometry as geometry
from geoextremes._numerics.types import Floats
from geoextremes._parameters import Seed, as_generator, check_choice, check_integer
from geoextremes.datasets import _gauges as gauges
from geoextremes.datasets import _laws as laws


@dataclass(frozen=True)
class Scenario:
    """A copula with one parameter that moves over t in [0, 1]. See :func:`make_scenario`."""

    name: str
    _parameter: Callable[[Floats], Floats] = field(repr=False)
    _draw: Callable[[np.random.Generator, int, Floats], Floats] = field(repr=False)
    _gauge: Callable[[Floats, Floats, Floats], Floats] = field(repr=False)

    def sample(self, n: int = 5000, *, random_state: Seed = None) -> pd.DataFrame:
        """Draw ``x1`` and ``x2``, on Laplace margins, at ``n`` evenly spaced times ``t``."""
        t = np.linspace(0, 1, check_integer("n", n, 1))
        x1, x2 = self._draw(as_generator(random_state), n, self._parameter(t)).T
        return pd.DataFrame({"x1": x1, "x2": x2, "t": t})

    def gauge(self, points: ArrayLike, at: ArrayLike) -> Floats:
        """Give the true gauge of (n, 2) points, at one time or at one time for each."""
        x, y = np.asarray(points, dtype=float).T
        return self._gauge(x, y, self._parameter(np.asarray(at, dtype=float)))

    def boundary(self, at: float, angles: ArrayLike | None = None) -> Floats:
        """Give the true boundary at angles in radians; by default, at each degree."""
        phi = np.radians(np.arange(360)) if angles is None else np.asarray(angles, dtype=float)
        directions = np.column_stack([np.cos(phi), np.sin(phi)])
        directions[np.abs(directions) < 1e-12] = 0
        return directions / self.gauge(directions, at)[:, None]

    def eta(self, at: float, quadrant: int = 1) -> float:
        """Give the true coefficient of tail dependence."""
        check_integer("quadrant", quadrant, 1, 4)
        return geometry.coefficient_of_tail_dependence(geometry.facing(self.boundary(at), quadrant))

    def adf(self, w: ArrayLike, at: float) -> Floats:
        """Give the true angular dependence function at rays ``w``."""
        points = geometry.facing(self.boundary(at, np.radians(np.arange(0, 360, 0.05))), 1)
        rays = np.asarray(w, dtype=float)
        return geometry.angular_dependence(points, rays.ravel()).reshape(rays.shape)


_SCENARIOS = (
    Scenario("gaussian_linear", lambda t: 0.2 + 0.6 * t, laws.gaussian, gauges.gaussian),
    Scenario(
        "gaussian_wavy",
        lambda t: 0.45 * t + 0.5 * np.sin(2.5 * np.pi * t),
        laws.gaussian,
        gauges.gaussian,
    ),
    Scenario(
        "inverted_logistic",
        lambda t: 0.3 + 0.4 * t,
        lambda rng, n, a: -laws.logistic(rng, n, a),
        gauges.inverted_logistic,
    ),
    Scenario(
        "student_t",
        lambda t: 0.5 + 1.5 * t,
        lambda rng, n, nu: laws.student_t(rng, n, 0.5, nu),
        gauges.student_t,
    ),
    Scenario(
        "huser_wadsworth",
        lambda t: 0.7 + 1.8 * t,
        lambda rng, n, c: laws.huser_wadsworth(rng, n, 0.5, c),
        lambda x, y, c: gauges.huser_wadsworth(x, y, 0.5, c),
    ),
)
#: The names that :func:`make_scenario` takes.
SCENARIOS = tuple(scenario.name for scenario in _SCENARIOS)


def make_scenario(name: str) -> Scenario:
    """Give one of the five time-varying scenarios of Murphy-Barltrop and others (2025).

    Parameters
    ----------
    name : str
        - ``"gaussian_linear"``: Gaussian, with rho = 0.2 + 0.6 t.
        - ``"gaussian_wavy"``: Gaussian, with rho = 0.45 t + 0.5 sin(2.5 pi t).
        - ``"inverted_logistic"``: with a = 0.3 + 0.4 t.
        - ``"student_t"``: with rho = 0.5 and nu = 0.5 + 1.5 t.
        - ``"huser_wadsworth"``: with rho = 0.5 and c = 0.7 + 1.8 t.

    Returns
    -------
    Scenario

    Examples
    --------
    >>> scenario = make_scenario("gaussian_linear")
    >>> list(scenario.sample(100, random_state=0))
    ['x1', 'x2', 't']
    >>> round(scenario.eta(at=0.5), 3)
    0.75
    """
    check_choice("name", name, SCENARIOS)
    return _SCENARIOS[SCENARIOS.index(name)]
