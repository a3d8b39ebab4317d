"""Impacts and event sets, against closed forms, the fit's own answers, and counts."""

import json
import pickle
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes import plotting
from geoextremes.cli import main
from geoextremes.datasets import MaxAutoregressive, make_sea_states
from geoextremes.exceptions import DataWarning, ModelWarning
from tests.support import quickly

pytestmark = [pytest.mark.xdist_group("impacts"), pytest.mark.filterwarnings("ignore:A period of")]
DAYS = pd.date_range("2001-01-01", periods=7305, name="date")


def normal_days(n_columns=2, rho=0.5, seed=0):
    covariance = rho + (1 - rho) * np.eye(n_columns)
    values = np.random.default_rng(seed).multivariate_normal([0] * n_columns, covariance, len(DAYS))
    return pd.DataFrame(values, DAYS, list("abcdefghijkl"[:n_columns]))


def with_copula(family="gaussian", **settings):
    pipe = make_pipeline(gx.SemiParametricMargins(), gx.ParametricCopula(family))
    return gx.JointExtremes(pipe, **{"level": None, "random_state": 0} | settings)


@cache
def sea(level=None):
    return gx.JointExtremes(level=level, random_state=0).fit(make_sea_states(random_state=0))


@cache
def normal():
    return with_copula().fit(normal_days())


def load(rows):
    return rows["hs"] * rows["wind"] ** 2


def level_of(harm, period=50, **how):
    return harm.return_level(period, **how)["estimate"]


class TestAnswers:
    @pytest.mark.parametrize("weights", [(1, 1), (1, -1), (-1, -2)])
    def test_a_weighted_sum_of_normals_has_its_known_level(self, weights):
        spread = np.sqrt(np.dot(weights, weights) + weights[0] * weights[1])
        harm = normal().impact(lambda rows: rows @ np.array(weights))
        assert level_of(harm, 10) == pytest.approx(spread * stats.norm.isf(1 / 3652), rel=0.06)

    @pytest.mark.parametrize("n_columns", [3, 12])
    def test_so_has_the_sum_of_many(self, n_columns):
        fit = gx.JointExtremes(level=None, random_state=0).fit(normal_days(n_columns))
        truth = np.sqrt(n_columns * (n_columns + 1) / 2) * stats.norm.isf(1 / 3652)
        assert level_of(fit.impact(lambda x: x.sum(axis=1)), 10) == pytest.approx(truth, rel=0.08)

    def test_one_response_has_its_own_levels_and_a_joint_event_its_period(self):
        own = sea().return_level(50)["estimate"]["hs"]
        assert level_of(sea().impact(lambda rows: rows["hs"])) == pytest.approx(own, rel=0.01)
        both = sea().impact(lambda rows: (rows["hs"] > 7) & (rows["wind"] > 24))
        joint = sea().return_period({"hs": 7, "wind": 24})["estimate"]
        assert both.return_period(0.5)["estimate"] == pytest.approx(joint, rel=0.15)

    def test_a_low_tail_reaches_the_function_in_its_own_units(self):
        fit = with_copula(tail={"b": "lower"}).fit(normal_days(rho=-0.5))
        own = fit.return_level(50)["estimate"]["b"]
        assert level_of(fit.impact(lambda rows: -rows["b"])) == pytest.approx(-own, rel=0.01)

    def test_storms_count_once_whether_or_not_the_record_holds_the_impact(self):
        fit = with_copula("gumbel").fit(MaxAutoregressive(0.6, 0.5).sample(random_state=0))
        for wall in (0, 16):
            harm = fit.impact(lambda rows, wall=wall: np.maximum(rows.sum(axis=1) - wall, 0))
            storms, rows = (harm.return_period(18 - wall, count=x) for x in ("storms", "rows"))
            assert rows["estimate"] / storms["estimate"] == pytest.approx(0.4, abs=0.08)

    def test_each_answer_has_an_interval_around_it(self):
        harm = sea(0.9).impact(load)
        level = harm.return_level(50)
        answers = [level, harm.return_period(4000), harm.chance(4000, 30)]
        answers += [harm.yearly_mean(count="rows"), *harm.design_point(50).T.to_dict().values()]
        for answer in answers:
            assert answer["lower"] < answer["estimate"] < answer["upper"]
        assert harm.return_period(level["upper"])["lower"] == pytest.approx(50, rel=0.3)
        assert harm.chance(level["estimate"], 50)["estimate"] == pytest.approx(0.632, abs=0.01)
        assert list(harm.summary([10, 50])) == [*level.index, "observed", "expected"]

    @settings(max_examples=10, deadline=None)
    @given(st.floats(0.1, 100), st.floats(-100, 100), st.floats(2, 500))
    def test_levels_follow_the_units_and_undo_periods(self, scale, shift, period):
        plain = normal().impact(lambda rows: rows.sum(axis=1))
        moved = normal().impact(lambda rows: scale * rows.sum(axis=1) + shift)
        level = level_of(moved, period)
        assert (level - shift) / scale == pytest.approx(level_of(plain, period), rel=1e-3)
        assert moved.return_period(level)["estimate"] == pytest.approx(period, rel=0.05)

    def test_the_yearly_mean_is_the_records_own_total(self):
        X, harm = make_sea_states(random_state=0), sea().impact(load)
        with pytest.warns(ModelWarning, match="total of all"):
            assert harm.yearly_mean()["estimate"] == pytest.approx(load(X).sum() / 20, rel=0.02)
        damage = sea().impact(lambda rows: np.maximum(rows["hs"] - 5, 0))
        peaks = damage.observed_levels().sum() / 20
        assert damage.yearly_mean()["estimate"] == pytest.approx(peaks, rel=0.2)

    def test_the_likeliest_drivers_have_the_level_and_lie_where_the_density_is(self):
        harm = normal().impact(lambda rows: rows["a"] + 2 * rows["b"])
        point = harm.design_point(10)["estimate"]
        assert point @ [1, 2] == pytest.approx(level_of(harm, 10), rel=1e-3)
        # For normal rows the point is the covariance times the weights.
        assert point["a"] / point["b"] == pytest.approx(2 / 2.5, abs=0.12)
        apart = with_copula().fit(normal_days(rho=0)).impact(lambda rows: rows.max(axis=1))
        assert apart.design_point(10)["estimate"].abs().min() < 1

    def test_a_covariate_reaches_the_function_and_follows_over(self):
        X = normal_days().assign(rise=np.linspace(0, 1, len(DAYS)))
        pipe = make_pipeline(gx.SemiParametricMargins(), gx.ParametricCopula())
        fit = gx.JointExtremes(pipe, covariates=["rise"], level=None).fit(X)
        harm = fit.impact(lambda rows: rows["a"] + 5 * rows["rise"])
        now, later = (level_of(harm, over={"rise": x}) for x in (0, 1))
        assert later - now == pytest.approx(5, abs=0.01)
        assert now < level_of(harm) < later

    def test_the_record_is_counted_and_a_wrong_model_is_named(self):
        X = normal_days(rho=0)
        X.iloc[::150] = np.random.default_rng(1).uniform(2.2, 3, (49, 2))
        harm = with_copula("frank").fit(X).impact(lambda rows: rows.min(axis=1))
        assert harm.observed_count(2.1) == (X.min(axis=1) > 2.1).sum()
        with pytest.warns(ModelWarning, match="record contradicts the model"):
            harm.return_level(10)

    def test_what_happens_only_beyond_the_record_is_not_lost_to_the_plain_fit(self):
        def breach(rows):
            return rows["a"] + 100 * (rows["a"] > normal_days()["a"].max() + 0.1)

        own = normal().return_period({"a": normal_days()["a"].max() + 0.1})["estimate"]
        assert normal().impact(breach).return_period(50)["estimate"] == pytest.approx(own, rel=0.1)


@pytest.mark.parametrize(
    ("impact", "message"),
    [
        (lambda rows: rows["c"], "raised KeyError.*'a', 'b'"),
        (lambda rows: np.sqrt(rows["a"] + 4.5), "NaN on .* such as a=-"),
        (lambda rows: rows["a"].iloc[:-1], "wrong length"),
        (lambda rows: rows.to_numpy().sum(), "wrong length"),
        (lambda rows: rows, "wrong length"),
        (lambda rows: None, "real numbers"),
        ("a + b", "No text is ever run"),
        (pd.DataFrame({"x": [1, 2], "y": [1, 2]}), "fit's own names"),
        (pd.DataFrame({"a": [1, 2], "y": [1, 2], "z": [1, 2]}), "column="),
        (pd.DataFrame({"a": [1, 2], "y": [1, np.nan]}), "first is run 2, in 'y'"),
        (pd.DataFrame({"a": [1, 2, 3], "b": [2, 4, 6], "y": [1, 2, 3]}), "each by itself"),
    ],
)
def test_a_bad_impact_gets_a_clear_error(impact, message):
    with pytest.raises(ValueError, match=message):
        normal().impact(impact)


def test_doubtful_impacts_and_models_are_named():
    with pytest.warns(ModelWarning, match="not the same among other rows"):
        normal().impact(lambda rows: rows["a"] / rows["a"].std())
    with pytest.warns(ModelWarning, match="as far as its points reach"):
        assert normal().impact(lambda rows: rows["a"]).return_period(1e9)["estimate"] == np.inf
    with pytest.raises(ValueError, match="joint survival only"):
        gx.JointExtremes(gx.HillADF()).fit(normal_days()).events(size=20)


class TestTables:
    grid = pd.MultiIndex.from_product([np.arange(0, 14.0), np.arange(0, 45.0, 2)])
    runs = grid.to_frame(index=False, name=["hs", "wind"]).assign(load=load)

    def test_gridded_scattered_and_pivoted_runs_give_the_functions_level(self):
        scattered = pd.DataFrame(np.random.default_rng(0).uniform(0, [14, 45], (400, 2)))
        scattered = scattered.set_axis(["hs", "wind"], axis=1).assign(load=load)
        pivoted = self.runs.pivot(index="hs", columns="wind", values="load")
        for table in (self.runs.sample(frac=1, random_state=0), scattered, pivoted):
            with warnings.catch_warnings(action="error"):
                found = level_of(sea().impact(table))
            assert found == pytest.approx(level_of(sea().impact(load)), rel=0.02)

    @pytest.mark.parametrize("kept", ["hs <= 6", "hs + wind / 4 <= 11"])
    def test_an_answer_beyond_the_runs_says_so(self, kept):
        with pytest.warns(ModelWarning, match="outside the table"):
            sea().impact(self.runs.query(kept)).return_level(50)

    def test_a_misnamed_driver_is_not_dropped_in_silence(self):
        with pytest.warns(DataWarning, match="no column 'wind'"):
            sea().impact(self.runs.rename(columns={"wind": "u10"}), column="load")


class TestEvents:
    @pytest.mark.parametrize(
        "impact",
        [
            load,
            lambda x: x["wind"] - 2 * x["hs"],
            lambda x: np.minimum(x["hs"] / 6, x["wind"] / 20),
        ],
    )
    def test_rates_add_up_to_one_over_the_period(self, impact):
        level = level_of(sea().impact(impact))
        for events, factor in ((sea().events(10_000), 1.3), (sea().events(size=200), 1.5)):
            assert 1 / factor < 50 * events["rate"][impact(events) > level].sum() < factor

    def test_a_small_set_can_be_run_and_handed_back(self):
        events = sea().events(size=200)
        assert list(events) == ["hs", "wind", "rate"]
        assert len(events.drop_duplicates()) == 200
        found = level_of(sea().impact(events.assign(load=load)))
        assert found == pytest.approx(level_of(sea().impact(load)), rel=0.02)

    def test_a_catalogues_years_have_the_fits_yearly_chance(self):
        events = sea().events(5000)
        share = events.query("hs > 6.5")["year"].nunique() / 5000
        assert share == pytest.approx(sea().chance({"hs": 6.5})["estimate"], abs=0.02)
        assert events.query("hs > 6.5").index.month.isin([6, 7, 8]).mean() < 0.02

    def test_yearly_rows_have_one_event_a_year(self):
        X = normal_days()[:45].set_axis(pd.date_range("1971", periods=45, freq="YS"))
        events = gx.JointExtremes(random_state=0).fit(X).events(300)
        assert events["year"].tolist() == list(range(1, 301))

    @pytest.mark.parametrize("asked", [{"years": 100}, {"size": 30}])
    def test_a_seed_repeats(self, asked):
        first = normal().events(**asked)
        assert first.equals(pickle.loads(pickle.dumps(normal())).events(**asked))
        assert not first.equals(normal().events(**asked, random_state=1))

    @pytest.mark.parametrize(
        "asked", [{}, {"years": 10, "size": 10}, {"size": 1}, {"years": 10**9}]
    )
    def test_a_bad_request_is_refused(self, asked):
        with pytest.raises(ValueError, match=r"years|size"):
            normal().events(**asked)


def test_the_figures_show_the_record_and_the_region():
    harm = sea().impact(load)
    record, model = plotting.plot_impact(harm).lines
    assert record.get_ydata()[0] == load(make_sea_states(random_state=0)).max()
    assert np.interp(50, *model.get_data()) == pytest.approx(level_of(harm), rel=0.01)
    edge = plotting.plot_failure_region(harm, level=4000).collections[-1].get_paths()[0].vertices
    assert edge[:, 0] * edge[:, 1] ** 2 == pytest.approx(4000, rel=0.01)


@quickly()
def test_the_command_writes_events_and_takes_them_back(tmp_path, capsys):
    X = make_sea_states(years=6, random_state=0)
    X.assign(wind=X["wind"].shift(2)).dropna().to_csv(tmp_path / "sea.csv")
    command = ["analyze", str(tmp_path / "sea.csv"), "--out", str(tmp_path), "--jobs", "1"]
    command += ["--return-period", "10"]
    assert not main([*command, "--events", "100", "--catalogue", "20"])
    assert "use --window 3D" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "catalogue.csv")["year"].max() == 20
    events = pd.read_csv(tmp_path / "events.csv").assign(load=load)
    events.rename(columns={"hs": "HS"}).to_csv(tmp_path / "events.csv", index=False)

    command += ["--impact-table", str(tmp_path / "events.csv"), "--window", "3D"]
    assert main([*command, "--events", "100"]) == 1
    assert "would overwrite" in capsys.readouterr().err
    assert not main(command)
    results = json.loads((tmp_path / "results.json").read_text())
    assert (results["lag"]["second"], results["lag"]["rows"]) == ("wind", 2)
    design = results["impact"]["design"][0]
    point = {name: x["estimate"] for name, x in design["point"].items()}
    assert load(point) == pytest.approx(design["level"]["estimate"], rel=0.05)


def test_an_infinite_impact_has_no_yearly_mean():
    harm = normal().impact(lambda rows: np.where(rows["a"] > 3, np.inf, 0))
    with pytest.raises(ValueError, match="no yearly mean"):
        harm.yearly_mean(count="rows")


def test_an_unreadable_table_of_runs_is_to_be_mended_in_its_file(tmp_path, capsys):
    make_sea_states(years=6, random_state=0).to_csv(tmp_path / "sea.csv")
    (tmp_path / "runs.csv").write_text("hs,load\n1,2\nabout 2,5\n3,9\n4,17\n5,26\n")
    command = ["analyze", str(tmp_path / "sea.csv"), "--out", str(tmp_path / "report")]
    assert main([*command, "--impact-table", str(tmp_path / "runs.csv")]) == 1
    error = capsys.readouterr().err
    assert "'about 2' on line 3" in error
    assert "mend --impact-table's file itself" in error


def test_the_delawares_events_can_be_handed_back(real_data):
    """Its rarest points once overflowed the search for the nearest run."""
    flows = real_data("long/delaware").loc["1983":"2022", ["neversink_m3s", "trenton_m3s"]]
    fit = gx.JointExtremes(window="3D", level=None, random_state=0).fit(flows)

    def stage(rows):
        return 0.05 * (rows["trenton_m3s"] + 15 * rows["neversink_m3s"]) ** 0.6

    runs = fit.events(size=200).assign(stage=stage)
    by_runs, by_formula = (fit.impact(x).return_level(50)["estimate"] for x in (runs, stage))
    assert by_runs == pytest.approx(by_formula, rel=0.03)
