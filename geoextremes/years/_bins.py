"""Cutting a year into months, seasons, or bins of a covariate."""

import calendar
from collections.abc import Hashable
from itertools import pairwise
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from geoextremes._numerics.types import Bools, Floats
from geoextremes._parameters import check_integer
from geoextremes.years._asking import Asking
from geoextremes.years._span import Span

_CALENDAR: dict[Hashable, dict[str, list[int]]] = {
    "month": {calendar.month_abbr[month]: [month] for month in range(1, 13)},
    "season": {"DJF": [12, 1, 2], "MAM": [3, 4, 5], "JJA": [6, 7, 8], "SON": [9, 10, 11]},
}
_USUAL_BINS = 8
_MOST_BINS = 72
_DEGREES = 360.0


def parts_of(asking: Asking, span: Span, by: Hashable, bins: ArrayLike | None) -> dict[str, Bools]:
    """Name some parts of a span, and mark their values. Each value lies in just one."""
    schema = asking.view.schema
    rows = asking.rows
    numeric = [field.label for field in schema.covariates if not field.is_time]
    if by in _CALENDAR and by not in numeric:
        if bins is not None:
            raise ValueError(f"bins= is for a covariate. Leave it out with by={by!r}.")
        if not rows.record.is_dated or rows.per_year < 2:
            raise ValueError(f"by={by!r} needs dated rows, several to a year. Choose a covariate.")
        asking.warn_if_seasonless()
        return {name: np.isin(span.year.months, months) for name, months in _CALENDAR[by].items()}
    if by not in numeric:
        raise ValueError(
            f"by must be 'month', 'season', or one of the fit's covariates, {numeric}; got {by!r}. "
            "To cut by another column, list it in covariates= when you fit."
        )
    values = span.at[:, [field.label for field in schema.at_fields].index(by)]
    edges, period = _edges(values, bins, asking.view.period_of(by))
    if period:
        values = edges[0] + (values - edges[0]) % period
    if values.min() < edges[0] or values.max() > edges[-1]:
        raise ValueError(
            f"The bins run from {edges[0]:g} to {edges[-1]:g}, and {by!r} from {values.min():g} to "
            f"{values.max():g}, so their rates would not add up. Widen the outer bins."
        )
    which = np.searchsorted(edges[1:-1], values, side="right")
    return {f"{a:.6g} to {b:.6g}": which == k for k, (a, b) in enumerate(pairwise(edges))}


def _edges(values: Floats, bins: ArrayLike | None, period: float | None) -> tuple[Floats, float]:
    """Return the bins' edges, and the period after which they wrap around; 0 if they do not."""
    if bins is None or isinstance(bins, Integral):
        count = _USUAL_BINS if bins is None else check_integer("bins", bins, 1, _MOST_BINS)
        if period:
            # Sectors of direction are centred on north.
            return (np.arange(count + 1) - 0.5) * period / count, period
        if not np.ptp(values):
            raise ValueError("That covariate has one value here, so it has no bins. Change over=.")
        return np.linspace(values.min(), values.max(), count + 1), 0
    edges = np.asarray(bins, dtype=float)
    if edges.ndim != 1 or not 2 <= len(edges) <= _MOST_BINS + 1 or not (np.diff(edges) > 0).all():
        raise ValueError(
            f"bins must be a count, or rising edges of up to {_MOST_BINS}; got {bins}."
        )
    turn = period or _DEGREES
    return edges, turn if np.isclose(np.ptp(edges), turn) else 0
