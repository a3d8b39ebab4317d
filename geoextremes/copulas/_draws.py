"""Weighted draws from copulas of many responses, which reach far into their tails.

Each draws from a mixture of the copula and of versions of it that are pushed outwards. A draw's
weight is the copula's density over the mixture's, so the weighted draws have the copula's own law.
They are spread evenly, and are the same every time.

This is importance sampling with a defensive mixture (Hesterberg, 1995).
"""

from itertools import combinations

import numpy as np
from scipy.special import gammaincinv, logsumexp, ndtri

from geoextremes._numerics.sequences import sobol
from geoextremes._numerics.types import Floats

# A normal draw is pushed by one of these many standard deviations: of one response or two, or of
# them all, which may be downwards too.
_OWN_PUSHES = np.array([2.5, 4, 5.5])
_JOINT_PUSHES = np.array([-3, 0, 0, 0, 1.5, 3, 4.5, 6])
_MOST_PAIRED = 5
# Half the draws of a storm's size come from a law whose log chances are this many times as deep.
_DEEPER = 6


def elliptical_draws(root: Floats, nu: float, count: int) -> tuple[Floats, Floats]:
    """Draw Student t variables: normal scores, over the root of a shared gamma variable.

    The scores have the correlation ``root @ root.T``.
    """
    even = sobol(count, root.shape[1] + 1)
    scores, weights = _pushed(ndtri(even[:, 1:]), root)
    if np.isinf(nu):
        return scores, weights
    chances, of_size = _small_chances(even[:, 0])
    return scores / np.sqrt(gammaincinv(nu / 2, chances) * 2 / nu)[:, None], weights * of_size


def husler_reiss_draws(variogram: Floats, count: int) -> tuple[Floats, Floats]:
    """Draw Frechet variables, each the largest of some storms (Dombry, Engelke, Oesting, 2016).

    A storm's size is one over a Poisson arrival. Its pattern is lognormal, seen from one response
    at random, and scaled to a mean of 1.
    """
    d = len(variogram)
    means = variogram.mean(axis=0)
    values, vectors = np.linalg.eigh((means + means[:, None] - variogram - means.mean()) / 2)
    root = vectors * np.sqrt(np.maximum(values, 0))
    # Pairs that were estimated apart need not fit together. This is the nearest set that does.
    variogram = np.square(root[:, None] - root).sum(axis=2)
    even = sobol(count, d + 2)
    logs = ndtri(even[:, 2:]) @ root.T - variogram[(d * even[:, 1]).astype(int)] / 2
    patterns = d * np.exp(logs - logsumexp(logs, axis=1, keepdims=True))

    chances, weights = _small_chances(even[:, 0])
    arrivals = -np.log1p(-chances)
    rng = np.random.default_rng(0)
    draws = patterns / arrivals[:, None]
    # No pattern is above d, so later storms than these can lift only the lowest few values.
    for _ in range(4 * d + 8):
        arrivals = arrivals + rng.exponential(size=count)
        np.maximum(draws, patterns[rng.integers(count, size=count)] / arrivals[:, None], out=draws)
    return draws, weights


def _pushed(normals: Floats, root: Floats) -> tuple[Floats, Floats]:
    """Push independent normals along some directions, and return their scores and their weights.

    A push of m multiplies the normal density at z by exp(m z - m^2 / 2).
    """
    pairs = combinations(root, 2) if len(root) <= _MOST_PAIRED else ()
    own = np.array([*root, *(a + b for a, b in pairs)])
    joint = root.sum(axis=0, keepdims=True)
    own, joint = (x / (np.linalg.norm(x, axis=1, keepdims=True) + 1e-300) for x in (own, joint))
    groups = [(own, _OWN_PUSHES), (joint, _JOINT_PUSHES)]
    ratios = np.zeros(len(normals))
    for half, (directions, pushes) in zip(np.split(normals, 2), groups, strict=True):
        # Each push gets a run of the points, since any run of them is evenly spread.
        run = np.arange(len(half)) * len(pushes) * len(directions) // len(half)
        half += pushes[run % len(pushes), None] * directions[run // len(pushes)]
    for directions, pushes in groups:
        along = normals @ directions.T
        ratios += np.mean([np.exp(x * along - x**2 / 2).mean(axis=1) for x in pushes], axis=0)
    return normals @ root.T, 2 / ratios


def _small_chances(even: Floats) -> tuple[Floats, Floats]:
    """Turn uniform values into others, of which half are far too small, and their weights.

    A uniform value to the power k has density c^(1 / k - 1) / k.
    """
    chances = (2 * even % 1) ** np.where(even < 0.5, _DEEPER, 1)
    return chances, 2 / (1 + chances ** (1 / _DEEPER - 1) / _DEEPER)
