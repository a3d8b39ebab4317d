"""Parametric limit sets for two to ten responses (Wadsworth and Campbell, 2024)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from geoextremes._laws.wrappers import Guarded
from geoextremes._numerics.serial import Clock
from geoextremes._parameters import as_list, check_choice
from geoextremes._tables.sample import Sample
from geoextremes._tables.summary import Estimate, Estimates
from geoextremes._types import Columns
from geoextremes.limit_sets._calibration import Pool
from geoextremes.limit_sets._masses import PointMasses
from geoextremes.limit_sets._orthant.model import OrthantLaw, OrthantLimitSet
from geoextremes.limit_sets._parametric.fit import FAMILIES, Likelihood, ParametricFit, fit_families

_MIXTURES = ("gaussian+logistic", "inverted_logistic+logistic")
# The asymmetric logistic gauge has a group for every subset of the responses to choose from.
_MOST_GROUPED = 5
_MOST_GROUPED_UNASKED = 4
_LEAST_WEIGHT = 0.05


class ParametricLimitSet(OrthantLimitSet):
    """A limit set from a few parametric families, for two to ten responses. It is stationary.

    On exponential margins, the sum of the responses above its ``tau`` quantile is a truncated gamma
    variable, whose rate is the gauge.

    Parameters
    ----------
    family : str or list of str, default="auto"
        "gaussian", "logistic", "inverted_logistic", "student_t", or for up to five responses
        "asymmetric_logistic"; or an additive mixture of two, as in "gaussian+logistic". A list is
        averaged by Akaike weights. "auto" averages the five and two mixtures.
    tau : float, default=0.95
        The quantile level of the radial threshold.
    max_iter : int, default=100
        The most steps in each part of the fit.
    covariates : "auto", None, or column names or positions, default="auto"
        Columns to leave aside. Dates always are, but show how far rows come in storms.
    margins : {"auto", "laplace", "exponential", "uniform", "frechet"}, default="auto"
        The standard margins that the responses are on.

    Attributes
    ----------
    family_ : str
        The family with the lowest AIC.
    params_ : ndarray
        Its parameters.
    param_names_ : list of str
        Their names, in which numbers are the positions of responses.
    aic_ : float
        Its AIC, which compares families on the same rows at the same ``tau``, and nothing else.
    weights_ : Series
        Each family's weight in the gauge that gives the answers.
    shape_ : float
        The gamma shape.
    margins_ : str
        The margins that were recognised.
    n_iter_ : int
    converged_ : bool

    References
    ----------
    Wadsworth and Campbell (2024) give the gauges, and the model
    P(R > r | W = w, R > u) = Q(a, g(w) r) / Q(a, g(w) u), with Q the regularised upper incomplete
    gamma function. Where this departs from it is in :doc:`/many-responses`.

    Examples
    --------
    >>> from geoextremes.datasets import LogisticCopula
    >>> truth = LogisticCopula(0.5, dimension=3)
    >>> model = ParametricLimitSet().fit(truth.sample(5000, random_state=0))
    >>> model.family_
    'logistic'
    >>> round(model.probability([9, 9, 9]) / truth.probability([9, 9, 9]))
    1
    """

    max_responses = 10
    _reads_clock = True

    def __init__(
        self,
        family: str | Sequence[str] = "auto",
        tau: float = 0.95,
        *,
        max_iter: int = 100,
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.family = family
        self.tau = tau
        self.max_iter = max_iter
        self.covariates = covariates
        self.margins = margins

    def fit_law(self, sample: Sample) -> Guarded:
        """Fit the angle and the threshold, then each family above it, and average their gauges."""
        names = self._read_families(sample.responses.shape[1])
        start = self._start(
            sample, Clock.of(sample.covariates, 0) if sample.covariates.size else None
        )
        estimates = list(fit_families(Likelihood(start, self.max_iter), names).values())
        # Akaike weights: each family's is proportional to exp(-AIC / 2).
        weights = softmax([-estimate.aic / 2 for estimate in estimates])
        weights[weights < _LEAST_WEIGHT * weights.max()] = 0
        weights /= weights.sum()
        kept = np.flatnonzero(weights)
        best = estimates[weights.argmax()]
        fit, threshold = ParametricFit.averaging(
            start, [estimates[k] for k in kept], weights[kept], self.tau, self.max_iter
        )

        self.family_ = names[weights.argmax()]
        self.aic_ = best.aic
        self.shape_ = fit.shape
        self._fit = fit
        self.param_names_ = list(best.gauge.parameters)
        self.params_ = np.array(list(best.gauge.parameters.values()))
        self.weights_ = pd.Series(weights, pd.Index(names, name="family"), name="weight")
        runs = [start.angles.density, start.angles.threshold, threshold]
        self._record_convergence([*runs, *(estimates[k] for k in kept)], self.max_iter)
        law = OrthantLaw(self._fit, PointMasses.none(), Pool(np.empty((1, 0))))
        return Guarded(law, self._mass_spans)

    def _estimates(self) -> Estimates:
        named = [*zip(self.param_names_, self.params_, strict=True), ("shape", self.shape_)]
        named += [(f"weight of {name}", x) for name, x in self.weights_.items() if x]
        return {name: Estimate(value) for name, value in named}

    def _facts(self) -> dict[str, Any]:
        return {"family": self.family_} | super()._facts()

    def _read_families(self, dimension: int) -> list[str]:
        if isinstance(self.family, str) and self.family == "auto":
            few = dimension <= _MOST_GROUPED_UNASKED
            return [name for name in (*FAMILIES, *_MIXTURES) if few or "asymmetric" not in name]
        names = as_list(self.family) or [None]
        for name in names:
            parts = name.split("+", 1) if isinstance(name, str) else [name]
            for part in parts:
                check_choice("family, unless 'auto' or two joined by '+',", part, FAMILIES)
            if len(set(parts)) < len(parts):
                raise ValueError(f"A mixture takes two different families; got {name!r}.")
            if "asymmetric_logistic" in parts and dimension > _MOST_GROUPED:
                raise ValueError(
                    f"The asymmetric logistic family takes at most {_MOST_GROUPED} responses, and "
                    f"X has {dimension}. Choose another family, or fewer columns."
                )
        return list(dict.fromkeys(names))
