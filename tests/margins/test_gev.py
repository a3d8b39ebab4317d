"""Margins for yearly and other block maxima."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import approx_fprime
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes._numerics.gev import Maxima

RNG = np.random.default_rng


def yearly(values, step="YS"):
    return pd.DataFrame(values, pd.date_range("1900", periods=len(values), freq=step))


def level(margins, chance, **covariates):
    return margins.inverse_transform(pd.DataFrame({"x": 1 - chance, **covariates}))["x"].to_numpy()


@pytest.mark.parametrize("growth", [0.0, 0.2])
def test_the_gradient_is_that_of_the_log_posterior(growth):
    maxima = Maxima(RNG(0).gumbel(size=30), RNG(1).normal(size=(30, 2)), growth)
    point = np.array([0.1, 0.2, 0.15, 0.1, -0.2])
    slopes = approx_fprime(point, lambda x: -maxima.log_posterior(x[None])[0])
    assert_allclose(maxima.gradient(point), slopes, rtol=1e-4)


@pytest.mark.parametrize("shape", [-0.25, 0.0, 0.3])
def test_a_long_record_gives_the_likeliest_gev(shape):
    x = stats.genextreme(-shape, 50, 8).rvs(3000, random_state=0)
    margins, (c, location, scale) = gx.GEVMargins().fit(x[:, None]), stats.genextreme.fit(x, -shape)
    assert margins.shapes_[0] == pytest.approx(-c, abs=0.01)
    assert (margins.locations_[0], margins.scales_[0]) == pytest.approx((location, scale), rel=0.01)


def test_short_records_give_levels_that_are_passed_as_often_as_they_say():
    law = stats.genextreme(0.05, 50, 8)
    margins = gx.GEVMargins(scale="uniform").fit(law.rvs((25, 100), random_state=0))
    levels = margins.inverse_transform(np.tile([[0.9], [0.98]], 100))
    assert_allclose(law.sf(levels).mean(axis=1), [0.1, 0.02], rtol=0.25)


@pytest.mark.parametrize("effect", ["shift", "scale"])
def test_a_covariate_shifts_or_scales_the_maxima(effect):
    warming, noise = np.linspace(0, 2, 400), RNG(0).gumbel(30, 5, 400)
    x = noise + 20 * warming if effect == "shift" else noise * np.exp(0.5 * warming)
    margins = gx.GEVMargins(scale="uniform", covariates="warming")
    margins.fit(pd.DataFrame({"x": x, "warming": warming}))
    before = stats.gumbel_r(30, 5).isf(0.02)
    after = before + 40 if effect == "shift" else before * np.e
    assert margins.effects_ == [effect]
    assert_allclose(level(margins, 0.02, warming=[0, 2]), [before, after], rtol=0.06)


def test_a_named_covariate_is_kept_and_dates_only_if_they_matter():
    noise = RNG(0).gumbel(size=(50, 40))
    assert gx.GEVMargins().fit(yearly(noise)).effects_.count("none") >= 38
    rising = yearly(noise + np.arange(50)[:, None] / 8)
    assert "none" not in gx.GEVMargins().fit(rising).effects_
    named = gx.GEVMargins(covariates="c").fit(yearly(noise[:, :2]).set_axis(["x", "c"], axis=1))
    assert named.effects_ == ["shift"]


def test_monthly_maxima_get_a_season():
    winter = np.cos(2 * np.pi * np.arange(360) / 12)
    X = yearly(RNG(0).gumbel(size=360) + 2 * winter, "MS")
    assert abs(np.corrcoef(winter, gx.GEVMargins().fit_transform(X)[0])[0, 1]) < 0.1


def test_one_low_year_does_not_stop_the_fit():
    x = np.r_[RNG(0).gumbel(50, 2, 300), 0.5]
    assert gx.GEVMargins().fit(x[:, None]).n_iter_ < 30


def test_minima_are_maxima_turned_around():
    X = yearly(RNG(0).gumbel(size=(40, 1)))
    assert_allclose(gx.GEVMargins(reflect=True).fit_transform(-X), gx.GEVMargins().fit_transform(X))


@pytest.mark.filterwarnings("ignore:.*point mass")
@pytest.mark.filterwarnings("ignore:.*point mass")
def test_dry_years_keep_their_own_share():
    law = stats.gumbel_r(100, 20)
    x = law.rvs(500, random_state=0) * (np.arange(500) % 5 > 1)
    margins = gx.GEVMargins(scale="uniform").fit(pd.DataFrame({"x": x}))
    expected = np.r_[0, law.isf(np.array([0.3, 0.02]) / 0.6)]
    assert_allclose(level(margins, np.array([0.7, 0.3, 0.02])), expected, rtol=0.04)
    assert margins.transform(pd.DataFrame({"x": [0.0]})).iloc[0, 0] == pytest.approx(0.2)


def test_intervals_come_from_the_posterior_on_both_sides_of_the_median():
    X = yearly(RNG(0).gumbel(size=(60, 2)))
    model = gx.TailEnsemble([gx.ParametricCopula()], random_state=0)
    years = gx.in_years(make_pipeline(gx.GEVMargins(), model).fit(X), X)
    ends = years.intervals(0.9, random_state=0).return_level([1.5, 2, 50]).xs(0, level=1)
    # A Gumbel law's median has a standard error of 1.17 / sqrt(n).
    assert ends.upper[2] - ends.lower[2] == pytest.approx(2 * 1.645 * 1.17 / np.sqrt(60), rel=0.3)
    assert (ends.lower < ends.estimate).all()
    assert (ends.estimate < ends.upper).all()


@pytest.mark.parametrize(
    ("settings", "n_rows", "message"),
    [
        ({}, 9, "needs 10 blocks"),
        ({"effect": "scale"}, 30, "reaches zero.*effect='shift'"),
        ({"effect": "both"}, 30, "effect must be"),
    ],
)
def test_bad_input_is_refused_with_the_remedy(settings, n_rows, message):
    with pytest.raises(ValueError, match=message):
        gx.GEVMargins(**settings).fit(yearly(RNG(0).normal(size=n_rows)))


@pytest.mark.filterwarnings("ignore:.*point mass")
def test_dry_years_take_their_share_of_the_chance():
    flows = stats.gumbel_r(10).rvs(300, random_state=0) * (np.arange(300) % 3 > 0)
    margins = gx.GEVMargins(scale="uniform").fit(pd.DataFrame({"x": flows}))
    levels = np.array([9.0, 11, 13])
    passed = 1 - margins.transform(pd.DataFrame({"x": levels}))["x"].to_numpy()
    assert_allclose(passed, 2 / 3 * stats.gumbel_r(10).sf(levels), rtol=0.2)
    assert_allclose(level(margins, passed), levels, rtol=1e-3)
