import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from geoextremes._numerics.scales import convert

LAWS = {
    "laplace": stats.laplace,
    "exponential": stats.expon,
    "uniform": stats.uniform,
    "frechet": stats.invweibull(1),
}


@pytest.mark.parametrize(("source", "target"), list(itertools.permutations(LAWS, 2)))
def test_quantiles_go_to_quantiles(source, target):
    levels = np.array([1e-6, 0.2, 0.5, 0.9, 1 - 1e-6])
    assert_allclose(
        convert(LAWS[source].ppf(levels), source, target),
        LAWS[target].ppf(levels),
        rtol=1e-8,
        atol=1e-12,
    )


@given(z=st.floats(-600, 600), scale=st.sampled_from(["exponential", "frechet"]))
def test_far_tails_do_not_round_away(z, scale):
    assert convert(convert(z, "laplace", scale), scale, "laplace") == pytest.approx(z, abs=1e-9)
