"""Does the threshold matter?"""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from geoextremes._base.frames import as_frame
from geoextremes._base.parallel import run_all
from geoextremes._base.parameters import (
    check_fractions,
    check_integer,
)
from geoextremes._base.pipelines import steps_of, transform_through
from geoextremes._numerics.binning import spread_evenly
from geoextremes.uncertainty._bootstrap import (
    bootstrap,
)

_TIMES = 40


def threshold_stability(
    model: Any,
    X: Any,
    taus: ArrayLike = (0.7, 0.75, 0.8, 0.85, 0.9, 0.925, 0.95),
    statistic: Callable[[Any], float] | None = None,
    *,
    n_resamples: int = 0,
    n_jobs: int | None = None,
    **resampling: Any,
) -> pd.DataFrame:
    """Refit at each threshold. An answer can be trusted from the level where it stops drifting.

    Parameters
    ----------
    model : model, transformer or pipeline
        The ``tau`` of its last step is the one that is varied. It is cloned.
    X : array or data frame
    taus : array
        The quantile levels to try.
    statistic : callable, optional
        From a fitted model to a number; by default the limiting eta, averaged over time.
    n_resamples : int, default=0
        If positive, add intervals by :func:`bootstrap`, to which ``resampling`` is passed.
    n_jobs : int, optional

    Returns
    -------
    DataFrame
        ``estimate``, and with resampling ``lower`` and ``upper``, indexed by ``tau``.

    Examples
    --------
    >>> from geoextremes import HillADF
    >>> from geoextremes.datasets import InvertedLogistic
    >>> X = InvertedLogistic(0.5).sample(20_000, random_state=0)
    >>> threshold_stability(HillADF(), X, [0.8, 0.9])["estimate"].round(1).tolist()
    [0.7, 0.7]
    """
    levels = check_fractions("taus", taus).ravel().tolist()
    models = [deepcopy(clone(getattr(model, "best_estimator_", model))) for _ in levels]
    for copy, tau in zip(models, levels, strict=True):
        last = steps_of(copy)[-1]
        if "tau" not in last.get_params():
            raise ValueError(f"{type(last).__name__} has no threshold, tau, to vary.")
        last.set_params(tau=tau)

    def mean_eta(fitted: Any) -> float:
        *transformers, last = steps_of(fitted)
        if not hasattr(last, "eta"):
            raise ValueError(
                f"{type(last).__name__} has no eta. Say what to track, with statistic=."
            )
        return np.mean(last.eta(at=typical_times(last, transform_through(transformers, X), _TIMES)))

    tracked, index = statistic or mean_eta, pd.Index(levels, name="tau")
    if not check_integer("n_resamples", n_resamples, 0):
        values = run_all(
            lambda copy: tracked(copy.fit(X)), [(m,) for m in models], n_jobs, "Scanning"
        )
        return pd.DataFrame({"estimate": values}, index)
    results = [bootstrap(m, X, tracked, n_resamples, n_jobs=n_jobs, **resampling) for m in models]
    rows = [(result.estimate, *result.interval()) for result in results]
    return pd.DataFrame(rows, index, ["estimate", "lower", "upper"])


def typical_times(fitted: Any, X: Any, count: int) -> dict[Any, Any] | None:
    """Return covariate values spread evenly through the rows, for ``at=``, or else None."""
    fields = fitted._schema.at_fields
    if not fields:
        return None
    values = np.column_stack([field.read(as_frame(X)) for field in fields])
    chosen = spread_evenly(values[~np.isnan(values).any(axis=1)], count)
    return {
        field.label: field.format(column) for field, column in zip(fields, chosen.T, strict=True)
    }
