"""Predicted against observed counts."""

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes.datasets import GaussianAutoregressive, Logistic, LogisticCopula
from geoextremes.model_selection import calibration, compare


def behind_margins(family):
    return make_pipeline(gx.SemiParametricMargins(), gx.ParametricCopula(family))


def test_the_counts_are_those_of_the_rows_and_of_predict():
    X, new = (Logistic(0.5).sample(3000, random_state=seed) for seed in (0, 1))
    model = gx.ParametricCopula("gumbel").fit(X)
    row, bounds = (
        calibration(model, new, cv="prefit").loc[(0.9, 0.99)],
        np.quantile(new, [0.9, 0.99], axis=0).diagonal(),
    )
    assert row["observed"] == (new > bounds).all(axis=1).sum()
    assert row["expected"] == pytest.approx(3000 * model.predict([bounds])[0], rel=0.02)


def test_a_right_model_is_seldom_marked_on_rows_that_come_in_storms():
    samples = (GaussianAutoregressive(0.9, periods=4000).sample(random_state=s) for s in range(8))
    assert sum(calibration(behind_margins("gaussian"), X)["missed"].any() for X in samples) <= 1


def test_wavesurge_marks_clayton_and_frank(real_data):
    models = {family: behind_margins(family) for family in ("clayton", "frank", "gumbel")}
    table = compare(models, real_data("wavesurge"))
    assert table["misses_counts"].to_dict() == {"gumbel": False, "frank": True, "clayton": True}
    assert table["as_good_as_best"].tolist() == [True, False, False]


def test_three_responses_and_a_failure():
    X = LogisticCopula(0.5).sample(3000, random_state=0)
    table = calibration(gx.ConditionalExtremes(), X, cv=2)
    assert (0.95, 0.0, 0.95) in table.index
    assert not table["missed"].any()
    with pytest.raises(ValueError, match=r"failed on a fold.*two responses"):
        calibration(gx.HillADF(), X)
