"""A pipeline's law in the data's units, averaged over a year of its covariates.

A row's chance of an event is the sum, over nodes, of the node's share of the year times the chance
at its covariates. The nodes are an importance sample of the record's rows. This is ours.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.optimize.elementwise import find_root

from geoextremes._laws.law import Law
from geoextremes._laws.questions import by_row
from geoextremes._laws.wrappers import Rescaled
from geoextremes._numerics.batches import in_batches
from geoextremes._numerics.scales import convert, inverse_log_survival
from geoextremes._numerics.sequences import stand_ins
from geoextremes._numerics.types import Floats, Ints
from geoextremes._view.view import View
from geoextremes.years._table import EDGES, Tabulated, cell_shares

# The covariate values that stand for a year: fewer where each needs its own dependence.
_NODES = 360
_DEPENDENCE_NODES = 96
_CANDIDATES = 4000
_TABLES = 32
_ROWS_AT_ONCE = 50_000


#: From values, and which of several questions each is for, to a number that falls outwards.
Excess = Callable[[Floats, Ints], Floats]


@dataclass(frozen=True)
class Average:
    """``nodes`` are values of ``at=``, with ``shares`` of the year. ``ladders`` span responses.

    The model's rows were on standard margins. So over the fit's own record, or anywhere if the
    model's margins do not move, the steps in front of it say how rare each response is alone, and
    the average ``knows_margins``.
    """

    view: View
    nodes: Floats
    shares: Floats
    ladders: list[Floats]
    knows_margins: bool = False

    @classmethod
    def over(
        cls,
        view: View,
        at: Floats,
        months: Ints,
        shares: Floats,
        ladders: list[Floats],
        ends: Floats,
        fineness: int = 1,
    ) -> "Average":
        """Choose a few of the rows ``at`` to stand for all, favouring any where ``ends`` are near.

        A few volatile days can hold most of a year's risk. ``fineness`` multiplies their number.
        """
        if not (view.varies and at.size):
            return cls(view, at[:1], np.ones(1), ladders)
        order = np.lexsort([*at.T[::-1], months])
        at, shares = _thinned(at[order], shares[order], np.ones(len(at)), _CANDIDATES)
        if view.model_varies and not view.margins_vary:
            count = fineness * _DEPENDENCE_NODES
            return cls(view, *_thinned(at, shares, np.ones(len(at)), count), ladders)
        chances = np.exp(-np.abs(_to_laplace(view, ends, at))).reshape(len(at), -1) + 1e-300
        importance = 1 + 3 * np.mean(chances / (shares @ chances), axis=1)
        count = 4 * _TABLES if view.model_varies else _NODES
        return cls(view, *_thinned(at, shares, importance, fineness * count), ladders)

    def chance(self, bounds: Floats, signs: Floats, count: int | None = None) -> Floats:
        """Return a row's chance of lying above each of ``bounds``, or below where a sign is -1.

        With a ``count``, it is enough that so many of the bounds are passed.
        """
        chance = self._by_law(bounds, signs, count)
        if not self._is_corrected:
            return chance
        # The law's own margins are a little out, and its joint chances with them. That error is
        # taken out, with the rarest response counting most.
        by_law = self._by_margins if self.view.has_standard_margins else self._alone_by_law
        known = self.each_alone(bounds, signs).T + 1e-300
        own = np.array([by_law(j, x, signs) for j, x in enumerate(bounds.T)]) + 1e-300
        depths = np.maximum(-np.log(known), 1e-300)
        errors = np.average(np.log(own / known), axis=0, weights=depths)
        return np.minimum(chance * np.exp(-errors), 1)

    def share(self, bounds: Floats, given: Floats, signs: Floats, count: int) -> Floats:
        """Return the share, of the rows that pass ``given``, that pass ``count`` of ``bounds``."""
        both = self._law_nodes[1] @ self._at_nodes(bounds, signs, count, given)
        return np.minimum(both / np.maximum(self._by_law(given, signs), 1e-300), 1)

    def alone(self, response: int, values: Floats, signs: Floats) -> Floats:
        """Return a row's chance of passing each of some values in one response."""
        chance = self._by_margins if self.knows_margins else self._alone_by_law
        return chance(response, values, signs)

    def in_parts(self, bounds: Floats, signs: Floats, count: int | None) -> Floats:
        """Return :meth:`chance` in the one way that serves the record and any part of it alike."""
        chance = self._by_law if self.view.model.law_.margins_move else self.chance
        return chance(bounds, signs, count)

    def alone_in_parts(self, response: int, values: Floats, signs: Floats) -> Floats:
        """Do the same for :meth:`alone`."""
        if self.view.model.law_.margins_move:
            return self._alone_by_law(response, values, signs)
        return self.alone(response, values, signs)

    def thinned(self, count: int) -> Self:
        """Keep a few of the nodes. They were picked by importance, so each is as likely to stay."""
        kept, shares = stand_ins(self.shares, count, 1 / self.shares)
        return replace(self, nodes=self.nodes[kept], shares=shares)

    def each_alone(self, bounds: Floats, signs: Floats) -> Floats:
        """Return that for each response of some events: (events, responses)."""
        return np.transpose([self.alone(j, x, signs) for j, x in enumerate(bounds.T)])

    def laplace(self, points: Floats) -> Floats:
        """Take points to Laplace margins at the nodes :attr:`for_margins`: (nodes, *shape)."""
        return _to_laplace(self.view, points, self.for_margins[0])

    def laplace_alone(self, response: int, values: Floats) -> Floats:
        """Do the same for values of one response."""
        nodes = self.for_margins[0]
        rows = np.tile(values, len(nodes)), nodes.repeat(len(values), axis=0)
        return self.view.laplace_alone(response, *rows).reshape(len(nodes), -1)

    @property
    def _law(self) -> Law:
        return self.view.hastened.model.law_

    @property
    def _is_corrected(self) -> bool:
        return self.knows_margins and not self.view.has_standard_margins

    def _by_margins(self, response: int, values: Floats, signs: Floats) -> Floats:
        laplace = self.view.past_point_masses(response, self.laplace_alone(response, values))
        inward = -signs[response] * self.view.directions[response]
        return self.for_margins[1] @ convert(inward * laplace, "laplace", "uniform")

    def _by_law(self, bounds: Floats, signs: Floats, count: int | None = None) -> Floats:
        shares = self._law_nodes[1]
        batches = in_batches(bounds, max(_ROWS_AT_ONCE // len(shares), 1))
        return np.concatenate([shares @ self._at_nodes(x, signs, count) for x in batches])

    @property
    def _law_nodes(self) -> tuple[Floats, Floats]:
        return (self.nodes, self.shares) if self.view.model_varies else self.for_margins

    def _at_nodes(
        self, bounds: Floats, signs: Floats, count: int | None, given: Floats | None = None
    ) -> Floats:
        """Return the chance of each event, perhaps within a ``given`` one: (nodes, events)."""
        view = self.view
        nodes = self._law_nodes[0]
        law = Rescaled(self._law, view.model_schema.response_names, "laplace")
        upwards = (signs * view.directions)[view.order] > 0

        def box(corners: Floats) -> tuple[Floats, Floats]:
            laplace = np.broadcast_to(self.laplace(corners), (len(nodes), *corners.shape))
            laplace = laplace.reshape(-1, len(signs))[:, view.order]
            return np.where(upwards, laplace, -np.inf), np.where(upwards, np.inf, laplace)

        event = box(bounds)
        everywhere = np.full(event[0].shape, np.inf)
        condition = (-everywhere, everywhere) if given is None else box(given)
        rows = view.law_covariates(nodes).repeat(len(bounds), axis=0)
        return by_row(law, event, condition, rows, count).reshape(len(nodes), -1)

    def _alone_by_law(self, response: int, values: Floats, signs: Floats) -> Floats:
        own = np.arange(len(signs)) == response
        return self._by_law(np.where(own, values[:, None], -np.inf * signs), signs)

    def level(
        self, response: int, sign: float, excess: Excess, guesses: Floats | None = None
    ) -> Floats:
        """Return the values at which ``excess(values, which)`` falls to 0, going outwards.

        ``guesses`` holds roughly the chance of passing each; without them, there is one value.
        """
        ladder = self.ladders[response][:: int(sign)]
        steps = np.arange(len(ladder), dtype=float)
        brackets = list[Floats]()
        which = np.arange(1 if guesses is None else len(guesses))
        if guesses is not None:
            pooled = sign * self.pooled[response][:: int(sign)]
            near = -np.log(2 * guesses)
            brackets.append(np.interp(np.add.outer([-1, 1], near), pooled, steps))
        for bracket in (*brackets, steps[[0, -1], None] + 0 * which):
            root = find_root(
                lambda place, i: excess(np.asarray(np.interp(place, steps, ladder)), i),
                tuple(bracket),
                args=(which,),
                tolerances={"xatol": 1e-7, "fatol": 1e-5},
            )
            if root.success.all():
                break
        # With no root, the level is at an end of the support.
        return np.interp(
            np.where(root.success, root.x, steps[-1] * (root.f_bracket[1] > 0)), steps, ladder
        )

    @cached_property
    def table(self) -> Tabulated:
        """The chance of each cell of a grid, for two responses."""
        grids = self.values(np.c_[EDGES[1:-1], EDGES[1:-1]])
        view, law = self.view, self.view.model.law_
        edges = self.laplace(grids) * view.directions
        covariates = view.law_covariates(self.nodes)
        values = convert(EDGES, "laplace", law.scale)
        masses = np.zeros((len(grids) + 1,) * 2)
        # Neighbouring nodes lie in one season, and share the dependence of the middle one.
        run = -(-len(self.shares) // (_TABLES if view.model_varies else 1))
        for k, share in enumerate(self.shares):
            if k % run == 0:
                middle = covariates[(k + min(k + run, len(covariates))) // 2]
                cells = np.diff(np.diff(law.survival_grid(values, values, middle)), axis=0)
                cells = cells.transpose(np.argsort(view.order))
                cells = cells[:: int(view.directions[0]), :: int(view.directions[1])]
            if k < len(edges):
                first, second = map(cell_shares, edges[k].T)
            masses += share * first.T @ cells @ second
        return Tabulated(grids, masses)

    @property
    def for_margins(self) -> tuple[Floats, Floats]:
        """The nodes at which the margins differ, and their shares."""
        return (self.nodes, self.shares) if self.view.margins_vary else (self.nodes[:1], np.ones(1))

    @cached_property
    def pooled(self) -> list[Floats]:
        """About how rare each ladder's values are over the whole year, as Laplace values."""
        directions = self.view.directions
        shares = self.for_margins[1]
        return [pool(self.rungs(j) * directions[j], shares) for j in range(len(self.ladders))]

    def rungs(self, response: int) -> Floats:
        """Return :meth:`laplace` of one response's ladder: (nodes, rungs)."""
        return self.laplace_alone(response, self.ladders[response])

    def rarities_of(self, values: Floats) -> Floats:
        """Undo :meth:`values`."""
        each = zip(values.T, self.ladders, self.pooled, strict=True)
        return np.transpose([np.interp(*response) for response in each])

    def values(self, rarities: Floats) -> Floats:
        """Return the values, (n, responses), that are about as rare as some ``rarities``."""
        each = zip(rarities.T, self.pooled, self.ladders, strict=True)
        return np.transpose([np.interp(*response) for response in each])


def pool(laplace: Floats, shares: Floats) -> Floats:
    """Turn rising values' Laplace levels at each node into their levels over the whole year."""
    above, below = (shares @ convert(x, "laplace", "uniform") for x in (-laplace, laplace))
    rarer = inverse_log_survival(np.log(np.maximum(np.minimum(above, below), 1e-300)))
    return np.maximum.accumulate(np.where(above < below, rarer, -rarer))


def _to_laplace(view: View, points: Floats, nodes: Floats) -> Floats:
    """Take points to the model's margins, in the user's order: (nodes, points, responses)."""
    values = np.c_[np.tile(points, (len(nodes), 1)), nodes.repeat(len(points), axis=0)]
    standard = view.forward(values)[:, np.argsort(view.order)]
    return convert(standard, view.model.margins_, "laplace").reshape(len(nodes), *points.shape)


def _thinned(at: Floats, shares: Floats, importance: Floats, count: int) -> tuple[Floats, Floats]:
    """Pick some values of ``at=`` to stand for all, with their new shares."""
    rows, shares = stand_ins(shares, count, importance)
    return at[rows], shares
