"""The steps that make a GAM limit set, whether from one fit or from the mean of several."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoextremes._alerts import warn
from geoextremes._numerics.regression import Space
from geoextremes._numerics.splines import cyclic_basis
from geoextremes._numerics.types import Floats
from geoextremes._parameters import (
    check_choice,
    check_exceedances,
    check_flag,
    check_integer,
    check_number,
)
from geoextremes._tables.sample import Sample
from geoextremes._tables.smoothing import covariate_space, warn_of_season
from geoextremes._tables.standard_margins import spread_ties
from geoextremes._tables.summary import Estimate, Estimates
from geoextremes.base._estimator import SplineEstimator
from geoextremes.exceptions import DataWarning, ModelWarning
from geoextremes.limit_sets._base import MIN_EXCEEDANCES
from geoextremes.limit_sets._calibration import Pool
from geoextremes.limit_sets._gam.answers import GAMAnswers, is_large
from geoextremes.limit_sets._gam.candidates import Candidate, Settings, mean_surfaces, mean_terms
from geoextremes.limit_sets._gam.corners import find_corners
from geoextremes.limit_sets._gam.fit import GAMFit, pull_to_box
from geoextremes.limit_sets._joint import JointLaw
from geoextremes.limit_sets._masses import PointMasses, set_apart
from geoextremes.limit_sets._polar import NORMS, Circle, PolarRows
from geoextremes.limit_sets._radii import Body

_WIDE_GAP = 30
# A correlation with the next row of this much about doubles the variance of a mean.
_CORRELATED = 0.25


class GAMModel(GAMAnswers, SplineEstimator):
    """Gamma radii around the whole plane, whose threshold and rate are splines."""

    anchored: bool
    max_iter: int

    def _estimates(self) -> Estimates:
        return {"shape": Estimate(self.shape_)} if self.anchored else {}

    def _prepare(
        self, sample: Sample, each: Sequence[Settings]
    ) -> tuple[Sample, PointMasses, Sample]:
        """Check the settings. Return the rows, their point masses, and those on no point mass."""
        check_flag("anchored", self.anchored)
        check_integer("max_iter", self.max_iter, 1)
        for settings in each:
            check_number("tau", settings.tau)
            check_integer("kappa_phi", settings.kappa_phi, 4, 129)
            check_choice("norm", settings.norm, NORMS)
        if self.anchored:
            sample = Sample(spread_ties(sample.responses, sample.covariates), sample.covariates)
        masses, continuous = set_apart(sample)
        tau = min(settings.tau for settings in each)
        n = len(continuous)
        check_exceedances(n * (1 - tau), MIN_EXCEEDANCES, n, tau)
        return sample, masses, continuous

    def _corners(self, sample: Sample, space: Space) -> tuple[float, ...]:
        """Look over the rows, with the terms of a space, and say where the set may have corners."""
        self._check_rows(sample, space)
        return (
            find_corners(sample.responses, sample.covariates, space.terms) if self.anchored else ()
        )

    def _terms_of(self, sample: Sample, settings: Settings) -> Space:
        return covariate_space(
            self._schema, sample, settings.kappa_t, self.extrapolation, settings.cyclic
        )

    def _around(self, space: Space, settings: Settings, corners: tuple[float, ...]) -> Space:
        """Give a space of covariates its basis in the angle."""
        if not self.anchored:
            space = replace(space, optional=False, clock=None)
        return replace(space, direction=cyclic_basis(int(settings.kappa_phi), Circle.span, corners))

    def _adopt(
        self,
        fits: Sequence[Candidate],
        weights: Floats,
        sample: Sample,
        masses: PointMasses,
        rows: PolarRows,
        norm: str,
    ) -> JointLaw:
        """Make the law of a weighted mean of fits. The ``rows`` and the result are in ``norm``."""
        log_u, log_g, log_f = mean_surfaces(fits, weights, norm)
        cutoff = (
            fits[0].tail.cutoff
            if len(fits) == 1 and not log_u.norms
            else np.exp(log_u(rows.angle, rows.covariates))
        )
        above = rows.radius > cutoff
        tau = fits[0].settings.tau if len(fits) == 1 else 1 - above.mean()
        body = Body.fit(rows.radius / cutoff, tau)
        fit = GAMFit(Circle(norm), log_u, log_g, log_f, body, _find_empty_degrees(rows))
        space, term_edf = mean_terms(fits, weights)
        pool = Pool.of(
            space.keeping(term_edf > 0), sample.covariates, self._steady_margins, self.anchored
        )
        edfs = weights @ [(x.tail.threshold.edf, x.tail.gauge.edf) for x in fits]
        if self.anchored and not masses.share:
            fit = pull_to_box(fit, rows[above], pool)

        self._fit = fit
        self._terms = self._terms.with_edf(term_edf)
        self._extremes = sample[is_large(np.maximum(*np.abs(sample.responses.T)))]
        self.threshold_edf_, self.gauge_edf_ = map(float, edfs)
        self.edf_ = float(edfs.sum())
        self.shape_ = fit.shape
        runs = [run for x in fits for run in (x.density, x.tail.threshold, x.tail.gauge)]
        self._record_convergence(runs, self.max_iter)
        return JointLaw(fit, masses, pool)

    def _check_rows(self, sample: Sample, space: Space) -> None:
        screen = self._screen(sample, space)
        warn_of_season(self._schema, space, screen, type(self).__name__)
        if self.anchored or space.clock is None:
            return
        correlation = screen.persistence(space.terms)
        if correlation > max(_CORRELATED, 5 / np.sqrt(len(sample))):
            warn(
                f"Neighbouring rows are correlated, at {correlation:.2f}, and anchored=False takes "
                "them to be independent, as its paper does. It will mistake single storms for "
                "change. Use anchored=True.",
                ModelWarning,
            )


def _find_empty_degrees(rows: PolarRows) -> np.ndarray:
    """Mark, and warn of, each degree that lies in a wide stretch of angles with no rows."""
    degrees = np.flatnonzero(np.bincount(np.degrees(rows.angle).astype(int) % 360))
    gaps = np.diff(degrees, append=degrees[0] + 360)
    empty = np.zeros(360, dtype=bool)
    for before, gap in zip(degrees[gaps > _WIDE_GAP], gaps[gaps > _WIDE_GAP], strict=True):
        empty[np.arange(before + 1, before + gap) % 360] = True
    if empty.any():
        start = degrees[gaps.argmax()] + 1
        warn(
            f"No row has an angle from {start} to {(start + gaps.max() - 1) % 360} degrees. The "
            "sets are extrapolated there, so do not rely on them; eta and the other measures of "
            "the boundary are less sure too.",
            DataWarning,
        )
    return empty
