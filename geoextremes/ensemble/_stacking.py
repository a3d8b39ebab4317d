"""The weights for three responses or more: the mixture of members that best explains the tail.

No one model is likely to be right there, but a mixture can hold what none does alone, such as a
little lasting dependence beside much that fades. This is stacking (Yao and others, 2018), on the
counts of some pairs and triples. Pairs alone cannot tell whether three are ever extreme together.

Unlike theirs, it holds out no rows, and so favours the flexible members. Our remedy is to give the
copulas a share of their own: ``MOST_PARAMETRIC`` times a logistic function of the best one's lead
over the mixture. They divide it as for a pair, in :mod:`geoextremes.ensemble._weights`, where any
members that found a change are then given their share.
"""

from itertools import product

import numpy as np
from scipy.special import expit, softmax

from geoextremes._laws.law import Law
from geoextremes._laws.mixture import Mixture
from geoextremes._numerics.cells import EDGES, cell_chances, cell_counts
from geoextremes._numerics.scales import convert
from geoextremes._numerics.sequences import spread_out
from geoextremes._numerics.types import Floats
from geoextremes.ensemble._members import Member
from geoextremes.ensemble._weights import (
    MOST_PARAMETRIC,
    MOST_PARAMETRIC_IN_DOUBT,
    Weights,
    with_change,
)

_TRIPLE_EDGES = convert([0, 0.5, 0.8, 0.9, 0.96, 0.99, 0.997], "uniform", "laplace")
#: For pairs and for triples: the most that are looked at, their cells' edges, and the number of
#: cells along each side of the body, which counts as one.
_GROUPS = {2: (10, EDGES, 5), 3: (3, _TRIPLE_EDGES, 3)}
# ``benchmarks/constants.py`` varies those below that move the answer.
# The prior counts as this many rows: in the answer, and in the doubt about it.
_PRIOR_ROWS = 0.1
_PRIOR_ROWS_IN_DOUBT = 5
_STEPS = 500
# In log likelihood: how far the best copula may trail the mixture before it loses half of its own
# share, and how fast it loses the rest.
_ALLOWANCE = 35.0
_SOFTNESS = 3.0
# Far out, even this little of a wrong member can outweigh the right ones.
_LEAST_WEIGHT = 0.02


def stack(members: list[Member], laplace: Floats, typical: Floats) -> Weights:
    """Weigh some members. One that varies is averaged over the ``typical`` covariates."""
    chances = []
    counts = []
    for size, (most, edges, body) in _GROUPS.items():
        for chosen in (groups := spread_out(laplace.shape[1], size, most)):
            rows = laplace[:, chosen]
            seen = cell_counts(rows[~np.isnan(rows).any(axis=1)], edges)
            counts.append(_with_one_body(seen, body) / len(groups))
            each = (_cells(member, chosen, edges, typical) for member in members)
            chances.append([_with_one_body(cells, body) for cells in each])
    table = np.hstack(chances)
    seen = np.concatenate(counts)
    prior = np.array([member.prior for member in members])
    stacked = _likeliest(table, seen, _PRIOR_ROWS * prior / prior.sum())
    spread = _likeliest(table, seen, _PRIOR_ROWS_IN_DOUBT * prior / prior.sum())

    # The flexible members overfit so many cells, and a copula that is right trails the mixture.
    sizes = np.array([np.inf if m.n_parameters is None else m.n_parameters for m in members])
    merits = np.log(table) @ seen - 2 * (sizes - 1)
    trust = float(expit((merits.max() - np.log(stacked @ table) @ seen + _ALLOWANCE) / _SOFTNESS))
    copulas = softmax(merits) if trust else stacked

    def shared(most: float, mixture: Floats) -> Floats:
        weights = trust * most * copulas + (1 - trust * most) * mixture
        return with_change(members, np.where(weights < _LEAST_WEIGHT, 0, weights))

    return Weights(
        shared(MOST_PARAMETRIC, stacked), shared(MOST_PARAMETRIC_IN_DOUBT, spread), trust
    )


def _likeliest(chances: Floats, counts: Floats, prior: Floats) -> Floats:
    """Fit a mixture of (members, cells) by EM, from ``prior`` rows for each member.

    Each step gives a member its share of each cell's count, in proportion to weight times chance.
    """
    weights = prior / prior.sum()
    for _ in range(_STEPS):
        rows = weights * (chances @ (counts / (weights @ chances))) + prior
        weights = rows / rows.sum()
    return weights


def _cells(member: Member, chosen: tuple[int, ...], edges: Floats, typical: Floats) -> Floats:
    law: Law = Mixture.of(member.part)
    law = law if law.n_responses == len(chosen) else law.among(chosen)
    points = np.array(list(product(edges, repeat=len(chosen))))

    def survival(covariates: Floats) -> Floats:
        if len(chosen) == 2:
            return law.survival_grid(edges, edges, covariates)
        return law.survival(points, np.tile(covariates, (len(points), 1)))

    mean = np.mean([survival(row) for row in (typical if member.varies else typical[:1])], axis=0)
    return cell_chances(mean.reshape([len(edges)] * len(chosen)))


def _with_one_body(cells: Floats, body: int) -> Floats:
    is_body = (np.indices(cells.shape) < body).all(axis=0)
    return np.r_[cells[~is_body], cells[is_body].sum()]
