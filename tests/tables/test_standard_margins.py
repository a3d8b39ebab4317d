import numpy as np
import pytest
from scipy import stats

import geoextremes as gx
from geoextremes._numerics.scales import SCALES
from geoextremes.datasets import Gaussian


@pytest.mark.parametrize("n", [100, 1000, 50_000])
@pytest.mark.parametrize("scale", SCALES)
def test_true_samples_are_recognised(n, scale):
    samples = (Gaussian(0.5).sample(n, scale=scale, random_state=seed) for seed in range(5))
    assert {gx.ParametricCopula().fit(X).margins_ for X in samples} == {scale}


@pytest.mark.parametrize(
    "law", [stats.norm(), stats.t(4, scale=0.707), stats.norm(0, 2**0.5), stats.lognorm(1)]
)
def test_other_margins_are_not(law):
    with pytest.raises(ValueError, match="standard margins"):
        gx.ParametricCopula().fit(law.rvs((10_000, 2), random_state=0))


def test_z_scored_returns_are_not(real_data):
    with pytest.raises(ValueError, match="standard margins"):
        gx.ParametricCopula().fit(real_data("aapl_amzn_returns").apply(stats.zscore))


def test_two_different_scales_are_not():
    X = np.c_[Gaussian(0).sample(500, random_state=0)[:, 0], np.random.default_rng(1).random(500)]
    with pytest.raises(ValueError, match="same standard margins"):
        gx.ParametricCopula().fit(X)
