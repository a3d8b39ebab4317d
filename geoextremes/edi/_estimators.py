"""Three estimates of the extremal dependence intensity (de Carvalho and Palacios Ramirez)."""

from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from geoextremes._alerts import warn
from geoextremes._numerics.types import Floats
from geoextremes._parameters import (
    Seed,
    as_generator,
    check_fractions,
    check_integer,
    check_number,
)
from geoextremes._types import Columns
from geoextremes.edi._base import EDIModel
from geoextremes.edi._gamma import GammaPosterior
from geoextremes.edi._law import Intensity
from geoextremes.edi._polya_tree import N_CELLS, PolyaTree, Prior

_LOW_EFFECTIVE_SIZE = 100
# Bands for the kernel and the histogram come from this many reweightings of the exceedances.
_N_REWEIGHTINGS = 2000
_NODES = np.r_[0, (np.arange(N_CELLS) + 0.5) / N_CELLS, 1]


class PolyaTreeEDI(EDIModel):
    """When joint extremes of two or more responses cluster, under a mixture of Polya trees.

    The extremal dependence intensity (EDI) is the density of the times at which the smallest
    response passes its ``tau`` quantile. ``predict`` knows the diagonal only: it gives the chance
    that every response exceeds the row's smallest.

    Parameters
    ----------
    tau : float, default=0.95
        The quantile level of the threshold.
    depth : int, default=8
        The number of levels in the tree, at most 12.
    n_draws : int, default=5000
        The number of posterior draws.
    a_prior, b_prior : (float, float), default=(0, 0.25)
        The mean and the *standard deviation* of log a and log b, for the tree's Beta(a, b) centre.
    precision_prior : (float, float), default=(4, 4)
        The shape and the rate of the gamma prior on the precision c. Splits at level j are
        Beta(c j^2, c j^2), so a large c keeps the intensity near its centre.
    dependence_prior : float, default=0.5
        The prior probability of asymptotic dependence, gamma = 1.
    gamma_prior : (float, float), default=(1, 1)
        The Beta prior on gamma otherwise.
    random_state : int, Generator or RandomState, optional
    count : {"rows", "storms"}, default="rows"
        Count every extreme row, or only the peak of each storm. Rows that cluster get a warning,
        and are weighted down so that the bands stay honest.
    covariates : "auto", or a column name or position, default="auto"
        The time, which is required. Only the order of the times is used.
    margins : {"auto", "laplace", "exponential", "uniform", "frechet"}, default="auto"
        The standard margins that the responses are on.

    Attributes
    ----------
    gamma_ : float
        The posterior median of the coefficient of tail dependence.
    gamma_interval_ : (float, float)
        Its 95% credible interval.
    dependence_probability_ : float
        The posterior probability of asymptotic dependence.
    exceedance_times_ : Index
    draws_ : dict of ndarray
        The posterior draws of ``"a"``, ``"b"`` and ``"precision"``.
    effective_sample_size_ : float
    converged_ : bool
        False, with a warning, if that is below 100.
    margins_ : str
        The margins that were recognised.

    References
    ----------
    De Carvalho and Palacios Ramirez (2025) give the intensity, chi(t) over its integral. Their
    supplement has the case of more responses in section 1.3, and the forecast in section 2.5. The
    tree is that of Lavine (1992). The sampler is ours: see :doc:`/models/edi`.

    Examples
    --------
    >>> from geoextremes.datasets import make_intensity_scenario
    >>> X = make_intensity_scenario("D").sample(2000, random_state=0)
    >>> model = PolyaTreeEDI(n_draws=1000, covariates="t", random_state=0).fit(X)
    >>> model.intensity(0.1) < 1 < model.intensity(0.9), round(model.gamma_, 1)
    (True, 0.3)
    """

    def __init__(
        self,
        tau: float = 0.95,
        depth: int = 8,
        n_draws: int = 5000,
        *,
        a_prior: tuple[float, float] = (0.0, 0.25),
        b_prior: tuple[float, float] = (0.0, 0.25),
        precision_prior: tuple[float, float] = (4.0, 4.0),
        dependence_prior: float = 0.5,
        gamma_prior: tuple[float, float] = (1.0, 1.0),
        random_state: Seed = None,
        count: str = "rows",
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.tau = tau
        self.depth = depth
        self.n_draws = n_draws
        self.a_prior = a_prior
        self.b_prior = b_prior
        self.precision_prior = precision_prior
        self.dependence_prior = dependence_prior
        self.gamma_prior = gamma_prior
        self.random_state = random_state
        self.count = count
        self.covariates = covariates
        self.margins = margins

    def _check_parameters(self) -> None:
        check_integer("depth", self.depth, 1, 12)
        check_integer("n_draws", self.n_draws, 10, 100_000)
        check_fractions("dependence_prior", self.dependence_prior, ends=True)
        _check_pair("a_prior", self.a_prior, -np.inf)
        _check_pair("b_prior", self.b_prior, -np.inf)
        _check_pair("precision_prior", self.precision_prior, 0)
        _check_pair("gamma_prior", self.gamma_prior, 0)

    def _fit_intensity(self, places: Floats, weight: float) -> Intensity:
        prior = Prior(self.a_prior, self.b_prior, self.precision_prior)
        tree = PolyaTree(places, int(self.depth), prior, weight)
        draws = tree.sample(int(self.n_draws), as_generator(self.random_state))
        self.draws_ = {
            "a": draws.centres[:, 0],
            "b": draws.centres[:, 1],
            "precision": draws.precisions,
        }
        self.effective_sample_size_ = draws.effective_size
        self.converged_ = draws.effective_size >= _LOW_EFFECTIVE_SIZE
        if not self.converged_:
            warn(
                f"The {self.n_draws} draws have an effective sample size of only "
                f"{draws.effective_size:.0f}. Raise n_draws, or lower depth.",
                ConvergenceWarning,
            )
        return Intensity.of_draws(_NODES, np.pad(draws.densities, [(0, 0), (1, 1)], mode="edge"))

    def _fit_gamma(self, excesses: Floats, weight: float) -> GammaPosterior:
        return GammaPosterior.of(excesses, self.dependence_prior, self.gamma_prior, weight)


class KernelEDI(EDIModel):
    """The extremal dependence intensity by an Epanechnikov kernel.

    It is a baseline for :class:`PolyaTreeEDI`, with the same methods and the same ``gamma_``. It
    falls to half its true value at both ends of the period, where the kernel overhangs. Its bands
    show sampling noise only, and not that bias.

    Parameters
    ----------
    bandwidth : float, default=0.1
        The kernel's half width, as a share of the period.
    tau, count, covariates, margins
        As in :class:`PolyaTreeEDI`.

    References
    ----------
    De Carvalho and Palacios Ramirez (2025), equation 1 of the supplement.

    Examples
    --------
    >>> from geoextremes.datasets import make_intensity_scenario
    >>> X = make_intensity_scenario("D").sample(20_000, random_state=0)
    >>> KernelEDI(covariates="t").fit(X).intensity([0.15, 0.85]).round()
    array([0., 2.])
    """

    def __init__(
        self,
        bandwidth: float = 0.1,
        tau: float = 0.95,
        *,
        count: str = "rows",
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.bandwidth = bandwidth
        self.tau = tau
        self.count = count
        self.covariates = covariates
        self.margins = margins

    def _check_parameters(self) -> None:
        check_number("bandwidth", self.bandwidth, 2 / N_CELLS, 1 + 1e-9)

    def _fit_intensity(self, places: Floats, weight: float) -> Intensity:
        def kernel(distance: Floats) -> Floats:
            return 0.75 / self.bandwidth * np.maximum(1 - (distance / self.bandwidth) ** 2, 0)

        estimate = np.array([kernel(node - places).mean() for node in _NODES])
        shares = _reweighted(weight * np.histogram(places, N_CELLS, (0, 1))[0])
        return Intensity.of_draws(_NODES, shares @ kernel(_NODES - _NODES[1:-1, None]), estimate)


class HistogramEDI(EDIModel):
    """The extremal dependence intensity as a histogram.

    It is a baseline for :class:`PolyaTreeEDI`, with the same methods and the same ``gamma_``.

    Parameters
    ----------
    n_bins : int, optional
        The number of bins, each with an equal share of the rows; by default, Sturges' rule.
    tau, count, covariates, margins
        As in :class:`PolyaTreeEDI`.

    Attributes
    ----------
    n_bins_ : int

    References
    ----------
    The intensity is that of de Carvalho and Palacios Ramirez (2025). In each bin it is estimated as
    the bin's share of the extreme rows, over its share of all the rows.

    Examples
    --------
    >>> from geoextremes.datasets import make_intensity_scenario
    >>> X = make_intensity_scenario("D").sample(20_000, random_state=0)
    >>> HistogramEDI(2, covariates="t").fit(X).intensity([0.25, 0.75]).round(1)
    array([0.5, 1.5])
    """

    def __init__(
        self,
        n_bins: int | None = None,
        tau: float = 0.95,
        *,
        count: str = "rows",
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.n_bins = n_bins
        self.tau = tau
        self.count = count
        self.covariates = covariates
        self.margins = margins

    def _check_parameters(self) -> None:
        if self.n_bins is not None:
            check_integer("n_bins", self.n_bins, 1, 1000)

    def _fit_intensity(self, places: Floats, weight: float) -> Intensity:
        self.n_bins_ = int(self.n_bins or np.ceil(np.log2(len(places))) + 1)
        counts, edges = np.histogram(places, self.n_bins_, (0, 1))
        nodes = np.c_[edges[:-1], edges[1:] - 1e-12].ravel()
        draws = _reweighted(weight * counts + 0.5).repeat(2, axis=1) * self.n_bins_
        return Intensity.of_draws(nodes, draws, counts.repeat(2) * self.n_bins_ / len(places))


def _reweighted(counts: np.ndarray) -> Floats:
    """Draw shares by the Bayesian bootstrap. The seed is fixed, as the estimates are not random."""
    weights = np.random.default_rng(0).standard_gamma(counts, (_N_REWEIGHTINGS, len(counts)))
    return weights / weights.sum(axis=1, keepdims=True)


def _check_pair(name: str, pair: Any, low: float) -> None:
    if np.shape(pair) != (2,):
        raise ValueError(f"{name} must be a pair of numbers; got {pair!r}.")
    check_number(f"{name}[0]", pair[0], low, np.inf)
    check_number(f"{name}[1]", pair[1], 0, np.inf)
