"""Does the threshold matter?"""

from collections.abc import Callable
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from geoextremes._parallel import run_all
from geoextremes._parameters import (
    check_fractions,
    check_integer,
)
from geoextremes._types import Model, Table
from geoextremes._view.searches import warn_of_unlike_scores
from geoextremes._view.steps import frozen_steps, refuse_frozen, steps_of, with_setting
from geoextremes._view.view import View
from geoextremes.uncertainty._bootstrap import (
    bootstrap,
)

_TIMES = 40


def threshold_stability(
    model: Model,
    X: Table,
    taus: ArrayLike = (0.7, 0.75, 0.8, 0.85, 0.9, 0.925, 0.95),
    statistic: Callable[[Model], float] | None = None,
    *,
    n_resamples: int = 0,
    n_jobs: int | None = None,
    **resampling: Any,
) -> pd.DataFrame:
    """Refit at each threshold. An answer can be trusted from the level where it stops drifting.

    Parameters
    ----------
    model : model, transformer or pipeline
        The ``tau`` of its last step is the one that is varied, whatever a search would choose. It
        is cloned.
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
        ``estimate``, and with resampling ``lower`` and ``upper``, indexed by ``tau``. The columns
        are named for the statistic, if it has a name.

    Examples
    --------
    >>> from geoextremes import HillADF
    >>> from geoextremes.datasets import InvertedLogistic
    >>> X = InvertedLogistic(0.5).sample(20_000, random_state=0)
    >>> threshold_stability(HillADF(), X, [0.8, 0.9])["estimate"].round(1).tolist()
    [0.7, 0.7]
    """
    ranks = check_fractions("taus", taus).ravel().tolist()
    refuse_frozen(frozen_steps(model)[-1], "threshold_stability")
    warn_of_unlike_scores(model)
    models = [with_setting(model, "tau", tau) for tau in ranks]

    def mean_eta(fitted: Model) -> float:
        if not hasattr(last := steps_of(fitted)[-1], "eta"):
            raise ValueError(
                f"{type(last).__name__} has no eta. Say what to track, with statistic=."
            )
        return View(fitted).mean_limit("eta", X, _TIMES)

    tracked = statistic or mean_eta
    index = pd.Index(ranks, name="tau")
    name = "eta" if statistic is None else getattr(statistic, "__name__", "")
    columns = pd.Index(["estimate", "lower", "upper"], name=name if name.isidentifier() else None)
    if not check_integer("n_resamples", n_resamples, 0):
        values = run_all(
            lambda copy: tracked(copy.fit(X)), [(m,) for m in models], n_jobs, "Scanning"
        )
        return pd.DataFrame(values, index, columns[:1])
    results = [bootstrap(m, X, tracked, n_resamples, n_jobs=n_jobs, **resampling) for m in models]
    rows = [(result.estimate, *result.interval()) for result in results]
    return pd.DataFrame(rows, index, columns)
