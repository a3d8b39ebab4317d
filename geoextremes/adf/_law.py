"""From an angular dependence function and its thresholds to a joint survival function.

On the ray w = x / (x + y), P(X1 > x, X2 > y) = exp(-depth - lambda(w) (x + y - u(w))) past the
threshold u (Wadsworth and Tawn, 2013). Joining that to the empirical body is ours.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from geoextremes._laws.law import SURVIVAL, Law, past_point_masses
from geoextremes._numerics.batches import distinct_batches
from geoextremes._numerics.empirical import JointSurvival
from geoextremes._numerics.losses import tail_score
from geoextremes._numerics.types import Floats
from geoextremes.adf._exceedances import Exceedances
from geoextremes.adf._rays import RAYS, interpolate, make_valid
from geoextremes.measures._tail import min_projection

#: From (n, k) covariates to (n, rays) values of lambda, which need not yet be valid.
Rates: TypeAlias = Callable[[Floats], Floats]

_ROWS_AT_ONCE = 2048
_SCORED_RAYS = slice(10, -10, 10)
# Below the threshold, the empirical survival is held within this factor of the model's log slope,
# which draws the two together at the threshold.
_JOIN = 2.0


@dataclass(frozen=True)
class ADFLaw(Law):
    """On each ray, min(X1 / w, X2 / (1 - w)) is exponential past a threshold.

    ``depth`` is minus the log chance of passing it. The score is minus the pinball loss of the log
    of that minimum, at fixed high levels on fixed rays, so that no hyperparameter moves the target.
    """

    rates: Rates
    exceedances: Exceedances
    depth: float
    body: JointSurvival
    mass_spans: tuple[tuple[int, Floats], ...]

    scale = "exponential"
    answers = SURVIVAL

    def residuals(self, points: Floats, covariates: Floats, ray: Floats) -> Floats:
        """Give each row's excess on one ray, in units of its mean; negative below the threshold."""

        def depth(pair: Floats, rates: Floats, slopes: Floats, which: np.ndarray) -> Floats:
            excess = min_projection(pair, ray) - self.depth / interpolate(slopes, which, ray)
            return excess * interpolate(rates, which, ray)

        return self._with_curves(points, covariates, depth)

    def limiting_eta(self, covariates: Floats) -> Floats:
        """Give 1 / (2 lambda(1/2))."""
        return 0.5 / make_valid(self.rates(covariates))[:, len(RAYS) // 2]

    def survival(self, points: Floats, covariates: Floats) -> Floats:
        return self._with_curves(
            past_point_masses(points, self.mass_spans), covariates, self._joint_survival
        )

    def _joint_survival(
        self, pair: Floats, rates: Floats, slopes: Floats, which: np.ndarray
    ) -> Floats:
        """Give a survival function that falls in both values and has the right margins.

        A valid curve c makes (x + y) c(w) rise in x and in y. Both ``rates`` and ``slopes`` are
        valid, so the depth, which is built from their products, rises too.
        """
        pair = np.clip(pair, 0, 1e6)
        distance = np.maximum(pair.sum(axis=1), 1e-300)
        w = pair[:, 0] / distance
        start = self.depth

        # The threshold u is start / slope, so this is start times distance / u.
        reach = distance * interpolate(slopes, which, w)
        past_threshold = 1 - start / np.maximum(reach, start)
        in_tail = start + distance * interpolate(rates, which, w) * past_threshold

        short = np.maximum(start - reach, 0)
        in_body = -np.log(np.maximum(self.body(pair), 1e-300))
        in_body = np.clip(in_body, start - short * _JOIN, start - short / _JOIN)

        # A joint chance is at most the rarer margin's, and at least the sum of both less 1.
        larger, smaller = pair.max(axis=1), pair.min(axis=1)
        chance = np.exp(-np.maximum(np.where(short > 0, in_body, in_tail), larger))
        return np.maximum(chance, np.exp(-larger) + np.expm1(-smaller))

    def score(self, points: Floats, covariates: Floats) -> Floats:
        def scores(pair: Floats, rates: Floats, slopes: Floats, which: np.ndarray) -> Floats:
            rate, slope = (curves[which, _SCORED_RAYS] for curves in (rates, slopes))

            def quantile(p: float) -> Floats:
                further = -np.log(p) - self.depth
                return self.depth / slope + further / (rate if further > 0 else slope)

            return tail_score(min_projection(pair, RAYS[_SCORED_RAYS]).T, quantile).mean(axis=1)

        return self._with_curves(points, covariates, scores)

    def _with_curves(
        self,
        points: Floats,
        covariates: Floats,
        compute: Callable[[Floats, Floats, Floats, np.ndarray], Floats],
    ) -> Floats:
        """Call ``compute(responses, rates, slopes, which)`` on batches of rows.

        Row i has the curves numbered ``which[i]``. ``slopes`` is the threshold's depth over the
        threshold: a level curve of any joint survival function makes that a valid curve too.
        """
        result = np.empty(len(points))
        for batch, distinct, which in distinct_batches(covariates, _ROWS_AT_ONCE):
            rates = make_valid(self.rates(distinct))
            slopes = make_valid(self.depth / self.exceedances.thresholds(distinct))
            result[batch] = compute(points[batch], rates, slopes, which)
        return result
