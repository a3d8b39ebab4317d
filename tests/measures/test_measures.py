import numpy as np
import pytest
from numpy.testing import assert_allclose

from geoextremes import measures
from geoextremes.datasets import Gaussian, InvertedLogistic, Logistic, make_intensity_scenario
from geoextremes.measures._conditional import fit_conditional
from tests.support import dated


def test_the_authors_figures_are_reproduced(stationary_reference):
    X, expected = stationary_reference
    found = [measures.hill_eta(X), measures.peng_eta(X), measures.draisma_eta(X)]
    assert_allclose(
        found, [expected[f"eta_{name}"] for name in ("hill", "peng", "draisma")], atol=1e-5
    )
    assert_allclose(measures.hill_adf(X, expected["omega"]), expected["adf_hill"], atol=1e-5)
    assert_allclose(measures.hill_tau(X, expected["delta"]), expected["tau1_hill"], atol=1e-5)


def test_empirical_curves_match_closed_forms():
    levels = np.array([0.5, 0.9, 0.99])
    chi = (1 - 2 * levels + levels ** np.sqrt(2)) / (1 - levels)
    assert_allclose(
        measures.empirical_chi(Logistic(0.5).sample(10**5, random_state=0), levels), chi, atol=0.04
    )
    X = InvertedLogistic(0.5).sample(10**5, random_state=0)
    assert_allclose(measures.empirical_eta(X, levels), 2**-0.5, atol=0.02)


def test_the_conditional_fit_recovers_its_own_model():
    rng = np.random.default_rng(0)
    x = 3 + rng.exponential(size=200_000)
    fit = fit_conditional(x, 0.6 * x + x**0.3 * rng.normal(0.2, 0.5, len(x)))
    assert_allclose([fit.alpha, fit.beta, fit.mu, fit.sigma], [0.6, 0.3, 0.2, 0.5], atol=0.03)


@pytest.mark.parametrize("test", [measures.constant_gamma_test, measures.constant_intensity_test])
def test_constancy_tests_hold_their_level(test):
    pvalues = [test(dated(Gaussian(0.5).sample(2000, random_state=s))).pvalue for s in range(300)]
    assert 0.015 < np.mean(np.less(pvalues, 0.05)) < 0.085


def test_constancy_tests_find_change():
    halves = np.r_[
        Gaussian(0).sample(10_000, random_state=0), Logistic(0.3).sample(10_000, random_state=1)
    ]
    assert measures.constant_intensity_test(dated(halves)).pvalue < 1e-4
    assert measures.constant_gamma_test(dated(halves), tau=0.7).pvalue < 1e-4
    with pytest.raises(ValueError, match="DatetimeIndex"):
        measures.constant_gamma_test(halves)


def test_chi_by_period_follows_the_truth():
    scenario = make_intensity_scenario("A")
    periods = measures.subperiod_chi(
        scenario.sample(100_000, random_state=0), 0.99, 8, covariates="t"
    )
    assert_allclose(
        periods["chi"], 2 - 2 ** np.sin(np.pi * (periods["start"] + periods["end"]) / 2), atol=0.15
    )


@pytest.mark.parametrize("test", [measures.constant_gamma_test, measures.constant_intensity_test])
def test_tied_times_are_no_sign_of_change(test):
    samples = (
        np.c_[Gaussian(0).sample(3000, random_state=s), np.arange(3000) % 3] for s in range(60)
    )
    assert np.mean([test(X, covariates=2).pvalue < 0.05 for X in samples]) < 0.13


def test_an_overwhelming_change_has_a_vanishing_p_value():
    X = np.c_[np.random.default_rng(0).normal(size=(300_000, 2)), np.arange(300_000)]
    X[:20_000, :2] += 9
    assert measures.constant_intensity_test(X, covariates=2).pvalue < 1e-100
