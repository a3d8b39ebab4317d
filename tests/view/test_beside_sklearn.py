"""Steps, searches, containers and backends from scikit-learn and its friends."""

import pickle
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import preprocessing as pre
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.compose import ColumnTransformer, make_column_transformer
from sklearn.decomposition import PCA
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.feature_selection import VarianceThreshold
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    HalvingGridSearchCV,
    KFold,
    RandomizedSearchCV,
    cross_val_score,
)
from sklearn.pipeline import Pipeline, make_pipeline
from threadpoolctl import threadpool_info, threadpool_limits

import geoextremes as gx
from geoextremes import plotting
from geoextremes.datasets import GaussianAutoregressive, make_scenario
from geoextremes.exceptions import ModelWarning
from geoextremes.model_selection import (
    InterleavedBlockKFold,
    compare,
    diagonal_exceedance_scorer,
    fit_pairs,
    joint_exceedance_scorer,
)
from geoextremes.uncertainty import bootstrap, change_test, threshold_stability
from tests.support import laplace_frame, raw_frame

polars, pyarrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")

X = raw_frame(1200).pipe(lambda x: x.assign(b=np.exp(x.b / 2 + 1.5)))
WIDE = X.assign(flat=1.0)[["b", "flat", "a"]]
AT = "2001-01-01"


def piped(*steps, model=None, **margins):
    model = gx.ParametricCopula("gumbel") if model is None else model
    return make_pipeline(*steps, gx.EmpiricalMargins(**margins), model)


def framed(step):
    return step.set_output(transform="pandas")


class Shift(TransformerMixin, BaseEstimator):
    """A step with no inverse, and no word of its columns."""

    def fit(self, X, y=None):
        self.shift_ = 3
        return self

    def transform(self, X):
        return X * 2 - self.shift_


PLAIN = gx.original_units(piped().fit(X))
STEPS = {
    "standard": pre.StandardScaler(),
    "standard, framed": framed(pre.StandardScaler()),
    "robust": pre.RobustScaler(),
    "min-max": framed(pre.MinMaxScaler()),
    "Yeo-Johnson": pre.PowerTransformer(),
    "Box-Cox": framed(pre.PowerTransformer("box-cox")),
    "log": pre.FunctionTransformer(np.log, np.exp),
    "square": pre.FunctionTransformer(np.square, np.sqrt),
    "swap": pre.FunctionTransformer(lambda table: table[["b", "a"]]),
    "reorder": framed(make_column_transformer(("passthrough", ["b", "a"]))),
    "reorder to an array": make_column_transformer(
        (pre.StandardScaler(), [1]), remainder="passthrough"
    ),
    "nested": make_pipeline(framed(pre.MaxAbsScaler()), pre.FunctionTransformer(np.log, np.exp)),
    "no inverse": Shift(),
}


@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
def test_an_increasing_step_changes_no_answer_in_the_users_units(step):
    pipe = piped(clone(step)).fit(X)
    units = gx.original_units(pipe)
    for bounds in ([12, 1.5], [None, 1.5], {"a": 9}):
        assert units.probability(bounds) == pytest.approx(PLAIN.probability(bounds), rel=1e-3)
    asked = {"upper": [12, None], "given": {"b": 1.5}}
    assert units.probability(**asked) == pytest.approx(PLAIN.probability(**asked), rel=1e-3)
    assert units.covar(0.9, given="b") == pytest.approx(PLAIN.covar(0.9, given="b"), rel=1e-3)
    rows = X[:2] * 0 + np.array([[12, -np.inf], [-np.inf, 2]])
    assert_allclose(units.predict(rows), PLAIN.predict(rows), rtol=1e-3)
    curve = units.return_curve(0.05)[1:-1]
    assert list(curve) == ["a", "b"]
    assert_allclose(PLAIN.predict(curve), 0.05, rtol=2e-3)
    assert joint_exceedance_scorer(pipe, X) == pytest.approx(
        joint_exceedance_scorer(PLAIN, X), 1e-3
    )


@pytest.mark.parametrize(
    "step",
    [
        framed(make_column_transformer(("passthrough", ["a", "b"]))),
        VarianceThreshold(),
        pre.FunctionTransformer(lambda table: table.drop(columns="flat")),
    ],
    ids=["by name", "by variance", "by function"],
)
def test_bounds_follow_the_columns_that_are_selected(step):
    pipe = piped(step).fit(WIDE)
    units = gx.original_units(pipe)
    assert units.probability([1.5, 12]) == pytest.approx(PLAIN.probability([12, 1.5]), rel=1e-4)
    draws = units.sample(2000, random_state=0)
    assert_allclose(draws[["a", "b"]].median(), X.median(), rtol=0.05)
    assert draws["flat"].isna().all()
    with pytest.raises(ValueError, match="not a response"):
        units.probability({"flat": 0})
    table = compare({"selected": pipe}, WIDE, cv=2)
    assert table["score"].item() == pytest.approx(
        compare({"": piped()}, X, cv=2)["score"].item(), 1e-4
    )
    ax = plotting.plot_return_curves(pipe, 0.01, WIDE, ax=Figure().subplots())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("b", "a")


def test_text_and_dates_pass_beside_the_selected_columns():
    table = X.reset_index().assign(site="north")[["site", "b", "date", "a"]]
    step = framed(ColumnTransformer([("keep", "passthrough", ["date", "a", "b"])]))
    pipe, plain = piped(step, model=gx.GAMADF()).fit(table), piped(model=gx.GAMADF()).fit(X)
    expected = gx.original_units(plain).probability([12, 1.5], at=AT)
    assert gx.original_units(pipe).probability([1.5, 12], at={"date": AT}) == pytest.approx(
        expected
    )
    assert (gx.original_units(pipe).return_curve(0.01, at=AT)["date"] == AT).all()
    assert joint_exceedance_scorer(pipe, table) == pytest.approx(joint_exceedance_scorer(plain, X))
    assert bootstrap(pipe, table, lambda fit: fit[-1].eta(at=AT), 2).n_failed == 0


def test_a_step_that_turns_a_column_around_turns_its_tail():
    turned = piped(pre.FunctionTransformer(lambda table: table * [1, -1])).fit(X * [1, -1])
    reflected = piped(reflect="b").fit(X * [1, -1])
    for pipe in (turned, reflected):
        found = gx.original_units(pipe).probability([12, None], [None, -1.5])
        assert found == pytest.approx(PLAIN.probability([12, 1.5]))
        assert joint_exceedance_scorer(pipe, X * [1, -1]) == pytest.approx(
            joint_exceedance_scorer(PLAIN, X)
        )


@pytest.mark.parametrize("inverse", [None, np.square], ids=["missing", "wrong"])
def test_an_inverse_is_proved_before_it_is_used(inverse):
    step = pre.FunctionTransformer(np.log, inverse, check_inverse=False)
    units = gx.original_units(piped(step).fit(X))
    assert units.probability([12, 1.5]) == pytest.approx(PLAIN.probability([12, 1.5]), rel=1e-3)
    for ask in (units.return_curve, lambda p: units.covar(1 - p), lambda _: units.sample(3)):
        with pytest.raises(ValueError, match=r"FunctionTransformer\(log\).*inverse_func"):
            ask(0.01)
    with pytest.raises(ValueError, match="gives NaN"):
        units.probability([-1, 1])


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (PCA(), "PCA does not make each column"),
        (pre.FunctionTransformer(lambda table: (table - [10, 1]).abs()), "both raises and lowers"),
        (pre.FunctionTransformer(lambda table: table.diff().fillna(0)), "each row by itself"),
    ],
)
def test_what_cannot_be_followed_is_refused_and_predict_still_works(step, message):
    pipe = piped(step).fit(X)
    assert_array_equal(gx.original_units(pipe).predict(X), pipe.predict(X))
    with pytest.raises(ValueError, match=message):
        gx.original_units(pipe).probability([12, 1.5])
    with pytest.raises(ValueError, match=message):
        joint_exceedance_scorer(pipe, X)
    assert bootstrap(pipe, X, lambda fit: fit[-1].chi(0.9), 2).n_failed == 0


class TestScaledCovariate:
    X = make_scenario("gaussian_linear").sample(3000, random_state=0).eval("t = 1980 + 40 * t")
    plain = gx.original_units(piped(model=gx.GAMADF(covariates="t"), covariates="t").fit(X))

    @pytest.mark.parametrize(
        ("step", "name"),
        [
            (framed(pre.StandardScaler()), "t"),
            (pre.MinMaxScaler(), 2),
            (make_column_transformer((pre.StandardScaler(), ["t"]), remainder="passthrough"), 0),
        ],
    )
    def test_at_is_in_the_users_units(self, step, name):
        pipe = piped(step, model=gx.GAMADF(covariates=name), covariates=name).fit(self.X)
        units, years = pickle.loads(pickle.dumps(gx.original_units(pipe))), [1982, 2018]
        assert_allclose(units.eta(at=years), self.plain.eta(at=years), rtol=1e-4)
        assert np.diff(units.adf(0.5, years)) < -0.05
        assert_allclose(
            units.probability([2, 1], at=years), self.plain.probability([2, 1], at=years), 1e-4
        )
        assert_allclose(
            units.covar([0.9, 0.95], at=years), self.plain.covar([0.9, 0.95], at=years), 1e-4
        )
        assert_allclose(
            units.return_curve(0.01, at=1982), self.plain.return_curve(0.01, at=1982), 1e-3
        )
        (ax,) = plotting.plot_terms(pipe, self.X, ax=Figure().subplots(), n_resamples=0)
        assert_allclose(ax.lines[0].get_xdata()[[0, -1]], [1980, 2020])
        assert compare({"scaled": pipe}, self.X)["error"].isna().all()

    def test_a_forecast_in_scaled_time_is_refused(self):
        pipe = piped(
            framed(pre.StandardScaler()), model=gx.KernelEDI(covariates="t"), covariates="t"
        )
        with pytest.raises(ValueError, match="rescales the time"):
            gx.original_units(pipe.fit(self.X)).forecast(1.0)

    def test_a_covariate_that_a_step_makes_up_is_given_as_it_is(self):
        step = pre.FunctionTransformer(lambda table: table.assign(day=table.index.day_of_year))
        pipe = piped(step, model=gx.GAMADF(covariates="day"), covariates="day").fit(X)
        assert gx.original_units(pipe).eta(at=100) == pipe[-1].eta(at=100)
        assert (gx.original_units(pipe).return_curve(0.01, at=100)["day"] == 100).all()
        assert np.isfinite(joint_exceedance_scorer(pipe, X))


def test_a_date_that_can_be_read_in_two_ways_is_refused():
    fit = gx.GAMLimitSet().fit(laplace_frame())
    for text in ("01.07.2000", "1/7/2000 12:00", "01-07-02"):
        with pytest.raises(ValueError, match=r"could be .* or .*year first"):
            fit.eta(at=text)
    for text in ("13.07.2000", "07/13/2000", "13 July 2000"):
        assert (fit.sample(1, at=text).index == "2000-07-13").all()


@pytest.mark.parametrize("kind", [GridSearchCV, RandomizedSearchCV])
@pytest.mark.filterwarnings("ignore:The total space")
def test_a_scan_keeps_its_own_tau_inside_a_search(kind):
    plain = piped(model=gx.HillADF())
    expected = threshold_stability(plain, X, [0.7, 0.95])
    outer = kind(plain, {"hilladf__tau": [0.8, 0.9]}, cv=2)
    inner = piped(model=kind(gx.HillADF(), {"tau": [0.8, 0.9]}, cv=2))
    for model in (outer, inner, clone(outer).fit(X)):
        pd.testing.assert_frame_equal(threshold_stability(model, X, [0.7, 0.95]), expected)


def test_what_is_frozen_is_refused_or_owned_up_to_and_never_changed():
    three = X.assign(c=X.a.to_numpy()[::-1])
    margins = gx.EmpiricalMargins(reflect=["a", "c"]).fit(three)
    with pytest.raises(ValueError, match="FrozenEstimator"):
        fit_pairs(make_pipeline(FrozenEstimator(margins), gx.HillADF()), three)
    assert margins.reflect == ["a", "c"]
    pipe = piped(model=gx.GAMADF()).fit(X)
    each = Pipeline([(name, FrozenEstimator(step)) for name, step in pipe.steps])
    for frozen in (FrozenEstimator(pipe), each):
        for task in (lambda m, X: bootstrap(m, X, len), change_test, threshold_stability):
            with pytest.raises(ValueError, match="FrozenEstimator"):
                task(frozen, X)
    with pytest.warns(ModelWarning, match="not refitted"):
        compare({"frozen": FrozenEstimator(pipe)}, X, cv=2)
    partly = make_pipeline(FrozenEstimator(pipe[0]), gx.HillADF())
    assert bootstrap(partly, X, lambda fit: fit[-1].eta(), 5).standard_error > 0
    assert pipe[-1].tau == 0.95


CONTAINERS = {"polars": polars.from_pandas, "arrow": pyarrow.table, "pandas": pd.DataFrame}


@pytest.mark.parametrize("fitted", CONTAINERS)
@pytest.mark.parametrize("asked", CONTAINERS)
def test_swapped_columns_are_an_error_in_every_container(fitted, asked):
    table = X.reset_index()
    pipe = piped().fit(CONTAINERS[fitted](table))
    assert_allclose(pipe.predict(CONTAINERS[asked](table[:3])), PLAIN.predict(X[:3]))
    curve = gx.original_units(pipe).return_curve(0.01, at=AT)
    assert type(curve) is type(CONTAINERS[fitted](table))
    with pytest.raises(ValueError, match="feature names"):
        pipe.predict(CONTAINERS[asked](table[["date", "b", "a"]]))


def test_a_search_with_an_unseeded_splitter_repeats():
    grid = {"hilladf__tau": np.linspace(0.7, 0.95, 6).tolist()}
    search = RandomizedSearchCV(
        piped(model=gx.HillADF()), grid, n_iter=3, cv=KFold(2, shuffle=True)
    )
    runs = [
        bootstrap(search, X[:400], lambda s: s.best_score_, 2, random_state=0) for _ in range(2)
    ]
    assert_array_equal(runs[0].replicates, runs[1].replicates)
    assert search.cv.random_state is None


def test_fits_in_threads_leave_the_thread_count_as_it_was():
    def counts():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    with threadpool_limits(2, "blas"), joblib.parallel_config("threading"):
        before = counts()
        bootstrap(gx.HillADF(), laplace_frame(), lambda fit: fit.eta(), 24, n_jobs=4)
        assert counts() == before


def test_the_multiprocessing_backend_works():
    def work(n_jobs):
        pipe = piped(pre.FunctionTransformer(lambda table: table + 1))
        drawn = bootstrap(pipe, X, lambda fit: fit[-1].chi(0.9), 2, n_jobs=n_jobs, random_state=0)
        return np.r_[compare({"a": pipe}, X, cv=2, n_jobs=n_jobs)["score"], drawn.replicates]

    with joblib.parallel_config("multiprocessing"):
        assert_array_equal(work(2), work(1))


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "standard"])
def test_a_model_calendar_is_time_and_keeps_its_seasons(calendar):
    cftime = pytest.importorskip("cftime")
    dates = cftime.num2date(np.arange(0, 36_000, 9), "days since 1850-01-01", calendar)
    winter = np.cos([2 * np.pi * (d.month - 1 + d.day / 30) / 12 for d in dates])
    table = pd.DataFrame(raw_frame(len(dates)).to_numpy() + 4 * winter[:, None], pd.Index(dates))
    pipe = make_pipeline(gx.GAMMargins(), gx.GAMADF()).fit(table)
    units = gx.original_units(pipe)
    assert list(units.summary().index) == ["trend"]
    january, july = units.probability([10, -3], at=["1940-01-01", "1940-07-01"])
    assert july < 0.001 < 0.9 < january
    curve = units.return_curve(0.01, at=dates[-7])
    assert curve.index[0].isoformat() == dates[-7].isoformat()
    assert_allclose(pipe.predict(curve[1:-1]), 0.01, rtol=1e-4)
    plotting.plot_over_time(pipe, table, ax=Figure().subplots()).figure.canvas.draw()
    if calendar == "360_day":
        assert units.return_curve(0.01, at="1900-02-30").index[0].day == 30
        with pytest.raises(ValueError, match="360_day calendar"):
            units.eta(at="1900-01-31")


def test_score_takes_weights_and_so_works_with_metadata_routing():
    grid = {"hilladf__tau": [0.5, 0.9]}
    expected = GridSearchCV(piped(model=gx.HillADF()), grid, cv=2).fit(X).cv_results_
    with sklearn.config_context(enable_metadata_routing=True):
        search = GridSearchCV(piped(model=gx.HillADF()), grid, cv=2, error_score="raise").fit(X)
    assert_array_equal(search.cv_results_["mean_test_score"], expected["mean_test_score"])
    assert PLAIN.score(X, sample_weight=np.arange(len(X)) < 100) == pytest.approx(
        PLAIN.score(X[:100])
    )
    with pytest.raises(ValueError, match="sample_weight must hold"):
        PLAIN.score(X, sample_weight=[1, 2])


def test_pairs_take_their_own_history_covariates_and_container():
    three = laplace_frame(500).assign(c=laplace_frame(500, 1)["a"])
    table = polars.from_pandas(three.reset_index()).with_columns(polars.col("date").dt.date())
    for rows in (three, table):
        pairs = fit_pairs(piped(gx.GARCHFilter(history=rows)), rows)
        alone = piped(gx.GARCHFilter()).fit(three[["a", "c"]])
        assert_allclose(pairs["a", "c"][-1].params_, alone[-1].params_)
    array = np.c_[three, np.arange(500)]
    pairs = fit_pairs(piped(model=gx.KernelEDI(covariates=3), covariates=[-1]), array)
    assert [len(pipe[-1].exceedance_times_) for pipe in pairs.values()] == [25] * 3


def labels_of(search, **settings):
    ax = plotting.plot_search(search, ax=Figure().subplots(), **settings)
    return [label.get_text() for label in ax.get_yticklabels()]


def test_the_plot_of_a_search_agrees_with_its_choice():
    rows, grid = laplace_frame(3000), {"tau": [0.5, 0.6, 0.7, 0.8, 0.85, 0.9]}
    halving = HalvingGridSearchCV(
        gx.HillADF(margins="laplace"), grid, min_resources=900, cv=2, random_state=0
    )
    assert labels_of(halving.fit(rows))[0] == f"tau={halving.best_params_['tau']}"
    assert len(labels_of(halving)) == halving.n_candidates_[-1]
    scoring = {
        "joint": joint_exceedance_scorer,
        "worst": lambda *a: -diagonal_exceedance_scorer(*a),
    }
    several = GridSearchCV(gx.HillADF(), grid, scoring=scoring, refit="worst", cv=2).fit(rows)
    assert labels_of(several)[0] == f"tau={several.best_params_['tau']}"
    assert labels_of(several, metric="joint")[0] != labels_of(several)[0]
    with pytest.raises(ValueError, match="metric must be one of 'joint', 'worst'"):
        labels_of(several.cv_results_)


def test_a_plot_takes_at_as_the_models_do():
    table = laplace_frame().assign(nao=np.sin(np.arange(1500)))
    fit, at = gx.GAMLimitSet(covariates=["date", "nao"]).fit(table), table[["nao"]][:1200:600]
    ax = plotting.plot_return_curves(fit, 0.01, at=at, ax=Figure().subplots())
    assert_allclose(ax.lines[1].get_xydata(), fit.return_curve(0.01, at=at[1:])[["a", "b"]])
    assert len(plotting.plot_chi(fit, at=[AT, 0.5], ax=Figure().subplots()).lines) == 1


def test_groups_reach_the_splitter_or_get_a_warning():
    years, pipe = X.index.year, piped(model=gx.HillADF())
    expected = cross_val_score(
        pipe, X, groups=years, cv=GroupKFold(3), scoring=joint_exceedance_scorer
    )
    search = GridSearchCV(pipe, {"hilladf__tau": [0.95]}, cv=GroupKFold(2))
    with warnings.catch_warnings(action="error"):
        table = compare({"plain": pipe, "search": search}, X, cv=GroupKFold(3), groups=years)
    assert_allclose(table["score"], expected.mean())
    for cv in (None, 2, KFold(2), list(KFold(2).split(X))):
        with pytest.warns(ModelWarning, match="groups= is ignored"):
            compare({"plain": pipe}, X, cv=cv, groups=years)
    with pytest.warns(ModelWarning, match="groups= is ignored"):
        next(InterleavedBlockKFold().split(X, groups=years))


@pytest.mark.parametrize(
    "table", [X.set_axis([7, 3], axis="columns"), X.to_numpy()], ids=["integers", "array"]
)
def test_columns_without_names_work_with_set_output(table):
    pipe = framed(piped()).fit(table)
    with warnings.catch_warnings(action="error"):
        back, units = pipe[0].inverse_transform(pipe[0].transform(table)), gx.original_units(pipe)
        assert units.probability([12, 1.5]) == pytest.approx(PLAIN.probability([12, 1.5]))
        assert_allclose(units.return_curve(0.01), PLAIN.return_curve(0.01))
    assert type(back) is type(table)
    assert_allclose(back, table)


def test_dates_in_an_unnamed_second_index_level_are_time():
    rows = GaussianAutoregressive(0, (0.1, 0.8), periods=2000).sample(random_state=0)
    nested = rows.set_axis(pd.MultiIndex.from_arrays([["buoy"] * 2000, rows.index.rename(None)]))
    fits = [
        gx.original_units(make_pipeline(gx.GAMMargins(), gx.GAMADF()).fit(x))
        for x in (rows, nested)
    ]
    assert_array_equal(fits[1].predict(nested), fits[0].predict(rows))
    assert_array_equal(fits[1].return_curve(0.01, at=AT), fits[0].return_curve(0.01, at=AT))


def test_short_ways_to_say_all_columns_a_lower_bound_and_the_limit():
    assert gx.EmpiricalMargins(reflect=True).fit(X).reflected_.tolist() == [True, True]
    assert gx.EmpiricalMargins(reflect=False).fit(X).reflected_.tolist() == [False, False]
    assert PLAIN.probability({"b": 2}, given={"a": 12}) == PLAIN.probability(
        {"b": 2}, given=([12, None], None)
    )
    assert gx.ParametricCopula.from_params("gumbel", [2]).chi() == pytest.approx(2 - np.sqrt(2))
    assert gx.ParametricCopula.from_params("gaussian", [0.9]).chi() == 0
    blend = gx.WeightedCopula.from_params(
        tail="gumbel", tail_params=[2], body="clayton", body_params=[1], theta=0.8
    )
    assert blend.chi() == pytest.approx(0.4556, abs=1e-3)
    assert gx.GAMLimitSet().fit(laplace_frame()).chi(at=[AT, AT]).tolist() == [0, 0]


def test_covar_warns_of_a_calm_level_and_takes_a_level_of_distress():
    with pytest.warns(ModelWarning, match=r"For the worst 5%, pass 0\.95"):
        PLAIN.covar(0.05)
    copula = gx.ParametricCopula.from_params("gumbel", [2])
    quantile = copula.covar(0.99, given_level=0.9)
    assert copula.probability([None, quantile], given=([0.9, None], None)) == pytest.approx(0.01)
    assert (np.diff(PLAIN.covar(0.95, given_level=[0.5, 0.9, 0.95])) > 0).all()
