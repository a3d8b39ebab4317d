"""Replicates of a fit, which differ as far as its rows allow. Every interval in years asks them.

A replicate has other margins, another fit of the dependence, and another count of the storms. The
margins are drawn from their tails' posteriors, which is cheap, so each refit gets many draws.

This is ours. It joins a block bootstrap of the dependence (Davison and Hinkley, 1997) to posterior
draws of the margins. A few large joint storms make both the tails heavier and the dependence
stronger. So the resamples are ranked by their total of excesses, the draws by theirs, and each
refit gets the draws of its own rank.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from sklearn.pipeline import make_pipeline

from geoextremes._alerts import quietly
from geoextremes._numerics.types import Floats
from geoextremes._types import Table
from geoextremes._view.view import View
from geoextremes.uncertainty._refits import N_REFITS, Refit, refit_dependence
from geoextremes.uncertainty._resamples import run_replicates
from geoextremes.years import _margin_draws as draws
from geoextremes.years._asking import Asking
from geoextremes.years._average import Average
from geoextremes.years._estimates import PointEstimates
from geoextremes.years._margin_draws import MarginDraws
from geoextremes.years._rates import Rates
from geoextremes.years._sketch import Sketch

#: The refits of margins that keep no posterior, unless the user says otherwise.
N_MARGIN_REFITS = 100
# Each refit gets this many draws of the margins; fewer with many responses, to bound the memory.
_MOST_DRAWS = 24
_FEWEST_DRAWS = 4
_DRAWS_OF_ALL = 240
_NODES = 48

#: From one refit's rates, and its draws of the margins, to an answer under each draw.
Question = Callable[[Rates, MarginDraws], Floats]
#: The same, with one of each for several averages.
Comparison = Callable[[list[Rates], list[MarginDraws]], Floats]


@dataclass(frozen=True)
class Asked:
    """A fit in ``years``, the ``asking`` that reads its questions, and its ``replicates``."""

    years: PointEstimates
    asking: Asking
    replicates: "Replicates"

    @classmethod
    def of(cls, years: PointEstimates, n_resamples: int, n_jobs: int | None, seed: int) -> "Asked":
        """Prepare to put intervals on a fit's answers."""
        asking = years._asking  # noqa: SLF001
        return cls(years, asking, Replicates(asking.whole, asking.X, n_resamples, n_jobs, seed))


class Replicates:
    """Those of a fit to ``X``, which ``whole`` averages over the record's own dates.

    Nothing is drawn or refitted until a question needs it. Each part has a seed of its own, so that
    no answer depends on the questions before it. Margins that keep no posterior are refitted
    ``n_resamples`` times.
    """

    def __init__(
        self, whole: Rates, X: Table, n_resamples: int, n_jobs: int | None, seed: int
    ) -> None:
        self._whole = whole.average
        self._rows = whole.rows
        self._signs = whole.signs
        self._X = X
        self._n_resamples = n_resamples
        self._n_jobs = n_jobs
        seeds = np.random.default_rng(seed).integers(2**63, size=3).tolist()
        self._seed_of_draws, self._seed_of_margins, self._seed_of_dependence = seeds

    def ask(
        self, question: Question, rates: Rates, is_joint: bool = True, is_slow: bool = False
    ) -> Floats:
        """Return a question's answers along a first axis, averaged as the fit's ``rates`` are.

        One that is not joint needs no refit, so long as the margins alone answer it. One that is
        slow is shared among the workers.
        """
        return self.ask_of_several(
            lambda fits, margins: question(fits[0], margins[0]), [rates], is_joint, is_slow
        )

    def ask_of_several(
        self, question: Comparison, each: list[Rates], is_joint: bool = True, is_slow: bool = False
    ) -> Floats:
        """Do the same for a question about several averages, which share each replicate."""
        with quietly():
            margins = [
                self._margins_in_whole if x.average is self._whole else self._margins(x.average)
                for x in each
            ]
            sketches = list(map(self._sketched, each))
            if not is_joint and all(x.average.knows_margins for x in sketches):
                return question(sketches, margins)
        refits = self._refits

        def answer(k: int) -> Floats:
            fits = [_refitted(sketch, refits[k]) for sketch in sketches]
            return question(fits, [each.part(k, len(refits)) for each in margins])

        n_jobs = self._n_jobs if is_slow else None
        return np.concatenate(
            run_replicates(answer, range(len(refits)), n_jobs, "Asking refits")[0]
        )

    def n_refits(self, is_joint: bool = True) -> float:
        """Return the number of refits that a question's replicates share; infinite if none."""
        if is_joint:
            return len(self._refits)
        return np.inf if all(self._whole.view.tail_doubts(self._signs)) else self._n_resamples

    def _sketched(self, rates: Rates) -> Rates:
        is_whole = rates.average is self._whole
        sketch = self._sketch_of_whole if is_whole else Sketch.of(rates.average)
        # A part of the year counts its own storms here, which is near enough for its error.
        return replace(rates, average=sketch, year=None)

    @cached_property
    def _refits(self) -> list[Refit]:
        """The refits of the dependence, from the resample with the lightest tails upwards."""
        view, rows = self._whole.view, self._rows
        with quietly():
            table = view.transform(self._X)
        seed = self._seed_of_dependence
        refits = refit_dependence(view, table, rows.resamples, seed, self._n_jobs)
        totals = self._excesses.sum(axis=1)
        return sorted(refits, key=lambda refit: rows.times_drawn(refit.seed) @ totals)

    @cached_property
    def _excesses(self) -> Floats:
        doubts = self._whole.view.tail_doubts(self._signs)
        return draws.tail_excesses(self._rows, self._signs, doubts)

    @cached_property
    def _sketch_of_whole(self) -> Sketch:
        return Sketch.of(self._whole)

    @cached_property
    def _margins_in_whole(self) -> MarginDraws:
        return self._margins(self._whole)

    def _margins(self, average: Average) -> MarginDraws:
        """Draw other margins, each as a movement of a fixed ladder of the response's values.

        A tail that has a posterior, its ``doubt``, gives each rung another rarity, and the rung
        moves to the value that is now as rare as it was. The draws are paired between responses by
        their ``luck``: normal errors that are correlated as the responses' excesses are. A tail
        with no posterior is refitted to resamples instead.

        Over a part of the record, a posterior misses the error of the season and the trend. So each
        draw also gets a refit's movement there, less that refit's movement over the whole.
        """
        view = average.view
        signs = self._signs
        doubts, others = view.tail_doubts(signs), view.tail_doubts(-signs)
        rng = np.random.default_rng(self._seed_of_draws)
        size = N_REFITS * int(np.clip(_DRAWS_OF_ALL // len(signs), _FEWEST_DRAWS, _MOST_DRAWS))
        luck = draws.shared_luck(self._excesses, self._rows.resamples.length, size, rng)
        # The draws take the margins' refits by turns, in an order that ignores their luck.
        turns = np.random.default_rng([self._seed_of_draws, 1]).permutation(size)
        needs_trend = average is not self._whole and view.margins_vary
        refitted = []
        if needs_trend or None in doubts:
            # A refit is compared with the fit at the same nodes, so a few will do.
            refitted = self._moved(average.thinned(_NODES) if needs_trend else average)

        moved = []
        for j, (doubt, other, sign) in enumerate(zip(doubts, others, signs, strict=True)):
            if doubt is None:
                moved.append(refitted[j].take(turns, axis=0, mode="wrap"))
                continue
            turn = slice(None, None, int(sign))
            drawn = draws.from_posterior(
                sign * average.pooled[j][turn], doubt, other, luck[..., j], rng
            )
            ladders = draws.as_rare(average, j, sign * drawn[:, turn])
            if needs_trend:
                errors = draws.trend_errors(
                    average, self._whole, j, refitted[j], self._moved_in_whole[j]
                )
                ladders += errors.take(turns, axis=0, mode="wrap")
                ladders = draws.in_order(ladders, average, j)
            moved.append(ladders)
        return MarginDraws(average.ladders, moved)

    @cached_property
    def _moved_in_whole(self) -> list[Floats]:
        return self._moved(self._whole.thinned(_NODES))

    def _moved(self, average: Average) -> list[Floats]:
        """Return each response's ladder, as each refit of the margins moves it."""
        pooled = [replace(average, view=view).pooled for view in self._margin_refits]
        by_response = enumerate(zip(*pooled, strict=True))
        return [draws.as_rare(average, j, np.array(laplace)) for j, laplace in by_response]

    @cached_property
    def _margin_refits(self) -> list[View]:
        view = self._whole.view
        if not view.transformers:
            return [view]
        # Beside a posterior, refits give only the lesser part of the error, and a few will do.
        has_posteriors = all(view.tail_doubts(self._signs))
        count = min(self._n_resamples, N_REFITS) if has_posteriors else self._n_resamples
        seeds = np.random.default_rng(self._seed_of_margins).integers(2**63, size=count)
        refit = partial(self._rows.resamples.refit, make_pipeline(*view.transformers), self._X)
        refits, _ = run_replicates(refit, seeds, self._n_jobs, "Refitting the margins")
        return [View(make_pipeline(margins, view.model), self._X) for margins in refits]


def _refitted(rates: Rates, refit: Refit) -> Rates:
    """Put a refit in the place of the model that some rates' sketch has.

    The joint storms are counted in another resample. The refit's own is matched to heavy tails by
    its long storms, and counting those would cancel an error that a real record's do not: they
    lengthen each response's own storms as much as the joint ones.
    """
    assert isinstance(rates.average, Sketch)
    return replace(
        rates,
        average=rates.average.with_model(refit.model),
        resample=refit.seed + 1,
        hold=rates.hold and rates.hold.drawn(refit.seed),
    )
