"""Holding a fit against its own record, so that no absurd answer is given in silence.

The number of separate storms past a level is Poisson, about the fit's rate times the record's
years.

The checks are ours. They are loose on purpose, so that a warning means a plain failure.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.stats import poisson

from geoextremes._alerts import warn
from geoextremes._numerics.storms import count_p_value
from geoextremes._numerics.types import Floats
from geoextremes._record.storms import MOST_MERGING
from geoextremes._tables.standard_margins import Tally
from geoextremes.exceptions import ModelWarning
from geoextremes.years._rates import Rates

# A count contradicts a fit if chance would give it less often than this, and it is out by at least
# this factor. With many storms a small miss is clear too, but it is not absurd.
_SURPRISE = 1e-4
_FACTOR = 2
# The storms of an event that this share of the rows pass run together, so too few are counted.
_COMMON = 0.01
# No record speaks for a level that lies this many times its own range beyond it.
_RANGES = 100
# A bound that lies this many times the record's range beyond it is likely to be in other units.
_RANGES_FOR_UNITS = 10
# A sound table of parts is said to be passed too often with this chance, at the most.
_FALSE_ALARMS = 0.05
# A margin is checked where so many of the record's storms pass, and past its highest.
_CHECKED_COUNTS = (1, 5, 25)
_REMEDY = "Look for wrong values in the record, and try other margins or another model."


def disagree(observed: int, expected: float) -> bool:
    """Say whether a count of storms is plainly not the number that a fit expects."""
    is_near = expected / _FACTOR < observed < expected * _FACTOR
    return not is_near and count_p_value(observed, expected) < _SURPRISE


def of_margins(rates: Rates, names: list[str]) -> Iterator[str]:
    """Describe each response whose own storms the fit gets plainly wrong."""
    for j, (name, sign) in enumerate(zip(names, rates.signs, strict=True)):
        levels = _checked_levels(rates, j)
        events = np.where(np.arange(len(names)) == j, levels[:, None], -np.inf * rates.signs)
        each = zip(events, rates.alone(j, levels), strict=True)
        side = "above" if sign > 0 else "below"
        found = (of_event(rates, x, None, rate, f"{name} {side} {x[j]:.4g}") for x, rate in each)
        if message := next(filter(None, found), None):
            yield message


def of_event(rates: Rates, bounds: Floats, count: int | None, rate: float, name: str) -> str | None:
    """Describe an event whose yearly ``rate`` is plainly not the record's."""
    rows = rates.rows
    bounded = np.flatnonzero(np.isfinite(bounds))
    if len(bounded) == 1 and rows.own(bounded[0]) is not rows:
        rows = rows.own(bounded[0])
        bounds = bounds[bounded]
    expected = rate * rows.length
    observed = rows.count(bounds, count, rates.by_storm)
    # An event may have happened unseen, where some responses had a gap.
    if rows.has_gaps and observed < expected:
        return None
    if not disagree(observed, expected):
        return None
    n_rows = rows.count(bounds, count, by_storm=False)
    if observed < expected and observed < n_rows and n_rows > _COMMON * len(rows.values):
        return None
    return (
        f"The record contradicts this fit. It should have {name} {expected:.3g} times in its "
        f"{rows.length:.3g} years, and has {observed}. {_REMEDY}"
    )


def of_levels(rates: Rates, levels: Floats, names: list[str]) -> Iterator[str]:
    """Describe each response with a level, of (periods, responses), that is out of all scale."""
    for j, (name, sign) in enumerate(zip(names, rates.signs, strict=True)):
        fitted = sign * levels[:, j]
        seen = sign * rates.rows.values_of(j)
        if fitted.max() > seen.max() + _RANGES * np.ptp(seen):
            yield (
                f"The fit takes {name} to {sign * fitted.max():.4g}, though its record goes no "
                f"further than {sign * seen.max():.4g}. {_REMEDY}"
            )


def of_bounds(rates: Rates, bounds: Floats, names: list[str]) -> Iterator[str]:
    """Describe each response with a bound, of (events, responses), that is out of all scale."""
    for j, (name, sign) in enumerate(zip(names, rates.signs, strict=True)):
        asked, seen = sign * bounds[:, j], sign * rates.rows.values_of(j)
        if np.inf > asked.max() > seen.max() + _RANGES_FOR_UNITS * np.ptp(seen):
            yield (
                f"The event takes {name} to {sign * asked.max():.4g}, though its record goes no "
                f"further than {sign * seen.max():.4g}. Check its units."
            )


def warn_if_parts_are_passed(observed: pd.Series, expected: float) -> None:
    """Warn of a table's values that too many storms have passed, by Bonferroni's rule."""
    # A design point is one event, though it has a row for each response.
    is_alone = observed.index.get_level_values(1) == "alone"
    is_first = ~observed.index.droplevel(2).duplicated()
    tested = observed[is_alone | is_first]
    failed = tested[poisson.sf(tested - 1, expected) < _FALSE_ALARMS / len(tested)]
    if len(failed):
        named = (
            f"{part}, {response if passed == 'alone' else passed}: {count}"
            for (part, passed, response), count in failed.items()
        )
        warn(
            f"The record contradicts this table. Each value should have been passed {expected:.2g} "
            f"times, but some were passed far more often ({'; '.join(named)}). Such a part may "
            "have its own kind of storm, and its values are then too mild.",
            ModelWarning,
            advice="Fit that part's rows by themselves.",
        )


def warn_if_storms_merge(rates: Rates, found: Floats) -> None:
    """Warn of yearly rates so high that the next storm would often begin before the last ends."""
    calm = rates.rows.storms().calm
    if rates.by_storm and found.max() * calm > MOST_MERGING * rates.per_year:
        warn(
            "This event is so common there that its storms run together, and the fit counts too "
            "many of them.",
            ModelWarning,
            advice="Pass count='rows'.",
        )


def _checked_levels(rates: Rates, response: int) -> Floats:
    """Return levels that lie between a response's distinct values, so that no row ties with one."""
    sign = rates.signs[response]
    tally = Tally.of(sign * rates.rows.values_of(response))
    peaks = sign * rates.rows.highest(response, by_storm=True)
    places = np.searchsorted(tally.values, [peaks[min(k, len(peaks)) - 1] for k in _CHECKED_COUNTS])
    places = np.unique(places[places > 0])[::-1]
    levels = (tally.values[places - 1] + tally.values[places]) / 2
    # Rows that pile up on the highest value show nothing of what is past it.
    if tally.is_piled:
        return sign * levels[1:]
    return sign * np.r_[2 * tally.values[-1] - levels[0], levels]
