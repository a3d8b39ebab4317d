"""JointExtremes: what it chooses, what it answers, and how it sits in scikit-learn."""

import functools
import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import geoextremes as gx
from geoextremes import plotting
from geoextremes._view.view import View
from geoextremes.datasets import MaxAutoregressive, make_sea_states
from geoextremes.exceptions import DataWarning
from geoextremes.model_selection import InterleavedBlockKFold, compare, joint_exceedance_scorer
from tests.base.test_sklearn_checks import EXCUSES, causes
from tests.support import quickly

ENDS = ["estimate", "lower", "upper"]
SEA = make_sea_states(years=10, random_state=0)
PLAIN = MaxAutoregressive(0.5, periods=3000).sample(random_state=0)
YEARLY = MaxAutoregressive(0, 0.4, periods=45, freq="YS").sample(random_state=0)
YEARLY = YEARLY.apply(stats.laplace.sf).apply(stats.gumbel_r(30, 8).isf)
EVENT = {"hs": 5.5, "wind": 19}


def quick(estimator=None, **settings):
    estimator = gx.ParametricCopula("gumbel") if estimator is None else estimator
    return gx.JointExtremes(estimator, **{"random_state": 0} | settings)


@functools.cache
def at_sea():
    return quick().fit(SEA)


def is_ordered(answer):
    return np.all((answer["lower"] < answer["estimate"]) & (answer["estimate"] < answer["upper"]))


@pytest.mark.parametrize(
    ("X", "settings", "margins", "reason"),
    [
        (SEA, {}, "GAMMargins", "a season"),
        (PLAIN, {}, "SemiParametricMargins", "no season"),
        (PLAIN + np.linspace(0, 3, 3000)[:, None], {}, "GAMMargins", "a trend"),
        (SEA.to_numpy(), {}, "SemiParametricMargins", "no dates"),
        (SEA, {"covariates": None}, "SemiParametricMargins", "set aside"),
        (YEARLY, {}, "GEVMargins", "a year"),
        (YEARLY.to_numpy(), {"observations_per_year": 1}, "GEVMargins", "a year"),
    ],
)
def test_it_says_which_margins_it_chose_and_why(X, settings, margins, reason):
    fit = quick(**settings).fit(X)
    assert type(fit.estimator_[0]).__name__ == margins
    assert margins in fit.summary().loc["margins", "choice"]
    assert reason in fit.summary().loc["margins", "reason"]


@pytest.mark.xdist_group("sea")
class TestAnswers:
    def test_each_has_an_interval_around_the_answer_in_years(self):
        fit, years = at_sea(), gx.in_years(at_sea().estimator_, SEA)
        for found, alone in [
            (fit.return_level(20), years.return_level(20)),
            (fit.design_point(20), years.design_point(20, "equal")),
            (fit.return_period(EVENT), years.return_period(EVENT)),
            (fit.return_period(EVENT, at_least=1), years.return_period(EVENT, at_least=1)),
            (fit.chance(EVENT, years=3), years.chance(EVENT, 3)),
            (fit.chance(EVENT, months=[1, 2]), years.chance(EVENT, months=[1, 2])),
            (fit.associated_value(20), years.associated_value(20)),
        ]:
            assert list(found.keys()) == ENDS
            assert_allclose(found["estimate"], alone)
            assert is_ordered(found)

    @quickly()
    def test_curves_and_contours_have_them_too(self):
        fit = at_sea()
        curve, contour = fit.return_curve(20, n_points=11), fit.contour(20, n_points=24)
        assert_allclose(curve["estimate"].unstack(), fit.years_.return_curve(20, n_points=11))
        assert is_ordered(curve.loc[1:9])
        # A contour reaches each response's own level, and so must its ends.
        assert_allclose(contour.groupby(level=1).max(), fit.return_level(20), rtol=0.02)

    @quickly()
    def test_no_answer_depends_on_those_before_it_or_on_the_workers(self):
        first, other = quick().fit(SEA), quick(n_jobs=2).fit(SEA)
        level, period = first.return_level(20), first.return_period(EVENT)
        assert_series_equal(other.return_period(EVENT), period)
        assert_frame_equal(other.return_level(20), level)
        assert_series_equal(pickle.loads(pickle.dumps(first)).return_period(EVENT), period)

    def test_the_order_of_the_rows_does_not_matter(self):
        shuffled = quick().fit(SEA.sample(frac=1, random_state=0))
        assert_frame_equal(shuffled.design_point(20), at_sea().design_point(20), rtol=1e-3)

    def test_no_level_leaves_the_ends_out(self):
        found = quick(level=None).fit(SEA).design_point(20)
        assert_series_equal(found["estimate"], at_sea().design_point(20)["estimate"])
        assert found[["lower", "upper"]].isna().all(axis=None)

    def test_a_lower_tail_mirrors_an_upper_one(self):
        turned = quick(tail={"wind": "lower"}).fit(SEA * [1, -1])
        period = turned.return_period({"hs": 5.5, "wind": -19})
        assert_series_equal(period, at_sea().return_period(EVENT), rtol=0.1)

    @settings(max_examples=10, deadline=None)
    @given(st.floats(2, 7), st.floats(8, 22), st.floats(0.05, 1))
    def test_a_higher_event_is_rarer_at_both_ends(self, hs, wind, step):
        near, far = (at_sea().return_period([hs + x, wind + 3 * x]) for x in (0, step))
        assert (near < far).all()

    def test_a_tabled_law_gives_the_laws_own_chances(self):
        view = View(at_sea())
        points, rows = np.random.default_rng(0).uniform(-8, 16, (500, 2)), np.empty((500, 0))
        points[:20, 0] = -np.inf
        tabled, exact = (x.model.law_.survival(points, rows) for x in (view.hastened, view))
        errors = np.abs(tabled / exact - 1)
        assert 0 < errors.mean() < 1e-3
        assert errors.max() < 1e-2

    def test_a_notebook_shows_the_main_answers(self):
        shown = at_sea()._repr_mimebundle_()
        level = at_sea().return_level(50).loc["hs", "estimate"]
        assert f"{level:.4g}" in shown["text/html"]
        assert "GAMMargins" in shown["text/plain"]

    def test_the_plots_in_years_take_it(self):
        ax = plotting.plot_return_levels(at_sea(), "hs", [2, 20], random_state=0)
        assert_allclose(ax.lines[-1].get_ydata()[-1], at_sea().return_level(20).iloc[0, 0])
        ax = plotting.plot_return_curves(at_sea(), 20)
        assert_allclose(ax.lines[-1].get_xydata(), at_sea().years_.return_curve(20))


def test_the_default_is_the_ensemble_and_yearly_rows_do_not_trouble_it(recwarn):
    fit = gx.JointExtremes(random_state=0).fit(YEARLY)
    assert isinstance(fit.estimator_[-1], gx.TailEnsemble)
    assert is_ordered(fit.design_point(50))
    assert not recwarn


@pytest.mark.parametrize(
    "estimator",
    [
        make_pipeline(gx.EmpiricalMargins(), gx.HillADF()),
        make_pipeline(
            StandardScaler().set_output(transform="pandas"), gx.GAMMargins(), gx.GAMADF()
        ),
        GridSearchCV(
            make_pipeline(gx.SemiParametricMargins(), gx.HillADF()), {"hilladf__tau": [0.8, 0.9]}
        ),
    ],
    ids=["ranks", "foreign", "search"],
)
def test_any_pipeline_or_search_gets_intervals(estimator):
    period = quick(estimator, n_resamples=20).fit(PLAIN).return_period([3, 3])
    assert is_ordered(period)
    assert period["upper"] < 3 * period["lower"]


def test_it_can_be_searched_over_and_compared():
    families = {"estimator__family": ["clayton", "gumbel"]}
    search = GridSearchCV(quick(), families, cv=InterleavedBlockKFold(3)).fit(PLAIN)
    assert search.best_params_ == {"estimator__family": "gumbel"}
    fit = search.best_estimator_
    assert fit.score(PLAIN) == joint_exceedance_scorer(fit.estimator_, PLAIN)
    table = compare({"door": quick(), "pipe": clone(fit.estimator_)}, PLAIN, cv=3)
    assert table.loc["door", "score"] == pytest.approx(table.loc["pipe", "score"])


@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks_fail_only_for_the_data_they_make_up():
    results = check_estimator(quick(), on_fail=None)
    failed = [x for x in results if x["status"] == "failed"]
    assert not {
        x["check_name"]: x["exception"]
        for x in failed
        if not any(map(EXCUSES.search, causes(x["exception"])))
    }
    assert len(results) - len(failed) >= 15


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"level": 90}, "level must"),
        ({"tail": "left"}, "tail must"),
        ({"tail": {"x3": "lower"}}, "'x3', which is not a column"),
        (
            {
                "tail": "upper",
                "estimator": make_pipeline(gx.EmpiricalMargins(reflect=True), gx.HillADF()),
            },
            "disagree",
        ),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        quick(**settings).fit(PLAIN)


def test_years_need_dates_or_a_number_of_rows():
    with pytest.raises(ValueError, match="observations_per_year"):
        quick().fit(PLAIN.to_numpy()).return_level(10)


@pytest.mark.parametrize(
    "convert", [lambda X: pl.from_pandas(X.reset_index()[["x1", "date", "x2"]]), np.asarray]
)
@quickly()
def test_any_fit_to_any_table_has_a_report(convert, tmp_path):
    X = PLAIN[:600].copy()
    X.iloc[5, 0] = np.nan
    with pytest.warns(DataWarning):
        fit = quick(observations_per_year=365.25).fit(convert(X))
    page = fit.report(tmp_path, periods=[2], event=[3, 2])
    results = json.loads((tmp_path / "results.json").read_text())
    assert (results["columns"], results["rows"], results["coverage"]) == (["x1", "x2"], 599, 0.9)
    assert_frame_equal(
        pd.DataFrame(results["design"][0]["point"]).T.reset_index(drop=True),
        fit.design_point(2).reset_index(drop=True),
    )
    assert results["frequency"]["return_period"] == fit.return_period([3, 2]).to_dict()
    assert any("left out of the fit" in caution for caution in results["cautions"])
    assert "your ParametricCopula" in page.read_text()
