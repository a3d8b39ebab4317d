"""Tables of storms for other people's models: a long catalogue, or a few with weights.

An event is a storm's peak. Its ``rate`` is in storms a year, so the rates of the events in which an
impact passes a level add up to about one over that level's return period. They lack what ``impact``
learns from that impact's own rows.

The way that they are picked is ours. A small set quantises the law: it is cut into regions, and one
point stands for each.
"""

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

from geoextremes._numerics.sequences import picked_evenly
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_integer
from geoextremes._types import At
from geoextremes.impacts._curve import Curve
from geoextremes.impacts._function import frame_of
from geoextremes.impacts._runs import EVENT_COLUMNS
from geoextremes.impacts._scatter import Scatter
from geoextremes.years._asking import Asking
from geoextremes.years._rates import Rates

#: The fewest and the most events in a small set.
SET_SIZES = (10, 2000)

# A catalogue has every storm in which a response is as high as it is so many times a year; and so
# many a year that are the most unusual in any other way.
_HIGH_RATE = 2
_UNUSUAL_RATE = 5
_MOST_VALUES = 50_000_000
# Copies of a point are moved apart by about this much, on Laplace margins.
_JITTER = 0.06
# A small set is spread evenly over the log of the period, between these.
_SHORTEST, _LONGEST = 1, 1000
# A storm that is unusual, but high in no response, counts as one with this share of its period.
_UNUSUAL_SHARE = 0.3
_POINTS_FOR_EACH = 40


def event_set(
    asking: Asking, years: int | None, size: int | None, over: At, rng: np.random.Generator
) -> pd.DataFrame:
    """Return a catalogue of so many ``years``, or a small set of a ``size``."""
    if (years is None) == (size is None):
        raise ValueError(
            "Give years= for a catalogue, such as 10_000, or size= for a small set, such as 200."
        )
    if taken := [x for x in EVENT_COLUMNS[: 1 + (size is None)] if x in asking.view.schema.labels]:
        raise ValueError(
            f"Events have a column {taken[0]!r} of their own. Rename yours, and refit."
        )
    asking.refuse_caps()
    span = asking.span if over is None else asking.read(over)
    rates = asking.rates(span, "storms")
    if size is None:
        years = check_integer("years", years, 1)
        return _catalogue(rates, Scatter.of(rates, span), years, rng)
    size = check_integer("size", size, *SET_SIZES)
    return _small_set(rates, Scatter.of(rates, span), size, rng)


def _catalogue(
    rates: Rates, scatter: Scatter, years: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Return the storms of so many years, each with its ``year`` and the same ``rate``."""
    storms = _listed(rates, scatter)
    expected = years * storms.sum()
    if expected * len(rates.signs) > _MOST_VALUES:
        raise ValueError(
            f"{years:,} years hold about {expected:,.0f} events, which is too many for one table. "
            "Ask for fewer years, several times over, with different seeds."
        )
    # Storms arrive at random, but each block has exactly one row.
    count = round(expected) if rates.rows.are_blocks else rng.poisson(expected)
    year = (
        np.arange(count) * years // count
        if rates.rows.are_blocks
        else rng.integers(years, size=count)
    )
    picks = rng.permutation(picked_evenly(storms, count, rng))
    laplace = scatter.laplace[picks] + _JITTER * rng.standard_normal((count, len(rates.signs)))
    view = rates.average.view
    at = scatter.at[picks]
    events = frame_of(view.schema, view.values_of(laplace, at), at)
    return events.assign(year=np.sort(year) + 1, rate=1 / years)


def _small_set(rates: Rates, scatter: Scatter, size: int, rng: np.random.Generator) -> pd.DataFrame:
    """Return so many storms, each with the rate of all those that are most like it.

    The regions are found by k-means, among points that are drawn evenly over the log period.
    """
    storms = _listed(rates, scatter)
    rarities = scatter.rarities
    periods = 1 / _rate_beyond(rarities.max(axis=1), storms)
    attention = _attention(
        np.maximum(periods, _UNUSUAL_SHARE / _rate_beyond(scatter.distances, scatter.storms))
    )
    drawn = picked_evenly(storms * attention, _POINTS_FOR_EACH * size, rng)
    drawn, times = np.unique(drawn, return_counts=True)
    if len(np.unique(rarities[drawn], axis=0)) < size:
        raise ValueError(f"The fit has fewer than {size:,} different events. Lower size.")
    # Sums over several threads differ in their last digits, and so would the regions.
    with threadpool_limits(1):
        means = KMeans(size, n_init=1, random_state=int(rng.integers(2**32)))
        region = means.fit(rarities[drawn], sample_weight=times).predict(rarities)

    # A region is stood for by the point in it that is nearest to its mean. That mean leans outwards
    # with the attention, or else the rate of passing a level would be a tenth too low.
    rate = np.bincount(region, storms, size)
    pull = storms * attention
    sums = np.transpose([np.bincount(region, pull * x, size) for x in rarities.T])
    centres = sums / np.bincount(region, pull, size)[:, None]
    distance = np.where(storms > 0, np.linalg.norm(rarities - centres[region], axis=1), np.inf)
    by_region = np.lexsort([distance, region])
    chosen = by_region[np.searchsorted(region[by_region], np.arange(size))]
    order = np.argsort(-rate, kind="stable")
    events = frame_of(rates.average.view.schema, scatter.values[chosen], scatter.at[chosen])
    return events.assign(rate=rate).iloc[order]


def _listed(rates: Rates, scatter: Scatter) -> Floats:
    """Return each point's yearly rate as a storm, or 0 if it is too ordinary to be listed."""
    if rates.rows.are_blocks:
        return scatter.storms
    outward = scatter.values * rates.signs
    is_high = np.any([_rate_beyond(x, scatter.storms) <= _HIGH_RATE for x in outward.T], axis=0)
    return scatter.storms * (
        is_high | (_rate_beyond(scatter.distances, scatter.storms) <= _UNUSUAL_RATE)
    )


def _rate_beyond(heights: Floats, storms: Floats) -> Floats:
    """Return the yearly rate at which each point's height is reached."""
    return Curve.of(heights, storms).rate(np.nextafter(heights, -np.inf)) + 1e-100


def _attention(periods: Floats) -> Floats:
    """Return the importance that gives each doubling of the period as many events as the next.

    Past the longest period it falls again, so that few events are spent there.
    """
    return np.maximum(np.minimum(periods, _LONGEST**2 / periods), _SHORTEST)
