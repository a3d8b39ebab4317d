"""The normal approximation at one Newton step, in coordinates where the penalty is diagonal."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from geoextremes._numerics.types import Bools, Floats

# A mode whose penalty is this many times its information is all but fixed at zero. Most are, and
# leaving out their coupling with each other makes the dense system several times smaller.
_STIFF = 30.0


class Posterior:
    """V, the inverse of the ``curvature`` plus a diagonal ``precision``, which may be infinite.

    Attributes
    ----------
    variance : the diagonal of V.
    freedom : each mode's share of the effective degrees of freedom.
    """

    def __init__(self, curvature: Floats, precision: Floats) -> None:
        information, live = curvature.diagonal(), np.isfinite(precision)
        loose = precision < _STIFF * information
        self._loose, self._stiff = np.flatnonzero(loose), np.flatnonzero(live & ~loose)
        self._precision = np.where(live, precision, 0)
        rows = curvature[self._loose]
        root = _inverse_root(rows[:, self._loose] + np.diag(precision[loose]))
        whitened = root @ rows[:, self._stiff]
        left = np.maximum(information[self._stiff] - np.square(whitened).sum(axis=0), 0)
        stiff_variance = 1 / (left + precision[self._stiff])
        self._coupling = root.T @ whitened
        self._covariance = root.T @ root + self._coupling * stiff_variance @ self._coupling.T
        self._coupling *= -stiff_variance
        self.variance = np.zeros(len(precision))
        self.variance[loose], self.variance[self._stiff] = (
            self._covariance.diagonal(),
            stiff_variance,
        )
        self.freedom = np.where(live, np.maximum(1 - self.variance * self._precision, 0), 0)

    def solve(self, rows: Floats) -> Floats:
        """Multiply a vector, or each row of a matrix, by V."""
        loose, stiff = rows[..., self._loose], rows[..., self._stiff]
        product = np.zeros(rows.shape)
        product[..., self._loose] = loose @ self._covariance + stiff @ self._coupling.T
        product[..., self._stiff] = loose @ self._coupling + stiff * self.variance[self._stiff]
        return product

    def sampling_variance(self) -> Floats:
        """Return the diagonal of V H V: the estimate's variance, if the likelihood is right."""
        loose, stiff = self._precision[self._loose], self._precision[self._stiff]
        squares, variance = np.square(self._coupling), self.variance * self.freedom
        own = np.square(self._covariance.diagonal()) * loose
        variance[self._loose] -= np.square(self._covariance) @ loose - own + squares @ stiff
        variance[self._stiff] -= loose @ squares
        return np.maximum(variance, 0)

    def evidence(self, modes: Bools, estimate: Floats, dispersion: float) -> float:
        """Return twice the log Bayes factor for some modes, against their all being zero."""
        loose, stiff = modes[self._loose], self._stiff[modes[self._stiff]]
        root = _inverse_root(self._covariance[np.ix_(loose, loose)])
        distance = np.square(root @ estimate[self._loose[loose]]).sum()
        distance += np.square(estimate[stiff]) @ self._precision[stiff]
        narrowing = np.log(np.square(root.diagonal()) / self._precision[self._loose[loose]]).sum()
        return float(distance / dispersion - narrowing - self.freedom[stiff].sum())


def _inverse_root(matrix: Floats) -> Floats:
    """Return the inverse of the lower Cholesky factor, adding to the diagonal if there is none."""
    if not matrix.size:
        return matrix
    for share in (0, *np.logspace(-10, 0, 6)):
        factor, failed = dpotrf(matrix + np.diag(share * matrix.diagonal()), lower=True)
        if not failed:
            return dtrtri(factor, lower=True, overwrite_c=True)[0]
    raise ValueError("The data cannot determine this model. Use fewer knots, or more rows.")
