"""Maximum likelihood for one family, and for a blend of two.

The likelihood is equation 7 of André, Wadsworth and O'Hagan (2024): the sum of the log copula
density over the rows. The race between starts, and the rule for point masses, are ours.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from geoextremes._numerics.binning import spread_evenly
from geoextremes._numerics.likelihood import Peak, maximise, standard_errors
from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats, Ints
from geoextremes._tables.standard_margins import Tally
from geoextremes.copulas._blend import Blend
from geoextremes.copulas._catalogue import Weight
from geoextremes.copulas._family import FARTHEST, Family, Parameter
from geoextremes.copulas._margin import ANSWER, ROUGH, SEARCH, Resolution
from geoextremes.copulas._quadrature import Nodes, conditional_nodes
from geoextremes.copulas._uniform import Uniform

Copula = TypeVar("Copula", Family, Blend)

THETA = Parameter("theta", 0.01, 200.0, 1.0, domain=(0, np.inf))
#: The values of theta that stand for its two limits, where one family has all the weight.
THETA_LIMITS = (1e-12, 1e12)
# A search for the highest peak uses at most this many rows; only the last climb uses them all.
_ROWS_TO_EXPLORE = 2000
# Climbs pause after so many steps. One goes on if it trails the best by less than that round's lead
# in log likelihood, and is not this near a better one.
_STRIDE = 3
_LEADS = (8.0, 2.0)
_SAME_PEAK = 0.4
_TOLERANCE = 1e-2
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


@dataclass(frozen=True)
class Observations:
    """Rows for a likelihood.

    A value on a point mass is known only to lie in that mass's interval of ranks, so its density
    is averaged over the interval. ``u`` and ``v`` then hold quadrature nodes: ``starts`` marks each
    distinct row's first, and ``which`` gives the distinct row that each row is.
    """

    u: Uniform
    v: Uniform
    log_weights: Floats | float = 0.0
    starts: Ints | None = None
    which: Ints | None = None

    @classmethod
    def of(cls, laplace: Floats) -> "Observations":
        """Prepare (n, 2) rows on the Laplace scale."""
        spreads = [_spread_point_masses(column) for column in laplace.T]
        if not any(spreads):
            return cls(*as_uniforms(laplace))
        distinct, which = np.unique(laplace, axis=0, return_inverse=True)
        points = distinct
        weights = np.ones(len(distinct))
        owner = np.arange(len(distinct))
        for j, spread in enumerate(spreads):
            for value, nodes in spread.items():
                tied = distinct[owner, j] == value
                copies = np.repeat(np.arange(len(tied)), np.where(tied, len(nodes), 1))
                points, weights = points[copies], weights[copies]
                owner, tied = owner[copies], tied[copies]
                points[tied, j] = np.resize(nodes, tied.sum())
                weights[tied] *= np.resize(_WEIGHTS / 2, tied.sum())
        starts = np.searchsorted(owner, np.arange(len(distinct)))
        return cls(*as_uniforms(points), np.log(weights), starts, which.ravel())

    def log_likelihood(self, copula: Family | Blend) -> Floats:
        """Return each row's log likelihood."""
        log_density = copula.log_density(self.u, self.v)
        if self.starts is None:
            return log_density
        return np.logaddexp.reduceat(log_density + self.log_weights, self.starts)[self.which]


@dataclass(frozen=True)
class Estimate(Generic[Copula]):
    """A fitted copula."""

    copula: Copula
    log_likelihood: float
    standard_errors: Floats
    n_iter: int
    converged: bool


@dataclass(frozen=True)
class _Problem(Generic[Copula]):
    """A likelihood, in the scale on which its parameters are searched."""

    parameters: Sequence[Parameter]
    build: Callable[..., Copula]
    data: Observations

    @property
    def bounds(self) -> Floats:
        return np.array([[p.to_search(p.low), p.to_search(p.high)] for p in self.parameters]).T

    def values(self, point: Floats) -> list[float]:
        return [p.from_search(x) for p, x in zip(self.parameters, point, strict=True)]

    def rows(self, point: Floats) -> Floats:
        return self.data.log_likelihood(self.build(*self.values(point)))

    def climb(self, start: Sequence[float], max_iter: int, tolerance: float = 1e-5) -> Peak:
        point = np.array([p.to_search(x) for p, x in zip(self.parameters, start, strict=True)])
        return maximise(self.rows, point, self.bounds, max_iter, tolerance)

    def estimate(self, peak: Peak) -> Estimate[Copula]:
        # The delta method takes the errors from the search's scale to the parameters' own.
        slopes = np.subtract(self.values(peak.point + 1e-6), self.values(peak.point - 1e-6)) / 2e-6
        errors = slopes * standard_errors(self.rows, peak, self.bounds)
        copula = self.build(*self.values(peak.point))
        return Estimate(copula, peak.value, errors, peak.n_iter, peak.converged)


def as_uniforms(laplace: Floats) -> tuple[Uniform, Uniform]:
    """Split (n, 2) Laplace values into two arguments for a family."""
    u, v = (Uniform.from_laplace(np.clip(column, -FARTHEST, FARTHEST)) for column in laplace.T)
    return u, v


def fit_family(family: type[Family], data: Observations, max_iter: int) -> Estimate[Family]:
    """Fit one family."""
    problem = _Problem(family.parameters, family, data)
    return problem.estimate(problem.climb([p.start for p in family.parameters], max_iter))


def fit_blend(
    tail: type[Family], body: type[Family], weight: Weight, laplace: Floats, max_iter: int
) -> Estimate[Blend]:
    """Fit a blend from several starts, and keep one family alone if that does no worse."""
    data = Observations.of(laplace)
    split = len(tail.parameters)
    alone = fit_family(tail, data, max_iter), fit_family(body, data, max_iter)
    known: dict[tuple[type, tuple[float, ...], int, bool], Nodes] = {}

    def remembered(family: Family, given: Uniform, count: int, swap: bool) -> Nodes:
        key = type(family), family.params, count, swap
        if key not in known:
            if len(known) > 64:
                known.clear()
            known[key] = conditional_nodes(family, given, count, swap)
        return known[key]

    def build(*values: float, resolution: Resolution = SEARCH) -> Blend:
        families = tail(*values[:split]), body(*values[split:-1])
        return Blend(*families, weight, values[-1], resolution, remembered)

    problem = _Problem((*tail.parameters, *body.parameters, THETA), build, data)
    few = spread_evenly(laplace, min(len(laplace), _ROWS_TO_EXPLORE))
    rough = replace(problem, build=partial(build, resolution=ROUGH), data=Observations.of(few))
    best = _race(rough, _starts(*(fit.copula for fit in alone)), max_iter)
    found = problem.estimate(problem.climb(problem.values(best.point), max_iter, 1e-4))
    blend = replace(found.copula, resolution=ANSWER, discretise=conditional_nodes)
    candidates = [
        replace(found, copula=blend, log_likelihood=float(data.log_likelihood(blend).sum()))
    ]
    for theta in THETA_LIMITS:
        limit = Blend(alone[0].copula, alone[1].copula, weight, theta)
        for side, fit in enumerate(alone):
            if sole_family(limit) is fit.copula:
                errors = np.full(len(problem.parameters), np.nan)
                errors[slice(split, -1) if side else slice(split)] = fit.standard_errors
                candidates.append(
                    Estimate(limit, fit.log_likelihood, errors, fit.n_iter, fit.converged)
                )
    return max(candidates[::-1], key=lambda fit: np.nan_to_num(fit.log_likelihood, nan=-np.inf))


def sole_family(blend: Blend) -> Family | Blend:
    """Return the one family that has all the weight at a limit of theta, or else the blend."""
    if THETA_LIMITS[0] < blend.theta < THETA_LIMITS[1]:
        return blend
    probe = Uniform.from_logit(np.linspace(-8, 8, 9))
    with np.errstate(over="ignore"):
        tail, body = blend.weight(probe[:, None], probe, float(np.clip(blend.theta, *THETA_LIMITS)))
    return blend.tail if body.max() < 1e-9 else blend.body if tail.max() < 1e-9 else blend


def _race(problem: _Problem[Blend], starts: list[list[float]], max_iter: int) -> Peak:
    """Climb from every start a few steps at a time. Drop any that fall behind, or meet one."""
    peaks = [problem.climb(start, min(_STRIDE, max_iter), _TOLERANCE) for start in starts]
    for lead in _LEADS:
        peaks.sort(key=lambda peak: -np.nan_to_num(peak.value, nan=-np.inf))
        running: list[Peak] = []
        for peak in peaks:
            met = any(np.abs(peak.point - other.point).max() < _SAME_PEAK for other in running)
            if not (running and (met or not peak.value > peaks[0].value - lead)):
                running.append(peak)
        steps = min(_STRIDE, max_iter) if lead > _LEADS[-1] else max_iter
        if len(running) == 1:
            return running[0]
        peaks = [
            p if p.converged else problem.climb(problem.values(p.point), steps, _TOLERANCE)
            for p in running
        ]
    return max(peaks, key=lambda peak: np.nan_to_num(peak.value, nan=-np.inf))


def _starts(tail: Family, body: Family) -> list[list[float]]:
    """Return starts near each kind of peak: mostly tail, mostly body, and true blends."""

    def moved(family: Family, towards: str, share: float) -> list[float]:
        """Move each parameter, on its search scale, part of the way to a bound or to its start."""
        return [
            p.from_search(
                (1 - share) * p.to_search(value) + share * p.to_search(getattr(p, towards))
            )
            for p, value in zip(family.parameters, family.params, strict=True)
        ]

    fitted_tail, fitted_body = moved(tail, "start", 0.3), moved(body, "start", 0.3)
    return [
        [*fitted_tail, *fitted_body, 1.0],
        [*moved(tail, "start", 0.5), *moved(body, "low", 0.3), 0.7],
        [*moved(tail, "high", 0.2), *moved(body, "low", 0.1), 3.0],
        [*fitted_tail, *moved(body, "high", 0.2), 0.15],
        [*moved(tail, "low", 0.2), *moved(body, "high", 0.1), 5.0],
    ]


def _spread_point_masses(column: Floats) -> dict[float, Floats]:
    """Return Gauss-Legendre nodes, on the Laplace scale, across the ranks of each point mass."""
    masses = Tally.of(column).point_masses
    spread = {}
    for value, count in zip(masses.values, masses.counts, strict=True):
        ranks = np.count_nonzero(column < value) + count * (_NODES + 1) / 2
        spread[value] = convert(ranks / len(column), "uniform", "laplace")
    return spread
