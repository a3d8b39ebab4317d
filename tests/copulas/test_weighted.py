import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes.copulas import FAMILIES, Family, Parameter, Uniform

KEYWORDS = ("tail", "tail_params", "body", "body_params", "weight", "theta")


def blend(*values):
    return gx.WeightedCopula.from_params(**dict(zip(KEYWORDS, values, strict=True)))


PAPERS = blend("gumbel", [2], "clayton", [1], "power", 0.8)


class FGM(Family):
    parameters = (Parameter("a", -1, 1, 0),)

    def log_density(self, u, v):
        return np.log1p(self.params[0] * (1 - 2 * u.value) * (1 - 2 * v.value) * 0.999)

    def cdf(self, u, v):
        return u.value * v.value * (1 + 0.999 * self.params[0] * u.complement * v.complement)

    def conditional(self, u, v):
        return v.value * (1 + 0.999 * self.params[0] * (1 - 2 * u.value) * v.complement)


@pytest.fixture(scope="module")
def summer(real_data):
    chicago = real_data("chicago_ozone_temperature")
    return chicago.loc[chicago.index.month.isin([6, 7, 8]), ["temperature", "ozone"]]


@pytest.mark.parametrize("index", range(11))
def test_dense_quadrature_is_reproduced(material, index):
    expected = json.loads((material / "reference" / "weighted_copula.json").read_text())[index]
    model = blend(*(expected[key] for key in KEYWORDS))
    assert_allclose(model.score_samples(expected["points"]), expected["log_density"], atol=1e-4)
    assert_allclose(model.predict(expected["points"]), expected["joint_exceedance"], rtol=1e-3)
    assert_allclose(model.chi(expected["r"]), expected["chi"], rtol=1e-3)
    assert_allclose(model.eta(expected["r"]), expected["eta"], rtol=1e-3)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("weight", ["power", "exponential"])
def test_a_family_blended_with_itself_is_itself_even_at_its_bounds(name, weight):
    params = [parameter.high for parameter in FAMILIES[name].parameters]
    model, alone = (
        blend(name, params, name, params, weight, 3),
        gx.ParametricCopula.from_params(name, params),
    )
    points = np.r_[alone.sample(20, random_state=0), [[1 - 1.5e-8] * 2]]
    assert_allclose(model.score_samples(points), alone.score_samples(points), atol=1e-4)
    assert_allclose(model.predict(points), alone.predict(points), rtol=1e-3)


def test_samples_have_uniform_margins_and_the_models_probabilities():
    model = blend("coles_tawn", [0.35, 2.86], "gaussian", [-0.6], "exponential", 3)
    X, points = model.sample(40_000, random_state=0), np.array([[0.1, 0.3], [0.6, 0.2], [0.9, 0.8]])
    assert min(stats.kstest(column, "uniform").pvalue for column in X.T) > 0.001
    assert_allclose(
        model.cdf(points), [(point >= X).all(axis=1).mean() for point in points], atol=0.006
    )
    assert_allclose(model.cdf(points), points.sum(axis=1) - 1 + model.predict(points), atol=2e-4)
    assert model.kendall_tau() == pytest.approx(stats.kendalltau(*X.T).statistic, abs=0.012)


def test_a_fit_recovers_the_truth_in_any_number_of_rows():
    for n in (1000, 20_000):
        X = PAPERS.sample(n, random_state=0)
        model = gx.WeightedCopula("gumbel", "clayton").fit(X)
        found = np.r_[model.tail_params_, model.body_params_, model.theta_]
        assert (np.abs(found - [2, 1, 0.8]) < 4 * model.standard_errors_).all()
        assert model.score(X) >= PAPERS.score(X)
        assert model.bic_ == pytest.approx(3 * np.log(n) - 2 * model.score_samples(X).sum())


@pytest.mark.parametrize("index", range(10))
def test_a_blend_never_does_worse_than_either_family(summer, index):
    names, X = list(FAMILIES), gx.SemiParametricMargins().fit_transform(summer)
    tail, body = names[index], names[(3 * index + 1) % 10]
    model = gx.WeightedCopula(tail, body, ("power", "exponential")[index % 2]).fit(X)
    assert model.score(X) >= max(gx.ParametricCopula(name).fit(X).score(X) for name in (tail, body))


def test_a_blend_pickles_small_and_whole():
    points = PAPERS.sample(10, random_state=0)
    expected, saved = PAPERS.predict(points), pickle.dumps(PAPERS)
    assert len(saved) < 10_000
    assert_allclose(pickle.loads(saved).predict(points), expected)
    assert_allclose(pickle.loads(saved).score_samples(points), PAPERS.score_samples(points))


def test_the_limits_of_theta_are_the_single_families():
    points = PAPERS.sample(10, random_state=0)
    for theta, (name, params) in ((0, ("gumbel", [2])), (np.inf, ("clayton", [1]))):
        expected = gx.ParametricCopula.from_params(name, params).score_samples(points)
        assert_allclose(
            blend("gumbel", [2], "clayton", [1], "power", theta).score_samples(points), expected
        )


def test_a_users_own_family_and_weight():
    X = PAPERS.sample(600, random_state=0)
    own = blend("gumbel", [2], "clayton", [1], lambda u, v, theta: (u * v) ** theta, 0.8)
    assert_allclose(own.score_samples(X), PAPERS.score_samples(X), atol=1e-7)
    model = gx.WeightedCopula("gumbel", FGM, lambda u, v, theta: u**theta).fit(X)
    assert model.score(X) >= gx.ParametricCopula("gumbel").fit(X).score(X)
    assert stats.kstest(model.sample(5000, random_state=0)[:, 0], "uniform").pvalue > 0.001
    assert FGM(0.5).survival(Uniform.of([0.5]), Uniform.of([0.5])) == pytest.approx(
        0.25 + 0.4995 / 16
    )
    with pytest.raises(ValueError, match="values from 0 to 1"):
        gx.WeightedCopula(weight=lambda u, v, theta: theta + u).fit(X)


def test_a_search_gives_conditional_probabilities_in_the_users_units(summer):
    grid = {
        "weightedcopula__tail": ["gumbel", "gaussian"],
        "weightedcopula__weight": ["power", "exponential"],
    }
    pipe = make_pipeline(gx.SemiParametricMargins(), gx.WeightedCopula())
    units = gx.original_units(GridSearchCV(pipe, grid, cv=2).fit(summer))

    def given(low, high):
        return units.probability({"ozone": 35}, given=({"temperature": low}, {"temperature": high}))

    mild = summer.query("21.9 < temperature <= 24.9")
    assert given(21.9, 24.9) == pytest.approx(np.mean(mild["ozone"] > 35), abs=0.06)
    hottest = summer["temperature"].max()
    assert given(21.9, 24.9) < given(28, 29) < given(hottest + 0.2, hottest + 1) <= 1
