"""The test for change that fits no model."""

import numpy as np
import pytest

from geoextremes.datasets import GaussianAutoregressive, MaxAutoregressive
from geoextremes.measures import rank_change_test


@pytest.mark.parametrize("term", ["trend", "season"])
@pytest.mark.parametrize(
    "series", [GaussianAutoregressive(0.9, 0.6, periods=3650), MaxAutoregressive(periods=3650)]
)
def test_it_holds_its_level_through_storms(series, term):
    samples = (series.sample(random_state=seed) for seed in range(60))
    # A test at 5% rejects more than eight of sixty once in 350 tries.
    assert sum(rank_change_test(X, term).pvalue < 0.05 for X in samples) <= 8


def test_it_finds_the_term_that_changes_and_no_other():
    X = GaussianAutoregressive(0.5, 0.5, dependence_season=0.3).sample(random_state=0)
    assert rank_change_test(X, "season", of="dependence").pvalue < 0.001
    assert rank_change_test(X, "trend", of="dependence").pvalue > 0.01
    assert rank_change_test(-X, "season", reflect=True) == rank_change_test(X, "season")


def test_a_covariate_is_a_term():
    rng = np.random.default_rng(1)  # Seed 0 would give the series' own shocks again.
    X = GaussianAutoregressive(0.5, 0.5).sample(random_state=0)
    nao, noise = rng.normal(size=(2, len(X)))
    X = X.add(0.4 * nao, axis="index").assign(nao=nao, noise=noise)
    p = {
        n: rank_change_test(X, n, covariates=["date", "nao", "noise"]).pvalue for n in X.columns[2:]
    }
    assert p["nao"] < 0.001 < p["noise"]


def test_a_season_needs_two_years():
    with pytest.raises(ValueError, match="two years"):
        rank_change_test(MaxAutoregressive(periods=500).sample(random_state=0), "season")
