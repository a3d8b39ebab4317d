"""What every limit set model offers, given its radial fit and its boundary."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoextremes import _geometry as geometry
from geoextremes._base.bivariate import BivariateModel, response_index
from geoextremes._base.estimator import Sample
from geoextremes._base.parameters import Seed, as_generator, check_fractions, check_integer
from geoextremes._numerics.losses import tail_score
from geoextremes._numerics.types import Floats
from geoextremes.limit_sets._joint import JointLaw

#: The fewest rows above a threshold that a tail is fitted to.
MIN_EXCEEDANCES = 10
#: The conditioning variable's quantile level above which beta is fitted.
BETA_LEVEL = 0.95


class LimitSetModel(BivariateModel):
    """A model of the radius given the angle.

    Its score is minus the pinball loss of the log radius at fixed high levels. A norm only adds a
    function of the angle to the log radius, so neither it nor ``tau`` moves that target.
    """

    _law: JointLaw

    @abstractmethod
    def _unit_boundary(self, covariates: Floats) -> Floats:
        """Return the boundary at one row of covariates, in the unit square."""

    def adf(self, w: ArrayLike, at: Any = None) -> Any:
        """Give the angular dependence function, lambda(w), read from the boundary.

        Parameters
        ----------
        w : float or array
            Rays, from 0 to 1.
        at : date, number, or a list of them
            The covariate value, for a fit that varies.

        Returns
        -------
        float or ndarray
            Shaped as ``at`` followed by ``w``.
        """
        where, rays = self._read_at(at), check_fractions("w", w, ends=True)
        boundaries = map(self._unit_boundary, where.covariates)
        values = [geometry.angular_dependence(points, rays.ravel()) for points in boundaries]
        return where.arrange(np.array(values), rays.shape)

    def tau_index(self, delta: ArrayLike, component: int | str = 0, *, at: Any = None) -> Any:
        """Give tau(delta), which is 1 if one variable can be extreme with the other delta times it.

        Parameters
        ----------
        delta : float or array
            From 0 to 1.
        component : {0, 1} or str, default=0
            The variable that is extreme.
        at : date, number, or a list of them
            The covariate value, for a fit that varies.

        Returns
        -------
        float or ndarray
            Shaped as ``at`` followed by ``delta``. NaN where the data reach no such angle.
        """
        where, deltas = self._read_at(at), check_fractions("delta", delta, ends=True)
        own = response_index(self._schema, component, "component")
        boundaries = map(self._unit_boundary, where.covariates)
        values = [geometry.tau_index(points, deltas.ravel(), own) for points in boundaries]
        return where.arrange(np.array(values), deltas.shape)

    def radial_survival(self, X: Any) -> Floats:
        """Give the chance of a larger radius than each row's, at its angle and covariates.

        Returns
        -------
        ndarray of shape (n,)
            NaN where the row has a missing value.
        """

        def survival(sample: Sample) -> Floats:
            rows = self._law.fit.polar(sample)
            return self._law.fit.of(rows).survival(rows.radius)

        return self._by_row(X, survival)

    def residuals(self, X: Any) -> Floats:
        """Give a residual for each row above the threshold; a good fit makes them exponential.

        Returns
        -------
        ndarray of shape (n_exceedances,)
            In row order, with mean 1 under the model.
        """
        sample = self._read_observations(X)
        rows = self._law.fit.polar(sample[~self._law.masses.hold(sample.responses)])
        radii = self._law.fit.of(rows)
        above = rows.radius > radii.threshold
        return radii[above].depth(rows.radius[above])

    def sample(self, n: int, at: Any = None, *, random_state: Seed = None) -> Any:
        """Draw rows from the fitted distribution, body and tail.

        Parameters
        ----------
        n : int
            The number of rows.
        at : date, number, or a list of n of them
            The covariate value, for a fit that varies.
        random_state : int, Generator or RandomState, optional

        Returns
        -------
        array or data frame of shape (n, n_features)
            Like the fitted ``X``.
        """
        where = self._read_sample_at(check_integer("n", n, 1), at)
        return self._points(self._law.sample(as_generator(random_state), where.covariates), where)

    def _survival(self, rows: Sample) -> Floats:
        return self._rectangle(rows.responses, np.full((len(rows), 2), np.inf), rows.covariates)

    def _rectangle(self, lower: Floats, upper: Floats, covariates: Floats) -> Floats:
        return self._law.rectangle(lower, upper, covariates)

    def _row_scores(self, rows: Sample) -> Floats:
        polar = self._law.fit.polar(rows)
        scores = tail_score(polar.radius, self._law.fit.of(polar).quantile)
        return np.where(self._law.masses.hold(rows.responses), 0, scores)

    def _limiting_eta(self, covariates: Floats) -> Floats:
        boundaries = map(self._unit_boundary, covariates)
        return np.array([geometry.coefficient_of_tail_dependence(points) for points in boundaries])
