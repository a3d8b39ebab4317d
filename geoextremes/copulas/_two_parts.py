"""A copula whose rows are of two kinds, averaged over every pair of kinds that the counts allow.

A few strongly dependent rows among many weakly dependent ones decide a far joint chance. One family
cannot hold both, and a limit set reads them as a dependence that fades.

This model is ours. A mixture gives each cell the chance s p1 + (1 - s) p2, and the counts are
multinomial. The posterior is summed over a grid of pairs of kinds and of shares s.

Each pair of kinds is listed once, so a kind with itself has twice the prior weight that independent
choices would give it.
"""

from functools import lru_cache
from itertools import product

import numpy as np
from scipy.special import softmax

from geoextremes._laws.mixture import Mixture, Part
from geoextremes._numerics.cells import BODY, EDGES, cell_chances, cell_counts
from geoextremes._numerics.types import Floats, Ints
from geoextremes._record.record import inflation
from geoextremes._tables.sample import Sample
from geoextremes._tables.standard_margins import spread_ties
from geoextremes._tables.summary import Estimate, Estimates
from geoextremes._types import Columns
from geoextremes.base import GenerativeModel
from geoextremes.copulas._archimedean import Clayton
from geoextremes.copulas._elliptical import Gaussian, StudentT
from geoextremes.copulas._extreme_value import Gumbel, InvertedGumbel, InvertedTawn, Tawn
from geoextremes.copulas._family import Family
from geoextremes.copulas._law import CopulaLaw

_ALPHAS = 1 / np.linspace(0.1, 0.9, 9)
_ASYMMETRIC = [x for x in product((5, 2), *[(0.15, 0.35, 0.65, 1)] * 2) if x[1:] != (1, 1)]
#: The kinds of row, by family. Each family is as likely as another before the rows are seen.
_KINDS: list[list[Family]] = [
    [Gaussian(rho) for rho in np.tanh(np.linspace(-1.6, 2.6, 22))],
    [StudentT(rho, nu) for rho in np.tanh(np.linspace(-0.8, 2, 8)) for nu in (3, 7)],
    [Gumbel(alpha) for alpha in _ALPHAS],
    [InvertedGumbel(alpha) for alpha in _ALPHAS],
    [Tawn(*values) for values in _ASYMMETRIC],
    [InvertedTawn(*values) for values in _ASYMMETRIC],
    [Clayton(theta) for theta in (0.5, 1, 2, 4, 8)],
]
_MEMBERS = [member for family in _KINDS for member in family]
_PRIOR = np.array([1 / len(family) for family in _KINDS for _ in family])
#: The shares of the rows that the first kind may have.
_SHARES = np.array([0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95])
_FIRST, _SECOND = np.triu_indices(len(_MEMBERS))
# The likeliest mixtures are kept until they hold this much of the posterior, or so many kinds.
_KEPT = 0.9
_MOST_KINDS = 8


class TwoPartCopula(GenerativeModel):
    """The posterior mean of mixtures of two copulas, given the counts in cells across the tail."""

    _reads_clock = True

    law_: Mixture

    def __init__(self, *, covariates: Columns = "auto", margins: str = "auto") -> None:
        self.covariates = covariates
        self.margins = margins

    def fit_law(self, sample: Sample) -> Mixture:
        """Weigh every mixture by its likelihood, with storms allowed for."""
        rows = spread_ties(sample.responses, sample.covariates, masses=True)
        groups = self._groups()
        counts = np.bincount(groups, cell_counts(rows).ravel())
        both = rows.min(axis=1, keepdims=True) > np.quantile(rows.min(axis=1), 0.9)
        worth = counts / inflation(self._schema, both, sample.covariates)[0]

        log_likelihood = _log_chances(tuple(groups)) @ worth.astype(np.float32)
        posterior = softmax(log_likelihood + np.log(_PRIOR[_FIRST] * _PRIOR[_SECOND]))
        self.weights_ = _weights_of_likeliest(posterior)
        parts = (Part(CopulaLaw(_MEMBERS[k], self._mass_spans), False) for k in self.weights_)
        return Mixture(tuple(parts), np.array(list(self.weights_.values())))

    def _estimates(self) -> Estimates:
        return {f"weight of {_MEMBERS[k]!r}": Estimate(x) for k, x in self.weights_.items()}

    def _groups(self) -> Ints:
        """Number the cells, with one number for those that a point mass leaves no way to tell."""
        is_edge = np.ones((2, len(EDGES)), dtype=bool)
        for j, (low, _, high) in self._mass_spans:
            is_edge[j] &= (low >= EDGES) | (high <= EDGES)
        first, second = np.cumsum(is_edge, axis=1)
        groups = np.add.outer(first * (len(EDGES) + 1), second)
        if not self._mass_spans:
            groups[BODY] = 0
        return np.unique(groups, return_inverse=True)[1].ravel()


@lru_cache(maxsize=2)
def _log_chances(groups: tuple[int, ...]) -> np.ndarray:
    """Return each mixture's log chance of each group of cells: (shares, pairs of kinds, groups)."""
    chances = (_cells_of_members() @ np.eye(max(groups) + 1)[list(groups)]).astype(np.float32)
    shares = _SHARES[:, None, None].astype(np.float32)
    return np.log(shares * chances[_FIRST] + (1 - shares) * chances[_SECOND])


@lru_cache(maxsize=1)
def _cells_of_members() -> Floats:
    grids = (CopulaLaw(member, ()).survival_grid(EDGES, EDGES, np.empty(0)) for member in _MEMBERS)
    return np.array([cell_chances(grid).ravel() for grid in grids])


def _weights_of_likeliest(posterior: Floats) -> dict[int, float]:
    """Return each kind's mean share, over the likeliest of the (shares, pairs of kinds)."""
    weights = dict[int, float]()
    by_pair = posterior.sum(axis=0)
    for pair in np.argsort(-by_pair):
        kinds = int(_FIRST[pair]), int(_SECOND[pair])
        if sum(weights.values()) > _KEPT or len({*weights, *kinds}) > _MOST_KINDS:
            break
        for kind, shares in zip(kinds, (_SHARES, 1 - _SHARES), strict=True):
            weights[kind] = weights.get(kind, 0) + shares @ posterior[:, pair]
    return {kind: float(weight / sum(weights.values())) for kind, weight in weights.items()}
