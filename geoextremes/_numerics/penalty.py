"""Roughness penalties: one matrix for each smoothing parameter."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, eigh

from geoextremes._numerics.splines import Basis
from geoextremes._numerics.types import Floats


@dataclass(frozen=True)
class Penalty:
    """Matrices S_j, of shape (m, p, p), that one change of basis makes all diagonal.

    Row j of ``spectra`` holds the diagonal of S_j in that basis, so the determinant of
    any weighted sum needs no decomposition. ``dispersion`` is how many times over the likelihood
    counts each row's information, which automatic smoothing must allow for.
    """

    matrices: Floats
    spectra: Floats
    dispersion: float = 1.0

    @classmethod
    def tensor(cls, outer: Basis, inner: Basis) -> "Penalty":
        """Penalise a tensor product by its roughness in each direction, integrated over both.

        A direction in which no function is rough gets no smoothing parameter.
        """
        matrices = [
            np.kron(outer.roughness, inner.overlap),
            np.kron(outer.overlap, inner.roughness),
        ]
        spectra = np.array(
            [_spectrum(outer).repeat(inner.size), np.tile(_spectrum(inner), outer.size)]
        )
        rough = spectra.any(axis=1)
        return cls(np.array(matrices)[rough], spectra[rough])

    @classmethod
    def none(cls, size: int) -> "Penalty":
        """Leave ``size`` coefficients free."""
        return cls(np.empty((0, size, size)), np.empty((0, size)))

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.spectra.shape[1]

    def beside(self, other: "Penalty") -> "Penalty":
        """Penalise an additive model term by term."""
        left, right = (0, other.size), (self.size, 0)
        matrices = [
            np.pad(self.matrices, ((0, 0), left, left)),
            np.pad(other.matrices, ((0, 0), right, right)),
        ]
        spectra = block_diag(self.spectra, other.spectra)
        return Penalty(np.concatenate(matrices), spectra, self.dispersion)

    def total(self, smoothing: Floats) -> Floats:
        """Return S, the sum of the matrices weighted by the smoothing parameters."""
        flat = smoothing @ self.matrices.reshape(len(smoothing), self.size**2)
        return flat.reshape(self.size, self.size)

    def traces(self, matrix: Floats) -> Floats:
        """Return the trace of A S_j for each j, given a symmetric A."""
        return self.matrices.reshape(len(self.spectra), self.size**2) @ matrix.ravel()

    def ranks(self, smoothing: Floats) -> Floats:
        """Share out the rank of S: the derivatives of its log determinant in each log parameter."""
        weighted = smoothing[:, None] * self.spectra
        total = weighted.sum(axis=0)
        return (weighted[:, total > 0] / total[total > 0]).sum(axis=1)


def _spectrum(basis: Basis) -> Floats:
    values = eigh(basis.roughness, basis.overlap, eigvals_only=True)
    return np.where(values > 1e-11 * values.max(), values, 0)
