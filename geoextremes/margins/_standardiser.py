"""Taking a trend and a season out of one response, by its median and its spread on each side.

Standardising first, and fitting a tail to what is left, is the pre-processing of Eastoe and Tawn
(2009). Using quantiles for it, on each side apart, is ours.
"""

from dataclasses import dataclass, replace

import numpy as np

from geoextremes._numerics.design import Design
from geoextremes._numerics.losses import Poisson
from geoextremes._numerics.regression import Space, Term, fit_quantile, regression
from geoextremes._numerics.solver import Solution, minimise
from geoextremes._numerics.types import Floats
from geoextremes._tables.sample import Sample
from geoextremes._tables.standard_margins import Tally

# A side of the median, or a tail, with fewer rows than this keeps one scale throughout.
_ROWS_FOR_A_SMOOTH = 50


@dataclass(frozen=True)
class Standard:
    """A piecewise linear map that sends the ``median`` to 0 and the two thresholds to -1 and 1.

    Below and above the median, along their first axis, ``reaches`` holds the distance to the
    threshold, and ``tails`` the tail's scale relative to its usual one. Each has a value for each
    of some rows, which are the last axis of the values that it maps. All are measured in ``unit``,
    from ``centre``.
    """

    centre: float
    unit: float
    median: Floats
    reaches: Floats
    tails: Floats

    def forward(self, values: Floats) -> Floats:
        """Standardise values."""
        distance = (values - self.centre) / self.unit - self.median
        reach, tail = self._on_side(distance)
        ratio = np.abs(distance) / reach
        return np.copysign(np.where(ratio > 1, 1 + (ratio - 1) / tail, ratio), distance)

    def backward(self, standard: Floats) -> Floats:
        """Undo :meth:`forward`."""
        reach, tail = self._on_side(standard)
        size = np.abs(standard)
        distance = reach * np.where(size > 1, 1 + (size - 1) * tail, size)
        return self.centre + self.unit * (self.median + np.copysign(distance, standard))

    def _on_side(self, signed: Floats) -> tuple[Floats, Floats]:
        below = signed <= 0
        reach, tail = (np.where(below, low, high) for low, high in (self.reaches, self.tails))
        return reach, tail


@dataclass(frozen=True)
class Standardiser:
    """The splines that give a :class:`Standard` at any covariates.

    The columns of ``coefficients`` give the median; then, below and above it, the log distance to
    the threshold; then the log scale of each tail.
    """

    space: Space
    centre: float
    unit: float
    coefficients: Floats

    def at(self, covariates: Floats) -> Standard:
        """Evaluate the splines at some rows."""
        curves = (self.space.covariate_rows(covariates) @ self.coefficients).T
        scales = np.exp(np.clip(curves[1:], -30, 30))
        return Standard(self.centre, self.unit, curves[0], scales[:2], scales[2:])

    def cycles_alone(self, covariates: Floats) -> "Standardiser":
        """Hold each term that is not a cycle at its mean over some rows."""
        coefficients = self.coefficients.copy()
        first = 0
        for term in self.space.terms:
            own = slice(first, first + term.basis.size)
            first = own.stop
            if term.basis.beyond != "wrap":
                # A term's splines sum to 1, so equal coefficients make a constant.
                # A trend that differs by season has a set of them for each time of year.
                weights = term.plain.basis(covariates[:, term.column]).dense().mean(axis=0)
                means = weights @ coefficients[own].reshape(len(weights), -1)
                coefficients[own] = np.tile(means, len(weights)).reshape(term.basis.size, -1)
        return replace(self, coefficients=coefficients)


def fit_standardiser(
    sample: Sample, space: Space, tau: float, max_iter: int
) -> tuple[Standardiser, list[Solution]]:
    """Fit the median, then each threshold, then each tail's scale. Also return each regression."""
    solutions: list[Solution] = []
    # A line that must be kept moves the median and the spread. The tails follow those.
    unforced = (Term(x.column, replace(x.basis, keeps_line=False)) for x in space.terms)
    far_out = replace(space, terms=tuple(unforced))
    values = sample.responses[:, 0]
    covariates = sample.covariates
    centre = float(np.median(values))
    unit = float(np.mean(np.abs(values - centre)))
    distance = (values - centre) / unit
    coefficients = np.zeros((space.size, 5))

    def design(rows: np.ndarray | slice) -> Design:
        return space.design(None, covariates[rows])

    def keep(solution: Solution) -> Floats:
        solutions.append(solution)
        return solution.coefficients

    def log_scale(within: Space, rows: np.ndarray, sizes: Floats) -> Floats:
        if len(rows) < _ROWS_FOR_A_SMOOTH:
            return space.constant(0)
        # The sizes are taken to be exponential. The predictor is their log rate, so minus the log
        # scale.
        objective = regression(design(rows), Poisson(1.0, sizes / sizes.mean()))
        return -keep(minimise(objective, within.penalty, space.constant(0), max_iter))

    # A median that lies on a point mass stays there, so that the tied rows stay tied.
    if centre not in Tally.of(values).point_masses.values:
        whole = design(slice(None))
        coefficients[:, 0] = keep(fit_quantile(space, whole, distance, 0.5, max_iter))
        distance -= whole @ coefficients[:, 0]
    # All the rows know the spread far better than a threshold's few do, so it is the start.
    apart = np.flatnonzero(np.abs(distance) > 1e-9)
    coefficients[:, 1:3] = log_scale(space, apart, np.abs(distance[apart]))[:, None]
    for column, sign in ((1, -1), (2, 1)):
        rows = np.flatnonzero(sign * distance > 1e-9)
        # The rank, among this side's rows, that leaves a share 1 - tau of all the rows beyond it.
        rank = 1 - (1 - tau) * len(values) / max(len(rows), 1)
        if len(rows) < _ROWS_FOR_A_SMOOTH or rank < 0.1:
            continue
        side = design(rows)
        logs = np.log(sign * distance[rows]) - side @ coefficients[:, column]
        departure = keep(fit_quantile(far_out, side, logs, rank, max_iter))
        coefficients[:, column] += departure
        logs -= side @ departure
        excess = np.expm1(logs[logs > 0])
        coefficients[:, column + 2] = log_scale(far_out, rows[logs > 0], excess)
    return Standardiser(space, centre, unit, coefficients), solutions
