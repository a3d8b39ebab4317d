"""One pipeline, fitted to each of many sites or grid cells."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sized
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy
from sklearn.base import clone

from geoextremes._alerts import noting, warn
from geoextremes._parallel import describe, progress, run_each
from geoextremes._tables.frames import as_frame, container_of, take_columns
from geoextremes._types import Answer, Model, Table
from geoextremes._view.steps import frozen_steps, refuse_frozen
from geoextremes.exceptions import ModelWarning

_OWN_COLUMNS = ("warnings", "error")


def fit_sites(
    model: Model,
    sites: Mapping[Any, Any] | Iterable[tuple[Any, Any]],
    answer: Callable[[Model, Table], Answer],
    *,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Fit a clone of a model or pipeline to each site, and gather one table of answers.

    Only the answers are kept, and a site is read only when a worker is free for it, so memory does
    not grow with the number of sites. It runs on any joblib backend, Dask among them.

    Parameters
    ----------
    model : model, pipeline or search
    sites : dict, or iterable of (name, rows)
        Such as a generator, or a frame's ``groupby``, whose key is left out.
        In place of the rows, give a function with no
        arguments that reads them, and the worker will call it.
    answer : callable
        From a fitted model and its rows to a number, or to a dict or a Series of them.
    n_jobs : int, optional
        The number of joblib workers.

    Returns
    -------
    DataFrame
        A row for each site, in order: its answers, its ``warnings``, and its ``error``. A site that
        fails has no answers, and stops no other.

    Examples
    --------
    >>> import warnings
    >>> from geoextremes import HillADF
    >>> from geoextremes.datasets import Logistic
    >>> sites = {"north": Logistic(0.3).sample(2000, random_state=0), "south": [[1.0, 2.0]]}
    >>> with warnings.catch_warnings(action="ignore"):
    ...     table = fit_sites(HillADF(), sites, lambda fit, X: {"chi": fit.chi(0.95)})
    >>> table["chi"].round(1).tolist(), table["error"].notna().tolist()
    ([0.8, nan], [False, True])
    """
    if not callable(answer) or isinstance(sites, pd.DataFrame | np.ndarray | str):
        raise ValueError(
            "sites must be a dict or pairs of a name and its rows, as frame.groupby('site') gives, "
            "and answer a function such as lambda fit, X: fit[-1].eta()."
        )
    refuse_frozen(all(frozen_steps(model)), "fit_sites")
    pairs = sites.items() if isinstance(sites, Mapping) else sites
    blank = clone(model)
    keys = sites.keys if isinstance(sites, DataFrameGroupBy) else None
    tasks = ((blank, name, _without_key(rows, name, keys), answer) for name, rows in pairs)
    results = run_each(_fit_site, tasks, n_jobs, share=False)
    found = list(
        progress(results, "Fitting sites", len(sites) if isinstance(sites, Sized) else None)
    )
    if not found:
        raise ValueError("sites is empty. A generator can be used only once.")
    names, answers, notes, errors = map(list, zip(*found, strict=True))
    if failures := [error for error in errors if error]:
        warn(
            f"{len(failures)} of {len(found)} sites failed; see the column 'error'. The first: "
            f"{failures[0]}",
            ModelWarning,
        )
    index = pd.Index(names)
    table = pd.DataFrame(answers, index if index.nlevels > 1 else index.rename("site"))
    return table.assign(
        warnings=np.array(notes, dtype=object), error=np.array(errors, dtype=object)
    )


def _without_key(rows: Any, name: Hashable, keys: Any) -> Any:
    """Drop the columns that rows were grouped by: the ``keys``, or text that is their name."""
    if callable(rows) or container_of(rows) == "array":
        return rows
    frame = as_frame(rows)
    parts = name if isinstance(name, tuple) else (name,)
    named = [getattr(key, "name", key) for key in (keys if isinstance(keys, list) else [keys])]
    named = [key for key in named if isinstance(key, Hashable)]

    def is_key(label: Hashable, column: pd.Series) -> bool:
        may_be = label in named or column.dtype.kind not in "fiuM"
        return may_be and column.isin(parts).all()

    kept = [j for j, item in enumerate(frame.items()) if not is_key(*item)]
    return rows if len(kept) == frame.shape[1] else take_columns(rows, kept)


def _fit_site(
    model: Model, name: Hashable, rows: Any, answer: Callable[[Model, Table], Answer]
) -> tuple[Hashable, dict[Hashable, object], str | None, str | None]:
    found = dict[Hashable, object]()
    failure = None
    with noting() as notes:
        try:
            X = rows() if callable(rows) else rows
            value = answer(clone(model).fit(X, None), X)
            named = (
                dict(value.items()) if isinstance(value, Mapping | pd.Series) else {"answer": value}
            )
            if set(named) & set(_OWN_COLUMNS):
                raise ValueError(
                    f"An answer cannot be named {' or '.join(_OWN_COLUMNS)}. Rename it."
                )
            found = named
        except Exception as error:
            failure = describe(error)
    return name, found, " ".join(dict.fromkeys(notes)) or None, failure
