import numpy as np
import pytest
from numpy.testing import assert_allclose

from geoextremes._numerics.shortcuts import along

TIME = np.random.default_rng(0).permutation(np.r_[0:4000, 6000:10_000]).astype(float)


@pytest.mark.parametrize(("period", "most_asked"), [(3000, 0.05), (200, 0.2), (7, 1.2)])
def test_rows_are_spared_only_as_far_as_the_chances_are_smooth(period, most_asked):
    truth, asked = np.exp(np.sin(2 * np.pi * TIME / period)[:, None] - [2, 5]), []

    def chances(rows):
        asked.extend(rows)
        return truth[rows]

    assert_allclose(along(TIME, chances), truth, rtol=2e-3)
    assert len(asked) < most_asked * len(TIME)
