"""chi and eta, as every dependence model gives them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoextremes._alerts import warn
from geoextremes._laws import questions
from geoextremes._laws.law import Law
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_flag, check_fractions
from geoextremes._tables.bounds import Where, read_responses
from geoextremes._tables.labels import labelled
from geoextremes._tables.smoothing import CLEAR
from geoextremes._tables.standard_margins import describe_cap
from geoextremes._tables.terms import Terms
from geoextremes._types import Answer, At, Columns
from geoextremes.base._reader import StandardReader
from geoextremes.exceptions import ModelWarning


class Measures(StandardReader):
    """The part of a dependence model that describes its law by chi and eta."""

    law_: Law
    _terms: Terms
    _steady_margins: float

    def chi(
        self,
        level: ArrayLike | None = None,
        *,
        at: At = None,
        responses: Columns = None,
        as_frame: bool = False,
    ) -> Answer:
        """Give the chance that all responses pass their ``level`` quantiles, given that one does.

        The quantiles are those that hold at ``at``, so this describes the dependence there alone.

        Parameters
        ----------
        level : float or array, optional
            Quantile levels, between 0 and 1. By default, the limit as the level rises to 1, which
            is 0 unless the limit of eta is 1.
        at : date, number, or a list of them
            The covariate value, for a fit that varies.
        responses : list of names or positions, optional
            Two or more of the responses; by default, all.
        as_frame : bool, default=False
            Give a data frame, indexed by ``at`` and ``level``. The limit is at a level of 1.

        Returns
        -------
        float or ndarray
            Shaped as ``at`` followed by ``level``.
        """
        return self._measure("chi", level, self._read_at(at), self.law_, responses, as_frame)

    def eta(
        self,
        level: ArrayLike | None = None,
        *,
        at: At = None,
        responses: Columns = None,
        as_frame: bool = False,
    ) -> Answer:
        """Give the coefficient of tail dependence: 1 at most, and 1/d for d independent responses.

        Parameters
        ----------
        level : float or array, optional
            Quantile levels r, at which eta is log(1 - r) over the log chance that all responses
            pass theirs. By default, the limit as r rises to 1.
        at : date, number, or a list of them
            The covariate value, for a fit that varies.
        responses : list of names or positions, optional
            Two or more of the responses; by default, all.
        as_frame : bool, default=False
            Give a data frame, indexed by ``at`` and ``level``. The limit is at a level of 1.

        Returns
        -------
        float or ndarray
            Shaped as ``at`` followed by ``level``.
        """
        return self._measure("eta", level, self._read_at(at), self.law_, responses, as_frame)

    def _measure(
        self,
        name: str,
        rank: ArrayLike | None,
        where: Where,
        law: Law,
        responses: Columns,
        as_frame: bool,
    ) -> Answer:
        """Answer "chi" or "eta"."""
        self._warn_if_margins_move(law)
        chosen = read_responses(self._schema, responses)
        if len(chosen) < law.n_responses:
            if "survival" not in law.answers:
                raise ValueError(
                    f"{type(self).__name__} knows all its responses together, and no fewer. Fit "
                    "those that you want, or use ConditionalExtremes or PiecewiseLimitSet."
                )
            law = law.among(chosen)
        if rank is None:
            ranks = np.asarray(1.0)
            values = getattr(law, f"limiting_{name}")(where.covariates)
        else:
            ranks = check_fractions("level", rank)
            if np.min(getattr(law, "signs", 1)) > 0:
                self._refuse_past_caps(ranks, chosen)
            values = getattr(questions, name)(law, ranks.ravel(), where.covariates)
            # Only if the margins move can all pass a quantile more often than one is meant to.
            self._warn_if_margins_move(law, bool(self._terms.names) and values.max() > 1 - 1e-9)
        return self._arranged(values, name, where, ranks, "level", as_frame)

    def _arranged(
        self, values: Floats, name: str, where: Where, asked: Floats, argument: str, as_frame: bool
    ) -> Answer:
        """Shape an answer by ``at`` and by what was ``asked``, or else label it by them."""
        check_flag("as_frame", as_frame)
        if not as_frame:
            return where.arrange(values, asked.shape)
        return labelled(self._schema, where, values, [name], pd.Index(asked.ravel(), name=argument))

    def _refuse_past_caps(self, ranks: Floats, responses: Sequence[int]) -> None:
        for j in responses if self._caps else ():
            if ranks.max() > 1 - self._caps[j]:
                raise ValueError(describe_cap(self._schema.response_names[j], self._caps[j]))

    def _warn_if_margins_move(self, law: Law, plainly: bool = False) -> None:
        if (plainly or self._steady_margins < CLEAR) and not law.margins_move:
            warn(
                "A response's own distribution changes with time or a covariate, and "
                f"{type(self).__name__} cannot tell that from a change in dependence. It "
                "needs margins that follow the change: GAMMargins for a trend or a season, or "
                "KernelMargins for busy and quiet spells.",
                ModelWarning,
            )
