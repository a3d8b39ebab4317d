"""Margins for rows that are the maxima of years or other blocks."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from geoextremes._numerics.gev import GEVPosterior, Maxima
from geoextremes._numerics.regression import Space, Term
from geoextremes._numerics.solver import Solution
from geoextremes._parameters import check_choice, check_integer
from geoextremes._tables.dates import SECONDS_PER_YEAR
from geoextremes._tables.sample import Sample
from geoextremes._tables.smoothing import TWO_YEARS, Cyclic, covariate_space, with_lines
from geoextremes._tables.standard_margins import Tally
from geoextremes._tables.summary import Estimate, Estimates
from geoextremes._tables.terms import Terms
from geoextremes._types import Columns
from geoextremes.base import ResponseMap
from geoextremes.base._estimator import SplineEstimator
from geoextremes.margins._gev_map import BesideZeros, Effect, GEVMap, n_shapes, predictive
from geoextremes.margins._moving import MovingMargins

_FEWEST_ROWS = 10
# As for every other term, twice the log Bayes factor must pass this. It is taken from the BIC.
_EVIDENCE = 4


@dataclass(frozen=True)
class _Candidate:
    """One choice of terms and of their effect, at its posterior mode."""

    effect: Effect
    maxima: Maxima
    mode: Solution

    @property
    def log_posterior(self) -> float:
        return float(self.maxima.log_posterior(self.mode.coefficients[None])[0])


class GEVMargins(MovingMargins, SplineEstimator):
    """Transform yearly or other block maxima by a generalised extreme value (GEV) distribution.

    The shape is held by a prior, and each chance is a mean over the posterior, so that a T-year
    level is passed once in T years although the record is short. Covariates act in a straight
    line, whose slope is taken at its posterior mean. One that you name is always kept. A trend or a
    season in dates that you did not name is kept only if the rows clearly show it. Blocks whose
    maximum is zero keep their own share.

    Parameters
    ----------
    effect : {"auto", "shift", "scale"}, default="auto"
        Covariates add to the maxima, as suits temperatures, or multiply them, as suits rain and
        flows. "auto" takes the likelier of the two, and shifts a response that reaches zero.
    cyclic : "auto", bool or dict, default="auto"
        True offers a yearly wave in the dates, and "auto" does so for three or more blocks a year.
        A dict gives numeric covariates their periods.
    extrapolation : {"hold", "linear"}, default="hold"
        What a covariate's effect does past the fitted range.
    keep : covariates' names or positions, or True for all, optional
        Those whose effect is kept, however weak its evidence, and goes on past the fitted range.
        Any other is then dropped unless the rows show it.
    max_iter : int, default=100
        The most steps towards the posterior's mode.
    scale, keep_sign
        As in :class:`SemiParametricMargins`.
    reflect : column names or positions, or True for all, optional
        The responses that are block minima, such as each year's lowest flow.
    covariates : "auto", None, or column names or positions, default="auto"
        With "auto", dates are time, and without dates the fit is stationary.

    Attributes
    ----------
    locations_, scales_, shapes_ : ndarray of shape (n_responses,)
        Posterior means, in the units of ``X``, at the record's average covariates. A positive shape
        is a heavy tail, at whichever end is the extreme one.
    effects_ : list of str
        For each response, "shift", "scale", or "none" if it kept no term.
    reflected_ : ndarray of bool
        Which responses are reflected.
    n_iter_ : int
    converged_ : bool

    References
    ----------
    Coles (2001), chapter 3, gives P(Z <= z) = exp(-(1 + shape (z - location) / scale)^(-1 /
    shape)). A prior on the shape is as in Martins and Stedinger (2000), and covariates that shift
    or scale as in Philip and others (2020). The mean over the posterior is that of Beard (1960).

    Examples
    --------
    >>> import pandas as pd
    >>> warming = np.linspace(0, 1.2, 60)
    >>> heat = 33 + 2 * warming + np.random.default_rng(0).gumbel(size=60)
    >>> margins = GEVMargins("shift", scale="uniform", covariates="warming")
    >>> margins = margins.fit(pd.DataFrame({"heat": heat, "warming": warming}))
    >>> once_in_50 = pd.DataFrame({"heat": 0.98, "warming": [0, 1.2]})
    >>> margins.inverse_transform(once_in_50)["heat"].round().tolist()
    [37.0, 40.0]
    """

    def __init__(
        self,
        effect: str = "auto",
        *,
        cyclic: Cyclic | str = "auto",
        extrapolation: str = "hold",
        keep: Columns = None,
        max_iter: int = 100,
        scale: str = "laplace",
        reflect: Columns = None,
        keep_sign: bool = True,
        covariates: Columns = "auto",
    ) -> None:
        self.effect = effect
        self.cyclic = cyclic
        self.extrapolation = extrapolation
        self.keep = keep
        self.max_iter = max_iter
        self.scale = scale
        self.reflect = reflect
        self.keep_sign = keep_sign
        self.covariates = covariates

    def fit_maps(self, samples: list[Sample]) -> list[ResponseMap]:
        """Choose each response's terms and their effect, and average over its posterior."""
        check_choice("effect", self.effect, ("auto", "shift", "scale"))
        check_integer("max_iter", self.max_iter, 1)
        maps = list[ResponseMap]()
        fits = list[_Candidate]()
        parameters = []
        signs = np.where(self.reflected_, -1.0, 1.0)
        for sample, sign, name in zip(samples, signs, self._schema.response_names, strict=True):
            others = _without_zeros(sample, sign)
            self._check_rows(others, name)
            space = self._space(sample)
            best = self._choose(_unrounded(others), sign, space.terms)
            posterior = best.maxima.posterior(best.mode.coefficients)
            fitted = GEVMap(best.effect, posterior.coefficients, predictive(posterior))
            zeros = 1 - len(others) / len(sample)
            maps.append(BesideZeros(fitted, zeros) if zeros else fitted)
            fits.append(best)
            parameters.append(_in_units(posterior, best.effect))

            kept = [any(term is own for own in best.effect.terms) for term in space.terms]
            edf = np.multiply(kept, [n_shapes(term) for term in space.terms])
            self._terms = Terms.of(self._schema.covariates, sample.covariates, space.terms)
            self._response_terms.append(self._terms.with_edf(edf))
        self._parameters = parameters
        self.locations_, self.scales_, self.shapes_ = (
            np.array([each[name].value for each in parameters]) for name in parameters[0]
        )
        self.effects_ = [
            "none" if not each.effect.terms else "scale" if each.effect.growth else "shift"
            for each in fits
        ]
        self._record_convergence([fit.mode for fit in fits], self.max_iter)
        return maps

    def _estimates(self, response: int) -> Estimates:
        return self._parameters[response]

    def _check_rows(self, sample: Sample, name: str) -> None:
        if len(sample) < _FEWEST_ROWS:
            raise ValueError(
                f"Column {name} has {len(sample)} sample(s), and a GEV needs {_FEWEST_ROWS} "
                "blocks. Give a longer record, or fit the blocks' rows by SemiParametricMargins."
            )
        if self.effect == "scale" and not _keeps_sign(sample):
            raise ValueError(
                f"Column {name} reaches zero, so covariates cannot multiply it. Use effect='shift'."
            )

    def _space(self, sample: Sample) -> Space:
        """Return a straight line in each covariate, and any cycles."""
        fields = self._schema.covariates
        cyclic = self.cyclic
        if isinstance(cyclic, str) and cyclic == "auto":
            record = self._record_of(sample)
            is_long = record.is_dated and np.ptp(record.time) > TWO_YEARS
            has_seasons = is_long and record.sampling.step < SECONDS_PER_YEAR / 2.5
            cyclic = bool(has_seasons and record.clock in fields)
        periods: Any = cyclic
        size = 2 if fields else None
        space = covariate_space(self._schema, sample, size, self.extrapolation, periods)
        return with_lines(space, self._schema.locate_covariates("keep", self.keep))

    def _choose(self, sample: Sample, sign: float, terms: tuple[Term, ...]) -> _Candidate:
        """Fit every term, and then drop any that was not named and that the rows do not show."""
        best = self._fit_terms(sample, sign, terms)
        are_named = not (isinstance(self.covariates, str) and self.covariates == "auto")
        if are_named and self.keep is None:
            return best
        for term in (term for term in terms if not term.basis.keeps_line):
            others = [own is not term for own in best.effect.terms]
            without = self._fit_terms(sample, sign, tuple(compress(best.effect.terms, others)))
            gain = 2 * (best.log_posterior - without.log_posterior)
            if gain - n_shapes(term) * np.log(len(sample)) < _EVIDENCE:
                best = without
        return best

    def _fit_terms(self, sample: Sample, sign: float, terms: tuple[Term, ...]) -> _Candidate:
        """Fit some terms with each effect that is allowed, and return the likelier."""
        ways = {"shift": [False], "scale": [True], "auto": [False, True]}[self.effect]
        candidates = []
        for scales in ways if terms and _keeps_sign(sample) else [False]:
            effect = Effect.of(sample, sign, terms, scales)
            heights = effect.heights(sample.responses[:, 0])
            maxima = Maxima(heights, effect.design(sample.covariates), effect.growth)
            candidates.append(_Candidate(effect, maxima, maxima.mode(self.max_iter)))
        return max(candidates, key=lambda candidate: candidate.log_posterior)


def _in_units(posterior: GEVPosterior, effect: Effect) -> Estimates:
    """Return the location, the scale and the shape."""
    draws = {
        "location": effect.values(posterior.locations),
        "scale": effect.unit * posterior.laws.scale,
        "shape": posterior.laws.shape,
    }
    return {name: Estimate(*posterior.moments(x)) for name, x in draws.items()}


def _without_zeros(sample: Sample, sign: float) -> Sample:
    """Set zeros apart if they are the least extreme value, and more than one block has it."""
    heights = sign * sample.responses[:, 0]
    others = heights[heights != 0]
    is_floor = heights.min() == 0 and len(others) < len(heights) - 1 and np.ptp(others) > 0
    return sample[heights != 0] if is_floor and len(others) >= _FEWEST_ROWS else sample


def _unrounded(sample: Sample) -> Sample:
    """Spread equal values over the step that they share, unless that would take one past zero.

    With many ties, a GEV could otherwise gain any likelihood by shrinking on to them.
    """
    values = sample.responses[:, 0]
    spread = Tally.of(values).unrounded(values)
    spread = np.where(np.sign(spread) == -np.sign(values), values, spread)
    return Sample(spread[:, None], sample.covariates)


def _keeps_sign(sample: Sample) -> bool:
    return bool(sample.responses.min() > 0 or sample.responses.max() < 0)
