import functools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import geoextremes as gx
from geoextremes.adf._rays import RAYS, make_valid
from geoextremes.datasets import InvertedLogistic, make_scenario
from geoextremes.datasets._laws import logistic
from geoextremes.model_selection import InterleavedBlockKFold
from tests.support import dated

SMOOTH = [gx.BernsteinADF(), gx.BernsteinADF(method="quantile"), gx.GAMADF()]
W, TIMES = np.arange(1, 10) / 10, np.linspace(0, 1, 11)


def assert_valid(curve, w=RAYS):
    assert curve[0] == curve[-1] == 1
    assert (curve >= np.maximum(w, 1 - w) - 1e-12).all()
    assert (np.diff(w / curve) >= -1e-12).all()
    assert (np.diff((1 - w) / curve) <= 1e-12).all()


@given(arrays(float, len(RAYS), elements=st.floats(0, 50)))
def test_the_projection_makes_any_curve_valid_and_leaves_a_valid_one(curve):
    valid = make_valid(curve[None])
    assert_valid(valid[0])
    assert_allclose(make_valid(valid), valid)


@functools.cache
def extrapolating(model):
    X = make_scenario("gaussian_wavy").sample(800, random_state=0)
    return clone(model).set_params(covariates="t", extrapolation="linear").fit(X)


@pytest.mark.parametrize("model", [*SMOOTH, gx.QuantileADF()], ids=str)
@given(at=st.floats(-1, 2) | st.floats(-1e6, 1e6), p=st.floats(1e-6, 0.3))
def test_every_estimate_is_valid_and_its_curves_meet_the_margins(model, at, p):
    w = np.linspace(0, 1, 257)
    assert_valid(extrapolating(model).adf(w, at=at), w)
    curve = extrapolating(model).return_curve(p, at=at, n_points=5)[["x1", "x2"]].to_numpy()
    assert curve.max() <= -np.log(2 * p) + 1e-9
    if abs(at) < 2:
        assert_allclose([curve[0, 1], curve[-1, 0]], -np.log(2 * p), atol=1e-3)


def test_return_curves_package_is_reproduced(stationary_reference):
    table, expected = stationary_reference
    model = gx.BernsteinADF().fit(gx.EmpiricalMargins().fit_transform(table))
    assert_allclose(model.adf(expected["omega"]), expected["adf_bernstein"], atol=0.005)


def test_hill_is_one_over_the_mean_excess():
    X = InvertedLogistic(0.5).sample(5000, random_state=0)
    k = 2 * X.min(axis=1)
    excess = k[k > np.quantile(k, 0.95)] - np.quantile(k, 0.95)
    assert gx.HillADF().fit(X).adf(0.5) == pytest.approx(1 / excess.mean())


@pytest.mark.parametrize("model", SMOOTH, ids=str)
def test_change_is_followed_and_none_is_invented(model):
    scenario, model = make_scenario("inverted_logistic"), clone(model).set_params(covariates="t")
    truth = np.array([scenario.adf(W, t) for t in TIMES])
    errors = [
        model.fit(scenario.sample(10_000, random_state=s)).adf(W, TIMES) - truth for s in range(3)
    ]
    assert np.sqrt(np.mean(np.square(errors))) < 0.6 * 0.076
    flat = pd.DataFrame(InvertedLogistic(0.5).sample(10_000, random_state=0), columns=["x1", "x2"])
    assert model.fit(flat.assign(t=np.linspace(0, 1, 10_000))).adf(0.5, TIMES).std() < 0.03


@pytest.mark.parametrize("model", [*SMOOTH, gx.HillADF(), gx.QuantileADF()], ids=str)
def test_the_true_probability_along_a_curve_is_near_p(model):
    truth = InvertedLogistic(0.5)
    curves = [
        clone(model).fit(truth.sample(10_000, random_state=s)).return_curve(0.001) for s in range(5)
    ]
    assert 1 / 1.5 < np.median(np.exp(-truth.gauge(np.vstack(curves)))) / 0.001 < 1.5


@pytest.mark.parametrize("kind", [gx.BernsteinADF, gx.GAMADF])
def test_season_and_a_climate_index_act_together(kind):
    rng = np.random.default_rng(0)
    X, index = dated(np.zeros((20_000, 2))), rng.uniform(-1, 1, 20_000)
    X[:] = -logistic(
        rng, len(X), 0.55 + 0.2 * np.cos(2 * np.pi * X.index.day_of_year / 365) + 0.2 * index
    )
    at = pd.DataFrame(
        {"nao": [0, 0, -0.8, 0.8]},
        pd.to_datetime(["2030-01-01", "2030-07-02", "2030-04-01", "2030-04-01"]),
    )
    truth = 2.0 ** -np.array([0.75, 0.35, 0.39, 0.71])
    by_date = kind(covariates=["date", "nao"], cyclic=True).fit(X.assign(nao=index))
    assert_allclose(by_date.eta(at=at), truth, atol=0.06)
    by_day = kind(covariates=["day", "nao"], cyclic={"day": 365}).fit(
        X.assign(day=X.index.day_of_year, nao=index)
    )
    assert_allclose(by_day.eta(at=[[1, 0], [183 + 365, 0]]), truth[:2], atol=0.06)


def test_the_score_is_fair_across_settings():
    X, new = (InvertedLogistic(0.5).sample(20_000, random_state=seed) for seed in (0, 1))
    models = [gx.BernsteinADF(tau, degree) for tau in (0.8, 0.95, 0.98) for degree in (5, 9)]
    scores = [model.fit(X).score(new) for model in (*models, gx.GAMADF(0.9, 6))]
    assert np.ptp(scores) < 0.005 * abs(np.mean(scores))


@pytest.mark.parametrize(
    ("name", "columns"), [("metocean_daily", ["hs", "wind_speed"]), ("airdata", ["nox", "pm10"])]
)
@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
def test_a_search_on_real_data_gives_curves_in_its_units(real_data, name, columns):
    X, pipe = (
        real_data(name)[columns],
        Pipeline([("margins", gx.SemiParametricMargins()), ("model", gx.GAMADF())]),
    )
    grid = {"model": [gx.BernsteinADF(), gx.GAMADF()], "model__tau": [0.9, 0.95]}
    search = GridSearchCV(pipe, grid, cv=InterleavedBlockKFold(2), error_score="raise").fit(X)
    curve = gx.original_units(search).return_curve(
        gx.exceedance_probability(1, 100), at="2003-01-01"
    )
    assert_allclose(search.predict(curve[5:-5]), 0.01, rtol=1e-3)
    assert_allclose(curve.max(), X.quantile(0.99), rtol=0.1)


@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
def test_heavy_ties_do_not_stall_the_quantile_regressions():
    rounded = dated(InvertedLogistic(0.5).sample(1000, random_state=0).round())
    assert (
        gx.BernsteinADF(method="quantile")
        .fit(gx.EmpiricalMargins().fit_transform(rounded))
        .converged_
    )
