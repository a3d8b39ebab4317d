"""The ensemble: its weights, its intervals, and its members' failures."""

import functools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes.base import check_contract
from geoextremes.copulas import Uniform
from geoextremes.copulas._extreme_value import InvertedTawn, Tawn
from geoextremes.copulas._moving import MovingCopula
from geoextremes.copulas._two_parts import TwoPartCopula
from geoextremes.datasets import (
    EllipticalCopula,
    GaussianAutoregressive,
    InvertedCopula,
    Logistic,
    LogisticCopula,
    MaxAutoregressive,
    MixtureCopula,
)
from geoextremes.exceptions import ModelWarning
from geoextremes.uncertainty import interval_with_margins
from tests.support import dated

FAR = -np.log([[1e-4, 1e-4], [1e-4, 1e-2], [1e-2, 1e-4]])
TRUTHS = {
    "gaussian": EllipticalCopula(0.5, 2),
    "gumbel": LogisticCopula(0.6, 2),
    "inverted_gumbel": InvertedCopula(LogisticCopula(0.5, 2)),
    "none": LogisticCopula(0.3, 2, [[0, 1], [0], [1]], [[0.4, 0.7], [0.6, 0], [0, 0.3]]),
}
X = TRUTHS["gumbel"].sample(2000, random_state=0)
LIGHT = [gx.GAMLimitSet(), gx.ParametricCopula("gumbel")]


@functools.cache
def fitted(name):
    return gx.TailEnsemble(random_state=0).fit(TRUTHS[name].sample(5000, random_state=0))


def test_the_default_keeps_the_published_contract():
    check_contract(gx.TailEnsemble(random_state=0))


@pytest.mark.parametrize("name", TRUTHS)
def test_copulas_count_only_where_one_is_right(name):
    model, truth = fitted(name), TRUTHS[name]
    parametric = model.weights_.filter(like="copula").sum()
    assert parametric < 0.05 if name == "none" else parametric > 0.7
    assert model.weights_.sum() == pytest.approx(1)
    assert_allclose(
        np.log(model.predict(FAR) / truth.probability(FAR)), 0, atol=0.7 if name == "none" else 0.4
    )
    assert abs(model.dependence_probability_ - truth.dependent) < 0.3


def test_intervals_hold_the_truth_and_nest():
    model, truth = fitted("none"), TRUTHS["none"].probability(FAR)
    narrow, wide = model.predict_interval(FAR, 0.5), model.predict_interval(FAR, 0.95)
    ordered = np.c_[wide[:, 0], narrow[:, 0], model.predict(FAR), narrow[:, 1], wide[:, 1]]
    # An interval is stretched to hold its estimate, so a narrow one may end on it.
    assert (np.diff(ordered) >= 0).all()
    assert (np.diff(np.delete(ordered, 2, axis=1)) > 0).all()
    assert ((wide[:, 0] < truth) & (truth < wide[:, 1]) & (wide[:, 1] <= 1.001e-4)).all()
    assert_allclose(model.probability_interval(FAR, level=0.5), narrow)
    assert_allclose(model.predict_interval([[5, -np.inf]]), np.exp(-5), rtol=2e-3)
    assert np.isnan(model.predict_interval([[np.nan, 1]])).all()
    assert model.predict_interval([[np.nan, 1]]).shape == (1, 2)


def test_storms_widen_the_intervals():
    rows = GaussianAutoregressive(0.9, periods=4000).sample(random_state=0)
    shuffled = rows.sample(frac=1, random_state=0).set_axis(rows.index)
    fits = (gx.TailEnsemble([gx.ParametricCopula()], 0).fit(x) for x in (rows, shuffled))
    stormy, calm = (np.diff(np.log(fit.predict_interval(rows[:1] * 0 + 5))).item() for fit in fits)
    assert stormy > 1.5 * calm


def test_the_error_of_the_margins_can_be_added():
    raw = pd.DataFrame(np.log(X), columns=["a", "b"])
    pipe = make_pipeline(gx.SemiParametricMargins(reflect="b"), gx.TailEnsemble(LIGHT, 0))
    raw, events = raw * [1, -1], pd.DataFrame({"a": [1.8], "b": [-1.8]})
    units = gx.original_units(pipe.fit(raw))
    (own,), (whole,) = (
        units.predict_interval(events),
        interval_with_margins(pipe, raw, events, n_resamples=30, random_state=0),
    )
    assert whole[0] < 0.9 * own[0] < own[1] < 0.9 * whole[1]
    assert_allclose(units.probability_interval({"a": 1.8}, {"b": -1.8}), own)
    other = make_pipeline(gx.SemiParametricMargins(reflect="b"), gx.HillADF()).fit(raw)
    ((lower, upper),) = interval_with_margins(other, raw, events, n_resamples=30, random_state=0)
    assert lower < other.predict(events) < upper < 10 * lower


def test_the_number_of_jobs_changes_nothing():
    one, two = (gx.TailEnsemble(LIGHT, 0, n_jobs=jobs).fit(X) for jobs in (1, 2))
    assert_array_equal(one.predict_interval(FAR), two.predict_interval(FAR))


def test_a_member_that_fails_is_dropped_with_a_warning():
    members = [("broken", gx.GAMLimitSet(tau=0.9999)), ("rates", gx.HillADF())]
    with pytest.warns(ModelWarning, match="broken: ValueError: tau=0.9999"):
        model = gx.TailEnsemble(members).fit(X)
    assert model.weights_.to_dict() == {"rates": 1}
    assert_allclose(model.predict(FAR), gx.HillADF().fit(X).predict(FAR))
    with pytest.raises(ValueError, match="finite upper bound"):
        model.probability([1, 1], [2, 2])
    with pytest.raises(ValueError, match="No member could be fitted"):
        gx.TailEnsemble(members[:1]).fit(X)


@pytest.mark.parametrize(
    "estimators", [[], "gumbel", [gx.HistogramEDI()], [make_pipeline(gx.HillADF())]]
)
def test_what_cannot_be_a_member_is_refused(estimators):
    with pytest.raises(ValueError, match=r"list of models|cannot be a member"):
        gx.TailEnsemble(estimators).fit(X)


def test_a_member_that_plainly_misses_gets_no_weight():
    members = {name: gx.ParametricCopula(name) for name in ("clayton", "gumbel")}
    assert gx.TailEnsemble(members).fit(X).weights_.to_dict() == {"clayton": 0, "gumbel": 1}


def test_a_season_is_found_unasked_and_reaches_the_answers_in_years():
    series = MaxAutoregressive(0.3, dependence_season=0.3, periods=3650)
    rows, dates = series.sample(random_state=0), ["2005-01-01", "2005-07-01"]
    model = gx.TailEnsemble(random_state=0).fit(rows)
    assert model.summary().loc["season", "ratio"] > 1.8
    assert_allclose(model.chi(0.95, at=dates), series.chi(0.95, at=dates), atol=0.12)
    years = gx.in_years(model, rows)
    assert years.chance([5, 5], months=1) > 1.5 * years.chance([5, 5], months=7)
    assert_allclose(years.contour(5).max(), years.return_level(5), rtol=1e-3)


def test_a_weak_dependence_that_lasts_is_not_missed():
    truth = MixtureCopula([LogisticCopula(0.3, 2), EllipticalCopula(0.0, 2)], [0.1, 0.9])
    model = gx.TailEnsemble().fit(truth.sample(5000, random_state=0))
    assert_allclose(np.log(model.predict(FAR) / truth.probability(FAR)), 0, atol=0.7)


def test_a_drift_in_lasting_dependence_is_not_overstated():
    series = MaxAutoregressive(0.5, (0.1, 0.8), periods=7305)
    rows = series.sample(random_state=0)
    ends = rows.iloc[[400, -400]] * 0 + 6
    found, truth = gx.TailEnsemble().fit(rows).predict(ends), series.survival(ends)
    assert np.diff(np.log(found)) == pytest.approx(np.diff(np.log(truth)), rel=0.3)


@pytest.mark.parametrize("kind", [TwoPartCopula, MovingCopula])
def test_its_own_members_keep_the_contract(kind):
    check_contract(kind())


@pytest.mark.parametrize("family", [Tawn(3, 0.3, 0.8), InvertedTawn(2, 1, 0.4)], ids=repr)
def test_the_asymmetric_families_density_and_conditional_are_derivatives(family):
    u, v, h = np.array([0.2, 0.6, 0.97]), np.array([0.7, 0.5, 0.9]), 1e-6

    def at(function, u, v):
        return function(Uniform.of(u), Uniform.of(v))

    slope = (at(family.cdf, u + h, v) - at(family.cdf, u - h, v)) / (2 * h)
    density = (at(family.conditional, u, v + h) - at(family.conditional, u, v - h)) / (2 * h)
    assert_allclose(at(family.conditional, u, v), slope, rtol=1e-6)
    assert_allclose(np.exp(at(family.log_density, u, v)), density, rtol=1e-6)


def test_three_responses():
    truth = LogisticCopula(0.5)
    model = gx.TailEnsemble(random_state=0).fit(truth.sample(3000, random_state=0))
    assert model.probability([9, 9, 5]) == pytest.approx(truth.probability([9, 9, 5]), rel=0.3)
    assert model.dependence_probability_ > 0.8
    assert model.sample(5, random_state=0).shape == (5, 3)
    assert model.chi(0.99, responses=[0, 2]) == pytest.approx(2 - 2**0.5, abs=0.08)


def test_a_short_record_is_left_to_the_members_that_it_is_enough_for(recwarn):
    model = gx.TailEnsemble().fit(X[:45])
    assert all("copula" in name for name in model.weights_.index)
    assert not recwarn


def test_where_no_member_can_vary_no_date_is_needed():
    rows = dated(Logistic(0.5).sample(1500, random_state=0))
    model = gx.TailEnsemble([gx.ConditionalExtremes(), gx.ParametricCopula()], random_state=0)
    assert model.fit(rows).chi(0.95) == model.chi(0.95, at="2001-01-01")
    assert model.probability_interval([3, 3]).shape == (2,)
