"""Drawing a record's rows again, in runs that keep its storms whole, and working on each draw.

This is the circular block bootstrap, or with geometric lengths the stationary one (Politis and
Romano, 1994).
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.special import ndtri, stdtrit

from geoextremes._alerts import quietly, warn
from geoextremes._numerics.types import Ints
from geoextremes._parallel import describe, run_all
from geoextremes._parameters import check_choice, check_integer
from geoextremes._record.record import Record
from geoextremes._record.repeats import resampled, without_repeats
from geoextremes._tables.frames import take_rows
from geoextremes._tables.schema import HOW_TO_GIVE_TIME, Schema
from geoextremes._types import Model, Table
from geoextremes._view.steps import seeded_clone
from geoextremes.exceptions import DataWarning, ModelWarning

T = TypeVar("T")

# The share of the blocks that count towards a variance's degrees of freedom, since only some hold
# a storm. ``benchmarks/constants.py`` varies it.
_TELLING = 1 / 3


@dataclass(frozen=True)
class Resamples:
    """Draws from a table's rows, in runs of ``length`` along their ``order``.

    The runs have just that length if the ``method`` is "block", and otherwise geometric lengths.
    Each is the last one over again with chance ``repeat``.
    """

    order: Ints
    length: int
    method: str = "block"
    repeat: float = 0.0

    @classmethod
    def widened(cls, order: Ints, length: int, method: str = "block") -> "Resamples":
        """Repeat some runs, to widen intervals as Student's t does. This is ours.

        An extreme rests on the few blocks that hold storms, so its variance is itself uncertain. If
        each run is the last one again with chance r, runs k apart have correlation r^k, and the
        variance of their mean grows by (1 + r) / (1 - r). That is solved for r.
        """
        if length == 1:
            return cls(order, length, method)
        n_blocks = len(order) / length
        freedom = 2 + n_blocks * _TELLING
        widening = (stdtrit(freedom, 0.975) / ndtri(0.975)) ** 2
        # The bootstrap's variance divides by the number of blocks, and not by one less.
        widening *= n_blocks / (n_blocks - 1)
        if method == "block":
            return cls(order, length, method, (widening - 1) / (widening + 1))
        # Two runs of geometric length from one start share only half their rows, so there the
        # variance grows by 1 / (1 - r).
        return cls(order, length, method, 1 - 1 / widening)

    @classmethod
    def of(
        cls,
        schema: Schema,
        X: Table,
        block_length: int | str | None = "auto",
        method: str = "block",
    ) -> "Resamples":
        """Read the arguments of ``bootstrap``."""
        with quietly():
            record = without_repeats(Record.read(schema, X))
        length = 1 if method == "independent" else read_block_length(block_length, record)
        make = cls.widened if block_length == "auto" else cls
        return make(resampling_order(record, length), length, method)

    def rows(self, seed: int) -> Ints:
        """Draw runs that wrap around the end, so that every row is equally likely."""
        rng = np.random.default_rng(seed)
        n = len(self.order)
        steps = np.arange(n)
        if self.method == "block":
            starts_run = steps % self.length == 0
        else:
            starts_run = rng.random(n) < 1 / self.length
        firsts = rng.integers(n, size=n)
        is_fresh = starts_run & (rng.random(n) >= self.repeat)
        began = np.maximum.accumulate(np.where(starts_run, steps, 0))
        drawn = np.maximum.accumulate(np.where(is_fresh, steps, 0))
        return self.order[np.sort((firsts[drawn] + steps - began) % n)]

    def refit(self, model: Model, X: Table, seed: int) -> Model:
        """Fit a copy of a model to one draw."""
        return fit_to_draw(model, take_rows(X, self.rows(seed)), seed)


def fit_to_draw(model: Model, drawn: Table, seed: int) -> Model:
    """Fit a copy of a model to rows that were ``drawn``, and so may repeat."""
    with resampled():
        return seeded_clone(model, seed).fit(drawn, None)


def read_block_length(block_length: int | str | None, record: Record) -> int:
    """Return the number of consecutive rows to keep together."""
    if not isinstance(block_length, str):
        length = 1 if block_length is None else block_length
        return check_integer("block_length", length, 1, max(len(record) // 2, 1))
    check_choice("block_length, unless a number or None,", block_length, ("auto",))
    if record.clock is not None:
        return record.block_length()
    steps = np.diff(record.values, axis=0)
    if ((steps < 0).any(axis=0) & (steps > 0).any(axis=0)).all():
        length = record.block_length()
        if length > 1:
            warn(
                "Neighbouring rows are alike, but they have no time and so are resampled singly, "
                "which makes intervals too narrow.",
                DataWarning,
                advice=f"If they are in order, pass block_length={length}. {HOW_TO_GIVE_TIME}",
            )
    return 1


def resampling_order(record: Record, block_length: int) -> Ints:
    """Put rows in an order that does not depend on the one they came in, unless that is time."""
    if record.clock is not None or block_length > 1:
        return record.rows
    return record.rows[np.lexsort(record.values.T)]


def run_replicates(
    replicate: Callable[[int], T], seeds: Iterable[int], n_jobs: int | None, description: str
) -> tuple[list[T], list[str]]:
    """Return the results of the replicates that succeed, and why the others failed."""

    def attempt(seed: int) -> T | str:
        try:
            # The fit to the rows themselves has given the same warnings once.
            with quietly():
                return replicate(seed)
        except Exception as error:
            return describe(error)

    outcomes = run_all(attempt, [(int(seed),) for seed in seeds], n_jobs, description)
    errors = [outcome for outcome in outcomes if isinstance(outcome, str)]
    if errors:
        commonest = Counter(errors).most_common(1)[0][0]
        message = f"{len(errors)} of {len(outcomes)} replicates failed, most often with {commonest}"
        if len(outcomes) - len(errors) < 2:
            raise ValueError(message)
        warn(message, ModelWarning)
    return [outcome for outcome in outcomes if not isinstance(outcome, str)], errors
