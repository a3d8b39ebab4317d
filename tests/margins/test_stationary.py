import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from geoextremes import EmpiricalMargins, SemiParametricMargins
from geoextremes.exceptions import ModelWarning

pytestmark = pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")


def test_ranks_are_scipys_in_any_order(real_data):
    assert_allclose(
        EmpiricalMargins(scale="uniform").fit_transform([[1], [3], [1]]).ravel(),
        [0.375, 0.75, 0.375],
    )
    leeds = real_data("leeds_winter")
    assert_allclose(
        EmpiricalMargins(scale="uniform").fit_transform(leeds), stats.rankdata(leeds, axis=0) / 533
    )


def test_random_ties_are_spread_seeded_and_undone():
    X = np.random.default_rng(0).poisson(2, (2000, 1)).astype(float)
    margins = EmpiricalMargins("random", scale="uniform", random_state=0).fit(X)
    U = margins.transform(X)
    assert stats.kstest(U[:, 0], "uniform").pvalue > 0.01
    assert_array_equal(
        U, EmpiricalMargins("random", scale="uniform", random_state=0).fit_transform(X)
    )
    assert_allclose(margins.inverse_transform(U), X)


def test_likelihood_tails_are_generalised_pareto_fits():
    x = stats.t(4).rvs(20_000, random_state=0)
    margins = SemiParametricMargins(tails="likelihood", scale="uniform").fit(x[:, None])
    threshold = margins.thresholds_[0, 1]
    shape, _, scale = stats.genpareto.fit(x[x > threshold] - threshold, floc=0)
    assert (margins.shapes_[0, 1], margins.scales_[0, 1]) == pytest.approx((shape, scale), abs=2e-3)
    assert_allclose(
        margins.inverse_transform([[1e-4], [1 - 1e-4]]).ravel(),
        stats.t(4).ppf([1e-4, 1 - 1e-4]),
        rtol=0.25,
    )


def test_ties_on_the_threshold_leave_the_tail_its_real_share():
    x = np.round(np.random.default_rng(0).exponential(size=5000) * 3)
    margins = SemiParametricMargins(scale="uniform").fit(x[:, None])
    threshold = np.round(margins.thresholds_[0, 1])
    at, just_above = margins.transform([[threshold], [threshold + 1e-4]]).ravel()
    assert 1 - just_above == pytest.approx(np.mean(x > threshold), rel=1e-3)
    assert at == pytest.approx(stats.rankdata(x)[x == threshold][0] / 5001)


def test_bounded_data_keep_their_bound():
    margins = SemiParametricMargins().fit(np.random.default_rng(0).random((5000, 1)) + 3)
    assert margins.shapes_.min() >= -1
    assert_allclose(margins.inverse_transform([[-15], [15]]).ravel(), [3, 4], atol=0.02)


def test_keeping_the_sign_can_be_turned_off():
    X = np.random.default_rng(0).laplace(12, 1, (3000, 1))
    kept, free = (SemiParametricMargins(keep_sign=keep).fit(X) for keep in (True, False))
    assert kept.inverse_transform([[-40]]) == 0 > free.inverse_transform([[-40]])


def test_thin_tails_get_a_warning():
    X = np.random.default_rng(0).normal(size=(20, 2))
    with pytest.warns(ModelWarning, match="fewer than 10 of 20"):
        assert np.isfinite(SemiParametricMargins(0.99).fit_transform(X)).all()


def test_rows_on_a_small_cap_keep_their_rank():
    X = np.minimum(np.random.default_rng(0).lognormal(size=(5000, 2)), 8)
    with pytest.warns(UserWarning, match="capped at 8"):
        uniform = SemiParametricMargins(scale="uniform").fit_transform(X)
    np.testing.assert_allclose(1 - uniform.max(axis=0), (X == 8).mean(axis=0) / 2, rtol=0.05)
