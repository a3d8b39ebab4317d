"""Whether joint extremes have a trend, a season, or a covariate: a test that fits no model.

It is ours, and is made of standard parts: a score test with a variance from blocks, and for a trend
an F test on cosines, as in Müller and Watson (2008).
"""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
from scipy import stats
from scipy.fft import dct
from scipy.linalg import orth

from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_choice
from geoextremes._record.record import Record
from geoextremes._tables.dates import SECONDS_PER_YEAR
from geoextremes._tables.frames import as_frame
from geoextremes._tables.schema import HOW_TO_GIVE_TIME
from geoextremes._tables.smoothing import TWO_YEARS
from geoextremes._types import Columns, Table
from geoextremes.measures._constancy import Significance
from geoextremes.measures._pairs import exponential_ranks
from geoextremes.measures._series import Series

# A value scores from its 70% level, and no more past its 99% level, so no one storm decides.
_FROM, _TO = -np.log([0.3, 0.01])
# The slowest waves across the record are the trend, and the next show how large noise makes them.
_TREND_WAVES = 3
_FEWEST_WAVES = 12
_MOST_WAVES = 30
# The share of a trend's test that goes to a steady drift, as against a rise and a fall.
_STEADY_SHARE = 0.6
_FEWEST_ROWS = 25


def rank_change_test(
    X: Table,
    term: Hashable = "trend",
    *,
    of: str = "frequency",
    reflect: Columns = None,
    covariates: Columns = "auto",
) -> Significance:
    """Test, from ranks alone, whether the rows in which every response is extreme change.

    Each row scores by how extreme its least extreme response is. The test allows for storms, and
    takes a fraction of a second, where ``uncertainty.change_test`` refits a model many times.

    Parameters
    ----------
    X : array or data frame
        Two responses or more, on any margins.
    term : "trend", "season", or a covariate's name, default="trend"
        A trend is a steady drift, or a slow rise and fall. A season needs two years of dates.
    of : {"frequency", "dependence"}, default="frequency"
        How often joint extremes come, for whatever reason. Or only the part of that which the
        responses' own extremes do not explain; if those change much, pass ``X`` through
        ``GAMMargins`` first.
    reflect : column names or positions, or True for all, optional
        The responses whose low values are the extremes.
    covariates : "auto", or column names or positions, default="auto"
        Without dates, the first of them is the time.

    Examples
    --------
    >>> from geoextremes.datasets import GaussianAutoregressive
    >>> X = GaussianAutoregressive(0.7, (0.1, 0.8)).sample(random_state=0)
    >>> [rank_change_test(X, term, of="dependence").pvalue < 0.01 for term in ("trend", "season")]
    [True, False]
    """
    check_choice("of", of, ("frequency", "dependence"))
    series = Series.of(X, reflect, covariates)
    schema = series.schema
    record = _shuffled_within_times(series.record)
    time = record.time
    if schema.clock is None:
        raise ValueError(f"X has no time or covariate to change with. {HOW_TO_GIVE_TIME}")
    if len(time) < _FEWEST_ROWS or len(schema.responses) < 2:
        raise ValueError(f"The test needs two responses and {_FEWEST_ROWS} complete rows.")
    if np.ptp(time) == 0:
        raise ValueError("Every row has the same time, so nothing can change with it.")
    fields = {field.label: field for field in schema.covariates if not field.is_time}
    check_choice("term", term, ("trend", "season", *fields))
    has_seasons = record.is_dated and np.ptp(time) >= TWO_YEARS and not record.is_yearly
    if term == "season" and not has_seasons:
        raise ValueError("A season can be told only from several dates a year, over two years.")

    each = np.clip(exponential_ranks(record.values), _FROM, _TO) - _FROM
    parts = [np.ones((len(time), 1))] + [each] * (of == "dependence")
    known = np.hstack(parts + [_harmonics(time, 3)] * bool(has_seasons and term != "season"))
    score = _without(each.min(axis=1), known)
    if not np.abs(score).max() > 1e-9:
        return Significance(0.0, 1.0)
    length = record.persistence(np.c_[each, score]).block_length
    if term == "trend":
        return _slow_waves(score, known, length)
    if term == "season":
        return _by_blocks(score, _without(_harmonics(time, 2), known), length)
    values = fields[term].read(as_frame(X))[record.rows]
    if np.isnan(values).any():
        raise ValueError(f"The covariate {term!r} has missing values. Drop those rows.")
    waves = np.cos(np.pi * np.outer(stats.rankdata(values) / len(values), [1, 2]))
    # Rows that are in order of the covariate itself show its effect as if it were persistence.
    length = 1 if fields[term] == schema.clock else length
    return _by_blocks(score, _without(waves, known), length)


def _shuffled_within_times(record: Record) -> Record:
    """Rows of one time come in order of their values, which would be read as a trend."""
    order = np.lexsort([np.random.default_rng(0).random(len(record)), record.time])
    return replace(record, rows=record.rows[order], values=record.values[order])


def _harmonics(time: Floats, count: int) -> Floats:
    angles = 2 * np.pi * np.outer(time / SECONDS_PER_YEAR, np.arange(1, count + 1))
    return np.c_[np.cos(angles), np.sin(angles)]


def _without(values: Floats, known: Floats) -> Floats:
    return values - known @ np.linalg.lstsq(known, values, rcond=1e-6)[0]


def _slow_waves(score: Floats, known: Floats, block_length: int) -> Significance:
    """Compare the slowest cosines with the next, which storms make equally large.

    The squared cosine coefficients of a steady series are nearly independent, with one mean. So the
    first, or the first three, over the rest have an F law. The two tests share the level by
    Bonferroni.
    """
    count = int(np.clip(len(score) / block_length / 2, _FEWEST_WAVES, _MOST_WAVES))
    power = dct(score)[1 : count + 1] ** 2
    # Taking out what is known, such as a short record's season, took this much of each wave too.
    left = 1 - np.sum(dct(orth(known, 1e-6), axis=0, norm="ortho")[1 : count + 1] ** 2, axis=1)
    slow = slice(_TREND_WAVES)
    rest = slice(_TREND_WAVES, None)
    noise = power[rest].sum() / left[rest].sum()
    freedom = left[rest].sum()
    steady = stats.f.sf(power[0] / left[0] / noise, 1, freedom)
    ratio = power[slow].sum() / left[slow].sum() / noise
    wavy = stats.f.sf(ratio, _TREND_WAVES, freedom)
    pvalue = min(steady / _STEADY_SHARE, wavy / (1 - _STEADY_SHARE), 1)
    return Significance(float(ratio), float(pvalue))


def _by_blocks(score: Floats, shapes: Floats, block_length: int) -> Significance:
    """Test whether a score follows some shapes, with its variance taken from blocks of rows.

    With S the blocks' sums of score times shapes, and s their total, the statistic is s'(S'S)^-1 s.
    That is the explained sum of squares in a regression of ones on S, and is chi-squared.
    """
    sums = np.add.reduceat(score[:, None] * shapes, np.arange(0, len(score), block_length))
    weights, _, rank, _ = np.linalg.lstsq(sums, np.ones(len(sums)), rcond=1e-6)
    statistic = float(sums.sum(axis=0) @ weights)
    return Significance(statistic, float(stats.chi2.sf(statistic, max(rank, 1))))
