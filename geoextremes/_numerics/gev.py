"""The posterior of a generalised extreme value law whose values move with a linear predictor.

The law is P(Z <= z) = exp(-exp(-d)), where the depth d is log(1 + shape (z - location) / scale) /
shape (Coles, 2001, section 3.1). Covariates shift it or scale it, as in Philip and others (2020).

The shape has a normal prior, as in Martins and Stedinger (2000), but with our own centre and
spread. It is cut off at -1, below which the likelihood has no bound. The other parameters have flat
priors.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import exprel, softmax, stdtrit

from geoextremes._numerics.batches import in_batches
from geoextremes._numerics.pareto import Pareto
from geoextremes._numerics.penalty import Penalty
from geoextremes._numerics.sequences import sobol
from geoextremes._numerics.solver import Expansion, Solution, minimise
from geoextremes._numerics.types import Floats

#: The shape's normal prior, chosen on a climate model's maxima. ``benchmarks/tails.py`` varies it.
SHAPE_CENTRE = -0.03
SHAPE_SPREAD = 0.125

# Draws come from Student's t, whose tails are heavier than the posterior's, and are weighed back.
_N_DRAWS = 1024
_PROPOSAL_FREEDOM = 5
# Draws are worked through in blocks that stay in the cache.
_CELLS_AT_ONCE = 2**14
# The curvature is the gradient's change over a step of this length.
_STEP = 1e-5
# Values that lie exactly on their covariates' line would shrink the scale without end.
_LEAST_SCALE = 10 * _STEP


def steady(values: Floats, predictor: Floats, growth: float) -> Floats:
    """Return what values would have been at a predictor of 0.

    With no ``growth`` they shift by the predictor. Otherwise they scale about -1 / growth, by the
    factor exp(growth * predictor), which shifts a value near 0 by about as much.
    """
    if not growth:
        return values - predictor
    shrinking = -growth * predictor
    return values * np.exp(shrinking) - predictor * exprel(shrinking)


@dataclass(frozen=True)
class Maxima:
    """Block maxima of about unit size, and the ``design`` whose product is their predictor.

    The parameters are the location, the log scale, the shape, and the design's coefficients.
    """

    values: Floats
    design: Floats
    growth: float

    def mode(self, max_iter: int) -> Solution:
        """Find the posterior's mode, from a Gumbel law with the moments of the values."""
        slopes = np.linalg.lstsq(self.design, self.values - self.values.mean())[0]
        left = steady(self.values, self.design @ slopes, self.growth)
        # A Gumbel law all but forbids a value three scales below its mean, as a dry year may be.
        scale = max(left.std() * np.sqrt(6) / np.pi, (left.mean() - left.min()) / 3, 1e-3)
        start = np.r_[left.mean() - np.euler_gamma * scale, np.log(scale), 0, slopes]
        return minimise(self._expansion, Penalty.none(len(start)), start, max_iter, tolerance=1e-4)

    def log_posterior(self, parameters: Floats) -> Floats:
        """Return it, up to a constant, for each row of parameters.

        A row adds -log(scale) - (1 + shape) d - exp(-d), at the depth d of its steady value.
        Scaling adds the log of its Jacobian, which is -growth times the predictor.
        """
        location, log_scale, shape = parameters.T[:3, :, None]
        predictor = parameters[:, 3:] @ self.design.T
        with np.errstate(over="ignore", invalid="ignore"):
            excess = steady(self.values, predictor, self.growth) - location
            depth = Pareto(np.exp(log_scale), shape).depth(excess)
            rows = -log_scale - self.growth * predictor - (1 + shape) * depth - np.exp(-depth)
            total = rows.sum(axis=1) - (((shape[:, 0] - SHAPE_CENTRE) / SHAPE_SPREAD) ** 2) / 2
        is_allowed = (shape[:, 0] > -1) & (log_scale[:, 0] > np.log(_LEAST_SCALE))
        return np.where(np.isfinite(total) & is_allowed, total, -np.inf)

    def posterior(self, mode: Floats) -> "GEVPosterior":
        """Sample by importance: first about the mode, and then about the mean that that finds.

        A draw's weight is its posterior density over the proposal's.
        """
        steps = _proposal_steps(len(mode))
        log_proposal = -(_PROPOSAL_FREEDOM + 1) / 2 * np.log1p(steps**2 / _PROPOSAL_FREEDOM)
        centre = mode
        covariance = np.linalg.pinv(self._expansion(mode).derivatives()[1], hermitian=True)
        for _ in range(2):
            variances, axes = np.linalg.eigh(covariance)
            draws = centre + steps @ ((axes * np.sqrt(np.maximum(variances, 0))) @ axes.T)
            batches = in_batches(draws, max(_CELLS_AT_ONCE // len(self.values), 1))
            log_target = np.concatenate([self.log_posterior(batch) for batch in batches])
            weights = softmax(log_target - log_proposal.sum(axis=1))
            centre = weights @ draws
            # The mean of the two keeps the proposal wide, even if a few draws had all the weight.
            covariance = (covariance + (weights * (draws - centre).T) @ (draws - centre)) / 2
        kept = weights > 1e-12
        location, log_scale, shape = draws[kept].T[:3]
        return GEVPosterior(location, Pareto(np.exp(log_scale), shape), weights[kept], centre[3:])

    def _expansion(self, parameters: Floats) -> Expansion:
        """Return minus the log posterior."""

        # A step may cross the end of the support.
        @np.errstate(all="ignore")
        def derivatives() -> tuple[Floats, Floats]:
            steps = _STEP * np.eye(len(parameters) + 1, len(parameters), -1)
            gradients = self.gradient(parameters + steps)
            gradient = gradients[0]
            changes = gradients[1:] - gradients[0]
            curvature = (changes + changes.T) / (2 * _STEP)
            if not (np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature)[0] > 0):
                # Far from the mode, the scores' outer product still gives a step that descends.
                scores = self._scores(parameters)
                curvature = scores.T @ scores
                curvature[2, 2] += 1 / SHAPE_SPREAD**2
            return gradient, curvature

        return Expansion(-float(self.log_posterior(parameters[None])[0]), derivatives)

    def gradient(self, parameters: Floats) -> Floats:
        """Return that of minus the log posterior, for some parameters or for each row of them."""
        with np.errstate(all="ignore"):
            gradient = -self._scores(parameters).sum(axis=-2)
        gradient[..., 2] += (parameters[..., 2] - SHAPE_CENTRE) / SHAPE_SPREAD**2
        return gradient

    def _scores(self, parameters: Floats) -> Floats:
        """Return the slopes of each row's log likelihood: (..., rows, parameters)."""
        location, log_scale, shape = parameters.T[:3, ..., None]
        values = steady(self.values, parameters[..., 3:] @ self.design.T, self.growth)
        scale = np.exp(log_scale)
        z = (values - location) / scale
        depth = Pareto(np.asarray(1.0), shape).depth(z)

        # The chain rule, from the log likelihood through the depth and z to each parameter.
        by_depth = np.exp(-depth) - 1 - shape
        by_z = by_depth / (1 + shape * z)
        is_gumbel = np.abs(shape) <= 1e-7
        depth_by_shape = (z / (1 + shape * z) - depth) / np.where(is_gumbel, 1, shape)
        by_shape = by_depth * np.where(is_gumbel, -(z**2) / 2, depth_by_shape) - depth
        by_predictor = -by_z * (1 + self.growth * values) / scale - self.growth
        own = np.stack([-by_z / scale, -by_z * z - 1, by_shape], axis=-1)
        return np.concatenate([own, by_predictor[..., None] * self.design], axis=-1)


@dataclass(frozen=True)
class GEVPosterior:
    """Draws of the law at a predictor of 0, with ``weights``; and the mean ``coefficients``."""

    locations: Floats
    laws: Pareto
    weights: Floats
    coefficients: Floats

    def moments(self, values: Floats) -> tuple[float, float]:
        """Return the mean and the standard deviation of a value that each draw has."""
        mean = float(self.weights @ values)
        return mean, float(np.sqrt(self.weights @ (values - mean) ** 2))

    def chances(self, levels: Floats, sign: int) -> Floats:
        """Return each draw's chance of lying above each level, or for a sign of -1 below it."""
        chances = []
        for batch in in_batches(levels, _CELLS_AT_ONCE // _N_DRAWS):
            # An exponential that underflows is slow, so none is let.
            rate = np.exp(-np.clip(self.laws.depth(batch[:, None] - self.locations), -6.5, 690))
            chances.append(-np.expm1(-rate) if sign > 0 else np.exp(-rate))
        return np.concatenate(chances)


@lru_cache(maxsize=4)
def _proposal_steps(n_parameters: int) -> Floats:
    return stdtrit(_PROPOSAL_FREEDOM, sobol(_N_DRAWS, n_parameters))
