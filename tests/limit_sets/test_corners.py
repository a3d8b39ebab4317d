"""Corners where a true limit set has them, and nowhere else."""

import numpy as np
import pytest

import geoextremes as gx
from geoextremes.datasets import (
    EllipticalCopula,
    Gaussian,
    InvertedLogistic,
    Logistic,
    make_scenario,
)
from geoextremes.limit_sets._gam.corners import find_corners


def turn(model, degrees, at=None):
    """Return the fall in the slope of the log radius across an angle."""
    angles = np.radians(degrees) + np.array([-1e-4, 0, 1e-4])
    return -np.diff(np.log(np.hypot(*model.boundary(at, angles, scaled=False).T)), 2)[0] / 1e-4


@pytest.mark.parametrize(
    ("truth", "corners"),
    [
        (Gaussian(0.0), {0, 90, 180, 270}),
        (Gaussian(0.6), set()),
        (Gaussian(0.9), set()),
        (Logistic(0.5), {45}),
        (InvertedLogistic(0.4), {225}),
        (EllipticalCopula(0.0, 2, nu=1), {45, 135, 225, 315}),
    ],
)
def test_corners_are_where_the_copula_has_them(truth, corners):
    model = gx.GAMLimitSet().fit(truth.sample(10_000, scale="laplace", random_state=0))
    assert {angle for angle in range(0, 360, 45) if abs(turn(model, angle)) > 0.05} == corners


def test_a_swinging_correlation_is_not_taken_for_a_corner():
    model = gx.GAMLimitSet(covariates="t").fit(
        make_scenario("gaussian_wavy").sample(5000, random_state=0)
    )
    assert max(abs(turn(model, angle, at=0.2)) for angle in (45, 225)) < 0.05


def test_a_corner_follows_its_quadrant_and_needs_the_diagonal():
    X, nowhere = Logistic(0.5).sample(5000, scale="laplace", random_state=0), np.empty((5000, 0))
    assert 3 / 8 in find_corners(X * [-1, 1], nowhere, ())
    assert 1 / 8 not in find_corners(X * [1, 0.4], nowhere, ())


@pytest.mark.parametrize("truth", [Gaussian(0.6), Logistic(0.5)])
def test_a_search_over_the_norm_has_the_plain_models_corners_and_no_more(truth):
    X = truth.sample(5000, scale="laplace", random_state=0)
    models = gx.GAMLimitSetCV({"norm": ["l2", "linf"]}).fit(X), gx.GAMLimitSet().fit(X)
    assert models[0].cv_results_["weight"].all()
    tuned, plain = ({a for a in range(45, 360, 90) if abs(turn(m, a)) > 0.05} for m in models)
    assert tuned == plain != {45, 135, 225, 315}
