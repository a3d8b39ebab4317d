import io
import subprocess
import sys

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes import plotting
from tests.support import MODELS, name, raw_frame

X, AT = raw_frame(600).set_axis(["$\\frac{$ <a>", "_b"], axis="columns"), "2001-01-01"


@pytest.fixture
def ax():
    style, axes = dict(mpl.rcParams), Figure().subplots()
    yield axes
    axes.figure.savefig(io.BytesIO())
    assert dict(mpl.rcParams) == style


@pytest.fixture(autouse=True)
def no_figures_left():
    plt.get_backend()
    yield
    plt.close("all")


def piped(model):
    return make_pipeline(gx.SemiParametricMargins(), clone(model)).fit(X)


def test_curves_are_drawn_in_the_users_units_under_their_own_names(ax):
    pipe = piped(gx.GAMLimitSet())
    assert plotting.plot_return_curves(pipe, 0.01, X, at=AT, ax=ax) is ax
    assert_allclose(ax.lines[-1].get_xydata(), gx.original_units(pipe).return_curve(0.01, at=AT))
    plotting.plot_return_level_sets(pipe, [0.1, 0.01], at=[AT, "2000-02-01"], ax=ax)
    assert len(ax.lines) == 5
    assert [ax.get_xlabel(), ax.get_ylabel()] == list(X)


@pytest.mark.parametrize("model", [gx.GAMLimitSet(), gx.SmoothedLimitSet()], ids=name)
def test_a_limit_set_is_drawn_over_its_cloud(ax, model):
    plotting.plot_limit_set(piped(model), X, at=AT, ax=ax)
    assert ax.lines[-1].get_xydata().max() == 1
    assert 0.8 < ax.collections[0].get_offsets().max() < 1.6


@pytest.mark.parametrize(
    "plot", [plotting.plot_adf, plotting.plot_chi, plotting.plot_eta, plotting.plot_over_time]
)
def test_bands_are_added_on_request(ax, plot):
    pipe = piped(gx.HillADF())
    plot(pipe, X, ax=ax)
    assert not ax.collections
    plot(pipe, X, ax=ax, n_resamples=5, random_state=0)
    assert len(ax.collections) == 1


@pytest.mark.parametrize("model", MODELS, ids=name)
def test_every_model_has_a_qq_plot_near_its_line(ax, model):
    plotting.plot_qq(piped(model), X, ax=ax)
    expected, observed = ax.lines[0].get_xydata().T
    assert np.median(np.abs(observed - expected)) < 0.3


def test_the_intensity_is_on_a_date_axis_with_its_rug(ax):
    pipe = piped(gx.KernelEDI())
    plotting.plot_intensity(pipe, "100D", ax=ax)
    assert (ax.lines[-1].get_xdata() == pipe[-1].exceedance_times_).all()
    assert mpl.dates.num2date(ax.get_xlim()[0]).year == 1999


def test_margins_keep_an_underscored_name_in_the_legend(ax):
    plotting.plot_margins_qq(piped(gx.HillADF()), X, ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [f"Column {c}" for c in X]


def test_importing_the_package_loads_no_plotting_and_no_extra():
    unwanted = {"matplotlib", "arch", "dask", "openpyxl"}
    check = f"import sys, geoextremes; print({unwanted} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"
