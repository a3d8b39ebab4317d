import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from geoextremes._numerics.losses import Squared
from geoextremes._numerics.posterior import Posterior
from geoextremes._numerics.regression import Space, Term, regression
from geoextremes._numerics.serial import Clock, Memory, long_run_variance
from geoextremes._numerics.solver import minimise
from geoextremes._numerics.splines import cyclic_basis, even_basis


def autoregressive(rho, n, seed):
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], np.random.default_rng(seed).normal(size=n))


def smooth(y):
    t = np.linspace(0, 1, len(y))[:, None]
    space = Space(None, (Term(0, even_basis(0, 1, 10)),), optional=True, clock=Clock.of(t, 0))
    design = space.design(None, t)
    fit = minimise(regression(design, Squared(y)), space.penalty, space.constant(0), 100)
    return fit, design @ fit.coefficients


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_dispersion_is_that_of_an_autoregressive_mean(rho):
    series = np.transpose([autoregressive(rho, 20_000, seed) for seed in range(10)])
    wave = np.sin(np.linspace(0, 6, len(series)))
    expected = (1 + rho) / (1 - rho)
    assert np.mean([smooth(y + wave)[0].dispersion for y in series.T]) == pytest.approx(
        expected, 0.2
    )
    assert Memory.of(series).dispersion.mean() == pytest.approx(expected, rel=0.15)


def test_a_straight_trend_vanishes_unless_it_is_real():
    noise = [autoregressive(0.9, 5000, seed) for seed in range(20)]
    assert np.mean([np.ptp(smooth(y)[1]) < 1e-9 for y in noise]) >= 0.9
    slopes = [np.diff(smooth(y + np.linspace(0, 2, 5000))[1][[0, -1]]) for y in noise]
    assert np.mean(slopes) == pytest.approx(2, rel=0.15)


@given(n=st.integers(60, 2000))
def test_scores_by_period_are_the_dense_sums(n):
    rng = np.random.default_rng(n)
    angle, t, slopes = rng.random(n), rng.random((n, 1)) ** 3, rng.normal(size=n)
    space = Space(cyclic_basis(7, 1.0), (Term(0, even_basis(0, 1, 5)),), clock=Clock.of(t, 0))
    periods, dense = space.periods(t), space.rows(angle, t).dense()
    expected = [slopes[periods == k] @ dense[periods == k] for k in range(len(space.clock))]
    assert_allclose(space.design(angle, t).project_by_period(slopes), expected, atol=1e-10)
    assert np.ptp(np.bincount(periods)) <= 1


@given(seed=st.integers(0, 1000))
def test_the_posterior_is_the_dense_inverse(seed):
    rng = np.random.default_rng(seed)
    root, precision = rng.normal(size=(40, 20)), 10 ** rng.uniform(-1, 6, 20)
    curvature, estimate, some = root.T @ root, rng.normal(size=20) / precision, np.arange(20) < 8
    inverse, posterior = (
        np.linalg.inv(curvature + np.diag(precision)),
        Posterior(curvature, precision),
    )
    scale = np.sqrt(np.outer(np.diag(inverse), np.diag(inverse)))
    assert_allclose(posterior.solve(np.eye(20)) / scale, inverse / scale, atol=0.03)
    assert_allclose(posterior.freedom, np.diag(inverse @ curvature), atol=2e-3)
    assert_allclose(
        posterior.sampling_variance(), np.diag(inverse @ curvature @ inverse), rtol=0.05
    )
    part = inverse[:8, :8]
    evidence = estimate[:8] @ np.linalg.solve(part, estimate[:8])
    evidence += np.linalg.slogdet(part * precision[:8])[1]
    distance, price = posterior.evidence(some, estimate)
    assert distance - price == pytest.approx(evidence, rel=0.01, abs=0.01)


def test_storms_that_run_over_a_blocks_edge_add_to_the_variance_of_a_total():
    """A total of n rows with correlation rho has variance n (1 + rho) / (1 - rho)."""
    sums = np.column_stack([autoregressive(0.5, 2000, seed) for seed in range(50)])
    (variance,) = long_run_variance(sums, np.full((1, 50), 1 / 50))
    assert variance == pytest.approx(3 * 2000, rel=0.1)
