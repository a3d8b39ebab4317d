"""Fitting a model fold by fold, and scoring it on the rows that each fold holds out.

A sum's variance is the cluster-robust one: m / (m - 1) times the sum of the m clusters' squared
totals. Taking runs of rows for the clusters is ours.
"""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.model_selection import BaseCrossValidator, check_cv
from sklearn.utils.metadata_routing import get_routing_for_object

from geoextremes._alerts import warn
from geoextremes._numerics.types import Floats, Ints
from geoextremes._parallel import describe
from geoextremes._record.record import Record
from geoextremes._tables.frames import as_frame, take_rows
from geoextremes._types import Model, Table
from geoextremes._view.following import layout
from geoextremes._view.steps import is_search
from geoextremes.exceptions import ModelWarning
from geoextremes.model_selection._scoring import RowScores, score_rows
from geoextremes.model_selection._split import InterleavedBlockKFold

#: A number of folds, a splitter, or the splits themselves.
Folds: TypeAlias = int | BaseCrossValidator | Iterable[tuple[Ints, Ints]] | None

#: A standard error treats this many runs of consecutive rows as independent, and not the rows.
N_CLUSTERS = 50


@dataclass(frozen=True)
class Fold:
    """One fold's held-out scores and the seconds that its fit took, or why it failed."""

    result: RowScores | None
    seconds: float
    error: str = ""


def make_splits(
    cv: Any, model: Model, X: Table, groups: ArrayLike | None
) -> list[tuple[Ints, Ints]]:
    """Read the arguments ``cv`` and ``groups``."""
    if groups is not None and np.shape(groups) != (len(as_frame(X)),):
        raise ValueError(
            f"groups must hold one label for each of the {len(as_frame(X))} rows of X."
        )
    if cv is None:
        cv = InterleavedBlockKFold(covariates=[field.key for field in layout(model, X).covariates])
    cv = check_cv(cv)
    if groups is None or _takes_groups(cv):
        return list(cv.split(X, None, groups))
    warn(
        f"groups= is ignored by {type(cv).__name__.lstrip('_')}. Pass cv=GroupKFold().",
        ModelWarning,
    )
    return list(cv.split(X))


def _takes_groups(cv: Any) -> bool:
    """Say whether a splitter uses groups. One that does not declare what it uses may well do."""
    if not type(cv).__module__.startswith(("sklearn.", "geoextremes.")):
        return hasattr(cv, "split")
    return bool(get_routing_for_object(cv).consumes("split", ["groups"]))


def fit_clone(model: Model, X: Table, groups: ArrayLike | None, rows: Ints) -> Model:
    """Fit a clone to some rows. A search is given their groups, if its splitter takes them."""
    takes_groups = groups is not None and is_search(model) and _takes_groups(model.cv)
    passed = {"groups": np.asarray(groups)[rows]} if takes_groups else {}
    return clone(model).fit(take_rows(X, rows), None, **passed)


def fit_and_score(
    model: Model, X: Table, groups: ArrayLike | None, train: Ints, test: Ints, diagonal: bool
) -> Fold:
    """Fit a clone to some rows, and score it on others."""
    start = time.perf_counter()
    try:
        fitted = fit_clone(model, X, groups, train)
        seconds = time.perf_counter() - start
        result = score_rows(fitted, take_rows(X, test), diagonal)
    except Exception as error:
        return Fold(None, np.nan, describe(error))
    if np.isnan(result.scores).all():
        return Fold(None, seconds, "Its predictions are all NaN.")
    return Fold(result, seconds)


def clusters(model: Model, X: Table, tests: Iterable[Ints]) -> Ints:
    """Return the run of consecutive rows that each held-out row is in."""
    place = np.argsort(Record.read(layout(model, X), X).rows)
    return place[np.concatenate(list(tests))] * N_CLUSTERS // len(place)


def variance_of_sum(values: Floats, cluster: Ints) -> float:
    """Return it for values that may be correlated within each cluster."""
    sums = np.bincount(cluster, values - values.mean())
    count = len(np.unique(cluster))
    return float(sums @ sums * count / max(count - 1, 1))
