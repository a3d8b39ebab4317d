"""What the margins that move with time share: their terms, and a summary of them."""

from collections.abc import Iterable
from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from geoextremes._numerics.regression import Space
from geoextremes._numerics.scales import log_survival
from geoextremes._numerics.screening import Screen
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_number
from geoextremes._tables.sample import Sample
from geoextremes._tables.smoothing import warn_of_season
from geoextremes._tables.summary import as_columns
from geoextremes._tables.terms import Terms
from geoextremes._types import Table
from geoextremes.margins._recorded import RecordedMargins

_KEPT_RANKS = np.r_[0, 1 / (1 + np.exp(np.linspace(9, -9, 361))), 1]


class MovingMargins(RecordedMargins):
    """A marginal transformer that varies with time or other covariates."""

    uses_covariates = True
    #: What to do about a season that the fit leaves in.
    _for_a_season: ClassVar[str]

    def summary(self, level: float = 0.99) -> pd.DataFrame:
        """Say how much each term matters to each response, and give the response's estimates.

        Parameters
        ----------
        level : float, default=0.99
            The answer that is followed is the chance that a response passes its ``level`` quantile
            of the whole record; for a reflected response, counted from the low end.

        Returns
        -------
        DataFrame
            A row for each term and response, with the columns of a model's ``summary``. With no
            terms, there is a row for each estimate and response.
        """
        check_is_fitted(self)
        check_number("level", level)
        if not any(terms.names for terms in self._response_terms):
            return super().summary()
        tables = [
            terms.summary(partial(self._chance, j, level)).assign(**as_columns(self._estimates(j)))
            for j, terms in enumerate(self._response_terms)
        ]
        return self._summary(tables)

    def _read_training(self, X: Table) -> list[Sample]:
        samples = super()._read_training(X)
        self._quantiles = [np.quantile(sample.responses, _KEPT_RANKS) for sample in samples]
        self._response_terms: list[Terms] = []
        return samples

    def _record_terms(
        self, sample: Sample, space: Space, edf: Iterable[float], laplace: Floats
    ) -> None:
        """Record the next response's terms, and warn of a season in what they leave."""
        terms = Terms.of(self._schema.covariates, sample.covariates, space.terms)
        self._response_terms.append(terms.with_edf(edf))
        self._terms = terms
        screen = Screen.of(laplace[:, None], sample.covariates, space.clock)
        warn_of_season(self._schema, space, screen, type(self).__name__, self._for_a_season)

    def _chance(self, response: int, rank: float, covariates: Floats) -> Floats:
        """Return the chance that a response passes its quantile of the whole record."""
        low = self.reflected_[response]
        value = np.interp(1 - rank if low else rank, _KEPT_RANKS, self._quantiles[response])
        laplace = self._maps[response].forward(np.full(len(covariates), value), covariates)
        return np.exp(log_survival(-laplace if low else laplace))
