"""A piecewise-linear limit set for two to five responses (Campbell and Wadsworth, 2024)."""

from dataclasses import replace

import numpy as np

from geoextremes._laws.wrappers import Guarded
from geoextremes._numerics.lattice import Lattice
from geoextremes._numerics.regression import Smooth
from geoextremes._parameters import check_integer
from geoextremes._tables.sample import Sample
from geoextremes._tables.smoothing import CLEAR, Cyclic, covariate_space, warn_of_season
from geoextremes._types import Columns
from geoextremes.base._estimator import SplineEstimator
from geoextremes.limit_sets._calibration import Pool
from geoextremes.limit_sets._masses import PointMasses
from geoextremes.limit_sets._orthant.model import OrthantLaw, OrthantLimitSet
from geoextremes.limit_sets._piecewise.fit import (
    Change,
    fit_change,
    fit_crowding,
    fit_gauge,
    place_lattice,
)

_USUAL_NODES = {2: 11, 3: 37, 4: 65, 5: 211}
_USUAL_COEFFICIENTS = 1400
_MOST_NODES = 500


class PiecewiseLimitSet(OrthantLimitSet, SplineEstimator):
    """A limit set of flat faces, for two to five responses, that can change with time.

    On exponential margins, the sum of the responses above its ``tau`` quantile is a truncated gamma
    variable, whose rate is the gauge. That is linear between nodes, and a penalised spline in the
    covariates, with smoothing chosen from the data.

    Parameters
    ----------
    tau : float, default=0.95
        The quantile level of the radial threshold.
    n_nodes : int, optional
        The most nodes to use, up to 500. They form a regular grid, so for three responses there are
        7, 19, 37, 61 and so on. By default, 11, 37, 65 or 211 for two to five responses, and
        fewer if the covariates would need over 1,400 coefficients.
    kappa_t : int, optional
        The size of each covariate's basis. None means 10 where there is a covariate.
    cyclic : True or dict, optional
        True adds a yearly cycle in the dates. A dict gives numeric covariates their periods.
    extrapolation : {"hold", "linear"}, default="hold"
        What the splines do past the fitted range of a covariate.
    max_iter : int, default=100
        The most Newton steps in each regression.
    covariates : "auto", None, or column names or positions, default="auto"
        With "auto", dates are time, and without dates the fit is stationary.
    margins : {"auto", "laplace", "exponential", "uniform", "frechet"}, default="auto"
        The standard margins that the responses are on.

    Attributes
    ----------
    nodes_ : ndarray of shape (n_nodes, n_responses)
        The directions between which the fitted rate is linear. Each sums to 1.
    edf_ : float
        The effective degrees of freedom of the gauge.
    margins_ : str
        The margins that were recognised.
    n_iter_ : int
    converged_ : bool

    References
    ----------
    Campbell and Wadsworth (2024) give the gauge, g(w) = sum of b_k(w) g(v_k), where b are the
    barycentric coordinates of w among the nodes v. The radii are as in :class:`ParametricLimitSet`.
    Where this departs from the paper is in :doc:`/many-responses`.

    Examples
    --------
    >>> from geoextremes.datasets import GaussianAutoregressive
    >>> X = GaussianAutoregressive(0.5, (0.1, 0.8), dimension=3).sample(random_state=0)
    >>> model = PiecewiseLimitSet().fit(X)
    >>> model.chi(0.99, at="2018") > 3 * model.chi(0.99, at="2002")
    True
    """

    max_responses = 5

    def __init__(
        self,
        tau: float = 0.95,
        n_nodes: int | None = None,
        kappa_t: int | None = None,
        *,
        cyclic: Cyclic = None,
        extrapolation: str = "hold",
        max_iter: int = 100,
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.tau = tau
        self.n_nodes = n_nodes
        self.kappa_t = kappa_t
        self.cyclic = cyclic
        self.extrapolation = extrapolation
        self.max_iter = max_iter
        self.covariates = covariates
        self.margins = margins

    def fit_law(self, sample: Sample) -> Guarded:
        """Fit the angle and the threshold, how they vary, and then the gauge above it."""
        d = sample.responses.shape[1]
        space = covariate_space(self._schema, sample, self.kappa_t, self.extrapolation, self.cyclic)
        steps = self._read_steps(d, space.size)
        # Too many coefficients are refused here, before any work.
        space = replace(space, direction=Lattice(d, np.linspace(0, 1, steps + 1)))
        space = self._with_seasonal_trend(sample, space)
        warn_of_season(self._schema, space, self._screen(sample, space), "PiecewiseLimitSet")
        start = self._start(sample, space.clock)
        lattice = place_lattice(start, steps)
        space = replace(space, direction=lattice)
        change = Change.none(lattice)
        runs = [start.angles.density, start.angles.threshold]
        term_edf = np.zeros(len(space.terms))
        if space.terms:
            runs.append(crowding := fit_crowding(space, start.rows, self.max_iter))
            term_edf = crowding.term_edf
        # The extremes alone are too few to tell a change from a storm, so all the rows decide. But
        # responses that grow together need not change their angle.
        kept = (term_edf > 0) | (self._steady_margins < CLEAR and not term_edf.any())
        if kept.any():
            density = Smooth(space, crowding.coefficients).keeping(kept)
            change, threshold = fit_change(start, density, self.tau, self.max_iter)
            runs.append(threshold)
            term_edf[kept] += threshold.term_edf
        space = space.keeping(kept)
        self._fit, gauge = fit_gauge(space, lattice, start, change, self.tau, self.max_iter)

        term_edf[kept] += gauge.term_edf
        self._terms = self._terms.with_edf(term_edf)
        self.edf_ = gauge.edf
        self.nodes_ = lattice.nodes / lattice.nodes.sum(axis=1, keepdims=True)
        self._record_convergence([*runs, gauge], self.max_iter)
        pool = Pool.of(space, sample.covariates, self._steady_margins)
        return Guarded(OrthantLaw(self._fit, PointMasses.none(), pool), self._mass_spans)

    def _read_steps(self, dimension: int, per_node: int) -> int:
        name = f"n_nodes, for {dimension} responses,"
        fewest = Lattice.count(dimension, 1)
        usual = max(min(_USUAL_NODES[dimension], _USUAL_COEFFICIENTS // per_node), fewest)
        nodes = usual if self.n_nodes is None else self.n_nodes
        return Lattice.steps_within(dimension, check_integer(name, nodes, fewest, _MOST_NODES))
