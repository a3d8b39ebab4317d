"""Copulas of three responses or hundreds, with a strength of its own for each pair.

The families are standard. Fitting them by the correlation of excesses is ours: see
:mod:`geoextremes.copulas._strengths`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtri, stdtrit

from geoextremes._laws.products import Cloud, CloudLaw
from geoextremes._laws.wrappers import Guarded
from geoextremes._numerics.gaps import correlation_root, through_neighbours
from geoextremes._numerics.scales import convert
from geoextremes._numerics.sequences import spread_out
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_choice
from geoextremes._tables.sample import Sample
from geoextremes._tables.summary import Estimate, Estimates
from geoextremes._types import Columns
from geoextremes.base import GenerativeModel
from geoextremes.copulas import _draws as draws
from geoextremes.copulas import _strengths as strengths
from geoextremes.copulas._fitting import Observations
from geoextremes.copulas._strengths import CORRELATIONS, HUSLER_REISS, SCORES
from geoextremes.copulas._uniform import Uniform

#: The most responses that each family takes. The last needs storms in proportion to their number.
MOST_RESPONSES = {"gaussian": 500, "student_t": 500, "husler_reiss": 10}

# The strengths are read above a level that leaves about this many rows, or else from all of them.
_TAIL_ROWS = 750
_MOST_PAIRS = 10
_DEGREES = np.array([np.inf, 15, 7, 4, 2.5])
# The draws that stand for a copula, at the most and the least, and their cells in all.
_MOST_DRAWS = 65_536
_FEWEST_DRAWS = 8192
_CELLS = 2**20

Draw = Callable[[int], tuple[Floats, Floats]]


@dataclass(frozen=True)
class DrawnLaw(CloudLaw):
    """A law that can ``draw`` weighted points, whose margins have a known ``quantile``."""

    draw: Draw
    quantile: Callable[[Floats], Floats]
    n_responses: int

    @cached_property
    def cloud(self) -> Cloud:
        """The draws, which are the same every time."""
        count = np.clip(_CELLS // self.n_responses, _FEWEST_DRAWS, _MOST_DRAWS)
        points, weights = self.draw(2 ** int(np.log2(count)))
        return Cloud.of(Cloud.cells_of(points, self.quantile), weights)


class PairwiseCopula(GenerativeModel):
    """The "gaussian", "student_t" or "husler_reiss" ``family``, fitted to the rows of each pair."""

    max_responses = max(MOST_RESPONSES.values())

    _reads_gaps = True

    def __init__(
        self, family: str = "gaussian", *, covariates: Columns = "auto", margins: str = "auto"
    ) -> None:
        self.family = family
        self.covariates = covariates
        self.margins = margins

    def fit_law(self, sample: Sample) -> Guarded:
        """Match each pair's correlation of excesses."""
        check_choice("family", self.family, MOST_RESPONSES)
        d = sample.responses.shape[1]
        place = self._place(len(sample))
        scores = Uniform.from_laplace(sample.responses).normal
        seen = through_neighbours(strengths.excess_correlation(scores, place))
        if self.family == "husler_reiss":
            table = strengths.husler_reiss_table()[:, place]
            self.strengths_ = np.exp(np.interp(seen, table, np.log(HUSLER_REISS)))
            # A Husler-Reiss pair with parameter alpha has a variogram of (2 / alpha)^2.
            variogram = 4 / self.strengths_**2 * (1 - np.eye(d))
            law = DrawnLaw(partial(draws.husler_reiss_draws, variogram), _frechet_quantile, d)
            return Guarded(law, self._mass_spans)

        nu = (
            np.inf
            if self.family == "gaussian"
            else _degrees_of_freedom(sample.responses, seen, place)
        )
        self.strengths_ = _correlations(seen, _table(nu)[:, place])
        self.nu_ = nu
        root = correlation_root(np.where(np.eye(d), 1, self.strengths_))
        law = DrawnLaw(partial(draws.elliptical_draws, root, nu), partial(_quantile, nu), d)
        return Guarded(law, self._mass_spans)

    def _estimates(self) -> Estimates:
        pairs = self.strengths_[np.triu_indices(len(self.strengths_), 1)]
        found = {"median strength": Estimate(float(np.median(pairs)))}
        return found | ({"nu": Estimate(self.nu_)} if self.family == "student_t" else {})

    def _place(self, n_rows: int) -> int:
        """Return the place among ``SCORES`` of a level that is above any point mass in the body."""
        tops = [float(convert(span[-1], "laplace", "uniform")) for _, span in self._mass_spans]
        share = max([min(1 - _TAIL_ROWS / n_rows, 0.95), 1e-9, *(x for x in tops if x < 0.97)])
        return int(np.searchsorted(SCORES, ndtri(share)))


def _table(nu: float) -> Floats:
    """Interpolate the tables, in one over the degrees of freedom."""
    place = np.interp(1 / nu, 1 / _DEGREES, np.arange(len(_DEGREES)))
    below, above = (
        strengths.elliptical_table(_DEGREES[int(f(place))]) for f in (np.floor, np.ceil)
    )
    return below + place % 1 * (above - below)


def _correlations(seen: Floats, implied: Floats) -> Floats:
    return np.tanh(np.interp(seen, implied, np.arctanh(CORRELATIONS)))


def _degrees_of_freedom(laplace: Floats, seen: Floats, place: int) -> float:
    """Find those that make the rows of a few pairs likeliest, each with its matched correlation."""
    log_likelihood = np.zeros(len(_DEGREES))
    for pair in spread_out(len(seen), 2, _MOST_PAIRS):
        both = laplace[:, pair]
        rows = Observations.of(both[~np.isnan(both).any(axis=1)])
        for k, nu in enumerate(_DEGREES):
            rho = float(_correlations(seen[pair], _table(nu)[:, place]))
            log_likelihood[k] += rows.log_likelihood(strengths.elliptical(rho, nu)).sum()
    inverses = np.linspace(0.01, 1 / _DEGREES[-1], 100)
    return float(1 / inverses[CubicSpline(1 / _DEGREES, log_likelihood)(inverses).argmax()])


def _quantile(nu: float, laplace: Floats) -> Floats:
    tail = convert(-np.abs(laplace), "laplace", "uniform")
    return -np.sign(laplace) * (ndtri(tail) if np.isinf(nu) else stdtrit(nu, tail))


def _frechet_quantile(laplace: Floats) -> Floats:
    return convert(laplace, "laplace", "frechet")
