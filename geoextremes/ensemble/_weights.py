"""How much each member counts, by how well it explains the counts of rows across the tail."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import expit, softmax

from geoextremes._laws.mixture import Mixture
from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats
from geoextremes.ensemble._members import Member

_EDGES = convert([0, 0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99, 0.997], "uniform", "laplace")
# Rows that lie below this edge, the median, in both responses count as one cell.
_BODY = 3
_MOST_PAIRS = 10
# In log likelihood: how far a member may trail the flexible ones, which overfit, before it loses
# half its weight; and how fast it loses the rest. Chosen by simulation, where 7 to 12 did as well.
_ALLOWANCE, _SOFTNESS = 9.0, 1.5
# Flexible members are let trail each other by more, since none of them claims to fit the body.
_LENIENCE = 4.0
# A copula that fits can still be wrong beyond the data. Its share is less again in the intervals.
_MOST_PARAMETRIC, _MOST_PARAMETRIC_IN_DOUBT = 0.92, 0.6
_LEAST_WEIGHT = 0.005

#: From a series, with a value for each row, to the number of rows that tell as much as one.
Dispersion = Callable[[Floats], float]


@dataclass(frozen=True)
class Weights:
    """Each member's weight in the ``answer``, and in the ``doubt`` about it."""

    answer: Floats
    doubt: Floats


def cell_scores(member: Member, laplace: Floats, typical: Floats) -> Floats:
    """Return each row's log chance of its cell, averaged over pairs of responses.

    A member that varies is averaged over the ``typical`` covariates.
    """
    law, bins = Mixture.of(member.part), np.searchsorted(_EDGES[1:], laplace)
    pairs = list(combinations(range(law.n_responses), 2))
    pairs, scores = pairs[:: -(-len(pairs) // _MOST_PAIRS)], np.zeros(len(laplace))
    for pair in pairs:
        own = law if law.n_responses == 2 else law.among(pair)
        rows = typical if member.varies else typical[:1]
        survival = np.mean([own.survival_grid(_EDGES, _EDGES, row) for row in rows], axis=0)
        cells = np.maximum(np.diff(np.diff(np.pad(survival, (0, 1))), axis=0), 1e-9)
        cells[:_BODY, :_BODY] = cells[:_BODY, :_BODY].sum()
        scores += np.log(cells[bins[:, pair[0]], bins[:, pair[1]]])
    return scores / len(pairs)


def weigh(members: list[Member], scores: Floats, dispersion: Dispersion) -> Weights:
    """Trust the copulas as far as the best of them keeps up with the flexible members.

    ``scores`` is (members, rows). Held-out scores would be too noisy to tell.
    """
    counts = np.array([np.nan if m.n_parameters is None else m.n_parameters for m in members])
    flexible, even, parametric = np.zeros((3, len(members)))
    free, bound = np.isnan(counts), ~np.isnan(counts)

    def lead(rows: Floats, others: Floats) -> Floats:
        return np.array([(x - others).sum() / dispersion(x - others) for x in rows])

    if free.any():
        behind = lead(scores[free], scores[free][scores[free].sum(axis=1).argmax()])
        even[free] = expit((behind / _LENIENCE + _ALLOWANCE) / _SOFTNESS)
        flexible = even * [member.prior for member in members]
        flexible, even = flexible / flexible.sum(), even / even.sum()
    trust = float(bound.any())
    if bound.any():
        best = scores[bound][np.argmax(scores[bound].sum(axis=1) - counts[bound])]
        # A second parameter is charged double: it bends a copula far out, where no row can tell.
        merits = lead(scores[bound], best) - (2 * counts[bound] - 1)
        parametric[bound] = softmax(merits)
        if free.any():
            ahead = lead(best[None], flexible @ scores)[0] + merits.max()
            trust = float(expit((ahead + _ALLOWANCE) / _SOFTNESS))

    def shared(most: float, among_flexible: Floats) -> Floats:
        share = trust * most if free.any() else 1
        weights = share * parametric + (1 - share) * among_flexible
        return _with_change(members, weights, among_flexible + 1e-9)

    return Weights(shared(_MOST_PARAMETRIC, flexible), shared(_MOST_PARAMETRIC_IN_DOUBT, even))


def _with_change(members: list[Member], weights: Floats, flexible: Floats) -> Floats:
    """Give the members that found a change the share that they are of those that could."""
    varying = np.array([member.varies for member in members])
    if varying.any():
        share = varying.sum() / sum(bool(member.terms.names) for member in members)
        steady = np.where(varying, 0, weights + 1e-12)
        weights = share * varying * flexible / flexible[varying].sum()
        weights += (1 - share) * steady / max(steady.sum(), 1e-300)
    weights = np.where(weights < _LEAST_WEIGHT, 0, weights)
    return weights / weights.sum()
