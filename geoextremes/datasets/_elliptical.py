"""Normal and Student t probabilities of a box, by separation of variables (Genz, 1992)."""

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from geoextremes._numerics.scales import convert
from geoextremes._numerics.sequences import sobol
from geoextremes._numerics.types import Floats

_POINTS = 4096


def elliptical_chance(correlation: Floats, nu: float | None, lower: Floats, upper: Floats) -> float:
    """Return the copula's chance of one box, whose corners are on Laplace margins.

    SciPy's functions for this have an absolute tolerance, which is no use far out in the tail.
    """

    def cdf(z: Floats, step: int) -> Floats:
        return ndtr(z) if nu is None else stdtr(nu + step, z)

    def quantile(p: Floats, step: int) -> Floats:
        p = np.clip(p, 1e-40, 1 - 1e-16)
        return ndtri(p) if nu is None else stdtrit(nu + step, p)

    # A response that is bounded below is turned round, so that every small chance is a lower tail.
    signs = np.where(lower > -upper, -1, 1)
    ends = np.sort([lower * signs, upper * signs], axis=0)
    order = np.argsort(np.diff(convert(ends, "laplace", "uniform"), axis=0)[0])
    root = np.linalg.cholesky((correlation * np.outer(signs, signs))[np.ix_(order, order)])
    ends = -np.sign(ends) * quantile(convert(-np.abs(ends), "laplace", "uniform"), 0)
    # Points crowd towards the far end of each interval, where the later chances change fastest.
    places = sobol(_POINTS, len(order))
    chance = np.ones(_POINTS)
    drawn = np.empty((_POINTS, 0))
    for step, j in enumerate(order):
        spread = 1.0 if nu is None else np.sqrt((nu + np.square(drawn).sum(axis=1)) / (nu + step))
        centre = drawn @ root[step, :step]
        low, high = (cdf((end - centre) / root[step, step] / spread, step) for end in ends[:, j])
        chance *= high - low
        if step < len(order) - 1:
            share = places[:, step]
            chance *= 2 * share
            drawn = np.c_[drawn, spread * quantile(low + share**2 * (high - low), step)]
    return float(chance.mean())
