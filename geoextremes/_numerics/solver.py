"""Newton's method for a penalised likelihood, with the smoothing chosen as it goes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri, dpotrs

from geoextremes._numerics.penalty import Penalty
from geoextremes._numerics.types import Floats

# The stiffest penalised direction gets at least the first of these multiples of the data's own
# information about one coefficient, and the softest gets at most the second.
_LEAST_SMOOTHING, _MOST_SMOOTHING = 1e-4, 1e3
# Additive terms each hold a constant. This share of the information tells them apart.
_RIDGE = 1e-6
# Converged: a step gains less log likelihood than this, and degrees of freedom move less than that.
_GAIN_TOLERANCE = 2e-3
_EDF_TOLERANCE = 0.05


@dataclass(frozen=True)
class Expansion:
    """A negative log likelihood at one point, and the means to get its gradient and curvature.

    The curvature is the Hessian, or any positive semi-definite stand-in for it.
    """

    value: float
    derivatives: Callable[[], tuple[Floats, Floats]]


Objective: TypeAlias = Callable[[Floats], Expansion]


@dataclass(frozen=True)
class Solution:
    """The outcome of :func:`minimise`; ``edf`` is the effective degrees of freedom."""

    coefficients: Floats
    smoothing: Floats
    edf: float
    n_iter: int
    converged: bool


def minimise(
    objective: Objective,
    penalty: Penalty,
    start: Floats,
    max_iter: int,
    smoothing: Floats | None = None,
    tolerance: float = 1e-6,
) -> Solution:
    """Minimise f(b) + b'Sb / 2, where S is a weighted sum of the penalty's matrices.

    Unless ``smoothing`` fixes the weights, each Newton step is followed by a Fellner-Schall update
    of them, whose fixed point maximises the Laplace approximation to the restricted likelihood.
    With nothing to tune, it stops at a step that gains less than ``tolerance``.
    """
    coefficients, here = start, objective(start)
    gradient, curvature = here.derivatives()
    information = max(float(np.trace(curvature)) / len(start), 1e-8)
    tuning = smoothing is None and len(penalty.spectra) > 0
    weights = np.full(len(penalty.spectra), 3 * information) if smoothing is None else smoothing
    tolerance = _GAIN_TOLERANCE if tuning else tolerance
    edf, converged, n_iter = np.inf, False, 0
    softest = np.where(penalty.spectra > 0, penalty.spectra, np.inf).min(axis=1)
    most = np.minimum(_MOST_SMOOTHING * penalty.spectra.max(axis=1) / softest, 1e7)
    update = _Momentum(len(weights))
    while not converged and n_iter < max_iter:
        n_iter += 1
        total = penalty.total(weights)
        factor = _cholesky(curvature + total, _RIDGE * information)
        slope = gradient + total @ coefficients
        step = -dpotrs(factor, slope, lower=True)[0]
        gain = -float(slope @ step) / 2
        coefficients, here, moved = _descend(objective, total, coefficients, here, step, gain)
        converged = gain < tolerance or (not moved and gain < _GAIN_TOLERANCE)
        if tuning or converged or n_iter == max_iter:
            covariance = _inverse(factor)
            previous, edf = edf, float(np.vdot(covariance, curvature))
        if tuning:
            converged = converged and abs(edf - previous) < _EDF_TOLERANCE
            if not converged:
                spare = penalty.ranks(weights) - weights * penalty.traces(covariance)
                roughness = weights * (penalty.matrices @ coefficients @ coefficients)
                ratio = penalty.dispersion * np.maximum(spare, 1e-10) / np.maximum(roughness, 1e-12)
                weights = weights * np.exp(update(np.log(ratio)))
                weights = np.clip(weights, _LEAST_SMOOTHING * information, most * information)
        if not converged:
            gradient, curvature = here.derivatives()
    return Solution(coefficients, weights, edf, n_iter, converged)


class _Momentum:
    """Lengthens steps in log smoothing while they keep their direction, and shortens them if not.

    Plain Fellner-Schall steps crawl where the best smoothing is infinite, and can cycle elsewhere.
    """

    def __init__(self, size: int) -> None:
        self._stretch, self._last = np.ones(size), np.zeros(size)

    def __call__(self, step: Floats) -> Floats:
        crawling = (step * self._last > 0) & (np.abs(step) > 0.5 * np.abs(self._last))
        turned = step * self._last < 0
        self._stretch[crawling] *= 2
        self._stretch[turned] = np.minimum(self._stretch[turned] / 2, 1)
        self._last = step
        return np.clip(self._stretch * step, -2.5, 2.5)


def _descend(
    objective: Objective, total: Floats, start: Floats, here: Expansion, step: Floats, gain: float
) -> tuple[Floats, Expansion, bool]:
    """Halve the step until the penalised objective falls, or else stay put."""
    before = here.value + start @ total @ start / 2
    for length in 0.5 ** np.arange(30):
        trial = start + length * step
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            there = objective(trial)
        if there.value + trial @ total @ trial / 2 <= before - 1e-4 * length * gain:
            return trial, there, True
        if length * gain < 1e-9:
            break
    return start, here, False


def _cholesky(matrix: Floats, ridge: float) -> Floats:
    for attempt in range(8):
        matrix.flat[:: len(matrix) + 1] += ridge * 100**attempt
        factor, failed = dpotrf(matrix.T, lower=True)
        if not failed:
            return factor
    raise ValueError("The data cannot determine this model. Use fewer knots, or more rows.")


def _inverse(factor: Floats) -> Floats:
    triangle = dpotri(factor, lower=True)[0]
    inverse = triangle + triangle.T
    inverse.flat[:: len(inverse) + 1] /= 2
    return inverse
