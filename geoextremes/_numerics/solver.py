"""Newton's method for a penalised likelihood, with the smoothing chosen as it goes.

Newton steps alternate with updates of the smoothing, as in Wood and Fasiolo (2017). The rules for
when to refresh the curvature are ours, and are only for speed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from geoextremes._numerics.penalty import Penalty
from geoextremes._numerics.posterior import Posterior
from geoextremes._numerics.tuning import Tuner
from geoextremes._numerics.types import Floats

# Additive terms each hold a constant. This share of the information tells them apart.
_RIDGE = 1e-6
# Converged: a step gains less log likelihood than this, and the degrees of freedom move by under
# that share.
_GAIN_TOLERANCE = 0.03
_EDF_TOLERANCE = 0.02
# The steps after which dispersion is measured. It then stays, so that the rest can settle. The
# second list is for a fit that starts from one like it.
_MEASURED_STEPS = (2, 4, 7), (1, 4)
# While tuning, the curvature is kept until steps have gained this much, or for this many steps.
_STALE = 10.0
_REFRESH = 8
_LENGTHS = [0.5**k for k in range(30)]


@dataclass(frozen=True)
class Expansion:
    """A negative log likelihood at one point, and the means to get its gradient and curvature.

    The curvature is the Hessian, or any positive semi-definite stand-in for it. Where rows have a
    time, ``scores`` gives the gradient of each period's rows, in order: (periods, p). ``gradient``
    is a quicker way to the gradient alone.
    """

    value: float
    derivatives: Callable[[], tuple[Floats, Floats]]
    scores: Callable[[], Floats] | None = None
    gradient: Callable[[], Floats] | None = None


Objective: TypeAlias = Callable[[Floats], Expansion]


@dataclass(frozen=True)
class Solution:
    """The outcome of :func:`minimise`.

    ``edf`` is the effective degrees of freedom, of which ``term_edf`` go to each term's change. A
    term that vanished has none, and infinite ``smoothing``.
    """

    coefficients: Floats
    smoothing: Floats
    dispersion: Floats
    edf: float
    term_edf: Floats
    n_iter: int
    converged: bool


def minimise(
    objective: Objective,
    penalty: Penalty,
    start: Floats,
    max_iter: int,
    smoothing: Floats | None = None,
    tolerance: float = 1e-6,
    *,
    like: Solution | None = None,
) -> Solution:
    """Minimise f(b) + b'Sb / 2, where S is a weighted sum of the penalty's matrices.

    Unless ``smoothing`` fixes the weights, each Newton step is followed by an update of them, from
    those of the fit that this is ``like`` if there is one. With nothing to tune, it stops at a step
    that gains less than ``tolerance``.
    """
    modes = penalty.modes
    tuning = smoothing is None and len(penalty.spectra) > 0

    def in_modes(position: Floats) -> Expansion:
        return objective(modes @ position)

    def scores_at(position: Floats) -> Floats:
        by_period = in_modes(position).scores
        assert by_period is not None
        return modes.T @ by_period().T

    position = modes.inverse @ start
    here = in_modes(position)
    gradient, curvature = here.derivatives()
    information = max(float(np.trace(curvature)) / len(start), 1e-8)
    curvature = modes.congruent(curvature)
    tuner = Tuner(penalty, information)
    weights = tuner.first_weights(curvature.diagonal()) if smoothing is None else smoothing
    if like is not None and smoothing is None:
        weights = np.where(np.isfinite(like.smoothing), like.smoothing, weights)
    # Steps that are near the answer, or that chase changing weights, need no fresh curvature.
    patient = tuning or like is not None
    measured = _MEASURED_STEPS[0 if like is None else 1]
    tolerance = _GAIN_TOLERANCE if tuning else tolerance
    edf = np.inf
    travelled = 0.0
    changed = True
    for n_iter in range(1, max_iter + 1):
        if changed:
            total = penalty.total(weights)
            posterior = Posterior(curvature, total + _RIDGE * information)
            total[np.isinf(total)] = 0
        # One Newton step, and the gain that a quadratic would make by it.
        slope = modes.T @ gradient + total * position
        step = -posterior.solve(slope)
        gain = -float(slope @ step) / 2
        if gain < tolerance and not tuning:
            # So short a step cannot overshoot, and nothing needs the objective after it.
            position = position + step
            moved = True
        else:
            position, here, moved = _descend(in_modes, total, position, here, step, gain)
        converged = gain < tolerance or (not moved and gain < _GAIN_TOLERANCE)
        previous = edf
        edf = float(posterior.freedom.sum())
        changed = tuning
        if tuning:
            # Drop the terms that have shrunk away, or that a settled fit has no evidence for. If
            # there are none, update the smoothing.
            converged = converged and abs(edf - previous) < _EDF_TOLERANCE * max(edf, 5)
            if here.scores is not None and n_iter in measured and n_iter < max_iter:
                tuner.measure_dispersion(posterior, modes.T @ here.scores().T)
            idle = tuner.vanished(posterior) & np.isfinite(weights)
            if converged and not idle.any():
                scores = None if here.scores is None else scores_at
                idle = tuner.unsupported(weights, posterior, position, scores)
            if idle.any():
                weights = np.where(idle, np.inf, weights)
                position[np.isinf(penalty.total(weights))] = 0
                here = in_modes(position)
                converged = False
            elif not converged:
                weights = tuner.updated(weights, posterior, position)
        if converged or n_iter == max_iter:
            break
        # The derivatives for the next step.
        travelled += gain
        if patient and here.gradient is not None and travelled < _STALE and n_iter % _REFRESH:
            gradient = here.gradient()
        else:
            gradient, curvature = here.derivatives()
            curvature = modes.congruent(curvature)
            travelled = 0.0
            changed = True
    term_edf = penalty.changes @ (posterior.freedom * np.isfinite(penalty.total(weights)))
    return Solution(modes @ position, weights, tuner.dispersion, edf, term_edf, n_iter, converged)


def _descend(
    objective: Objective, total: Floats, start: Floats, here: Expansion, step: Floats, gain: float
) -> tuple[Floats, Expansion, bool]:
    """Halve the step until the penalised objective falls, or else stay put.

    It must fall by a small share of the gain that was expected, which is Armijo's condition.
    """
    before = here.value + total @ start**2 / 2
    for length in _LENGTHS:
        trial = start + length * step
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            there = objective(trial)
        if there.value + total @ trial**2 / 2 <= before - 1e-4 * length * gain:
            return trial, there, True
        if length * gain < 1e-9:
            break
    return start, here, False
