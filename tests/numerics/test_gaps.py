import numpy as np
from numpy.testing import assert_allclose

from geoextremes._numerics.gaps import _normal_draws


def test_drawn_scores_have_the_covariance_of_the_missing_ones():
    rng = np.random.default_rng(0)
    covariance = np.array([[1, 0.7, 0.2], [0.7, 1, 0.4], [0.2, 0.4, 1]])
    scores = rng.multivariate_normal(np.zeros(3), covariance, 20_000)
    missing = rng.random(scores.shape) < 0.5
    drawn = _normal_draws(scores, missing, np.linalg.inv(covariance), rng)
    assert_allclose(drawn[~missing], scores[~missing])
    assert_allclose(np.cov(drawn.T), covariance, atol=0.03)
