"""Quick looks at the responses themselves: do they move with a term, or follow their neighbours?"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, solve_triangular
from scipy.special import fdtrc

from geoextremes._numerics.regression import Term
from geoextremes._numerics.serial import Clock, long_run_variance
from geoextremes._numerics.types import Floats, Ints

# A longer record is looked at through this many runs of this many consecutive rows.
_RUNS, _RUN_LENGTH = 400, 100
# A term is tested by its smoothest two modes, and by this many.
_MOST_MODES = 6
# The degrees of freedom that a long-run variance has, at the least, in simulation.
_VARIANCE_FREEDOM = 30


@dataclass(frozen=True)
class Screen:
    """Rows in order of time. ``sides`` holds how far each response lies above, and below, zero."""

    sides: Floats
    covariates: Floats
    periods: Ints

    @classmethod
    def of(cls, laplace: Floats, covariates: Floats, clock: Clock | None) -> "Screen":
        """Take rows on Laplace margins. With no clock, they are taken to be independent."""
        rows = np.arange(len(laplace))
        if clock is not None:
            rows = np.argsort(covariates[:, clock.column], kind="stable")
            if len(rows) > _RUNS * _RUN_LENGTH:
                starts = np.linspace(0, len(rows) - _RUN_LENGTH, _RUNS).astype(int)
                rows = rows[np.add.outer(starts, np.arange(_RUN_LENGTH)).ravel()]
        x, covariates = np.clip(laplace[rows], -8, 8), covariates[rows]
        periods = np.zeros_like(rows) if clock is None else clock(covariates)
        return cls(np.maximum(np.c_[x, -x], 0), covariates, periods)

    @property
    def with_joint(self) -> "Screen":
        """The same rows, with how far all the responses lie above zero together, and below it."""
        joint = self.sides.reshape(len(self.sides), 2, -1).min(axis=2)
        return Screen(np.c_[self.sides, joint], self.covariates, self.periods)

    def pvalue(self, tested: tuple[Term, ...], given: Sequence[Floats] = ()) -> float:
        """Test that no side's mean moves with any of some terms, beside the columns ``given``."""
        blocks = [self.modes(term) for term in tested]
        basis, effects, residuals = self._regress([*given, *blocks])
        groups = block_diag(*(np.arange(b.shape[1]) < [[2], [_MOST_MODES]] for b in blocks))
        groups = np.pad(groups, [(0, 0), (basis.shape[1] - groups.shape[1], 0)]).astype(float)
        firsts, pvalues = np.flatnonzero(np.diff(self.periods, prepend=-1)), []
        for effect, residual in zip(effects.T, residuals.T, strict=True):
            scores = basis * residual[:, None]
            variance = groups @ np.square(scores).sum(axis=0)
            if len(firsts) > 1:
                clustered = long_run_variance(np.add.reduceat(scores, firsts), groups)
                variance = np.maximum(variance, clustered)
            ratio = groups @ effect**2 / np.maximum(variance, 1e-9)
            pvalues.append(fdtrc(groups.sum(axis=1), _VARIANCE_FREEDOM, ratio))
        return float(min(np.min(pvalues) * np.size(pvalues), 1))

    def persistence(self, terms: tuple[Term, ...]) -> float:
        """Return the greatest correlation of a side with its next row, net of some terms."""
        residuals = self._regress([self.modes(term) for term in terms])[2]
        products = np.einsum("ij,ij->j", residuals[1:], residuals[:-1])
        return float(np.max(products / np.maximum(np.square(residuals).sum(axis=0), 1e-9)))

    def modes(self, term: Term, count: int = _MOST_MODES) -> Floats:
        """Evaluate a term's smoothest functions, the constant aside."""
        return term.basis(self.covariates[:, term.column]) @ term.basis.modes[1][:, 1 : count + 1]

    def _regress(self, blocks: list[Floats]) -> tuple[Floats, Floats, Floats]:
        """Return the columns, made orthonormal in turn; the sides' effects; their residuals."""
        columns = np.column_stack([np.ones(len(self.sides)), *blocks])
        gram = columns.T @ columns
        # A column that adds nothing to those before it comes out as zero.
        root = np.linalg.cholesky(gram + 1e-8 * len(columns) * np.eye(len(gram)))
        basis = columns @ solve_triangular(root, np.eye(len(root)), lower=True).T
        effects = basis.T @ self.sides
        return basis, effects, self.sides - basis @ effects
