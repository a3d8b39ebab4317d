import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes.datasets import AsymmetricLogistic, Gaussian, InvertedLogistic, Logistic
from geoextremes.exceptions import ModelWarning


def test_the_authors_results_are_reproduced(stationary_reference):
    table, expected = stationary_reference
    X = gx.EmpiricalMargins().fit_transform(table)
    model = gx.SmoothedLimitSet().fit(X)
    assert model.eta() == pytest.approx(expected["eta"], abs=0.03)
    assert_allclose(model.adf(expected["omega"]), expected["adf"], atol=0.03)
    same_degree = gx.SmoothedLimitSet(degree=expected["degree"]).fit(X)
    assert_allclose(same_degree.alpha_, expected["alpha"], atol=0.05)
    assert_allclose(same_degree.tau_index(expected["delta"], 1), expected["tau2"], atol=0.03)


@given(
    kind=st.sampled_from([gx.LocalLimitSet, gx.SmoothedLimitSet]),
    truth=st.sampled_from([Gaussian, Logistic, InvertedLogistic, AsymmetricLogistic]),
    parameter=st.floats(0.05, 0.95),
    n=st.integers(200, 3000),
    decimals=st.integers(1, 6),
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_measures_are_consistent_for_any_input(kind, truth, parameter, n, decimals):
    rounded = truth(parameter).sample(n, random_state=n).round(decimals)
    try:
        model = kind().fit(gx.EmpiricalMargins().fit_transform(rounded))
    except ValueError as error:
        # Heavy ties may be refused, so long as the message says so.
        assume("ties" not in str(error))
        raise
    grid = np.linspace(0, 1, 21)
    assert model.eta() >= model.alpha_.max()
    assert (model.eta() == 1) == (model.alpha_ == 1).all() == (model.alpha_ == 1).any()
    assert (model.adf(grid) >= np.maximum(grid, 1 - grid)).all()
    assert model.adf(0.5) == pytest.approx(0.5 / model.eta())
    assert model.boundary().max(axis=0).tolist() == [1, 1]
    for component in (0, 1):
        assert (np.diff(np.nan_to_num(model.tau_index(grid, component))) >= 0).all()


def test_a_local_fit_is_a_pareto_fit_to_the_nearest_rows():
    X = Logistic(0.5).sample(3000, random_state=0)
    model, radius = gx.LocalLimitSet().fit(X), X.sum(axis=1)
    nearest = radius[np.argsort(np.abs(X[:, 0] / radius - model.angles_[60]))[:100]]
    threshold = np.median(nearest)
    tail = stats.genpareto(*stats.genpareto.fit(nearest[nearest > threshold] - threshold, floc=0))
    assert model.boundary(scaled=False)[60].sum() == pytest.approx(
        threshold + tail.isf(0.002), rel=1e-3
    )


def test_asymptotic_dependence_mostly_gets_linear_splines():
    fits = [
        gx.SmoothedLimitSet().fit(Logistic(0.5).sample(10_000, random_state=s)) for s in range(15)
    ]
    assert np.mean([model.degree_ == 1 for model in fits]) > 0.5
    assert np.median([model.eta() for model in fits]) > 0.97


@pytest.mark.parametrize("kind", [gx.LocalLimitSet, gx.SmoothedLimitSet])
def test_negative_dependence_and_too_few_rows(kind):
    X = Gaussian(0.5).sample(1000, scale="laplace", random_state=0)
    with pytest.warns(ModelWarning, match="GAMLimitSet"):
        kind().fit(X * [1, -1])
    with pytest.raises(ValueError, match="n_neighbors=100 is more than the 60 rows"):
        kind(margins="laplace").fit(X[:60])


def test_it_is_tuned_by_search_and_gives_a_boundary_in_the_users_units(real_data):
    X, grid = real_data("wavesurge"), {"tau": [0.5, 0.7], "kappa": [5, 7], "n_neighbors": [80, 150]}
    pipe = make_pipeline(
        gx.SemiParametricMargins(), GridSearchCV(gx.SmoothedLimitSet(), grid, cv=3)
    ).fit(X)
    scores = pipe[-1].cv_results_["mean_test_score"]
    assert np.ptp(scores) < 0.05 * abs(scores.mean())
    boundary = gx.original_units(pipe).finite_sample_boundary(100)
    assert_allclose(boundary.max(), X.quantile(0.99), rtol=0.05)
