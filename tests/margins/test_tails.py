"""Tails that are fitted to storms, and allow for their own error."""

import warnings

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes._numerics.peaks import PeaksFit, Posterior, shape_prior
from geoextremes.datasets import GaussianAutoregressive, MaxAutoregressive
from tests.support import dated

TAILED = [gx.EmpiricalMargins, gx.SemiParametricMargins, gx.KernelMargins, gx.GAMMargins]
SEASONAL = MaxAutoregressive(0.6, spread_season=0.3, periods=7305).sample(random_state=0)


def in_years(X, margins, model=None):
    return gx.in_years(make_pipeline(margins, model or gx.ParametricCopula()).fit(X), X)


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.4])
def test_the_posterior_is_that_of_a_dense_grid(shape):
    peaks = np.sort(stats.genpareto(shape).rvs(41, random_state=0))[::-1]
    fit = Posterior.of(peaks, 40, shape_prior)
    scales, shapes = np.meshgrid(np.geomspace(0.2, 5, 150), np.linspace(-0.99, 1.5, 200))
    laws = stats.genpareto(shapes.ravel(), fit.threshold, scales.ravel())
    weights = laws.pdf(peaks[:40, None]).prod(axis=0) * shape_prior(shapes.ravel())
    levels = peaks[0] * np.array([0.5, 1, 1.5])
    expected = laws.sf(levels[:, None]) @ weights / weights.sum()
    assert_allclose(fit.shares(levels) @ fit.weights, expected, rtol=0.03)


@pytest.mark.parametrize("law", [stats.t(4), stats.lognorm(0.5), stats.norm(), stats.gamma(2)])
def test_a_far_level_is_passed_about_as_often_as_it_says(law):
    X, chance = law.rvs((7305, 60), random_state=0), 1 / 50 / 365.25
    levels = gx.SemiParametricMargins(scale="uniform").fit(X).inverse_transform([[1 - chance] * 60])
    assert 0.5 < law.sf(levels).mean() / chance < 1.8
    assert np.median(levels) == pytest.approx(law.isf(chance), rel=0.12)


def test_a_storm_counts_once_however_many_rows_it_has():
    days = dated(np.random.default_rng(0).exponential(size=(3653, 2)))
    hours = days.resample("3h").ffill()
    hours -= 0.01 * np.random.default_rng(1).random(hours.shape)
    levels = (in_years(X, gx.SemiParametricMargins()).return_level([5, 50]) for X in (days, hours))
    assert_allclose(*levels, rtol=0.03)


@pytest.mark.parametrize("margins", [gx.GAMMargins(), gx.KernelMargins(0.98)], ids=str)
@pytest.mark.filterwarnings("ignore:The rows have a season")
def test_moving_margins_agree_with_the_peaks_over_the_whole_record(margins):
    steady, moving = in_years(SEASONAL, gx.SemiParametricMargins()), in_years(SEASONAL, margins)
    level = steady.return_level(50)["x1"]
    assert moving.return_period({"x1": level}) == pytest.approx(50, rel=0.2)


@pytest.mark.filterwarnings("ignore")
def test_a_return_level_does_not_depend_on_the_model(real_data):
    X = real_data("long/fort_collins").loc["1980":, ["prcp_mm", "tmax_c"]].dropna()
    models = gx.ParametricCopula(), gx.GAMLimitSet(cyclic=True)
    plain, years = (in_years(X, gx.SemiParametricMargins(), model) for model in models)
    levels = years.return_level(100)
    assert_allclose(levels, plain.return_level(100), rtol=1e-4)
    assert years.return_period({"prcp_mm": levels["prcp_mm"]}) == pytest.approx(100, rel=1e-3)
    assert years.return_curve(100)["prcp_mm"].max() == pytest.approx(levels["prcp_mm"], rel=0.02)


@settings(phases=[Phase.generate])
@given(
    st.sampled_from([gx.SemiParametricMargins, gx.GAMMargins, gx.EmpiricalMargins]),
    st.sampled_from([np.positive, np.exp, np.tanh, lambda x: np.maximum(x, 0)]),
    st.floats(0.001, 1),
    st.floats(-5, 5) | st.floats(-1e4, 1e4),
    st.floats(-6, 6),
    st.sampled_from([1, -1]),
    st.integers(0, 100),
)
def test_levels_are_sound_for_any_rounding_offset_and_scale(
    kind, shape, step, offset, log_scale, sign, seed
):
    series = GaussianAutoregressive(0.6, spread_season=0.2, periods=2500)
    X = shape(series.sample(random_state=seed))
    X = (np.round(X / X.std() / step) * step + offset) * 10**log_scale
    with warnings.catch_warnings(action="ignore"):
        years = in_years(sign * X, kind(reflect=sign < 0 or None))
        levels = sign * years.return_level([2, 10, 50, 200, 1000])
    assert np.isfinite(levels).all(axis=None)
    # Levels stop at a cap, and at zero if the response never changes sign.
    stopped = np.isclose(levels, X.max(), rtol=1e-6, atol=0) | (levels.to_numpy() == 0)
    assert ((np.diff(levels, axis=0) > 0) | stopped[1:]).all(axis=None)
    # A rounded value stands for those within half a step of it.
    reach = step * 10**log_scale / 2
    assert levels.loc[2].between(X.min() - reach, X.max() + reach).all()


@pytest.mark.parametrize("kind", [gx.SemiParametricMargins, gx.GAMMargins])
def test_low_flows_fall_towards_zero_and_never_reach_it(kind):
    law = stats.lognorm(1.3, scale=12)
    X = dated(law.rvs((10_957, 2), random_state=0))
    levels = in_years(X, kind(reflect=True)).return_level([1, 10, 50, 200])["a"]
    assert_allclose(levels[[1, 10]], law.ppf([1 / 365.25, 0.1 / 365.25]), rtol=0.25)
    assert 0 < levels[200] < levels[50] < levels[10]


@pytest.mark.parametrize("kind", TAILED)
def test_tails_must_be_a_known_kind(kind):
    with pytest.raises(ValueError, match=r"tails must be .*'likelihood'"):
        kind(tails="bayes").fit(SEASONAL)


def test_a_levels_interval_needs_no_refit_and_covers_the_truth(monkeypatch):
    monkeypatch.delattr("geoextremes.uncertainty._resamples.Resamples.refit")
    series, covered = MaxAutoregressive(0.5, periods=7305), []
    for seed in range(20):
        model = gx.TailEnsemble([gx.HillADF()], random_state=0)
        years = in_years(series.sample(random_state=seed), gx.SemiParametricMargins(), model)
        ends = years.intervals(0.9, random_state=0).return_level(50)
        for j in (0, 1):
            rows = years.X[:2] * 0 - np.inf
            rows = rows.fillna(-np.inf).assign(**{ends.index[j]: ends.iloc[j, 1:].to_numpy()})
            most, least = series.survival(rows) * series.extremal_index * 365.25
            covered.append(least < 1 / 50 < most)
            assert most / least < 1000
    # An interval that covers nine times in ten misses more than nine of forty once in 200 tries.
    assert sum(covered) >= 31


def test_draws_at_the_threshold_vary_as_a_poisson_count_does():
    peaks = np.sort(np.random.default_rng(0).exponential(size=200))[::-1]
    fit = PeaksFit((Posterior.of(peaks, 40, shape_prior),))
    storms = fit.drawn(np.array([fit.threshold]), 5000, np.random.default_rng(1))
    assert_allclose([storms.mean(), storms.var()], 40, rtol=0.1)


@pytest.mark.parametrize("end", [99.6, 99.8, 100.1, 100.4])
def test_ranks_go_on_past_a_rounded_tail_that_ends_within_its_last_step(end):
    X = np.round(np.linspace(0, end, 5000))[:, None]
    beyond = gx.EmpiricalMargins(tails="likelihood").fit(X).transform(100 + np.c_[[0, 0.5, 1, 5]])
    assert (np.diff(beyond[:, 0]) > 0).all()


@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
@pytest.mark.parametrize("wet_days", [1, 3, 6])
def test_the_zeros_of_a_record_that_is_seldom_wet_are_no_peaks(wet_days):
    def century_levels(seed):
        rng = np.random.default_rng(seed)
        X = dated(rng.exponential(size=(14_610, 2)) * (rng.random((14_610, 2)) < wet_days / 365.25))
        margins = gx.SemiParametricMargins(scale="uniform").fit(X)
        return margins.inverse_transform(X[:1] * 0 + 1 - 1 / 36_525)

    levels = [century_levels(seed) for seed in range(5)]
    assert np.median(levels) == pytest.approx(np.log(100 * wet_days), rel=0.3)
