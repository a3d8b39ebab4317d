"""Testing whether the chance of a joint extreme changes, by shuffling rows against their dates.

It is a permutation test, on blocks. Its p-value is (1 + the shuffles that are as extreme) over (1 +
the shuffles), as in Davison and Hinkley (1997). The choice of statistic is ours.
"""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from sklearn.base import clone

from geoextremes._laws.questions import joint_chance
from geoextremes._numerics.batches import in_batches
from geoextremes._numerics.binning import representatives
from geoextremes._numerics.types import Floats
from geoextremes._parameters import Seed, as_generator, check_integer, check_number
from geoextremes._record.record import Record
from geoextremes._tables.dates import SECONDS_PER_YEAR
from geoextremes._tables.frames import as_frame, with_columns
from geoextremes._tables.schema import HOW_TO_GIVE_TIME
from geoextremes._types import Model, Table
from geoextremes._view.steps import frozen_steps, refuse_frozen, seeded_clone
from geoextremes._view.view import View
from geoextremes.measures import Significance
from geoextremes.uncertainty._resamples import (
    read_block_length,
    resampling_order,
    run_replicates,
)

_TIMES = 40
# A year is cut into parts, to be shuffled: enough to break up a season, and none under a week.
_FEWEST_PARTS, _MOST_PARTS = 6, 52
# A trend is tested on parts of a year that are as long as leaves this many in the record.
_PARTS_FOR_A_TREND = 40


def change_test(
    model: Model,
    X: Table,
    n_permutations: int = 199,
    block_length: int | str | None = "auto",
    *,
    term: Hashable | None = None,
    level: float = 0.95,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> Significance:
    """Test whether the chance of a joint extreme changes: at all, or with one term.

    The statistic is the standard deviation, over time, of the fitted chance that every response
    passes its ``level`` quantile of the whole record, over ``1 - level``. The last step is refitted
    with the transformed rows shuffled against their dates. A drift in the margins that the
    transformers leave in counts as change. If the fit itself finds none, the p-value is 1.

    Parameters
    ----------
    model : model or pipeline
        Its last step varies with time. It is cloned.
    X : array or data frame
    n_permutations : int, default=199
    block_length : "auto", int or None, default="auto"
        Shuffle runs of this many consecutive rows, as in :func:`bootstrap`.
    term : str, optional
        Test this term alone, named as in the model's ``summary``: "trend", "season", or a
        covariate. The others are kept: for a trend, rows swap years but not their time of year.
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
    refuse_frozen(frozen_steps(model)[-1], "change_test")
    view = View(seeded_clone(model, seeds[0]).fit(X, None))
    fitted = view.model
    schema = view.model_schema
    terms = view.terms
    if not (fitted.uses_covariates and schema.covariates):
        raise ValueError(
            f"This {type(fitted).__name__} does not vary with time. End the pipeline with a model "
            f"that can, such as GAMLimitSet or GAMADF. {HOW_TO_GIVE_TIME}"
        )
    table = view.transform(X)
    record = Record.read(schema, table)
    length = read_block_length(block_length, record)
    frame = as_frame(table).iloc[resampling_order(record, length)]
    frame = frame[~np.isnan(schema.read(frame)).any(axis=1)]
    responses, covariates = schema.read_responses(frame), schema.read_covariates(frame)
    typical = representatives(covariates, terms.splines, _TIMES)
    k = None if term is None else terms.index(term)

    def spread(model: Model) -> float:
        def chi(at: Floats) -> Floats:
            return np.minimum(joint_chance(model.law_, level, at) / (1 - level), 1)

        values = chi(typical) if k is None else View(model).terms.effect(k, chi, terms.values[k])
        return float(np.std(values).round(12))

    def shuffled(rng: np.random.Generator) -> pd.DataFrame:
        if k is None or len(terms.names) == 1:
            return with_columns(frame, schema.responses, _shuffle_runs(responses, length, rng))
        spline = terms.splines[k]
        column = covariates[:, spline.column]
        if terms.shares_column(k):
            column = _shuffle_dates(column, length, spline.basis.beyond == "wrap", rng)
        else:
            column = _shuffle_runs(column, length, rng)
        schema.covariates[spline.column].write(moved := frame.copy(), column)
        return moved

    def replicate(seed: int) -> float:
        return spread(clone(fitted).fit(shuffled(np.random.default_rng(seed))))

    observed = spread(fitted)
    if observed == 0:
        return Significance(0.0, 1.0)
    null, _ = run_replicates(replicate, seeds[1:], n_jobs, "Permuting")
    return Significance(observed, float((1 + np.sum(np.array(null) >= observed)) / (1 + len(null))))


def _shuffle_runs(rows: Floats, length: int, rng: np.random.Generator) -> Floats:
    runs = in_batches(rows, length)
    return np.concatenate([runs[i] for i in rng.permutation(len(runs))])


def _shuffle_dates(time: Floats, length: int, season: bool, rng: np.random.Generator) -> Floats:
    """Cut every year into the same parts, and swap them within each year or else between years.

    This scheme is ours. Swaps within a year destroy a season and keep a trend; swaps between years
    do the reverse. A part is about ``length`` rows long, within the limits above.
    """
    span = length * np.median(np.diff(np.unique(time))) * len(np.unique(time)) / len(time)
    count = int(np.clip(SECONDS_PER_YEAR / span, _FEWEST_PARTS if season else 1, _MOST_PARTS))
    if not season:
        count = min(count, int(np.ceil(_PARTS_FOR_A_TREND * SECONDS_PER_YEAR / np.ptp(time))))
    width = SECONDS_PER_YEAR / count
    parts, which = np.unique((time - time.min()) // width, return_inverse=True)
    group = parts // count if season else parts % count
    shifts = np.empty(len(parts))
    order = np.lexsort([parts, group])
    drawn = np.lexsort([rng.random(len(parts)), group])
    shifts[order] = parts[drawn] - parts[order]
    return time + width * shifts[which]
