"""Maximum likelihood for a few bounded parameters, without analytic derivatives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from geoextremes._numerics.types import Floats

#: From parameters to each row's log likelihood.
RowLikelihood: TypeAlias = Callable[[Floats], Floats]

_GRADIENT_STEP = 1e-6
_HESSIAN_STEP = 1e-3
_LONGEST_STEP = 1.0


@dataclass(frozen=True)
class Peak:
    """A local maximum of a log likelihood."""

    point: Floats
    value: float
    n_iter: int
    converged: bool


def maximise(
    rows: RowLikelihood, start: Floats, bounds: Floats, max_iter: int, tolerance: float = 1e-5
) -> Peak:
    """Climb by BFGS within the (2, k) ``bounds``, until a step would gain under ``tolerance``.

    The first curvature is the outer product of the rows' scores. It is nearly right, so this takes
    a third of the evaluations that a general optimiser does.
    """
    point = np.clip(start, *bounds)
    here = rows(point)
    curvature = None
    last = None
    for n_iter in range(1, max_iter + 1):
        nudges = np.where(point + _GRADIENT_STEP > bounds[1], -_GRADIENT_STEP, _GRADIENT_STEP)
        scores = np.array([rows(point + nudge) - here for nudge in np.diag(nudges)])
        scores /= nudges[:, None]
        gradient = scores.sum(axis=1)
        if not np.isfinite(gradient).all():
            break
        if curvature is not None and last is not None:
            curvature = _updated(curvature, point - last[0], last[1] - gradient)
        fresh = curvature is None
        if curvature is None:
            curvature = scores @ scores.T - np.outer(gradient, gradient) / (len(here) + 1)
        step = _bounded_step(curvature, gradient, point, bounds)
        if gradient @ step < 2 * tolerance:
            return Peak(point, float(here.sum()), n_iter, True)
        last = point, gradient
        for length in 0.3 ** np.arange(8):
            trial = np.clip(point + length * step, *bounds)
            there = rows(trial)
            if there.sum() > here.sum():
                break
        gain = there.sum() - here.sum()
        if gain > 0:
            point = trial
            here = there
        if not gain > tolerance:
            if fresh:
                return Peak(point, float(here.sum()), n_iter, True)
            curvature = None
    return Peak(point, float(here.sum()), n_iter, False)


def standard_errors(rows: RowLikelihood, found: Peak, bounds: Floats) -> Floats:
    """Return those of the observed information; NaN on a bound, or where the peak is flat.

    The information is minus the second differences of the log likelihood. A step along two axes at
    once drops by the sum of each one's own drop and twice their cross term.
    """
    peak, top = found.point, found.value
    free = np.flatnonzero((peak - _HESSIAN_STEP > bounds[0]) & (peak + _HESSIAN_STEP < bounds[1]))
    steps = _HESSIAN_STEP * np.eye(len(peak))[free]

    def drop(step: Floats) -> float:
        return (2 * top - rows(peak + step).sum() - rows(peak - step).sum()) / _HESSIAN_STEP**2

    information = np.diag([drop(step) for step in steps])
    for i, j in zip(*np.triu_indices(len(free), 1), strict=True):
        cross = drop(steps[i] + steps[j]) - information[i, i] - information[j, j]
        information[i, j] = information[j, i] = cross / 2
    errors = np.full(len(peak), np.nan)
    curved = np.diag(information) > 1e-3
    information = information[np.ix_(curved, curved)]
    if curved.any() and np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 0:
        errors[free[curved]] = np.sqrt(np.diag(np.linalg.inv(information)))
    return errors


def _updated(curvature: Floats, step: Floats, change: Floats) -> Floats:
    """Make Powell's damped BFGS update, which stays positive definite.

    See Nocedal and Wright (2006), chapter 18. The change in gradient is mixed with the expected one
    until their product with the step is a fifth of that expected.
    """
    expected = curvature @ step
    assumed, seen = step @ expected, step @ change
    if assumed <= 0:
        return curvature
    if seen < 0.2 * assumed:
        mix = 0.8 * assumed / (assumed - seen)
        change = mix * change + (1 - mix) * expected
    return (
        curvature
        - np.outer(expected, expected) / assumed
        + np.outer(change, change) / (step @ change)
    )


def _bounded_step(curvature: Floats, gradient: Floats, point: Floats, bounds: Floats) -> Floats:
    """Return a Newton step, damped until it is short, that pushes on no bound."""
    at_low, at_high = point <= bounds[0], point >= bounds[1]
    free = ~((at_low & (gradient < 0)) | (at_high & (gradient > 0)))
    step = np.zeros(len(point))
    damping = 1e-6
    while free.any():
        step[:] = 0
        damped = curvature[free][:, free] + damping * np.eye(free.sum())
        step[free] = np.linalg.solve(damped, gradient[free])
        blocked = (at_low & (step < 0)) | (at_high & (step > 0))
        if np.abs(step).max() <= _LONGEST_STEP and not blocked.any():
            return step
        if np.abs(step).max() > _LONGEST_STEP:
            damping = max(4 * damping, 0.01 * np.abs(gradient[free]).min())
        else:
            free &= ~blocked
    return 0 * step
