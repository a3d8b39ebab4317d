"""Change that is real, change that is not, and comparisons between climates and between parts."""

import functools
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes._numerics.splines import SeasonalTrend, cyclic_basis, even_basis
from geoextremes.cli import main
from geoextremes.datasets import (
    GaussianAutoregressive,
    LogisticCopula,
    MaxAutoregressive,
    make_sea_states,
)
from geoextremes.exceptions import DataWarning, ModelWarning
from tests.support import quickly

DATES = pd.date_range("1980", "2039-12-31")
SUMMER = np.cos(2 * np.pi * (DATES.day_of_year.to_numpy() - 200) / 365.25)
RAMP = np.linspace(0, 1, len(DATES))
WARMTH = np.linspace(0.2, 1.2, 45)
CLIMATES = {"over": {"gmst": 1.2}, "versus": {"gmst": 0}}


def normal_pair(correlation):
    first, other = np.random.default_rng(0).normal(size=(2, len(DATES)))
    second = correlation * first + np.sqrt(1 - correlation**2) * other
    return pd.DataFrame({"a": first, "b": second}, DATES)


def yearly(slopes, seed=0):
    draws = LogisticCopula(0.6, 2).sample(len(WARMTH), scale="uniform", random_state=seed)
    values = 30 + stats.gumbel_r.ppf(draws) + np.outer(WARMTH, slopes)
    return pd.DataFrame(values, columns=["a", "b"]).assign(gmst=WARMTH)


@functools.cache
def yearly_fit(*slopes):
    settings = {"covariates": "gmst", "observations_per_year": 1, "random_state": 0}
    return gx.JointExtremes(gx.ParametricCopula("gumbel"), **settings).fit(yearly(slopes))


@settings(max_examples=20, deadline=None)
@given(st.integers(2, 12), st.integers(1, 2), st.floats(0.03, 0.3))
def test_a_seasonal_trend_is_a_basis_whose_first_modes_are_the_plain_trends(size, waves, period):
    trend, x = even_basis(0, 1, size), np.linspace(0, 1, 400)
    basis = SeasonalTrend.of(trend, cyclic_basis(9, period), waves)
    rows = basis(x).dense()
    assert rows.min() > -1e-12
    assert_allclose(rows.sum(axis=1), 1)
    modes, plain = rows @ basis.modes[1], trend(x).dense() @ trend.modes[1]
    assert_allclose(modes[:, :size], plain, atol=1e-8)
    wave = np.sqrt(2) * np.sin(2 * np.pi * x / period)
    assert_allclose(modes[:, size : 2 * size], plain * wave[:, None], atol=1e-8)


@pytest.mark.parametrize(("tail", "level"), [("upper", 9.5), ("lower", -4.2)])
def test_summers_may_warm_faster_than_winters(tail, level):
    means = 3 * SUMMER + 3 * RAMP * (1 + 0.7 * SUMMER)
    X, sign = normal_pair(0.5).add(means, axis=0), 1 if tail == "upper" else -1
    fit = gx.JointExtremes(gx.ParametricCopula(), tail=tail, level=None).fit(X)
    truth = 365.25 * stats.norm.cdf(sign * (means[DATES.year >= 2025] - level)).mean()
    period = fit.return_period({"a": level}, over=slice(2025, None), count="rows")["estimate"]
    assert period * truth == pytest.approx(1, rel=0.3)
    assert "a trend that differs by season" in fit.summary().loc["margins", "choice"]
    assert fit.years_.calm_rows < 5, "a late summer is not one storm"


def test_a_strong_even_trend_is_kept_and_has_no_season():
    X = normal_pair(0.5).add(3 * SUMMER + 8 * RAMP**2, axis=0)
    fit = gx.JointExtremes(gx.ParametricCopula(), level=None).fit(X)
    assert fit.summary().loc["margins", "choice"] == "GAMMargins, with a trend and a season"


@pytest.mark.parametrize("kind", [gx.GAMLimitSet, gx.GAMADF, gx.PiecewiseLimitSet])
def test_dependence_may_grow_in_summer_and_fade_in_winter(kind):
    X = gx.EmpiricalMargins().fit_transform(normal_pair(0.45 + 0.8 * (RAMP - 0.5) * SUMMER))
    chi = kind(cyclic=True).fit(X).chi(0.95, at=["1983-07", "2036-07", "1983-01", "2036-01"])
    assert chi[1] > 2 * chi[0]
    assert chi[2] > 2 * chi[3]


@pytest.mark.parametrize("kind", [GaussianAutoregressive, MaxAutoregressive])
def test_a_few_long_storms_are_not_taken_for_change(kind):
    samples = (kind(0.9, periods=3000).sample(random_state=seed) for seed in range(8))
    fits = (
        gx.GAMLimitSet(cyclic=True).fit(gx.EmpiricalMargins().fit_transform(X)) for X in samples
    )
    assert sum(fit.summary()["edf"].any() for fit in fits) <= 1


@pytest.mark.parametrize("kind", [gx.GAMMargins, gx.GEVMargins])
def test_a_kept_covariate_has_a_line_that_goes_on_past_its_range(kind):
    X = normal_pair(0)[:1000].assign(z=np.linspace(0, 1, 1000))
    margins = kind(covariates="z", keep="z").fit(X)
    levels = margins.inverse_transform(pd.DataFrame({"a": 0, "b": 0, "z": [0, 1, 2]}, DATES[:3]))
    steps = np.diff(levels["a"])
    assert steps[0] != 0
    assert steps[1] == pytest.approx(steps[0], rel=0.05)
    with pytest.raises(ValueError, match="not among the fit's covariates"):
        kind(covariates="z", keep="a").fit(X)


def test_counts_and_the_records_length_follow_over():
    X = normal_pair(0.5)
    pipe, late = make_pipeline(gx.SemiParametricMargins(), gx.ParametricCopula()).fit(X), X["2030":]
    for over in (late, slice(2030, None), slice("2030-01-01", "2039"), late.index.shift(1, "h")):
        years = gx.in_years(pipe, X, over=over)
        assert years.record_years == pytest.approx(10, rel=1e-3)
        assert years.observed_count({"a": 2.5}) == np.sum(late["a"] > 2.5)
        assert years.observed_levels("a").iloc[0] == late["a"].max()
    assert years.observed_count({"a": 2.5}, over=X) == np.sum(X["a"] > 2.5)
    assert gx.in_years(pipe, X, over=pd.date_range("2050", "2051")).record_years == 0
    with pytest.raises(ValueError, match="no rows from 2050"):
        gx.in_years(pipe, X, over=slice(2050, 2060))


@pytest.mark.xdist_group("ratios")
@pytest.mark.filterwarnings("ignore:An end of infinity")
class TestRatios:
    def test_a_ratio_is_that_of_two_periods_and_its_interval_holds_the_truth(self):
        fit, event = yearly_fit(1.5, 1.5), {"a": 34, "b": 34}
        ratio = fit.ratio(event, **CLIMATES)
        now, before = (fit.years_.return_period(event, over=x) for x in CLIMATES.values())
        assert ratio["estimate"] == pytest.approx(before / now)
        levels = ([stats.gumbel_r.cdf(4 - 1.5 * x)] * 2 for x in (1.2, 0))
        truth = np.divide(*(LogisticCopula(0.6, 2).probability(x, scale="uniform") for x in levels))
        assert 1 < ratio["lower"] < truth < ratio["upper"]
        back = fit.ratio(event, over=CLIMATES["versus"], versus=CLIMATES["over"])
        assert_allclose(1 / back[["estimate", "upper", "lower"]], ratio)

    def test_the_parts_multiply_to_it_and_point_at_the_margin_that_moved(self):
        fit, event = yearly_fit(3, 0), {"a": 35.5, "b": 32}
        parts = fit.ratio_parts(event, **CLIMATES)["estimate"]
        assert parts.prod() == pytest.approx(fit.ratio(event, **CLIMATES)["estimate"])
        assert parts["a"] > 3 * parts["b"]
        assert parts["dependence"] == pytest.approx(1, abs=0.01)

    def test_the_level_moves_as_the_margin_does(self):
        for asked in ({"a": 35.5, "b": 32}, 20):
            change = yearly_fit(3, 0).level_change(asked, **CLIMATES)
            assert ((change["lower"] < [3.6, 0]) & (change["upper"] > [3.6, 0])).all()
            assert change.loc["a", "lower"] > 1

    def test_no_evidence_gives_a_wide_interval_and_not_a_ratio_of_one(self):
        X = normal_pair(0.5)[:3650]
        fit = gx.JointExtremes(gx.ParametricCopula(), random_state=0).fit(X)
        before = fit.return_level(10)
        ratio = fit.ratio({"a": 2.5}, over=slice(1987, 1989), versus=slice(1980, 1982))
        assert ratio["estimate"] != 1
        assert ratio["lower"] < 0.95 < 1.05 < ratio["upper"]
        assert fit.return_level(10).equals(before)

    def test_a_change_in_the_dependence_is_put_down_to_it(self):
        X = normal_pair(0.8 * RAMP)[::3]
        fit = gx.JointExtremes(gx.GAMLimitSet(), level=None).fit(X)
        parts = fit.ratio_parts([2, 2], over=slice(2030, None), versus=slice(None, 1989))
        assert parts.loc["dependence", "estimate"] > 3
        assert_allclose(parts["estimate"][:2], 1, atol=0.3)

    def test_an_endless_ratio_is_explained(self):
        with pytest.warns(ModelWarning, match="impossible in one of the two climates"):
            ratio = yearly_fit(12, 0).ratio({"a": 47}, **CLIMATES)
        assert ratio["lower"] > 20
        assert np.isinf(ratio["upper"])

    def test_questions_with_no_answer_are_refused(self):
        X, event = yearly([1, 1]), {"a": 33}
        with pytest.raises(ValueError, match="two climates"):
            yearly_fit(3, 0).ratio(event)
        with pytest.raises(ValueError, match="only one climate"):
            gx.JointExtremes(observations_per_year=1).fit(X[["a", "b"]]).ratio(event, **CLIMATES)
        steady = make_pipeline(gx.EmpiricalMargins(), gx.ParametricCopula())
        fit = gx.JointExtremes(steady, covariates="gmst", observations_per_year=1).fit(X)
        with pytest.raises(ValueError, match="Nothing in this fit moves with 'gmst'"):
            fit.ratio(event, **CLIMATES)

    @quickly()
    def test_the_command_gives_the_same_answers(self, tmp_path, capsys):
        X = yearly([1.5, 1.5]).set_axis(pd.date_range("1979", periods=45, freq="YS", name="date"))
        X.to_csv(path := tmp_path / "maxima.csv")
        common = [
            "analyze",
            str(path),
            "--covariates",
            "gmst",
            "--out",
            str(tmp_path),
            "--jobs",
            "1",
        ]
        asked = "--thresholds 34 34 --over gmst=1.2 --versus gmst=0 --by gmst --bins 0 0.7 1.3"
        assert main([*common, *asked.split()]) == 0
        results = json.loads((tmp_path / "results.json").read_text())
        fit = gx.JointExtremes(covariates=["date", "gmst"], level=None, random_state=0).fit(X)
        ratio = results["attribution"]["ratio"]["estimate"]
        assert ratio == pytest.approx(fit.ratio([34, 34], **CLIMATES)["estimate"], rel=0.01)
        assert [part["rows"] for part in results["table"]["parts"]] == [22, 23, 45]
        assert "Has it become likelier?" in capsys.readouterr().out
        assert "by gmst?" in (tmp_path / "report.html").read_text()
        for wrong, cause in (("--over warm", "as in gmst=1.2"), ("--by a", "in --covariates")):
            assert main([*common, *wrong.split()]) == 1
            assert cause in capsys.readouterr().err


@pytest.mark.xdist_group("tables")
class TestTables:
    def test_the_seasons_add_up_and_each_level_has_its_period(self):
        X = make_sea_states(10, random_state=0)
        fit = gx.JointExtremes(gx.ParametricCopula("gumbel"), random_state=0).fit(X)
        table = fit.table(20, by="season")
        assert_allclose(table["rate"].drop("all").groupby(level=[1, 2]).sum(), 1 / 20, rtol=0.02)
        assert_allclose(table.loc["all"].loc["alone"].iloc[:, :3], fit.return_level(20))
        assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()
        summer = table["estimate"]["JJA"]
        for event in (summer["together"].to_dict(), {"hs": summer["alone"]["hs"]}):
            chance = fit.years_.chance(event, months=[6, 7, 8])
            assert chance == pytest.approx(-np.expm1(-1 / 20), rel=0.03)

    def test_sectors_wrap_around_north_and_an_empty_one_says_so(self):
        X = normal_pair(0.5)[:5000]
        X["direction"] = np.random.default_rng(1).uniform(-130, 130, len(X)) % 360
        X["a"] += np.cos(np.radians(X["direction"]))
        pipe = make_pipeline(gx.GAMMargins(cyclic={"direction": 360}), gx.ParametricCopula())
        fit = gx.JointExtremes(pipe, covariates="direction", level=None).fit(X)
        with pytest.warns(DataWarning, match="135 to 225: empty"):
            table = fit.table(10, by="direction", bins=4).xs("alone", level=1).xs("a", level=1)
        assert table["estimate"].isna().tolist() == [False, False, True, False, False]
        assert table["estimate"].iloc[:4].idxmax() == "-45 to 45"
        assert table["rate"].iloc[:4].sum() == pytest.approx(0.1, rel=0.02)
        assert table["rows"].iloc[:4].sum() == len(X)
        with pytest.raises(ValueError, match="would not add up"):
            fit.table(10, by="direction", bins=[0, 90, 180])
        with pytest.raises(ValueError, match="one of the fit's covariates"):
            fit.table(10, by="b")


def test_a_table_owns_up_to_a_season_that_has_its_own_kind_of_storm(real_data):
    """Four hurricanes have passed this coast's 50-year summer wave, in under thirty years."""
    sea = real_data("metocean_daily")[["hs", "wind_speed"]]
    fit = gx.JointExtremes(gx.ParametricCopula("gumbel"), level=None, random_state=0).fit(sea)
    with pytest.warns(ModelWarning, match="contradicts this table.*JJA, hs: 4"):
        summer = fit.table(50, by="season").loc[("JJA", "alone", "hs")]
    days = sea.index[(sea["hs"] > summer["estimate"]) & sea.index.month.isin([6, 7, 8])]
    assert summer["observed"] == days.to_period("M").nunique()


def test_an_event_in_the_wrong_units_is_named():
    fit = gx.JointExtremes(gx.ParametricCopula(), level=None).fit(
        make_sea_states(5, random_state=0)
    )
    with pytest.warns(ModelWarning) as caught:
        fit.return_period({"hs": 600, "wind": 19})
    assert any("'hs' to 600" in str(x.message) and "units" in str(x.message) for x in caught)
