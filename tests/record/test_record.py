"""The record: the order of rows, the time that each stands for, and their storms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from geoextremes._record.record import Record
from geoextremes._record.repeats import resampled, without_repeats
from geoextremes._record.storms import Storms
from geoextremes._tables.schema import Schema
from geoextremes.datasets import GaussianAutoregressive, MaxAutoregressive
from geoextremes.exceptions import DataWarning

ROWS_A_YEAR = {"h": 8765.8, "3h": 2921.9, "D": 365.24, "B": 260.9, "W": 52.18}
ROWS_A_YEAR |= {"MS": 12, "ME": 12, "QS": 4, "YS": 1}


def record_of(X):
    return Record.read(Schema.infer(X, "auto"), X)


def on_dates(dates):
    return record_of(pd.DataFrame(np.random.default_rng(0).normal(size=len(dates)), dates))


@pytest.mark.parametrize(("step", "per_year"), ROWS_A_YEAR.items())
@pytest.mark.parametrize("kept", [1, 0.6])
def test_the_rows_in_a_year_show_through_gaps(step, per_year, kept):
    dates = pd.date_range("1800", periods=min(round(200 * per_year), 20_000), freq=step)
    dates = dates[np.random.default_rng(0).random(len(dates)) < kept]
    record = on_dates(dates)
    assert record.per_year == pytest.approx(per_year, rel=1e-3)
    assert record.n_steps == pytest.approx(len(dates), rel=0.01)
    assert (record.is_yearly, record.has_blocks) == (per_year == 1, per_year <= 12)


def test_yearly_maxima_may_be_dated_by_their_own_days():
    days = np.random.default_rng(0).integers(365, size=40)
    assert on_dates(
        pd.date_range("1970", periods=40, freq="YS") + pd.to_timedelta(days, "D")
    ).is_yearly


@given(st.lists(st.sampled_from([1, 3, 6, 24]), min_size=2, max_size=4), st.randoms())
def test_a_record_is_as_long_as_its_dates_whatever_its_steps_and_order(steps, random):
    years = (pd.date_range(f"{2001 + k}", f"{2002 + k}", freq=f"{h}h") for k, h in enumerate(steps))
    dates = [date for year in years for date in year[:-1]]
    random.shuffle(order := list(range(0, len(dates), 1000)))
    record = on_dates(pd.DatetimeIndex([x for k in order for x in dates[k : k + 1000]]))
    assert record.n_steps / record.per_year == pytest.approx(len(steps), rel=0.02)
    assert (np.diff(record.time) > 0).all()
    assert record.year.shares.sum() == pytest.approx(1)


def test_a_season_that_was_never_recorded_is_no_part_of_the_year():
    dates = pd.date_range("2000", "2020")
    assert on_dates(dates[dates.month.isin([6, 7, 8])]).per_year == pytest.approx(92, abs=0.5)


@pytest.mark.parametrize("persistence", [0.5, 0.8, 0.95])
def test_the_inflation_of_a_mean_is_that_of_the_series(persistence):
    record = record_of(GaussianAutoregressive(persistence, periods=40_000).sample(random_state=0))
    expected = (1 + persistence) / (1 - persistence)
    assert_allclose(record.persistence(record.values).dispersion, expected, rtol=0.25)


@pytest.mark.parametrize("persistence", [0.3, 0.6, 0.8])
def test_storms_have_the_series_own_extremal_index(persistence):
    series = MaxAutoregressive(persistence, periods=40_000)
    record = record_of(series.sample(random_state=0))
    heights = record.values[:, 0]
    index = record.storms(record.calm(heights)).index(heights)
    assert np.exp(index.log(0.001)) == pytest.approx(series.extremal_index, rel=0.15)
    assert index.chance(0.001 * np.exp(index.log(0.001))) == pytest.approx(0.001, rel=1e-3)


def test_independent_rows_are_each_their_own_storm():
    record = on_dates(pd.date_range("2000", periods=7305))
    assert record.calm(record.values[:, 0]) == 0
    assert record.block_length() == 1


def test_a_storm_has_one_peak_and_does_not_span_a_hole():
    dates = pd.date_range("2000", periods=100)
    heights = np.zeros(100)
    heights[[10, 11, 13, 49, 50]] = 1, 3, 3, 2, 4
    storms = on_dates(dates[:50].append(dates[50:] + pd.Timedelta(days=90))).storms(3)
    peaks = storms.peaks(heights)
    assert_array_equal(peaks[heights[peaks] > 0], [11, 49, 50])
    assert storms.count(np.flatnonzero(heights)) == 3


def test_equal_repeats_count_once_and_unequal_ones_are_named():
    X = GaussianAutoregressive(periods=100).sample(random_state=0)
    record = record_of(pd.concat([X, X[:10], X[20:21] + 1]))
    with pytest.warns(DataWarning) as caught:
        kept = without_repeats(record)
    unequal, equal = (str(warning.message) for warning in caught)
    assert unequal.startswith("1 date(s) have rows with different values: 2000-01-21.")
    assert equal.startswith("10 row(s) repeat")
    assert (len(kept), kept.n_steps) == (101, pytest.approx(100))
    with resampled():
        assert len(without_repeats(record)) == 111


def storms_at(places, calm, presence=1.0):
    return Storms(places, calm, np.ones(len(places)), np.zeros(len(places), int), presence)


def test_separate_extremes_that_fall_within_a_calm_are_not_taken_for_long_storms():
    heights = np.random.default_rng(0).normal(size=200_000)
    index = storms_at(np.arange(200_000.0), calm=5).index(heights)
    assert np.exp(index.log(0.03)) == pytest.approx(1, abs=0.03)


def test_absent_rows_do_not_shorten_the_storms():
    series = MaxAutoregressive(0.7, periods=80_000)
    heights = series.sample(random_state=0).to_numpy()[:, 0]
    (kept,) = np.nonzero(np.random.default_rng(0).random(80_000) < 0.5)
    index = storms_at(kept.astype(float), calm=10, presence=0.5).index(heights[kept])
    assert np.exp(index.log(0.01)) == pytest.approx(series.extremal_index, rel=0.15)
