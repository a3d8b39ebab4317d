"""Grouping the extreme rows of a series into storms, and the extremal index."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.special import pdtr, pdtrc

from geoextremes._numerics.types import Floats, Ints

# A pause this many times the usual one nearby is a hole in the record. We set it just past a long
# weekend, which is four days.
_HOLE = 4.5
_NEARBY = 21


def count_steps(times: Floats) -> Floats:
    """Return the steps from the first of some rising times to each; a hole counts in full."""
    pauses = np.diff(times)
    if not len(pauses) or pauses.max() <= _HOLE * pauses.min():
        return np.arange(len(times), dtype=float)
    steps = pauses / median_filter(pauses, _NEARBY, mode="mirror")
    return np.r_[0, np.cumsum(np.where(steps > _HOLE, steps, 1))]


def number_storms(places: Floats, run_length: float) -> Ints:
    """Number the storm of each extreme row. One ends after ``run_length`` steps that are not."""
    return np.r_[0, np.cumsum(np.diff(places) > run_length)]


def peaks(storms: Ints, heights: Floats) -> Ints:
    """Return the position of each storm's highest row; of equals, the first."""
    order = np.lexsort([-heights, storms])
    return order[np.flatnonzero(np.diff(storms[order], prepend=-1))]


def local_peaks(places: Floats, heights: Floats, calm: float) -> Ints:
    """Return the rows that no other passes within ``calm`` steps; of equals, the first."""
    order = np.argsort(places, kind="stable")
    reach = int(calm)
    # Rows are laid on a grid of whole steps, on which no hole need be longer than the calm.
    pauses = np.minimum(np.diff(np.floor(places[order] + 1e-9)), reach + 1)
    cell = np.r_[0, np.cumsum(pauses)].astype(int)
    grid = np.full(cell[-1] + 1, -np.inf)
    np.maximum.at(grid, cell, heights[order])
    highest = heights[order] == maximum_filter1d(grid, 2 * reach + 1, mode="nearest")[cell]
    # Two such rows within a calm of each other must be equal.
    first = np.diff(cell[highest], prepend=-np.inf) > reach
    return order[highest][first]


def intervals_index(rows: Ints, rate: Floats) -> float:
    """Return the extremal index of Ferro and Segers (2003), from the extreme rows' positions.

    Each row of a wait counts by its ``rate`` of extremes. A calm season is then no long wait, and
    does not make the rest look clustered.

    With T the gaps between n + 1 extremes, it is 2 (sum of T - 1)^2 / (n times the sum of (T - 1)(T
    - 2)). Here T - 1 is replaced by the wait, and T - 2 by the wait times (T - 2) / (T - 1).
    """
    before = np.r_[0, np.cumsum(rate)]
    waits = before[rows[1:]] - before[rows[:-1] + 1]
    calm = np.diff(rows) - 1
    pairs = np.sum(waits**2 * (1 - 1 / np.maximum(calm, 1)))
    if pairs == 0:
        # With no wait of two rows, their other estimator applies.
        return float(min(2 * np.sum(calm + 1) ** 2 / (len(calm) * np.sum((calm + 1) ** 2)), 1))
    return float(np.clip(2 * waits.sum() ** 2 / (len(waits) * pairs), 1 / len(rows), 1))


def run_length_for(places: Floats, index: float) -> float:
    """Return the run length that leaves about ``index`` storms for each extreme row.

    That is the gap that ranks ``index`` times their number from the top (Ferro and Segers, 2003).
    """
    gaps = np.sort(np.diff(places))[::-1]
    count = max(round(index * len(places)), 1)
    if count > len(gaps):
        return 0.0
    # Tied gaps must be cut all or none. We take whichever comes nearer the count.
    gap = gaps[count - 1]
    fewer, more = np.sum(gaps > gap) + 1, np.sum(gaps >= gap) + 1
    return float(gap if count - fewer <= more - count else gaps[gaps < gap].max(initial=0))


def count_p_value(observed: int, expected: float) -> float:
    """Return the two-sided p-value of a count of separate storms, which is Poisson."""
    as_many = pdtrc(observed - 1, expected) if observed else 1.0
    return float(2 * min(pdtr(observed, expected), as_many))
