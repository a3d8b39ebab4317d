import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import betaln
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes.datasets import Gaussian, Logistic, make_intensity_scenario
from geoextremes.datasets._laws import logistic
from geoextremes.edi._forecast import holt_winters
from geoextremes.edi._polya_tree import N_CELLS, PolyaTree, Prior
from geoextremes.exceptions import ModelWarning
from geoextremes.model_selection import fit_pairs
from tests.support import EDI, dated, name

A = make_intensity_scenario("A")
TIMES = (np.arange(200) + 0.5) / 200


def marginal_likelihood(points, a, b, c):
    """The likelihood under a tree of depth 2, written out directly; the arguments broadcast."""
    leaf = np.minimum(4 * stats.beta.cdf(points, a[..., None], b[..., None]), 3).astype(int)
    n = [np.sum(leaf == i, axis=-1) for i in range(4)]
    total = stats.beta.logpdf(points, a[..., None], b[..., None]).sum(axis=-1) + len(
        points
    ) * np.log(4)
    for shape, left, right in (
        (c, n[0] + n[1], n[2] + n[3]),
        (4 * c, n[0], n[1]),
        (4 * c, n[2], n[3]),
    ):
        total = total + betaln(shape + left, shape + right) - betaln(shape, shape)
    return np.exp(total)


def test_the_sampler_matches_brute_force_integration():
    points, asked = np.sort(np.random.default_rng(0).beta(0.7, 2, 12)), np.array([40, 200, 450])
    draws = PolyaTree(points, 2, Prior((0, 0.5), (0.2, 0.5), (2, 1))).sample(
        20_000, np.random.default_rng(1)
    )
    levels = (np.arange(120) + 0.5) / 120
    a, b = (np.exp(stats.norm.ppf(levels, mean, 0.5)) for mean in (0, 0.2))
    a, b, c = a[:, None, None], b[None, :, None], stats.gamma.ppf((np.arange(40) + 0.5) / 40, 2)
    weights = marginal_likelihood(points, a, b, c)
    expected = [np.sum(weights * value) / weights.sum() for value in (a, b, c)]
    assert_allclose([*draws.centres.mean(axis=0), draws.precisions.mean()], expected, rtol=0.02)
    # The posterior mean density at a point is the likelihood of adding that point.
    density = [
        marginal_likelihood(np.r_[points, x], a, b, c).sum() / weights.sum()
        for x in (asked + 0.5) / N_CELLS
    ]
    assert_allclose(draws.densities.mean(axis=0)[asked], density, rtol=0.03)


@pytest.mark.filterwarnings("ignore:.*effective sample size")
def test_scenario_a_is_estimated_better_than_by_the_kernel():
    models = (
        gx.PolyaTreeEDI(n_draws=500, covariates="t", random_state=0),
        gx.KernelEDI(covariates="t"),
    )
    samples = [A.sample(5000, random_state=seed) for seed in range(5)]
    tree, kernel = (
        np.mean([(m.fit(X).intensity(TIMES) - A.intensity(TIMES)) ** 2 for X in samples])
        for m in models
    )
    assert tree < kernel


@pytest.mark.parametrize("scenario", ["D", "E", "independent"])
def test_gamma_is_unbiased_and_its_interval_covers(scenario):
    def sample(seed):
        if scenario != "independent":
            return make_intensity_scenario(scenario).sample(5000, random_state=seed)
        return np.c_[
            gx.EmpiricalMargins().fit_transform(Gaussian(0).sample(5000, random_state=seed)),
            np.arange(5000),
        ]

    truth, fits = (
        0.3 if scenario == "D" else 0.5,
        [gx.HistogramEDI(covariates=2).fit(sample(s)) for s in range(100)],
    )
    assert np.mean([fit.gamma_ for fit in fits]) == pytest.approx(truth, abs=0.01)
    assert (
        np.mean([fit.gamma_interval_[0] <= truth <= fit.gamma_interval_[1] for fit in fits]) >= 0.9
    )
    assert max(fit.dependence_probability_ for fit in fits) < 0.01


def test_asymptotic_dependence_is_found_and_priors_count():
    X, tree = dated(Logistic(0.3).sample(4000, random_state=0)), clone(EDI[0])
    assert tree.fit(X).dependence_probability_ > 0.5
    assert tree.set_params(dependence_prior=0).fit(X).dependence_probability_ == 0
    tree.set_params(a_prior=(np.log(2), 0.001), b_prior=(0, 0.001), precision_prior=(1e4, 1e-2))
    assert_allclose(tree.fit(X).intensity(X.index[[1000, 3000]]), [0.5, 1.5], atol=0.02)


@pytest.mark.parametrize("model", EDI, ids=name)
def test_bands_residuals_and_gaps(model):
    X = dated(Logistic(0.5).sample(8000, random_state=0))
    X = X[(X.index.year < 2008) | (X.index.year > 2013)]
    fit, inner = clone(model).fit(X), X.index[800:-800:50]
    lower, upper = fit.intensity_interval(inner)
    assert ((lower <= fit.intensity(inner)) & (fit.intensity(inner) <= upper)).all()
    assert 0.6 < fit.intensity("2011-01-01") < 1.5
    assert stats.kstest(fit.residuals(X), "norm").pvalue > 0.05
    assert fit.intensity("2050-01-01") == fit.intensity("2090-01-01")
    with pytest.warns(ModelWarning, match="diagonal only"):
        assert fit.predict(X[:1] * 0 + [2, 5]) == fit.predict(X[:1] * 0 + [2, 2])
    with pytest.raises(ValueError, match="DatetimeIndex"):
        clone(model).fit(X.to_numpy())


def test_the_baselines_are_the_textbook_estimators():
    X = A.sample(4000, random_state=0)
    kernel, histogram = (
        gx.KernelEDI(covariates="t").fit(X),
        gx.HistogramEDI(5, covariates="t").fit(X),
    )
    times = kernel.exceedance_times_.to_numpy()
    expected = np.mean(7.5 * np.maximum(1 - ((TIMES[:, None] - times) / 0.1) ** 2, 0), axis=1)
    assert_allclose(kernel.intensity(TIMES), expected, atol=0.01)
    assert_allclose(
        histogram.intensity(TIMES[20::40]), np.histogram(times - 1e-9, 5, (0, 1), density=True)[0]
    )


def test_a_constant_intensity_is_forecast_to_stay():
    for seed in range(4):
        X = dated(Logistic(0.5).sample(3000, random_state=seed))
        fit = clone(EDI[0]).fit(X)
        forecast = fit.forecast("365D")
        assert forecast.index[-1] == X.index[-1] + pd.Timedelta("365D")
        assert forecast["median"].between(0.5, 2).all()
        assert (
            (forecast["lower"] < forecast["median"]) & (forecast["median"] < forecast["upper"])
        ).all()
    assert_allclose(fit.forecast(365), forecast)
    with pytest.raises(ValueError, match="horizon must be positive"):
        fit.forecast(-3)


def test_holt_winters_continues_a_season():
    cycle = np.tile([0.0, 1, 0, -1], 6)[:, None]
    assert_allclose(holt_winters(cycle, 4, 4, np.random.default_rng(0)), cycle[:4], atol=1e-12)


@pytest.mark.filterwarnings("ignore:.*effective sample size")
def test_the_score_is_fair_across_tau_and_depth():
    X, new = A.sample(20_000, random_state=0), A.sample(40_000, random_state=1)
    tree = gx.PolyaTreeEDI(n_draws=500, covariates="t", random_state=0)
    scores = [
        tree.set_params(tau=t, depth=d).fit(X).score(new) for t in (0.9, 0.97) for d in (3, 5)
    ]
    assert min(scores) - gx.HistogramEDI(1, covariates="t").fit(X).score(new) > 2 * np.ptp(scores)


def test_few_effective_draws_get_a_warning():
    with pytest.warns(ConvergenceWarning, match="effective sample size"):
        assert (
            not gx.PolyaTreeEDI(3 / 4, 3, 20, covariates="t", random_state=0)
            .fit(A.sample(200, random_state=0))
            .converged_
        )


def test_big_tech_losses_cluster_in_2022(real_data):
    losses = -np.log(real_data("faang_prices")).diff().dropna()
    model = make_pipeline(gx.EmpiricalMargins(), gx.PolyaTreeEDI(random_state=0)).fit(losses)[-1]
    assert (np.sum(model.exceedance_times_.year == 2022), len(model.exceedance_times_)) == (39, 159)
    assert (
        pd.Series(model.intensity(losses.index)).groupby(losses.index.year).mean().idxmax() == 2022
    )
    pairs = fit_pairs(make_pipeline(gx.EmpiricalMargins(), gx.KernelEDI()), losses)
    assert len(pairs) == 10
    assert all(np.isfinite(pipe[-1].forecast(252)).all(axis=None) for pipe in pairs.values())


@pytest.mark.parametrize("model", EDI, ids=name)
@pytest.mark.parametrize("n_times", [3, 30])
def test_rows_that_share_a_time_do_not_make_a_spike(model, n_times):
    X = np.c_[Logistic(0.5).sample(6000, random_state=0), np.arange(6000) % n_times]
    fit = clone(model).set_params(covariates=2).fit(X)
    assert fit.intensity(np.arange(n_times)).mean() == pytest.approx(1, abs=0.06)


def test_a_season_keeps_its_phase_through_a_gap():
    t = np.r_[0:4000, 7000:20_000].astype(float)
    X = np.c_[logistic(np.random.default_rng(0), len(t), 0.6 - 0.38 * np.cos(t * np.pi / 1000)), t]
    forecast = gx.HistogramEDI(256, covariates=2).fit(X).forecast(4000.0, season=2000.0)
    assert np.corrcoef(forecast["median"], np.cos(forecast.index * np.pi / 1000))[0, 1] > 0.8


def test_every_pair_keeps_its_own_reflection():
    X = make_intensity_scenario("A", 3).sample(500, random_state=0)
    pipe = make_pipeline(
        gx.EmpiricalMargins(reflect=["x1", "x3"], covariates="t"), gx.KernelEDI(covariates="t")
    )
    reflected = [fit[0].reflected_.tolist() for fit in fit_pairs(pipe, X).values()]
    assert reflected == [[True, False], [True, True], [False, True]]


def test_predict_never_passes_off_the_diagonal_as_another_event():
    X = make_intensity_scenario("A", dimension=3).sample(3000, random_state=0)
    pipe = make_pipeline(gx.SemiParametricMargins(covariates="t"), gx.HistogramEDI(covariates="t"))
    equal = X.quantile([0.5, 0.9, 0.99, 0.998]).assign(t=X["t"].min())
    pipe.fit(X)
    with warnings.catch_warnings(action="error"):
        assert (np.diff(pipe.predict(equal)) < 0).all()
        assert pipe.predict(equal.assign(x1=np.inf)).max() == 0
        assert pipe.predict(equal.assign(x1=-np.inf, x2=-np.inf, x3=-np.inf)).min() == 1
    with pytest.warns(ModelWarning, match="cannot drop a response"):
        assert np.isnan(pipe.predict(equal.assign(x1=-np.inf))).all()
    with pytest.warns(ModelWarning, match="many times the chance of the row"):
        pipe.predict(equal[2:3].assign(x1=equal["x1"].iloc[1]))
