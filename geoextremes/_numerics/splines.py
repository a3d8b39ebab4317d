"""B-spline bases, held as one small polynomial table for each interval between knots.

The bases and their derivative penalties are those of Wood (2017), chapter 5. The price of a corner,
and the trend that differs by season, are ours.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from math import factorial

import numpy as np
from numpy.polynomial.polynomial import polyder
from scipy.interpolate import BSpline
from scipy.linalg import eigh

from geoextremes._numerics.types import Floats, Ints

# What a corner costs: see :class:`Basis`. ``benchmarks/constants.py`` varies it.
_CORNER_COST = 0.2
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True)
class LocalRows:
    """Rows of a design matrix, without their zeros.

    Row i holds ``values[i]`` in the columns ``columns[cell[i]]``, out of ``size`` in all.
    """

    values: Floats
    cell: Ints
    columns: Ints
    size: int

    @classmethod
    def column(cls, values: Floats) -> "LocalRows":
        """Make a design of one dense column, or of several."""
        values = values.reshape(len(values), -1)
        size = values.shape[1]
        return cls(values, np.zeros(len(values), dtype=np.intp), np.arange(size)[None], size)

    def __getitem__(self, rows: Ints) -> "LocalRows":
        return replace(self, values=self.values[rows], cell=self.cell[rows])

    def __matmul__(self, coefficients: Floats) -> Floats:
        return np.einsum("ij,ij...->i...", self.values, coefficients[self.columns][self.cell])

    def dense(self) -> Floats:
        """Return the whole matrix, for a few rows."""
        n = len(self.cell)
        places = np.arange(n)[:, None] * self.size + self.columns[self.cell]
        matrix = np.bincount(places.ravel(), self.values.ravel(), n * self.size)
        return matrix.reshape(n, self.size).astype(float, copy=False)

    def tensor(self, other: "LocalRows") -> "LocalRows":
        """Multiply every function here by every function of ``other``, whose index runs fastest."""
        values = np.einsum("ij,ik->ijk", self.values, other.values)
        columns = self.columns[:, None, :, None] * other.size + other.columns[None, :, None, :]
        width = values.shape[1] * values.shape[2]
        return LocalRows(
            values.reshape(-1, width),
            self.cell * len(other.columns) + other.cell,
            columns.reshape(-1, width),
            self.size * other.size,
        )

    def beside(self, other: "LocalRows") -> "LocalRows":
        """Append the columns of ``other``, as for an additive model."""
        pairs, cell = np.unique(self.cell * len(other.columns) + other.cell, return_inverse=True)
        here, there = np.divmod(pairs, len(other.columns))
        return LocalRows(
            np.hstack([self.values, other.values]),
            cell,
            np.hstack([self.columns[here], other.columns[there] + self.size]),
            self.size + other.size,
        )


@dataclass(frozen=True)
class Basis:
    """B-splines on ``breaks``. They sum to one, so a constant has equal coefficients.

    ``polynomials[k, c]`` holds, for the splines alive in cell c, the coefficients of s**k, where s
    runs from 0 to 1 across the cell. ``beyond`` says what happens outside the breaks: ``"hold"``
    the edge value, go on ``"linear"``, or ``"wrap"`` around. ``corner_cost`` prices a jump in slope
    at a break, as a share of what the same turn would cost if it were spread over one cell.
    """

    breaks: Floats
    polynomials: Floats
    columns: Ints
    penalised_derivative: int
    beyond: str
    corner_cost: float = 0.0
    #: Whether a straight line is left unpenalised, even in a term that could otherwise be dropped.
    keeps_line: bool = False

    @property
    def size(self) -> int:
        """The number of basis functions."""
        return int(self.columns.max()) + 1

    def __call__(self, x: Floats) -> LocalRows:
        """Evaluate the basis."""
        inside = self.fold(x)
        cell = np.searchsorted(self.breaks[1:-1], inside, side="right")
        width = np.diff(self.breaks)[cell]
        s = (inside - self.breaks[cell]) / width
        values = _horner(self.polynomials, cell, s)
        if self.beyond == "linear":
            slopes = _horner(polyder(self.polynomials), cell, s)
            values += slopes * ((x - inside) / width)[:, None]
        return LocalRows(values, cell, self.columns, self.size)

    def fold(self, x: Floats) -> Floats:
        """Bring values within the breaks."""
        low, high = self.breaks[[0, -1]]
        return low + (x - low) % (high - low) if self.beyond == "wrap" else np.clip(x, low, high)

    @cached_property
    def overlap(self) -> Floats:
        """The matrix of the integrated square, scaled to unit norm."""
        rows, weights = self._at_quadrature_nodes(0)
        return _unit_norm((rows.T * weights) @ rows)

    @cached_property
    def roughness(self) -> Floats:
        """The matrix of the integrated squared derivative, scaled to unit norm.

        Derivative 0 is taken about the function's mean, so a constant is always free.
        """
        rows, weights = self._at_quadrature_nodes(self.penalised_derivative)
        if self.penalised_derivative == 0:
            rows -= weights @ rows
        matrix = (rows.T * weights) @ rows
        if self.corner_cost:
            leaving, arriving = (self._derivative(1, np.array([s])) for s in (0.0, 1.0))
            jumps = leaving[1:] - arriving[:-1]
            # A jump J in slope, spread over one of m cells, has a squared second derivative whose
            # integral is m J^2.
            matrix += self.corner_cost * len(leaving) * jumps.T @ jumps
        return _unit_norm(matrix)

    @cached_property
    def modes(self) -> tuple[Floats, Floats]:
        """Orthonormal functions from the smoothest up: their roughness, and their coefficients.

        The first is the constant, so the others all have mean zero.

        They solve the eigenproblem roughness v = value overlap v, which is the Demmler-Reinsch
        basis.
        """
        mean = self.overlap.sum(axis=0)
        # A reward for the constant sets it apart from any other function that has no roughness.
        values, vectors = eigh(self.roughness - np.outer(mean, mean) / mean.sum(), self.overlap)
        return np.where(values > 1e-11 * max(values.max(), 1), values, 0), vectors

    def _at_quadrature_nodes(self, order: int) -> tuple[Floats, Floats]:
        shares = np.diff(self.breaks) / np.ptp(self.breaks)
        return self._derivative(order, (_NODES + 1) / 2), np.outer(shares, _WEIGHTS / 2).ravel()

    def _derivative(self, order: int, places: Floats) -> Floats:
        """Differentiate at the same places in every cell, taking the whole range as length 1."""
        shares = np.diff(self.breaks) / np.ptp(self.breaks)
        cell = np.repeat(np.arange(len(shares)), len(places))
        values = _horner(polyder(self.polynomials, order), cell, np.tile(places, len(shares)))
        return LocalRows(
            values / shares[cell, None] ** order, cell, self.columns, self.size
        ).dense()


@dataclass(frozen=True, kw_only=True)
class SeasonalTrend(Basis):
    """A ``trend`` for each time of a ``season``: its product with the season's first few waves.

    The waves are written as bumps, which like the splines are positive and sum to one. As a
    :class:`Basis` it has the trend's breaks, and its smoothest modes are the trend's own.
    """

    trend: Basis
    season: Basis
    n_waves: int

    @classmethod
    def of(cls, trend: Basis, season: Basis, n_waves: int) -> "SeasonalTrend":
        """Let a trend differ by season."""
        parts = {field.name: getattr(trend, field.name) for field in fields(Basis)}
        return cls(**parts, trend=trend, season=season, n_waves=n_waves)

    @property
    def size(self) -> int:
        return self.trend.size * (2 * self.n_waves + 1)

    def __call__(self, x: Floats) -> LocalRows:
        count = 2 * self.n_waves + 1
        turns = x[:, None] / np.ptp(self.season.breaks) % 1 - np.arange(count) / count
        bumps = (1 + np.cos(2 * np.pi * turns)) ** self.n_waves
        return self.trend(x).tensor(LocalRows.column(bumps / bumps.sum(axis=1, keepdims=True)))

    @cached_property
    def modes(self) -> tuple[Floats, Floats]:
        """The trend's modes, and then those times each wave. A faster wave counts as rougher."""
        roughness, vectors = self.trend.modes
        count = 2 * self.n_waves + 1
        gentlest = min(roughness[roughness > 0], default=1)
        orders = (np.arange(count) + 1) // 2
        places = np.arange(count) / count
        waves = np.cos(2 * np.pi * (np.outer(places, orders) - (np.arange(count) % 2) / 4))
        waves[:, 1:] *= np.sqrt(2)
        bumps = (1 + np.cos(2 * np.pi * np.subtract.outer(places, places))) ** self.n_waves
        waves = np.linalg.solve(bumps / bumps.sum(axis=1, keepdims=True), waves)

        speed = np.maximum(orders, 1)[:, None] ** 2
        costs = speed * roughness + (speed - 1) * gentlest
        # A wave that is the same every year belongs to the season's own term.
        costs[1:, 0] = costs.max()
        return costs.ravel(), np.hstack([np.kron(vectors, wave[:, None]) for wave in waves.T])


def spline_basis(knots: Floats, degree: int, penalised_derivative: int = 2) -> Basis:
    """Build the B-splines on a full knot vector, with its ``degree`` outer knots on each side.

    A knot that is repeated ``degree`` times lets the spline have a corner there.
    """
    size = len(knots) - degree - 1
    breaks = np.unique(knots[degree : size + 1])
    last = np.searchsorted(knots, breaks[:-1], side="right") - 1
    columns = last[:, None] + np.arange(-degree, 1)
    splines = BSpline(knots, np.eye(size), degree)
    widths = np.diff(breaks)[:, None]
    polynomials = [
        np.take_along_axis(splines(breaks[:-1], nu=k), columns, axis=1) * widths**k / factorial(k)
        for k in range(degree + 1)
    ]
    return Basis(breaks, np.array(polynomials), columns, penalised_derivative, "hold")


def even_basis(low: float, high: float, size: int, beyond: str = "hold") -> Basis:
    """Build ``size`` evenly spaced B-splines on [low, high]: cubic, if there are four or more."""
    unit = _unit_basis(size)
    return replace(unit, breaks=low + (high - low) * unit.breaks, beyond=beyond)


@lru_cache(maxsize=64)
def cyclic_basis(n_knots: int, period: float, corners: tuple[float, ...] = ()) -> Basis:
    """Build periodic cubic B-splines on ``n_knots`` even knots over [0, period], both ends counted.

    The splines may have a corner at each of ``corners``, which are fractions of the period.
    """
    even = np.arange(n_knots - 1) / (n_knots - 1)
    clear = [knot for knot in even if all(abs(knot - c) > 0.25 * even[1] for c in corners)]
    inner = np.sort([*clear, *np.repeat(corners, 3)])
    turns = np.concatenate([inner - 1, inner, inner + 1, inner + 2])
    basis = spline_basis(period * turns[len(inner) - 3 : 2 * len(inner) + 4], 3)
    cost = _CORNER_COST if corners else 0.0
    return replace(basis, columns=basis.columns % len(inner), beyond="wrap", corner_cost=cost)


@lru_cache(maxsize=64)
def _unit_basis(size: int) -> Basis:
    degree = min(3, size - 1)
    knots = np.arange(-degree, size + 1) / (size - degree)
    return spline_basis(knots, degree, min(2, max(degree, 1)))


def _unit_norm(matrix: Floats) -> Floats:
    return matrix / (np.linalg.norm(matrix, 2) or 1.0)


def _horner(polynomials: np.ndarray, cell: Ints, s: Floats) -> Floats:
    values = polynomials[-1].take(cell, axis=0)
    for table in polynomials[-2::-1]:
        values *= s[:, None]
        values += table.take(cell, axis=0)
    return values
