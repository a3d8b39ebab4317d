"""Keeping each response's own return levels under a window.

A window leaves each storm's peak as it is. But it hides the lesser storms, which guide a tail's
shape, so a fit to the windowed rows has levels that differ by a few percent. A first step takes
each value to the one that the windowed fit finds as rare as the plain fit finds the value itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.pipeline import Pipeline

from geoextremes._alerts import quietly
from geoextremes._numerics.types import Floats
from geoextremes._tables.sample import Sample
from geoextremes._types import Columns, Model, Table
from geoextremes.base import ResponseTransformer
from geoextremes.years._rates import Rates
from geoextremes.years._rows import shortest_period

_PERIODS = np.geomspace(0.5, 1e6, 64)


@dataclass(frozen=True)
class _Shift:
    """Moves some rising ``own`` values on to their ``windowed`` ones, and leaves others alone."""

    own: Floats
    windowed: Floats

    def forward(self, values: Floats, covariates: Floats) -> Floats:
        return values + np.interp(values, self.own, self.windowed - self.own)

    def backward(self, values: Floats, covariates: Floats) -> Floats:
        return values + np.interp(values, self.windowed, self.own - self.windowed)


class SameLevels(ResponseTransformer):
    """That step, with a shift for each response. It learns nothing from the rows."""

    _only_moves_columns = True

    def __init__(self, shifts: Sequence[_Shift] = (), covariates: Columns = "auto") -> None:
        self.shifts = shifts
        self.covariates = covariates

    def fit_maps(self, samples: list[Sample]) -> Sequence[_Shift]:
        """Return the shifts."""
        return self.shifts


def with_same_levels(model: Model, X: Table, windowed: Rates, plain: Rates) -> Model:
    """Put that step ahead of a ``model`` of the windowed rows ``X``, given both fits' rates."""
    view = windowed.average.view
    if not (view.is_plain and view.transformers):
        return model
    periods = _PERIODS[shortest_period(plain.per_year) <= _PERIODS]
    each = zip(plain.levels(periods).T, windowed.levels(periods).T, strict=True)
    shifts = [
        _shift(own, moved, sign, ladder)
        for (own, moved), sign, ladder in zip(each, plain.signs, plain.average.ladders, strict=True)
    ]
    with quietly():
        first = SameLevels(shifts, view.transformers[0].covariates).fit(X)
    steps = model.steps if isinstance(model, Pipeline) else [("windowed", model)]
    return Pipeline([("same_levels", first), *steps])


def _shift(own: Floats, windowed: Floats, sign: float, ladder: Floats) -> _Shift:
    """Match two fits' levels, and fade out among common values and at the end of the ``ladder``."""
    levels = sign * np.c_[own, windowed]
    end = np.max(sign * ladder)
    start = levels[0].min() - 5 * np.ptp(levels[0])
    levels = np.r_[[[start, start]], levels[(levels < end).all(axis=1)], [[end, end]]]
    rises = np.r_[True, (np.diff(levels, axis=0) > 0).all(axis=1)]
    return _Shift(*(sign * levels[rises])[:: int(sign)].T)
