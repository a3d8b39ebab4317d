"""Numbers and lists as a reader would have them."""

from collections.abc import Callable, Iterable

import numpy as np

from geoextremes.report._counts import Estimate, Share
from geoextremes.report._study import Study

DISAGREEMENT = "The model and the count disagree"

_ROW_NAMES = {3600: "hour", 86_400: "day"}


def joined(words: Iterable[str]) -> str:
    """List with commas and a last "and"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def plural(count: float, noun: str, spell: Callable[[float], str] = "{:,}".format) -> str:
    """Count something."""
    return f"{(text := spell(count))} {noun}{'s' * (text != '1')}"


def rough(x: float) -> str:
    """Give two figures, with no exponent."""
    return "never" if np.isinf(x) else exact(float(f"{x:.2g}"), ",")


def few(count: float) -> str:
    """Give an expected count."""
    return "0" if count < 0.005 else rough(count) if count < 10 else f"{count:,.0f}"


def once_in(period: float, unit: str) -> str:
    """Say how often something with a return period comes."""
    if np.isinf(period):
        return "never"
    if unit == "years" and period < 0.95:
        return f"{rough(1 / period)} a year"
    return f"1 in {plural(period, unit.removesuffix('s'), rough)}"


def exact(x: float, grouping: str = "") -> str:
    """Give a number that was rounded already, with no exponent unless it is very small."""
    return f"{x:{grouping}.12g}"


def percent(share: float) -> str:
    """Give a share to the nearest percent, or to two figures if it is small."""
    if share < 0.0095:
        return "0%" if not share else "under 0.001%" if share < 1e-5 else f"{100 * share:.2g}%"
    return f"{share:.0%}"


def p_value(p: float) -> str:
    """Give a p-value."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def ranged(x: Estimate, spell: Callable[[float], str] = exact) -> str:
    """Give an estimate, and its interval in brackets."""
    return f"{spell(x.estimate)} ({spell(x.lower)} to {spell(x.upper)})"


def printed(study: Study, name: str, level: Estimate) -> Estimate:
    """Round a response's level, for the text alone."""
    return Estimate(*study.rounded(name, level.estimate, level.lower, level.upper))


def counted(share: Share) -> str:
    """Give a count as it stands."""
    return f"{share.count:,} of {share.of:,}"


def counted_share(share: Share) -> str:
    """Give a count as a share, with its interval."""
    return ranged(Estimate(share.value, *share.interval()), percent) if share.of else "none"


def row_name(study: Study) -> str:
    """Name one row."""
    if study.is_yearly:
        return "year"
    steps = np.diff(study.time) if study.is_dated else np.zeros(1)
    return _ROW_NAMES.get(round(np.median(steps)), "row") if steps.min() else "row"


def beyond(study: Study, name: str) -> str:
    """Say which side of a threshold is the extreme one."""
    return "above" if study.signs[study.names.index(name)] > 0 else "below"


def event(study: Study, thresholds: dict[str, float]) -> str:
    """Describe some thresholds being passed."""
    return joined(f"{name} is {beyond(study, name)} {exact(x)}" for name, x in thresholds.items())
