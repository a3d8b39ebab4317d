"""Summaries, and answers as labelled frames."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import geoextremes as gx
from geoextremes.datasets import Gaussian, Logistic, load_sp500_nasdaq
from tests.support import EDI, MODELS, TRANSFORMERS, laplace_frame, name, raw_frame

X, RAW, DATES = laplace_frame(), raw_frame(), ["2001-01-01", "2002-07-01"]
LIMIT_SETS = [
    gx.GAMLimitSet(),
    gx.LocalLimitSet(),
    gx.SmoothedLimitSet(),
    gx.ParametricLimitSet(),
    gx.PiecewiseLimitSet(),
]


@pytest.mark.parametrize("estimator", MODELS + TRANSFORMERS, ids=name)
@pytest.mark.parametrize("has_dates", [True, False])
def test_every_fit_has_a_summary_with_figures_in_it(estimator, has_dates):
    if not has_dates and (estimator.needs_time or isinstance(estimator, gx.GAMMargins)):
        pytest.skip("It needs a time.")
    fit = clone(estimator).fit(X if has_dates else X.to_numpy())
    table = fit.summary()
    assert {"edf", "lowest", "highest", "ratio"} <= set(table)
    assert np.isfinite(table["estimate" if "estimate" in table else "edf"]).any()
    assert ("converged" in table) == hasattr(fit, "converged_")
    assert "NaN" not in repr(table)
    assert table.to_html().count("<tr") > len(table)


def test_a_copula_has_named_estimates_with_errors_that_hold():
    fits = [gx.ParametricCopula().fit(Gaussian(0.5).sample(500, random_state=k)) for k in range(40)]
    rows = pd.DataFrame([fit.summary().loc["rho"] for fit in fits])
    assert rows["standard_error"].mean() == pytest.approx(rows["estimate"].std(), rel=0.3)
    assert rows["aic"].tolist() == [fit.aic_ for fit in fits]
    assert repr(fits[0].summary()).count("aic") == 1


@pytest.mark.parametrize(
    ("model", "row"), [(gx.HillADF(), "lambda(0.5)"), (gx.LocalLimitSet(), "Hill's eta")], ids=str
)
def test_so_do_those_of_a_threshold(model, row):
    samples = (Gaussian(0.5).sample(2000, random_state=seed) for seed in range(40))
    rows = pd.DataFrame([model.fit(sample).summary().loc[row] for sample in samples])
    assert rows["standard_error"].mean() == pytest.approx(rows["estimate"].std(), rel=0.35)


def test_a_parameter_that_has_no_effect_is_no_estimate():
    settings = {"tail": "gumbel", "tail_params": [2], "body": "clayton", "body_params": [1]}
    blend, tail, body = (
        gx.WeightedCopula.from_params(**settings, theta=x).summary() for x in (0.8, 1e-12, 1e12)
    )
    assert list(blend.index[:3]) == ["tail alpha", "body alpha", "theta"]
    for table, kept in ((tail, "tail"), (body, "body")):
        assert set(table.index) & set(blend.index[:3]) == {f"{kept} alpha"}
        assert table["reduces_to"].iloc[0] == kept
    assert "bandwidth" not in gx.KernelMargins().fit(RAW).summary()
    assert "gamma" not in gx.GARCHFilter().fit(load_sp500_nasdaq()).summary().index


def test_a_fit_that_varies_keeps_a_row_for_each_term_and_no_other():
    fit = clone(EDI[0]).fit(X)
    table = fit.summary()
    assert list(table.index) == ["trend"]
    assert table.loc["trend", "gamma"] == fit.gamma_
    assert 0 < table.loc["trend", "gamma_error"] < 0.2


def test_margins_give_their_tails():
    margins = gx.SemiParametricMargins().fit(RAW)
    shapes = margins.summary().loc["upper_shape"]
    assert_allclose(shapes["estimate"], margins.shapes_[:, 1])
    assert shapes["standard_error"].between(0.02, 0.2).all()


@pytest.mark.parametrize("model", [*LIMIT_SETS, gx.GAMADF(), gx.HillADF()], ids=name)
def test_a_frame_holds_the_same_numbers_under_their_labels(model):
    units = gx.original_units(make_pipeline(gx.EmpiricalMargins(), clone(model)).fit(RAW))
    for method, argument in (("chi", "level"), ("eta", "level"), ("adf", "w")):
        ask = getattr(units, method)
        frame = ask([0.5, 0.9], at=DATES, as_frame=True)
        assert (frame.index.names, list(frame)) == (["date", argument], [method])
        assert frame.loc[(DATES[1], 0.5), method] == pytest.approx(ask(0.5, at=DATES[1]))
        assert_array_equal(frame[method], ask([0.5, 0.9], at=DATES).ravel())


@pytest.mark.parametrize("model", LIMIT_SETS, ids=name)
def test_every_limit_set_has_its_boundary_and_alpha_asked_one_way(model):
    fit = clone(model).fit(X)
    frame, each = fit.boundary(DATES, as_frame=True), fit.boundary(DATES)
    assert list(frame) == ["a", "b"]
    assert_array_equal(frame.loc[DATES[1]], each[1])
    assert_array_equal(each[1], fit.boundary(DATES[1]))
    assert fit.alpha(at=DATES).shape == (2, 2)
    assert_allclose(fit.alpha(at=DATES[0]), getattr(fit, "alpha_", fit.alpha(at=DATES)[0]))


def test_a_frame_is_labelled_in_the_users_own_covariate():
    rows = RAW.reset_index(drop=True).assign(t=np.linspace(100, 200, len(RAW)))
    scaler = make_column_transformer(
        (StandardScaler(), ["t"]), remainder="passthrough", verbose_feature_names_out=False
    ).set_output(transform="pandas")
    steps = scaler, gx.EmpiricalMargins(covariates="t"), gx.KernelEDI(covariates="t")
    units = gx.original_units(make_pipeline(*steps).fit(rows))
    assert units.intensity([120, 180], as_frame=True).index.tolist() == [120, 180]
    assert units.eta(0.9, at=120, as_frame=True).index.tolist() == [(120, 0.9)]


@pytest.mark.parametrize("method", ["return_curve", "return_level_set"])
@pytest.mark.parametrize("model", [gx.GAMLimitSet(), gx.PiecewiseLimitSet()], ids=name)
def test_several_curves_come_from_one_call(model, method):
    ask = getattr(gx.original_units(make_pipeline(gx.GAMMargins(), clone(model)).fit(RAW)), method)
    curves = ask([0.01, 0.001], at=DATES)
    assert list(curves) == ["a", "b", "p"]
    for date, p in zip(DATES, (0.001, 0.01), strict=True):
        one = curves[curves["p"] == p].drop(columns="p")
        assert_allclose(one.loc[date], ask(p, at=date))
        assert_allclose(one, ask(p, at=DATES))


def test_and_from_an_array_or_in_years():
    rows = Logistic(0.5).sample(2000, random_state=0)
    pipe = make_pipeline(gx.SemiParametricMargins(), gx.HillADF()).fit(rows)
    units, years = gx.original_units(pipe), gx.in_years(pipe, rows, observations_per_year=100)
    assert_allclose(units.return_curve([0.1, 0.01]).iloc[101:, :2], units.return_curve(0.01))
    assert_allclose(years.return_curve([5, 20]).loc[20], years.return_curve(20))


def test_a_condition_may_be_a_range():
    fit = gx.original_units(make_pipeline(gx.EmpiricalMargins(), gx.ParametricCopula()).fit(RAW))
    expected = fit.probability({"b": -2}, given=([11, None], [13, None]))
    assert fit.probability({"b": -2}, given={"a": (11, 13)}) == expected
    assert expected < fit.probability({"b": -2}, given={"a": (11, None)})
    with pytest.raises(ValueError, match="a lower bound or a range"):
        fit.probability({"b": -2}, given={"a": (11, 12, 13)})


@pytest.mark.parametrize("step", ["B", "D", "6h", "MS"])
def test_a_forecast_is_stamped_on_the_records_own_steps(step):
    dates = pd.date_range("1900", periods=len(X) + 120, freq=step)
    rows = X.set_axis(dates[:-100].delete(range(300, 320)))
    fit = gx.KernelEDI().fit(rows)
    assert_array_equal(fit.forecast(100).index, dates[-100:])
    assert_array_equal(fit.forecast(dates[-51] - rows.index[-1]).index, dates[-100:-50])
