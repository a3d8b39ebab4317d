"""Cross-validation for series whose dependence may drift."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from geoextremes._base.frames import as_frame
from geoextremes._base.parameters import check_integer
from geoextremes._base.schema import Columns, Schema
from geoextremes._numerics.types import Ints

_BLOCKS_PER_FOLD = 20


class InterleavedBlockKFold(BaseCrossValidator):
    """Cut time into blocks of consecutive rows, and deal the blocks to the folds in turn.

    Every fold then spans the whole period, so a time-varying model is never asked to extrapolate
    far, while neighbouring days, which share a storm or a crash, mostly stay together.

    Parameters
    ----------
    n_splits : int, default=5
        The number of folds.
    block_size : int, optional
        The rows in a block; by default, enough for twenty blocks in each fold.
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

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Give the number of folds."""
        return self.n_splits

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Ints, Ints]]:
        """Yield the positions of the training rows and the held-out rows, fold by fold."""
        place, sorted_by_response = _places_in_time(X, self.covariates)
        n = len(place)
        default = 1 if sorted_by_response else max(1, n // (_BLOCKS_PER_FOLD * self.n_splits))
        fold = place // (self.block_size or default) % self.n_splits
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


def _places_in_time(X: Any, covariates: Columns) -> tuple[Ints, bool]:
    """Return how many rows come before each, and whether that order is a response's own."""
    table = np.reshape(X, (-1, 1)) if np.ndim(X) == 1 else X
    schema, frame = Schema.infer(table, covariates), as_frame(table)
    if schema.covariates:
        time = schema.covariates[0].read(frame)
        return np.searchsorted(np.sort(time), time), False
    # A column that rises in even steps is a clock that the caller has not named, not a response.
    steps = np.diff(frame.select_dtypes("number").to_numpy(float, na_value=np.nan), axis=0)
    ordered = ~(steps < 0).any(axis=0) | ~(steps > 0).any(axis=0)
    even = np.isclose(steps, steps[:1], rtol=1e-3, atol=0).all(axis=0)
    return np.arange(len(frame)), bool((ordered & ~even).any())
