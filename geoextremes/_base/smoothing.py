"""From the parameters ``kappa_t``, ``extrapolation`` and ``cyclic`` to a space of splines."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from geoextremes._base.alerts import warn
from geoextremes._base.dates import SECONDS_PER_YEAR
from geoextremes._base.estimator import Sample
from geoextremes._base.parameters import check_choice, check_integer, check_number
from geoextremes._base.schema import HOW_TO_GIVE_TIME, Field
from geoextremes._numerics.regression import Space, Term
from geoextremes._numerics.splines import cyclic_basis, even_basis
from geoextremes._numerics.types import Floats
from geoextremes.exceptions import ModelWarning

Cyclic: TypeAlias = bool | Mapping[Any, float] | None

_DEFAULT_SIZE = 10
_MAX_SIZE = 100


def covariate_space(
    fields: tuple[Field, ...],
    sample: Sample,
    kappa_t: int | None,
    extrapolation: str,
    cyclic: Cyclic = None,
) -> Space:
    """Return a spline term for each covariate, and one more for the season if it is asked for."""
    check_choice("extrapolation", extrapolation, ("hold", "linear"))
    size = _DEFAULT_SIZE if kappa_t is None else check_integer("kappa_t", kappa_t, 1, _MAX_SIZE)
    if kappa_t is not None and not fields:
        raise ValueError(
            f"kappa_t={kappa_t} sets the size of the time basis, but X has no covariate. "
            f"{HOW_TO_GIVE_TIME} For a stationary fit, leave kappa_t=None."
        )
    periods = _periods(fields, cyclic)
    terms = []
    for j, (field, column) in enumerate(zip(fields, sample.covariates.T, strict=True)):
        if field.is_time or j not in periods:
            reduced = _supported_size(column, size, field)
            if reduced > 1:
                terms.append(
                    Term(j, even_basis(column.min(), column.max(), reduced, extrapolation))
                )
        if j in periods:
            terms.append(Term(j, cyclic_basis(int(np.clip(size, 6, 12)) + 1, periods[j])))
    return Space(None, tuple(terms), _repetition(sample) if terms else 1.0)


def _repetition(sample: Sample) -> float:
    """Return how often the average row occurs, date and all: about 2 in a bootstrap resample.

    Smoothing that took the copies for independent rows would chase them.
    """
    if len(np.unique(sample.covariates[:, 0])) == len(sample):
        return 1.0
    rows = pd.DataFrame(np.c_[sample.covariates, sample.responses])
    counts = rows.value_counts(sort=False).to_numpy()
    # With few distinct covariate values, equal rows are mere ties.
    return float(counts @ counts / len(rows)) if 3 * rows[0].nunique() > len(counts) else 1.0


def _supported_size(column: Floats, size: int, field: Field) -> int:
    distinct = len(np.unique(column[:: max(1, len(column) // 2000)]))
    if distinct < size:
        distinct = len(np.unique(column))
    if distinct < size:
        warn(
            f"There are only {distinct} distinct value(s) in {field.name}, so its basis has "
            f"{distinct} function(s) and not kappa_t={size}. Lower kappa_t to silence this.",
            ModelWarning,
        )
    return min(size, distinct)


def _periods(fields: tuple[Field, ...], cyclic: Cyclic) -> dict[int, float]:
    """Return the period of each cyclic covariate, by its place among the covariates."""
    if cyclic is None or cyclic is False:
        return {}
    if cyclic is True:
        years = {j: SECONDS_PER_YEAR for j, field in enumerate(fields) if field.is_time}
        if not years:
            raise ValueError(
                "cyclic=True adds a yearly cycle, which needs dates. For a numeric covariate, give "
                "its period, as in cyclic={'month': 12}."
            )
        return years
    places = {field.label: j for j, field in enumerate(fields) if not field.is_time}
    if not isinstance(cyclic, Mapping) or not set(cyclic) <= set(places):
        raise ValueError(
            "cyclic must be True, for a yearly cycle in the dates, or a dict from numeric "
            f"covariates (here {list(places)}) to their periods; got {cyclic!r}."
        )
    return {places[key]: check_number(f"cyclic[{key!r}]", cyclic[key], 0, np.inf) for key in cyclic}
