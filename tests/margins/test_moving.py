import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes.datasets import load_sp500_nasdaq
from geoextremes.exceptions import ModelWarning
from geoextremes.margins._garch import _Recursion
from geoextremes.margins._neighbours import GRID, Neighbours
from tests.support import dated


@pytest.fixture(scope="module")
def returns():
    return load_sp500_nasdaq()


@pytest.mark.parametrize("kind", [gx.KernelMargins, gx.GAMMargins])
def test_a_trend_in_both_margins_is_not_taken_for_dependence(kind):
    t = np.linspace(0, 1, 6000)[:, None]
    X = dated(4 * t + (1 + t) * np.random.default_rng(0).normal(size=(6000, 2)))
    U = kind(scale="uniform").fit_transform(X)
    assert X.corr().iloc[0, 1] > 0.3
    assert abs(U.corr().iloc[0, 1]) < 0.05
    for half in (U[:3000], U[3000:]):
        assert_allclose((half > 0.97).mean(), 0.03, atol=0.012)


def test_kernel_weights_are_the_direct_sum_without_the_row_itself():
    rng = np.random.default_rng(0)
    time, scores = np.round(rng.random(300) * 200), rng.normal(size=300)
    asked = np.r_[time[:20], 17.5]
    weights = np.exp(-np.abs(asked[:, None] - time) / 9) * (asked[:, None] != time)
    found = Neighbours(time, scores, 9)(asked)
    assert_allclose(found.sum(axis=1), weights.sum(axis=1))
    assert_allclose(found @ GRID, weights @ scores, atol=1e-8)


def test_extremes_survive_a_short_memory():
    X = dated(np.random.default_rng(0).normal(size=(3000, 2)))
    assert gx.KernelMargins(decay=0.6, scale="uniform").fit_transform(X).max().min() > 0.999


def test_kernel_memory_grows_with_the_rows_and_not_their_square():
    n = 20_000
    X = np.c_[np.arange(n), np.random.default_rng(0).normal(size=n)]
    tracemalloc.start()
    gx.KernelMargins(covariates=0).fit(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * n / 4


def test_every_season_of_the_sea_is_standard(real_data):
    U = gx.GAMMargins(scale="uniform").fit_transform(
        real_data("metocean_daily")[["hs", "wind_speed"]]
    )
    for _, season in U.groupby(U.index.month % 12 // 3):
        assert season.apply(lambda u: stats.kstest(u, "uniform").statistic).max() < 0.04
        assert_allclose((season > 0.95).mean(), 0.05, rtol=0.25)
        assert_allclose((season > 0.99).mean(), 0.01, rtol=0.5)


def test_volatility_is_the_published_one(real_data, material):
    X = real_data("aapl_amzn_returns")
    X, published = (
        X[(X != 0).all(axis=1)],
        pd.read_csv(material / "reference" / "aapl_amzn_published_risk.csv"),
    )
    found = gx.GARCHFilter().fit(X).volatility(X).to_numpy()[published.t - 1]
    assert (
        np.abs(found / published[["garch_sigma_aapl", "garch_sigma_amzn"]] - 1).mean().max() < 0.02
    )


def test_the_asymmetric_filter_is_archs(returns):
    from arch import arch_model

    expected = arch_model(100 * returns["sp500"], o=1).fit(disp="off").conditional_volatility / 100
    fit = gx.GARCHFilter(asymmetric=True).fit(returns)
    assert fit.params_[0, 3] > 0.05
    assert_allclose(fit.volatility(returns)["sp500"][200:], expected[200:], rtol=0.01)


def test_a_history_filters_held_out_rows_causally_and_leaves_the_parameters(returns):
    train, shocked = returns[:3000], returns.copy()
    shocked.iloc[4000] = 0.2
    plain, whole, other = (gx.GARCHFilter(history=h).fit(train) for h in (None, returns, shocked))
    assert_array_equal(plain.params_, whole.params_)
    assert_array_equal(whole.volatility(returns[:4001]), other.volatility(returns[:4001]))
    assert (other.volatility(returns[4001:4002]) > 2 * whole.volatility(returns[4001:4002])).all(
        axis=None
    )
    assert_array_equal(whole.volatility(shocked), whole.volatility(returns))
    with pytest.warns(ModelWarning, match="far past the end"):
        plain.transform(returns[3100:3101])
    assert_allclose(plain.partial_fit(returns[2990:]).transform(returns), whole.transform(returns))


def test_raw_returns_go_to_risk_in_units_of_return(returns):
    pipe = make_pipeline(
        gx.GARCHFilter(), gx.SemiParametricMargins(reflect=[0, 1]), gx.GAMLimitSet()
    )
    units = gx.original_units(pipe.fit(returns))
    calm, crisis = units.covar(0.99, at=["2005-07-01", "2008-10-20"])
    assert -0.5 < crisis < 3 * calm < -0.03
    widths = [
        np.ptp(units.return_level_set(0.001, at=at)["sp500"]) for at in ("2005-07-01", "2008-10-20")
    ]
    assert 0.02 < 3 * widths[0] < widths[1] < 1


def test_the_variance_ahead_is_the_mean_of_simulated_paths():
    omega, alpha, gamma, beta = 0.1, 0.03, 0.14, 0.85
    recursion = _Recursion(0, omega, alpha, gamma, beta, 1, 0, True, None)
    variances = np.full(50_000, 5.0)
    for noise in np.random.default_rng(0).normal(size=(10, 50_000)):
        variances = omega + ((alpha + gamma * (noise < 0)) * noise**2 + beta) * variances
    assert recursion.ahead(5.0, 10) == pytest.approx(variances.mean(), rel=0.02)
