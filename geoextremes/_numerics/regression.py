"""Penalised regression: a space of smooth functions, a loss, and the solver."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import compress
from typing import Protocol

import numpy as np

from geoextremes._numerics.design import Design
from geoextremes._numerics.losses import Loss, SmoothPinball, Squared
from geoextremes._numerics.penalty import Penalty
from geoextremes._numerics.serial import Clock
from geoextremes._numerics.solver import Expansion, Objective, Solution, minimise
from geoextremes._numerics.splines import Basis, LocalRows, SeasonalTrend, even_basis
from geoextremes._numerics.types import Bools, Floats, Ints

MAX_COEFFICIENTS = 2500
# The rounding of the pinball loss with 1,000 rows in the tail, as a share of the tail's own scale.
_KERNEL_WIDTH = 0.25
# A quantile has converged when a step gains less log likelihood than this.
_TOLERANCE = 1e-3
#: The same for a fit that starts from one like it, and so is already near.
NEAR_ENOUGH = 0.05


class Direction(Protocol):
    """Functions of a direction that sum to one, such as a :class:`Basis`."""

    @property
    def size(self) -> int: ...

    @property
    def modes(self) -> tuple[Floats, Floats]: ...

    def __call__(self, x: Floats) -> LocalRows: ...


@dataclass(frozen=True)
class Linear:
    """Any penalised columns, of which the coefficients ``one`` make the constant 1."""

    penalty: Penalty
    one: Floats

    def constant(self, value: float) -> Floats:
        """Return the coefficients of a constant function."""
        return value * self.one


@dataclass(frozen=True)
class Term:
    """A basis in one column of the covariates."""

    column: int
    basis: Basis

    def modes(self, covariates: Floats, count: int) -> Floats:
        """Evaluate the smoothest functions, the constant aside."""
        basis = self.plain.basis
        return basis(covariates[:, self.column]).dense() @ basis.modes[1][:, 1 : count + 1]

    @property
    def plain(self) -> "Term":
        """The same, but that a trend does not differ by season."""
        return (
            Term(self.column, self.basis.trend) if isinstance(self.basis, SeasonalTrend) else self
        )


@dataclass(frozen=True)
class Space:
    """Smooth functions of a direction and of covariates.

    Each term adds the tensor product of its basis with the direction's. Either part may be absent.
    With ``optional`` terms, one that the rows do not call for shrinks to nothing. With a ``clock``,
    the smoothing allows for correlation in time.
    """

    direction: Direction | None
    terms: tuple[Term, ...] = ()
    optional: bool = False
    clock: Clock | None = None

    def __post_init__(self) -> None:
        if self.size > MAX_COEFFICIENTS:
            raise ValueError(
                f"These settings need {self.size} spline coefficients, and the limit is "
                f"{MAX_COEFFICIENTS}. Lower the kappas, or use fewer covariates."
            )

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.across.size * sum(basis.size for basis in self._along)

    @cached_property
    def penalty(self) -> Penalty:
        """One penalty for each direction of each term, and more if the terms are optional."""
        return Penalty.tensors(self._along, self.across.modes, self.optional)

    def and_free(self, count: int) -> Linear:
        """Append coefficients that are not penalised."""
        return Linear(self.penalty.and_free(count), np.pad(self.constant(1), (0, count)))

    def of_direction(self, directions: Floats, values: Floats) -> Floats:
        """Return the coefficients of the function of direction alone nearest some values."""
        own = np.linalg.lstsq(self.across(directions).dense(), values)[0]
        return self.constant(1) * np.tile(own, self.size // len(own))

    def keeping(self, kept: Iterable[bool]) -> "Space":
        """Return the space with only some of its terms."""
        return replace(self, terms=tuple(compress(self.terms, kept)))

    def change_in(self, coefficients: Floats) -> Floats:
        """Return the coefficients of a function less its mean over the covariates."""
        modes = self.penalty.modes
        changing = self.penalty.changes.any(axis=0)
        return modes @ ((modes.inverse @ coefficients) * changing)

    def periods(self, covariates: Floats) -> Ints | None:
        """Return the stretch of time that each row is in, if there is a clock."""
        return None if self.clock is None else self.clock(covariates)

    def design(self, direction: Floats | None, covariates: Floats) -> Design:
        """Return the design matrix of some rows."""
        return Design(self.rows(direction, covariates), self.periods(covariates))

    def constant(self, value: float) -> Floats:
        """Return the coefficients of a constant function."""
        return np.full(self.size, value / len(self._along))

    def covariate_rows(self, covariates: Floats) -> LocalRows:
        """Evaluate the covariates' bases alone."""
        if not self.terms:
            return _CONSTANT(np.zeros(len(covariates)))
        rows = (term.basis(covariates[:, term.column]) for term in self.terms)
        return reduce(LocalRows.beside, rows)

    def rows(self, direction: Floats | None, covariates: Floats) -> LocalRows:
        """Evaluate the whole basis."""
        if self.direction is None or direction is None:
            return self.covariate_rows(covariates)
        if not self.terms:
            return self.direction(direction)
        return self.covariate_rows(covariates).tensor(self.direction(direction))

    @property
    def across(self) -> Direction:
        """The direction's basis, which is a constant if there is no direction."""
        return self.direction or _CONSTANT

    @property
    def _along(self) -> Sequence[Basis]:
        return [term.basis for term in self.terms] or [_CONSTANT]


_CONSTANT = even_basis(0, 1, 1)


@dataclass(frozen=True)
class Smooth:
    """A function in a :class:`Space`."""

    space: Space
    coefficients: Floats

    def __call__(self, direction: Floats | None, covariates: Floats) -> Floats:
        """Evaluate row by row."""
        return self.space.rows(direction, covariates) @ self.coefficients

    def grid(self, directions: Floats, covariates: Floats) -> Floats:
        """Evaluate at every direction for each row of covariates: (rows, directions)."""
        return self.profiles(covariates) @ self.space.across(directions).dense().T

    def keeping(self, kept: Bools) -> "Smooth":
        """Leave out terms that do not vary, of which the constant parts are kept."""
        sizes = np.cumsum([term.basis.size for term in self.space.terms])
        blocks = np.split(self.coefficients.reshape(sizes[-1], -1), sizes[:-1])
        constant = sum(block.mean(axis=0) for block in compress(blocks, ~kept))
        first, *others = compress(blocks, kept)
        return Smooth(self.space.keeping(kept), np.concatenate([first + constant, *others]).ravel())

    def profiles(self, covariates: Floats) -> Floats:
        """Return the coefficients of the direction's basis at each row of covariates."""
        along = self.space.covariate_rows(covariates).dense()
        return along @ self.coefficients.reshape(along.shape[1], -1)


def regression(design: Design, loss: Loss, offset: Floats | float = 0.0) -> Objective:
    """Return the total loss of the predictor ``offset + X b``, as a function of b."""

    def objective(coefficients: Floats) -> Expansion:
        terms = loss(design @ coefficients + offset)
        return Expansion(
            float(terms.value.sum()),
            lambda: (design.project(terms.slope), design.gram(terms.curvature)),
            None if design.periods is None else lambda: design.project_by_period(terms.slope),
            lambda: design.project(terms.slope),
        )

    return objective


def with_prior(objective: Objective, index: int, spread: float) -> Objective:
    """Add a normal prior, centred on zero, for one coefficient."""

    def penalised(coefficients: Floats) -> Expansion:
        plain = objective(coefficients)

        pull = np.zeros(len(coefficients))
        pull[index] = coefficients[index] / spread**2

        def derivatives() -> tuple[Floats, Floats]:
            gradient, curvature = plain.derivatives()
            curvature[index, index] += 1 / spread**2
            return gradient + pull, curvature

        quick = plain.gradient
        gradient = None if quick is None else lambda: quick() + pull
        return Expansion(
            plain.value + float(pull @ coefficients) / 2, derivatives, plain.scores, gradient
        )

    return penalised


def with_scores(objective: Objective, scores: Callable[[Floats], Floats]) -> Objective:
    """Give each period's gradient to an objective whose rows were pooled across periods."""
    return lambda b: replace(objective(b), scores=lambda: scores(b))


def fit_quantile(
    space: Space | Linear,
    design: Design,
    response: Floats,
    tau: float,
    max_iter: int,
    smoothing: Floats | None = None,
    *,
    like: Solution | None = None,
) -> Solution:
    """Fit the ``tau`` quantile of a response, so that a share ``1 - tau`` of the rows exceeds it.

    The pinball loss is rounded, for Newton's method, and weighted so that its curvature equals the
    variance of its slope. It then acts as a log likelihood, as automatic smoothing requires. It
    starts from a fit that it is ``like``, or else from the mean.

    The rounded loss is that of Fasiolo and others (2021). The rules for its width and its weight
    are ours.
    """
    penalty = space.penalty
    n = len(response)
    if like is None:
        mean = regression(design, Squared(response, 1 / max(response.var(), 1e-12)))
        pilot = minimise(mean, penalty, space.constant(response.mean()), 1, smoothing).coefficients
    else:
        pilot = like.coefficients
    residuals = response - design @ pilot
    tail = min(tau, 1 - tau)
    places = np.array([tau - tail / 2, tau, tau + tail / 2]) * (n - 1)
    low, centre, high = np.sort(residuals)[places.round().astype(int)]
    # The tail's mass over the density at the quantile: the length on which that density changes.
    reach = max(high - low, 0.05 * residuals.std(), 1e-12)
    # The width falls as the fifth root of the tail's rows, as that of a kernel density does.
    width = reach * min(_KERNEL_WIDTH * (n * tail / 1000) ** -0.2, 0.5)
    # The density at the quantile is f = tail / reach. With a weight w, the loss has curvature w f,
    # and its slope has variance w^2 (tau (1 - tau) - width f), where rounding takes off the last
    # part. They are equal at this weight. Only 0.8 of that part is taken, to keep the divisor well
    # above 0.
    weight = tail / reach / (tau * (1 - tau) - width * tail / reach * 0.8)
    loss = SmoothPinball(response, tau, width, weight)
    fit = minimise(
        regression(design, loss),
        penalty,
        pilot + space.constant(centre),
        max_iter,
        smoothing,
        _TOLERANCE if like is None else NEAR_ENOUGH,
        like=like,
    )
    # The quantile is put between two rows, so that rounding cannot decide which side one is on.
    first_above = min(max(round(tau * n), 1), n - 1)
    ordered = np.partition(response - design @ fit.coefficients, first_above)
    shift = (ordered[:first_above].max() + ordered[first_above]) / 2
    return replace(fit, coefficients=fit.coefficients + space.constant(shift))
