"""The posterior of a density on (0, 1) under a Polya tree that is centred on a Beta distribution.

The tree's splits integrate out, which leaves a posterior in the centre's (a, b) and the precision.
It jumps whenever a point crosses into another cell, and a Markov chain sticks on it. So the
precision is summed out over a grid, (a, b) is sampled by adaptive importance sampling, and the
precision and the splits are then drawn from their exact conditionals.

The tree and its conjugate update are those of Lavine (1992), and the model is that of de Carvalho
and Palacios Ramirez (2025). The sampler is ours.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist
from scipy.special import betainc, betaln, expit, gammaln, logit, logsumexp, softmax

from geoextremes._numerics.batches import in_batches
from geoextremes._numerics.hermite import hermite
from geoextremes._numerics.types import Floats, Ints

#: Densities are drawn as their means over this many equal cells.
N_CELLS = 512
_N_PRECISIONS = 64
_ADAPTING_ROUNDS = (1000, 1000)
_PRIOR_SHARE = 0.15
_N_PEAKS = 50
_PEAK_WIDTH = 0.05
_NODES = 12
_FEW_CELLS = 4
_CELLS_AT_ONCE = 2**16


@dataclass(frozen=True)
class Prior:
    """The mean and standard deviation of log a and of log b; the precision's shape and rate."""

    a: tuple[float, float]
    b: tuple[float, float]
    precision: tuple[float, float]


@dataclass(frozen=True)
class Draws:
    """Posterior draws: (m, 2) centres, (m,) precisions, and (m, cells) densities."""

    centres: Floats
    precisions: Floats
    densities: Floats
    effective_size: float


@dataclass(frozen=True)
class PolyaTree:
    """A tree of ``depth`` levels, with Beta(c j^2, c j^2) splits at level j, and sorted points.

    Each point counts as ``weight`` independent ones.
    """

    points: Floats
    depth: int
    prior: Prior
    weight: float = 1.0

    def sample(self, n_draws: int, rng: np.random.Generator) -> Draws:
        """Draw from the posterior."""
        logs, joint, weights = self._weighted_centres(max(n_draws, 1000), rng)
        centres = _as_centres(logs)
        chosen = rng.permutation(_resample(weights, n_draws, rng))
        # The largest of some log chances, each plus a Gumbel draw, is a draw from those chances.
        picks = np.argmax(joint[chosen] + rng.gumbel(size=(n_draws, _N_PRECISIONS)), axis=1)
        drawn = np.c_[centres[chosen], self._precisions[0][picks]]
        densities = np.concatenate(
            [self._draw_densities(part, rng) for part in self._batches(drawn)]
        )
        return Draws(drawn[:, :2], drawn[:, 2], densities, _effective_size(densities, chosen))

    def _weighted_centres(
        self, size: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats, Floats]:
        """Return values of log (a, b), their log joint with each precision, and their weights."""
        centre, spread = np.array([self.prior.a, self.prior.b], dtype=float).T
        prior = stats.multivariate_normal(centre, np.diag(spread**2))
        mean, covariance = self._first_guess(centre, spread)

        def log_joint(logs: Floats) -> Floats:
            likelihoods = map(self.log_likelihood, self._batches(_as_centres(logs)))
            return (
                np.concatenate(list(likelihoods))
                + self._precisions[1]
                + prior.logpdf(logs)[:, None]
            )

        for count in (*_ADAPTING_ROUNDS, size):
            near = stats.multivariate_t(mean, covariance, df=4)
            from_prior = int(_PRIOR_SHARE * count)
            logs = np.r_[prior.rvs(from_prior, rng), near.rvs(count - from_prior, rng)]
            broad = [(_PRIOR_SHARE, prior), (1 - _PRIOR_SHARE, near)]
            joint = log_joint(logs)
            weights = softmax(_log_sums(joint) - _log_mixture(broad, logs))
            # The old covariance counts for a few draws, in case one weight has taken nearly all.
            effective = 1 / (weights @ weights)
            mean = weights @ logs
            seen = np.cov(logs.T, aweights=weights, ddof=0)
            covariance = (effective * seen + 3 * covariance) / (effective + 3)

        # As many again go around the heaviest, to measure the narrow peaks that those stand for.
        peaks = logs[_resample(weights, _N_PEAKS, rng)]
        width = _PEAK_WIDTH * np.linalg.det(covariance) ** 0.25
        around = rng.choice(peaks, size) + width * rng.standard_normal((size, 2))
        logs = np.r_[logs, around]
        joint = np.r_[joint, log_joint(around)]
        narrow = _log_sums(-cdist(logs, peaks, "sqeuclidean") / (2 * width**2))
        narrow -= np.log(2 * np.pi * width**2 * _N_PEAKS)
        proposal = np.logaddexp(_log_mixture(broad, logs), narrow)
        return logs, joint, softmax(_log_sums(joint) - proposal)

    def log_likelihood(self, centres: Floats) -> Floats:
        """Return the log likelihood of each (a, b) at each precision, over all splits.

        It is the centre's own, times a factor for each split. One at depth j, with s = c j^2 and
        counts l and r, gives 2^(l + r) B(s + l, s + r) / B(s, s), where B is the beta function.
        """
        a, b = centres.T
        total = (a - 1) * np.log(self.points).sum() + (b - 1) * np.log1p(-self.points).sum()
        total = self.weight * (total - len(self.points) * betaln(a, b))[:, None]
        for counts, table in zip(self._counts(centres), self._count_terms, strict=True):
            if counts.shape[1] <= _FEW_CELLS:
                total = total + table[counts].sum(axis=1)
                continue
            # Only the number of cells that hold each count matters.
            width = counts.max() + 1
            places = counts + width * np.arange(len(counts))[:, None]
            tallies = np.bincount(places.ravel(), minlength=len(counts) * width)
            total = total + tallies.reshape(-1, width).astype(float) @ table[:width]
        return total

    @cached_property
    def _precisions(self) -> tuple[Floats, Floats]:
        """A grid of precisions, and the log of the prior's mass around each."""
        gamma = stats.gamma(self.prior.precision[0], scale=1 / self.prior.precision[1])
        high = gamma.isf(1e-7)
        edges = np.geomspace(max(gamma.ppf(1e-7), 1e-6 * high), high, _N_PRECISIONS + 1)
        masses = -np.diff(np.r_[1, gamma.sf(edges[1:-1]), 0])
        return np.sqrt(edges[:-1] * edges[1:]), np.log(np.maximum(masses, 1e-300))

    @cached_property
    def _count_terms(self) -> list[Floats]:
        """What a cell with n points adds, depth by depth from the root: (n, precision)."""
        n = self.weight * np.arange(len(self.points) + 1)[:, None]
        tables = []
        for depth in range(self.depth + 1):
            own, next_ = (self._precisions[0] * j**2 for j in (depth, depth + 1))
            as_child = gammaln(own + n) - gammaln(own) + n * np.log(2) if depth else 0
            as_parent = gammaln(2 * next_) - gammaln(2 * next_ + n) if depth < self.depth else 0
            tables.append(np.asarray(as_child + as_parent))
        return tables

    @cached_property
    def _interpolation(self) -> tuple[Floats, Floats | None]:
        """Where a centre's distribution function is worked out, and what carries it to the points.

        That matrix takes its values, and then its slopes in the logit, to a cubic between them.
        """
        if len(self.points) <= 2 * _NODES:
            return self.points, None
        places = logit(self.points)
        even = np.linspace(0, 1, _NODES)
        nodes = np.unique(
            np.r_[np.quantile(places, even), places[0] + np.ptp(places) * even[1:-1]].round(9)
        )
        if len(nodes) < 2:
            return self.points, None
        values, slopes = np.hsplit(np.eye(2 * len(nodes)), 2)
        return expit(nodes), hermite(nodes, values, slopes, places)

    def _counts(self, centres: Floats) -> list[Ints]:
        """Count the points in each cell at each depth, from the root: (centres, 2^depth)."""
        leaves = 2**self.depth
        nodes, weights = self._interpolation
        a = centres[:, :1]
        b = centres[:, 1:2]
        ranks = betainc(a, b, nodes)
        if weights is not None:
            slopes = np.exp(a * np.log(nodes) + b * np.log1p(-nodes) - betaln(a, b))
            ranks = np.maximum(np.hstack([ranks, slopes]) @ weights, 0)
        leaf = np.minimum((ranks * leaves).astype(np.intp), leaves - 1)
        leaf += leaves * np.arange(len(centres))[:, None]
        counts = [np.bincount(leaf.ravel(), minlength=len(centres) * leaves).reshape(-1, leaves)]
        for _ in range(self.depth):
            counts.append(counts[-1][:, ::2] + counts[-1][:, 1::2])
        return counts[::-1]

    def _draw_densities(self, drawn: Floats, rng: np.random.Generator) -> Floats:
        """Draw the splits for rows of (a, b, precision), and average the density over each cell.

        Given counts l and r, a split is Beta(c j^2 + l, c j^2 + r).
        """
        masses = np.ones((len(drawn), 1))
        for depth, counts in enumerate(self._counts(drawn)[1:], start=1):
            shapes = drawn[:, 2:] * depth**2 + self.weight * counts
            left = rng.beta(shapes[:, ::2], shapes[:, 1::2])
            masses = np.stack([masses * left, masses * (1 - left)], axis=2).reshape(len(drawn), -1)
        position = _beta_cdf_at_edges(drawn[:, :1], drawn[:, 1:2]) * masses.shape[1]
        leaf = np.minimum(position.astype(np.intp), masses.shape[1] - 1)
        flat = leaf + masses.shape[1] * np.arange(len(drawn))[:, None]
        below = np.cumsum(masses, axis=1).take(flat) - (leaf + 1 - position) * masses.take(flat)
        return np.maximum(np.diff(below), 0) * N_CELLS

    def _first_guess(self, centre: Floats, spread: Floats) -> tuple[Floats, Floats]:
        """Combine the prior with the Beta distribution that has the points' mean and variance."""
        mean = self.points.mean()
        size = np.clip(mean * (1 - mean) / (self.points.var() + 1e-6) - 1, 0.1, 1000)
        precision = self.weight * len(self.points) / 20 + spread**-2
        moments = np.log([mean * size, (1 - mean) * size])
        return centre + (moments - centre) * (1 - spread**-2 / precision), np.diag(1 / precision)

    def _batches(self, rows: Floats) -> list[Floats]:
        size = max(_CELLS_AT_ONCE // max(2**self.depth, len(self.points), N_CELLS), 1)
        return in_batches(rows, size)


def _as_centres(logs: Floats) -> Floats:
    return np.exp(np.clip(logs, -12, 12))


def _log_sums(logs: Floats) -> Floats:
    """Do what SciPy's ``logsumexp`` does along rows of finite values, several times as fast."""
    top = logs.max(axis=1)
    return top + np.log(np.exp(np.maximum(logs - top[:, None], -700)).sum(axis=1))


def _log_mixture(parts: list[tuple[float, Any]], points: Floats) -> Floats:
    return logsumexp([np.log(share) + law.logpdf(points) for share, law in parts], axis=0)


def _resample(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Choose in proportion to the weights, systematically."""
    return np.searchsorted(np.cumsum(weights)[:-1], (rng.random() + np.arange(count)) / count)


def _effective_size(densities: Floats, centre: Ints) -> float:
    """Return how many independent draws would give the mean density as precisely as these do.

    Draws that share a centre count as one cluster. The figure is that of the worst of 32 periods.
    """
    coarse = densities.reshape(len(densities), 32, -1).mean(axis=2)
    errors = coarse - coarse.mean(axis=0)
    clustered = np.array([np.sum(np.bincount(centre, error) ** 2) for error in errors.T])
    ratio = np.sum(errors**2, axis=0) / np.maximum(clustered, 1e-300)
    # A few large clusters hide their own error, since they set the mean.
    largest = np.bincount(centre).max() / len(centre)
    return float(len(centre) * min(ratio.min() * (1 - largest) ** 2, 1))


def _beta_cdf_at_edges(a: Floats, b: Floats) -> Floats:
    """Sum the density over inner cells, and integrate the outer ones, where it may be singular."""
    edges = np.linspace(0, 1, N_CELLS + 1)
    outer = 4
    middles = (edges[outer : -outer - 1] + edges[outer + 1 : -outer]) / 2
    low = betainc(a, b, edges[: outer + 1])
    high = betainc(a, b, edges[-outer - 1 :])
    logs = (a - 1) * np.log(middles) + (b - 1) * np.log1p(-middles)
    inner = np.cumsum(np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -600)), axis=1)
    inner = low[:, -1:] + (high[:, :1] - low[:, -1:]) * inner[:, :-1] / inner[:, -1:]
    return np.hstack([low, inner, high])
