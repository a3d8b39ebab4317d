"""Draws from copulas, on Laplace margins. A parameter may be one value, or one for each row."""

import numpy as np
from scipy.special import log_ndtr, stdtr

from geoextremes._numerics.scales import convert, inverse_log_survival
from geoextremes._numerics.types import Floats

Parameter = Floats | float


def gaussian(rng: np.random.Generator, n: int, rho: Parameter) -> Floats:
    """Draw from the Gaussian copula."""
    z = _normal_pair(rng, n, rho)
    return np.sign(z) * inverse_log_survival(log_ndtr(-np.abs(z)))


def student_t(rng: np.random.Generator, n: int, rho: Parameter, nu: Parameter) -> Floats:
    """Draw from the Student t copula."""
    nu = np.broadcast_to(nu, n)[:, None]
    z = _normal_pair(rng, n, rho) / np.sqrt(rng.chisquare(nu) / nu)
    return -np.sign(z) * np.log(2 * stdtr(nu, -np.abs(z)))


def logistic(rng: np.random.Generator, n: int, a: Parameter, dimension: int = 2) -> Floats:
    """Draw from the logistic extreme value copula, as a mixture over a positive stable variable."""
    a = np.broadcast_to(a, n)[:, None]
    angle = rng.uniform(0, np.pi, (n, 1))
    wait = rng.exponential(size=(n, 1))
    # Kanter's representation, raised to the power a so that it stays finite as a nears 0 or 1.
    stable = np.sin(a * angle) ** a * (np.sin((1 - a) * angle) / wait) ** (1 - a) / np.sin(angle)
    return convert(stable / rng.exponential(size=(n, dimension)) ** a, "frechet", "laplace")


def asymmetric_logistic(
    rng: np.random.Generator, n: int, a: float, theta: tuple[float, float]
) -> Floats:
    """Draw from the asymmetric logistic copula, where ``theta`` weighs the independent parts."""
    together = convert(logistic(rng, n, a), "laplace", "frechet") * (1 - np.array(theta))
    alone = np.array(theta) / rng.exponential(size=(n, 2))
    return convert(np.maximum(together, alone), "frechet", "laplace")


def huser_wadsworth(rng: np.random.Generator, n: int, rho: float, c: Parameter) -> Floats:
    """Draw c S + V, for a Laplace variable S and a Gaussian copula V on Laplace margins."""
    c = np.broadcast_to(c, n)[:, None]
    total = c * rng.laplace(size=(n, 1)) + gaussian(rng, n, rho)
    # The survival function of a sum of two Laplace variables, whose scales must not be equal here.
    c = np.where(np.abs(c - 1) < 1e-6, 1 + 1e-6, c)
    tail = (c**2 * np.exp(-np.abs(total) / c) - np.exp(-np.abs(total))) / (c**2 - 1)
    return -np.sign(total) * np.log(tail)


def _normal_pair(rng: np.random.Generator, n: int, rho: Parameter) -> Floats:
    first, noise = rng.standard_normal((2, n))
    return np.column_stack([first, rho * first + np.sqrt(1 - np.square(rho)) * noise])
