"""Records as users bring them: rounded, resampled, repeated, of wet days alone, or yearly."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes.cli import main
from geoextremes.datasets import MaxAutoregressive
from geoextremes.exceptions import DataWarning, ModelWarning
from geoextremes.io import read_columns
from tests.support import dated, quickly, raw_frame


def in_years(X, margins=None, model=None, **settings):
    steps = margins or gx.SemiParametricMargins(), model or gx.ParametricCopula()
    return gx.in_years(make_pipeline(*steps).fit(X), X, **settings)


def test_whole_degrees_give_levels_near_the_record(real_data):
    X = real_data("long/houston_every_third_year")
    years = in_years(X, gx.GAMMargins(), gx.TailEnsemble(random_state=0))
    with warnings.catch_warnings(action="error"):
        levels = years.return_level([5, 10])["houston_dewmax_c"]
        # This is the model's own chance, which the margins do not correct.
        chance = years.model.predict(X[::10] * 0 + [-np.inf, 35]).mean()
    assert levels.between(27, 28.1).all()
    assert chance < 1e-5


def test_rows_weigh_as_the_time_that_they_stand_for(invented):
    tables = invented("changing_step")
    years = in_years(tables["changing_step"])
    assert years.record_years == pytest.approx(12, abs=0.05)
    assert years.return_period({"wave": 4, "wind": 17}) == pytest.approx(0.67, rel=0.2)


def test_a_stormy_year_that_was_read_more_often_does_not_outweigh_the_others():
    X = raw_frame(8766 * 6).set_axis(pd.date_range("2001", periods=8766 * 6, freq="h"))
    X.loc["2006"] += 3
    daily = X.index.hour == 0
    mixed, even = (in_years(rows) for rows in (X[daily | (X.index.year == 2006)], X[daily]))
    asked = {"event": {"a": 13}, "count": "rows"}
    assert mixed.return_period(**asked) == pytest.approx(even.return_period(**asked), rel=0.1)


def test_two_downloads_give_the_answer_of_one(invented):
    tables, event = invented("repeated_dates"), {"surge": 0.45, "wind": 16}
    with pytest.warns(DataWarning, match="7,305 row.*count once"):
        twice = in_years(tables["repeated_dates"])
    once = in_years(tables["repeated_dates_clean"])
    assert twice.return_period(event) == pytest.approx(once.return_period(event), rel=0.01)
    assert twice.return_period(event) == pytest.approx(1.18, rel=0.15)
    assert twice.observed_count(event) == once.observed_count(event)


def test_unlisted_days_may_be_dry(invented, tmp_path):
    tables, paths = invented("wet_days_only"), []
    for name in ("wet_days_rain", "wet_days_tide"):
        tables[name].to_csv(path := tmp_path / f"{name}.csv")
        paths.append(path)
    with pytest.warns(DataWarning, match="dates that the files share") as caught:
        X = read_columns(paths)
    assert not any("step" in str(warning.message) for warning in caught)
    with pytest.warns(DataWarning, match=r"dry days.*observations_per_year=111\.2"):
        in_years(X)
    with warnings.catch_warnings(action="error"):
        years = in_years(X, observations_per_year=111.2)
    assert years.record_years == pytest.approx(30, abs=0.1)
    assert 30 / years.return_period([15, 2.3]) == pytest.approx(
        years.observed_count([15, 2.3]), rel=0.2
    )


@pytest.mark.parametrize("margins", [gx.SemiParametricMargins(), gx.GEVMargins()], ids=str)
@pytest.mark.parametrize("has_dates", [True, False])
def test_a_yearly_rows_period_is_one_over_its_chance(invented, margins, has_dates):
    X = invented("annual_maxima")["annual_maxima_60"]
    settings = {} if has_dates else {"observations_per_year": 1}
    years = in_years(X if has_dates else X.reset_index(drop=True), margins, **settings)
    chance = years.chance({"flow": 127})
    assert chance == pytest.approx(0.55, abs=0.02)
    assert years.return_period({"flow": 127}) == pytest.approx(1 / chance)
    assert years.chance({"flow": 127}, 3) == pytest.approx(1 - (1 - chance) ** 3)
    two, five = years.return_level([2, 5])["flow"]
    assert two == pytest.approx(133, rel=0.03)
    assert 156 < five < 173
    assert_allclose(years.return_period(years.return_curve(2)[5:-5]), 2, rtol=0.04)
    with pytest.raises(ValueError, match="Lengthen the period"):
        years.return_level(1)
    with pytest.raises(ValueError, match=r"leave months= out|needs dated rows"):
        years.chance({"flow": 127}, months=1)


@pytest.mark.parametrize(("n_rows", "asked"), [(25, []), (120, ["--return-period", "2", "10"])])
@quickly()
def test_yearly_rows_get_a_report(invented, tmp_path, n_rows, asked):
    X = invented("long_annual_maxima")["annual_maxima_120"][:n_rows]
    X.to_csv(path := tmp_path / "maxima.csv")
    arguments = ["--out", str(tmp_path), "--resamples", "19", "--jobs", "1", *asked]
    assert main(["analyze", str(path), *arguments]) == 0
    results = json.loads((tmp_path / "results.json").read_text())
    assert (results["period_unit"], results["record_length"]) == ("years", n_rows)
    for design, period in zip(results["design"][:2], (2, 10), strict=True):
        level, truth = design["levels"]["flow"], 120 - 35 * np.log(-np.log(1 - 1 / period))
        assert design["period"] == period
        assert level["lower"] < truth < level["upper"]
        assert design["agrees"]
    assert list(results["changes"]) == ["trend"]


def test_too_few_yearly_rows_are_refused(tmp_path, capsys):
    X = raw_frame(24).set_axis(pd.date_range("1990", periods=24, freq="YS", name="date"))
    X.to_csv(path := tmp_path / "maxima.csv")
    assert main(["analyze", str(path), "--out", str(tmp_path)]) == 1
    assert "Of yearly rows 25 will do" in capsys.readouterr().err


class TestContradictions:
    X = MaxAutoregressive(0.5, periods=7305).sample(random_state=0)

    def test_a_sound_fit_has_none(self):
        years = in_years(self.X, model=gx.ParametricCopula("gumbel"))
        with warnings.catch_warnings(action="error"):
            years.return_level([1, 100])
            assert years.return_period([0, 0]) < years.return_period([5, 5])

    def test_a_value_that_the_fit_calls_impossible_is_named(self):
        X = raw_frame(7305)
        X.iloc[100, 0] = 9999
        with pytest.warns(ModelWarning, match=r"'a' above 50\d\d .*e-\d+ times.*and has 1\."):
            in_years(X).return_level(50)

    def test_levels_that_the_record_never_nears_get_both_figures(self):
        fit = make_pipeline(gx.SemiParametricMargins(), gx.ParametricCopula()).fit(self.X * [1, 9])
        with pytest.warns(ModelWarning, match=r"'x2' above .* \d+ times in its 20 .* has 0"):
            gx.in_years(fit, self.X).return_curve(50)

    def test_so_does_a_joint_event(self):
        with pytest.warns(ModelWarning, match=r"should have this event .* and has \d\d"):
            in_years(self.X, model=gx.ParametricCopula("clayton")).return_period([4.5, 4.5])

    @pytest.mark.filterwarnings("ignore:A period of")
    def test_and_a_level_that_is_out_of_all_scale(self):
        X = dated(np.random.default_rng(0).pareto(1, (7305, 2)))
        with pytest.warns(ModelWarning, match="The fit takes 'a' to .* no further than"):
            in_years(X).return_level(1e5)
