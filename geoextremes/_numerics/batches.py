"""Working through many rows in batches, without repeating the work for equal covariates."""

from collections.abc import Iterator

import numpy as np

from geoextremes._numerics.types import Floats, Ints


def in_batches(rows: np.ndarray, size: int) -> list[np.ndarray]:
    """Cut rows into runs of ``size``, of which the last may be shorter."""
    return np.split(rows, np.arange(size, len(rows), size))


def distinct_batches(covariates: Floats, size: int) -> Iterator[tuple[Ints, Floats, Ints]]:
    """Yield each batch's row positions, its distinct covariates, and which each row has."""
    n, k = covariates.shape
    order = np.lexsort(covariates.T) if k else np.arange(n)
    for start in range(0, n, size):
        rows = order[start : start + size]
        ordered = covariates[rows]
        first = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]
        yield rows, ordered[first], np.cumsum(first) - 1
