import pytest
from scipy.stats import binomtest

from geoextremes.report._counts import Share


@pytest.mark.parametrize("repeats", [1, 4])
def test_repeated_rows_give_the_interval_of_the_distinct_ones(repeats):
    wilson = binomtest(7, 50).proportion_ci(0.9, method="wilson")
    assert Share(7 * repeats, 50 * repeats, repeats).interval(0.9) == pytest.approx(tuple(wilson))
