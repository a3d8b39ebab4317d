"""The limit set that tunes itself."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV, GroupKFold

import geoextremes as gx
from geoextremes import plotting
from geoextremes._numerics.regression import Space, Term
from geoextremes._numerics.splines import even_basis
from geoextremes.datasets import MaxAutoregressive, make_scenario
from geoextremes.exceptions import DataWarning, ModelWarning
from geoextremes.limit_sets._gam.search import Trial
from geoextremes.model_selection import InterleavedBlockKFold
from geoextremes.model_selection._limit_set_cv import _weigh

WAVY = make_scenario("gaussian_wavy")
X = WAVY.sample(4000, random_state=0)
GRID = {"tau": [0.7, 0.9], "kappa_t": [1, 10], "norm": ["l1", "linf"]}


@pytest.fixture(scope="module")
def tuned():
    return gx.GAMLimitSetCV(GRID, covariates="t").fit(X)


def test_it_has_every_method_of_the_plain_model():
    public = {name for name in dir(gx.GAMLimitSet) if not name.startswith("_")}
    assert public <= set(dir(gx.GAMLimitSetCV))


def test_scores_are_close_to_those_of_a_full_search(tuned):
    folds = InterleavedBlockKFold(5, covariates="t")
    search = GridSearchCV(gx.GAMLimitSet(covariates="t"), GRID, cv=folds, refit=False).fit(X)
    ours, theirs = (model.cv_results_ for model in (tuned, search))
    assert ours["params"] == theirs["params"]
    assert_allclose(ours["mean_test_score"], theirs["mean_test_score"], rtol=0.02)
    assert np.corrcoef(ours["mean_test_score"], theirs["mean_test_score"])[0, 1] > 0.8
    assert tuned.best_score_ == ours["mean_test_score"].max()
    assert len(plotting.plot_search(tuned).get_yticklabels()) == 8


def test_candidates_that_miss_the_change_lose_their_weight(tuned):
    results = tuned.cv_results_
    assert results["weight"][results["param_kappa_t"] == 1].sum() < 0.3
    assert tuned.best_params_["kappa_t"] == 10
    assert tuned.eta(at=0.2) > tuned.eta(at=0.6) + 0.1


@pytest.mark.parametrize("norm", ["l1", "l2"])
def test_one_candidate_is_the_plain_model(norm):
    one = gx.GAMLimitSetCV({"norm": [norm]}, cv=2, covariates="t").fit(X)
    plain = gx.GAMLimitSet(norm=norm, covariates="t").fit(X)
    assert_allclose(one.boundary(0.3, scaled=False), plain.boundary(0.3, scaled=False), atol=1e-9)
    assert_allclose(one.predict(X[::200]), plain.predict(X[::200]), rtol=1e-6)


def test_new_rows_fall_outside_a_set_as_often_as_they_should(tuned):
    new = WAVY.sample(50_000, random_state=1)
    assert np.mean(tuned.radial_survival(new) < 0.01) == pytest.approx(0.01, rel=0.25)


def test_the_number_of_jobs_changes_nothing(tuned):
    other = gx.GAMLimitSetCV(GRID, n_jobs=2, covariates="t").fit(X)
    assert_array_equal(other.predict(X[:5]), tuned.predict(X[:5]))


def test_a_term_that_few_candidates_keep_is_dropped():
    terms = (Term(0, even_basis(0, 1, 4)),)

    def trials(*edf):
        fits = (SimpleNamespace(space=Space(None, terms), term_edf=[x]) for x in edf)
        return [Trial(fit, np.zeros(5), np.zeros(50)) for fit in fits]

    assert_allclose(_weigh(trials(0, 0, 5)), [0.5, 0.5, 0])
    assert_allclose(_weigh(trials(0, 5, 5)), 1 / 3)


def test_a_season_can_be_searched():
    grid = {"tau": [0.7, 0.9], "cyclic": [None, True], "kappa_t": [6]}
    rows = MaxAutoregressive(0.2, dependence_season=0.35, periods=3000).sample(random_state=0)
    assert gx.GAMLimitSetCV(grid).fit(rows).summary().loc["season", "ratio"] > 1.5


def test_groups_reach_the_splitter_past_missing_rows():
    holed, groups = (
        X.mask(np.outer(np.arange(len(X)) % 50 == 0, [True, False, False])),
        np.arange(len(X)) // 500,
    )
    with pytest.warns(DataWarning, match="80 of 4000"):
        model = gx.GAMLimitSetCV({}, GroupKFold(4), covariates="t").fit(holed, groups=groups)
    assert np.isfinite(model.cv_results_["split3_test_score"]).all()


def test_a_candidate_that_fails_is_left_out():
    with pytest.warns(ModelWarning, match="1 of 2 candidates failed"):
        model = gx.GAMLimitSetCV({"tau": [0.8, 0.9999]}, covariates="t").fit(X)
    assert model.cv_results_["weight"].tolist() == [1, 0]
    assert model.cv_results_["rank_test_score"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"model__tau": [0.8]}, "no prefix"),
        ({"tau": 0.8}, "dict of lists"),
        ({"norm": ["l3"]}, "norm must"),
    ],
)
def test_bad_grids_are_refused(grid, message):
    with pytest.raises(ValueError, match=message):
        gx.GAMLimitSetCV(grid, covariates="t").fit(X)
