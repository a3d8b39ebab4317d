"""True gauge functions, on Laplace margins. Arguments broadcast."""

import numpy as np

from geoextremes._numerics.types import Floats
from geoextremes.datasets._laws import Parameter


def gaussian(x: Floats, y: Floats, rho: Parameter) -> Floats:
    """Return the gauge of the Gaussian copula."""
    cross = 2 * rho * np.sign(x * y) * np.sqrt(np.abs(x * y))
    return (np.abs(x) + np.abs(y) - cross) / (1 - np.square(rho))


def student_t(x: Floats, y: Floats, nu: Parameter) -> Floats:
    """Return the gauge of the Student t copula, which its correlation does not enter."""
    return (1 + 2 / nu) * np.maximum(np.abs(x), np.abs(y)) - (np.abs(x) + np.abs(y)) / nu


def inverted_logistic(x: Floats, y: Floats, a: Parameter) -> Floats:
    """Return the gauge of the inverted logistic copula."""
    high, low = np.maximum(x, y), np.minimum(x, y)
    both_positive = (np.abs(x) ** (1 / a) + np.abs(y) ** (1 / a)) ** a
    both_negative = -low / a - (1 - 1 / a) * high
    return np.where(low >= 0, both_positive, np.where(high <= 0, both_negative, high - low / a))


def logistic(x: Floats, y: Floats, a: Parameter) -> Floats:
    """Return the gauge of the logistic copula."""
    return inverted_logistic(-x, -y, a)


def asymmetric_logistic(x: Floats, y: Floats, a: float) -> Floats:
    """Return the gauge of the asymmetric logistic copula, which is known where x, y >= 0."""
    gauge = np.minimum(x + y, logistic(x, y, a))
    return np.where(np.minimum(x, y) >= 0, gauge, np.nan)


def huser_wadsworth(x: Floats, y: Floats, rho: float, c: Parameter) -> Floats:
    """Return the least of |s| + g(k x - c s, k y - c s) over s, with g the Gaussian gauge."""
    x, y, c = (value[..., None] for value in np.broadcast_arrays(x, y, c))
    k = np.maximum(c, 1)

    def cost(s: Floats) -> Floats:
        return np.abs(s) + gaussian(k * x - c * s, k * y - c * s, rho)

    # The cost has several dips and kinks, so a fine grid finds the best and then closes in on it.
    best = np.zeros_like(x)
    reach = cost(best)
    steps = np.linspace(-1, 1, 201)
    for _ in range(4):
        trials = np.concatenate([best + reach * steps, 0 * x, k * x / c, k * y / c], axis=-1)
        best = np.take_along_axis(trials, cost(trials).argmin(axis=-1)[..., None], axis=-1)
        reach = reach / 100
    return cost(best)[..., 0]
