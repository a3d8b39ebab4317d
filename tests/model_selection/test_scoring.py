import numpy as np
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

import geoextremes as gx
from geoextremes.datasets import Logistic, make_scenario
from geoextremes.model_selection import (
    InterleavedBlockKFold,
    compare,
    diagonal_exceedance_scorer,
    joint_exceedance_scorer,
)
from tests.support import dated

X = dated(Logistic(0.5).sample(6000, random_state=0) ** 1.5)


def piped(model, **margins):
    return make_pipeline(gx.SemiParametricMargins(**margins), model)


def test_the_true_model_comes_first_and_a_failure_has_its_row():
    models = {name: piped(gx.ParametricCopula(name)) for name in ("frank", "gumbel", "clayton")}
    table = compare({"broken": piped(gx.HillADF(tau=0.9999)), **models}, X)
    assert list(table.index) == ["gumbel", "frank", "clayton", "broken"]
    assert "tau=0.9999" in table.loc["broken", "error"]
    assert table.loc["gumbel", ["difference", "standard_error"]].tolist() == [0, 0]
    assert 0 < 3 * table.loc["clayton", "standard_error"] < -table.loc["clayton", "difference"]
    by_sklearn = cross_val_score(
        models["frank"], X, cv=InterleavedBlockKFold(), scoring=joint_exceedance_scorer
    )
    assert table.loc["frank", "score"] == pytest.approx(by_sklearn.mean())


def test_the_standard_error_is_the_spread_of_the_difference():
    models = {name: gx.ParametricCopula(name) for name in ("gumbel", "clayton")}
    rows = [
        compare(models, Logistic(0.5).sample(3000, random_state=s), cv=2).loc["clayton"]
        for s in range(30)
    ]
    spread = np.std([row["difference"] for row in rows])
    assert 0.7 * spread < np.mean([row["standard_error"] for row in rows]) < 3 * spread


def test_drift_is_rewarded():
    train, new = (make_scenario("gaussian_wavy").sample(8000, random_state=seed) for seed in (0, 1))
    varying, stationary = gx.GAMADF(covariates="t"), gx.HillADF(covariates="t")
    assert joint_exceedance_scorer(varying.fit(train), new) > joint_exceedance_scorer(
        stationary.fit(train), new
    )


def test_clipping_the_tails_wins_under_score_and_loses_under_the_scorer():
    clip = FunctionTransformer(lambda table: table.clip(-2.5, 2.5))
    honest = piped(gx.GAMLimitSet(covariates=None)).fit(X[::2])
    clipped = make_pipeline(
        gx.SemiParametricMargins(), clip, gx.GAMLimitSet(covariates=None, margins="laplace")
    )
    clipped.fit(X[::2])
    assert clipped.score(X[1::2]) > honest.score(X[1::2])
    assert joint_exceedance_scorer(clipped, X[1::2]) < joint_exceedance_scorer(honest, X[1::2])


def test_a_reflected_pipeline_is_scored_on_its_own_tail():
    upper, lower = piped(gx.HillADF()), piped(gx.HillADF(), reflect=["a", "b"])
    expected = joint_exceedance_scorer(upper.fit(X[::2]), X[1::2])
    assert joint_exceedance_scorer(lower.fit(-X[::2]), -X[1::2]) == pytest.approx(expected)
    with pytest.raises(ValueError, match="different directions"):
        compare({"upper": upper, "lower": lower}, X, cv=2)


@pytest.mark.filterwarnings("error")
def test_an_intensity_enters_on_the_diagonal_alone():
    edi = piped(gx.KernelEDI()).fit(X)
    with pytest.raises(ValueError, match="diagonal_exceedance_scorer"):
        joint_exceedance_scorer(edi, X)
    adf = piped(gx.HillADF()).fit(X)
    assert diagonal_exceedance_scorer(edi, X) == pytest.approx(
        diagonal_exceedance_scorer(adf, X), rel=0.03
    )
    assert compare({"edi": edi, "adf": adf}, X, cv=2)["error"].isna().all()


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("wavesurge", ["wave", "surge"]),
        ("metocean_daily", ["hs", "wind_speed"]),
        ("aapl_amzn_returns", ["aapl", "amzn"]),
    ],
)
def test_one_search_swaps_the_families(real_data, name, columns):
    pipe = Pipeline([("margins", gx.SemiParametricMargins()), ("model", gx.GAMLimitSet())])
    grid = {
        "model": [
            gx.GAMLimitSet(),
            gx.SmoothedLimitSet(),
            gx.BernsteinADF(),
            gx.GAMADF(),
            gx.WeightedCopula(),
        ]
    }
    search = GridSearchCV(
        pipe,
        grid,
        scoring=joint_exceedance_scorer,
        cv=InterleavedBlockKFold(2),
        error_score="raise",
    )
    scores = search.fit(real_data(name)[columns]).cv_results_["mean_test_score"]
    assert np.ptp(scores) < 0.2 * abs(scores.mean())


def test_wrappers_do_not_hide_the_tail():
    pipe = piped(gx.HillADF(), reflect=["a", "b"]).fit(-X)
    for wrapped in (gx.original_units(pipe), FrozenEstimator(pipe)):
        assert joint_exceedance_scorer(wrapped, -X) == joint_exceedance_scorer(pipe, -X)
    assert compare({"frozen": FrozenEstimator(pipe)}, -X)["error"].isna().all()
