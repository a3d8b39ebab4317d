"""What every limit set model offers, given its radial fit and its boundary.

The measures are read from the boundary as in Nolde and Wadsworth (2022), by
:mod:`geoextremes._geometry`.
"""

from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from geoextremes import _geometry as geometry
from geoextremes._laws.wrappers import Guarded
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_flag, check_fractions
from geoextremes._tables.bounds import response_index
from geoextremes._tables.labels import labelled
from geoextremes._types import Answer, At, Table
from geoextremes.base import GenerativeModel
from geoextremes.limit_sets._joint import JointLaw, Quadrant

#: The fewest rows above a threshold that a tail is fitted to.
MIN_EXCEEDANCES = 10
#: The conditioning variable's quantile level above which beta is fitted.
BETA_RANK = 0.95


class LimitSetModel(GenerativeModel):
    """A model of the radius given the angle."""

    @property
    def _radial(self) -> JointLaw:
        """The law that sums over rays, without anything that is wrapped around it."""
        return cast(JointLaw, self.law_.law if isinstance(self.law_, Guarded) else self.law_)

    def adf(self, w: ArrayLike, at: At = None, *, as_frame: bool = False) -> Answer:
        """Give the angular dependence function, lambda(w), read from the boundary.

        Parameters
        ----------
        w : float or array
            Rays, from 0 to 1.
        at : date, number, or a list of them
            The covariate value, for a fit that varies.
        as_frame : bool, default=False
            Give a data frame, indexed by ``at`` and ``w``.

        Returns
        -------
        float or ndarray
            Shaped as ``at`` followed by ``w``.
        """
        return self._adf(w, at, 1, as_frame)

    def alpha(self, *, at: At = None) -> Floats:
        """Give a pair's conditional extremes slope, given the first response and given the second.

        The result is shaped as ``at`` followed by (2,).
        """
        return self._of_boundary(geometry.conditional_slopes, (2,), at, 1)

    def tau_index(self, delta: ArrayLike, component: int | str = 0, *, at: At = None) -> Answer:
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
        return self._tau_index(delta, component, at, 1)

    def radial_survival(self, X: Table) -> Floats:
        """Give the chance of a larger radius than each row's, at its angle and covariates.

        Returns
        -------
        ndarray of shape (n,)
            NaN where the row has a missing value.
        """

        def survival(points: Floats, covariates: Floats) -> Floats:
            rows = self._radial.fit.polar(self._radial.to_fit(points, covariates), covariates)
            return self._radial.fit.of(rows).survival(rows.radius)

        return self._by_row(X, survival)

    def residuals(self, X: Table) -> Floats:
        """Give a residual for each row above the threshold; a good fit makes them exponential.

        Returns
        -------
        ndarray of shape (n_exceedances,)
            In row order, with mean 1 under the model.
        """
        sample = self._read_observations(X)
        sample = sample[~self._radial.masses.hold(sample.responses)]
        rows = self._radial.fit.polar(sample.responses, sample.covariates)
        radii = self._radial.fit.of(rows)
        above = rows.radius > radii.threshold
        return radii[above].depth(rows.radius[above])

    def _boundaries(
        self,
        boundary: Callable[[Floats], Floats],
        at: At,
        as_frame: bool,
        across: pd.Index | None = None,
    ) -> Answer:
        """Give ``boundary(row of covariates)`` at each ``at``. ``across`` labels its points."""
        where = self._read_at(at)
        check_flag("as_frame", as_frame)
        points = np.array([boundary(row) for row in where.covariates])
        if not as_frame:
            return points if len(points) > 1 else points[0]
        across = pd.RangeIndex(points.shape[1], name="point") if across is None else across
        return labelled(self._schema, where, points, self._schema.response_labels, across)

    def _adf(self, w: ArrayLike, at: At, quadrant: int, as_frame: bool) -> Answer:
        rays = check_fractions("w", w, ends=True)
        where = self._read_at(at)
        adf = partial(geometry.angular_dependence, w=rays.ravel())
        values = self._of_boundary(adf, rays.shape, at, quadrant)
        return self._arranged(values, "adf", where, rays, "w", as_frame)

    def _tau_index(self, delta: ArrayLike, component: int | str, at: At, quadrant: int) -> Answer:
        check_is_fitted(self)
        deltas = check_fractions("delta", delta, ends=True)
        own = response_index(self._schema, component, "component")
        index = partial(geometry.tau_index, delta=deltas.ravel(), component=own)
        return self._of_boundary(index, deltas.shape, at, quadrant)

    def _of_boundary(
        self, measure: Callable[[Floats], Floats], shape: tuple[int, ...], at: At, quadrant: int
    ) -> Answer:
        where = self._read_at(at)
        self._law_of_pair("This measure of the boundary")
        return where.arrange(
            Quadrant.of(self._radial, quadrant).measure(measure, where.covariates), shape
        )
