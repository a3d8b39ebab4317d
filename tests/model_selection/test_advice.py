"""What a search or a comparison tells its user, and how often."""

import warnings

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV
from sklearn.pipeline import Pipeline, make_pipeline

import geoextremes as gx
from geoextremes import plotting
from geoextremes.datasets import GaussianAutoregressive, MaxAutoregressive, make_sea_states
from geoextremes.exceptions import ModelWarning
from geoextremes.model_selection import backtest, calibration, compare, joint_exceedance_scorer
from geoextremes.uncertainty import bootstrap, threshold_stability
from tests.support import raw_frame

X = raw_frame()
PIPE = Pipeline([("margins", gx.SemiParametricMargins()), ("model", gx.HillADF())])
FAMILIES = {"model": [gx.HillADF(), gx.ParametricCopula("clayton")]}
TOOLS = {
    "original_units": gx.original_units,
    "in_years": lambda search: gx.in_years(search, X),
    "bootstrap": lambda search: bootstrap(search, X, lambda fit: fit.best_score_, 2),
    "compare": lambda search: compare({"plain": PIPE, "search": search}, X, cv=2),
    "calibration": lambda search: calibration(search, X, cv="prefit"),
    "threshold_stability": lambda search: threshold_stability(search, X, [0.9], lambda fit: 1),
    "plot_search": plotting.plot_search,
    "plot_margins_qq": lambda search: plotting.plot_margins_qq(search, X),
}


def piped(model):
    return make_pipeline(gx.SemiParametricMargins(), model)


def said(work, about):
    with warnings.catch_warnings(record=True, action="always") as caught:
        work()
    return [str(warning.message) for warning in caught if about in str(warning.message)]


@pytest.mark.parametrize("tool", TOOLS)
def test_every_tool_warns_once_of_a_search_over_unlike_scores(tool):
    search = GridSearchCV(PIPE, FAMILIES, cv=2).fit(X)
    search.best_estimator_ = piped(gx.HillADF()).fit(X)
    (message,) = said(lambda: TOOLS[tool](search), "scoring=joint_exceedance_scorer")
    assert "HillADF with ParametricCopula" in message


@pytest.mark.parametrize(
    ("search", "warns"),
    [
        (GridSearchCV(PIPE, FAMILIES, scoring=joint_exceedance_scorer), False),
        (GridSearchCV(PIPE, {"model__tau": [0.8, 0.9], "margins__tau": [0.9]}), False),
        (GridSearchCV(PIPE, {"model": [gx.HillADF(), gx.GAMADF()]}), False),
        (GridSearchCV(PIPE, [{"model__tau": [0.9]}, {"model": [gx.GAMLimitSet()]}]), True),
        (GridSearchCV(PIPE, {"margins__tau": [0.9, 0.95]}), True),
        (RandomizedSearchCV(PIPE, FAMILIES, n_iter=2), True),
    ],
)
def test_only_such_searches_are_warned_of(search, warns):
    fitted = search.set_params(cv=2).fit(X)
    assert bool(said(lambda: gx.original_units(fitted), "default score")) == warns


def test_a_search_gives_each_warning_once_and_the_next_gives_it_again():
    dry = (make_sea_states(6, random_state=0) - [1, 6]).clip(lower=0)
    search = GridSearchCV(PIPE, {"model__tau": [0.8, 0.9, 0.95]}, cv=3)
    for _ in range(2):
        messages = said(lambda: search.fit(dry), "rows equal 0")
        assert sorted(message.split()[1] for message in messages) == ["'hs'", "'wind'"]


def test_a_comparison_gives_each_models_far_tail():
    rows = MaxAutoregressive(periods=4000).sample(random_state=0)
    models = {name: piped(gx.ParametricCopula(name)) for name in ("gumbel", "gaussian")}
    table = compare(models, rows, events={"flood": {"x1": 7, "x2": 7}})
    fit = models["gumbel"].fit(rows)
    gumbel = table.loc["gumbel"]
    assert gumbel["chance of flood"] == pytest.approx(fit.predict(rows[:1] * 0 + 7)[0])
    assert gumbel["years between flood"] == pytest.approx(
        gx.in_years(fit, rows).return_period([7, 7])
    )
    assert (gumbel["chi"], gumbel["eta"]) == pytest.approx((fit[-1].chi(), 1))
    assert (table.loc["gaussian", "chi"], gumbel["scored_on"]) == (0, "joint events")


@pytest.mark.parametrize(
    "events", [{"a": 14, "b": -1}, [14, -1], [[14, -1]], [{"b": -1, "a": 14}], X[:1] * 0 + [14, -1]]
)
def test_events_come_in_any_form_and_an_edi_changes_the_scores_label(events):
    table = compare({"adf": PIPE, "edi": piped(gx.KernelEDI())}, X, cv=2, events=events)
    assert table["chance of a 14 with b -1"].notna().to_dict() == {"adf": True, "edi": False}
    assert set(table["scored_on"]) == {"diagonal events"}
    assert "diagonal events" in plotting.plot_comparison(table).get_xlabel()


def test_a_steady_miss_is_seen_though_no_one_count_shows_it(real_data):
    sea = real_data("metocean_daily")[["hs", "wind_speed"]].dropna()
    models = {"blend": piped(gx.WeightedCopula()), "adf": PIPE}
    table = compare(models, sea)
    assert not calibration(models["blend"], sea)["missed"].any()
    assert table["misses_counts"].to_dict() == {"blend": True, "adf": False}
    assert table.loc["blend", "count_ratio"] < 0.9


def test_no_joint_extreme_at_all_is_a_miss_only_if_many_were_expected():
    X = np.random.default_rng(0).multivariate_normal([0, 0], [[1, -0.8], [-0.8, 1]], 3000)
    models = {family: piped(gx.ParametricCopula(family)) for family in ("gaussian", "gumbel")}
    table = compare(models, X)
    assert (table["count_ratio"] == 0).all()
    assert table["misses_counts"].to_dict() == {"gaussian": False, "gumbel": True}


def test_with_no_joint_extreme_a_trifling_lead_rules_no_model_out():
    X = np.random.default_rng(0).multivariate_normal([0, 0], [[1, -0.8], [-0.8, 1]], 3000)
    table = compare(
        {"true": piped(gx.ParametricCopula()), "other": piped(gx.ConditionalExtremes())}, X
    )
    assert table["as_good_as_best"].all()


@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
def test_a_cap_does_not_make_the_right_model_miss():
    X = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 5000)
    row = compare({"true": piped(gx.ParametricCopula())}, np.minimum(X, 2.05)).iloc[0]
    assert not row["misses_counts"]
    assert row["count_ratio"] == pytest.approx(1, abs=0.1)


@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
def test_a_back_test_allows_for_storms_though_one_period_is_all_dry():
    X = (GaussianAutoregressive(0.9, 0.7, periods=3000).sample(random_state=0) - 1).clip(lower=0)
    X.iloc[1450:1850, 0] = 0
    assert backtest(piped(gx.ParametricCopula()), X, [0, 0]).dispersion > 2


def test_a_right_model_on_stormy_rows_is_seldom_said_to_miss():
    series, model = GaussianAutoregressive(0.8, 0.6, periods=4000), piped(gx.ParametricCopula())
    rows = [compare({"right": model}, series.sample(random_state=k)).iloc[0] for k in range(20)]
    assert sum(row["misses_counts"] for row in rows) <= 2
    assert np.mean([row["count_ratio"] for row in rows]) == pytest.approx(1, abs=0.06)


@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
def test_an_edi_does_not_pass_off_a_busy_spell_as_dependence(real_data):
    returns = np.log(real_data("faang_prices")[["apple", "google"]]).diff().dropna()

    def chi(*steps):
        pipe = make_pipeline(*steps, gx.PolyaTreeEDI(n_draws=1000, random_state=0))
        return pipe.fit(returns)[-1].chi(0.95, at="2022-06-01")

    with pytest.warns(ModelWarning, match="own distribution changes.*KernelMargins"):
        chi(gx.EmpiricalMargins(reflect=True))
    assert not said(lambda: chi(gx.GARCHFilter(), gx.EmpiricalMargins(reflect=True)), "GARCH")
    with warnings.catch_warnings(action="error", category=ModelWarning):
        assert chi(gx.KernelMargins(reflect=True)) == pytest.approx(0.4, abs=0.15)


def test_nor_warn_where_only_the_dependence_changes():
    rows = GaussianAutoregressive(0, (0.1, 0.8)).sample(random_state=0)
    fit = gx.PolyaTreeEDI(n_draws=1000, random_state=0).fit(rows)
    with warnings.catch_warnings(action="error"):
        assert np.diff(fit.chi(0.95, at=rows.index[[300, -300]])) > 0.15
