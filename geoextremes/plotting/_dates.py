"""Where a fit that varies is drawn: at the user's ``at``, or else where it tells the most."""

from numbers import Real

import numpy as np
import pandas as pd

from geoextremes._numerics.sequences import stand_ins
from geoextremes._numerics.types import Floats
from geoextremes._parameters import as_list
from geoextremes._tables.dates import SECONDS_PER_YEAR
from geoextremes._tables.terms import SEASON
from geoextremes._types import At, Table
from geoextremes._view.view import View

# The rows over which a curve is averaged.
_STAND_INS = 24
# The middles of January and of July, as shares of a year.
_MIDWINTER_AND_MIDSUMMER = (0.04, 0.535)


def each_at(view: View, at: At) -> list[tuple[str, At]]:
    """Read ``at`` as the values to draw a curve for, each with its label."""
    if at is None or not view.model_schema.at_fields:
        return [(_label(value), value) for value in as_list(at) or [None]]
    return _labelled(view, view.schema.read_at(at)[0])


def telling_at(
    view: View, X: Table | None, at: At, *, in_units: bool, alone: bool
) -> list[tuple[str, At]]:
    """Do as :func:`each_at` does, but with no ``at`` choose some values for a fit that varies.

    A model that is ``alone`` on its axes is drawn across its season, or else its strongest term.
    One of several is drawn at the middle of the record. A curve ``in_units`` moves with the
    margins.
    """
    varies = view.varies if in_units else view.model.uses_covariates
    if at is not None or not varies or (rows := _known_rows(view, X)) is None:
        return each_at(view, at)
    steps = view.all_terms if in_units else [view.terms]
    kept = [(edf, name, x.column) for t in steps for edf, name, x in t.kept]
    middle = rows[[len(rows) // 2]]
    if not (kept or (in_units and view.margins_vary and not view.all_terms)):
        return [("", _labelled(view, middle)[0][1])]
    if not (kept and alone):
        return _labelled(view, middle)
    _, name, column = max(kept, key=lambda term: (term[1] == SEASON, term[0]))
    rows = rows[np.argsort(rows[:, column], kind="stable")]
    if name != SEASON:
        return _labelled(view, np.unique(rows[[0, len(rows) // 2, -1]], axis=0))
    years = rows[:, column] / SECONDS_PER_YEAR
    apart = np.abs((np.subtract.outer(_MIDWINTER_AND_MIDSUMMER, years) + 0.5) % 1 - 0.5)
    # Of the dates that are as near as each other, the latest is taken.
    return _labelled(view, rows[np.argmin(apart - 0.002 * years, axis=1)])


def across_the_record(view: View, X: Table | None) -> At:
    """Return values of ``at`` over which to average a model, or None if it needs none."""
    if not view.model.uses_covariates or (rows := _known_rows(view, X)) is None:
        return None
    picks, _ = stand_ins(np.ones(len(rows)), _STAND_INS if view.model_varies else 1)
    return view.schema.format_at(rows[picks], (len(picks),))


def _known_rows(view: View, X: Table | None) -> Floats | None:
    """Return some values of ``at`` in order: those of ``X``, or else any that the fit kept."""
    fields = view.schema.at_fields
    if X is not None and fields:
        rows = view.schema.read(X)[:, -len(fields) :]
        rows = np.unique(rows[~np.isnan(rows).any(axis=1)], axis=0)
        return rows if len(rows) else None
    for terms in [view.terms, *view.all_terms]:
        if terms.others is not None and terms.others.shape[1] == len(fields) > 0:
            rows = np.unique(terms.typical_rows, axis=0)
            return view.user_covariates(rows) if terms is view.terms else rows
    return None


def _labelled(view: View, rows: Floats) -> list[tuple[str, At]]:
    values = (view.schema.format_at(row[None], ()) for row in rows)
    return [(_label(value), value) for value in values]


def _label(at: object) -> str:
    """Put one value of ``at`` briefly."""
    if isinstance(at, dict):
        return ", ".join(f"{key} = " * isinstance(x, Real) + _label(x) for key, x in at.items())
    if isinstance(at, pd.Timestamp | np.datetime64):
        return str(pd.Timestamp(at)).removesuffix(" 00:00:00")
    return "" if at is None else f"{at:.4g}" if isinstance(at, float) else str(at)
