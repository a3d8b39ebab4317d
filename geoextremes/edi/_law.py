"""An intensity over time, and the law of the smallest response that follows from it.

At a time t, P(smallest > u + x) = share f(t) exp(-x / gamma) on exponential margins. That is the
model of de Carvalho and Palacios Ramirez (2025), with f their intensity. It says nothing below u,
so we take the rows' own distribution there, which ends at u.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_interp_spline

from geoextremes._laws.law import DIAGONAL, Law
from geoextremes._numerics.losses import tail_score
from geoextremes._numerics.types import Floats

#: The intensity is forecast, and held past the fitted range, as its mean over this many bins.
COARSE_BINS = 16
#: The ranks at which the draws' quantiles are kept.
KEPT_RANKS = np.linspace(0, 1, 401)
#: The places at which their integrals are.
KEPT_EDGES = np.linspace(0, 1, 513)
_KEPT_DRAWS = 1000


@dataclass(frozen=True)
class Intensity:
    """An intensity that is linear between ``nodes`` on [0, 1], with a summary of its draws.

    ``estimate`` is what is reported, and ``mean`` what predicts.
    """

    nodes: Floats
    estimate: Floats
    mean: Floats
    quantiles: Floats
    integrals: Floats

    @classmethod
    def of_draws(cls, nodes: Floats, draws: Floats, estimate: Floats | None = None) -> "Intensity":
        """Summarise (draws, nodes) values. With no ``estimate``, use their median and mean."""
        ordered = draws.T.copy()
        ordered.sort()
        quantiles = ordered[:, np.round(KEPT_RANKS * (len(draws) - 1)).astype(int)].T
        below = cumulative_trapezoid(draws[:_KEPT_DRAWS], nodes, initial=0)
        integrals = make_interp_spline(nodes, below.T, k=1)(KEPT_EDGES)
        if estimate is None:
            # Pointwise medians of skewed draws fall short of being a density.
            median = quantiles[len(quantiles) // 2]
            return cls(
                nodes,
                median / np.trapezoid(median, nodes),
                draws.mean(axis=0),
                quantiles,
                integrals,
            )
        return cls(nodes, estimate, estimate, quantiles, integrals)

    @property
    def relative_variance(self) -> float:
        """The integral of variance over mean. Each degree of freedom adds one over the count."""
        spread = self.quantiles[1:-1].var(axis=0) / np.maximum(self.quantiles.mean(axis=0), 1e-9)
        return float(np.trapezoid(spread, self.nodes))

    def read(self, curve: Floats, spans: Floats) -> Floats:
        """Average a curve on the nodes over (2, n) spans, most of which are as good as points."""
        wide = spans[1] - spans[0] > KEPT_EDGES[1]
        values = np.interp(spans.mean(axis=0), self.nodes, curve)
        below = self.integral(curve, spans[:, wide])
        values[wide] = (below[1] - below[0]) / (spans[1] - spans[0])[wide]
        return values

    def integral(self, curve: Floats, places: Floats) -> Floats:
        """Integrate a curve on the nodes, from 0."""
        return np.interp(places, self.nodes, cumulative_trapezoid(curve, self.nodes, initial=0))


@dataclass(frozen=True)
class EDILaw(Law):
    """The smallest response passes a threshold at a rate that follows an intensity.

    ``times`` are the distinct times, whose ranks lie between ``edges``. A ``share`` of the rows
    pass, by ``gamma`` on average, and ``body`` holds even quantiles of the others. The score is
    minus the pinball loss of the log of the smallest response, at fixed high levels.
    """

    intensity: Intensity
    times: Floats
    edges: Floats
    threshold: float
    share: float
    gamma: float
    body: Floats
    n_responses: int

    scale = "exponential"
    answers = DIAGONAL

    def spans(self, covariates: Floats) -> Floats:
        """Return the ranks in [0, 1] that each time spans; past the range, an end coarse bin."""
        time = covariates[:, 0]
        coarse = 1 / COARSE_BINS
        first = np.interp(time, self.times, self.edges[:-1], 0, 1 - coarse)
        return np.array([first, np.interp(time, self.times, self.edges[1:], coarse, 1)])

    def _tail_share(self, covariates: Floats) -> Floats:
        intensity = self.intensity.read(self.intensity.mean, self.spans(covariates))
        return np.clip(self.share * intensity, 0, 1 - 1e-9)

    def survival(self, points: Floats, covariates: Floats) -> Floats:
        smallest = points.min(axis=1)
        share = self._tail_share(covariates)
        body = np.interp(smallest, self.body, np.linspace(1, 0, len(self.body)))
        tail = np.exp(-np.maximum(smallest - self.threshold, 0) / self.gamma)
        return share * tail + (1 - share) * body

    def score(self, points: Floats, covariates: Floats) -> Floats:
        share = self._tail_share(covariates)

        def quantile(p: float) -> Floats:
            """Return the value that is passed with chance p, by inverting :meth:`survival`."""
            body = np.interp((1 - p) / (1 - share), np.linspace(0, 1, len(self.body)), self.body)
            return body + self.gamma * np.log(np.maximum(share / p, 1))

        return tail_score(points.min(axis=1), quantile)

    def limiting_eta(self, covariates: Floats) -> Floats:
        return np.full(len(covariates), self.gamma)
