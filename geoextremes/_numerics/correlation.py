"""Correlation matrices."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import ndtri

from geoextremes._numerics.types import Floats

_ANGLES = np.linspace(-0.2, 0.5, 141) * np.pi


def definite(matrix: Floats) -> Floats:
    """Return a positive definite correlation matrix that is near a symmetric one.

    Its eigenvalues are raised to a floor, and its diagonal is scaled back to 1.
    """
    values, vectors = np.linalg.eigh(matrix)
    matrix = vectors * np.maximum(values, 1e-4) @ vectors.T
    return matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))


def tail_correlation(rows: Floats, rank: float) -> Floats:
    """Return the correlations at which normal pairs would pass a quantile together as often.

    The chance that both pass z is (1 - rank)^2 at a correlation of 0. Its slope in the correlation
    is the normal density at (z, z) (Plackett, 1954), which in a = arcsin(rho) is exp(-z^2 / (1 +
    sin a)) / (2 pi). That is integrated, and read backwards at each pair's share of rows.
    """
    above = (rows > np.quantile(rows, rank, axis=0)).astype(float)
    shares = (above.T @ above + 0.5) / len(rows)
    density = np.exp(-(ndtri(rank) ** 2) / (1 + np.sin(_ANGLES))) / (2 * np.pi)
    chances = cumulative_trapezoid(density, _ANGLES, initial=0)
    chances += (1 - rank) ** 2 - np.interp(0, _ANGLES, chances)
    return definite(np.sin(np.interp(shares, chances, _ANGLES)))
