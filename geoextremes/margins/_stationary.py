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
from geoextremes.base import ResponseMap
from geoextremes.margins._distribution import TAIL_RANK, Distribution
from geoextremes.margins._recorded import TailedMargins


@dataclass(frozen=True)
class _RandomTies:
    """Ranks, with each tied value spread over its own at random."""

    ranks: Distribution
    tally: Tally
    seed: tuple[int, int]

    def forward(self, values: Floats, covariates: Floats) -> Floats:
        laplace = self.ranks.forward(values)
        tally = self.tally
        place = np.minimum(np.searchsorted(tally.values, values), len(tally.values) - 1)
        tied = (tally.values[place] == values) & (tally.counts[place] > 1)
        jitter = np.random.default_rng(self.seed).uniform(-0.5, 0.5, len(values))
        ranks = tally.mid_ranks[place] + tally.counts[place] * jitter
        laplace[tied] = convert(ranks[tied] / (tally.counts.sum() + 1), "uniform", "laplace")
        return laplace

    def backward(self, laplace: Floats, covariates: Floats) -> Floats:
        values = self.ranks.backward(laplace)
        tally = self.tally
        ranks = convert(laplace, "laplace", "uniform") * (tally.counts.sum() + 1)
        place = np.searchsorted(np.cumsum(tally.counts)[:-1] + 0.5, ranks)
        count = tally.counts[place]
        tied = (count > 1) & (np.abs(ranks - tally.mid_ranks[place]) <= count / 2)
        values[tied] = tally.values[place[tied]]
        return values


class EmpiricalMargins(TailedMargins):
    """Transform each response to standard margins by its ranks.

    A fitted value of rank r among n goes to probability r / (n + 1). New values are interpolated
    between those, and beyond the sample they follow a generalised Pareto tail.

    Parameters
    ----------
    ties : {"average", "random"}, default="average"
        Give tied values their average rank, or spread them over their ranks at random.
    tails : {"auto", "likelihood"}, default="auto"
        How the tails beyond the sample are fitted, as in :class:`SemiParametricMargins`.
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

    References
    ----------
    The rank transform is equation 14 of Simpson and Tawn (2024). Its tails are as in
    :class:`SemiParametricMargins`.

    Examples
    --------
    >>> EmpiricalMargins(scale="uniform").fit_transform([[1], [1], [3]]).ravel()
    array([0.375, 0.375, 0.75 ])
    """

    def __init__(
        self,
        ties: str = "average",
        *,
        tails: str = "auto",
        scale: str = "laplace",
        reflect: Columns = None,
        keep_sign: bool = True,
        covariates: Columns = "auto",
        random_state: Seed = None,
    ) -> None:
        self.ties = ties
        self.tails = tails
        self.scale = scale
        self.reflect = reflect
        self.keep_sign = keep_sign
        self.covariates = covariates
        self.random_state = random_state

    def fit_maps(self, samples: list[Sample]) -> Sequence[ResponseMap]:
        """Rank each response."""
        check_choice("ties", self.ties, ("average", "random"))
        columns = [sample.responses[:, 0] for sample in samples]
        ranks = [self._distribution(sample, TAIL_RANK, keep_ranks=True) for sample in samples]
        if self.ties == "average":
            return ranks
        seed = int(as_generator(self.random_state).integers(2**32))
        return [_RandomTies(ranks[j], Tally.of(x), (seed, j)) for j, x in enumerate(columns)]

    def _whole(self, fitted: Distribution | _RandomTies) -> Distribution:
        return fitted.ranks if isinstance(fitted, _RandomTies) else fitted


class SemiParametricMargins(TailedMargins):
    """Transform each response by its ranks in the body, and generalised Pareto tails on both sides.

    Parameters
    ----------
    tau : float, default=0.95
        The ranks end, and the tails begin, at the ``tau`` and the ``1 - tau`` quantiles.
    tails : {"auto", "likelihood"}, default="auto"
        "auto" fits the peaks of storms, and allows for the fit's own error, so that a T-year level
        is passed once in T years. "likelihood" is the likeliest Pareto law of the rows beyond
        ``tau``, whose far levels real records pass two or three times too often.
    scale : {"laplace", "exponential", "uniform", "frechet"}, default="laplace"
        The standard margins to transform to.
    reflect : column names or positions, or True for all, optional
        The responses whose low values are the extremes, such as losses.
    keep_sign : bool, default=True
        If a response never changes sign in the fit, ``inverse_transform`` keeps it so: no wave
        height comes back negative. Turn it off for a variable such as a summer temperature.
    covariates : "auto", None, or column names or positions, default="auto"
        Columns to pass through unchanged. Dates always are. Storms are told by the dates, or
        without any by the first of these.

    Attributes
    ----------
    thresholds_, scales_, shapes_ : ndarray of shape (n_responses, 2)
        The parameters of the lower and the upper tail, in the units of ``X``. With
        ``tails="auto"`` a tail is a mean of many Pareto laws, and these describe the one that has
        their mean shape and the same level for one row in the record.
    reflected_ : ndarray of bool
        Which responses are reflected.

    References
    ----------
    Coles and Tawn (1991) join ranks to a Pareto tail: see equation 8 of André, Wadsworth and
    O'Hagan (2024). The tail is fitted to storms' peaks (Davison and Smith, 1990), and averaged over
    its posterior (Beard, 1960). The prior and the thresholds are ours: see :doc:`/models/margins`.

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
        tails: str = "auto",
        scale: str = "laplace",
        reflect: Columns = None,
        keep_sign: bool = True,
        covariates: Columns = "auto",
    ) -> None:
        self.tau = tau
        self.tails = tails
        self.scale = scale
        self.reflect = reflect
        self.keep_sign = keep_sign
        self.covariates = covariates

    def fit_maps(self, samples: list[Sample]) -> Sequence[ResponseMap]:
        """Fit each response's body and tails."""
        check_number("tau", self.tau, 0.5, 1)
        self._check_tail_rows(samples, self.tau)
        margins = [self._distribution(sample, self.tau) for sample in samples]
        laws = [
            (margin.lower.nearest_pareto(len(sample)), margin.upper.nearest_pareto(len(sample)))
            for margin, sample in zip(margins, samples, strict=True)
        ]
        self.thresholds_ = np.array([(-each.lower.start, each.upper.start) for each in margins])
        self.scales_ = np.array([(low.scale, high.scale) for low, high in laws])
        self.shapes_ = np.array([(low.shape, high.shape) for low, high in laws])
        return margins
