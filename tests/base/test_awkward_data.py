"""Caps, coarse rounding, and questions far from the rows."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes.cli import main
from geoextremes.datasets import Logistic
from geoextremes.exceptions import DataWarning, ModelWarning
from geoextremes.measures import empirical_chi
from tests.support import dated, laplace_frame


def lognormal(n, rho, seed=0):
    return dated(
        np.exp(np.random.default_rng(seed).multivariate_normal([0, 0], [[1, rho], [rho, 1]], n))
    )


def units(X, model=None, **margins):
    pipe = make_pipeline(
        gx.SemiParametricMargins(**margins), model or gx.GAMLimitSet(covariates=None)
    )
    return gx.original_units(pipe.fit(X))


@pytest.mark.parametrize(
    "model", [gx.GAMLimitSet(), gx.GAMADF(0.8), gx.ParametricCopula()], ids=str
)
@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
def test_a_cap_is_named_and_levels_past_it_are_refused(model):
    X = lognormal(4000, 0.9).clip(upper=3.5)
    with pytest.warns(DataWarning, match=r"'a' is capped at 3\.5"):
        fit = units(X, model)
    assert fit.chi(0.8, at="2001") == pytest.approx(empirical_chi(X, 0.8), abs=0.08)
    for ask in (fit.chi, fit.eta, fit.covar):
        with pytest.raises(ValueError, match=r"is capped.*below 0\.8"):
            ask(0.95, at="2001")
    with pytest.raises(ValueError, match=r"capped at 3\.5"):
        gx.in_years(fit, X).return_curve(10)
    with pytest.warns(DataWarning, match=r"capped at -3\.5"):
        units(-X, model, reflect=True)


def test_the_report_refuses_a_cap_by_name(tmp_path, capsys):
    lognormal(500, 0.9).clip(upper=3.5).to_csv(path := tmp_path / "capped.csv")
    assert main(["analyze", str(path), "--out", str(tmp_path / "out")]) == 1
    assert "capped at 3.5" in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
def test_a_period_in_bins_of_frequency_gives_the_unbinned_set(seed):
    X = lognormal(20_000, 0.5, seed) ** [0.5, 0.22] * [1, 8]
    binned = X.assign(b=1 / np.round(1 / X.b, 2))
    exact, rounded = (units(rows).return_level_set(1e-5) for rows in (X, binned))
    assert_allclose(rounded.max(), exact.max(), rtol=0.12)
    shuffled = units(binned.sample(frac=1, random_state=0))
    assert_allclose(shuffled.return_level_set(1e-5), rounded, rtol=1e-4)
    rows = X[:50] * [1, 2]
    assert_allclose(shuffled.inverse_transform(shuffled.transform(rows)), rows, rtol=1e-6)


@pytest.mark.parametrize("cyclic", [{"direction": 360}, None])
def test_a_covariate_value_far_from_the_rows_gets_a_warning(cyclic):
    X = laplace_frame().assign(direction=np.random.default_rng(0).uniform(180, 330, 1500))
    settings = {"covariates": "direction", "cyclic": cyclic}
    model, margins = gx.GAMLimitSet(**settings).fit(X), gx.GAMMargins(**settings).fit(X)
    for ask in (model.predict, margins.transform):
        with pytest.warns(ModelWarning, match="No fitted row lies near direction=30"):
            ask(X[:1].assign(direction=30))
        with warnings.catch_warnings(action="error"):
            ask(X[:2].assign(direction=[175, 335]))
    with pytest.warns(ModelWarning, match="near direction=90"):
        model.eta(at=90)


def test_a_month_with_no_rows_gets_a_warning():
    X = laplace_frame(4000)
    with pytest.warns(ModelWarning, match="No fitted row lies near January"):
        gx.GAMADF(cyclic=True).fit(X[X.index.month.isin(range(5, 10))]).eta(at="2005-01-15")


def test_a_condition_past_the_end_point_gets_a_warning():
    fit = units(
        dated(Logistic(0.5).sample(3000, scale="uniform", random_state=0)),
        gx.ParametricCopula("gumbel"),
    )
    with pytest.warns(ModelWarning, match="past a margin's fitted end point"):
        fit.probability({"b": 0.9}, given={"a": 1.5})
    with warnings.catch_warnings(action="error"):
        fit.probability({"b": 0.9}, given={"a": 0.999})


def test_warnings_behind_a_transformer_give_the_users_own_value():
    with pytest.warns(DataWarning) as caught:
        units((lognormal(2000, 0.5) - 1.5).clip(lower=0))
    told = pd.Series([str(w.message) for w in caught]).str.extract(r"rows equal (.*?)\. ")[0]
    assert set(told.dropna()) == {"0", "its lowest value"}
