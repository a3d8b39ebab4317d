"""What the models of three or more responses all promise."""

import functools
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes import plotting
from geoextremes.base import check_contract
from geoextremes.datasets import EllipticalCopula, LogisticCopula, MaxAutoregressive
from geoextremes.exceptions import DataWarning, ModelWarning
from geoextremes.measures import empirical_chi, empirical_pairwise
from geoextremes.model_selection import compare, joint_exceedance_scorer
from geoextremes.uncertainty import bootstrap
from tests.support import MULTIVARIATE, name

every_model = pytest.mark.parametrize("model", MULTIVARIATE, ids=name)

TRUTH = EllipticalCopula([[1, 0.8, 0.3], [0.8, 1, 0.4], [0.3, 0.4, 1]], nu=5)
X = pd.DataFrame(TRUTH.sample(4000, random_state=0), columns=["a", "b", "c"])


@functools.cache
def fitted(model):
    return clone(model).fit(X)


def table(rows):
    return pd.DataFrame(np.atleast_2d(rows), columns=X.columns)


@every_model
def test_the_published_contract_holds(model):
    check_contract(model)


@every_model
def test_boxes_near_and_beyond_the_data_agree_with_the_truth(model):
    lower = [[0.5, 0.5, 0.5], [3, 3, 3], [4, 2, 0], [1, 1, 0], [3, 3, 0], [8, 8, 0]]
    upper = np.full((6, 3), np.inf)
    upper[3:5] = [[2, 3, 1], [np.inf, np.inf, 0.7]]
    errors = np.log(fitted(model).probability(lower, upper) / TRUTH.probability(lower, upper))
    assert (np.abs(errors) < [0.1, 0.4, 0.25, 0.25, 0.6, 0.9]).all()


@every_model
@given(depth=st.floats(1e-3, 20), j=st.integers(0, 2))
def test_each_margin_is_exact(model, depth, j):
    row = np.where(np.arange(3) == j, depth, -np.inf)
    assert fitted(model).predict(table(row)) == pytest.approx(np.exp(-depth), rel=2e-3)


corners = st.lists(st.floats(0, 25), min_size=3, max_size=3).map(np.array)


@every_model
@pytest.mark.filterwarnings("ignore:A box is too narrow")
@given(lower=corners, widths=corners, share=st.floats(0.1, 0.9), j=st.integers(0, 2))
def test_any_box_has_a_chance_and_its_parts_add_up(model, lower, widths, share, j):
    upper = lower + widths + 0.01
    cut = np.where(np.arange(3) == j, lower + share * (upper - lower), np.nan)
    whole, first, second = fitted(model).probability(
        [lower, lower, np.fmax(lower, cut)], [upper, np.fmin(upper, cut), upper]
    )
    assert min(first, second) > 0
    assert first + second == pytest.approx(whole, rel=1e-5)


@every_model
def test_chances_fall_smoothly_and_repeat(model):
    rows = table(np.linspace(1, 9, 161)[:, None] * [1, 0.9, 0.6])
    chances = fitted(model).predict(rows)
    steps = -np.diff(np.log(chances))
    assert 0.02 < steps.min() < steps.max() < 0.13
    assert_array_equal(clone(model).fit(X).predict(rows), chances)


@every_model
def test_a_box_too_narrow_to_resolve_warns(model):
    with pytest.warns(ModelWarning, match="too narrow"):
        assert fitted(model).probability([9, 0.2, 5], [9.001, 0.201, 5.001]) > 0


@every_model
@pytest.mark.parametrize("given", [None, {"c": 1.0}, ([None, 1, None], [6, None, 2.5])])
def test_at_least_is_a_sum_of_boxes(model, given):
    fit, bounds = fitted(model), np.array([3, 2.5, 2])
    ways = np.array(list(product([False, True], repeat=3)))
    each = fit.probability(
        np.where(ways, bounds, -np.inf), np.where(ways, np.inf, bounds), given=given
    )
    for k in (1, 2, 3):
        expected = each[ways.sum(axis=1) >= k].sum()
        assert fit.probability(bounds, given=given, at_least=k) == pytest.approx(expected, rel=1e-6)


@every_model
def test_at_least_counts_only_the_responses_that_have_a_bound(model):
    fit = fitted(model)
    either = 2 * np.exp(-4) - fit.probability({"a": 4, "c": 4})
    assert fit.probability({"a": 4, "c": 4}, at_least=1) == pytest.approx(either, rel=1e-3)
    with pytest.raises(ValueError, match="only 2 do"):
        fit.probability({"a": 4, "c": 4}, at_least=3)
    with pytest.raises(ValueError, match="at_least must be a whole number from 1 to 3"):
        fit.probability([4, 4, 4], at_least=0)


def test_a_pair_counts_too_even_with_joint_survival_alone():
    fit = gx.HillADF().fit(X[["a", "b"]])
    either = 2 * np.exp(-4) - fit.probability([4, 4])
    assert fit.probability([4, 4], at_least=1) == pytest.approx(either)


@every_model
def test_chi_and_eta_of_any_subset(model):
    fit, q = fitted(model), -np.log(0.01)
    chi = fit.probability({"a": q, "c": q}) / 0.01
    assert fit.chi(0.99, responses=["c", "a"]) == pytest.approx(chi, rel=1e-6)
    assert fit.eta(0.99, responses=[0, 2]) == pytest.approx(np.log(0.01) / np.log(chi / 100))
    assert fit.chi(0.99) < chi < fit.chi(0.99, responses=["a", "b"])
    assert 0.6 < fit.eta() <= fit.eta(responses=["a", "b"]) + 1e-6 <= 1 + 1e-6
    pairs, counted = fit.pairwise(0.9), empirical_pairwise(X, 0.9)
    assert list(pairs.index) == [("a", "b"), ("a", "c"), ("b", "c")]
    assert_allclose(pairs, counted, atol=0.06)
    assert counted.loc[("a", "c"), "chi"] == pytest.approx(empirical_chi(X[["a", "c"]], 0.9))
    with pytest.raises(ValueError, match="two or more different"):
        fit.chi(0.9, responses=["a", "a"])
    with pytest.raises(ValueError, match="for two responses"):
        fit.return_curve(0.01)


@every_model
def test_samples_follow_the_probabilities(model):
    fit = fitted(model)
    draws = fit.sample(50_000, random_state=0)
    for k, bound in [(1, 4), (2, 3), (3, 2), (3, 0.3)]:
        expected = fit.probability([bound] * 3, at_least=k)
        counted = ((draws > bound).sum(axis=1) >= k).mean()
        assert abs(counted - expected) < 4 * np.sqrt(expected / len(draws))


@every_model
def test_the_score_does_not_move_with_tau(model):
    new = table(TRUTH.sample(20_000, random_state=1))
    scores = [clone(model).set_params(tau=tau).fit(X).score(new) for tau in (0.85, 0.95)]
    wrong = clone(model).fit(table(EllipticalCopula(0.05).sample(4000, random_state=0))).score(new)
    assert np.ptp(scores) < 0.1 * (min(scores) - wrong)


@every_model
def test_too_many_responses_are_refused_at_once(model):
    wide = np.random.default_rng(0).exponential(size=(300, model.max_responses + 1))
    with pytest.raises(ValueError, match=f"from two to {model.max_responses} responses"):
        clone(model).fit(wide)


@every_model
@pytest.mark.filterwarnings("ignore:The rows have a season")
def test_rainfall_with_dry_days_and_ties(model, real_data):
    rain = real_data("colorado_rainfall").dropna()
    with pytest.warns(DataWarning, match="point mass"):
        fit = gx.original_units(make_pipeline(gx.SemiParametricMargins(), clone(model)).fit(rain))
    dates, bounds = rain.index[::500], rain.quantile(0.95) + 0.01
    for k in (1, 2, 4):
        counted = ((rain > bounds).sum(axis=1) >= k).mean()
        found = fit.probability(bounds, at=dates, at_least=k).mean()
        assert found == pytest.approx(counted, rel=0.1 * k)
    wet = fit.probability({"boulder": 0}, at=dates).mean()
    assert wet == pytest.approx((rain["boulder"] > 0).mean(), rel=0.05)


def test_units_follow_reflection_and_a_change_of_order():
    raw = X.assign(b=-X.b)
    reorder = ColumnTransformer(
        [("kept", "passthrough", ["c", "a", "b"])], verbose_feature_names_out=False
    )
    steps = reorder.set_output(transform="pandas"), gx.SemiParametricMargins(reflect="b")
    fit = gx.original_units(make_pipeline(*steps, gx.ConditionalExtremes()).fit(raw))
    assert fit.chi(0.9, responses=[0, 1]) == pytest.approx(
        empirical_chi(X[["a", "b"]], 0.9), abs=0.05
    )
    counted = ((raw.a > 3) | (raw.b <= -3)).mean()
    assert fit.probability({"a": 3}, {"b": -3}, at_least=1) == pytest.approx(counted, rel=0.1)
    draws = fit.sample(500, given=(None, {"b": -5}), random_state=0)
    assert draws.b.max() <= -5 + 1e-9
    assert draws.a.median() > draws.c.median() > 1
    assert_array_equal(fit.residuals(raw, given=1), fit.residuals(raw, given="b"))


def test_the_scorer_compare_and_bootstrap_take_three_responses():
    shuffled = X.assign(c=np.random.default_rng(0).permutation(X.c))
    right, wrong = (gx.ConditionalExtremes().fit(rows) for rows in (X, shuffled))
    new = table(TRUTH.sample(20_000, random_state=1))
    assert joint_exceedance_scorer(right, new) > joint_exceedance_scorer(wrong, new)
    ranking = compare({"many": gx.PiecewiseLimitSet(), "pair": gx.HillADF()}, X, cv=2)
    assert np.isfinite(ranking.loc["many", "score"])
    assert "needs two responses" in ranking.loc["pair", "error"]
    result = bootstrap(gx.ConditionalExtremes(), X, lambda fit: fit.chi(0.95), 8, random_state=0)
    assert 0.005 < result.standard_error < 0.06


def test_years_count_the_storms_in_which_some_or_all_are_extreme():
    rows = MaxAutoregressive(0.6, dimension=3, periods=14_600).sample(random_state=0)
    years = gx.in_years(gx.ConditionalExtremes().fit(rows), rows)
    event = dict.fromkeys(rows, 4.0)
    for k in (1, 2, 3):
        days = np.flatnonzero((rows > 4).sum(axis=1) >= k)
        storms = 1 + np.count_nonzero(np.diff(days) > 4)
        assert 40 / years.return_period(event, at_least=k) == pytest.approx(storms, rel=0.3)
    assert years.chance(event, at_least=3) == pytest.approx(years.chance(event))
    assert years.return_level(10).shape == (3,)


@every_model
def test_a_pair_has_contours_in_years(model):
    years = gx.in_years(clone(model).fit(X[["a", "b"]]), X[["a", "b"]], observations_per_year=100)
    assert_allclose(years.contour(10).max(), np.log(1000), rtol=0.01)
    assert_allclose(years.return_period(years.return_curve(10, n_points=5)), 10, rtol=0.02)


def test_figures_show_the_fit():
    fit = fitted(MULTIVARIATE[1])
    chi, _ = plotting.plot_pairwise(fit.pairwise())
    assert chi.images[0].get_array()[2, 0] == fit.pairwise().loc[("a", "c"), "chi"]
    shadow = plotting.plot_projections(fit, X)[0].lines[-1].get_xydata()
    assert shadow.min(axis=1).max() == pytest.approx(fit.eta(responses=["a", "b"]), abs=0.02)
    assert plotting.plot_limit_set(fit, X).get_zlabel() == "c, scaled"
    with pytest.raises(ValueError, match="plot_projections"):
        plotting.plot_limit_set(
            gx.ParametricLimitSet("logistic").fit(
                LogisticCopula(0.5, 4).sample(500, random_state=0)
            )
        )
