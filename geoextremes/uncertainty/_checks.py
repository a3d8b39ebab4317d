"""Two questions to ask of a fit: does it change with time, and does the threshold matter?"""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from geoextremes._base.frames import as_frame, take_rows, with_columns
from geoextremes._base.parallel import run_all
from geoextremes._base.parameters import (
    Seed,
    as_generator,
    check_fractions,
    check_integer,
    check_number,
)
from geoextremes._base.pipelines import steps_of, transform_through
from geoextremes._base.schema import HOW_TO_GIVE_TIME
from geoextremes._numerics.batches import in_batches
from geoextremes._numerics.binning import spread_evenly
from geoextremes.measures import Significance
from geoextremes.uncertainty._bootstrap import (
    bootstrap,
    resampling_order,
    run_replicates,
    seeded_clone,
)

_TIMES = 40


def change_test(
    model: Any,
    X: Any,
    n_permutations: int = 199,
    block_length: int | None = None,
    *,
    level: float = 0.95,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> Significance:
    """Test whether the chance of a joint extreme changes over time at all.

    The statistic is the standard deviation, over time, of the fitted ``chi(level)``. The last step
    is refitted with the transformed rows shuffled against their dates. A drift in the margins that
    the transformers leave in counts as change.

    Parameters
    ----------
    model : model or pipeline
        Its last step varies with time. It is cloned.
    X : array or data frame
    n_permutations : int, default=199
    block_length : int, optional
        Shuffle runs of this many consecutive rows, where extremes cluster.
    level : float, default=0.95
        The marginal quantile level of the joint extreme.
    n_jobs : int, optional
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    measures.Significance

    Examples
    --------
    >>> from geoextremes import HistogramEDI
    >>> from geoextremes.datasets import make_intensity_scenario
    >>> X = make_intensity_scenario("A").sample(3000, random_state=0)
    >>> change_test(HistogramEDI(covariates="t"), X, 19, random_state=0).pvalue
    0.05
    """
    check_number("level", level)
    count = check_integer("n_permutations", n_permutations, 2)
    seeds = as_generator(random_state).integers(2**63, size=count + 1)
    *transformers, fitted = steps_of(seeded_clone(model, seeds[0]).fit(X, None))
    schema = fitted._schema
    if not (fitted._uses_covariates and schema.covariates):
        raise ValueError(
            f"This {type(fitted).__name__} does not vary with time. End the pipeline with a model "
            f"that can, such as GAMLimitSet or GAMADF. {HOW_TO_GIVE_TIME}"
        )
    table = transform_through(transformers, X)
    table = take_rows(table, resampling_order(schema, table, block_length))
    table = take_rows(table, np.flatnonzero(fitted._read_table(table).complete))
    responses, at = schema.read_responses(as_frame(table)), typical_times(fitted, table, _TIMES)
    runs = in_batches(responses, block_length or 1)
    template = clone(fitted)

    def replicate(seed: int) -> float:
        shuffled = np.concatenate(
            [runs[i] for i in np.random.default_rng(seed).permutation(len(runs))]
        )
        refitted = clone(template).fit(with_columns(table, schema.responses, shuffled))
        return np.std(refitted.chi(level, at=at))

    observed = float(np.std(fitted.chi(level, at=at)))
    null, _ = run_replicates(replicate, seeds[1:], n_jobs, "Permuting")
    return Significance(observed, float((1 + np.sum(null >= observed)) / (1 + len(null))))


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
