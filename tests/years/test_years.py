"""Answers in years, against closed forms, counts and the model's own predictions."""

import functools
import pickle
import warnings
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from matplotlib.path import Path
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import geoextremes as gx
from geoextremes import base, plotting
from geoextremes.datasets import (
    GaussianAutoregressive,
    Logistic,
    MaxAutoregressive,
    load_sp500_nasdaq,
)
from geoextremes.exceptions import DataWarning, ModelWarning
from geoextremes.model_selection import backtest
from geoextremes.uncertainty import bootstrap
from tests.support import BIVARIATE, laplace_frame, name, raw_frame

SERIES = MaxAutoregressive(0.6, spread_season=0.3, periods=14_610)
X = SERIES.sample(random_state=0)
NORMAL = raw_frame(14_610)


def piped(model=None, *steps, **margins):
    model = gx.ParametricCopula("gumbel") if model is None else model
    return make_pipeline(*steps, gx.SemiParametricMargins(**margins), model)


@functools.cache
def seasonal(kind="margins", seed=0):
    rows = SERIES.sample(random_state=seed)
    pipe = make_pipeline(gx.GAMMargins(), gx.ParametricCopula("gumbel"))
    pipe = pipe if kind == "margins" else piped(gx.GAMLimitSet(cyclic=True))
    return gx.in_years(pipe.fit(rows), rows)


@functools.cache
def normal():
    return gx.in_years(piped(gx.ParametricCopula()).fit(NORMAL), NORMAL)


def true_rate(bounds, months=range(1, 13)):
    """The series' storms a year: its rows a year, times its extremal index."""
    year = X["2001":"2001"] * 0 + list(bounds)
    return SERIES.extremal_index * SERIES.survival(year[year.index.month.isin(months)]).sum()


both_kinds = pytest.mark.parametrize("kind", ["margins", "model"])


@both_kinds
def test_levels_curves_and_chances_are_near_the_truth(kind):
    years = seasonal(kind)
    first, second = years.return_level(2)
    points = [(first, -np.inf), (-np.inf, second), *years.return_curve(2).to_numpy()[::25]]
    assert_allclose(np.log([2 * true_rate(point) for point in points]), 0, atol=np.log(1.4))
    for months in (range(1, 13), [12, 1, 2]):
        expected = -np.expm1(-true_rate([6, 5], months))
        # One record has nine such storms, so its own answer has an error of a fifth.
        found = [seasonal(kind, k).chance({"x1": 6, "x2": 5}, months=months) for k in range(4)]
        assert np.mean(found) == pytest.approx(expected, rel=0.25)
    assert years.chance([6, 5], months=7) < 0.2 * years.chance([6, 5], months=1)
    assert 1 - years.chance([6, 5], 3) == pytest.approx((1 - years.chance([6, 5])) ** 3)


@both_kinds
def test_counted_by_row_a_rate_is_the_sum_of_predict(kind):
    years = seasonal(kind)
    expected = 1 / (365.2425 * years.model.predict(X[::7] * 0 + [7, 6]).mean())
    assert years.return_period([7, 6], count="rows") == pytest.approx(expected, rel=0.03)
    assert years.return_period([7, 6]) == pytest.approx(expected / 0.4, rel=0.2)


@pytest.mark.parametrize("model", BIVARIATE, ids=name)
def test_every_model_gives_curves_that_have_their_period_and_nest(model):
    rows = X[:3000]
    years = gx.in_years(piped(clone(model).set_params(covariates=None)).fit(rows), rows)
    inner, outer = (years.return_curve(period, n_points=21) for period in (2, 20))
    assert_allclose(years.return_period(inner), 2, rtol=0.04)
    assert_allclose(outer.max(), years.return_level(20), rtol=0.01)
    assert (outer >= inner).all(axis=None)
    assert inner["x1"].is_monotonic_increasing
    assert inner["x2"].is_monotonic_decreasing
    if "ADF" in type(model).__name__:
        with pytest.raises(ValueError, match="no contour"):
            years.contour(2)
    else:
        assert_allclose(years.contour(20).max(), years.return_level(20), rtol=1e-6)


@pytest.mark.parametrize("model", [gx.GAMLimitSet(), gx.SmoothedLimitSet()], ids=name)
@pytest.mark.parametrize("dry", [False, True])
@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
def test_a_limit_sets_grid_is_its_survival(model, dry):
    law = piped(clone(model)).fit(X[:2000].clip(-0.5 if dry else None))[-1].law_
    values = law.standard_quantiles(np.array([0, 0.01, 0.3, 0.5, 0.9, 1 - 1e-7, 1]))[:, 0]
    at = np.array([1e9] * isinstance(model, gx.GAMLimitSet))
    expected = base.Law.survival_grid(law, values, values, at)
    assert_allclose(law.survival_grid(values, values, at), expected, rtol=1e-8, atol=1e-14)


class TestNormalRows:
    """Independent normal rows, whose contours are ellipses."""

    covariance = np.array([[4.0, 1], [1, 1]])

    def radii(self, points):
        centred = np.asarray(points) - [10, -3]
        return np.sqrt(np.sum(centred @ np.linalg.inv(self.covariance) * centred, axis=-1))

    def test_contours_are_the_ellipses_of_iform_and_isorm(self):
        p = 1 / 365.2425 / 5
        assert_allclose(self.radii(normal().contour(5)), stats.norm.isf(p), rtol=0.05)
        assert_allclose(
            self.radii(normal().contour(5, "total")), np.sqrt(-2 * np.log(p)), rtol=0.08
        )

    def test_design_values_are_those_of_the_normal(self):
        z = stats.norm.isf(1 / 365.2425 / 5)
        assert_allclose(normal().associated_value(5, "a"), [10 + 2 * z, -3 + z / 2], atol=0.25)
        upper = normal().associated_value(5, "a", 0.9)["b"] - normal().associated_value(5)["b"]
        assert upper == pytest.approx(stats.norm.ppf(0.9) * np.sqrt(0.75), rel=0.1)
        curve = normal().return_curve(5)
        assert self.radii(normal().design_point(5)) == pytest.approx(self.radii(curve).min(), 0.02)
        point = normal().design_point(5, "half-plane")
        assert self.radii(point) == pytest.approx(z, rel=0.05)
        assert (point > [10, -3]).all()

    @given(period=st.floats(0.5, 100), factor=st.floats(1.2, 4))
    def test_levels_invert_periods(self, period, factor):
        low, high = normal().return_level([period, period * factor])["b"]
        assert low < high
        assert normal().return_period({"b": low}) == pytest.approx(period, rel=1e-3)

    def test_either_tail_by_reflection_or_on_request(self):
        reflected = gx.in_years(piped(gx.ParametricCopula(), reflect="b").fit(NORMAL), NORMAL)
        asked = gx.in_years(normal().model, NORMAL, tail={"b": "lower"})
        assert reflected.tails.tolist() == asked.tails.tolist() == ["upper", "lower"]
        assert reflected.return_level(5)["b"] == pytest.approx(
            -3 + stats.norm.ppf(1 / 1826), abs=0.15
        )
        assert_allclose(asked.return_curve(5), reflected.return_curve(5), atol=0.01)
        assert_allclose(reflected.contour(5), normal().contour(5), atol=0.01)
        assert_allclose(
            reflected.return_period(reflected.return_curve(5, n_points=9)), 5, rtol=0.02
        )

    @pytest.mark.parametrize(
        "step",
        [
            StandardScaler(),
            make_column_transformer(("passthrough", ["b", "a"])),
            FunctionTransformer(np.arcsinh),
        ],
        ids=["scaled", "reordered", "no inverse"],
    )
    def test_other_steps_change_nothing(self, step):
        years = gx.in_years(piped(gx.ParametricCopula(), step).fit(NORMAL), NORMAL)
        for method in ("return_level", "return_curve", "contour"):
            assert_allclose(getattr(years, method)(1), getattr(normal(), method)(1), atol=0.05)


def test_contours_nest_and_stay_in_the_support(real_data):
    sea = real_data("metocean_daily")[["hs", "wind_speed"]]
    years = pickle.loads(
        pickle.dumps(gx.in_years(piped(gx.GAMLimitSet(covariates=None)).fit(sea), sea))
    )
    contours = [
        years.contour(1),
        years.contour(20),
        years.contour(20, "total"),
        years.contour(200, "total"),
    ]
    for inner, outer in pairwise(contours):
        assert Path(outer).contains_points(inner, radius=1e-3).all()
    assert contours[-1].min().min() >= 0
    assert years.return_curve(200).min().min() >= 0
    assert_allclose(contours[1].max(), years.return_level(20))
    outside = np.flatnonzero(~Path(years.contour(1, "total")).contains_points(sea, radius=1e-6))
    assert np.sum(np.diff(outside) > 2) / years.record_years == pytest.approx(1, rel=0.5)


class TestSampling:
    fit, event = piped().fit(X), [5, 4]

    def period(self, rows, **settings):
        return gx.in_years(self.fit, rows, **settings).return_period(self.event)

    def test_gaps_leave_the_rate_alone(self):
        rng, whole = np.random.default_rng(0), self.period(X)
        outage = X[(X.index.year % 4 > 0) | (X.index.month > 5)]
        for rows in (outage, X[rng.random(len(X)) < 0.7], X.sample(frac=1, random_state=0)):
            assert gx.in_years(self.fit, rows).observations_per_year == pytest.approx(365.2425)
            assert self.period(rows) == pytest.approx(whole, rel=0.12)

    def test_a_season_that_is_thinly_recorded_keeps_its_weight(self):
        thin = X[(X.index.year % 5 == 0) | X.index.month.isin(range(4, 11))]
        found = gx.in_years(seasonal().model, thin, count="rows").return_period(self.event)
        assert found == pytest.approx(seasonal().return_period(self.event, count="rows"), rel=0.05)

    def test_one_season_a_year_counts_its_own_days_and_says_so(self):
        summer = X[X.index.month.isin([6, 7, 8])]
        with pytest.warns(DataWarning, match="no rows in January, .*, May, September"):
            years = gx.in_years(self.fit, summer)
        assert (years.observations_per_year, years.record_years) == pytest.approx((92, 40), 0.01)
        with pytest.raises(ValueError, match="no rows in January"):
            years.chance(self.event, months=1)

    @pytest.mark.parametrize(("freq", "rows"), [("B", 261), ("3h", 2922), ("MS", 12), ("W", 52.2)])
    def test_other_calendars(self, freq, rows):
        table = X[:3000].set_axis(pd.date_range("1900", periods=3000, freq=freq))
        assert gx.in_years(self.fit, table).observations_per_year == pytest.approx(rows, rel=0.005)

    def test_undated_rows_need_a_rate(self):
        fit, rows = piped().fit(X.to_numpy()), X.to_numpy()
        with pytest.raises(ValueError, match="observations_per_year="):
            gx.in_years(fit, rows)
        years = gx.in_years(fit, rows, observations_per_year=365.2425)
        assert years.return_period(self.event) == pytest.approx(self.period(X), rel=0.1)
        with pytest.raises(ValueError, match="needs dated rows"):
            years.chance(self.event, months=1)

    def test_months_of_a_fit_with_no_season_get_a_warning(self):
        with pytest.warns(ModelWarning, match="have a season"):
            gx.in_years(self.fit, X).chance(self.event, months=[7])


def test_over_chooses_the_years_and_covariates():
    rows = GaussianAutoregressive(0, spread_growth=2).sample(random_state=0)
    pipe = make_pipeline(gx.GAMMargins(), gx.ParametricCopula()).fit(rows)
    years, late = gx.in_years(pipe, rows), rows["2018":"2018"]
    assert years.return_level(1, over=late)["x1"] == pytest.approx(
        1.925 * np.log(365.2425 / 2), rel=0.1
    )
    assert years.return_level(1, over=rows["2000":"2000"])["x1"] < 0.7 * years.return_level(1)["x1"]
    assert_allclose(
        gx.in_years(pipe, rows, over=late.index).return_level(1), years.return_level(1, over=late)
    )
    indexed = rows.assign(nao=np.linspace(-1, 1, len(rows)))
    steps = gx.GAMMargins(covariates="nao"), gx.ParametricCopula(covariates="nao")
    scenario = gx.in_years(make_pipeline(*steps).fit(indexed), indexed, over={"nao": 0.85})
    assert_allclose(scenario.return_level(1), years.return_level(1, over=late), rtol=0.03)


def test_volatility_is_averaged_over():
    returns = load_sp500_nasdaq()
    pipe = piped(gx.ParametricCopula("gumbel"), gx.GARCHFilter(), reflect=True).fit(returns)
    expected = 1 / (261 * pipe.predict(returns * 0 - 0.06).mean())
    years = gx.in_years(pipe, returns, count="rows")
    assert years.return_period([-0.06, -0.06]) == pytest.approx(expected, rel=0.1)


def test_questions_out_of_reach_warn_or_are_refused():
    years = seasonal()
    for ask in (lambda: years.return_level(10_000), lambda: years.return_period([25, 25])):
        with pytest.warns(ModelWarning, match="far past the record's 40"):
            ask()
    with warnings.catch_warnings(action="error"):
        years.return_level(100)
    for ask, message in (
        (lambda: years.return_level(0.001), "Lengthen the period"),
        (lambda: years.contour(5, "iform"), "kind must be"),
        (lambda: years.return_period({"wind": 3}), "not a column's name"),
        (lambda: years.chance([1, 1], months=13), "from 1 to 12"),
        (lambda: gx.in_years(years.model, X, count="days"), "count must be"),
        (lambda: gx.in_years(gx.KernelEDI().fit(laplace_frame()), X), "diagonal only"),
    ):
        with pytest.raises(ValueError, match=message):
            ask()


class TestFigures:
    rows = X[:4000]
    years = gx.in_years(piped(reflect="x2").fit(rows * [1, -1]), rows * [1, -1])

    def test_bootstrap_gives_error_bars_like_the_answer(self):
        result = bootstrap(
            piped(),
            self.rows,
            lambda fit: gx.in_years(fit, self.rows).return_level(5),
            19,
            random_state=0,
        )
        assert ((result.lower < result.estimate) & (result.estimate < result.upper)).all()
        assert list(result.lower.index) == ["x1", "x2"]

    @pytest.mark.parametrize("draw", [plotting.plot_return_curves, plotting.plot_contours])
    def test_curves_and_contours_have_bands_and_plain_labels(self, draw):
        ax = draw(self.years, [1, 50], ax=Figure().subplots(), n_resamples=2, random_state=0)
        assert [text.get_text() for text in ax.get_legend().get_texts()] == ["1 year", "50 years"]
        assert (ax.get_xlabel(), ax.get_ylabel()) == ("x1", "x2 (lower is more extreme)")
        assert len(ax.patches) == 2
        assert ax.lines[1].get_xdata().max() == pytest.approx(
            self.years.return_level(50)["x1"], 0.01
        )

    def test_return_levels_are_drawn_over_the_records_own(self):
        ax = plotting.plot_return_levels(self.years, "x2", ax=Figure().subplots(), n_resamples=3)
        (periods, seen), model = ax.lines[0].get_data(), ax.lines[1].get_xydata()
        assert (periods[0], seen[0]) == pytest.approx((4000 / 365.2425, -self.rows["x2"].max()))
        assert np.interp(periods[-1], *model.T) == pytest.approx(seen[-1], rel=0.1)
        assert len(ax.collections) == 1

    @pytest.mark.parametrize(
        ("draw", "truth"),
        [(plotting.plot_mean_residual_life, 1), (plotting.plot_shape_stability, 0)],
    )
    def test_threshold_plots_cover_the_truth_and_widen_for_storms(self, draw, truth):
        def band(rows):
            ax = draw(rows, "x1", [0.9], tail="upper", ax=Figure().subplots())
            return ax.lines[0].get_ydata()[0], np.ptp(
                ax.collections[0].get_paths()[0].vertices[:, 1]
            ) / 3.92

        for persistence in (0, 0.7):
            series = MaxAutoregressive(persistence, periods=5000)
            values, errors = np.transpose([band(series.sample(random_state=s)) for s in range(15)])
            assert np.sqrt(np.mean((values - truth) ** 2)) == pytest.approx(errors.mean(), rel=0.5)


class TestBacktest:
    def test_counts_and_expectations_are_those_of_each_fit_to_the_past(self):
        rows = X[:4000]
        result = backtest(
            piped(), rows.sample(frac=1, random_state=0), {"x2": 2, "x1": 3}, n_periods=2
        )
        assert result.periods["start"].tolist() == list(rows.index[[2000, 3000]])
        assert result.observed == (rows[2000:] > [3, 2]).all(axis=1).sum()
        expected = piped().fit(rows[:3000]).predict(rows[3000:] * 0 + [3, 2]).sum()
        assert result.periods["expected"].iloc[1] == pytest.approx(expected)

    def test_the_test_allows_for_storms_and_still_finds_a_wrong_model(self):
        series = MaxAutoregressive(0.8, periods=6000)
        tables = [series.sample(random_state=seed) for seed in range(30)]
        right = [backtest(piped(gx.HillADF()), rows, [3, 3], n_periods=2) for rows in tables]
        assert np.mean([result.pvalue < 0.05 for result in right]) <= 0.1
        assert np.mean([result.dispersion for result in right]) == pytest.approx(9, rel=0.35)
        assert backtest(piped(gx.ParametricCopula("clayton")), X, [3, 3], n_periods=2).pvalue < 0.01

    def test_covar_breaches_behind_a_filter(self):
        shocks = stats.norm.ppf(Logistic(0.6).sample(5000, scale="uniform", random_state=0))
        returns, variance = X[:5000] * 0, np.ones(2)
        for i, shock in enumerate(shocks):
            returns.iloc[i] = -shock * np.sqrt(variance)
            variance = 0.05 + (0.85 + 0.1 * shock**2) * variance

        def run(family):
            pipe = piped(gx.ParametricCopula(family), gx.GARCHFilter(), reflect=True)
            with warnings.catch_warnings(action="error"):
                return backtest(pipe, returns, covar=0.9, given="x2", n_periods=2)

        right, wrong = run("gumbel"), run("clayton")
        assert right.expected == pytest.approx(0.01 * len(returns) / 2, rel=0.2)
        assert wrong.pvalue < 0.01 < right.pvalue

    def test_bad_requests_are_refused(self):
        for rows, settings, message in (
            (X, {}, "either event= or covar="),
            (X.to_numpy(), {"event": [1, 1]}, "which rows are the past"),
            (X[:300], {"event": [1, 1], "n_periods": 200}, "too few times"),
        ):
            with pytest.raises(ValueError, match=message):
                backtest(piped(), rows, **settings)
