"""Counting storms, and the tests, bands, blocks and folds that allow for them."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from sklearn.base import clone
from sklearn.preprocessing import StandardScaler

import geoextremes as gx
from geoextremes import measures, plotting
from geoextremes.datasets import GaussianAutoregressive, MaxAutoregressive
from geoextremes.exceptions import DataWarning
from geoextremes.measures import decluster, extremal_index
from geoextremes.model_selection import InterleavedBlockKFold
from geoextremes.uncertainty import bootstrap, change_test
from tests.support import EDI, dated, name

STORMS = MaxAutoregressive(0.75, periods=40_000).sample(random_state=0)
quiet = pytest.mark.filterwarnings("ignore:.*come in clusters")


@pytest.mark.parametrize("method", ["intervals", "runs"])
def test_the_extremal_index_of_max_autoregressive_rows(method):
    for X, event in ((STORMS["x1"], "all"), (STORMS, "all"), (STORMS.to_numpy(), "any")):
        assert extremal_index(X, 0.98, method, event=event) == pytest.approx(0.25, abs=0.05)
    expected = extremal_index(STORMS, method=method)
    assert extremal_index(STORMS.sample(frac=1, random_state=0), method=method) == expected
    turned = extremal_index(STORMS * [1, -1], method=method, reflect="x2")
    assert turned == pytest.approx(expected)


def test_the_intervals_estimator_is_ferro_and_segers():
    x = STORMS["x1"].to_numpy()
    waits = np.diff(np.flatnonzero(x > 3))
    expected = 2 * np.sum(waits - 1) ** 2 / (len(waits) * np.sum((waits - 1) * (waits - 2)))
    assert extremal_index(x, threshold=3) == pytest.approx(expected)


def test_seasons_and_gaps_are_not_taken_for_storms():
    X = MaxAutoregressive(0, spread_season=0.7, periods=15_000).sample(random_state=0)
    assert extremal_index(X["x1"]) > 0.9
    assert extremal_index(X["x1"][X.index.month < 4]) > 0.9
    assert extremal_index(X["x1"].to_numpy()) < 0.6


@given(values=st.lists(st.integers(0, 9), min_size=3, max_size=40), run=st.integers(0, 4))
def test_declustering_keeps_the_first_peak_of_each_run(values, run):
    x, storms = pd.Series([*values, 9.0]), []
    for i in np.flatnonzero(x > 5):
        if storms and i - storms[-1][-1] <= run:
            storms[-1].append(i)
        else:
            storms.append([i])
    assert list(decluster(x, threshold=5, run_length=run).index) == [x[s].idxmax() for s in storms]


def test_a_hole_ends_a_storm_and_a_weekend_does_not():
    days = pd.bdate_range("2020-01-01", periods=60).delete(slice(30, 50))
    x = pd.Series(0.0, days)
    x.iloc[[2, 3, 29, 30]] = [1, 2, 3, 4]
    assert decluster(x, threshold=0.5, run_length=1).tolist() == [2, 3, 4]
    assert decluster(x, threshold=0.5, run_length="2D").tolist() == [1, 2, 3, 4]
    peaks = decluster(STORMS, threshold={"x1": 3, "x2": 2})
    assert len(peaks) / (STORMS.min(axis=1) > 3).sum() > 0.25
    assert (peaks > [3, 2]).all(axis=None)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"threshold": 99}, "Only 0 of"),
        ({"threshold": [1, 2, 3]}, "one for each"),
        ({"run_length": 2}, "method='runs'"),
        ({"run_length": "soon", "method": "runs"}, "a duration such as"),
        ({"event": "both"}, "event must be"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        extremal_index(STORMS[:500], **settings)


@quiet
@pytest.mark.parametrize("test", [measures.constant_intensity_test, measures.constant_gamma_test])
@pytest.mark.parametrize("count", ["rows", "storms"])
def test_constancy_tests_keep_their_level(test, count):
    series = GaussianAutoregressive(0.9, periods=4000)
    pvalues = np.array([test(series.sample(random_state=s), count=count).pvalue for s in range(40)])
    assert np.mean(pvalues < 0.05) <= 0.15
    assert 0.35 < pvalues.mean() < 0.7


@quiet
@pytest.mark.parametrize("count", ["rows", "storms"])
def test_the_intensity_test_still_finds_a_drift(count):
    X = MaxAutoregressive(0.6, (0, 0.9), periods=15_000).sample(random_state=0)
    assert measures.constant_intensity_test(X, count=count).pvalue < 0.01


@pytest.mark.parametrize("model", EDI, ids=name)
def test_an_intensity_warns_of_clusters_and_its_band_allows_for_them(model):
    X, covered = STORMS[:7000], []
    with pytest.warns(DataWarning, match="come in clusters.*count='storms'"):
        rows = clone(model).fit(X)
    with warnings.catch_warnings(action="error"):
        storms = clone(model).set_params(count="storms").fit(X)
    assert len(storms.exceedance_times_) == pytest.approx(0.27 * len(rows.exceedance_times_), 0.3)
    assert storms.predict(X * 0 + 3).mean() == pytest.approx((X > 3).all(axis=1).mean(), rel=0.3)
    with warnings.catch_warnings(action="ignore"):
        for part in range(0, 40_000, 5000):
            X = gx.EmpiricalMargins().fit_transform(STORMS[part : part + 5000])
            lower, upper = clone(model).fit(X).intensity_interval(X.index[500:-500:100])
            covered.append((lower <= 1) & (upper >= 1))
    assert np.mean(covered) > 0.88


def block_length(X, **settings):
    return bootstrap(gx.HillADF(), X, lambda fit: fit.eta(), 2, **settings).block_length


def test_blocks_outlast_a_storm_but_not_a_season():
    independent = GaussianAutoregressive(0, spread_season=0.3, periods=4000).sample(random_state=0)
    assert block_length(gx.EmpiricalMargins().fit_transform(independent)) == 1
    assert block_length(STORMS[:5000]) > 30
    assert block_length(STORMS[:5000], block_length=None) == 1
    with pytest.warns(DataWarning, match=r"have no time.*block_length=\d+"):
        assert block_length(STORMS[:5000].to_numpy()) == 1
    standard = gx.EmpiricalMargins().fit_transform(independent)
    assert block_length(pd.concat([standard, standard * 0.99, standard * 1.01])) >= 9
    with pytest.warns(DataWarning, match="repeat the date"):
        assert block_length(gx.EmpiricalMargins().fit_transform(pd.concat([independent] * 3))) == 1


def test_folds_outlast_a_storm_and_each_sees_every_season():
    X = GaussianAutoregressive(0.98, periods=3000, freq="h").sample(random_state=0)
    _, test = next(InterleavedBlockKFold().split(X))
    assert np.argmax(np.diff(test) > 1) > 100
    X = GaussianAutoregressive(0, periods=7305).sample(random_state=0)
    assert all(X.index[test].month.nunique() == 12 for _, test in InterleavedBlockKFold().split(X))


@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.ModelWarning")
class TestOneTerm:
    def pvalue(self, series, term, **settings):
        X, model = (
            series.sample(random_state=0),
            gx.GAMADF(kappa_w=4, kappa_t=5, cyclic=True, **settings),
        )
        return change_test(
            model,
            X.assign(noise=np.sin(np.arange(len(X)) ** 2)) if settings else X,
            9,
            term=term,
            random_state=0,
        ).pvalue

    def test_a_season_is_not_a_trend(self):
        series = GaussianAutoregressive(0.5, dependence_season=0.35, periods=3000)
        assert self.pvalue(series, "season") == 0.1
        assert self.pvalue(series, "trend") > 0.1
        assert self.pvalue(series, "noise", covariates=["date", "noise"]) > 0.1

    def test_a_trend_is_not_a_season(self):
        series = GaussianAutoregressive(0.5, (0, 0.9), periods=3000)
        assert self.pvalue(series, "trend") == 0.1
        assert self.pvalue(series, "season") > 0.1
        with pytest.raises(ValueError, match="'trend', 'season'"):
            self.pvalue(series, "tide")

    def test_a_covariate_is_tested_beside_the_trend(self):
        X = GaussianAutoregressive(0, (0, 0.9), periods=3000).sample(random_state=0)
        order = np.random.default_rng(0).permutation(len(X))
        X = X.assign(nao=np.arange(len(X))).iloc[order].set_axis(X.index).reset_index()
        model = gx.GAMADF(kappa_w=4, kappa_t=5, covariates=["date", "nao"])
        assert change_test(model, X, 9, term="nao", random_state=0).pvalue == 0.1

    def test_each_is_drawn_with_a_band(self):
        X = GaussianAutoregressive(0.5, dependence_season=0.35, periods=3000).sample(random_state=0)
        fit, figure = gx.GAMADF(kappa_w=4, cyclic=True).fit(X), Figure()
        panels = plotting.plot_terms(
            fit, X, ax=figure.subplots(1, 2), n_resamples=4, random_state=0
        )
        for panel, (term, row) in zip(panels, fit.summary().iterrows(), strict=True):
            assert (panel.get_xlabel(), len(panel.collections)) == (term, 1)
            assert panel.lines[0].get_ydata().max() == pytest.approx(row["highest"])


def test_few_blocks_widen_an_automatic_interval():
    X = GaussianAutoregressive(0.9, periods=1500).sample(random_state=0)

    def resampled(length):
        return bootstrap(StandardScaler(), X, lambda fit: fit.mean_[0], 400, length, random_state=0)

    automatic = resampled("auto")
    plain = resampled(automatic.block_length)
    assert 1.1 < automatic.standard_error / plain.standard_error < 1.5


def test_the_test_of_gamma_has_uniform_p_values_when_nothing_changes():
    samples = (dated(np.random.default_rng(seed).laplace(size=(1000, 2))) for seed in range(100))
    p_values = [measures.constant_gamma_test(X, n_spans=2).pvalue for X in samples]
    assert np.mean(p_values) == pytest.approx(0.5, abs=0.1)
