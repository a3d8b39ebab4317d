"""Roughness penalties, held in the coordinates that make them all diagonal.

A penalty is a normal prior for the coefficients. Tensor products and their penalties are as in Wood
(2017), chapter 5. The single penalty on a term's whole change, which can remove the term, is ours:
see :func:`_change_spectrum`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, inv

from geoextremes._numerics.splines import Basis
from geoextremes._numerics.types import Bools, Floats

# A straight trend is given this share of the roughness of the gentlest curve, or it could never be
# dropped. ``benchmarks/constants.py`` varies it, and the next.
_STRAIGHT = 0.05
# Change is expected in the first few modes of the direction, and ever less in those past this one.
_USUAL_MODE = 3


@dataclass(frozen=True)
class Kronecker:
    """A block diagonal matrix, each block of which is the Kronecker product of a pair."""

    blocks: tuple[tuple[Floats, Floats], ...]

    @classmethod
    def identity(cls, size: int) -> "Kronecker":
        """Make the identity matrix."""
        return cls(((np.eye(1), np.eye(size)),))

    @cached_property
    def T(self) -> "Kronecker":
        """The transpose."""
        return Kronecker(tuple((outer.T, inner.T) for outer, inner in self.blocks))

    @cached_property
    def inverse(self) -> "Kronecker":
        """The inverse."""
        return Kronecker(tuple((inv(a), inv(b)) for a, b in self.blocks))

    def __matmul__(self, other: Floats) -> Floats:
        """Multiply without forming the products, since (A kron B) vec(X) = vec(A X B') by rows."""
        start = 0
        product = np.empty(other.shape)
        for outer, inner in self.blocks:
            rows = slice(start, start := start + len(outer) * len(inner))
            part = outer @ other[rows].reshape(len(outer), -1)
            if other.ndim == 1:
                product[rows] = (part @ inner.T).ravel()
            else:
                part = part.reshape(len(outer), len(inner), -1)
                np.matmul(inner, part, out=product[rows].reshape(part.shape))
        return product

    def congruent(self, matrix: Floats) -> Floats:
        """Return M'AM, for this M and a symmetric A."""
        half = self.T @ matrix
        start = 0
        for outer, inner in self.blocks:
            columns = slice(start, start := start + len(outer) * len(inner))
            part = half[:, columns].reshape(-1, len(inner)) @ inner
            half[:, columns] = (outer.T @ part.reshape(len(half), len(outer), -1)).reshape(
                len(half), -1
            )
        return half


@dataclass(frozen=True)
class Penalty:
    """Quadratic penalties, one for each smoothing parameter.

    The coefficients are ``modes @ a``, and penalty j is the sum of ``spectra[j] * a**2``. Row k of
    ``changes`` marks the modes that vary with term k's covariate. The first ``n_optional``
    penalties each cover the whole of one term's change, and so can remove it. Automatic smoothing
    asks for ``caution`` times the usual evidence.
    """

    modes: Kronecker
    spectra: Floats
    changes: Bools
    n_optional: int = 0
    caution: Floats | float = 1.0

    @classmethod
    def ridge(cls, size: int) -> "Penalty":
        """Pull ``size`` coefficients towards zero."""
        return cls(Kronecker.identity(size), np.ones((1, size)), np.empty((0, size), dtype=bool))

    @classmethod
    def none(cls, size: int) -> "Penalty":
        """Leave ``size`` coefficients free."""
        return replace(cls.ridge(size), spectra=np.empty((0, size)))

    @classmethod
    def tensors(
        cls, outers: Sequence[Basis], inner: tuple[Floats, Floats], optional: bool
    ) -> "Penalty":
        """Penalise the sum of the tensor products of each of ``outers`` with some modes, ``inner``.

        Each product has a penalty on its roughness in each direction. Or, with ``optional``, its
        change has one penalty, and the mean that they all share has one more. A direction in which
        no function is rough gets no smoothing parameter.
        """
        alongs = [basis.modes[0] for basis in outers]
        across = inner[0]
        changes = block_diag(*(np.arange(len(a)).repeat(len(across)) > 0 for a in alongs))
        if optional:
            mean = np.tile(across, sum(map(len, alongs))) * ~changes.any(axis=0)
            spectra = np.r_[block_diag(*(_change_spectrum(x, across) for x in outers)), [mean]]
        else:
            pairs = ([a.repeat(len(across)), np.tile(across, len(a))] for a in alongs)
            spectra = block_diag(*pairs)
        modes = Kronecker(tuple((basis.modes[1], inner[1]) for basis in outers))
        changes = changes[changes.any(axis=1)]
        return cls(modes, spectra[spectra.any(axis=1)], changes, len(changes) * optional)

    @property
    def matrices(self) -> Floats:
        """The penalties as quadratic forms in the coefficients: (m, p, p)."""
        back = self.modes.inverse.T
        return np.array([back @ (back @ np.diag(spectrum)).T for spectrum in self.spectra])

    def and_free(self, count: int) -> "Penalty":
        """Append coefficients that are not penalised."""
        modes = Kronecker(self.modes.blocks + Kronecker.identity(count).blocks)
        more = [(0, 0), (0, count)]
        spectra, changes = np.pad(self.spectra, more), np.pad(self.changes, more)
        return replace(self, modes=modes, spectra=spectra, changes=changes)

    def total(self, weights: Floats) -> Floats:
        """Return the diagonal of the weighted sum. A mode with an infinite weight is removed."""
        removed = np.isinf(weights)
        return np.where(
            removed @ (self.spectra > 0), np.inf, np.where(removed, 0, weights) @ self.spectra
        )

    def shares(self, weights: Floats) -> Floats:
        """Return each penalty's share of that sum, mode by mode."""
        weighted = np.where(np.isinf(weights), 0, weights)[:, None] * self.spectra
        return weighted / np.maximum(weighted.sum(axis=0), 1e-300)


def _change_spectrum(outer: Basis, across: Floats) -> Floats:
    """Price a change as an amount, smooth in the covariate, times a smooth pattern of direction.

    The mode that is the i-th in the covariate and the k-th in direction costs a_i (1 + d_k / d_3),
    where a and d are each basis's own roughnesses. So the prior's variance is a product of one
    factor for each, and the first few patterns of direction are about equally likely.
    """
    along = outer.modes[0]
    amount = np.maximum(along, _STRAIGHT * min(along[along > 0], default=0))
    amount[: 1 + outer.keeps_line] = 0
    return np.kron(amount, 1 + across / (across[min(_USUAL_MODE, len(across) - 1)] or 1))
