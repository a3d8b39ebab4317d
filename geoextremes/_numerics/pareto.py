"""The generalised Pareto distribution: fitted to many samples at once, or by regression.

An excess passes y with chance (1 + shape y / scale)^(-1 / shape) (Coles, 2001, chapter 4).
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import exprel

from geoextremes._numerics.design import Design
from geoextremes._numerics.sequences import GOLDEN
from geoextremes._numerics.solver import Expansion, Objective
from geoextremes._numerics.types import Floats

_GRID = np.linspace(-12, 12, 25)


@dataclass(frozen=True)
class Pareto:
    """Generalised Pareto excesses. The depth of an excess is minus its log survival."""

    scale: Floats
    shape: Floats

    def depth(self, excess: Floats | float) -> Floats:
        """Return -log P(Y > excess), which is infinite past the end point."""
        ratio = excess / self.scale
        shape = np.where(np.abs(self.shape) < 1e-100, 1e-100, self.shape)
        with np.errstate(divide="ignore", over="ignore"):
            return np.log1p(np.maximum(shape * ratio, -1)) / shape

    def excess(self, depth: Floats | float) -> Floats:
        """Undo :meth:`depth`."""
        return self.scale * depth * exprel(self.shape * depth)


def shape_error(shape: float, count: float) -> float:
    """Return the standard error of the likeliest shape of so many independent excesses.

    It is that of Smith (1985), and holds only for a shape above -1/2.
    """
    return (1 + shape) / np.sqrt(count) if shape > -0.5 else np.nan


def fit_pareto(excesses: Floats) -> Pareto:
    """Fit each row of ``excesses`` by maximum likelihood. Zeros are padding, and are ignored.

    The shape is no lower than -1, and the end point lies at least one mean spacing past the largest
    excess. Given theta = shape / scale, the best shape is the mean of log(1 + theta y), so the
    search is in one dimension.

    That is as in Grimshaw (1993). What is left of minus the mean log likelihood is
    log(scale) + shape + 1. A grid brackets its least value, and golden sections find it.
    """
    count = np.count_nonzero(excesses, axis=-1)
    largest = excesses.max(axis=-1)
    y = np.sort(excesses)[..., -np.max(count) :] / largest[..., None]

    def profile(position: Floats) -> Pareto:
        theta = np.expm1(position)
        theta = np.where(np.abs(theta) < 1e-12, 1e-12, theta)
        shape = np.maximum(np.log1p(theta[..., None] * y).sum(axis=-1) / count, -1)
        return Pareto(shape / theta, shape)

    def cost(position: Floats) -> Floats:
        fit = profile(position)
        return np.log(fit.scale) + fit.shape

    floor = -np.log1p(count)
    grid = np.maximum.outer(_GRID, floor)
    best = np.argmin([cost(position) for position in grid], axis=0)
    centre = np.maximum(_GRID[best], floor)
    low = np.maximum(centre - 1, floor)
    high = centre + 1
    left, right = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
    at_left, at_right = cost(left), cost(right)
    for _ in range(28):
        falls = at_left <= at_right
        low, high = np.where(falls, low, left), np.where(falls, right, high)
        probe = np.where(falls, high - GOLDEN * (high - low), low + GOLDEN * (high - low))
        at_probe = cost(probe)
        left, right = np.where(falls, probe, right), np.where(falls, left, probe)
        at_left, at_right = np.where(falls, at_probe, at_right), np.where(falls, at_left, at_probe)
    fit = profile((low + high) / 2)
    return Pareto(fit.scale * largest, fit.shape)


def pareto_regression(design: Design, excess: Floats) -> Objective:
    """Return the likelihood of a log scale ``X b`` and a constant shape, the last coefficient.

    Its curvature is the expected information, which exists only for a shape above -1/2.

    A row's loss is log(scale) + (1 + shape) depth. Its information in (log scale, shape) is [[1,
    c], [c, 2 c]] / (1 + 2 shape), with c = 1 / (1 + shape) (Davison and Smith, 1990).
    """
    ones = np.ones(len(excess))
    gram, sums = design.gram(ones), design.project(ones)

    def objective(coefficients: Floats) -> Expansion:
        log_scale = design @ coefficients[:-1]
        shape = coefficients[-1]
        z = excess * np.exp(-log_scale)
        depth = Pareto(ones[:1], np.asarray(shape)).depth(z)

        def derivatives() -> tuple[Floats, Floats]:
            damped = z / (1 + shape * z)
            # The slope of the depth in the shape; at a shape of 0, its limit.
            bend = (damped - depth) / shape if abs(shape) > 1e-6 else -(z**2) / 2
            gradient = np.r_[design.project(1 - (1 + shape) * damped), np.sum(damped + bend)]
            xi = max(shape, -0.45)
            cross = sums[:, None] / (1 + xi)
            information = np.block([[gram, cross], [cross.T, 2 * len(z) / (1 + xi)]])
            return gradient, information / (1 + 2 * xi)

        value = np.sum(log_scale + (1 + shape) * depth) if shape > -1 else np.inf
        return Expansion(float(value), derivatives)

    return objective


def fit_grouped_pareto(edges: Floats, counts: Floats) -> Pareto:
    """Fit excesses that are known only to lie between ``edges``, from 0, by maximum likelihood.

    The likelihood is multinomial: each bin's chance is the fall in the survival across it.
    """
    middles = (edges[:-1] + edges[1:]) / 2

    def cost(parameters: Floats) -> float:
        depths = Pareto(np.exp(parameters[0]), parameters[1]).depth(edges)
        return -float(counts @ np.log(np.maximum(-np.diff(np.exp(-depths)), 1e-300)))

    start = np.array([np.log(np.average(middles, weights=counts)), 0.0])
    simplex = {"initial_simplex": start + 0.1 * np.eye(3, 2), "xatol": 1e-6}
    best = minimize(
        cost, start, method="Nelder-Mead", bounds=[(None, None), (-1, 2)], options=simplex
    ).x
    return Pareto(np.exp(best[0]), best[1])
