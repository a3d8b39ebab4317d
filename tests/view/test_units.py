import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import geoextremes as gx
from geoextremes.model_selection import InterleavedBlockKFold
from tests.support import points, raw_frame

X, AT = raw_frame(4000), "2005-01-01"


def test_the_main_job(real_data):
    returns = real_data("aapl_amzn_returns")
    pipe = make_pipeline(gx.SemiParametricMargins(), gx.GAMLimitSet())
    grid = {"gamlimitset__kappa_t": [2, 10], "gamlimitset__norm": ["l1", "linf"]}
    search = GridSearchCV(pipe, grid, cv=InterleavedBlockKFold(3)).fit(returns)
    assert search.best_params_["gamlimitset__kappa_t"] == 10
    curve = gx.original_units(search).return_level_set(1e-3, at="2020-03-16")
    assert list(curve) == ["aapl", "amzn"]
    assert 0.05 < curve.abs().max().min() < 0.5
    assert_allclose(gx.original_units(search).radial_survival(curve), 1e-3, rtol=1e-3)


@pytest.mark.parametrize("reflect", [None, "a", ["a", "b"]])
def test_probabilities_are_in_the_users_units_whatever_is_reflected(reflect):
    pipe = make_pipeline(gx.SemiParametricMargins(reflect=reflect), gx.ParametricCopula()).fit(X)
    units = pickle.loads(pickle.dumps(gx.original_units(pipe)))
    counted = ((X.a > 9) & (X.a <= 12) & (X.b <= -3)).mean()
    assert units.probability([9, None], [12, -3]) == pytest.approx(counted, abs=0.02)
    assert_allclose(units.sample(20_000, random_state=0).mean(), X.mean(), atol=0.05)


def test_behind_reflect_predict_reads_below():
    pipe = make_pipeline(gx.SemiParametricMargins(reflect=["a", "b"]), gx.GAMADF()).fit(X)
    units, quantile = gx.original_units(pipe), X.a.quantile(0.05)
    assert pipe.predict(points([[quantile, np.inf]]))[0] == pytest.approx(0.05, rel=0.02)
    covar = units.covar(0.95, at=AT)
    assert covar < X.b.quantile(0.05)
    assert units.probability(upper=[quantile, covar], at=AT) == pytest.approx(0.05**2, rel=0.05)


def test_a_stationary_model_works_behind_margins_that_move():
    trending = X.assign(a=X.a + np.linspace(0, 10, len(X)))
    units = gx.original_units(make_pipeline(gx.GAMMargins(), gx.ParametricCopula()).fit(trending))
    early, late = units.probability([15, None], at=[X.index[0], X.index[-1]])
    assert early < 0.05 < 0.95 < late
    with pytest.raises(ValueError, match="at="):
        units.return_curve(0.01)


@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
def test_steps_that_disagree_about_covariates_are_refused():
    numbered = X.assign(t=np.arange(len(X))).reset_index(drop=True)
    bent = make_pipeline(gx.EmpiricalMargins(), gx.GAMADF(covariates="t")).fit(numbered)
    lost = make_pipeline(gx.EmpiricalMargins(), StandardScaler(with_std=False), gx.GAMADF()).fit(X)
    for pipe in (bent, lost):
        with pytest.raises(ValueError, match="disagree about the covariates"):
            gx.original_units(pipe)


def test_only_a_fitted_model_is_wrapped():
    for unfitted in (gx.HillADF(), GridSearchCV(gx.HillADF(), {})):
        with pytest.raises(NotFittedError):
            gx.original_units(unfitted)
    with pytest.raises(TypeError, match="last step"):
        gx.original_units(gx.EmpiricalMargins().fit(X))
