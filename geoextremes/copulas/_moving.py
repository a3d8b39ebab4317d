"""A copula of one family, whose strength is a smooth function of time and covariates.

This is a conditional copula, fitted by penalised likelihood as in Vatter and Chavez-Demoulin
(2015). Tabulating the family at fixed strengths is ours, and is for speed.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from geoextremes._laws.law import SAMPLES, Law
from geoextremes._numerics.losses import LossTerms
from geoextremes._numerics.regression import Smooth, regression
from geoextremes._numerics.solver import minimise
from geoextremes._numerics.types import Bools, Floats
from geoextremes._parameters import check_choice
from geoextremes._tables.sample import Sample
from geoextremes._tables.smoothing import Cyclic, covariate_space
from geoextremes._types import Columns
from geoextremes.base import GenerativeModel
from geoextremes.base._estimator import SplineEstimator
from geoextremes.copulas._elliptical import Gaussian
from geoextremes.copulas._extreme_value import Gumbel
from geoextremes.copulas._family import Family
from geoextremes.copulas._fitting import Observations
from geoextremes.copulas._law import CopulaLaw

#: The strengths at which each family is tabulated. A fit stays between the first and the last.
_STRENGTHS = np.linspace(-2, 2.6, 31)
_MEMBER: dict[str, Callable[[float], Family]] = {
    "gaussian": lambda strength: Gaussian(np.tanh(strength)),
    "gumbel": lambda strength: Gumbel(1 + np.exp(1.5 * strength - 1.5)),
}
_MAX_ITER = 100


@dataclass(frozen=True)
class MovingLaw(Law):
    """At each row, a mixture of the two ``members`` that lie either side of its ``strength``."""

    members: tuple[CopulaLaw, ...]
    strength: Smooth

    answers = SAMPLES

    def survival(self, points: Floats, covariates: Floats) -> Floats:
        chances = np.zeros(len(points))
        for member, rows, shares in self._near(self._places(covariates)):
            chances[rows] += shares * member.survival(points[rows], covariates[rows])
        return chances

    def sample(self, rng: np.random.Generator, covariates: Floats) -> Floats:
        points = np.empty((len(covariates), 2))
        places = np.floor(self._places(covariates) + rng.random(len(covariates)))
        for member, rows, _ in self._near(places):
            points[rows] = member.sample(rng, covariates[rows])
        return points

    def limiting_eta(self, covariates: Floats) -> Floats:
        each = [member.copula.eta() for member in self.members]
        return np.interp(self.strength(None, covariates), _STRENGTHS, each)

    def _places(self, covariates: Floats) -> Floats:
        return np.interp(self.strength(None, covariates), _STRENGTHS, np.arange(len(_STRENGTHS)))

    def _near(self, places: Floats) -> Iterator[tuple[CopulaLaw, Bools, Floats]]:
        """Yield each member that some rows have a share in, with those rows and shares."""
        for k in np.unique([np.floor(places), np.ceil(places)]).astype(int):
            shares = 1 - np.abs(places - k)
            yield self.members[k], shares > 0, shares[shares > 0]


class _Likelihood:
    """A loss, from each row's ``table`` of log densities at the tabulated strengths."""

    def __init__(self, table: Floats) -> None:
        self._cubics = CubicSpline(_STRENGTHS, -table).c

    def __call__(self, predictor: Floats) -> LossTerms:
        within = np.clip(predictor, _STRENGTHS[0], _STRENGTHS[-1])
        piece = np.minimum(np.searchsorted(_STRENGTHS, within, "right"), len(_STRENGTHS) - 1) - 1
        x = within - _STRENGTHS[piece]
        a, b, c, d = self._cubics[:, piece, np.arange(len(piece))]
        value = ((a * x + b) * x + c) * x + d
        slope = (3 * a * x + 2 * b) * x + c
        # The information is the mean squared slope, among rows of about the same strength.
        information = (np.bincount(piece, slope**2) / np.maximum(np.bincount(piece), 1))[piece]
        # Past the table the loss is a wall, which turns the fit back.
        beyond = predictor - within
        slope = np.where(beyond == 0, slope, beyond)
        return LossTerms(value + beyond**2 / 2, slope, np.where(beyond == 0, information, 1))


class MovingCopula(GenerativeModel, SplineEstimator):
    """The "gaussian" or the "gumbel" ``family``, with a penalised spline for its one parameter."""

    extrapolation = "hold"

    def __init__(
        self,
        family: str = "gaussian",
        *,
        cyclic: Cyclic = None,
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.family = family
        self.cyclic = cyclic
        self.covariates = covariates
        self.margins = margins

    def fit_law(self, sample: Sample) -> MovingLaw:
        """Maximise the penalised likelihood of all the rows, with storms allowed for."""
        check_choice("family", self.family, _MEMBER)
        members = [_MEMBER[self.family](strength) for strength in _STRENGTHS]
        rows = Observations.of(sample.responses)
        table = np.array([rows.log_likelihood(member) for member in members])

        space = covariate_space(self._schema, sample, None, self.extrapolation, self.cyclic)
        space = self._with_seasonal_trend(sample, space)
        self._screen(sample, space)
        objective = regression(space.design(None, sample.covariates), _Likelihood(table))
        steady = space.constant(_STRENGTHS[table.sum(axis=1).argmax()])
        solution = minimise(objective, space.penalty, steady, _MAX_ITER)
        self._record_convergence([solution], _MAX_ITER)
        self._terms = self._terms.with_edf(solution.term_edf)
        laws = tuple(CopulaLaw(member, self._mass_spans) for member in members)
        return MovingLaw(laws, Smooth(space, solution.coefficients))
