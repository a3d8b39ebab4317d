"""The GAM limit set of Murphy-Barltrop, Wadsworth, de Carvalho and Youngman (2025)."""

from dataclasses import replace

import numpy as np

from geoextremes._tables.sample import Sample
from geoextremes._tables.smoothing import Cyclic
from geoextremes._types import Columns
from geoextremes.limit_sets._gam.candidates import Candidate, Settings
from geoextremes.limit_sets._gam.fit import Layout
from geoextremes.limit_sets._gam.model import GAMModel
from geoextremes.limit_sets._joint import JointLaw
from geoextremes.limit_sets._polar import Circle


class GAMLimitSet(GAMModel):
    """A limit set that changes smoothly with time, around all four quadrants.

    On Laplace margins, the radius above its ``tau`` quantile is a truncated gamma variable whose
    rate is the gauge function. The logs of both the quantile and the rate are penalised splines in
    the angle and the covariates, with smoothing chosen from the data.

    Parameters
    ----------
    tau : float, default=0.8
        The quantile level of the radial threshold.
    kappa_t : int, optional
        The size of each covariate's basis. None means 10 where there is a covariate.
    kappa_phi : int, default=17
        The number of evenly spaced knots on [0, 2 pi], counting both ends.
    norm : {"l1", "l2", "linf"}, default="l2"
        The norm that gives the radius.
    anchored : bool, default=True
        Shrink the gauge towards one over the threshold, allow corners where the extremes call
        for them, draw the boundary towards the unit box, and allow for correlation in
        time. False gives the published model, which takes rows to be independent.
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
    edf_ : float
        The effective degrees of freedom of the threshold and the gauge together.
    threshold_edf_, gauge_edf_ : float
        Those of each.
    shape_ : float
        The gamma shape, which is 2 unless ``anchored``.
    margins_ : str
        The margins that were recognised.
    n_iter_ : int
    converged_ : bool

    References
    ----------
    Murphy-Barltrop and others (2025) give the model, in which
    P(R > r | angle, t) = (1 - tau) Q(2, g r) / Q(2, g u) above the threshold u, with Q the
    regularised upper incomplete gamma function. Nolde and Wadsworth (2022) give the measures that
    are read from the boundary. What ``anchored`` adds is ours: see :doc:`/models/limit-sets`.

    Examples
    --------
    >>> from geoextremes.datasets import make_scenario
    >>> X = make_scenario("gaussian_linear").sample(5000, random_state=0)
    >>> model = GAMLimitSet(covariates="t").fit(X)
    >>> model.eta(at=0.1) < model.eta(at=0.9)
    True
    >>> model.return_level_set(0.001, at=0.5).shape
    (360, 3)
    """

    def __init__(
        self,
        tau: float = 0.8,
        kappa_t: int | None = None,
        kappa_phi: int = 17,
        norm: str = "l2",
        anchored: bool = True,
        *,
        cyclic: Cyclic = None,
        extrapolation: str = "hold",
        max_iter: int = 100,
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.tau = tau
        self.kappa_t = kappa_t
        self.kappa_phi = kappa_phi
        self.norm = norm
        self.anchored = anchored
        self.cyclic = cyclic
        self.extrapolation = extrapolation
        self.max_iter = max_iter
        self.covariates = covariates
        self.margins = margins

    def fit_law(self, sample: Sample) -> JointLaw:
        """Fit the density of the angle, the threshold, and the gauge above it."""
        settings = Settings(self.tau, self.kappa_t, self.kappa_phi, self.norm, self.cyclic)
        sample, masses, continuous = self._prepare(sample, [settings])
        space = self._terms_of(sample, settings)
        space = self._around(space, settings, self._corners(sample, space))
        space = self._with_seasonal_trend(sample, space)
        self._terms = replace(self._terms, splines=space.terms)
        rows = Circle(self.norm)(continuous.responses, continuous.covariates)
        layout = Layout.of(space, rows, self.anchored)
        density = layout.fit_density(self.max_iter)
        tail = layout.fit_tail(rows.radius, self.tau, density, self.max_iter)
        return self._adopt(
            [Candidate(settings, space, density, tail)], np.ones(1), sample, masses, rows, self.norm
        )
