"""Holding the ensemble's far joint rates to the record's own storms."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes.datasets import GaussianAutoregressive, make_sea_states
from geoextremes.years._hold import Hold

SEA = make_sea_states(random_state=1)


@functools.cache
def at_sea():
    return gx.in_years(make_pipeline(gx.GAMMargins(), gx.TailEnsemble()).fit(SEA), SEA)


@settings(max_examples=50)
@given(st.floats(-3, 3), st.floats(1e-3, 0.9), st.floats(1e-9, 0.5), st.floats(1e-6, 1))
def test_a_hold_leaves_margins_and_common_events_alone(miss, chi, rarest, share):
    hold = Hold.of(1e-4, 1e-4 / chi, miss, 0.5, 1)
    joint, alone = hold(np.array([rarest * share, rarest]), np.array([rarest]))
    assert 0 <= joint <= alone * (1 + 1e-12)
    assert alone == pytest.approx(rarest)
    assert hold(np.array([0.01]), np.array([0.1])) == pytest.approx(0.01)
    assert hold(np.array([1e-4]), np.array([1e-4 / chi])) == pytest.approx(1e-4 * hold.factor)


@pytest.mark.xdist_group("held")
class TestAtSea:
    def test_every_answer_agrees_with_the_others(self):
        years = at_sea()
        assert abs(np.log(years.joint_factor)) > 0.05
        point = years.design_point(30, "equal").to_dict()
        assert years.return_period(point) == pytest.approx(30, rel=0.02)
        assert np.allclose(years.return_period(years.return_curve(30)[10:-10:10]), 30, rtol=0.03)
        each = [{name: value} for name, value in point.items()]
        first, second, both = (1 / years.return_period(x, count="rows") for x in (*each, point))
        either = 1 / years.return_period(point, at_least=1, count="rows")
        assert either == pytest.approx(first + second - both, rel=0.01)

    def test_a_period_rises_with_either_bound(self):
        hs, wind = np.meshgrid(np.linspace(4, 8, 9), np.linspace(14, 26, 9))
        periods = at_sea().return_period(np.c_[hs.ravel(), wind.ravel()]).reshape(9, 9)
        assert min(np.diff(np.log(periods), axis=k).min() for k in (0, 1)) > -0.01


def test_a_model_that_the_user_chose_is_not_held():
    for model in (gx.GAMLimitSet(), gx.TailEnsemble([gx.GAMLimitSet()])):
        assert gx.in_years(make_pipeline(gx.GAMMargins(), model).fit(SEA), SEA).joint_factor == 1


def test_variables_that_avoid_each_other_have_a_design_point_with_its_period():
    X = GaussianAutoregressive(0.5, -0.8, periods=3650).sample(random_state=0)
    X = X.add(1.5 * np.cos(2 * np.pi * X.index.day_of_year / 365), axis=0) * [1, -1]
    pipe = make_pipeline(gx.GAMMargins(reflect="x1"), gx.ParametricCopula()).fit(X)
    years = gx.in_years(pipe, X)
    for period in (2, 50):
        point = years.design_point(period, "equal").to_dict()
        assert years.return_period(point) == pytest.approx(period, rel=0.03)


def test_rain_and_cold_at_fort_collins_pass_their_design_point(real_data):
    X = real_data("long/fort_collins")[["prcp_mm", "tmax_c"]]
    with pytest.warns(UserWarning, match="point mass"):
        fit = gx.JointExtremes(tail={"tmax_c": "lower"}, level=None).fit(X["1970":])
    rain, cold = fit.design_point(10)["estimate"]
    assert 4 <= X[(X.prcp_mm > rain) & (X.tmax_c < cold)].index.year.nunique() <= 20


@pytest.mark.parametrize("miss", [-2, 1, 3, 4.5])
def test_a_hold_never_makes_a_stricter_event_commoner(miss):
    hold = Hold.of(1e-4, 1e-2, miss, 0.3, 1)
    joint = np.geomspace(1e-7, 1e-2, 400)
    held = hold(joint, np.full(len(joint), 1e-2))
    assert (np.diff(held) >= 0).all()
    assert hold(np.array([1e-4]), np.array([1e-2])) == pytest.approx(1e-4 * np.exp(miss))


def test_a_held_share_is_the_same_however_it_is_asked():
    fit = gx.JointExtremes(level=None, random_state=0).fit(make_sea_states(random_state=3))
    assert abs(np.log(fit.years_.joint_factor)) > 0.05
    event, given = {"hs": 6.5, "wind": 23}, {"hs": 4}
    both, either, plain, *alone = (
        fit.share(bounds, given, at_least=k)["estimate"]
        for bounds, k in [
            (event, 2),
            (event, 1),
            (event, None),
            ({"hs": 6.5}, 1),
            ({"wind": 23}, 1),
        ]
    )
    assert both == pytest.approx(plain)
    assert either == pytest.approx(sum(alone) - both)
