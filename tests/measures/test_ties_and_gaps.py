"""Rounded values, dry days, gaps and repeated dates must not be read as dependence or change."""

import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes import measures
from geoextremes.exceptions import DataWarning

NORMALS = np.random.default_rng(0).normal(size=(5000, 2))
CORRELATED = NORMALS @ np.array([[1, 0.5], [0, 0.75**0.5]])


def daily(values):
    return pd.DataFrame(values, pd.date_range("2000", periods=len(values)), ["a", "b"])


@pytest.mark.parametrize(
    "measure",
    [
        lambda X: measures.empirical_chi(X, 0.95),
        lambda X: measures.empirical_eta(X, [0.5, 0.95]),
        lambda X: measures.hill_adf(X, 0.5),
        lambda X: measures.hill_tau(X, 0.9),
        measures.empirical_pairwise,
        measures.hill_eta,
        measures.peng_eta,
        measures.draisma_eta,
        measures.subperiod_chi,
    ],
)
def test_a_tie_that_holds_much_of_the_tail_is_named(measure):
    with pytest.warns(DataWarning, match="One value of a response holds"):
        measure(daily(CORRELATED.round()))
    with warnings.catch_warnings(action="error"):
        measure(daily(CORRELATED.round(2)))


@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
@pytest.mark.parametrize("model", [gx.HillADF(), gx.GAMADF(), gx.HistogramEDI()])
def test_rounding_does_not_strengthen_a_models_dependence(model):
    plain, rounded = (
        make_pipeline(gx.SemiParametricMargins(), model).fit(daily(X))[-1].eta(at="2005")
        for X in (CORRELATED, np.round(4 * CORRELATED) / 4)
    )
    assert rounded == pytest.approx(plain, abs=0.06)


@pytest.mark.parametrize("kind", [gx.HillADF, gx.HistogramEDI])
def test_a_threshold_on_the_dry_days_is_named_and_one_past_them_is_sound(kind):
    with pytest.warns(DataWarning):
        X = gx.SemiParametricMargins().fit_transform(daily(np.maximum(NORMALS - 0.84, 0)))
    with pytest.warns(DataWarning) as on:
        kind().fit(X)
    with pytest.warns(DataWarning) as past:
        fit = kind(tau=0.975).fit(X)
    said = ([x for x in each if "may be far out" in str(x.message)] for each in (on, past))
    assert [*map(len, said)] == [1, 0]
    assert fit.eta(at="2005") == pytest.approx(0.5, abs=0.1)


def test_rows_of_one_time_show_no_trend():
    def pvalue(seed, years):
        X = pd.DataFrame(np.random.default_rng(seed).normal(size=(2000, 2)), columns=["a", "b"])
        X["year"] = np.arange(2000) * years // 2000
        return measures.rank_change_test(X, covariates="year").pvalue

    assert sum(pvalue(seed, 2) < 0.05 for seed in range(20)) <= 3
    with pytest.raises(ValueError, match="same time"):
        pvalue(0, 1)


@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
def test_a_missing_value_still_takes_its_step():
    X = daily(np.c_[NORMALS[:, 0], np.roll(NORMALS[:, 0], 3)])
    X.loc[NORMALS[:, 1] > 0.5, "b"] = np.nan
    shares = measures.lagged_chi(X)["b"]
    assert shares[3] > 0.9
    assert shares.drop(3).max() < 0.1

    values = [0, 9, np.nan, np.nan, np.nan, 8, 0, 0, 0, 0]
    series = pd.Series(values, X.index[:10])
    assert measures.decluster(series, threshold=4, run_length=2).tolist() == [9, 8]
    assert measures.decluster(series, threshold=4, run_length=4).tolist() == [9]


def test_a_repeated_row_counts_once():
    series = daily(NORMALS)["a"]
    with pytest.warns(DataWarning, match="count once"):
        twice = measures.extremal_index(pd.concat([series, series]))
    assert twice == measures.extremal_index(series)


@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
def test_lags_need_one_row_a_time_and_some_overlap():
    X = daily(NORMALS)
    with pytest.raises(ValueError, match="share a time"):
        measures.lagged_chi(X.set_axis(X.index[:2500].repeat(2)))
    with pytest.raises(ValueError, match="overlap"):
        measures.lagged_chi(X.assign(a=X.a[:2000], b=X.b[2000:]))
