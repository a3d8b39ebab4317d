"""The terms that a fit varies with, by name, and how far each one moves an answer."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoextremes._alerts import warn
from geoextremes._numerics.binning import representatives
from geoextremes._numerics.regression import Term
from geoextremes._numerics.types import Floats
from geoextremes._tables.dates import SECONDS_PER_YEAR, to_dates
from geoextremes._tables.schema import Field
from geoextremes.exceptions import ModelWarning

TREND = "trend"
SEASON = "season"
# The values at which a term is looked at, and the rows over which the other terms are averaged.
_N_VALUES = 41
_N_OTHERS = 12
# A value is far from the rows at this share of its range, which is judged at this many places.
_FAR = 0.1
_PLACES = 200


@dataclass(frozen=True)
class Terms:
    """For each term: its name, spline, degrees of freedom, and values from least to greatest.

    A season's values are seconds since the start of the year. ``others`` holds typical rows, and
    ``seen`` the places, as shares of each spline's range, that have any.
    """

    names: tuple[Hashable, ...] = ()
    splines: tuple[Term, ...] = ()
    edf: tuple[float, ...] = ()
    values: tuple[Floats, ...] = ()
    others: Floats | None = None
    seen: tuple[Floats, ...] = ()

    @classmethod
    def of(
        cls, fields: tuple[Field, ...], covariates: Floats, splines: tuple[Term, ...]
    ) -> "Terms":
        """Name some splines, and find their values among the rows."""
        covariates = covariates[:, : len(fields)]
        first_date = next((field for field in fields if field.is_time), None)
        names: list[Hashable] = []
        for term in splines:
            field = fields[term.column]
            cyclic = term.basis.beyond == "wrap"
            name = field.label if field.label is not None else "index"
            if field.is_time:
                kind = SEASON if cyclic else TREND
                name = kind if field is first_date else f"{kind} of {name}"
            names.append(name)
        ranks = np.linspace(0, 1, _N_VALUES)
        columns = (term.basis.fold(covariates[:, term.column]) for term in splines)
        values = tuple(np.unique(np.quantile(x, ranks, method="nearest")) for x in columns)
        seen = tuple(
            np.flatnonzero(np.bincount((_PLACES * _place(t, covariates)).round().astype(int)))
            / _PLACES
            for t in splines
        )
        others = representatives(covariates, splines, _N_OTHERS if len(splines) > 1 else 1)
        return cls(tuple(names), splines, (np.nan,) * len(splines), values, others, seen)

    def with_edf(self, edf: Iterable[float]) -> "Terms":
        """Record each term's degrees of freedom."""
        return replace(self, edf=tuple(map(float, edf)))

    @property
    def kept(self) -> list[tuple[float, Hashable, Term]]:
        """The degrees of freedom, the name and the spline of each term that did not vanish."""
        return [x for x in zip(self.edf, self.names, self.splines, strict=True) if x[0] != 0]

    @property
    def trend_has_season(self) -> bool:
        """Whether it kept a trend that differs by season."""
        return any(term.plain is not term for _, _, term in self.kept)

    @property
    def typical_rows(self) -> Floats:
        """Rows of covariates that span each term's values, apart from a season's."""
        assert self.others is not None
        spans = [self.others]
        for term, values in zip(self.splines, self.values, strict=True):
            if term.basis.beyond != "wrap":
                own = np.arange(self.others.shape[1]) == term.column
                spans.append(np.where(own, values[:, None], self.others[0]))
        return np.concatenate(spans)

    def index(self, name: Hashable) -> int:
        """Find a term by its name."""
        if name not in self.names:
            hint = " Fit it with cyclic=True for a season." if name == SEASON else ""
            raise ValueError(
                f"term must be one that the fit has, of {list(self.names)}; got {name!r}.{hint}"
            )
        return self.names.index(name)

    def warn_if_far(self, fields: tuple[Field, ...], covariates: Floats) -> None:
        """Warn of covariate values that no fitted row lies near. A trend is simply held."""
        for name, term, seen in zip(self.names, self.splines, self.seen, strict=True):
            dated = fields[term.column].is_time
            cyclic = term.basis.beyond == "wrap"
            if (dated and not cyclic) or term.basis.beyond == "linear":
                continue
            place = _place(term, covariates)
            known = np.r_[seen - 1, seen, seen + 1] if cyclic else seen
            far = np.abs(place - known[np.searchsorted((known[1:] + known[:-1]) / 2, place)]) > _FAR
            if far.any():
                value = covariates[far.argmax(), term.column]
                told = f"{to_dates(np.array([value]))[0]:%B}" if dated else f"{name}={value:g}"
                warn(
                    f"No fitted row lies near {told}, so the fit can only guess there. Ask within "
                    "the range of the rows, or give rows that cover it.",
                    ModelWarning,
                )

    def shares_column(self, k: int) -> bool:
        """Say whether a term is one of a trend and a season in the same dates."""
        return sum(term.column == self.splines[k].column for term in self.splines) > 1

    def effect(
        self, k: int, answer: Callable[[Floats], Floats], values: Floats | None = None
    ) -> Floats:
        """Give ``answer(covariates)`` at each of a term's values, averaged over the other terms."""
        assert self.others is not None
        values = self.values[k] if values is None else values
        term = self.splines[k]
        rows = np.tile(self.others, (len(values), 1))
        asked = values.repeat(len(self.others))
        own = rows[:, term.column]
        if self.shares_column(k):
            time, phase = (own, asked) if term.basis.beyond == "wrap" else (asked, own)
            trend = next(t for t in self.splines if t.column == term.column)
            asked = _nearest_date(time, phase, *trend.basis.breaks[[0, -1]])
        rows[:, term.column] = asked
        effect = answer(rows).reshape(len(values), -1).mean(axis=1)
        # No two dates differ in their season alone, so a trend could leak into one that vanished.
        return np.full_like(effect, effect.mean()) if self.edf[k] == 0 else effect

    def summary(self, chance: Callable[[Floats], Floats]) -> pd.DataFrame:
        """Tabulate each term's degrees of freedom, and the range of a chance across it."""
        effects = [self.effect(k, chance) for k in range(len(self.names))]
        table = pd.DataFrame(
            [(edf, x.min(), x.max()) for edf, x in zip(self.edf, effects, strict=True)],
            pd.Index(self.names, name="term", dtype=object),
            ["edf", "lowest", "highest"],
            float,
        )
        return table.assign(ratio=table["highest"] / table["lowest"])


def _place(term: Term, covariates: Floats) -> Floats:
    """Return each row's place along a term, from 0 to 1 over its range."""
    x = covariates[:, term.column]
    low, high = term.basis.breaks[[0, -1]]
    return ((term.basis.fold(x) if term.basis.beyond == "wrap" else x) - low) / (high - low)


def _nearest_date(time: Floats, phase: Floats, first: float, last: float) -> Floats:
    """Return the date nearest ``time``, within the record, that is at the given time of year."""
    earliest, nearest, latest = ((t - phase) / SECONDS_PER_YEAR for t in (first, time, last))
    year = np.clip(np.round(nearest), np.ceil(earliest - 1e-9), np.floor(latest + 1e-9))
    return phase + year * SECONDS_PER_YEAR
