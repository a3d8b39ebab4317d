"""A year of a fit as weighted points, most of which are far out.

An impact may fail in a region of any shape, so its rate is a sum over the points in that region.
The points are drawn by importance. Their weights are then raked (Deming and Stephan, 1940) until
they give the fit's own rates for each response alone, and for a pair together. That takes out most
of the noise, and brings in all that those rates know and the law does not: the length of the
storms, and the hold on a pair's joint storms.

For a pair's storms, the joint target is only half way to the fit's rate, in logs. This use of
raking is ours.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtr, ndtri

from geoextremes._laws.law import Law
from geoextremes._laws.products import Cloud
from geoextremes._numerics.scales import convert
from geoextremes._numerics.sequences import GOLDEN, stand_ins
from geoextremes._numerics.types import Floats, Ints
from geoextremes.years._average import Average
from geoextremes.years._contours import compass
from geoextremes.years._rates import Rates
from geoextremes.years._span import Span
from geoextremes.years._table import EDGES

# The weights are raked in bins between these Laplace values, as far out as so many points lie.
_RARITIES = np.arange(1.0, 21.0)
_FEWEST_BEYOND = 20
_RAKING_ROUNDS = 8
# With many responses there are fewer points, to hold this many values in all.
_MOST_VALUES, _FEWEST_POINTS = 2**22, 2**12
# The values of the covariates that stand for a year, where the fit itself needs none.
_NODES = 360
_NORMALS = compass(16)


@dataclass(frozen=True)
class Detail:
    """So many ``points``; from a grid with these ``edges``, drawn for so many ``seasons``."""

    points: int
    edges: Floats
    seasons: int


#: For an estimate, whose rates then have a noise of a few percent; and for each replicate.
FINE = Detail(2**16, EDGES, 12)
COARSE = Detail(2**12, np.r_[-np.inf, EDGES[1::2], np.inf], 2)


@dataclass(frozen=True)
class Scatter:
    """Points, with their ``values`` in the user's units and their covariates ``at``.

    ``laplace`` has them on the model's own margins, and ``chances`` is each one's share of the rows
    by the law alone. They stand for some ``rates``.
    """

    rates: Rates
    laplace: Floats
    values: Floats
    at: Floats
    chances: Floats

    @classmethod
    def of(cls, rates: Rates, span: Span, detail: Detail = FINE) -> "Scatter":
        """Draw the points that stand for the ``rates`` over a span. They never change."""
        laplace, at, chances = _draw(rates, span, detail)
        # The rarest points of a heavy tail can be vast enough to overflow in a user's function.
        least, most = np.transpose([ladder[[0, -1]] for ladder in rates.average.ladders])
        values = np.clip(rates.average.view.values_of(laplace, at), least, most)
        return cls(rates, laplace, values, at, chances)

    @cached_property
    def rows(self) -> Floats:
        """The rows a year that each point stands for."""
        return self._rake(self.rates.per_year * self.chances, replace(self.rates, by_storm=False))

    @cached_property
    def storms(self) -> Floats:
        """The storms a year whose peaks it stands for."""
        if not self.rates.rows.storms().calm:
            return self.rows
        return self._rake(self.rows * self._indices(), replace(self.rates, by_storm=True))

    @cached_property
    def rarities(self) -> Floats:
        """How rare each value is over the year, as a Laplace value that rises with its extremes."""
        return self.rates.average.rarities_of(self.values) * self.rates.signs

    @cached_property
    def distances(self) -> Floats:
        """How far each point lies from the middle: Mahalanobis's distance, in normal scores."""
        scores = _scores(self.rarities)
        return np.linalg.norm(scores @ _whitening(np.cov(scores.T, aweights=self.rows)), axis=1)

    def _indices(self) -> Floats:
        """Return each point's storms for each row, before they are raked.

        A pair's is that of the half-plane that faces the point. One response seldom stays far
        ahead of the other for long, so such storms are the shortest. More responses start from
        the storms of their mean rank.
        """
        rows, signs = self.rates.rows, self.rates.signs
        if len(signs) > 2:
            together = rows.index("mean rank", lambda: rows.ranks @ signs)
            return np.full(len(self.rows), np.exp(together.log_value))
        record = ndtri(rows.ranks) * signs
        whitening = _whitening(np.cov(record.T))
        points = _scores(self.rarities) @ whitening
        facing = (points @ _NORMALS.T).argmax(axis=1)
        chances = ndtr(-np.hypot(*points.T))
        logs = np.zeros(len(points))
        for k, normal in enumerate(_NORMALS):
            index = rows.index(("facing", k), partial(np.matmul, record, whitening @ normal))
            logs[facing == k] = index.log(chances[facing == k])
        return np.exp(logs)

    @cached_property
    def _rake(self) -> "_Rake":
        return _Rake.of(self.rates, self.values)


def _whitening(covariance: Floats) -> Floats:
    variances, axes = np.linalg.eigh(covariance)
    return (axes / np.sqrt(np.maximum(variances, 1e-6))) @ axes.T


def _scores(laplace: Floats) -> Floats:
    return -np.sign(laplace) * ndtri(convert(-np.abs(laplace), "laplace", "uniform") + 1e-300)


@dataclass(frozen=True)
class _Rake:
    """Equally rare values, (bounds, responses), and how many of those each point passes."""

    bounds: Floats
    passed: Ints

    @classmethod
    def of(cls, rates: Rates, values: Floats) -> "_Rake":
        bounds = rates.diagonal(_RARITIES)
        each = zip((bounds * rates.signs).T, (values * rates.signs).T, strict=True)
        return cls(bounds, np.array([np.searchsorted(*response) for response in each]))

    def __call__(self, weights: Floats, rates: Rates) -> Floats:
        """Scale some weights, bin by bin, until they add up to the ``rates``."""
        wanted = [(self.passed[j], rates.alone(j, x)) for j, x in enumerate(self.bounds.T)]
        if len(wanted) == 2:
            both = self.passed.min(axis=0)
            together = rates.of(self.bounds)
            if rates.by_storm:
                # The same points stand for storms in which both responses pass a bound, and for
                # the longer ones in which their sum does. Neither is left to bear all the error.
                together = np.sqrt(
                    together * [weights[both > k].sum() for k in range(len(together))]
                )
            # The margins come last in each round, so it is they that are met exactly.
            wanted.insert(0, (both, together))
        totals = [_totals(passed, beyond, weights.sum()) for passed, beyond in wanted]
        for _ in range(_RAKING_ROUNDS):
            for bins, total in totals:
                found = np.bincount(bins, weights, len(total))
                weights = weights * (total / np.maximum(found, 1e-300))[bins]
        return weights


def _totals(passed: Ints, beyond: Floats, whole: float) -> tuple[Ints, Floats]:
    """Return each point's bin, and each bin's total, given the rate ``beyond`` each bound."""
    last = np.sort(passed)[-_FEWEST_BEYOND]
    reaching = np.minimum.accumulate(np.r_[max(whole, beyond[0]), beyond[:last], 0])
    return np.minimum(passed, last), -np.diff(reaching)


def _draw(rates: Rates, span: Span, detail: Detail) -> tuple[Floats, Floats, Floats]:
    """Return points on the model's Laplace margins, their covariates, and each one's chance."""
    view = rates.average.view
    rng = np.random.default_rng(0)
    law = view.model.law_
    n_responses = len(rates.signs)
    if ("rectangles" if n_responses == 2 else "samples") not in law.answers:
        raise ValueError(
            f"{type(view.model).__name__} describes joint survival only, so it has no impacts or "
            "events. Use the ensemble, a limit set or a copula."
        )
    nodes, shares = _nodes(rates.average, span)
    count = min(detail.points, max(_MOST_VALUES // n_responses, _FEWEST_POINTS))
    n_seasons = min(detail.seasons, len(nodes)) if view.model_varies and n_responses == 2 else 1

    drawn = []
    for season in np.array_split(np.arange(len(nodes)), n_seasons):
        # Neighbouring points take nodes that lie far apart in the year.
        own = season[(np.arange(count // n_seasons) * GOLDEN % 1 * len(season)).astype(int)]
        covariates = view.law_covariates(nodes[own])
        middle = view.law_covariates(nodes[[season[len(season) // 2]]])[0]
        source = _on_grid(law, middle, detail.edges) if n_responses == 2 else law
        points, weights = source.weighted_sample(rng, covariates)
        chances = weights * shares[own] * len(season) / len(own)
        drawn.append((convert(points, source.scale, "laplace"), nodes[own], chances))
    laplace, at, chances = map(np.concatenate, zip(*drawn, strict=True))
    return laplace, at, chances / chances.sum()


def _nodes(average: Average, span: Span) -> tuple[Floats, Floats]:
    """Return covariates that stand for a year, and their shares. An impact may use them."""
    if average.view.varies or not span.at.size:
        return average.nodes, average.shares
    kept, shares = stand_ins(span.year.shares, _NODES, by=span.year.months)
    return span.at[kept], shares


def _on_grid(law: Law, covariates: Floats, edges: Floats) -> Cloud:
    """Return a pair's law as the cells of a grid, however far out they lie."""
    values = convert(edges, "laplace", law.scale)
    masses = np.diff(np.diff(law.survival_grid(values, values, covariates)), axis=0)
    # A smaller difference of chances may be only their rounding.
    cells = np.nonzero(masses > 1e-13)
    return Cloud(np.array(cells), masses[cells], np.array([edges, edges]))
