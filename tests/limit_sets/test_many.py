"""Parametric and piecewise-linear limit sets."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes._numerics.lattice import Lattice, outer_grid
from geoextremes.datasets import (
    AsymmetricLogistic,
    EllipticalCopula,
    Gaussian,
    GaussianAutoregressive,
    InvertedCopula,
    InvertedLogistic,
    Logistic,
    LogisticCopula,
    MaxAutoregressive,
)
from geoextremes.limit_sets._parametric import gauges

HALF = np.array([0.5])
POINTS = np.random.default_rng(0).exponential(size=(50, 5))


def normal(d, rho=0.5):
    return gauges.Gaussian(d, np.zeros(2), np.array([np.where(np.eye(d), 1, rho)] * 2))


@pytest.mark.parametrize(
    ("gauge", "truth"),
    [
        (normal(2), Gaussian(0.5)),
        (gauges.Logistic(2, HALF), Logistic(0.5)),
        (gauges.InvertedLogistic(2, HALF), InvertedLogistic(0.5)),
        (gauges.AsymmetricLogistic.of(2, [1, 2, 3], 0.5), AsymmetricLogistic(0.5)),
    ],
)
def test_gauges_of_a_pair_are_the_known_ones(gauge, truth):
    assert_allclose(gauge(POINTS[:, :2]), truth.gauge(POINTS[:, :2]))


def test_the_asymmetric_logistic_gauge_is_the_cheapest_partition():
    x = POINTS[:, :3]
    pair = gauges.Logistic(2, HALF)
    assert_allclose(gauges.AsymmetricLogistic.of(3, [3, 4], 0.5)(x), pair(x[:, :2]) + x[:, 2])
    assert_allclose(gauges.AsymmetricLogistic.of(3, [7], 0.5)(x), gauges.Logistic(3, HALF)(x))
    assert_allclose(gauges.AsymmetricLogistic.of(3, [3, 5, 6], 0.5)(np.ones((1, 3))), 2)


FAMILIES = [
    normal(3),
    gauges.Logistic(3, HALF),
    gauges.InvertedLogistic(3, HALF),
    gauges.StudentT(3, -HALF),
    gauges.AsymmetricLogistic.of(3, [3, 5, 6], 0.4),
]
MIXTURES = [gauges.Additive.of(*pair) for pair in permutations(FAMILIES, 2)]


@pytest.mark.parametrize("gauge", FAMILIES + MIXTURES)
def test_every_set_touches_the_unit_box(gauge):
    directions = outer_grid(3, 60)
    assert_allclose((directions / gauge(directions)[:, None]).max(axis=0), 1, atol=0.01)
    assert_allclose(gauge(3 * POINTS[:, :3]), 3 * gauge(POINTS[:, :3]))


@given(d=st.integers(2, 5), steps=st.integers(1, 2), power=st.floats(0.5, 2))
def test_a_lattice_interpolates_linear_functions_and_minima_exactly(d, steps, power):
    lattice, x = (
        Lattice(d, np.linspace(0, 1, steps + 1) ** power),
        np.r_[POINTS[:, :d], np.eye(d), np.ones((1, d))],
    )
    rows, outer = lattice(x), x / x.max(axis=1, keepdims=True)
    assert lattice.size == Lattice.count(d, steps)
    assert rows.values.min() >= 0
    assert_allclose(rows @ lattice.nodes, outer, atol=1e-12)
    assert_allclose(rows @ lattice.nodes[:, :2].min(axis=1), outer[:, :2].min(axis=1), atol=1e-12)


@pytest.mark.parametrize(
    ("truth", "family", "expected"),
    [
        (EllipticalCopula(0.6), "gaussian", [0.6] * 3),
        (LogisticCopula(0.5), "logistic", [0.5]),
        (LogisticCopula(0.4, groups=[[0, 1], [0, 2], [1, 2]]), "asymmetric_logistic", [0.4] * 3),
    ],
)
def test_the_true_family_is_chosen_and_its_parameters_are_near(truth, family, expected):
    X = truth.sample(20_000, random_state=0)
    model = gx.ParametricLimitSet().fit(X)
    assert model.family_ == family == model.weights_.idxmax()
    assert_allclose(model.params_, expected, atol=0.12)
    assert model.aic_ == pytest.approx(gx.ParametricLimitSet(family).fit(X).aic_)
    assert (model.eta() > 0.999) == truth.dependent


def test_the_inverted_logistic_is_recovered_though_a_gaussian_gauge_can_rival_it():
    X = InvertedCopula(LogisticCopula(0.5)).sample(20_000, random_state=0)
    assert_allclose(gx.ParametricLimitSet("inverted_logistic").fit(X).params_, 0.5, atol=0.12)
    assert gx.ParametricLimitSet().fit(X).eta() == pytest.approx(3**-0.5, abs=0.08)


def test_a_mixture_and_ten_responses():
    truth = LogisticCopula(0.5, 10)
    model = gx.ParametricLimitSet("student_t+logistic").fit(truth.sample(3000, random_state=0))
    assert model.param_names_ == ["student_t__nu", "logistic__gamma", "weight"]
    assert model.probability([6] * 10) == pytest.approx(truth.probability([6] * 10), rel=0.5)


@pytest.mark.parametrize("model", [gx.ParametricLimitSet(), gx.PiecewiseLimitSet()], ids=str)
def test_the_boundary_is_where_the_gauge_is_one_and_is_near_the_truth(model):
    model.fit(EllipticalCopula(0.5).sample(20_000, random_state=0))
    points = model.boundary()
    assert_allclose(points.max(axis=0), 1, atol=1e-4)
    inside = points[(points > 0).all(axis=1)]
    assert_allclose(model.gauge(inside), 1)
    assert np.mean(np.abs(np.log(normal(3)(inside)))) < 0.15
    assert model.eta() == pytest.approx(2 / 3, abs=0.12)
    assert_allclose(
        model.radial_survival(model.return_level_set(1e-3, directions=inside)), 1e-3, rtol=1e-3
    )


@pytest.mark.parametrize("model", [gx.ParametricLimitSet(), gx.PiecewiseLimitSet()], ids=str)
def test_a_pair_has_the_measures_of_its_boundary(model):
    truth = Logistic(0.4)
    model.fit(truth.sample(10_000, random_state=0))
    assert_allclose(model.adf([0.2, 0.5]), truth.adf([0.2, 0.5]), atol=0.03)
    assert model.tau_index(0.5) == pytest.approx(truth.tau_index(0.5), abs=0.15)
    assert_allclose(model.alpha(), 1, atol=0.15)


@pytest.mark.parametrize(
    ("model", "d", "message"),
    [
        (gx.ParametricLimitSet("gumbel"), 3, "'logistic'"),
        (gx.ParametricLimitSet([]), 3, "family"),
        (gx.ParametricLimitSet("logistic+logistic"), 3, "two different"),
        (gx.ParametricLimitSet("asymmetric_logistic"), 6, "at most 5"),
        (gx.PiecewiseLimitSet(n_nodes=10**6), 3, "from 7 to 500"),
        (gx.PiecewiseLimitSet(n_nodes=20), 5, "from 31 to 500"),
        (gx.PiecewiseLimitSet(kappa_t=5), 3, "no covariate"),
    ],
    ids=str,
)
def test_bad_settings_are_refused_with_their_limits(model, d, message):
    with pytest.raises(ValueError, match=message):
        model.fit(LogisticCopula(0.5, d).sample(500, random_state=0))


def test_a_drift_is_followed_with_exact_margins_on_each_date():
    series = GaussianAutoregressive(0.5, (0.2, 0.8), dimension=3)
    model, dates = (
        gx.PiecewiseLimitSet().fit(series.sample(random_state=0)),
        ["2004", "2010", "2016"],
    )
    assert_allclose(np.log(model.chi(0.95, at=dates) / series.chi(0.95, at=dates)), 0, atol=0.5)
    assert model.summary().loc["trend", "ratio"] > 4
    assert_allclose(model.probability({"x2": 4}, at=dates), np.exp(-4) / 2, rtol=0.03)


def test_a_season_is_found_and_a_trend_is_not():
    series = MaxAutoregressive(0.3, dependence_season=0.3, dimension=3, periods=3650)
    model = gx.PiecewiseLimitSet(n_nodes=19, cyclic=True).fit(series.sample(random_state=0))
    assert (model.summary()["edf"] > 0).to_dict() == {"trend": False, "season": True}
    dates = ["2005-01-01", "2005-07-01"]
    assert_allclose(model.chi(0.95, at=dates), series.chi(0.95, at=dates), atol=0.12)


@pytest.mark.parametrize("kind", [GaussianAutoregressive, MaxAutoregressive])
def test_storms_are_not_taken_for_change(kind):
    pipe = make_pipeline(gx.SemiParametricMargins(), gx.PiecewiseLimitSet())
    samples = (kind(0.8, dimension=3, periods=4000).sample(random_state=seed) for seed in range(4))
    assert sum(pipe.fit(X)[-1].summary().loc["trend", "edf"] > 0 for X in samples) <= 1


def test_weighted_points_give_the_laws_own_chances():
    law = gx.ParametricLimitSet().fit(LogisticCopula(0.5, 3).sample(3000, random_state=0)).law_
    points, weights = law.weighted_sample(np.random.default_rng(0), np.empty((100_000, 0)))
    assert weights.mean() == pytest.approx(1, rel=0.03)
    for level in (2.0, 5.0):
        (chance,) = law.survival(np.full((1, 3), level), np.empty((1, 0)))
        terms = weights * (points > level).all(axis=1)
        assert terms.mean() == pytest.approx(chance, abs=3 * terms.std() / np.sqrt(len(terms)))
