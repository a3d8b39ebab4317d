"""From the parameters ``kappa_t``, ``extrapolation`` and ``cyclic`` to a space of splines."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from geoextremes._alerts import warn
from geoextremes._numerics.regression import MAX_COEFFICIENTS, Space, Term
from geoextremes._numerics.screening import Screen
from geoextremes._numerics.serial import Clock
from geoextremes._numerics.splines import SeasonalTrend, cyclic_basis, even_basis
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_choice, check_integer, check_number
from geoextremes._tables.dates import SECONDS_PER_YEAR
from geoextremes._tables.sample import Sample
from geoextremes._tables.schema import HOW_TO_GIVE_TIME, Field, Schema
from geoextremes.exceptions import ModelWarning

Cyclic: TypeAlias = bool | Mapping[Any, float] | None

#: A p-value below this is clear enough to warn of.
CLEAR = 0.001
#: The shortest record in which a season can be told from a trend.
TWO_YEARS = 1.99 * SECONDS_PER_YEAR

# A trend may differ by season if a test gives a p-value below this. Its fit may still drop it.
_CROSSED = 0.005
_DEFAULT_SIZE = 10
_MAX_SIZE = 100
_YEAR = cyclic_basis(_DEFAULT_SIZE + 1, SECONDS_PER_YEAR)


def covariate_space(
    schema: Schema,
    sample: Sample,
    kappa_t: int | None,
    extrapolation: str,
    cyclic: Cyclic = None,
) -> Space:
    """Return a spline term for each covariate, and one more for the season if it is asked for."""
    fields = schema.covariates
    check_choice("extrapolation", extrapolation, ("hold", "linear"))
    size = _DEFAULT_SIZE if kappa_t is None else check_integer("kappa_t", kappa_t, 1, _MAX_SIZE)
    if kappa_t is not None and not fields:
        raise ValueError(
            f"kappa_t={kappa_t} sets the size of the time basis, but X has no covariate. "
            f"{HOW_TO_GIVE_TIME} For a stationary fit, leave kappa_t=None."
        )
    periods = _periods(fields, cyclic)
    terms = []
    for j, (field, column) in enumerate(zip(fields, sample.covariates.T, strict=False)):
        if field.is_time or j not in periods:
            reduced = _supported_size(column, size, field)
            if reduced > 1:
                terms.append(
                    Term(j, even_basis(column.min(), column.max(), reduced, extrapolation))
                )
        if j in periods:
            terms.append(Term(j, cyclic_basis(int(np.clip(size, 6, 12)) + 1, periods[j])))
    if not fields:
        return Space(None)
    return Space(
        None, tuple(terms), optional=True, clock=Clock.of(sample.covariates, schema.clock_column)
    )


def with_seasonal_trend(
    space: Space, laplace: Floats, covariates: Floats, n_waves: int, width: int = 1
) -> Space:
    """Let the trend differ by season, if a space has both, and rows on Laplace margins show it.

    Room is left for a direction of so many functions, which the space may yet be given.
    """
    seasons = {term.column: term for term in space.terms if term.basis.beyond == "wrap"}
    trends = [t for t in space.terms if t.column in seasons and t.basis.beyond != "wrap"]
    if not (trends and space.optional):
        return space
    trend = trends[0]
    season = seasons[trends[0].column]
    crossed = Term(trend.column, SeasonalTrend.of(trend.basis, season.basis, n_waves))
    added = (crossed.basis.size - trend.basis.size) * space.across.size
    # A flexible trend could imitate the seasons of a short record.
    years = np.ptp(trend.basis.breaks) / SECONDS_PER_YEAR
    if years < trend.basis.size / 2 or (space.size + added) * width > MAX_COEFFICIENTS:
        return space

    screen = Screen.of(laplace, covariates, space.clock)
    series = screen.margins
    if laplace.shape[1] > 1:
        series = np.c_[screen.everything, np.ptp(screen.responses, axis=1)]
    if screen.crossing_pvalue(series, trend, season, space.terms) >= _CROSSED:
        return space
    return replace(space, terms=tuple(crossed if t is trend else t for t in space.terms))


def with_lines(space: Space, columns: Collection[int]) -> Space:
    """Keep a line in some covariates however weak it is, and follow it past their range."""

    def kept(term: Term) -> Term:
        if term.column not in columns or term.basis.beyond == "wrap":
            return term
        # With two functions, the term would have nothing left to penalise.
        low, high = term.basis.breaks[[0, -1]]
        basis = even_basis(low, high, max(term.basis.size, 3), "linear")
        return Term(term.column, replace(basis, keeps_line=True))

    return replace(space, terms=tuple(map(kept, space.terms)))


def trend_space(sample: Sample, season: bool = False) -> Space:
    """Return a trend in each covariate, of which the first is time, and perhaps a yearly season."""
    sizes = (
        (j, x, min(_DEFAULT_SIZE, len(np.unique(x)))) for j, x in enumerate(sample.covariates.T)
    )
    terms = [Term(j, even_basis(x.min(), x.max(), size)) for j, x, size in sizes if size > 1]
    terms += [Term(0, _YEAR)] * season
    return Space(None, tuple(terms), optional=True, clock=Clock.of(sample.covariates, 0))


def season_pvalue(schema: Schema, space: Space, screen: Screen) -> float:
    """Test for a yearly cycle that no term accounts for; it is 1 where none could be told."""
    if schema.clock is None or not schema.clock.is_time or space.clock is None:
        return 1.0
    column = space.clock.column
    own = [term for term in space.terms if term.column == column]
    if (
        any(t.basis.beyond == "wrap" for t in own)
        or np.ptp(screen.covariates[:, column]) < TWO_YEARS
    ):
        return 1.0
    # A flexible trend could imitate the season of a short record.
    given = [
        t.modes(screen.covariates, 1 if t.column == column else _DEFAULT_SIZE) for t in space.terms
    ]
    return screen.pvalue(screen.everything, (Term(column, _YEAR),), given)


def warn_of_season(
    schema: Schema, space: Space, screen: Screen, model: str, remedy: str = "Pass cyclic=True."
) -> None:
    """Warn if rows clearly have a yearly cycle that no term of the fit accounts for."""
    if space.clock is not None and season_pvalue(schema, space, screen) < CLEAR:
        remedy = remedy if space.clock.column >= 0 else f"List the dates in covariates=. {remedy}"
        warn(
            f"The rows have a season, and this {model} has no term for it, so its answer for any "
            "date is an average over the whole year.",
            ModelWarning,
            advice=remedy,
        )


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
