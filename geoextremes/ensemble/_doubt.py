"""How far an ensemble's answer could be out: by sampling noise, and by the choice of model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from geoextremes._alerts import quietly
from geoextremes._laws.law import Law
from geoextremes._laws.mixture import Mixture
from geoextremes._numerics.types import Floats, Ints
from geoextremes._parallel import run_all
from geoextremes._tables.frames import take_rows
from geoextremes._types import Table
from geoextremes.ensemble._members import Member

_N_HALVES, _FEWEST_HALVES = 7, 3
# The members share some of their error, which neither part of the spread shows. By simulation,
# this much more covers it.
_WIDENING = 1.25
# A member that puts a chance near 0 says only that it is far smaller: by this much in log, at most.
_FARTHEST = 3.0
_SAMPLED_WEIGHT = 0.04


def draw_halves(
    order: Ints, block_length: int, rng: np.random.Generator, years: Floats | None = None
) -> list[Ints]:
    """Pick one of each two neighbouring blocks of rows, several times over.

    A fit to half the rows differs from the fit to all by as much as that does from the truth. Given
    each row's time in ``years``, a block's neighbour is a year away, so that every half has as much
    of each season as the record has.
    """
    pair, second = np.divmod(np.arange(len(order)) // block_length, 2)
    if years is not None:
        parts = max(int(np.bincount(years.astype(int)).max() / block_length), 1)
        year, part = np.divmod((years * parts).astype(int), parts)
        pair, second = year // 2 * parts + part, year % 2
    picks = rng.integers(2, size=(_N_HALVES, pair.max() + 1))
    return [order[pick[pair] == second] for pick in picks]


@dataclass(frozen=True)
class Doubt:
    """Fitted ``members``, with their ``weights``, and the rows of ``X`` to fit them to again."""

    members: tuple[Member, ...]
    weights: Floats
    X: Table
    halves: list[Ints]
    n_jobs: int | None

    def interval(self, chance: Callable[[Law], Floats], law: Law, level: float) -> Floats:
        """Return the ends of an interval about ``chance(law)``, along a last axis."""

        def logs(member: Member) -> Floats:
            return np.log(np.clip(chance(Mixture.of(member.part)), 1e-300, 1))

        def squares(a: Floats, b: Floats) -> Floats:
            return np.square(np.clip(a - b, -_FARTHEST, _FARTHEST))

        estimate = np.clip(chance(law), 0, 1)
        with quietly():
            each = np.array([logs(member) for member in self.members])
            noise = [
                np.mean([squares(logs(refit), each[k]) for refit in refits], axis=0)
                for k, refits in self._refits.items()
            ]
        between = np.tensordot(self.weights, squares(each, np.log(estimate + 1e-300)), 1)
        within = np.average(noise, axis=0, weights=self.weights[list(self._refits)])
        reach = _WIDENING * ndtri((1 + level) / 2) * np.sqrt(between + within)
        return np.minimum(estimate[..., None] * np.exp(np.multiply.outer(reach, [-1, 1])), 1)

    @cached_property
    def _refits(self) -> dict[int, list[Member]]:
        """The weightier members, fitted to each half. Only an interval needs them."""
        chosen = np.flatnonzero(self.weights >= min(_SAMPLED_WEIGHT, self.weights.max())).tolist()
        tasks = [(self.members[k], take_rows(self.X, rows)) for k in chosen for rows in self.halves]
        fits = run_all(Member.fitted, tasks, self.n_jobs, "Refitting for intervals")
        found = {
            k: [fit for fit in fits[i * _N_HALVES :][:_N_HALVES] if isinstance(fit, Member)]
            for i, k in enumerate(chosen)
        }
        found = {k: refits for k, refits in found.items() if len(refits) >= _FEWEST_HALVES}
        if not found:
            reason = next(fit for fit in fits if isinstance(fit, str))
            raise ValueError(f"Intervals need fits to half the rows, and those failed. {reason}")
        return found
