"""Fitting parametric gauges to the rows above a threshold, and averaging them.

The radial likelihood is that of Wadsworth and Campbell (2024). The prior on the shape, the term for
the angles, and the averaging are ours.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.special import gammaincc, gammaln, ndtri_exp

from geoextremes._numerics.correlation import definite, tail_correlation
from geoextremes._numerics.design import Design
from geoextremes._numerics.likelihood import maximise
from geoextremes._numerics.penalty import Penalty
from geoextremes._numerics.regression import Linear, fit_quantile
from geoextremes._numerics.solver import Solution
from geoextremes._numerics.splines import LocalRows
from geoextremes._numerics.types import Floats
from geoextremes.limit_sets._orthant.model import OrthantFit, Start
from geoextremes.limit_sets._orthant.reach import least_beyond
from geoextremes.limit_sets._parametric import gauges
from geoextremes.limit_sets._parametric.gauges import Gauge
from geoextremes.limit_sets._radii import Body, GammaRadii

# The prior spread of the gamma shape's log, about that of the number of responses; and the weight
# given to the angles. ``benchmarks/constants.py`` varies both.
_SHAPE_SPREAD = 0.2
_ANGLE_WEIGHT = 0.04
_TAIL_RANK = 0.97
_GAMMAS = (0.35, 0.65)
_TOLERANCE = 5e-3


@dataclass(frozen=True)
class Estimate:
    """A fitted gauge. ``count`` is the number of things that were estimated for it."""

    gauge: Gauge
    shape: float
    log_likelihood: float
    count: int
    n_iter: int
    converged: bool

    @property
    def aic(self) -> float:
        """Akaike's criterion."""
        return 2 * (self.count - self.log_likelihood)


class Likelihood:
    """That of truncated gamma radii, with a little of what the angles say.

    A gauge also implies how many rows pass the threshold at each angle. That holds only far out, so
    it has a small weight; but without it, 250 radii cannot tell the families apart.
    """

    def __init__(self, start: Start, max_iter: int) -> None:
        rows, self._threshold = start.rows[start.above], start.cutoff[start.above]
        self._angle = np.asfortranarray(rows.angle)
        self._radius = rows.radius
        self._log_radius = np.log(rows.radius)
        self._log_density = start.angles.log_density(rows.angle)
        self._start = start
        self._max_iter = max_iter
        self.dimension = rows.angle.shape[1]

    def first_guess(self, name: str) -> Gauge:
        """Return a member of one of :data:`FAMILIES` to start from."""
        return FAMILIES[name](self)

    def fit(self, gauge: Gauge) -> Estimate:
        """Climb from a gauge to the best of its family."""
        usual = np.log(self.dimension)

        def rows(point: Floats) -> Floats:
            each = self._rows(gauge.at(point[:-1]), np.exp(point[-1]))
            return np.append(each, -(((point[-1] - usual) / _SHAPE_SPREAD) ** 2) / 2)

        bounds = np.c_[gauge.bounds, usual + np.array([-2, 2])]
        peak = maximise(rows, np.r_[gauge.values, usual], bounds, self._max_iter, _TOLERANCE)
        count = len(peak.point) + gauge.choices
        best = gauge.at(peak.point[:-1])
        shape = float(np.exp(peak.point[-1]))
        return Estimate(best, shape, peak.value, count, peak.n_iter, peak.converged)

    def correlated(self) -> Gauge:
        """Return a Gaussian gauge between the correlations of all the rows and of the tails."""
        rows = self._start.rows
        scores = -ndtri_exp(-rows.radius[:, None] * rows.angle)
        patterns = np.array([definite(np.corrcoef(scores.T)), tail_correlation(scores, _TAIL_RANK)])
        return gauges.Gaussian(self.dimension, np.array([0, 0.5]), patterns)

    def grouped(self) -> Gauge:
        """Choose an asymmetric logistic gauge's groups, adding or dropping one at a time."""
        d = self.dimension
        everything = (1 << self.dimension) - 1
        known: dict[frozenset[int], tuple[float, Gauge]] = {}

        def merit(groups: frozenset[int]) -> float:
            if groups not in known:
                trials = (gauges.AsymmetricLogistic.of(d, groups, gamma) for gamma in _GAMMAS)
                scored = ((self._rows(g, d).sum() - len(g.values), g) for g in trials)
                known[groups] = max(scored, key=lambda pair: pair[0])
            return known[groups][0]

        def climb(groups: frozenset[int]) -> frozenset[int]:
            near = (groups ^ {group} for group in range(1, everything + 1))
            covering = (x for x in near if np.bitwise_or.reduce([0, *x]) == everything)
            best = max([groups, *covering], key=merit)
            return groups if best == groups else climb(best)

        singles = [1 << j for j in range(d)]
        starts = [everything, *singles], [a | b for a, b in combinations(singles, 2)]
        return known[max((climb(frozenset(groups)) for groups in starts), key=merit)][1]

    def _rows(self, gauge: Gauge, shape: float) -> Floats:
        """Return each row's log likelihood, over the number that tell as much as one.

        With rate g, shape a and threshold u, a radius has density g^a r^(a - 1) exp(-g r) over
        Gamma(a) Q(a, g u). If radius and angle had the joint density r^(a - 1) exp(-g r), the
        angles above the threshold would have one proportional to Q(a, g u) / g^a. The misfit is the
        log of their fitted density over that, and should be a constant.
        """
        rate = gauge(self._angle)
        beyond = gammaincc(shape, rate * self._threshold) + 1e-300
        log_norm = shape * np.log(rate) - np.log(beyond)
        radial = log_norm + (shape - 1) * self._log_radius - rate * self._radius - gammaln(shape)
        misfit = self._log_density + log_norm
        angular = -_ANGLE_WEIGHT / 2 * (misfit - misfit.mean()) ** 2
        return (radial + angular) / self._start.dispersion


#: From each family's name to its first guess.
FAMILIES: dict[str, Callable[[Likelihood], Gauge]] = {
    "gaussian": Likelihood.correlated,
    "logistic": lambda data: gauges.Logistic(data.dimension, np.array([0.5])),
    "inverted_logistic": lambda data: gauges.InvertedLogistic(data.dimension, np.array([0.5])),
    "student_t": lambda data: gauges.StudentT(data.dimension, np.array([-0.5])),
    "asymmetric_logistic": Likelihood.grouped,
}


def fit_families(likelihood: Likelihood, names: Iterable[str]) -> dict[str, Estimate]:
    """Fit each family. A mixture starts from its two parts, each fitted alone."""
    found: dict[str, Estimate] = {}

    def fitted(name: str) -> Estimate:
        if name not in found:
            parts = [fitted(part).gauge for part in name.split("+") if part != name]
            guess = gauges.Additive.of(*parts) if parts else likelihood.first_guess(name)
            found[name] = likelihood.fit(guess)
        return found[name]

    return {name: fitted(name) for name in names}


@dataclass(frozen=True)
class ParametricFit(OrthantFit):
    """A weighted mean of gauges. The log threshold is ``powers`` times :meth:`_columns`."""

    members: tuple[Gauge, ...]
    weights: Floats
    shape: float
    powers: Floats
    body: Body

    @classmethod
    def averaging(
        cls, start: Start, estimates: list[Estimate], weights: Floats, tau: float, max_iter: int
    ) -> tuple["ParametricFit", Solution]:
        """Average some gauges, and fit the threshold again, with their corners to guide it."""
        members = tuple(estimate.gauge for estimate in estimates)
        shape = float(weights @ [estimate.shape for estimate in estimates])
        rough = cls(start.angles, members, weights, shape, np.zeros(3), Body(np.ones(2)))
        columns = rough._columns(start.rows.angle, start.cutoff)
        radius = start.rows.radius
        space = Linear(Penalty.none(3), np.eye(3)[0])
        design = Design(LocalRows.column(columns))
        solution = fit_quantile(space, design, np.log(radius), tau, max_iter)
        body = Body.fit(radius / np.exp(columns @ solution.coefficients), tau, smooth=True)
        return replace(rough, powers=solution.coefficients, body=body), solution

    @cached_property
    def landmarks(self) -> Floats:
        d = self.rays.shape[1]
        starts = np.concatenate([self.rays[::8], *(g.touching + 1e-9 for g in self.members)])
        return np.r_[least_beyond(self._mean, np.eye(d), starts), np.ones((1, d))]

    def rate(self, points: Floats, covariates: Floats) -> Floats:
        return self._mean(points)

    def reach(self, covariates: Floats) -> Floats:
        farthest = np.max(self.landmarks / self._mean(self.landmarks)[:, None], axis=0)
        return np.tile(farthest, (len(covariates), 1))

    def along(self, angle: Floats, covariates: Floats) -> GammaRadii:
        threshold = np.exp(self._columns(angle, self.angles.cutoff(angle)) @ self.powers)
        return GammaRadii(self.body, threshold, self._mean(angle), self.shape)

    def on_rays(self, covariates: Floats) -> GammaRadii:
        return self._on_rays[(np.newaxis,)][(np.zeros(len(covariates), dtype=int),)]

    def ray_shares(self, covariates: Floats) -> Floats:
        return np.tile(self.angles.shares, (len(covariates), 1))

    @cached_property
    def _on_rays(self) -> GammaRadii:
        return self.along(self.rays, self.rays[:, :0])

    def _mean(self, points: Floats) -> Floats:
        return self.weights @ [gauge(np.asfortranarray(points)) for gauge in self.members]

    def _columns(self, angle: Floats, cutoff: Floats) -> Floats:
        return np.c_[
            np.ones(len(angle)), np.log(self._mean(angle) * angle.shape[1]), np.log(cutoff)
        ]
