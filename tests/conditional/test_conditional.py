"""The conditional extremes model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import geoextremes as gx
from geoextremes.datasets import EllipticalCopula, LogisticCopula


def test_leeds_agrees_with_texmex(real_data, material):
    X = gx.EmpiricalMargins().fit_transform(real_data("leeds_winter"))
    model = gx.ConditionalExtremes(0.7, constrained=False).fit(X)
    peer = pd.read_csv(material / "reference" / "leeds_winter_conditional.csv")
    pairs = X.columns.get_indexer(peer["given"]), X.columns.get_indexer(peer["response"])
    assert_allclose(model.alpha_[pairs], peer["a"], atol=0.1)
    assert_allclose(model.beta_[pairs], peer["b"], atol=0.15)


def test_the_fit_is_the_peak_that_a_general_optimiser_finds():
    X = EllipticalCopula(0.6).sample(5000, scale="laplace", random_state=0)
    model = gx.ConditionalExtremes(constrained=False).fit(X)
    y, other = X[X[:, 2] > model.thresholds_[2]][:, [2, 0]].T

    def cost(point):
        z = (other - point[0] * y) / y ** point[1]
        return len(y) * (np.log(2 * np.pi * np.e * z.var()) / 2 + point[1] * np.log(y).mean())

    best = minimize(cost, [0.3, 0.3])
    assert_allclose([model.alpha_[2, 0], model.beta_[2, 0]], best.x, atol=0.005)
    assert model.log_likelihood_[2, 0] == pytest.approx(-best.fun, abs=1e-3)
    assert_allclose(
        model.residuals(X, given=2)[:, 0], (other - best.x[0] * y) / y ** best.x[1], atol=0.03
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_constraints_keep_far_quantiles_within_perfect_dependence(sign):
    def worst(model, X):
        far, excess = np.geomspace(10, 1e6, 400)[:, None], []
        for i, j in [(0, 1), (1, 0)]:
            y, other = X[X[:, i] > model.thresholds_[i]][:, [i, j]].T
            z, level = model.residuals(X, given=i)[:, 0], np.maximum(far, y.max() + 0.1)
            fitted = model.alpha_[i, j] * level + level ** model.beta_[i, j] * [z.min(), z.max()]
            high, low = ([x.min(), x.max()] for x in (other - y, other + y))
            excess += [np.max(fitted - level - high), np.max(low - level - fitted)]
        return max(excess)

    samples = [
        LogisticCopula(0.4, 2).sample(2000, scale="laplace", random_state=s) for s in range(4)
    ]
    samples = [X * [1, sign] for X in samples]
    free, held = (
        [gx.ConditionalExtremes(constrained=flag).fit(X) for X in samples] for flag in (False, True)
    )
    assert max(map(worst, free, samples)) > 1
    assert max(map(worst, held, samples)) < 1e-4
    for a, b in zip(free, held, strict=True):
        assert 0 <= np.nansum(a.log_likelihood_ - b.log_likelihood_) < 10


def test_draws_given_an_extreme_follow_the_conditional_probability():
    model = gx.ConditionalExtremes().fit(LogisticCopula(0.6).sample(5000, random_state=0))
    draws = model.sample(20_000, given={1: 8}, random_state=0)
    assert (draws[:, 1] - 8).mean() == pytest.approx(1, abs=0.03)
    expected = model.probability({0: 7, 2: 7}, given={1: 8})
    assert (draws[:, [0, 2]] > 7).all(axis=1).mean() == pytest.approx(expected, abs=0.015)
    with pytest.raises(ValueError, match="one rectangle"):
        model.sample(5, given=([[1, 1, 1], [2, 2, 2]], None))


def test_thirty_responses():
    X = EllipticalCopula(0.5, 30, nu=4).sample(3000, random_state=0)
    model = gx.ConditionalExtremes().fit(X)
    for k in (1, 5, 15):
        counted = ((X > 4).sum(axis=1) >= k).mean()
        assert model.probability([4] * 30, at_least=k) == pytest.approx(counted, rel=0.25)
    assert model.probability({17: 9}) == pytest.approx(np.exp(-9))
    assert np.isfinite(model.score(X))
