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
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes import plotting
from geoextremes.datasets import EllipticalCopula, make_scenario, make_sea_states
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
    ax.clear()
    plot(pipe, X, ax=ax, n_resamples=5, random_state=0)
    # The data have a band too, wherever they are drawn.
    assert len(ax.collections) == 1 + (plot is not plotting.plot_over_time)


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


def test_importing_every_estimator_loads_no_plotting_and_no_extra():
    unwanted = {"matplotlib", "arch", "dask", "openpyxl"}
    # The package imports nothing until a name is asked for, so every estimator is asked for.
    check = f"import sys; from geoextremes import *; GAMADF; print({unwanted} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def first(axes):
    return np.ravel(np.array(axes, dtype=object))[0]


#: How to draw each figure of one or more models.
FIGURES = {
    **{
        kind: lambda m, kind=kind, **k: getattr(plotting, f"plot_{kind}")(m, X, **k)
        for kind in ("adf", "chi", "eta", "over_time", "limit_set", "qq", "pp", "terms")
    },
    "diagnostics": lambda m, **k: plotting.plot_diagnostics(m, X, **k)[3],
    "return_curves": lambda m, **k: plotting.plot_return_curves(m, 0.01, X, **k),
    "return_level_sets": lambda m, **k: plotting.plot_return_level_sets(m, 0.01, X, **k),
    "contours": lambda m, **k: plotting.plot_contours(m, 1, X=X, **k),
    "return_levels": lambda m, **k: plotting.plot_return_levels(m, X=X, **k),
    "stability": lambda m, **k: plotting.plot_stability(m, X, taus=[0.7, 0.8], **k),
}


@pytest.mark.parametrize("figure", FIGURES)
def test_each_of_several_models_has_its_colour_its_name_and_its_band(figure):
    search = GridSearchCV(piped(gx.GAMLimitSet()), {"gamlimitset__norm": ["l1"]}, cv=2).fit(X)
    models, draw = {"one": piped(gx.GAMLimitSet()), "two": search}, FIGURES[figure]
    plain, banded = (first(draw(models, n_resamples=n, random_state=0)) for n in (0, 3))
    lines = [line for line in banded.lines if line.get_label().startswith(("one", "two"))]
    assert [line.get_label()[:3] for line in lines] == ["one", "two"]
    assert lines[0].get_color() != lines[1].get_color()
    assert legend(banded).count("Data") <= 1
    shaded = (len(ax.collections) + len(ax.patches) for ax in (banded, plain))
    assert next(shaded) >= next(shaded) + 2
    assert any("mine" in text for text in legend(first(draw(search, label="mine", n_resamples=0))))


def test_models_drawn_one_by_one_differ_too(ax):
    for model in (gx.HillADF(), gx.ParametricCopula()):
        plotting.plot_chi(piped(model), X, ax=ax, levels=[0.5, 0.8, 0.9])
    assert legend(ax) == ["Data", "HillADF", "ParametricCopula"]
    assert len({line.get_color() for line in ax.lines}) == 3
    assert_allclose(ax.lines[-1].get_xdata(), [0.5, 0.8, 0.9])
    with pytest.raises(TypeError, match="color= is not an argument of this figure"):
        plotting.plot_chi(piped(gx.HillADF()), X, ax=ax, color="red")


@pytest.mark.parametrize("with_rows", [True, False])
def test_a_fit_that_varies_is_drawn_across_its_strongest_term(with_rows):
    drifting = make_scenario("gaussian_linear").sample(random_state=0)
    fit = gx.GAMLimitSet(covariates="t").fit(drifting)
    ax = plotting.plot_limit_set(fit, drifting if with_rows else None)
    assert_allclose(
        [float(text.removeprefix("t = ")) for text in legend(ax)], [0, 0.5, 1], atol=0.01
    )
    (curve,) = plotting.plot_chi(fit, levels=[0.9, 0.95]).lines
    assert curve.get_ydata()[0] == pytest.approx(fit.chi(0.9, at=drifting["t"][::50]).mean(), 0.03)

    sea = make_sea_states(6, random_state=0)
    pipe = make_pipeline(gx.GAMMargins(), gx.ParametricCopula()).fit(sea)
    ax = plotting.plot_return_curves(pipe, 0.01, sea if with_rows else None)
    winter, summer = (line.get_xydata()[50] for line in ax.lines)
    assert (winter > 1.3 * summer).all()


def test_nothing_is_drawn_across_a_gap(ax):
    rows = X.drop(X.index[200:300])
    plotting.plot_intensity(make_pipeline(gx.EmpiricalMargins(), gx.KernelEDI()).fit(rows), ax=ax)
    times, values = ax.lines[1].get_data()
    assert (np.isnan(values) == ((times > X.index[199]) & (times < X.index[300]))).all()
    assert len(ax.collections[0].get_paths()) == 2


def test_local_estimates_are_not_joined(ax):
    plotting.plot_limit_set(piped(gx.LocalLimitSet()), ax=ax)
    assert (ax.lines[-1].get_linestyle(), ax.lines[-1].get_marker()) == ("None", ".")


@pytest.mark.parametrize("model", MODELS, ids=name)
def test_every_model_has_its_diagnostics_in_one_figure(model):
    panels = plotting.plot_diagnostics(piped(model), X)
    assert len({panel.figure for panel in panels}) == 1
    shares, chances = panels[2].lines[0].get_data()
    assert np.abs(chances - shares).max() < 0.25
    assert all(panel.lines for panel in panels)


def test_a_search_is_found_inside_its_pipeline(ax):
    grid = {"tau": [0.7, 0.8]}
    searches = {"grid": GridSearchCV(gx.HillADF(), grid, cv=2), "own": gx.GAMLimitSetCV(grid)}
    plotting.plot_search({key: piped(search) for key, search in searches.items()}, ax=ax)
    assert legend(ax) == ["grid", "own"]
    assert sorted(x.get_text() for x in ax.get_yticklabels()) == ["tau=0.7"] * 2 + ["tau=0.8"] * 2


def test_many_responses_have_bands_and_errors():
    rows = EllipticalCopula(0.6).sample(1500, random_state=0)
    fit, settings = gx.PiecewiseLimitSet().fit(rows), {"n_resamples": 3, "random_state": 0}
    assert all(len(x.patches) == 1 for x in plotting.plot_projections(fit, rows, **settings))
    chi, _ = plotting.plot_pairwise(fit, rows, **settings)
    assert all("±" in text.get_text() for text in chi.texts)
    assert len(chi.texts) == 6


def test_the_envelope_is_that_of_sorted_uniforms(ax):
    """The least of n uniforms passes u with chance (1 - u)^n."""
    rows = np.random.default_rng(0).laplace(size=(500, 2))
    plotting.plot_pp(gx.GAMLimitSet().fit(rows), rows, level=0.9, ax=ax)
    shares = ax.lines[0].get_xdata()
    n = round(1 / shares[0]) - 1
    x, y = ax.collections[0].get_paths()[0].vertices.T
    assert_allclose((1 - np.unique(y[x == shares[0]])) ** n, [0.95, 0.05])
