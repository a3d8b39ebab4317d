"""Exact conversion between the four standard margins.

Everything passes through the Laplace scale, which resolves both tails alike, so no value goes by
way of a probability that has rounded to 1. Infinities and NaN are carried through.
"""

import numpy as np
from numpy.typing import ArrayLike

from geoextremes._numerics.types import Floats

SUPPORT = {
    "laplace": (-np.inf, np.inf),
    "exponential": (0.0, np.inf),
    "uniform": (0.0, 1.0),
    "frechet": (0.0, np.inf),
}
SCALES = tuple(SUPPORT)

_LOG_2 = float(np.log(2.0))


def log_survival(laplace: ArrayLike) -> Floats:
    """Return log P(Z > z) for a standard Laplace variable."""
    z = np.asarray(laplace, dtype=float)
    return np.where(z > 0, -z - _LOG_2, np.log1p(-0.5 * np.exp(-np.abs(z))))


def log_cdf(laplace: ArrayLike) -> Floats:
    """Return log P(Z <= z) for a standard Laplace variable."""
    return log_survival(np.negative(laplace))


def inverse_log_survival(log_p: ArrayLike) -> Floats:
    """Return the Laplace value that is exceeded with probability ``exp(log_p)``."""
    log_p = np.asarray(log_p, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(log_p < -_LOG_2, -log_p - _LOG_2, np.log(-2.0 * np.expm1(log_p)))


def convert(values: ArrayLike, source: str, target: str) -> Floats:
    """Move values between scales. An end of the source's support goes to the target's own end."""
    x = np.asarray(values, dtype=float)
    if source == target:
        return x
    with np.errstate(divide="ignore", over="ignore"):
        return _from_laplace(_to_laplace(np.clip(x, *SUPPORT[source]), source), target)


def _to_laplace(x: Floats, scale: str) -> Floats:
    if scale == "exponential":
        return inverse_log_survival(-x)
    if scale == "frechet":
        return -inverse_log_survival(-1.0 / np.abs(x))
    if scale == "uniform":
        return np.where(x < 0.5, np.log(2.0 * x), -np.log(2.0 * (1.0 - x)))
    return x


def _from_laplace(z: Floats, scale: str) -> Floats:
    if scale == "exponential":
        return np.abs(log_survival(z))
    if scale == "frechet":
        return 1.0 / np.abs(log_cdf(z))
    if scale == "uniform":
        tail = 0.5 * np.exp(-np.abs(z))
        return np.where(z < 0, tail, 1.0 - tail)
    return z


def check_support(responses: Floats, scale: str, names: list[str]) -> None:
    """Refuse finite values that the scale cannot take."""
    low, high = SUPPORT[scale]
    outside = ((responses < low) | (responses > high)) & np.isfinite(responses)
    if outside.any():
        row, column = np.argwhere(outside)[0]
        raise ValueError(
            f"Column {names[column]} holds {responses[row, column]:g}, but {scale} margins lie in "
            f"[{low:g}, {high:g}]. Pass the values through the marginal transformer first."
        )
