"""For any number of responses: rays that fill the simplex, their chances, and the threshold.

This is ours. Wadsworth and Campbell (2024) take the angles as they were seen, so a box at which no
row points gets no chance. Here the angle's log density, and the log threshold, are penalised linear
functions of some features of the angle. The density's integral is a sum over the rays, which are an
importance sample.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import helmert, solve_triangular
from scipy.special import gammaln, logsumexp, ndtr, softmax

from geoextremes._numerics.design import Design
from geoextremes._numerics.penalty import Kronecker, Penalty
from geoextremes._numerics.regression import Linear, fit_quantile
from geoextremes._numerics.sequences import normal_points
from geoextremes._numerics.solver import Expansion, Solution, minimise
from geoextremes._numerics.splines import LocalRows
from geoextremes._numerics.types import Floats, Ints
from geoextremes.limit_sets._polar import PolarRows

# The number of rays for two responses, three, up to five, and more.
_N_RAYS = {2: 1024, 3: 4096, 4: 8192, 5: 8192}
_MOST_RAYS = 16_384
# The threshold sees each share as at least this much of an equal one, so it is finite on a face.
_INSET = 0.03
_CUSP_WIDTHS = (0.1, 0.5)


@dataclass(frozen=True)
class _Normal:
    """A normal distribution of log ratios, with ``root`` the Cholesky factor of its covariance."""

    mean: Floats
    root: Floats

    @classmethod
    def about(cls, mean: Floats, ratios: Floats) -> "_Normal":
        moments = (ratios - mean).T @ (ratios - mean) / len(ratios)
        floor = 1e-6 + np.trace(moments) / len(mean) / len(ratios)
        return cls(mean, np.linalg.cholesky(moments + floor * np.eye(len(mean))))

    def distance(self, ratios: Floats) -> Floats:
        """Return the squared Mahalanobis distance."""
        whitened = solve_triangular(self.root, (ratios - self.mean).T, lower=True)
        return np.square(whitened).sum(axis=0)

    def log_density(self, ratios: Floats) -> Floats:
        volume = np.log(np.sqrt(2 * np.pi) * self.root.diagonal()).sum()
        return -self.distance(ratios) / 2 - volume


@dataclass(frozen=True)
class _Features:
    """Functions of the angle, standardised: those that treat all responses alike, then the rest."""

    usual: _Normal
    centre: Floats | float = 0.0
    spread: Floats | float = 1.0

    @classmethod
    def of(cls, usual: _Normal, angles: Floats) -> "_Features":
        values = cls(usual)(angles)
        return cls(usual, values.mean(axis=0), np.maximum(values.std(axis=0), 1e-9))

    def __call__(self, w: Floats) -> Floats:
        """Evaluate them: (angles, features).

        They are the forms that known gauges take: roots for the Gaussian, order statistics and gaps
        for the logistic, and a distance in log ratios for the bulk. The penalty chooses among them.
        """
        first, second = np.triu_indices(w.shape[1], 1)
        logs = np.log(w)
        roots = np.sqrt(w)
        distance = self.usual.distance(_log_ratios(w))
        gaps = np.square(roots[:, first] - roots[:, second])
        leading = np.sqrt(1 + distance), np.log1p(distance), logs.sum(axis=1)
        ordered = np.sort(w, axis=1)
        # Where the responses stay extreme together, there is a cusp on the diagonal.
        aside = np.abs(w.shape[1] * ordered[:, [0, -1]] - 1)
        cusps = (np.log(width + aside) for width in _CUSP_WIDTHS)
        alike = ordered, *cusps, roots.sum(axis=1), np.square(w).sum(axis=1)
        own = w, roots, logs, gaps, np.abs(w[:, first] - w[:, second])
        return (np.column_stack([*leading, *alike, *own]) - self.centre) / self.spread

    def penalty(self, free: int) -> Penalty:
        """Shrink each of the two kinds by its own amount, after some ``free`` coefficients."""
        alike = np.arange(np.size(self.centre)) < len(self.usual.mean) + 6 + 2 * len(_CUSP_WIDTHS)
        spectra = np.pad(np.array([alike, ~alike], dtype=float), [(0, 0), (free, 0)])
        return Penalty(Kronecker.identity(spectra.shape[1]), spectra, spectra[:0] > 0)


@dataclass(frozen=True)
class Angles:
    """``rays`` have the chances ``shares``. The logs of both functions are linear in features."""

    rays: Floats
    shares: Floats
    features: _Features
    density: Solution
    threshold: Solution

    @classmethod
    def fit(cls, rows: PolarRows, periods: Ints | None, tau: float, max_iter: int) -> "Angles":
        """Fit the angle's density, and the ``tau`` quantile of the radius, to rows in any order.

        ``periods`` numbers each row's stretch of time, if neighbours may be correlated.
        """
        ratios = _log_ratios(rows.angle)
        usual = _Normal.about(ratios.mean(axis=0), ratios)
        rays, log_weights = _spread_rays(rows, ratios, usual)
        features = _Features.of(usual, rows.angle)
        on_rays = features(rays)
        seen = features(rows.angle)
        start = -np.sqrt(rays.shape[1] + 1) * features.spread * np.eye(seen.shape[1])[0]
        density = _tilt(log_weights, on_rays, seen, periods, features.penalty(0), start, max_iter)
        columns = _threshold_columns(features, density.coefficients, rows.angle)
        space = Linear(features.penalty(2), np.eye(columns.shape[1])[0])
        design = Design(LocalRows.column(columns), periods)
        threshold = fit_quantile(space, design, np.log(rows.radius), tau, max_iter)
        log_shares = log_weights + on_rays @ density.coefficients
        first = cls(rays, softmax(log_shares), features, density, threshold)

        # What matters most is where the rays cross the threshold, so those points are matched too.
        on_rays, seen = (_crossings(first.cutoff(w)[:, None] * w) for w in (rays, rows.angle))
        centre = seen.mean(axis=0)
        spread = np.maximum(seen.std(axis=0), 1e-9)
        on_rays, seen = (on_rays - centre) / spread, (seen - centre) / spread
        more = _tilt(
            log_shares, on_rays, seen, None, Penalty.ridge(len(centre)), 0 * centre, max_iter
        )
        return replace(first, shares=softmax(log_shares + on_rays @ more.coefficients))

    def cutoff(self, w: Floats) -> Floats:
        """Return the threshold at each angle."""
        columns = _threshold_columns(self.features, self.density.coefficients, w)
        return np.exp(np.clip(columns @ self.threshold.coefficients, -3, np.log(20 * w.shape[1])))

    def log_density(self, w: Floats) -> Floats:
        """Return the log density on the simplex, up to a constant, as the threshold sees it."""
        return _threshold_columns(self.features, self.density.coefficients, w)[:, 1]


def _log_ratios(w: Floats) -> Floats:
    """Map the simplex to a flat space, by the isometric log ratios of compositional data."""
    return np.log(w) @ helmert(w.shape[1]).T


def _threshold_columns(features: _Features, density: Floats, w: Floats) -> Floats:
    """The threshold is high where the angle's density is, and all the rows show that density."""
    inset = (w + _INSET / w.shape[1]) / (1 + _INSET)
    values = features(inset)
    # The density of the log ratios, over the product of the shares, is that on the simplex.
    guide = values @ density - np.log(inset * w.shape[1]).sum(axis=1)
    return np.column_stack([np.ones(len(w)), guide, values])


def _spread_rays(rows: PolarRows, ratios: Floats, usual: _Normal) -> tuple[Floats, Floats]:
    """Return rays, and the log of the volume of log ratios that each stands for.

    They crowd where the rows do, and where rows that are further out would: along the diagonal, and
    beside each response's own extremes. Some are spread evenly, so that no angle is far from one.

    They come from a mixture, so the volume of each is one over the sum of the parts' densities
    there, each times its number of rays (Veach and Guibas, 1995).
    """
    d = rows.angle.shape[1]
    points = rows.radius[:, None] * rows.angle
    turn = helmert(d)

    def largest(values: Floats) -> np.ndarray:
        return values >= np.quantile(values, 1 - np.clip(10 * d / len(values), 0.03, 1))

    parts = [usual, _Normal(usual.mean, 1.7 * usual.root)]
    shares = [0.2, 0.08]
    together = _Normal.about(np.zeros(d - 1), ratios[largest(points.min(axis=1))])
    parts += [_Normal(together.mean, factor * together.root) for factor in (1.3, 0.6, 0.25)]
    shares += [0.1, 0.1, 0.07]
    for j, column in enumerate(points.T):
        own = ratios[largest(column)]
        part = _Normal.about(own.mean(axis=0), own)
        parts += [part, _Normal(part.mean + 0.7 * turn[:, j], part.root)]
        shares += [0.15 / d] * 2
    counts = (np.array([*shares, 0.15]) * _N_RAYS.get(d, _MOST_RAYS)).astype(int)
    *normals, even = np.split(normal_points(counts.sum(), d), np.cumsum(counts)[:-1])
    drawn = [part.mean + z[:, 1:] @ part.root.T for part, z in zip(parts, normals, strict=True)]
    logs = np.clip(np.concatenate(drawn) @ turn, -15, 15)
    rays = softmax(np.r_[logs, np.log(-np.log(ndtr(even)))], axis=1)
    spread = _log_ratios(rays)
    # The log density, in log ratios, of a point that is uniform on the simplex.
    uniform = gammaln(d) + np.log(d) / 2 + np.log(rays).sum(axis=1)
    each = [*(part.log_density(spread) for part in parts), uniform]
    return rays, -logsumexp(each, axis=0, b=counts[:, None])


def _crossings(points: Floats) -> Floats:
    """Return functions of points that say how large each response is, each pair, and all."""
    first, second = np.triu_indices(points.shape[1])
    sizes = np.c_[
        np.minimum(points[:, first], points[:, second]), points.min(axis=1), points.sum(axis=1)
    ]
    return np.log1p(
        np.c_[sizes / 4, np.maximum(sizes[:, np.r_[first == second, True, False]] - 3, 0)]
    )


def _tilt(
    log_weights: Floats,
    on_rays: Floats,
    seen: Floats,
    periods: Ints | None,
    penalty: Penalty,
    start: Floats,
    max_iter: int,
) -> Solution:
    """Fit a log-linear change to the rays' weights, by the likelihood of the rows ``seen``.

    With features f and coefficients b, a row's loss is the log of the sum over rays of weight times
    exp(b'f), less its own b'f. That log sum has the mean of f over the tilted rays as its gradient,
    and their variance as its curvature.
    """
    n = len(seen)
    sums = None
    if periods is not None:
        sums = Design(LocalRows.column(seen), periods).project_by_period(np.ones(n))

    # The features have mean zero over the rows, so the rows' own term vanishes.
    def objective(coefficients: Floats) -> Expansion:
        logs = log_weights + on_rays @ coefficients
        total = logsumexp(logs)
        shares = np.exp(logs - total)
        mean = shares @ on_rays

        def derivatives() -> tuple[Floats, Floats]:
            weighted = (on_rays - mean) * np.sqrt(shares)[:, None]
            return n * mean, n * weighted.T @ weighted

        scores = None if sums is None else lambda: -sums
        return Expansion(n * float(total), derivatives, scores, lambda: n * mean)

    return minimise(objective, penalty, start, max_iter)
