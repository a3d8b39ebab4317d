"""The posterior of gamma, the mean excess of the smallest response on exponential margins.

The excesses are exponential with mean gamma (Ledford and Tawn, 1996). So k of them, with sum S,
have log likelihood -k log(gamma) - S / gamma. The posterior is summed on a grid.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, softmax

from geoextremes._numerics.types import Floats

_EDGES = np.linspace(0, 1, 10_001)


@dataclass(frozen=True)
class GammaPosterior:
    """The median and 95% interval of gamma, and the chance that it is exactly 1."""

    median: float
    interval: tuple[float, float]
    at_one: float

    @classmethod
    def of(
        cls, excesses: Floats, at_one: float, shapes: tuple[float, float], weight: float = 1.0
    ) -> "GammaPosterior":
        """Update a prior with mass ``at_one`` on 1, and the rest spread as Beta(``shapes``).

        Each excess is worth ``weight`` independent ones.
        """
        values = np.r_[(_EDGES[:-1] + _EDGES[1:]) / 2, 1]
        prior = np.r_[(1 - at_one) * np.maximum(np.diff(betainc(*shapes, _EDGES)), 0), at_one]
        with np.errstate(divide="ignore"):
            masses = softmax(
                np.log(prior) - weight * (len(excesses) * np.log(values) + excesses.sum() / values)
            )
        low, median, high = values[np.searchsorted(np.cumsum(masses), [0.025, 0.5, 0.975])].tolist()
        return cls(median, (low, high), float(masses[-1]))
