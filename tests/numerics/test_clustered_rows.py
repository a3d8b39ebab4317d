"""Rows that come in storms and seasons: no change is invented, and real change is kept."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes.datasets import GaussianAutoregressive, MaxAutoregressive
from geoextremes.exceptions import ModelWarning
from tests.support import laplace_quantile, name

SMOOTHERS = [gx.GAMLimitSet(), gx.GAMADF(), gx.BernsteinADF()]
every_smoother = pytest.mark.parametrize("model", SMOOTHERS, ids=name)
SEASONAL = GaussianAutoregressive(0.5, (0.25, 0.6), dependence_season=0.3, periods=9000)


def standard(series, seed=0):
    return gx.SemiParametricMargins().fit_transform(series.sample(random_state=seed))


def asked(X, level):
    return X[:: len(X) // 23] * 0 + laplace_quantile(level)


def thinned(X):
    """Keep a dense first half, a sparse second with a long gap, and four blocks in five."""
    rows = np.arange(len(X))
    kept = (rows < len(X) / 2) | ((rows % 6 == 0) & (rows > 0.65 * len(X)))
    return X[kept & (rows // 70 % 5 > 0)]


@every_smoother
@pytest.mark.parametrize(
    ("series", "select"),
    [
        (GaussianAutoregressive(0.9, periods=4000), lambda X: X),
        (MaxAutoregressive(0.9, periods=8000, freq="h"), thinned),
        (
            GaussianAutoregressive(0, periods=3000),
            lambda X: X.sample(frac=1, replace=True, random_state=0),
        ),
    ],
    ids=["storms", "uneven", "repeated rows"],
)
def test_no_change_is_invented(model, series, select):
    tables = [select(standard(series, seed)) for seed in range(5)]
    swings = [np.ptp(np.log(clone(model).fit(X).predict(asked(X, 0.999)))) for X in tables]
    assert np.median(swings) < np.log(1.3)


@pytest.mark.parametrize("model", [*SMOOTHERS[1:], gx.QuantileADF()], ids=name)
def test_an_adf_with_no_term_left_is_the_stationary_one(model):
    X = standard(MaxAutoregressive(periods=3000))
    dated, stationary = (clone(model).set_params(covariates=c).fit(X) for c in ("auto", None))
    assert dated.summary().loc["trend", ["edf", "ratio"]].tolist() == [0, 1]
    assert_allclose(dated.predict(asked(X, 0.999)), stationary.predict(asked(X, 0.999)))
    assert "trend" not in stationary.summary().index


@every_smoother
def test_a_real_drift_is_kept(model):
    series = GaussianAutoregressive(0.8, (0.1, 0.8), periods=14_600)
    X = standard(series)
    found, truth = (
        np.log(f(asked(X, 0.99))) for f in (clone(model).fit(X).predict, series.survival)
    )
    assert np.polyfit(truth, found, 1)[0] > 0.75
    assert np.sqrt(np.mean((found - truth) ** 2)) < 0.5


@every_smoother
def test_the_summary_tells_season_from_trend(model):
    X = standard(SEASONAL)
    table = clone(model).set_params(cyclic=True).fit(X).summary(0.95)
    truth = pd.Series(SEASONAL.survival(X * 0 + laplace_quantile(0.95)), X.index)
    by_year, by_month = (truth.groupby(key).mean() for key in (X.index.year, X.index.month))
    assert list(table.index) == ["trend", "season"]
    assert_allclose(table["lowest"], [by_year.min(), by_month.min()], rtol=0.4)
    assert_allclose(table["highest"], [by_year[:-1].max(), by_month.max()], rtol=0.25)
    steady = standard(GaussianAutoregressive(0.5, dependence_season=0.3, periods=4000))
    edf = clone(model).set_params(cyclic=True).fit(steady).summary()["edf"]
    assert edf["trend"] == 0 < edf["season"]


def test_dates_order_the_rows_even_where_they_are_not_a_covariate():
    series, edf = GaussianAutoregressive(0.95, periods=4000), []
    for seed in range(5):
        index = GaussianAutoregressive(0.995, periods=4000).sample(random_state=100 + seed)["x1"]
        X = standard(series, seed).assign(nao=index)
        edf.append(gx.GAMLimitSet(covariates="nao").fit(X).summary().loc["nao", "edf"])
    assert np.median(edf) == 0


@pytest.mark.parametrize("model", [*SMOOTHERS, gx.GAMMargins(cyclic=False)], ids=name)
@pytest.mark.filterwarnings("ignore:.*cannot tell that")
def test_a_season_that_is_left_out_gets_a_warning(model):
    X = standard(GaussianAutoregressive(0.7, spread_season=0.5, periods=3000))
    with pytest.warns(ModelWarning, match="have a season.*cyclic=True"):
        clone(model).fit(X)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The rows have a season")
        clone(model).set_params(cyclic=True).fit(X)
        clone(model).fit(standard(GaussianAutoregressive(periods=3000)))


def test_a_season_in_the_dependence_alone_gets_the_warning_too():
    with pytest.warns(ModelWarning, match="have a season"):
        gx.GAMADF().fit(standard(SEASONAL))


def test_the_published_model_warns_of_correlated_rows():
    with pytest.warns(ModelWarning, match="correlated.*anchored=True"):
        gx.GAMLimitSet(anchored=False).fit(standard(MaxAutoregressive(periods=1500)))
    with warnings.catch_warnings(action="error"):
        gx.GAMLimitSet(anchored=False).fit(standard(MaxAutoregressive(0, periods=1500)))


class TestGrowingSpread:
    series = GaussianAutoregressive(0.3, spread_growth=3)
    X, dates = series.sample(random_state=0), ["2001-01-01", "2019-01-01"]

    def fit(self, model):
        return gx.original_units(make_pipeline(gx.SemiParametricMargins(), model).fit(self.X))

    @pytest.mark.parametrize("anchored", [True, False])
    def test_a_limit_set_describes_the_dependence_at_each_date(self, anchored):
        with warnings.catch_warnings(action="ignore"):
            units = self.fit(gx.GAMLimitSet(anchored=anchored))
        truth = self.series.chi(0.95, self.dates)
        assert_allclose(units.chi(0.95, at=self.dates), truth, atol=0.08)
        assert_allclose(
            units.eta(0.95, at=self.dates), np.log(0.05) / np.log(0.05 * truth), atol=0.06
        )
        early, late = units.predict(self.X.loc[self.dates] * 0 + 4)
        assert late > 5 * early
        first = -np.log(0.1) * np.array([1.1, 2.9])
        rows = pd.DataFrame(
            {"x1": first, "x2": units.covar(0.95, at=self.dates)}, pd.to_datetime(self.dates)
        )
        assert_allclose(np.log(self.series.survival(rows) / 0.05**2), 0, atol=np.log(2))

    @pytest.mark.parametrize("model", [gx.GAMADF(), gx.HistogramEDI()], ids=name)
    def test_the_others_warn_and_name_the_margins_that_can_tell(self, model):
        with warnings.catch_warnings(action="ignore"):
            units = self.fit(model)
        with pytest.warns(ModelWarning, match="GAMMargins for a trend .* or KernelMargins"):
            units.chi(0.95, at=self.dates)
        with warnings.catch_warnings(action="error"):
            make_pipeline(gx.GAMMargins(), model).fit(self.X)[-1].chi(0.95, at=self.dates)


def test_steady_margins_are_standard_on_every_date():
    fit = gx.GAMLimitSet(cyclic=True).fit(X := standard(SEASONAL))
    assert_allclose(fit.predict(asked(X, 0.99).assign(x2=-np.inf)), 0.01, rtol=0.05)
    assert np.mean(
        fit.sample(20_000, at="2001-01-15", random_state=0) > laplace_quantile(0.9)
    ) == pytest.approx(0.1, rel=0.06)


@pytest.mark.parametrize("kind", [gx.GAMMargins, gx.KernelMargins])
def test_moving_margins_stay_put_through_storms_and_follow_a_real_spread(kind):
    series = GaussianAutoregressive(0.9, periods=4000)
    fits = [kind().fit(thinned(series.sample(random_state=seed))) for seed in range(3)]
    assert np.median([fit.summary()["ratio"] for fit in fits]) < 1.3
    growing = GaussianAutoregressive(0.5, spread_growth=3, periods=4000).sample(random_state=0)
    table = kind(reflect="x2").fit(growing).summary(0.95).loc["trend"]
    assert list(table.index) == ["x1", "x2"]
    assert (table["edf"] > 0.5).all()
    assert (table["ratio"] > 5).all()
