import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import gammaincc
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes.datasets import Gaussian, InvertedLogistic, Logistic, make_scenario
from geoextremes.exceptions import DataWarning

LINEAR, WAVY = make_scenario("gaussian_linear"), make_scenario("gaussian_wavy")


def fit(X, **settings):
    return gx.GAMLimitSet(covariates="t", **settings).fit(X)


def test_the_published_fit_is_reproduced(real_data, material):
    """The tolerances are those stated with the authors' results."""
    model = fit(real_data("aapl_amzn_laplace").reset_index(drop=True), anchored=False)
    curves, risk = (
        pd.read_csv(material / "reference" / f"aapl_amzn_published_{n}.csv")
        for n in ("fit", "risk")
    )
    unit = pd.DataFrame({"t": curves.t, "aapl": np.cos(curves.phi), "amzn": np.sin(curves.phi)})
    assert np.abs(np.log(model.threshold(unit) / curves.threshold)).mean() < 0.04
    assert np.abs(np.log(model.gauge(unit) / curves.gauge)).mean() < 0.08
    eta = np.column_stack([model.eta(at=risk.t, quadrant=q) for q in (1, 2, 3, 4)])
    assert np.abs(eta - risk.filter(like="eta").to_numpy()).mean() < 0.07
    assert list(np.argsort(-eta.mean(axis=0)) + 1) == [3, 1, 2, 4]


@pytest.mark.parametrize("anchored", [True, False])
@pytest.mark.parametrize("norm", ["l1", "l2", "linf"])
def test_sets_radial_survival_and_the_gauge_agree(anchored, norm):
    X = LINEAR.sample(3000, random_state=0)
    model = fit(X, anchored=anchored, norm=norm)
    radius = np.linalg.norm(X[["x1", "x2"]], order := {"l1": 1, "l2": 2, "linf": np.inf}[norm], 1)
    assert np.mean(radius > model.threshold(X)) == pytest.approx(0.2, abs=1e-3)
    for p in (0.5, 0.01, 1e-6):
        assert_allclose(model.radial_survival(model.return_level_set(p, at=0.3)), p, rtol=1e-4)
    edge = pd.DataFrame(model.boundary(0.3, scaled=False), columns=["x1", "x2"]).assign(t=0.3)
    assert_allclose(model.gauge(edge), 1)
    # The radial model is the gauge's on its own margins, which are corrected to standard ones.
    points, at = edge[["x1", "x2"]].to_numpy(), edge[["t"]].to_numpy()
    far = edge.assign(**dict(zip(("x1", "x2"), model.law_.from_fit(9 * points, at).T, strict=True)))
    start = model.threshold(edge) / np.linalg.norm(points, order, 1)
    tail = gammaincc(model.shape_, 9) / gammaincc(model.shape_, start)
    assert_allclose(model.radial_survival(far), 0.2 * tail, rtol=1e-4)
    assert_allclose(
        [model.boundary(0.3).min(axis=0), model.boundary(0.3).max(axis=0)], [[-1, -1], [1, 1]]
    )
    assert (model.shape_ == 2) != anchored


@pytest.mark.parametrize("anchored", [True, False])
def test_a_set_holds_the_share_of_the_models_own_draws_that_it_says(anchored):
    model = gx.GAMLimitSet(anchored=anchored).fit(
        InvertedLogistic(0.4).sample(3000, scale="laplace", random_state=0)
    )
    inside = Path(model.return_level_set(0.02, angles=1440)).contains_points(
        model.sample(400_000, random_state=0)
    )
    assert 1 - inside.mean() == pytest.approx(0.02, rel=0.03)


def test_new_rows_fall_outside_a_set_as_often_as_they_should():
    new = WAVY.sample(100_000, random_state=100)
    shares = [
        np.mean(fit(WAVY.sample(random_state=s)).radial_survival(new) < 0.01) for s in range(6)
    ]
    assert np.mean(shares) == pytest.approx(0.01, rel=0.25)


def test_eta_follows_the_truth_as_it_drifts():
    times = np.linspace(0.05, 0.95, 10)
    found = np.mean([fit(WAVY.sample(random_state=s)).eta(at=times) for s in range(4)], axis=0)
    assert np.corrcoef(found, [WAVY.eta(t) for t in times])[0, 1] > 0.95


def test_the_score_is_fair_and_prefers_time_where_it_matters():
    X, new = WAVY.sample(random_state=0), WAVY.sample(30_000, random_state=1)
    scores = [
        fit(X, norm=n, tau=tau).score(new) for n in ("l1", "l2", "linf") for tau in (0.7, 0.9)
    ]
    stationary = gx.GAMLimitSet().fit(X[["x1", "x2"]]).score(new[["x1", "x2"]])
    assert np.ptp(scores) < 0.02 * abs(np.mean(scores))
    assert min(scores) - stationary > 2 * np.ptp(scores)


@pytest.mark.parametrize(
    ("truth", "chance"),
    [
        (
            Gaussian(0.5),
            stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).cdf(stats.norm.ppf([0.001] * 2)),
        ),
        (Logistic(0.5), 1 - 2 * 0.999 + 0.999 ** np.sqrt(2)),
        (InvertedLogistic(0.5), 0.001 ** np.sqrt(2)),
    ],
    ids=["gaussian", "logistic", "inverted logistic"],
)
def test_far_joint_probabilities_are_within_half_again(truth, chance):
    fits = (gx.GAMLimitSet().fit(truth.sample(10_000, random_state=seed)) for seed in range(21))
    assert 1 / 1.5 < np.median([model.chi(0.999) * 0.001 / chance for model in fits]) < 1.5


def test_a_quadrant_is_the_first_of_the_reflected_data():
    X = make_scenario("inverted_logistic").sample(random_state=0)
    model, turned = fit(X), fit(X * [-1, 1, 1])
    for method, arguments in (
        ("chi", [0.99]),
        ("eta", []),
        ("adf", [[0.2, 0.5]]),
        ("tau_index", [0.4]),
        ("alpha", []),
        ("beta", []),
    ):
        expected = getattr(turned, method)(*arguments, at=0.5)
        assert_allclose(
            getattr(model, method)(*arguments, at=0.5, quadrant=2), expected, rtol=0.02, atol=1e-3
        )
    assert model.eta(at=0.5, quadrant=3) > 0.95 > model.eta(at=0.5) >= model.alpha(at=0.5).max()
    assert_allclose(model.finite_sample_boundary(2000, at=0.5)[["x1", "x2"]].max(), np.log(1000))


def test_sets_of_positive_data_stay_positive_and_nest(real_data):
    sea = real_data("metocean_daily")[["hs", "wind_speed"]]
    units = gx.original_units(make_pipeline(gx.SemiParametricMargins(), gx.GAMLimitSet()).fit(sea))
    inner, outer = (units.return_level_set(p, at="2010-01-01") for p in (1e-3, 1e-6))
    assert outer.min().min() >= 0
    assert ((outer - sea.median()).abs() >= (inner - sea.median()).abs() - 0.05).all(axis=None)


@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
def test_angles_without_data_get_a_warning(real_data):
    with pytest.warns(DataWarning, match="No row has an angle"):
        make_pipeline(gx.EmpiricalMargins(), gx.GAMLimitSet()).fit(
            real_data("colorado_rainfall").iloc[:, :2]
        )


@pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")
def test_angles_without_data_do_not_set_the_scale():
    for seed in range(10):
        U = gx.ParametricCopula.from_params("gaussian", [0.5]).sample(5000, random_state=seed)
        assert (
            gx.GAMLimitSet().fit(gx.EmpiricalMargins().fit_transform(np.where(U < 0.6, 0, U))).eta()
            > 0.5
        )


def test_a_swing_is_found_even_from_few_exceedances():
    fits = (fit(WAVY.sample(3200, random_state=seed), tau=0.9) for seed in range(3))
    assert min(model.threshold_edf_ for model in fits) > 20
