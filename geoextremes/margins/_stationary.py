"""Marginal transformers that do not change with time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats
from geoextremes._parameters import Seed, as_generator, check_choice, check_number
from geoextremes._tables.sample import Sample
from geoextremes._tables.standard_margins import Tally
from geoextremes._types import Columns
from geoextremes.base import MarginalTransformer, ResponseMap
from geoextremes.margins._distribution import TAIL_LEVEL, Distribution, check_tails


@dataclass(frozen=True)
class _RandomTies:
    """Ranks, with each tied value spread over its own at random."""

    ranks: Distribution
    tally: Tally
    seed: tuple[int, int]

    def forward(self, values: Floats, covariates: Floats) -> Floats:
        laplace, tally = self.ranks.forward(values), self.tally
        place = np.minimum(np.searchsorted(tally.values, values), len(tally.values) - 1)
        tied = (tally.values[place] == values) & (tally.counts[place] > 1)
        jitter = np.random.default_rng(self.seed).uniform(-0.5, 0.5, len(values))
        ranks = tally.mid_ranks[place] + tally.counts[place] * jitter
        laplace[tied] = convert(ranks[tied] / (tally.counts.sum() + 1), "uniform", "laplace")
        return laplace

    def backward(self, laplace: Floats, covariates: Floats) -> Floats:
        values, tally = self.ranks.backward(laplace), self.tally
        ranks = convert(laplace, "laplace", "uniform") * (tally.counts.sum() + 1)
        place = np.searchsorted(np.cumsum(tally.counts)[:-1] + 0.5, ranks)
        count = tally.counts[place]
        tied = (count > 1) & (np.abs(ranks - tally.mid_ranks[place]) <= count / 2)
        values[tied] = tally.values[place[tied]]
        return values


class EmpiricalMargins(MarginalTransformer):
    """Transform each response to standard margins by its ranks.

    A fitted value of rank r among n goes to probability r / (n + 1). New values are interpolated
    between those, and beyond the sample they follow a generalised Pareto tail.

    Parameters
    ----------
    ties : {"average", "random"}, default="average"
        Give tied values their average rank, or spread them over their ranks at random.
    scale : {"laplace", "exponential", "uniform", "frechet"}, default="laplace"
        The standard margins to transform to.
    reflect : column names or positions, or True for all, optional
        The responses whose low values are the extremes, such as losses.
    keep_sign : bool, default=True
        If a response never changes sign in the fit, ``inverse_transform`` keeps it so.
    covariates : "auto", None, or column names or positions, default="auto"
        Columns to pass through unchanged. Dates always are.
    random_state : int, Generator or RandomState, optional
        Used by ``ties="random"``.

    Attributes
    ----------
    reflected_ : ndarray of bool
        Which responses are reflected.

    Examples
    --------
    >>> EmpiricalMargins(scale="uniform").fit_transform([[1], [1], [3]]).ravel()
    array([0.375, 0.375, 0.75 ])
    """

    def __init__(
        self,
        ties: str = "average",
        *,
        scale: str = "laplace",
        reflect: Columns = None,
        keep_sign: bool = True,
        covariates: Columns = "auto",
        random_state: Seed = None,
    ) -> None:
        self.ties = ties
        self.scale = scale
        self.reflect = reflect
        self.keep_sign = keep_sign
        self.covariates = covariates
        self.random_state = random_state

    def fit_maps(self, samples: list[Sample]) -> Sequence[ResponseMap]:
        """Rank each response."""
        check_choice("ties", self.ties, ("average", "random"))
        columns = [sample.responses[:, 0] for sample in samples]
        ranks = [Distribution.fit(x, TAIL_LEVEL, keep_ranks=True) for x in columns]
        if self.ties == "average":
            return ranks
        seed = int(as_generator(self.random_state).integers(2**32))
        return [_RandomTies(ranks[j], Tally.of(x), (seed, j)) for j, x in enumerate(columns)]


class SemiParametricMargins(MarginalTransformer):
    """Transform each response by its ranks in the body, and generalised Pareto tails on both sides.

    Parameters
    ----------
    tau : float, default=0.95
        The tails lie above the ``tau`` quantile and below the ``1 - tau`` quantile.
    scale : {"laplace", "exponential", "uniform", "frechet"}, default="laplace"
        The standard margins to transform to.
    reflect : column names or positions, or True for all, optional
        The responses whose low values are the extremes, such as losses.
    keep_sign : bool, default=True
        If a response never changes sign in the fit, ``inverse_transform`` keeps it so: no wave
        height comes back negative. Turn it off for a variable such as a summer temperature.
    covariates : "auto", None, or column names or positions, default="auto"
        Columns to pass through unchanged. Dates always are.

    Attributes
    ----------
    thresholds_, scales_, shapes_ : ndarray of shape (n_responses, 2)
        The parameters of the lower and the upper tail, in the units of ``X``.
    reflected_ : ndarray of bool
        Which responses are reflected.

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).exponential(size=(5000, 2))
    >>> margins = SemiParametricMargins(scale="uniform").fit(X)
    >>> bool((margins.inverse_transform([[1 - 1e-6, 1 - 1e-6]]) > X.max(axis=0)).all())
    True
    """

    def __init__(
        self,
        tau: float = 0.95,
        *,
        scale: str = "laplace",
        reflect: Columns = None,
        keep_sign: bool = True,
        covariates: Columns = "auto",
    ) -> None:
        self.tau = tau
        self.scale = scale
        self.reflect = reflect
        self.keep_sign = keep_sign
        self.covariates = covariates

    def fit_maps(self, samples: list[Sample]) -> Sequence[ResponseMap]:
        """Fit each response's body and tails."""
        check_number("tau", self.tau, 0.5, 1)
        columns = [sample.responses[:, 0] for sample in samples]
        check_tails(min(map(len, columns)), self.tau)
        margins = [Distribution.fit(column, self.tau) for column in columns]
        tails = [(margin.lower, margin.upper) for margin in margins]
        self.thresholds_ = np.array([(-low.start, high.start) for low, high in tails])
        self.scales_ = np.array([[tail.pareto.scale for tail in pair] for pair in tails])
        self.shapes_ = np.array([[tail.pareto.shape for tail in pair] for pair in tails])
        return margins
