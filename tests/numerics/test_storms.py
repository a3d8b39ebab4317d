import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson

from geoextremes._numerics.storms import count_p_value


@given(st.floats(0.1, 50), st.floats(0.001, 0.2))
def test_a_true_rate_is_rejected_no_more_often_than_the_p_value_says(expected, size):
    rejected = [n for n in range(200) if count_p_value(n, expected) <= size]
    assert poisson.pmf(rejected, expected).sum() <= size


def test_one_storm_where_few_are_expected_has_twice_the_chance_of_any():
    assert count_p_value(1, 0.01) == pytest.approx(0.02, rel=0.01)
