"""Intervals on answers in years, and the counts that go beside them."""

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes.datasets import MaxAutoregressive

SERIES = MaxAutoregressive(0.5, periods=10_957)
X = SERIES.sample(random_state=0)
EVENT = {"x1": 4.0, "x2": 4.0}


def years_of(X, **margins):
    members = [gx.ParametricLimitSet(), gx.ParametricCopula("gumbel")]
    model = gx.TailEnsemble(members, random_state=0)
    return gx.in_years(make_pipeline(gx.SemiParametricMargins(**margins), model).fit(X), X)


@pytest.fixture(scope="module")
def intervals():
    return years_of(X).intervals(0.95, n_resamples=39, random_state=0)


@pytest.mark.xdist_group("intervals")
class TestIntervals:
    def test_the_estimates_are_those_in_years(self, intervals):
        years = intervals.years
        assert np.allclose(intervals.return_level(20)["estimate"], years.return_level(20))
        assert np.allclose(intervals.design_point(20)["estimate"], years.design_point(20, "equal"))
        assert intervals.return_period(EVENT)["estimate"] == years.return_period(EVENT)

    def test_an_equal_design_point_has_its_period_and_equally_rare_values(self, intervals):
        years = intervals.years
        point = years.design_point(20, "equal")
        assert years.return_period(point.to_dict()) == pytest.approx(20, rel=0.02)
        first, second = (years.return_period({n: x}, count="rows") for n, x in point.items())
        assert first == pytest.approx(second, rel=0.05)

    def test_they_widen_with_the_period_and_keep_a_point_within_the_levels(self, intervals):
        near, far, point = *map(intervals.return_level, (2, 50)), intervals.design_point(50)
        assert (far.upper - far.lower > near.upper - near.lower).all()
        assert (point.lower < point.estimate).all()
        assert (point.estimate < point.upper).all()
        assert (point <= far).all(axis=None)

    def test_they_hold_the_truth(self, intervals):
        long = MaxAutoregressive(0.5, periods=90_000).sample(random_state=1)
        rows = np.flatnonzero((long > 4).all(axis=1))
        storms = np.sum(np.diff(rows, prepend=-np.inf) > intervals.years.calm_rows)
        period = intervals.return_period(EVENT)
        assert period.lower < len(long) / 365.25 / storms < period.upper < 4 * period.lower

    def test_a_share_holds_the_truth_about_as_often_as_it_says(self):
        """True 95% intervals would hold it in 17 or more of 20 samples, 98 times in 100."""
        truth = SERIES.chi(1 - np.exp(-4) / 2, X.index[0])
        pipe = make_pipeline(gx.SemiParametricMargins(), gx.ParametricCopula("gumbel"))
        samples = (SERIES.sample(random_state=seed)[:3653] for seed in range(20))
        fits = (gx.in_years(pipe.fit(rows), rows) for rows in samples)
        asked = (fit.intervals(0.95, random_state=0).share(EVENT, given={"x1": 4}) for fit in fits)
        _, lower, upper = np.transpose(list(asked))
        assert np.sum((lower < truth) & (truth < upper)) >= 17
        assert np.median(upper / lower) < 2

    def test_a_lower_tail_mirrors_an_upper_one(self, intervals):
        turned = years_of(-X, reflect=True).intervals(0.95, n_resamples=39, random_state=0)
        mirrored = -turned.design_point(20)[["estimate", "upper", "lower"]].to_numpy()
        assert np.allclose(mirrored, intervals.design_point(20), rtol=0.02)

    def test_the_observed_counts_are_the_records(self, intervals):
        years, rows = intervals.years, np.flatnonzero((X > 4).all(axis=1))
        assert years.observed_count(EVENT, count="rows") == len(rows)
        assert years.observed_count(EVENT) == 1 + np.sum(np.diff(rows) > years.calm_rows)


def test_any_model_has_them():
    pipe = make_pipeline(gx.SemiParametricMargins(), gx.HillADF()).fit(X)
    period = gx.in_years(pipe, X).intervals(random_state=0).return_period(EVENT)
    assert period.lower < period.estimate < period.upper < 4 * period.lower


@pytest.mark.parametrize("period", [1.5, 50])
def test_responses_that_share_their_storms_err_together(period):
    """Two copies of a gauge leave a joint period as unsure as one's own, and not any surer."""
    noise = np.random.default_rng(0).normal(0, 0.01, len(X))
    twins = X.assign(x2=X["x1"] + noise)
    pipe = make_pipeline(gx.SemiParametricMargins(), gx.ParametricCopula("gumbel")).fit(twins)
    asked = gx.in_years(pipe, twins).intervals(random_state=0)
    levels = asked.return_level(period)["estimate"]
    both, one = asked.return_period(levels.to_dict()), asked.return_period({"x1": levels["x1"]})
    assert np.log(both.upper / both.lower) == pytest.approx(np.log(one.upper / one.lower), rel=0.12)
    assert both.lower == pytest.approx(one.lower, rel=0.08)
