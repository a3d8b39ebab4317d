"""Quick looks at the responses themselves: do they move with a term, or follow their neighbours?

The test is ours. It is a regression's F test, with the trace of a sandwich variance over blocks of
time in place of the usual one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, solve_triangular
from scipy.special import fdtrc

from geoextremes._numerics.regression import Term
from geoextremes._numerics.serial import Clock, long_run_variance
from geoextremes._numerics.types import Floats, Ints

# A longer record is looked at through this many runs of this many consecutive rows.
_RUNS = 400
_RUN_LENGTH = 100
# A term is tested by its straight line or its first wave, and by this many modes.
_MOST_MODES = 6
# The degrees of freedom of a long-run variance. It sums up to four lags of 128 blocks, and so has
# about as many as there are separate stretches. ``benchmarks/constants.py`` varies it.
_VARIANCE_FREEDOM = 30


@dataclass(frozen=True)
class Screen:
    """Rows in order of time, on Laplace margins."""

    responses: Floats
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
        periods = np.zeros_like(rows) if clock is None else clock(covariates[rows])
        return cls(np.clip(laplace[rows], -8, 8), covariates[rows], periods)

    @property
    def margins(self) -> Floats:
        """Series that show each response's own level and spread."""
        return np.c_[self.responses, np.abs(self.responses)]

    @property
    def everything(self) -> Floats:
        """Those, and how far all the responses lie above zero together, and below it."""
        joint = np.c_[self.responses.min(axis=1), -self.responses.max(axis=1)]
        return np.c_[self.margins, np.maximum(joint, 0)]

    def pvalue(
        self, series: Floats, tested: tuple[Term, ...], given: Sequence[Floats] = ()
    ) -> float:
        """Test that no series' mean moves with any of some terms, beside the columns ``given``."""
        blocks = [term.modes(self.covariates, _MOST_MODES) for term in tested]
        sizes = ([[1 + (term.basis.beyond == "wrap")], [_MOST_MODES]] for term in tested)
        groups = (np.arange(b.shape[1]) < s for b, s in zip(blocks, sizes, strict=True))
        return self._pvalue(series, [*given, *blocks], block_diag(*groups))

    def crossing_pvalue(
        self, series: Floats, trend: Term, season: Term, terms: tuple[Term, ...]
    ) -> float:
        """Test that a trend is the same in every season, beside the effects of some terms."""
        given = [term.modes(self.covariates, term.basis.size) for term in terms]
        slow, waves = trend.modes(self.covariates, 2), season.modes(self.covariates, 2)
        products = np.einsum("ni,nj->nij", slow, waves).reshape(len(series), -1)
        return self._pvalue(series, [*given, products], np.ones((1, products.shape[1])))

    def _pvalue(self, series: Floats, blocks: list[Floats], groups: np.ndarray) -> float:
        """Test each of some ``groups`` of the last columns, and allow for there being several.

        For each series and group, the sum of the squared effects over the sum of their variances is
        referred to an F law. A variance is the larger of White's, for independent rows, and the
        long-run one. The least p-value is multiplied by their number (Bonferroni).
        """
        basis, effects, residuals = _regress(series, blocks)
        groups = np.pad(groups, [(0, 0), (basis.shape[1] - groups.shape[1], 0)]).astype(float)
        firsts = np.flatnonzero(np.diff(self.periods, prepend=-1))
        pvalues = []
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
        """Return the greatest correlation of a margin with its next row, net of some terms."""
        residuals = _regress(
            self.margins, [term.modes(self.covariates, _MOST_MODES) for term in terms]
        )[2]
        products = np.einsum("ij,ij->j", residuals[1:], residuals[:-1])
        return float(np.max(products / np.maximum(np.square(residuals).sum(axis=0), 1e-9)))


def _regress(series: Floats, blocks: list[Floats]) -> tuple[Floats, Floats, Floats]:
    """Return the columns, made orthonormal in turn; their effects on the series; the residuals."""
    columns = np.column_stack([np.ones(len(series)), *blocks])
    gram = columns.T @ columns
    # A column that adds nothing to those before it comes out as zero.
    root = np.linalg.cholesky(gram + 1e-8 * len(columns) * np.eye(len(gram)))
    basis = columns @ solve_triangular(root, np.eye(len(root)), lower=True).T
    effects = basis.T @ series
    return basis, effects, series - basis @ effects
