"""Dates and covariates, which every estimator reads through the same code."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geoextremes as gx
from geoextremes.datasets import make_scenario
from geoextremes.exceptions import DataWarning, ModelWarning
from tests.support import dated

NUMBERED = make_scenario("gaussian_linear").sample(2000, random_state=0)
X = dated(NUMBERED[["x1", "x2"]].to_numpy())
ROWS = X[::400]
TIMED = [gx.GAMLimitSet, gx.GAMADF, gx.KernelEDI, gx.GAMMargins, gx.KernelMargins, gx.GARCHFilter]

pytestmark = pytest.mark.filterwarnings("ignore:.*knows the diagonal only")


def answer(fit, rows):
    return fit.predict(rows) if hasattr(fit, "predict") else fit.transform(rows)[["a", "b"]]


@pytest.mark.parametrize("kind", TIMED)
def test_one_instant_gives_one_answer_however_it_is_written(kind):
    fit = kind().fit(X.set_axis(X.index.as_unit("s")))
    spellings = [
        ROWS.index.as_unit("ns"),
        ROWS.index.to_period("D"),
        pd.Index(ROWS.index.date),
        ROWS.index.astype("timestamp[ms][pyarrow]"),
    ]
    for index in spellings:
        assert_allclose(answer(fit, ROWS.set_axis(index)), answer(fit, ROWS), rtol=1e-12)
    zoned = kind().fit(X.tz_localize("UTC"))
    assert_allclose(
        answer(zoned, ROWS.tz_localize("UTC").tz_convert("Asia/Tokyo")), answer(fit, ROWS)
    )
    for model, rows in ((zoned, ROWS), (fit, ROWS.tz_localize("UTC"))):
        with pytest.raises(ValueError, match="time zone"):
            answer(model, rows)
    with pytest.raises(ValueError, match="no dates here"):
        answer(fit, ROWS.reset_index(drop=True))


def test_a_thousand_years_are_elapsed_time_like_any_other():
    days = [dt.date(1300, 1, 1) + dt.timedelta(days=182 * i) for i in range(len(X))]
    old, numbered = (
        gx.GAMLimitSet().fit(X.set_axis(pd.Index(days))),
        gx.GAMLimitSet(covariates="t").fit(NUMBERED),
    )
    assert old.eta(at=days[500]) == pytest.approx(numbered.eta(at=NUMBERED.t[500]), abs=2e-3)
    assert old.return_level_set(0.01, at="1350-06-01").index[0].year == 1350


@pytest.mark.parametrize("kind", [gx.GAMLimitSet, gx.GAMADF])
def test_gaps_seasons_and_repeats_are_on_elapsed_time(kind):
    rows = X[(X.index.month < 7) & ~X.index.year.isin([2001, 2002])]
    rows = rows.set_axis(rows.index.floor("2D")).sample(frac=1, random_state=0)
    elapsed = rows.assign(t=(rows.index - X.index[0]).days).reset_index(drop=True)
    expected = kind(covariates="t").fit(elapsed).eta(at=[0, 600, 1900])
    assert_allclose(kind().fit(rows).eta(at=X.index[[0, 600, 1900]]), expected, atol=5e-3)


@pytest.mark.parametrize("kind", [gx.GAMLimitSet, gx.BernsteinADF, gx.GAMADF])
def test_time_is_never_lost_in_silence(kind):
    with pytest.raises(ValueError, match="no covariate"):
        kind(kappa_t=10).fit(X.to_numpy())
    with pytest.raises(ValueError, match="at="):
        kind().fit(X).eta()
    with pytest.warns(ModelWarning, match="at= has no effect"):
        kind().fit(X.to_numpy()).eta(at=3)
    with pytest.warns(DataWarning, match="not taken for time"):
        kind().fit(X.set_axis(X.index.astype(str)))
    with pytest.warns(ModelWarning, match="only 3 distinct"):
        kind(covariates="t").fit(NUMBERED.assign(t=np.arange(2000) // 700))
    with pytest.raises(ValueError, match="Say which is time"):
        kind().fit(X.assign(end=X.index + pd.Timedelta("1D")))


def test_at_takes_the_users_own_terms():
    fit = gx.GAMLimitSet().fit(X)
    spellings = [
        "2003-02-01",
        dt.date(2003, 2, 1),
        np.datetime64("2003-02-01"),
        pd.Period("2003-02"),
        {"date": "2003-02-01"},
    ]
    assert len({fit.eta(at=at) for at in spellings}) == 1
    for wrong, message in ((0.5, "must be a date"), ("spring", "not a date"), (pd.NaT, "missing")):
        with pytest.raises(ValueError, match=message):
            fit.eta(at=wrong)


def test_past_the_range_the_edge_is_held_unless_linear():
    held, linear = (
        gx.GAMADF(covariates="t", extrapolation=e).fit(NUMBERED) for e in ("hold", "linear")
    )
    assert held.adf(0.5, at=-1) == held.adf(0.5, at=0) == pytest.approx(linear.adf(0.5, at=0))
    first, second = np.diff(np.log(linear.adf(0.5, at=[0, -0.1, -0.2])))
    assert first == pytest.approx(second)
    assert abs(first) > 1e-4


def test_covariates_none_ignores_dates_but_returns_them():
    fit = gx.GAMLimitSet(covariates=None).fit(X.reset_index())
    assert fit.eta() == gx.GAMLimitSet().fit(X.to_numpy()).eta()
    assert (fit.sample(3, at="2001-01-01")["date"] == "2001-01-01").all()


def test_far_linear_extrapolation_gets_a_warning():
    with pytest.warns(ModelWarning, match="far past the fitted range"):
        gx.GAMLimitSet(extrapolation="linear").fit(X).eta(at="2010-01-01")


def test_set_output_never_loses_the_dates():
    polars = pytest.importorskip("polars")
    to_pandas, to_polars = (
        gx.EmpiricalMargins().set_output(transform=t) for t in ("pandas", "polars")
    )
    assert (to_pandas.fit_transform(polars.from_pandas(X.reset_index()))["date"] == X.index).all()
    assert to_polars.fit_transform(X.reset_index())["date"].dtype.is_temporal()
    with pytest.raises(ValueError, match="time would be lost"):
        to_polars.fit_transform(X)
