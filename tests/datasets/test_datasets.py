import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from geoextremes import ParametricCopula, datasets, measures
from geoextremes import _geometry as geometry
from geoextremes._numerics.scales import convert
from geoextremes.datasets import GaussianAutoregressive, MaxAutoregressive

KNOWN = [
    datasets.Gaussian(0.5),
    datasets.Logistic(0.4),
    datasets.InvertedLogistic(0.6),
    datasets.AsymmetricLogistic(0.5, 0.3, 0.6),
]


@pytest.mark.parametrize("name", datasets.SCENARIOS)
def test_a_scenario_has_laplace_margins_and_a_gauge_that_touches_the_box(name):
    scenario = datasets.make_scenario(name)
    X = scenario.sample(40_000, random_state=0)
    for column in (X.x1[:20_000], X.x2[20_000:]):
        assert stats.kstest(column, "laplace").pvalue > 0.001
    for t in (0, 0.5, 1):
        boundary = scenario.boundary(t, np.radians(np.arange(0, 360, 0.25)))
        assert_allclose([boundary.max(axis=0), -boundary.min(axis=0)], 1, atol=5e-3)
    # The gauge of a row is roughly gamma with shape 2, which a wrong gauge would not be.
    assert 1.5 < scenario.gauge(X[["x1", "x2"]], X.t).mean() < 2.5


@pytest.mark.parametrize("model", KNOWN, ids=str)
def test_known_measures_are_those_of_the_gauge(model):
    points, grid = model.boundary(20_001), np.linspace(0.05, 0.95, 19)
    assert_allclose(geometry.angular_dependence(points, grid), model.adf(grid), atol=1e-3)
    assert_allclose(geometry.tau_index(points, grid, 0), model.tau_index(grid), atol=1e-3)
    assert points[points[:, 0] > 1 - 1e-8, 1].max() == pytest.approx(
        model.alpha, abs=1e-3 if model.alpha else 0.01
    )
    assert stats.kstest(model.sample(20_000, random_state=0)[:, 1], "expon").pvalue > 0.001


def test_the_asymmetric_logistic_has_its_chi():
    X = KNOWN[3].sample(400_000, random_state=0)
    assert measures.empirical_chi(X, 0.995) == pytest.approx(1.1 - np.hypot(0.7, 0.4), abs=0.03)


@pytest.mark.parametrize(("name", "dimension"), [("A", 2), ("A", 5), ("D", 2), ("E", 2)])
def test_an_intensity_scenario_has_its_margins_gamma_and_intensity(name, dimension):
    scenario = datasets.make_intensity_scenario(name, dimension)
    X = scenario.sample(200_000, random_state=0)
    exponential = convert(X.drop(columns="t"), "frechet", "exponential")
    assert stats.kstest(exponential[:50_000, -1], "expon").pvalue > 0.001
    smallest = exponential.min(axis=1)
    threshold = np.quantile(smallest, 0.995)
    assert np.mean(smallest[smallest > threshold] - threshold) == pytest.approx(
        scenario.gamma, rel=0.12
    )
    found, t = (
        np.histogram(X.t[smallest > threshold], 5, (0, 1), density=True)[0],
        np.linspace(0, 1, 1000),
    )
    assert_allclose(found, scenario.intensity(t).reshape(5, -1).mean(axis=1), atol=0.2)


@pytest.mark.parametrize("kind", [GaussianAutoregressive, MaxAutoregressive])
def test_a_series_has_the_probabilities_that_it_states(kind):
    series = kind(
        0.5, (0.2, 0.6), dependence_season=0.2, spread_season=0.4, spread_growth=2, periods=80_000
    )
    X = series.sample(random_state=0)
    for rows in (X[:20_000], X[-20_000:], X[X.index.month == 1], X[X.index.month == 7]):
        for bounds in ([0, 0], [2, 1], [-np.inf, 2]):
            expected = series.survival(rows * 0 + bounds).mean()
            error = np.sqrt(3 * expected / len(rows))
            assert (rows > bounds).all(axis=1).mean() == pytest.approx(expected, abs=3.5 * error)


def test_a_series_has_its_copulas_chi_and_its_persistence():
    z = stats.norm.ppf(0.001)
    joint = stats.multivariate_normal(cov=[[1, -0.2], [-0.2, 1]], abseps=1e-14).cdf([z, z])
    assert GaussianAutoregressive(0.9, -0.2).chi(0.999, "2001") == pytest.approx(
        joint / 0.001, 1e-3
    )
    logistic = (1 - 2 * 0.9 + 0.9 ** (2**0.3)) / 0.1
    assert MaxAutoregressive(0.6, 0.7).chi(0.9, "2001") == pytest.approx(logistic)
    x = GaussianAutoregressive(0.9, periods=50_000).sample(random_state=0)["x2"].to_numpy()
    normal = stats.norm.ppf(stats.laplace.cdf(x))
    assert np.corrcoef(normal[1:], normal[:-1])[0, 1] == pytest.approx(0.9, abs=0.01)
    above = MaxAutoregressive(0.6, periods=90_000).sample(random_state=0)["x1"].to_numpy() > 4
    assert np.mean(~above[1:][above[:-1]]) == pytest.approx(0.4, abs=0.05)


@pytest.mark.parametrize(
    "settings", [{"persistence": 1}, {"dependence": 0.9, "dependence_season": 0.2}, {"periods": 1}]
)
def test_an_impossible_series_is_refused(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        MaxAutoregressive(**settings)


@pytest.mark.parametrize(
    "copula",
    [
        datasets.EllipticalCopula(0.5),
        datasets.EllipticalCopula([[1, 0.8, 0.3], [0.8, 1, -0.1], [0.3, -0.1, 1]], nu=3),
        datasets.LogisticCopula(
            [0.4, 0.7], groups=[[0, 1], [0, 1, 2]], weights=[[0.7] * 3, [0.2] * 3]
        ),
        datasets.InvertedCopula(datasets.ClaytonCopula(1.5)),
        datasets.MixtureCopula(
            [datasets.EllipticalCopula(0.3), datasets.LogisticCopula()], [0.7, 0.3]
        ),
    ],
)
def test_copulas_draw_what_their_probabilities_say(copula):
    X = copula.sample(200_000, random_state=0)
    lower = np.array([[3, 3, 3], [4, 1, 0], [2, 0, 0], [0, 0, 0]])
    upper = np.array([[np.inf] * 3, [9, 5, 1], [np.inf] * 3, [0.2, 1, 0.5]])
    expected = copula.probability(lower, upper)
    counted = ((X[:, None] > lower) & (X[:, None] <= upper)).all(axis=2).mean(axis=0)
    assert (np.abs(counted - expected) < 4 * np.sqrt(expected / len(X))).all()


@pytest.mark.parametrize(("nu", "family"), [(None, "gaussian"), (4, "student_t")])
def test_elliptical_chances_hold_far_out(nu, family):
    pair = ParametricCopula.from_params(family, [0.5, nu][: 1 + bool(nu)])
    found = datasets.EllipticalCopula(0.5, nu=nu).probability(
        [1 - 1e-6, 0, 1 - 1e-4], scale="uniform"
    )
    assert found == pytest.approx(pair.probability([1 - 1e-6, 1 - 1e-4]), rel=2e-3)


@pytest.mark.parametrize("kind", [datasets.GaussianAutoregressive, datasets.MaxAutoregressive])
def test_three_series_have_the_chi_that_they_state(kind):
    series = kind(0.3, dimension=3, periods=80_000)
    counted = (series.sample(random_state=0) > np.log(5)).all(axis=1).mean() / 0.1
    assert counted == pytest.approx(series.chi(0.9, at="2010"), rel=0.1)
