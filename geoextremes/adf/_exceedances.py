"""Thresholds for min(X1 / w, X2 / (1 - w)) on every ray, and the excesses above them.

Each excess is exponential, with rate lambda(w) (Wadsworth and Tawn, 2013). So a count and a sum are
all that a likelihood needs. The shared smoothing and the weight are ours.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from geoextremes._numerics.binning import Bins, bin_covariates
from geoextremes._numerics.design import Design
from geoextremes._numerics.losses import Squared
from geoextremes._numerics.regression import Space, fit_quantile, regression
from geoextremes._numerics.solver import Solution, minimise
from geoextremes._numerics.types import Bools, Floats
from geoextremes._tables.sample import Sample
from geoextremes.adf._rays import RAYS
from geoextremes.measures._tail import min_projection

#: Neighbouring rays share nearly all their exceedances, so some fits use only these.
COARSE = slice(None, None, 5)
#: The shape of a change in log lambda that leaves both ends at 1.
BUMP = 4 * RAYS * (1 - RAYS)
_TUNED_RAYS = (0.3, 0.5, 0.7)


@dataclass(frozen=True)
class Exceedances:
    """The count and the summed excess in each bin of covariates and on each ray: (bins, rays).

    One row exceeds on many rays, so these hold less information than their likelihood claims.
    ``weight`` is the share of that claim which is real. ``space`` holds only the terms that the
    rows called for, and correlation in time divides the information on each by ``dispersion``.
    """

    space: Space
    threshold_coefficients: Floats
    bins: Bins
    counts: Floats
    sums: Floats
    weight: float
    dispersion: Floats
    solutions: tuple[Solution, ...]

    def thresholds(self, covariates: Floats) -> Floats:
        """Return each row's threshold on every ray."""
        log_threshold = self.space.covariate_rows(covariates).dense() @ self.threshold_coefficients
        return np.exp(np.clip(log_threshold, -30, 30))

    def threshold_change(self) -> Floats:
        """Return how far log(1 / threshold) lies from its mean, in each bin and on each ray.

        What the two margins share in that change is taken out, since they are known not to change.
        """
        logs = -np.log(self.thresholds(self.bins.centres))
        change = logs - np.average(logs, axis=0, weights=self.bins.counts)
        return change - np.outer(change[:, 0], 1 - RAYS) - np.outer(change[:, -1], RAYS)


@dataclass(frozen=True)
class Smoothing:
    """One amount of smoothing for each term, for the thresholds of all the rays.

    Noise that the margins share with the other rays cancels only if all are smoothed alike.
    """

    space: Space
    kept: Bools
    weights: Floats
    dispersion: Floats
    solutions: tuple[Solution, ...] = ()

    @classmethod
    def choose(cls, sample: Sample, space: Space, tau: float, max_iter: int) -> "Smoothing":
        """Take the least that any of three rays calls for, or that the responses' closeness does.

        Closeness is free of the margins' noise, and so shows a change that the rays alone can miss.
        """
        if not space.terms:
            return cls(space, np.empty(0, dtype=bool), np.empty(0), np.empty(0))
        design = space.design(None, sample.covariates)
        logs = (np.log(min_projection(sample.responses, w)) for w in _TUNED_RAYS)
        fits = tuple(fit_quantile(space, design, y, tau, max_iter) for y in logs)
        # From independence to full dependence, its mean moves as far as the middle log threshold.
        closeness = -np.log(2) * np.abs(np.subtract(*sample.responses.T))
        mean = regression(design, Squared(closeness, 1 / closeness.var()))
        fits += (minimise(mean, space.penalty, space.constant(closeness.mean()), max_iter),)
        weights = np.min([fit.smoothing for fit in fits], axis=0)
        kept = np.isfinite(weights)
        dispersion = np.mean([fit.dispersion for fit in fits], axis=0)
        return cls(space.keeping(kept), kept, weights[kept], dispersion[kept], fits)


def find_exceedances(
    sample: Sample, smoothing: Smoothing, tau: float, max_iter: int
) -> Exceedances:
    """Fit the ``tau`` quantile on each ray, and tally what exceeds it.

    The weight compares two variances of the score for a bump in log lambda. On one ray, a row's
    score is 1 - excess / mean, with variance 1. Independent rays would give the count times the
    squared bump, summed over rays. The real variance is the sum of the squares of each row's total.
    """
    space = smoothing.space
    pair = np.asfortranarray(sample.responses)
    bins = bin_covariates(sample.covariates, space.terms, 3 if len(space.terms) == 1 else 1)
    coefficients = np.zeros((space.size, len(RAYS)))
    solutions = tuple[Solution, ...]()
    if space.terms:
        design = Design(space.covariate_rows(sample.covariates))
        for w in RAYS[COARSE]:
            y = np.log(min_projection(pair, w))
            last = solutions[-1] if solutions else None
            solutions += (
                fit_quantile(space, design, y, tau, max_iter, smoothing.weights, like=last),
            )
        coarse = [solution.coefficients for solution in solutions]
        coefficients = make_interp_spline(RAYS[COARSE], coarse, k=1)(RAYS).T
    counts, sums = np.zeros((2, len(bins), len(RAYS)))
    row_scores = np.zeros(len(sample))
    for j, w in enumerate(RAYS):
        shape = np.exp(design @ coefficients[:, j]) if space.terms else np.ones(len(sample))
        ratio = min_projection(pair, w) / shape
        cutoff = _quantile(ratio, tau)
        coefficients[:, j] += space.constant(np.log(cutoff))
        above = np.flatnonzero(ratio > cutoff)
        excess = (ratio[above] - cutoff) * shape[above]
        counts[:, j] = np.bincount(bins.index[above], minlength=len(bins))
        sums[:, j] = np.bincount(bins.index[above], excess, len(bins))
        if len(above):
            row_scores[above] += BUMP[j] * (1 - excess / excess.mean())
    claimed = counts.sum(axis=0) @ BUMP**2
    weight = claimed / max(row_scores @ row_scores, claimed, 1)
    return Exceedances(
        space, coefficients, bins, counts, sums, weight, smoothing.dispersion, solutions
    )


def _quantile(values: Floats, rank: float) -> float:
    """Do what ``np.quantile`` does, in a third of the time."""
    position = rank * (len(values) - 1)
    upper = np.partition(values, int(position))[int(position) :]
    return float(upper[0] + position % 1 * (upper[1:].min() - upper[0]))
