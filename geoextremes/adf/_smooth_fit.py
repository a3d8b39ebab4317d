"""Bernstein and GAM models of lambda, fitted to every ray at once.

Both find the curve's shape from all the rows, and then let it change with the covariates. A
threshold is roughly a constant over lambda and is known several times as precisely, so that change
is shrunk towards the change in one over the threshold.

The Bernstein form is that of Murphy-Barltrop, Wadsworth and Eastoe (2023). The GAM form, and the
shrinking, are ours.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.stats import binom

from geoextremes._numerics.design import Design
from geoextremes._numerics.losses import Loss, Squared
from geoextremes._numerics.penalty import Penalty
from geoextremes._numerics.regression import Smooth, Space, regression
from geoextremes._numerics.solver import Expansion, Objective, Solution, minimise
from geoextremes._numerics.splines import Basis, even_basis, spline_basis
from geoextremes._numerics.types import Floats
from geoextremes.adf._exceedances import BUMP
from geoextremes.adf._rays import RAYS
from geoextremes.adf._targets import Target

_NOWHERE = np.empty((1, 0))
# The best Bernstein coefficient may be 0. This faint pull towards 1 keeps its log finite.
_LOG_COEFFICIENT_PRECISION = 1e-4
# Just enough to settle the coefficients that a copy of the thresholds leaves undetermined.
_COPY_SMOOTHING = 0.01


@dataclass(frozen=True)
class GAMRates:
    """log lambda = 4 w (1 - w) (shape(w) + change(w, covariates)), so both ends are 1."""

    shape: Floats
    change: Smooth | None = None

    def __call__(self, covariates: Floats) -> Floats:
        change = (
            np.zeros((len(covariates), 1))
            if self.change is None
            else self.change.grid(RAYS, covariates)
        )
        return np.exp(np.clip(BUMP * (self.shape + change), -30, 30))


@dataclass(frozen=True)
class BernsteinRates:
    """A Bernstein polynomial whose inner coefficients have logs shape + change(covariates)."""

    shape: Floats
    change: Smooth | None = None

    def __call__(self, covariates: Floats) -> Floats:
        places = np.linspace(0, 1, len(self.shape))
        change = (
            np.zeros((len(covariates), 1))
            if self.change is None
            else self.change.grid(places, covariates)
        )
        ends, inner = _bernstein_basis(len(self.shape) + 1)
        return ends + np.exp(np.clip(self.shape + change, -30, 30)) @ inner


def fit_gam(target: Target, kappa_w: int, max_iter: int) -> tuple[GAMRates, list[Solution]]:
    """Fit log lambda as a penalised tensor product in the ray and the covariates."""

    def objective(space: Space, centres: Floats, offset: Floats, loss: Loss) -> Objective:
        rows = space.rows(np.tile(RAYS, len(centres)), centres.repeat(len(RAYS), axis=0))
        bump = np.tile(BUMP, len(centres))
        design = Design(replace(rows, values=rows.values * bump[:, None]))
        return regression(design, loss, bump * np.tile(offset, len(centres)))

    basis = replace(even_basis(0, 1, kappa_w), penalised_derivative=1)
    space = Space(basis)
    pooled = objective(space, _NOWHERE, 0 * RAYS, target.pooled())
    first = minimise(pooled, space.penalty, space.constant(0), max_iter)
    rates = GAMRates(basis(RAYS) @ first.coefficients)
    if not target.found.space.terms:
        return rates, [first]
    space = replace(target.found.space, direction=basis)
    varying = partial(objective, space, target.centres, rates.shape)
    second = _fit_change(varying, space, target, rates(_NOWHERE), max_iter)
    return replace(rates, change=Smooth(space, second.coefficients)), [first, second]


def fit_bernstein(
    target: Target, degree: int, max_iter: int
) -> tuple[BernsteinRates, list[Solution]]:
    """Fit a Bernstein polynomial with both end coefficients 1 and the others positive."""
    inner = degree - 1
    objective = _bernstein_objective(np.ones((1, 1)), np.zeros(inner), target.pooled())
    faint = Penalty.ridge(inner)
    first = minimise(
        objective, faint, np.full(inner, -0.3), max_iter, np.array([_LOG_COEFFICIENT_PRECISION])
    )
    rates = BernsteinRates(first.coefficients)
    if not target.found.space.terms:
        return rates, [first]
    space = replace(target.found.space, direction=_one_for_each(inner))
    basis = space.covariate_rows(target.centres).dense()
    varying = partial(_bernstein_objective, basis, rates.shape)
    second = _fit_change(varying, space, target, rates(_NOWHERE), max_iter)
    return replace(rates, change=Smooth(space, second.coefficients)), [first, second]


def _fit_change(
    objective: Callable[[Loss], Objective],
    space: Space,
    target: Target,
    pooled: Floats,
    max_iter: int,
) -> Solution:
    """Copy the thresholds' change into ``space``, then let the target move it from there."""
    counts = target.found.bins.counts
    guess = np.log(pooled) + target.found.threshold_change()
    copying = objective(Squared(guess.ravel(), counts.repeat(len(RAYS)) / counts.sum()))
    faint = np.full(len(space.penalty.spectra), _COPY_SMOOTHING)
    anchor = minimise(copying, space.penalty, space.constant(0), max_iter, faint).coefficients
    # The target holds only totals, so each term takes the dispersion that its thresholds had.
    caution = np.ones(len(space.penalty.spectra))
    caution[: len(space.terms)] = target.found.dispersion
    penalty = replace(space.penalty, caution=caution)
    fitting = objective(target.varying())
    departure = minimise(lambda b: fitting(anchor + b), penalty, space.constant(0), max_iter)
    return replace(departure, coefficients=anchor + departure.coefficients)


def _bernstein_objective(basis: Floats, offset: Floats, loss: Loss) -> Objective:
    """Return the loss when the log coefficients at each centre are ``offset + basis @ b``."""
    ends, inner = _bernstein_basis(len(offset) + 1)

    def objective(coefficients: Floats) -> Expansion:
        weights = np.exp(offset + basis @ coefficients.reshape(-1, len(offset)))
        rates = ends + weights @ inner
        terms = loss(np.log(rates).ravel())

        def derivatives() -> tuple[Floats, Floats]:
            # The slope of log lambda in each log coefficient: (centres, coefficients, rays).
            jacobian = weights[:, :, None] * inner / rates[:, None, :]
            slope = np.einsum("ciw,cw->ci", jacobian, terms.slope.reshape(rates.shape))
            weighted = jacobian * terms.curvature.reshape(rates.shape)[:, None, :]
            # The Gauss-Newton curvature J'WJ (Nocedal and Wright, 2006, chapter 10) leaves out the
            # second derivatives of log lambda, which can be negative.
            blocks = weighted @ jacobian.transpose(0, 2, 1)
            # We put back the exponential's own, where it is positive, lest steps overshoot.
            blocks += np.maximum(slope, 0)[:, :, None] * np.eye(len(offset))
            products = np.tensordot(basis[:, :, None] * basis[:, None, :], blocks, (0, 0))
            curvature = products.transpose(0, 2, 1, 3)
            return (basis.T @ slope).ravel(), curvature.reshape(len(coefficients), -1)

        return Expansion(float(terms.value.sum()), derivatives)

    return objective


def _bernstein_basis(degree: int) -> tuple[Floats, Floats]:
    """Return the sum of the two end polynomials, and the inner ones, on the rays."""
    polynomials = binom.pmf(np.arange(degree + 1)[:, None], degree, RAYS)
    return polynomials[0] + polynomials[-1], polynomials[1:-1]


def _one_for_each(count: int) -> Basis:
    """Return a basis with a function for each of ``count`` even places, penalised by its steps."""
    if count == 1:
        return even_basis(0, 1, 1)
    return spline_basis(np.arange(-1, count + 1) / (count - 1), 1, penalised_derivative=1)
