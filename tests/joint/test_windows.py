"""Drivers that peak on different days."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geoextremes as gx
from geoextremes import plotting
from geoextremes._record.record import Record
from geoextremes._record.window import windowed
from geoextremes._tables.schema import Schema
from geoextremes.datasets import GaussianAutoregressive, MaxAutoregressive
from geoextremes.measures import lagged_chi
from geoextremes.measures._lags import Lagged
from geoextremes.measures._series import Series

STORMS = MaxAutoregressive(0.4, 0.5, periods=10_950).sample(random_state=0)
DELAYED = STORMS.assign(x2=STORMS["x2"].shift(2)).dropna()


def fitted(X, family="gumbel", **settings):
    return gx.JointExtremes(gx.ParametricCopula(family), level=None, **settings).fit(X)


def period(fit, bound=7):
    return fit.return_period([bound, bound])["estimate"]


def test_a_delay_within_the_window_changes_little():
    at_once, delayed = (period(fitted(X, window="3D")) for X in (STORMS, DELAYED))
    assert 1 / 1.3 < delayed / at_once < 1.3
    assert period(fitted(DELAYED, "student_t")) > 2 * delayed


def test_independent_days_meet_as_often_as_the_window_is_wide():
    X = GaussianAutoregressive(0, 0, periods=14_600).sample(random_state=0)
    fit = fitted(X, "frank", window="3D")
    alone = [fit.return_period({name: 5})["estimate"] for name in X]
    assert period(fit, 5) == pytest.approx(np.prod(alone) * 365.25 / 7, rel=0.3)


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_each_response_keeps_its_own_levels_in_every_answer(tail):
    plain, fit = (fitted(DELAYED, tail=tail, window=x) for x in (None, "3D"))
    levels = plain.return_level(50)
    assert fit.return_level(50).equals(levels)
    assert fit.return_period({"x1": levels["estimate"]["x1"]})["estimate"] == pytest.approx(
        50, 0.01
    )


def test_hours_are_not_taken_for_a_cap_and_in_years_counts_under_the_window():
    X = GaussianAutoregressive(0.98, 0.7, periods=20_000, freq="h").sample(random_state=0)
    fit = fitted(X, "gaussian", window="2D")
    assert (
        fit.design_point(1)["estimate"] > fitted(X, "gaussian").design_point(1)["estimate"]
    ).all()
    assert gx.in_years(fit, X).return_period([4, 4]) == period(fit, 4)


@settings(max_examples=20, deadline=None)
@given(st.integers(0, 2**32 - 1), st.integers(1, 6))
def test_each_row_holds_the_extreme_of_its_own_days_in_any_order(seed, days):
    rng = np.random.default_rng(seed)
    X = STORMS[:60].mask(rng.random((60, 2)) < 0.1).sample(50, random_state=rng)
    found = windowed(X, Schema.infer(X, "auto"), np.array([1, -1]), days * 86_400)
    for date, row in found.iterrows():
        near = X[(X.index <= date) & (X.index >= date - pd.Timedelta(days=days))]
        wanted = np.where(X.loc[date].isna(), np.nan, [near["x1"].max(), near["x2"].min()])
        np.testing.assert_allclose(row, wanted, atol=1e-7)


@pytest.mark.parametrize("window", [3, "3", "soon", "-1D", "1000D"])
def test_a_window_needs_a_length_with_its_unit(window):
    with pytest.raises(ValueError, match="such as '3D'"):
        fitted(STORMS, window=window)


def test_a_window_needs_dates():
    with pytest.raises(ValueError, match="needs dated rows"):
        fitted(STORMS.to_numpy(), window="3D", observations_per_year=365)


def test_the_strongest_lag_is_found_drawn_and_not_invented():
    assert lagged_chi(DELAYED)["x2"].idxmax() == 2
    assert lagged_chi(-DELAYED[["x2", "x1"]], reflect=True)["x1"].idxmax() == -2
    lags, shares = plotting.plot_lags(DELAYED).lines[0].get_data()
    assert lags[np.argmax(shares)] == 2

    def p_value(X):
        return Lagged.of(Record.read(Schema.infer(X, "auto"), X), 0.98).clearest().p_value

    unrelated = (GaussianAutoregressive(0.9, 0).sample(random_state=seed) for seed in range(40))
    assert np.mean([p_value(X) < 0.05 for X in unrelated]) <= 0.1
    assert p_value(DELAYED) < 1e-4


def test_a_lag_that_the_dates_never_allow_does_not_hide_the_real_one():
    hours = pd.date_range("2001", periods=30_000, freq="h")
    first = np.random.default_rng(0).normal(size=len(hours))
    X = pd.DataFrame({"a": first, "b": np.roll(first, 2)}, hours)
    X = X[(hours.hour >= 9) & (hours.hour <= 17)]
    lag = Lagged.of(Series.of(X, None, "auto").record, 0.98).clearest()
    assert (lag.first, lag.steps) == (0, 2)
    assert lag.p_value < 1e-6
