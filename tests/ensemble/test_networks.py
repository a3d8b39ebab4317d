"""Many sites with gaps, pairs whose records differ in length, and the copulas that serve them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes import plotting
from geoextremes._numerics.gaps import filled, pairwise_correlation
from geoextremes.copulas._pairwise import PairwiseCopula
from geoextremes.datasets import EllipticalCopula, LogisticCopula, MaxAutoregressive
from geoextremes.exceptions import DataWarning

pytestmark = pytest.mark.filterwarnings("ignore:.*rows have a missing value")

UNEQUAL = [[1, 0.8, 0.3], [0.8, 1, 0.4], [0.3, 0.4, 1]]
FAR = np.array([[7, 7, 7], [8, 8, 0], [9, 6, 3]])


def with_gaps(X, share=0.25, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


class TestFilling:
    @settings(max_examples=20, deadline=None)
    @given(st.integers(0, 1000), st.integers(3, 30), st.integers(25, 200), st.floats(0.05, 0.5))
    def test_it_keeps_what_was_seen_and_ignores_the_order(self, seed, d, n, share):
        X = with_gaps(EllipticalCopula(0.6, d).sample(n, random_state=seed).round(1), share, seed)
        whole, seen = filled(X), ~np.isnan(X)
        assert_array_equal(whole[seen], X[seen])
        assert all(np.isin(a, b).all() for a, b in zip(whole.T, X.T, strict=True))
        assert_array_equal(np.sort(filled(X[::-1]), axis=0), np.sort(whole, axis=0))

    def test_it_keeps_a_dependence_that_is_not_gaussian(self):
        X = LogisticCopula(0.5, 4).sample(20_000, random_state=0)
        before, after = (np.sum(x.min(axis=1) > 4) for x in (X, filled(with_gaps(X))))
        assert after == pytest.approx(before, rel=0.15)

    def test_each_pairs_correlation_is_over_its_own_rows(self):
        X = with_gaps(EllipticalCopula(UNEQUAL).sample(200, random_state=0))
        assert_allclose(pairwise_correlation(X), pd.DataFrame(X).corr())


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        ("gaussian", EllipticalCopula(UNEQUAL)),
        ("student_t", EllipticalCopula(UNEQUAL, nu=4)),
        ("husler_reiss", LogisticCopula(0.5)),
    ],
)
def test_each_pairwise_copula_finds_its_own_kind_through_gaps(family, truth):
    model = PairwiseCopula(family).fit(with_gaps(truth.sample(40_000, random_state=0)))
    assert_allclose(np.log(model.predict(FAR) / truth.probability(FAR)), 0, atol=0.5)
    assert model.predict([[9, 0, 0]]) == pytest.approx(np.exp(-9), rel=1e-3)


@pytest.mark.parametrize(
    "model", [gx.ConditionalExtremes(), gx.ParametricLimitSet(), gx.TailEnsemble()], ids=repr
)
def test_a_table_with_no_complete_row_is_fitted(model):
    truth = EllipticalCopula(0.7, 4, nu=5)
    X = truth.sample(6000, random_state=0)
    X[np.arange(6000), np.arange(6000) % 4] = np.nan
    assert model.fit(X).probability([3] * 4) == pytest.approx(truth.probability([3] * 4), rel=0.25)


def test_sites_that_never_overlap_are_named():
    X = pd.DataFrame(EllipticalCopula(0.7, 3).sample(300, random_state=0), columns=[*"abc"])
    X.loc[:149, "a"] = X.loc[150:, "c"] = np.nan
    with pytest.warns(DataWarning, match="never overlap.*'a' and 'c'"):
        model = gx.TailEnsemble().fit(X)
    assert model.chi(0.9, responses=["a", "c"]) > 0.2


def test_dry_days_at_many_gauges_get_one_warning():
    X = np.maximum(EllipticalCopula(0.5, 8).sample(2000, random_state=0) - 0.7, 0)
    with pytest.warns(DataWarning, match="point mass.*So have 7 other columns") as caught:
        gx.SemiParametricMargins().fit(X)
    assert len(caught) == 1


def test_many_sites_are_counted_as_a_sample_of_them_would_be():
    model = gx.TailEnsemble().fit(EllipticalCopula(0.5, 40, nu=6).sample(60, random_state=0))
    rows, bounds = model.sample(40_000, random_state=0), [2.5] * 40
    sites, first = (rows > 2.5).sum(axis=1), rows[:, 0] > 2.5
    for k in (1, 5, 15):
        assert model.probability(bounds, at_least=k) == pytest.approx(np.mean(sites >= k), rel=0.07)
    conditional = model.probability(bounds, at_least=10, given={0: 2.5})
    assert conditional == pytest.approx(np.mean(sites[first] >= 10), rel=0.07)
    assert model.probability([0.3] * 40) == pytest.approx(np.mean(rows.min(1) > 0.3), rel=0.15)


def test_yearly_rows_with_gaps_are_answered_in_years_and_drawn():
    truth = EllipticalCopula(0.6, 15)
    X = with_gaps(stats.gumbel_r(30, 5).ppf(truth.sample(40, scale="uniform", random_state=0)))
    fit = gx.JointExtremes(observations_per_year=1, random_state=0).fit(X)
    period = fit.return_period([stats.gumbel_r(30, 5).ppf(0.9)] * 15, at_least=4)
    sites = (truth.sample(100_000, scale="uniform", random_state=1) > 0.9).sum(axis=1)
    assert period["lower"] < 1 / np.mean(sites >= 4) < period["upper"] < 4 * period["lower"]
    rows = truth.sample(100_000, scale="uniform", random_state=1) > 0.9
    level = stats.gumbel_r(30, 5).ppf(0.9)
    share = fit.share([level] * 15, given={0: level}, at_least=8)
    assert share["lower"] < np.mean(rows[rows[:, 0]].sum(axis=1) >= 8) < share["upper"] < 0.9
    assert fit.years_.observed_count({0: 35}) == np.sum(X[:, 0] > 35)

    record, model = plotting.plot_at_least(fit, X, 0.8).lines
    assert "gaps filled" in record.get_label()
    assert_allclose(model.get_ydata()[:4], record.get_ydata()[:4], rtol=0.35)


@pytest.mark.parametrize("name", ["dutch_gusts", "swiss_rain"])
def test_real_networks_of_maxima_fit(material, name):
    X = pd.read_csv(material / "data" / "long" / f"{name}.csv", index_col="year")
    years = gx.JointExtremes(observations_per_year=1, level=None).fit(X).years_
    # In a year with gaps, the share of sites is judged from those that were there.
    shares = (X.quantile(0.7) < X).sum(axis=1) / X.count(axis=1)
    quarter = X.shape[1] // 4
    chance = years.chance(X.quantile(0.7).to_dict(), at_least=quarter)
    assert chance == pytest.approx(np.mean(shares >= quarter / X.shape[1]), rel=0.5)


def test_the_longer_of_two_records_gives_its_own_levels():
    whole = MaxAutoregressive(0.6, periods=14_600).sample(random_state=0)
    ragged = whole.assign(x2=whole["x2"].iloc[-2000:])
    pipe = make_pipeline(gx.SemiParametricMargins(), gx.ParametricCopula("gumbel"))
    first, second = (gx.JointExtremes(pipe, random_state=0).fit(X) for X in (whole, ragged))
    assert_allclose(second.return_level(50).loc["x1"], first.return_level(50).loc["x1"], rtol=0.03)
    assert second.return_level(50).iloc[0, 0] == pytest.approx(first.return_level(50).iloc[0, 0])
    assert second.years_.observed_levels("x1").equals(first.years_.observed_levels("x1"))
    assert second.years_.record_years == pytest.approx(2000 / 365.25, rel=1e-3)


def test_husler_reiss_draws_have_the_chi_of_their_strength():
    """With parameter alpha, chi is 2 - 2 Phi(1 / alpha)."""
    model = PairwiseCopula("husler_reiss").fit(LogisticCopula(0.7).sample(5000, random_state=0))
    chi = 2 * stats.norm.sf(1 / model.strengths_[0, 1])
    assert model.predict([[9, 9, 0]]) / np.exp(-9) == pytest.approx(chi, rel=0.05)
