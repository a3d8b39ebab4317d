"""The normal approximation at one Newton step, in coordinates where the penalty is diagonal.

With H the curvature and P the prior's precision, the coefficients have variance V = (H + P)^-1, and
the diagonal of V H = I - V P holds the effective degrees of freedom (Wood, 2017, chapter 6).
Setting the stiff modes apart is ours, and is only for speed.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from geoextremes._numerics.types import Bools, Floats, Ints

# A mode whose penalty is this many times its information is all but fixed at zero. Most are, and
# leaving out their coupling with each other makes the dense system several times smaller.
_STIFF = 30.0
# With fewer modes than this, that is not worth the bookkeeping.
_FEW = 32


class Posterior:
    """V, the inverse of the ``curvature`` plus a diagonal ``precision``, which may be infinite.

    Attributes
    ----------
    variance : the diagonal of V.
    freedom : each mode's share of the effective degrees of freedom.
    """

    def __init__(self, curvature: Floats, precision: Floats) -> None:
        information = curvature.diagonal()
        live = np.isfinite(precision)
        loose = live if len(live) < _FEW else precision < _STIFF * information
        self._loose = loose.nonzero()[0]
        self._stiff = (live ^ loose).nonzero()[0]
        self._precision = np.where(live, precision, 0)
        self.variance = np.zeros(len(precision))
        rows = curvature.take(self._loose, axis=0)
        block = rows.take(self._loose, axis=1)
        block.flat[:: len(block) + 1] += precision[loose]
        root = _inverse_root(block)
        self._covariance = root.T @ root
        self._coupling = rows.take(self._stiff, axis=1)
        if len(self._stiff):
            # Invert by blocks. The stiff modes' Schur complement is taken to be diagonal.
            whitened = root @ self._coupling
            left = np.maximum(information[self._stiff] - np.vecdot(whitened.T, whitened.T), 0)
            self.variance[self._stiff] = stiff_variance = 1 / (left + precision[self._stiff])
            pull = root.T @ whitened
            self._coupling = pull * -stiff_variance
            self._covariance -= self._coupling @ pull.T
        self.variance[loose] = self._covariance.diagonal()
        self.freedom = live * np.maximum(1 - self.variance * self._precision, 0)

    def solve(self, rows: Floats) -> Floats:
        """Multiply a vector, or each column of a matrix, by V."""
        loose, stiff = rows.take(self._loose, axis=0), rows.take(self._stiff, axis=0)
        product = (rows.T * self.variance).T
        product[self._loose] = self._covariance @ loose + self._coupling @ stiff
        product[self._stiff] += self._coupling.T @ loose
        return product

    def sampling_variance(self) -> Floats:
        """Return the diagonal of V H V: the estimate's variance, if the likelihood is right.

        That is V - V P V. The square of V's diagonal is in ``freedom``, and the rest is taken off
        here.
        """
        loose, stiff = self._precision[self._loose], self._precision[self._stiff]
        squares = np.square(self._coupling)
        variance = self.variance * self.freedom
        own = np.square(self._covariance.diagonal()) * loose
        variance[self._loose] -= np.square(self._covariance) @ loose - own + squares @ stiff
        variance[self._stiff] -= loose @ squares
        return np.maximum(variance, 0)

    def evidence(self, modes: Bools, estimate: Floats) -> tuple[float, float]:
        """Return some modes' squared distance from zero, in standard errors, and their price.

        The one less the other is twice their log Bayes factor, if the rows are independent.

        The Bayes factor is the prior's density at zero over the posterior's (Savage and Dickey).
        Twice its log is b' V^-1 b - log det(V^-1 P^-1). For a stiff mode, that log is near its
        freedom.
        """
        root, loose, stiff = self._root(modes)
        distance = np.square(self.whitened(modes, estimate)).sum()
        narrowing = np.log(np.square(root.diagonal()) / self._precision[loose]).sum()
        return float(distance), float(narrowing + self.freedom[stiff].sum())

    def whitened(self, modes: Bools, rows: Floats) -> Floats:
        """Measure some modes of a vector, or of each column of a matrix, in standard errors."""
        root, loose, stiff = self._root(modes)
        return np.concatenate(
            [root @ rows[loose], (rows[stiff].T * self._precision[stiff] ** 0.5).T]
        )

    def _root(self, modes: Bools) -> tuple[Floats, Ints, Ints]:
        """Return the inverse root of V among those of some modes that are loose; they; the rest."""
        is_own = modes[self._loose]
        root = _inverse_root(self._covariance[np.ix_(is_own, is_own)])
        return root, self._loose[is_own], self._stiff[modes[self._stiff]]


def _inverse_root(matrix: Floats) -> Floats:
    """Return the inverse of the lower Cholesky factor, adding to the diagonal if there is none."""
    if not matrix.size:
        return matrix
    for share in (0, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 1):
        raised = matrix + np.diag(share * matrix.diagonal()) if share else matrix
        factor, failed = dpotrf(raised, lower=True)
        if not failed:
            return dtrtri(factor, lower=True, overwrite_c=True)[0]
    raise ValueError("The data cannot determine this model. Use fewer knots, or more rows.")
