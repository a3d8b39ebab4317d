"""One pipeline at many sites."""

import weakref
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes.datasets import Logistic
from geoextremes.exceptions import ModelWarning
from geoextremes.model_selection import fit_sites

PIPE = make_pipeline(gx.EmpiricalMargins(), gx.ParametricCopula("gumbel"))


def rows(seed):
    return pd.DataFrame(Logistic(0.5).sample(300, random_state=seed), columns=["a", "b"])


def answer(fit, X):
    return {"alpha": fit[-1].params_[0], "rows": len(X)}


def test_each_site_has_its_own_answers_warnings_and_error():
    sites = {
        "good": rows(0),
        "flat": rows(1).assign(b=1.0),
        "holed": rows(2).mask(rows(2) > 4),
        "unread": lambda: 1 / 0,
    }
    with pytest.warns(ModelWarning, match="2 of 4 sites failed"):
        table = fit_sites(PIPE, sites, answer)
    assert list(table.index) == list(sites)
    assert (
        table.loc["good", "alpha"]
        == gx.ParametricCopula("gumbel")
        .fit(gx.EmpiricalMargins().fit_transform(rows(0)))
        .params_[0]
    )
    assert (
        table["alpha"].notna().tolist()
        == table["error"].isna().tolist()
        == [True, False, True, False]
    )
    assert "constant" in table.loc["flat", "error"]
    assert "missing value" in table.loc["holed", "warnings"]
    assert table["warnings"].isna()["good"]


def test_a_long_table_is_taken_by_group():
    long = pd.concat({(0, 1): rows(0), (0, 2): rows(1)})
    table = fit_sites(PIPE, long.groupby(level=[0, 1]), lambda fit, X: fit[-1].chi())
    assert table.loc[(0, 2), "answer"] == pytest.approx(2 - 2**0.5, abs=0.1)
    with pytest.raises(ValueError, match="groupby"):
        fit_sites(PIPE, long, answer)


def test_sites_are_let_go_as_they_are_done():
    seen, most = [], []

    def sites():
        for seed in range(30):
            seen.append(weakref.ref(X := rows(seed).to_numpy().copy()))
            most.append(sum(ref() is not None for ref in seen))
            yield seed, X

    assert len(fit_sites(PIPE, sites(), answer)) == 30
    assert max(most) <= 4


def test_dask_gives_the_same_table():
    distributed = pytest.importorskip("distributed")
    sites = {seed: partial(rows, seed) for seed in range(4)}
    with (
        distributed.Client(
            processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None
        ),
        joblib.parallel_config(backend="dask"),
    ):
        table = fit_sites(PIPE, sites, lambda fit, X: fit[-1].chi(), n_jobs=-1)
    pd.testing.assert_frame_equal(table, fit_sites(PIPE, sites, lambda fit, X: fit[-1].chi()))


@pytest.mark.parametrize("key", [["north", "south"], [7, 8]])
def test_a_groupby_leaves_its_key_out(key):
    rows = pd.DataFrame(Logistic(0.5).sample(2000, random_state=0), columns=["a", "b"])
    table = fit_sites(
        gx.HillADF(), rows.assign(site=key * 1000).groupby("site"), lambda fit, _: fit.eta()
    )
    assert table["answer"].tolist() == [gx.HillADF().fit(rows[k::2]).eta() for k in (0, 1)]


def test_a_large_site_is_not_kept_in_shared_memory():
    sites = {k: Logistic(0.5).sample(100_000, random_state=k) for k in range(2)}
    table = fit_sites(gx.HillADF(), sites, lambda _, X: isinstance(X, np.memmap), n_jobs=2)
    assert table["answer"].tolist() == [False, False]
