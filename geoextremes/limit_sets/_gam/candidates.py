"""A GAM limit set at one choice of settings, and the mean of several.

The mean is ours. It is taken of the logs, so that it is again a spline, and is positive.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.regression import Smooth, Space, Term
from geoextremes._numerics.solver import Solution
from geoextremes._numerics.types import Floats
from geoextremes._tables.smoothing import Cyclic
from geoextremes.limit_sets._gam.fit import Surface, Tail
from geoextremes.limit_sets._polar import NORMS, Circle

_ANGLES = np.arange(256) * Circle.span / 256


@dataclass(frozen=True)
class Settings:
    """The parameters that a search may vary."""

    tau: float
    kappa_t: int | None
    kappa_phi: int
    norm: str
    cyclic: Cyclic


@dataclass(frozen=True)
class Candidate:
    """The regressions at one choice of settings."""

    settings: Settings
    space: Space
    density: Solution
    tail: Tail

    @property
    def term_edf(self) -> Floats:
        """Each term's degrees of freedom, in all three."""
        return self.density.term_edf + self.tail.threshold.term_edf + self.tail.gauge.term_edf


def mean_terms(fits: Sequence[Candidate], weights: Floats) -> tuple[Space, Floats]:
    """Return the fullest of some fits' spaces, and the mean freedom of each of its terms."""
    space = max((fit.space for fit in fits), key=lambda space: (len(space.terms), space.size))
    own = [dict(zip(map(term_key, fit.space.terms), fit.term_edf, strict=True)) for fit in fits]
    return space, weights @ np.reshape(
        [[x.get(term_key(t), 0) for t in space.terms] for x in own], (len(fits), -1)
    )


def term_key(term: Term) -> tuple[int, str]:
    """Name a term whatever its size."""
    return term.column, term.basis.beyond


def log_lengths(space: Space, norm: str, over: str = "l2") -> Floats:
    """Return the coefficients of the spline nearest the log of one norm over another."""
    logs = Circle(norm).log_length(_ANGLES) - Circle(over).log_length(_ANGLES)
    return space.of_direction(_ANGLES, logs)


def mean_surfaces(
    fits: Sequence[Candidate], weights: Floats, norm: str
) -> tuple[Surface, Surface, Surface]:
    """Average the logs of the threshold, the gauge and the density, with radii in one norm."""
    spaces = {id(fit.space): fit.space for fit in fits}
    sums = {key: np.zeros((3, space.size)) for key, space in spaces.items()}
    norms = dict.fromkeys(NORMS, 0.0) | {norm: -1.0}
    for fit, weight in zip(fits, weights, strict=True):
        own = fit.tail.threshold.coefficients, fit.tail.log_gauge, fit.density.coefficients
        sums[id(fit.space)] += weight * np.array(own)
        if fit.settings.norm == "linf" and len(fits) > 1:
            # This norm would put a corner on every diagonal. The spline has only those called for.
            lengths = log_lengths(fit.space, "linf")
            sums[id(fit.space)] += weight * np.outer([-1, 1, 0], lengths)
        else:
            norms[fit.settings.norm] += weight

    def surface(k: int, sign: int) -> Surface:
        smooths = tuple(Smooth(space, sums[key][k]) for key, space in spaces.items())
        return Surface(
            smooths, 0, tuple((key, sign * x) for key, x in norms.items() if abs(sign * x) > 1e-12)
        )

    return surface(0, -1), surface(1, 1), surface(2, 0)
