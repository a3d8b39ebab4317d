import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes.datasets import make_scenario
from geoextremes.exceptions import ModelWarning
from geoextremes.model_selection import compare
from geoextremes.uncertainty import bootstrap, change_test, threshold_stability
from geoextremes.uncertainty._refits import ends
from geoextremes.uncertainty._resamples import Resamples
from tests.support import dated, laplace_frame, raw_frame


class Keeper(BaseEstimator):
    def fit(self, X, y=None):
        self.X_ = X
        return self


def mean_of_a(fit):
    return fit.X_["a"].mean()


def test_blocks_give_the_error_of_a_correlated_mean_and_single_rows_do_not():
    noise = np.random.default_rng(0).normal(size=(4009, 2))
    X = dated(pd.DataFrame(noise).rolling(10).sum().dropna().to_numpy())
    single = bootstrap(Keeper(), X, mean_of_a, 300, None, random_state=0)
    assert single.standard_error == pytest.approx(np.sqrt(10 / 4000), rel=0.15)
    for method, length in (("block", 80), ("stationary", 80), ("block", "auto")):
        result = bootstrap(Keeper(), X, mean_of_a, 300, length, method=method, random_state=0)
        assert result.standard_error == pytest.approx(10 / np.sqrt(4000), rel=0.25)


def test_every_row_keeps_its_own_date():
    X = raw_frame(200)
    result = bootstrap(
        Keeper(), X, lambda fit: (fit.X_ - X.loc[fit.X_.index]).abs().max(), 5, 10, random_state=0
    )
    assert not result.replicates.any()


def test_a_band_over_time_surrounds_the_estimate_and_keeps_the_trend():
    X, times = make_scenario("gaussian_linear").sample(random_state=0), [0.05, 0.5, 0.95]
    result = bootstrap(
        gx.GAMLimitSet(covariates="t"), X, lambda fit: fit.eta(at=times), 30, random_state=0
    )
    assert ((result.lower < result.estimate) & (result.estimate < result.upper)).all()
    assert result.upper[0] < result.lower[-1]


def test_a_curve_gets_a_band_that_holds_the_true_curve():
    pipe = make_pipeline(gx.SemiParametricMargins(), gx.HillADF())
    result = bootstrap(
        pipe, raw_frame(), lambda fit: gx.original_units(fit).return_curve(0.01), 39, random_state=0
    )
    assert list(result.lower) == ["a", "b"]
    truth = stats.multivariate_normal([-10, 3], [[4, 1], [1, 1]])
    inner, outer = (truth.cdf(-end.to_numpy()[20:81]) for end in (result.lower, result.upper))
    assert np.mean((outer < 0.01) & (inner > 0.01)) > 0.9
    # Fifteen rows in 1,500 pass a point, so its chance is known to a factor of about 1.6 each way.
    assert 1.8 < np.median(inner / outer) < 8


def test_failures_are_counted_and_the_rest_go_on():
    def fragile(fit):
        if len(fit.X_.index.unique()) % 3 == 0:
            raise RuntimeError("unlucky")
        return mean_of_a(fit)

    with pytest.warns(ModelWarning, match=r"of 30 replicates failed.*unlucky"):
        result = bootstrap(Keeper(), raw_frame(200), fragile, 30, random_state=0)
    assert 0 < result.n_failed == 30 - len(result.replicates)


def test_results_are_the_same_on_any_backend(capfd):
    distributed = pytest.importorskip("distributed")
    X, pipe = raw_frame(), make_pipeline(gx.SemiParametricMargins(), gx.HillADF())

    def work(n_jobs, table=X):
        search = GridSearchCV(pipe, {"hilladf__tau": [0.8, 0.9]}, cv=2, n_jobs=n_jobs).fit(X)
        compared = compare({"hill": pipe}, X, cv=2, n_jobs=n_jobs)
        resampled = bootstrap(
            pipe, table, lambda fit: fit[-1].eta(), 6, n_jobs=n_jobs, random_state=0
        )
        return np.r_[search.cv_results_["mean_test_score"], compared["score"], resampled.replicates]

    expected = work(1)
    assert not capfd.readouterr().err
    assert_array_equal(work(2), expected)
    assert_array_equal(work(1, X.sample(frac=1, random_state=0)), expected)
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        distributed.LocalCluster(**settings) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config("dask"),
    ):
        assert_array_equal(work(-1), expected)


def test_the_change_test_finds_drift_and_not_its_absence():
    drifting = make_scenario("gaussian_wavy").sample(3000, random_state=0)
    assert (
        change_test(
            gx.GAMLimitSet(covariates="t", kappa_phi=9), drifting, 19, random_state=0
        ).pvalue
        == 0.05
    )
    pvalues = [
        change_test(gx.HistogramEDI(), laplace_frame(500, s), 9, 5, random_state=s).pvalue
        for s in range(20)
    ]
    assert np.mean(pvalues) == pytest.approx(0.55, abs=0.2)
    with pytest.raises(ValueError, match="does not vary with time"):
        change_test(gx.HillADF(), laplace_frame())


def test_the_stability_scan_varies_the_last_steps_tau():
    X, pipe = raw_frame(), make_pipeline(gx.SemiParametricMargins(), gx.HillADF())
    table = threshold_stability(pipe, X, [0.8, 0.9], n_resamples=10, random_state=0)
    standard = gx.SemiParametricMargins().fit_transform(X)
    assert_allclose(table["estimate"], [gx.HillADF(tau).fit(standard).eta() for tau in (0.8, 0.9)])
    assert (table["lower"] < table["upper"]).all()
    with pytest.raises(ValueError, match="no threshold"):
        threshold_stability(gx.ParametricCopula(), standard)


def test_replicates_that_share_a_few_refits_still_cover():
    rng = np.random.default_rng(0)
    estimates = rng.normal(size=2000)
    replicates = (estimates + rng.normal(size=(12, 2000))).repeat(20, axis=0)
    lower, upper = ends(estimates, replicates, 0.95, refits=12).T
    assert np.mean((lower < 0) & (upper > 0)) == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize("method", ["block", "stationary"])
def test_repeated_runs_widen_a_mean_as_students_t_does(method):
    n, length = 1200, 100
    values = np.random.default_rng(0).normal(size=n)
    plain, widened = (make(np.arange(n), length, method) for make in (Resamples, Resamples.widened))
    variances = [np.var([values[x.rows(k)].mean() for k in range(3000)]) for x in (plain, widened)]
    wanted = (stats.t.ppf(0.975, 2 + 12 / 3) / stats.norm.ppf(0.975)) ** 2 * 12 / 11
    assert variances[1] / variances[0] == pytest.approx(wanted, rel=0.15)
