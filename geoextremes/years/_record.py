"""What the rows of a record say by themselves: their year, their storms and their range."""

from functools import cached_property

import numpy as np
from scipy.stats import rankdata

from geoextremes._alerts import warn
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_number
from geoextremes._tables.frames import as_frame, container_of
from geoextremes._tables.sample import Sample, check_finite
from geoextremes._tables.schema import Field, Schema
from geoextremes._tables.standard_margins import Tally, describe_cap
from geoextremes._types import At, Table
from geoextremes._view.view import View
from geoextremes.exceptions import ModelWarning
from geoextremes.years._calendar import Sampling, Year
from geoextremes.years._storms import Storms

_BODY_RUNGS, _OUTER_RUNGS = 120, 80


class Record:
    """The complete rows of ``X``, in order of time. With no time, they keep their own order."""

    def __init__(self, view: View, X: Table, dates: Field | None, per_year: float | None) -> None:
        values, count = view.schema.read(X), len(view.order)
        check_finite(values[:, :count], view.schema.response_names)
        clock = dates or view.schema.clock
        time = np.arange(len(values), dtype=float) if clock is None else clock.read(as_frame(X))
        rows = np.flatnonzero(Sample(values, time[:, None]).complete)
        if len(rows) < 30:
            raise ValueError(f"X has only {len(rows)} complete rows. Give those of the fit.")
        rows = rows[np.lexsort([*values[rows].T, time[rows]])]
        self.values, self.at, self.time = values[rows, :count], values[rows, count:], time[rows]
        self.dates, self._is_ordered = dates, clock is not None or not _is_sorted(self.values)
        if per_year is not None:
            check_number("observations_per_year", per_year, 0, np.inf)
        elif dates is None:
            raise ValueError(
                "X has no dates, so the number of rows in a year is not known. Pass "
                "observations_per_year=, or give X a DatetimeIndex."
            )
        self.sampling = Sampling.of(self.time) if dates else Sampling(1.0, per_year or 0, 1.0)
        self.year = self.year_of(self.time)
        #: The rows in a year that has every month.
        self.per_year = per_year / self.year.shares.sum() if per_year else self.sampling.per_year

    def year_of(self, time: Floats) -> Year:
        """Weigh rows at some times, which count equally if the record has no dates."""
        if self.dates is None:
            return Year(np.zeros(len(time), dtype=int), np.full(len(time), 1 / len(time)))
        step = np.median(np.diff(np.unique(time))) if np.ptp(time) else 0
        return Year.of(time, self.dates.zone, max(step, self.sampling.step))

    def read_over(self, schema: Schema, over: At) -> tuple[Floats, Year]:
        """Read other dates and covariates to average over, and weigh them."""
        laid_out = isinstance(over, np.ndarray) and over.shape[1:] == (len(schema.labels),)
        if container_of(over) != "array":
            over = as_frame(over)
        if not schema.at_fields:
            warn("over= has no effect: the fit has no dates or covariates.", ModelWarning)
            return self.at, self.year
        at = schema.read(over)[:, len(schema.responses) :] if laid_out else schema.read_at(over)[0]
        if self.dates in schema.at_fields:
            return at, self.year_of(at[:, schema.at_fields.index(self.dates)])
        # Covariates without dates stand for the months that the record has.
        months, shares = (
            np.unique(self.year.months),
            np.bincount(self.year.months, self.year.shares),
        )
        year = Year(months.repeat(len(at)), shares[months].repeat(len(at)) / len(at))
        return np.tile(at, (len(months), 1)), year

    @property
    def length(self) -> float:
        """The years that the rows would fill."""
        count = len(np.unique(self.time)) if self.dates else len(self.time)
        return count / (self.per_year * self.year.shares.sum())

    @cached_property
    def ranks(self) -> Floats:
        """Each value's rank, as a share."""
        return rankdata(self.values, axis=0) / (len(self.values) + 1)

    @cached_property
    def storms(self) -> Storms:
        """The storms. Rows that are sorted by a response show none."""
        months = self.year.months if self.dates else None
        series = self.values if self._is_ordered else self.values[:, :0]
        return Storms(series, self.time, months, self.sampling.presence)

    def refuse_caps(self, signs: Floats, names: list[str]) -> None:
        """Refuse to draw beyond a cap that more than one row a year has reached."""
        for column, sign, name in zip(self.values.T, signs, names, strict=True):
            share = Tally.of(sign * column).cap_share
            if share * self.per_year > 1:
                raise ValueError(describe_cap(name, share, sign * np.max(sign * column) + 0))

    def ladder(self, response: int, keeps_sign: bool) -> Floats:
        """Return rising values of a response, from far below its range to far above it."""
        x = self.values[:, response]
        levels = 1 / (1 + np.exp(np.linspace(1, -1, _BODY_RUNGS) * np.log(len(x))))
        beyond = np.ptp(x) * np.geomspace(1e-3, 1e6, _OUTER_RUNGS)
        below, above = x.min() - beyond, x.max() + beyond
        shrinking = np.geomspace(0.99, 1e-12, _OUTER_RUNGS)
        if keeps_sign and x.min() >= 0:
            below = x.min() * shrinking
        if keeps_sign and x.max() <= 0:
            above = x.max() * shrinking
        return np.unique(np.r_[below, x.min(), np.quantile(x, levels), x.max(), above])


def _is_sorted(values: Floats) -> bool:
    steps = np.diff(values, axis=0)
    return bool(np.any((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)))
