"""The summary of a dependence model."""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from geoextremes._laws import questions
from geoextremes._laws.law import Law
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_number
from geoextremes._tables.summary import Estimate, Estimates, Summary, as_columns, as_rows
from geoextremes._tables.terms import Terms
from geoextremes.base._reader import StandardReader


class Summarised(StandardReader):
    """The part of a dependence model that lays out its estimates, or its terms."""

    law_: Law
    _terms: Terms

    def summary(self, level: float = 0.99) -> pd.DataFrame:
        """Give the fit's named estimates or its terms, and say how it went.

        Parameters
        ----------
        level : float, default=0.99
            The quantile level at which the dependence is described.

        Returns
        -------
        DataFrame
            A stationary fit has a row for each ``estimate``, with its ``standard_error`` where
            there is a formula for one. Those take the margins as known; for the others, use
            ``uncertainty.bootstrap``.

            A fit that varies has a row for each term: the trend, the season, and each covariate.
            ``edf`` is its effective degrees of freedom, and is 0 if the rows gave no reason to keep
            it. ``lowest`` and ``highest`` are the extremes across the term of the chance that every
            response passes its ``level`` quantile of the whole record, averaged over the other
            terms, and ``ratio`` is one over the other. Its estimates are then columns.

            Further columns hold for the whole fit, such as ``rows``, ``aic`` and ``converged``.
            They are printed once, beneath the table.
        """
        check_is_fitted(self)
        level = check_number("level", level)
        estimates = self._estimates()
        facts = self._facts()
        if "_n_rows" in vars(self):
            facts = {"rows": self._n_rows} | facts
        if not self._terms.names:
            return Summary.of(as_rows(estimates | self._dependence(level)), facts)
        terms = self._terms.summary(partial(questions.joint_chance, self.law_, level))
        return Summary.of(terms, as_columns(estimates) | facts)

    def _estimates(self) -> Estimates:
        """Return the parameters that are the model's own."""
        return {}

    @property
    def _any_covariates(self) -> Floats:
        """One row of them, at which to ask a fit that has no terms."""
        others = self._terms.others
        return others if self.uses_covariates and others is not None else np.empty((1, 0))

    def _dependence(self, rank: float) -> Estimates:
        """Return chi and eta, at a rank and in the limit, for a fit with no terms."""
        covariates = self._any_covariates
        law = self.law_
        found = {}
        for name in ("chi", "eta"):
            if rank <= 1 - max(self._caps, default=0):
                value = getattr(questions, name)(law, np.array([rank]), covariates)
                found[f"{name}({rank:g})"] = Estimate(value.item())
            found[name] = Estimate(getattr(law, f"limiting_{name}")(covariates).item())
        return found
