"""Models whose law knows more than the diagonal: curves, rectangles and samples."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoextremes._alerts import warn
from geoextremes._laws import questions
from geoextremes._laws.law import Law
from geoextremes._laws.wrappers import Rescaled
from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats
from geoextremes._parameters import Seed, as_generator, check_fractions, check_integer, check_number
from geoextremes._tables.bounds import Where, read_condition, read_rectangle, response_index
from geoextremes._tables.labels import with_chances
from geoextremes._tables.pairs import pairwise_table
from geoextremes._tables.schema import Schema
from geoextremes._types import Answer, At, Bounds, Condition, Points
from geoextremes.base._model import DependenceModel
from geoextremes.exceptions import ModelWarning


class JointModel(DependenceModel):
    """A :class:`DependenceModel` whose law gives the joint survival at any point."""

    def return_curve(self, p: ArrayLike, *, at: At = None, n_points: int = 101) -> Points:
        """Give the points that both variables exceed together with probability ``p``.

        Parameters
        ----------
        p : float or list
            The joint exceedance probability of one row.
        at : date, number, or a list of them
            The covariate value, for a fit that varies.
        n_points : int, default=101
            The points lie on this many evenly spaced rays of the exponential scale.

        Returns
        -------
        array or data frame of shape (n_points, n_features)
            Like the fitted ``X``. The first response rises as the second falls. Several curves
            follow each other, by ``at`` and then by ``p``. A list of ``p`` adds a last column of
            that name, and makes an array a data frame.
        """
        where = self._read_at(at)
        law = self._law_of_pair("return_curve")
        count = check_integer("n_points", n_points, 2, 10**6)

        def curve(chance: float, row: Floats) -> Floats:
            check_number("p", chance, 1e-100, 1 - 1e-5)
            return questions.return_curve(law, chance, count, row)

        return self._curves(curve, p, where)

    def covar(
        self,
        level: ArrayLike,
        *,
        at: At = None,
        given: int | str = 0,
        given_level: ArrayLike | None = None,
    ) -> Answer:
        """Give one variable's ``level`` quantile, given that the other passes its own.

        Both quantiles are those that hold at ``at``.

        Parameters
        ----------
        level : float or array
            Quantile levels, counted towards the extreme: 0.99, and not 0.01, for a large loss.
        at : date, number, or a list of them
            The covariate value, for a fit that varies.
        given : {0, 1} or str, default=0
            The response in distress: the first, the second, or its name.
        given_level : float or array, optional
            The quantile level that it passes; by default, ``level``.

        Returns
        -------
        float or ndarray
            On the scale of the fitted ``X``; shaped as ``at`` followed by ``level``.
        """
        where = self._read_at(at)
        law = self._law_of_pair("covar")
        levels = check_fractions("level", level)
        distress = levels if given_level is None else check_fractions("given_level", given_level)
        levels, distress = np.broadcast_arrays(levels, distress)
        if (least := min(levels.min(), distress.min())) < 0.5:
            warn(
                f"A level of {least:g} lies on the calm side of the median. For the worst "
                f"{100 * least:g}%, pass {1 - least:g}; for losses, set reflect= in the margins.",
                ModelWarning,
            )
        self._warn_if_margins_move(law)
        self._refuse_past_caps(np.r_[levels.ravel(), distress.ravel()], (0, 1))
        own = response_index(self._schema, given, "given")
        values = questions.covar(law, levels.ravel(), distress.ravel(), own, where.covariates)
        return where.arrange(convert(values, law.scale, self.margins_), levels.shape)

    def probability(
        self,
        lower: Bounds = None,
        upper: Bounds = None,
        *,
        at: At = None,
        given: Condition = None,
        at_least: int | None = None,
    ) -> Answer:
        """Give the chance that the responses fall in a rectangle, ``lower < X <= upper``.

        Parameters
        ----------
        lower, upper : list, array of shape (m, n_responses), or dict by column name
            On the scale of the fitted ``X``. None or an infinity leaves a side open.
        at : date, number, or a list of them
            The covariate value, for a fit that varies.
        given : dict or (lower, upper), optional
            What to condition on. By column name, a lower bound or a range, as in
            ``{"wind": (20, 25)}``; or else a second rectangle.
        at_least : int, optional
            It is enough that this many of the responses that have a bound lie within it. By
            default, all must.

        Returns
        -------
        float or ndarray
            Shaped as ``at`` followed by the number of rectangles.
        """
        where = self._read_at(at)
        law = Rescaled(self.law_, self._schema.response_names, self.margins_)
        return ask_probability(law, self._schema, where, lower, upper, given, at_least)

    def pairwise(self, level: float = 0.95, *, at: At = None) -> pd.DataFrame:
        """Tabulate chi and eta for every pair of responses.

        Parameters
        ----------
        level : float, default=0.95
            The quantile level, as in :meth:`chi`.
        at : date or number
            The covariate value, for a fit that varies.

        Returns
        -------
        DataFrame
            A row for each pair, as ``measures.empirical_pairwise`` gives for the data.
        """
        where = self._read_at(at, single=True)
        levels = np.array([check_number("level", level)])
        law = self.law_
        labels = self._schema.response_labels
        self._warn_if_margins_move(law)
        self._refuse_past_caps(levels, range(len(labels)))
        pairs = combinations(range(len(labels)), 2)
        chi = [questions.chi(law.among(pair), levels, where.covariates).item() for pair in pairs]
        return pairwise_table(labels, np.array(chi), level)

    def _curves(
        self, curve: Callable[[float, Floats], Floats], p: ArrayLike, where: Where
    ) -> Points:
        """Lay ``curve(chance, row of covariates)`` end to end, for each ``at`` and ``p``."""
        chances = np.ravel(p).tolist()
        if not chances:
            raise ValueError("p is empty. Give at least one probability.")
        parts = [curve(chance, row[None]) for row in where.covariates for chance in chances]
        which = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        given = None if where.given is None else where.given[which // len(chances)]
        points = self._points(np.concatenate(parts), replace(where, given=given))
        return with_chances(points, np.take(chances, which, mode="wrap")) if np.ndim(p) else points

    def _law_of_pair(self, method: str) -> Law:
        if self.law_.n_responses != 2:
            raise ValueError(
                f"{method} is for two responses, and this fit has {self.law_.n_responses}. Fit the "
                "pair that you want, or use probability."
            )
        return self.law_


class GenerativeModel(JointModel):
    """A :class:`JointModel` whose law can draw samples."""

    def sample(self, n: int, at: At = None, *, random_state: Seed = None) -> Points:
        """Draw rows from the fitted distribution, body and tail.

        Parameters
        ----------
        n : int
            The number of rows.
        at : date, number, or a list of n of them
            The covariate value, for a fit that varies or for margins that move.
        random_state : int, Generator or RandomState, optional

        Returns
        -------
        array or data frame of shape (n, n_features)
            Like the fitted ``X``.
        """
        where = self._read_at(at)
        count, k = where.covariates.shape
        if count not in (1, check_integer("n", n, 1)):
            raise ValueError(
                f"at must be one value, or one for each of the {n} draws; got {count}."
            )
        covariates = np.broadcast_to(where.covariates, (n, k))
        return self._points(self.law_.sample(as_generator(random_state), covariates), where)


def ask_probability(
    law: Law,
    schema: Schema,
    where: Where,
    lower: Bounds,
    upper: Bounds,
    given: Condition,
    at_least: int | None,
) -> Answer:
    """Read the arguments of ``probability`` against a table's layout, and put them to a law."""
    box = read_rectangle(schema, lower, upper)
    condition = read_condition(schema, given)
    shape = np.broadcast_shapes(*(corner.shape for corner in (*box, *(condition or ()))))
    count = None if at_least is None else check_integer("at_least", at_least, 1, shape[-1])
    chances = questions.probability(law, box, condition, where.covariates, count)
    return where.arrange(chances, shape[:-1])
