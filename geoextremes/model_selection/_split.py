"""Cross-validation for series whose dependence may drift.

Holding out blocks is the usual remedy for correlated rows. Dealing them to the folds in turn is
ours.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator

from geoextremes._alerts import warn
from geoextremes._numerics.types import Floats, Ints
from geoextremes._parameters import check_integer
from geoextremes._record.record import Record
from geoextremes._tables.dates import SECONDS_PER_YEAR
from geoextremes._tables.frames import as_frame, as_table
from geoextremes._tables.schema import Schema
from geoextremes._types import Columns, Table
from geoextremes.exceptions import ModelWarning

_BLOCKS_PER_FOLD = 20
_FEWEST_BLOCKS_PER_FOLD = 3
# No fold should hold more than this many times its share of any month.
_MOST_OF_A_MONTH = 1.75


class InterleavedBlockKFold(BaseCrossValidator):
    """Cut time into blocks of consecutive rows, and deal the blocks to the folds in turn.

    Every fold then spans the whole period, so a time-varying model is never asked to extrapolate
    far, while neighbouring days, which share a storm or a crash, mostly stay together.

    Parameters
    ----------
    n_splits : int, default=5
        The number of folds.
    block_size : int, optional
        The rows in a block; by default, enough for twenty blocks in each fold. They are longer if
        a storm would outlast that, or if each fold would always fall in the same seasons.
    gap : int, default=0
        Leave out of training this many rows on each side of every held-out block.
    covariates : "auto", None, or a column name or position, default="auto"
        The time to order rows by. Without one, blocks follow the order of the rows, unless the rows
        are sorted by a response: they are then dealt singly.

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(size=(12, 2))
    >>> [test.tolist() for _, test in InterleavedBlockKFold(3, block_size=2).split(X)]
    [[0, 1, 6, 7], [2, 3, 8, 9], [4, 5, 10, 11]]
    """

    def __init__(
        self,
        n_splits: int = 5,
        block_size: int | None = None,
        gap: int = 0,
        *,
        covariates: Columns = "auto",
    ) -> None:
        self.n_splits = check_integer("n_splits", n_splits, 2)
        self.block_size = None if block_size is None else check_integer("block_size", block_size, 1)
        self.gap = check_integer("gap", gap, 0)
        self.covariates = covariates

    def get_n_splits(self, X: Table | None = None, y: None = None, groups: object = None) -> int:
        """Give the number of folds."""
        return self.n_splits

    def split(self, X: Table, y: None = None, groups: object = None) -> Iterator[tuple[Ints, Ints]]:
        """Yield the positions of the training rows and the held-out rows, fold by fold."""
        if groups is not None:
            warn("groups= is ignored by InterleavedBlockKFold. Use GroupKFold.", ModelWarning)
        table = as_table(X)
        schema = Schema.infer(table, self.covariates)
        frame = as_frame(table)
        n = len(frame)
        time = schema.clock.read(frame) if schema.covariates and schema.clock else None
        place = np.arange(n) if time is None else np.searchsorted(np.sort(time), time)
        fold = place // (self.block_size or self._size(schema, frame, time)) % self.n_splits
        if len(np.unique(fold)) < self.n_splits:
            raise ValueError(
                f"The {n} rows do not fill n_splits={self.n_splits} folds. Lower n_splits or "
                "block_size; rows with the same time always share a block."
            )
        for k in range(self.n_splits):
            held_out = np.sort(place[fold == k])
            near = np.searchsorted(held_out, place - self.gap) < np.searchsorted(
                held_out, place + self.gap, side="right"
            )
            if near.all():
                raise ValueError(
                    f"gap={self.gap} leaves no training rows. Lower it, or raise block_size."
                )
            yield np.flatnonzero(~near), np.flatnonzero(fold == k)

    def _size(self, schema: Schema, frame: pd.DataFrame, time: Floats | None) -> int:
        """Choose the number of rows in a block."""
        size = max(1, len(frame) // (_BLOCKS_PER_FOLD * self.n_splits))
        if time is None or schema.clock is None:
            return 1 if _is_sorted_by_a_response(frame) else size
        longest = max(size, len(frame) // (_FEWEST_BLOCKS_PER_FOLD * self.n_splits))
        numeric = tuple(j for j in schema.responses if frame.dtypes.iloc[j].kind in "biuf")
        if numeric:
            # Spells of volatility last for years, and are the change that a fit is there to follow.
            storm = Record.read(replace(schema, responses=numeric), frame).block_length(
                spread=False
            )
            size = min(max(size, storm), longest)
        time = np.sort(time[~np.isnan(time)])
        if not (schema.clock.is_time and len(time) and np.ptp(time) > 2 * SECONDS_PER_YEAR):
            return size
        month = (time % SECONDS_PER_YEAR * 12 / SECONDS_PER_YEAR).astype(int)
        sizes = np.minimum(size * np.linspace(1, 1.5, 26), longest).astype(int)
        fullest = [self._fullest(month, size) for size in sizes]
        return int(sizes[np.argmin(np.maximum(fullest, _MOST_OF_A_MONTH))])

    def _fullest(self, month: Ints, size: int) -> float:
        """Return the most of any well-recorded month that one fold holds, over its fair share."""
        cells = month * self.n_splits + np.arange(len(month)) // size % self.n_splits
        counts = np.bincount(cells, minlength=12 * self.n_splits).reshape(12, -1)
        counts = counts[counts.sum(axis=1) > len(month) / 24]
        return float(np.max(counts / counts.mean(axis=1, keepdims=True)))


def _is_sorted_by_a_response(frame: pd.DataFrame) -> bool:
    # A column that rises in even steps is a clock that the caller has not named, not a response.
    steps = np.diff(frame.select_dtypes("number").to_numpy(float, na_value=np.nan), axis=0)
    ordered = ~(steps < 0).any(axis=0) | ~(steps > 0).any(axis=0)
    even = np.isclose(steps, steps[:1], rtol=1e-3, atol=0).all(axis=0)
    return bool((ordered & ~even).any())
