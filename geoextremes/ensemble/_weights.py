"""How much each member counts for a pair, by how well it explains the counts across the tail.

This rule is ours. Each member scores the log chance of each row's cell, and a lead is a sum of
differences in score, over their dispersion. The copulas share their part as Akaike weights would,
but at twice the price for a parameter. That part is ``MOST_PARAMETRIC`` times a logistic function
of the best copula's lead.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, softmax

from geoextremes._laws.mixture import Mixture
from geoextremes._numerics.cells import BODY, EDGES, cell_chances, cells_of
from geoextremes._numerics.types import Floats
from geoextremes.ensemble._members import Member

# In log likelihood: how far a member may trail the flexible ones, which overfit, before it loses
# half its weight; and how fast it loses the rest. ``benchmarks/constants.py`` varies these four.
_ALLOWANCE = 9.0
_SOFTNESS = 1.5
# Flexible members are let trail each other by more, since none of them claims to fit the body.
_LENIENCE = 4.0
# A copula that fits can still be wrong beyond the data. Its share is less again in the intervals.
MOST_PARAMETRIC = 0.92
MOST_PARAMETRIC_IN_DOUBT = 0.6
_LEAST_WEIGHT = 0.005

#: From a series, with a value for each row, to the number of rows that tell as much as one.
Dispersion = Callable[[Floats], float]


@dataclass(frozen=True)
class Weights:
    """Each member's weight in the ``answer``, and in the ``doubt`` about it."""

    answer: Floats
    doubt: Floats
    #: How likely it is that one of the copulas is right.
    trust: float


def cell_scores(member: Member, laplace: Floats, typical: Floats) -> Floats:
    """Return each row's log chance of its cell.

    A member that varies is averaged over the ``typical`` covariates.
    """
    law = Mixture.of(member.part)
    rows = typical if member.varies else typical[:1]
    cells = cell_chances(np.mean([law.survival_grid(EDGES, EDGES, row) for row in rows], axis=0))
    cells[BODY] = cells[BODY].sum()
    return np.log(cells[cells_of(laplace)])


def weigh(members: list[Member], scores: Floats, dispersion: Dispersion) -> Weights:
    """Trust the copulas as far as the best of them keeps up with the flexible members.

    ``scores`` is (members, rows). Held-out scores would be too noisy to tell.
    """
    counts = np.array([np.nan if m.n_parameters is None else m.n_parameters for m in members])
    flexible, parametric = np.zeros((2, len(members)))
    free = np.isnan(counts)
    bound = ~np.isnan(counts)

    def lead(rows: Floats, others: Floats) -> Floats:
        return np.array([(x - others).sum() / dispersion(x - others) for x in rows])

    if free.any():
        behind = lead(scores[free], scores[free][scores[free].sum(axis=1).argmax()])
        flexible[free] = expit((behind / _LENIENCE + _ALLOWANCE) / _SOFTNESS)
        flexible *= [member.prior for member in members]
        flexible /= flexible.sum()
    trust = float(bound.any())
    if bound.any():
        best = scores[bound][np.argmax(scores[bound].sum(axis=1) - counts[bound])]
        # A second parameter is charged double: it bends a copula far out, where no row can tell.
        merits = lead(scores[bound], best) - (2 * counts[bound] - 1)
        parametric[bound] = softmax(merits)
        if free.any():
            ahead = lead(best[None], flexible @ scores)[0] + merits.max()
            trust = float(expit((ahead + _ALLOWANCE) / _SOFTNESS))

    def shared(most: float) -> Floats:
        share = trust * most if free.any() else 1
        weights = share * parametric + (1 - share) * flexible
        return with_change(members, weights)

    answer, doubt = shared(MOST_PARAMETRIC), shared(MOST_PARAMETRIC_IN_DOUBT)
    return Weights(answer, doubt, trust)


def with_change(members: list[Member], weights: Floats) -> Floats:
    """Give the members that found a change the share that they are of the flexible ones that could.

    A copula has no vote, since it follows the body and not the tail.
    """
    varying = np.array([member.varies for member in members])
    voters = [m.varies for m in members if m.terms.names and m.n_parameters is None]
    if varying.any():
        share = np.mean(voters) if voters else 1
        moving, steady = (np.where(x, weights + 1e-12, 0) for x in (varying, ~varying))
        weights = share * moving / moving.sum() + (1 - share) * steady / max(steady.sum(), 1e-300)
    weights = np.where(weights < _LEAST_WEIGHT, 0, weights)
    return weights / weights.sum()
