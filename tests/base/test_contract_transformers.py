"""The contract that every transformer keeps."""

import functools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone

import geoextremes as gx
from geoextremes import GEVMargins
from geoextremes._numerics.scales import SCALES, convert
from geoextremes.exceptions import DataWarning
from tests.support import MARGINAL, NEED_TIME, TRANSFORMERS, dated, name, points, raw_frame

every_transformer = pytest.mark.parametrize("transformer", TRANSFORMERS, ids=name)
every_marginal = pytest.mark.parametrize("transformer", MARGINAL, ids=name)

X = raw_frame()


@functools.cache
def fitted(transformer):
    return clone(transformer).fit(X)


@every_transformer
def test_only_the_responses_change_and_they_come_back(transformer):
    table = X.assign(t=np.arange(len(X)))[["t", "a", "b"]].reset_index()
    before, fit = table.copy(), clone(transformer).set_params(covariates="t").fit(table)
    result = fit.transform(table)
    pd.testing.assert_frame_equal(result[["date", "t"]], table[["date", "t"]])
    pd.testing.assert_frame_equal(fit.inverse_transform(result), table, rtol=1e-7)
    pd.testing.assert_frame_equal(table, before)
    assert list(fit.get_feature_names_out()) == list(table)
    assert not np.allclose(result["a"], table["a"])


@every_transformer
def test_containers_are_kept(transformer):
    polars, expected = pytest.importorskip("polars"), fitted(transformer).transform(X)
    result = clone(transformer).fit_transform(polars.from_pandas(X.reset_index()))
    assert isinstance(result, polars.DataFrame)
    assert_allclose(result["a"].to_numpy(), expected["a"], atol=1e-6)
    array, by_position = np.c_[np.arange(len(X)), X], clone(transformer).set_params(covariates=0)
    assert isinstance(by_position.fit_transform(array), np.ndarray)
    assert isinstance(by_position.set_output(transform="pandas").transform(array), pd.DataFrame)
    assert clone(transformer).set_output(transform="pandas").fit_transform(X).index.equals(X.index)


@every_transformer
def test_rows_are_independent_of_each_other_and_of_their_order(transformer):
    whole = fitted(transformer).transform(X)
    assert_allclose(fitted(transformer).transform(X[500:503]), whole[500:503], rtol=1e-12)
    assert_allclose(
        clone(transformer).fit(X.sample(frac=1, random_state=0)).transform(X), whole, atol=1e-5
    )
    assert_array_equal(pickle.loads(pickle.dumps(fitted(transformer))).transform(X), whole)


@every_transformer
@pytest.mark.parametrize("dtype", ["float32", "Float64", "double[pyarrow]", object])
def test_units_and_dtypes_do_not_matter(transformer, dtype):
    table = X if dtype == "float32" else 1e6 * X + 1e9
    assert_allclose(
        clone(transformer).fit_transform(table.astype(dtype)),
        fitted(transformer).transform(X),
        atol=5e-3,
    )


@every_transformer
@pytest.mark.parametrize("hole", [np.nan, None, pd.NA])
def test_missing_and_infinite_values_stay_in_place(transformer, hole):
    table = X.astype(object)
    table.iloc[3, 0] = hole
    with pytest.warns(DataWarning, match="1 of 1500 rows"):
        result = clone(transformer).fit_transform(table)
    assert np.argwhere(result.isna().to_numpy()).tolist() == [[3, 0]]
    infinite = points([[-np.inf, np.inf]])
    assert_array_equal(fitted(transformer).transform(infinite), infinite)
    assert_array_equal(fitted(transformer).inverse_transform(infinite), infinite)


@every_transformer
@pytest.mark.parametrize(
    ("table", "message"),
    [
        (X.assign(a=np.r_[np.inf, X.a[1:]]), "'a' holds 1 infinite"),
        (X.assign(b=2), "'b' is constant"),
        (X.assign(b="calm"), "'b' holds text"),
        (X.assign(b=np.nan), "'b' has 0 sample"),
        (X[:0], "0 rows"),
    ],
    ids=["infinite", "constant", "text", "all missing", "empty"],
)
@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
def test_bad_tables_are_refused(transformer, table, message):
    with pytest.raises(ValueError, match=message):
        clone(transformer).fit(table)


@every_transformer
def test_swapped_columns_are_refused(transformer):
    with pytest.raises(ValueError, match="feature names"):
        fitted(transformer).transform(X[["b", "a"]])


@every_transformer
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_clock_taken_for_a_response_gets_a_warning(transformer):
    with pytest.warns(DataWarning, match="'t' rises strictly"):
        clone(transformer).fit(X.assign(t=np.arange(len(X))))


@pytest.mark.parametrize("transformer", NEED_TIME, ids=name)
def test_margins_that_move_need_a_time(transformer):
    with pytest.raises(ValueError, match="DatetimeIndex"):
        clone(transformer).fit(X.to_numpy())


@every_marginal
@pytest.mark.parametrize("scale", SCALES)
def test_new_rows_are_standard_on_every_scale(transformer, scale):
    new, fit = raw_frame(seed=1), clone(transformer).set_params(scale=scale).fit(X)
    result = fit.transform(new)
    assert stats.kstest(convert(result["a"], scale, "uniform"), "uniform").statistic < 0.07
    assert_allclose(fit.inverse_transform(result), new, rtol=1e-4)


@every_marginal
def test_reflection_makes_low_values_extreme(transformer):
    fit = clone(transformer).set_params(reflect="b").fit(X)
    assert_allclose(fit.transform(X), clone(transformer).fit_transform(X * [1, -1]), atol=1e-6)
    # A GEV of minima is not the GEV of maxima, turned around.
    if not isinstance(transformer, GEVMargins):
        assert_allclose(fit.transform(X), fitted(transformer).transform(X) * [1, -1])
    assert_array_equal(fit.transform(points([[-np.inf, np.inf]])), [[-np.inf, -np.inf]])
    assert_allclose(fit.inverse_transform(fit.transform(X)), X, rtol=1e-7)


@functools.cache
def bounded(transformer):
    return clone(transformer).fit(dated(np.random.default_rng(0).random((1500, 2))))


@every_marginal
@given(values=st.lists(st.floats(-1e9, 1e9) | st.floats(-0.1, 1.1), min_size=2, max_size=20))
def test_any_value_is_finite_and_in_order_even_past_an_end_point(transformer, values):
    ordered = np.sort(values)
    result = bounded(transformer).transform(points(np.c_[ordered, ordered])).to_numpy()
    assert np.isfinite(result).all()
    assert (np.diff(result, axis=0) >= -1e-9).all()


@every_marginal
def test_the_inverse_reaches_beyond_the_sample_but_keeps_its_sign(transformer):
    positive = dated(np.random.default_rng(0).lognormal(size=(1500, 2)))
    levels = np.repeat([[-20], [-12], [9], [12], [15]], 2, axis=1)
    back = clone(transformer).fit(positive).inverse_transform(points(levels)).to_numpy()
    assert back.min() >= 0
    assert (np.diff(back[1:], axis=0) > 0).all()
    assert (back[-1] > positive.max()).all()


@every_marginal
@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
def test_a_point_mass_is_named_and_fitted(transformer, real_data):
    rain = real_data("colorado_rainfall")[["colorado_springs", "pueblo"]]
    with pytest.warns(DataWarning, match=r"point mass: \d+% of its rows equal 0"):
        result = clone(transformer).set_params(scale="uniform").fit_transform(rain)
    # A day's rain is no block maximum. test_gev has the zeros that a GEV meets.
    if not isinstance(transformer, GEVMargins):
        assert_allclose((result > 0.98).mean(), 0.02, rtol=0.25)
    assert gx.HillADF().fit(result).margins_ == "uniform"
