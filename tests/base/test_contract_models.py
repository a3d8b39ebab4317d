"""The contract that every model keeps."""

import functools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes._numerics.scales import convert
from geoextremes.exceptions import DataWarning
from geoextremes.measures import empirical_chi
from tests.support import (
    BIVARIATE,
    EDI,
    MODELS,
    TRANSFORMERS,
    laplace_frame,
    laplace_quantile,
    name,
    points,
    raw_frame,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*knows the diagonal only")
every_model = pytest.mark.parametrize("model", MODELS, ids=name)
every_bivariate = pytest.mark.parametrize("model", BIVARIATE, ids=name)

X = laplace_frame()
AT = "2002-01-01"
ASKED = points([[-1, 0.5], [1, 1], [3, 2], [5, 5]])


@functools.cache
def fitted(model):
    return clone(model).fit(X)


def light(model):
    """The model, but stationary where a fit over time would be slow to repeat."""
    return (
        clone(model).set_params(covariates=None)
        if isinstance(model, gx.QuantileADF)
        else clone(model)
    )


def test_every_public_estimator_is_held_to_a_contract():
    public = {
        value for value in (getattr(gx, key) for key in gx.__all__) if isinstance(value, type)
    }
    # The front door takes raw rows, and has its own tests.
    assert public - {gx.JointExtremes} == {type(estimator) for estimator in MODELS + TRANSFORMERS}


@every_model
def test_a_date_column_is_time_as_an_index_is(model):
    by_index, by_column = light(model).fit(X), light(model).fit(X.reset_index())
    assert_allclose(by_column.predict(ASKED.reset_index()), by_index.predict(ASKED), rtol=1e-9)


@every_model
def test_row_order_does_not_matter(model):
    shuffled = light(model).fit(X.sample(frac=1, random_state=1))
    assert_allclose(shuffled.predict(ASKED), light(model).fit(X).predict(ASKED), rtol=1e-4)


@every_model
@pytest.mark.parametrize("scale", ["exponential", "uniform", "frechet"])
def test_any_standard_margins_give_the_same_fit(model, scale):
    def moved(frame):
        return pd.DataFrame(convert(frame, "laplace", scale), frame.index, frame.columns)

    other = light(model).fit(moved(X))
    assert other.margins_ == scale
    assert_allclose(other.predict(moved(ASKED)), light(model).fit(X).predict(ASKED), rtol=1e-3)


@every_model
def test_other_margins_are_refused_unless_stated(model):
    normal = (raw_frame() - raw_frame().mean()) / raw_frame().std()
    with pytest.raises(ValueError, match=r"Pipeline\(.*SemiParametricMargins"):
        clone(model).fit(normal)
    with pytest.warns(DataWarning, match="does not look like margins='laplace'"):
        light(model).set_params(margins="laplace").fit(normal)


values = st.floats(-12, 30) | st.sampled_from([-np.inf, np.inf, 0.0])


@every_model
@given(x=values, y=values, step=st.floats(0, 5), year=st.integers(1990, 2015))
def test_predict_is_a_probability_that_never_rises(model, x, y, step, year):
    here, right, up = fitted(model).predict(
        points([[x, y], [x + step, y], [x, y + step]], f"{year}-06-01")
    )
    if model in EDI and (x == -np.inf) != (y == -np.inf) and max(x, y) < np.inf:
        assert np.isnan(here)
        return
    assert 0 <= here <= 1
    assert np.nanmax([right, up, 0]) <= here * (1 + 1e-7) + 1e-15


@every_bivariate
def test_minus_infinity_drops_a_condition(model):
    q = laplace_quantile(0.95)
    chances = fitted(model).predict(
        points([[-np.inf, -np.inf], [q, -np.inf], [-np.inf, q], [np.inf, 0]])
    )
    # A fit that varies has exact margins only on average over time.
    assert_allclose(
        chances, [1, 0.05, 0.05, 0], rtol=0.3 if isinstance(model, gx.GAMLimitSet) else 1e-3
    )


@every_model
def test_predict_agrees_with_the_counts_in_body_and_tail(model):
    levels = np.array([-1.0, 0.0, 1.0, 2.0])
    observed = np.array([(level < X).all(axis=1).mean() for level in levels])
    predicted = [fitted(model).predict(X[::10] * 0 + level).mean() for level in levels]
    assert (np.abs(predicted - observed) < 3 * np.sqrt(observed / len(X))).all()


@every_model
def test_missing_rows_are_counted_skipped_and_predicted_as_nan(model):
    holed = X.copy()
    holed.iloc[:7, 0] = np.nan
    with pytest.warns(DataWarning, match="7 of 1500 rows"):
        fit = light(model).fit(holed)
    assert_array_equal(np.isnan(fit.predict(holed[:10])), np.arange(10) < 7)
    assert fit.score(holed) == fit.score(X[7:])
    assert_allclose(fit.predict(ASKED), light(model).fit(X[7:]).predict(ASKED))


@every_model
@pytest.mark.parametrize(
    ("table", "message"),
    [
        (X.assign(a=np.r_[np.inf, X.a[1:]]), "'a' holds 1 infinite"),
        (X.assign(b=1.0), "'b' is constant"),
        (X.assign(b="calm"), "'b' holds text"),
        (X[:0], "0 rows"),
        (X[["a"]], r"two (to \d+ )?responses"),
    ],
    ids=["infinite", "constant", "text", "empty", "one response"],
)
def test_bad_tables_are_refused_and_change_nothing(model, table, message):
    fit = pickle.loads(pickle.dumps(fitted(model)))
    with pytest.raises(ValueError, match=message):
        fit.fit(table)
    assert_array_equal(fit.predict(ASKED), fitted(model).predict(ASKED))


@every_bivariate
@pytest.mark.parametrize(
    ("table", "message"),
    [
        (X.assign(c=X.a[::-1].to_numpy()), "two responses"),
        (X.assign(b=X.a), "identical"),
        (X.assign(b=-X.a), "mirror"),
    ],
    ids=["three responses", "identical", "mirrored"],
)
def test_tables_that_are_not_a_pair_are_refused(model, table, message):
    if model.max_responses > 2 and table.shape[1] == 3:
        table, message = table.assign(c=table.b), "'b' and 'c' are identical"
    with pytest.raises(ValueError, match=message):
        clone(model).fit(table)


@pytest.mark.parametrize("model", EDI, ids=name)
def test_an_intensity_warns_of_identical_columns(model):
    with pytest.warns(DataWarning, match="identical"):
        assert clone(model).fit(X.assign(b=X.a)).gamma_ > 0.8


@pytest.mark.parametrize("model", [m for m in MODELS if hasattr(m, "tau")], ids=name)
def test_too_few_rows_for_the_threshold_are_refused(model):
    with pytest.raises(ValueError, match=r"tau=0.99|n_neighbors"):
        clone(model).set_params(tau=0.99, margins="laplace").fit(X[:20])


@every_model
def test_columns_must_match_the_fit(model):
    for wrong in (ASKED[["b", "a"]], ASKED.rename(columns={"a": "c"})):
        with pytest.raises(ValueError, match="feature names"):
            fitted(model).predict(wrong)
    with pytest.raises(NotFittedError):
        clone(model).predict(ASKED)


@every_model
def test_the_origin_and_the_ends_of_a_scale_are_finite(model):
    uniform = pd.DataFrame(convert(X, "laplace", "uniform"), X.index, X.columns)
    uniform.iloc[:4] = [[0.5, 0.5], [0, 0], [1, 1], [0, 1]]
    fit = light(model).fit(uniform)
    assert np.isfinite([fit.score(uniform[:4]), *fit.predict(uniform[:4])]).all()
    with pytest.raises(ValueError, match=r"holds 1\.1"):
        fit.predict(points([[1.1, 0.5]]))


@every_model
def test_one_wild_row_cannot_sink_a_score(model):
    raw, new = raw_frame(), raw_frame(1000, seed=3)
    pipe = make_pipeline(gx.SemiParametricMargins(), light(model)).fit(raw)
    before = pipe.score(new)
    new.iloc[0] = [1e12, -1e12]
    assert abs(pipe.score(new) - before) < 0.25 * abs(before)


@every_model
def test_input_is_never_changed_and_containers_agree(model):
    polars = pytest.importorskip("polars")
    frozen = X.to_numpy().copy()
    frozen.flags.writeable = False
    table = pd.DataFrame(frozen, X.index, X.columns, copy=False)
    expected = light(model).fit(table).predict(ASKED)
    fit = light(model).fit(polars.from_pandas(X.reset_index()))
    assert_allclose(fit.predict(polars.from_pandas(ASKED.reset_index())), expected, rtol=1e-6)
    assert_allclose(
        light(model).fit(X.astype("double[pyarrow]")).predict(ASKED), expected, rtol=1e-6
    )
    assert_array_equal(frozen, X)


@every_model
@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
def test_rainfall_gives_joint_tails_that_agree_with_the_counts(model, real_data):
    rain = real_data("colorado_rainfall")[["boulder", "fort_collins"]].dropna()
    # Both levels keep their ranks, so any error is the model's.
    pipe = make_pipeline(gx.SemiParametricMargins(0.99), light(model))
    with pytest.warns(DataWarning, match="point mass"):
        pipe.fit(rain)
    for level in (0.9, 0.98):
        bounds = rain.quantile(level)
        counted = (rain > bounds).all(axis=1).mean()
        assert pipe.predict(rain[::20] * 0 + bounds).mean() == pytest.approx(counted, rel=0.25)


@every_bivariate
@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
def test_heavy_ties_and_sorted_rows_fit(model, real_data):
    for table in (
        real_data("leeds_winter")[["no", "pm10"]],
        real_data("lossalae")[["loss", "alae"]],
    ):
        # Both are dependent in their upper tails, as the default Gaussian copula cannot be.
        model = gx.ParametricCopula("gumbel") if isinstance(model, gx.ParametricCopula) else model
        pipe = make_pipeline(gx.EmpiricalMargins(), clone(model)).fit(table)
        assert pipe[-1].chi(0.8) == pytest.approx(empirical_chi(table, 0.8), abs=0.12)


@every_model
def test_pickling_searching_and_plain_folds(model):
    assert_array_equal(
        pickle.loads(pickle.dumps(fitted(model))).predict(ASKED), fitted(model).predict(ASKED)
    )
    pipe = make_pipeline(gx.SemiParametricMargins(), light(model))
    assert np.isfinite(
        cross_validate(pipe, raw_frame(), cv=2, error_score="raise")["test_score"]
    ).all()


@pytest.mark.parametrize("model", [m for m in MODELS if "max_iter" in m.get_params()], ids=name)
def test_a_fit_that_stops_early_owns_up(model):
    assert fitted(model).converged_
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        stopped = clone(model).set_params(max_iter=1).fit(X[:600])
    assert (stopped.converged_, stopped.n_iter_) == (False, 1)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (gx.GAMLimitSet(kappa_t=10**6), "from 1 to 100"),
        (gx.GAMLimitSet(kappa_t=100, kappa_phi=129), "limit is 2500"),
        (gx.GAMLimitSet(norm="l3"), "norm must be one of"),
        (gx.GAMADF(tau=1), "tau must be"),
        (gx.BernsteinADF(method="mle"), "method must be"),
        (gx.SmoothedLimitSet(quantile=0.4), "quantile must be"),
        (gx.WeightedCopula(tail="gumble"), "'gumbel'"),
        (gx.PolyaTreeEDI(depth=60), "from 1 to 12"),
        (gx.HillADF(margins="normal"), "margins must be"),
        (gx.HillADF(covariates=["t"]), "columns are 'a', 'b'"),
    ],
    ids=str,
)
def test_bad_parameters_are_refused_with_their_limits(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X)


@every_bivariate
def test_answers_follow_from_predict(model):
    fit, q = fitted(model), laplace_quantile(0.99)
    joint = fit.predict(points([[q, q]]))[0]
    assert fit.chi(0.99, at=AT) == pytest.approx(joint / 0.01)
    assert fit.eta(0.99, at=AT) == pytest.approx(np.log(0.01) / np.log(joint))
    assert fit.probability([q, q], at=AT) == pytest.approx(joint)
    both, alone = fit.predict(points([[q, fit.covar(0.99, at=AT)], [q, -np.inf]]))
    assert both / alone == pytest.approx(0.01, rel=1e-6)
    assert fit.chi([0.9, 0.95, 0.99], at=[AT, "2003-01-01"]).shape == (2, 3)
    assert 0.5 < fit.eta(at=AT) <= 1


@every_bivariate
@given(p=st.floats(1e-7, 0.4), factor=st.floats(0.05, 0.9))
def test_return_curves_invert_predict_and_are_monotone_and_nested(model, p, factor):
    fit = fitted(model)
    inner, outer = (fit.return_curve(chance, at=AT, n_points=9) for chance in (p, p * factor))
    assert list(inner) == ["a", "b"]
    assert (inner.index == AT).all()
    assert_allclose(fit.predict(inner), p, rtol=1e-6)
    assert inner.a.is_monotonic_increasing
    assert inner.b.is_monotonic_decreasing
    assert (outer.to_numpy() >= inner.to_numpy()).all()


@every_bivariate
def test_rectangles_add_up_or_are_refused(model):
    fit = fitted(model)
    if "ADF" in type(model).__name__:
        with pytest.raises(ValueError, match="finite upper bound"):
            fit.probability([0, 0], [1, np.inf], at=AT)
        return
    quarters = fit.probability(
        [[None, None], [1, None], [None, 0], [1, 0]],
        [[1, 0], [None, 0], [1, None], [None, None]],
        at=AT,
    )
    assert quarters.sum() == pytest.approx(1)
    conditional = fit.probability({"b": 0}, given=({"a": 1}, None), at=AT)
    assert conditional == pytest.approx(quarters[3] / (quarters[1] + quarters[3]))


@pytest.mark.parametrize("model", [m for m in BIVARIATE if hasattr(m, "sample")], ids=name)
def test_samples_follow_predict_and_the_seed(model):
    fit, state = fitted(model), np.random.get_state()[1].copy()  # noqa: NPY002
    draws = fit.sample(20_000, at=AT, random_state=0)
    counted = [(draws > row).all(axis=1).mean() for _, row in ASKED[:3].iterrows()]
    expected = fit.predict(ASKED[:3])
    assert (np.abs(counted - expected) < 4 * np.sqrt(expected / len(draws))).all()
    assert fit.sample(5, at=AT, random_state=1).equals(fit.sample(5, at=AT, random_state=1))
    for rng in (np.random.default_rng(1), np.random.RandomState(1)):
        assert not fit.sample(5, at=AT, random_state=rng).equals(
            fit.sample(5, at=AT, random_state=rng)
        )
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


@every_bivariate
def test_residuals_are_about_standard_exponential(model):
    residuals = fitted(model).residuals(X)
    assert residuals.min() >= 0
    assert residuals.mean() == pytest.approx(1, abs=0.3)


def test_a_search_does_not_depend_on_the_number_of_jobs():
    pipe, grid = (
        make_pipeline(gx.SemiParametricMargins(), gx.GAMLimitSet()),
        {"gamlimitset__tau": [0.7, 0.9]},
    )
    one, two = (GridSearchCV(pipe, grid, cv=3, n_jobs=jobs).fit(raw_frame()) for jobs in (1, 2))
    assert_array_equal(one.cv_results_["mean_test_score"], two.cv_results_["mean_test_score"])
