import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.interpolate import BSpline
from scipy.optimize import approx_fprime, minimize_scalar

from geoextremes._numerics.design import Design
from geoextremes._numerics.losses import GammaRate, Poisson, SmoothPinball, Squared, TruncatedGamma
from geoextremes._numerics.pareto import fit_pareto, pareto_regression
from geoextremes._numerics.regression import Smooth, Space, Term, fit_quantile, regression
from geoextremes._numerics.solver import minimise
from geoextremes._numerics.splines import cyclic_basis, even_basis, spline_basis

rng = np.random.default_rng(0)
POSITIVE = rng.exponential(size=50) + 1


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_basis_is_scipys(degree):
    knots, x = np.r_[[0] * degree, 0.1, 0.3, 0.5, 0.9, [1] * degree], np.linspace(0.1, 0.9, 41)
    expected = BSpline.design_matrix(x, knots, degree).toarray()
    assert_allclose(spline_basis(knots, degree)(x).dense(), expected, atol=1e-12)


@given(
    x=st.floats(-20, 20), knots=st.integers(4, 30), corners=st.sampled_from([(), (0.125, 0.625)])
)
def test_a_cyclic_basis_repeats_and_sums_to_one(x, knots, corners):
    rows = cyclic_basis(knots, 2.0, corners)(np.array([x, x + 2])).dense()
    assert_allclose(rows[0], rows[1], atol=1e-9)
    assert rows[0].sum() == pytest.approx(1)


def test_a_basis_holds_its_edge_or_goes_on_straight():
    line, x = np.linspace(-1, 6, 8) / 5, np.array([-1.0, 0.4, 3.0])
    assert_allclose(even_basis(0, 1, 8)(x) @ line, [0, 0.4, 1], atol=1e-12)
    assert_allclose(even_basis(0, 1, 8, "linear")(x) @ line, x)
    assert line @ even_basis(0, 1, 8).roughness @ line == pytest.approx(0, abs=1e-12)


@given(n=st.integers(1, 3000))
def test_the_sparse_design_is_the_dense_one(n):
    rng = np.random.default_rng(n)
    space = Space(
        cyclic_basis(7, 1.0), (Term(0, even_basis(0, 1, 5)), Term(1, cyclic_basis(5, 1.0)))
    )
    angle, covariates, weights = rng.random(n), rng.random((n, 2)), rng.random(n)
    rows, coefficients = space.rows(angle, covariates), rng.normal(size=space.size)
    design, dense = Design(rows), rows.dense()
    assert_allclose(design @ coefficients, dense @ coefficients, atol=1e-10)
    assert_allclose(design.project(weights), weights @ dense, atol=1e-10)
    assert_allclose(design.gram(weights), (dense.T * weights) @ dense, atol=1e-10)
    smooth = Smooth(space, coefficients)
    assert_allclose(np.diag(smooth.grid(angle[:5], covariates[:5])), (dense @ coefficients)[:5])


@pytest.mark.parametrize(
    "loss",
    [
        Squared(POSITIVE, 2.0),
        SmoothPinball(POSITIVE, 0.8, 0.3, 2.0),
        Poisson(POSITIVE, 1.5),
        TruncatedGamma(POSITIVE, POSITIVE * 0 + 1),
        GammaRate(POSITIVE, POSITIVE * 0 + 1, 3.5),
    ],
    ids=lambda loss: type(loss).__name__,
)
def test_every_loss_has_the_slope_of_its_value(loss):
    at, h = np.linspace(0.5 if isinstance(loss, GammaRate) else -1, 2, 50), 1e-5
    assert_allclose(loss(at).slope, (loss(at + h).value - loss(at - h).value) / (2 * h), atol=1e-7)
    if not isinstance(loss, TruncatedGamma):
        assert_allclose(
            loss(at).curvature, (loss(at + h).slope - loss(at - h).slope) / (2 * h), atol=1e-7
        )


def test_the_gamma_curvature_is_the_variance_of_its_slope():
    radius = np.random.default_rng(0).gamma(2, 1 / 1.5, 10**6)
    radius = radius[radius > 1]
    terms = TruncatedGamma(radius, np.ones_like(radius))(np.full_like(radius, np.log(1.5)))
    assert terms.slope.mean() == pytest.approx(0, abs=0.01)
    assert terms.slope.var() == pytest.approx(terms.curvature[0], rel=0.02)


def test_automatic_smoothing_maximises_the_restricted_likelihood():
    rng = np.random.default_rng(0)
    x = rng.random((400, 1))
    y, space = (
        np.sin(6 * x[:, 0]) + rng.normal(size=400),
        Space(None, (Term(0, even_basis(0, 1, 15)),)),
    )
    rows, (penalty,) = space.covariate_rows(x), space.penalty.matrices
    dense = rows.dense()

    def solve(log_weight):
        hessian = dense.T @ dense + np.exp(log_weight) * penalty
        return np.linalg.solve(hessian, y @ dense), hessian

    def cost(log_weight):
        b, hessian = solve(log_weight)
        fit = np.sum((y - dense @ b) ** 2) + np.exp(log_weight) * b @ penalty @ b
        return fit + np.linalg.slogdet(hessian)[1] - 13 * log_weight

    expected, hessian = solve(minimize_scalar(cost, bounds=(-5, 15)).x)
    found = minimise(regression(Design(rows), Squared(y)), space.penalty, space.constant(0), 100)
    assert found.converged
    assert_allclose(dense @ found.coefficients, dense @ expected, atol=0.01)
    assert found.edf == pytest.approx(np.trace(np.linalg.solve(hessian, dense.T @ dense)), abs=0.1)


def test_a_quantile_fit_follows_a_changing_spread():
    rng = np.random.default_rng(0)
    x = rng.random((20_000, 1))
    spread, space = 1 + np.sin(3 * x[:, 0]), Space(None, (Term(0, even_basis(0, 1, 10)),))
    y, design = spread * rng.normal(size=len(x)), Design(space.covariate_rows(x))
    fitted = design @ fit_quantile(space, design, y, 0.9, 100).coefficients
    assert np.mean(y > fitted) == pytest.approx(0.1)
    assert np.mean(np.abs(fitted - stats.norm.ppf(0.9) * spread)) < 0.06


def test_pareto_fits_are_scipys_all_at_once():
    samples = [stats.genpareto(shape, scale=2).rvs(400, random_state=1) for shape in (-0.3, 0, 0.5)]
    padded = np.pad(samples, [(0, 0), (0, 30)])
    expected = np.array([stats.genpareto.fit(sample, floc=0) for sample in samples])
    fit = fit_pareto(padded)
    assert_allclose(np.c_[fit.shape, fit.scale], expected[:, [0, 2]], atol=2e-3)


def test_a_pareto_shape_stops_at_minus_one_and_leaves_room_past_the_sample():
    sample = np.sqrt(np.linspace(0.01, 1, 100))
    fit = fit_pareto(sample)
    assert fit.shape == -1
    assert np.isfinite(fit.depth(sample.max()))


@pytest.mark.parametrize("shape", [-0.1, 0.0, 0.3])
def test_pareto_regression_has_scipys_likelihood_and_its_gradient(shape):
    space, x = Space(even_basis(0, 1, 4)), np.linspace(0, 1, 50)
    rows, at = space.rows(x, np.empty((50, 0))), np.array([0.5, 1, 0.8, 1.2, shape])
    objective = pareto_regression(Design(rows), POSITIVE)
    expected = -stats.genpareto.logpdf(POSITIVE, shape, scale=np.exp(rows @ at[:-1])).sum()
    assert objective(at).value == pytest.approx(expected)
    assert_allclose(
        objective(at).derivatives()[0], approx_fprime(at, lambda b: objective(b).value), atol=1e-4
    )
