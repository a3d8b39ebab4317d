"""The base of every dependence model: standard margins in, ``predict`` and ``score`` out."""

from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from geoextremes._alerts import quietly, warn
from geoextremes._laws import questions
from geoextremes._laws.law import Law
from geoextremes._numerics.regression import Space
from geoextremes._numerics.scales import SCALES, check_support, convert
from geoextremes._numerics.screening import Screen
from geoextremes._numerics.types import Floats, Ints
from geoextremes._parameters import check_choice, check_fractions, check_number
from geoextremes._record.persistence import FEWEST_TIMES
from geoextremes._record.record import Record
from geoextremes._record.repeats import without_repeats
from geoextremes._tables.bounds import Where, read_responses
from geoextremes._tables.sample import Sample, check_varies, warn_of_incomplete_rows
from geoextremes._tables.schema import HOW_TO_GIVE_TIME
from geoextremes._tables.smoothing import CLEAR, trend_space
from geoextremes._tables.standard_margins import Tally, describe_cap, recognise
from geoextremes._tables.terms import Terms
from geoextremes._types import Answer, At, Columns, Points, Table
from geoextremes.base._estimator import TableEstimator, atomic
from geoextremes.exceptions import DataWarning, ModelWarning

# On the Laplace scale, where it is about one row in six million. A held-out value beyond this says
# more about the margins than about the dependence, and must not decide a fold's score alone.
_SCORED_RANGE = 15.0


class DependenceModel(TableEstimator, metaclass=ABCMeta):
    """A model of joint extremes: it reads a table, and fits a :class:`Law` to the rows.

    A subclass takes ``covariates="auto"`` and ``margins="auto"``, and writes :meth:`fit_law`. This
    class asks its law about the diagonal alone; most models derive from :class:`JointModel`.

    Attributes
    ----------
    working_scale : str
        Set on the class: the standard margins that the law works on; by default, "laplace".
    uses_covariates, needs_time : bool
        Set on the class: whether the fit varies with covariates, and whether it needs exactly one.
    max_responses : int or None
        Set on the class: by default 2, and None for no limit.
    law_ : Law
    margins_ : str
        The margins that were recognised.
    """

    margins: str
    margins_: str
    law_: Law

    working_scale: ClassVar[str] = "laplace"
    max_responses: ClassVar[int | None] = 2
    #: Whether two responses that are one variable can still be fitted.
    _allows_identical: ClassVar[bool] = False
    #: The rows in the fit. A model built without data reads the ends of a scale as if it had these.
    _n_rows: int = 10**6
    #: For each point mass: its response, and its lowest rank, own value and highest rank.
    _mass_spans: tuple[tuple[int, Floats], ...] = ()
    #: For each response, the share of its rows that are piled on its highest value.
    _caps: Sequence[float] = ()
    _terms: Terms = Terms()
    #: The p-value of a test that each response's own distribution is the same at all covariates.
    _steady_margins: float = 1.0

    @abstractmethod
    def fit_law(self, sample: Sample) -> Law:
        """Check the parameters and fit the law; ``fit`` calls this, and users need not.

        ``sample`` holds the complete rows, all finite, on ``working_scale``.
        """

    @atomic
    def fit(self, X: Table, y: None = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array or data frame of shape (n, n_features)
            Responses on standard margins, with any dates and covariates.
        y : None
            Ignored.
        """
        sample = self._read_training(X)
        self._terms, self._steady_margins = (unset := Terms()), 1.0
        self.law_ = law = self.fit_law(sample)
        if (law.scale, law.n_responses) != (self.working_scale, sample.responses.shape[1]):
            raise ValueError(
                f"{type(self).__name__}.fit_law was given {sample.responses.shape[1]} responses on "
                f"{self.working_scale} margins. Set its law's n_responses and scale to match."
            )
        if self._terms is unset and self.uses_covariates and sample.covariates.size:
            self._screen(sample, trend_space(sample))
        return self

    def predict(self, X: Table) -> Floats:
        """Give the chance that every response exceeds its value in the row.

        Parameters
        ----------
        X : array or data frame of shape (n, n_features)
            Laid out as in ``fit``. A response of ``-inf`` drops that variable's condition.

        Returns
        -------
        ndarray of shape (n,)
            P(X1 > x1, X2 > x2 | the row's covariates), or NaN where the row has a missing value.
        """
        check_is_fitted(self)
        return np.clip(self._by_row(X, self.law_.survival, finite=False), 0, 1)

    def score(self, X: Table, y: None = None, sample_weight: ArrayLike | None = None) -> float:
        """Give the mean score of held-out rows; higher is better.

        It compares the settings of this model behind the same transformers, and nothing else. To
        compare transformers or families, use ``model_selection.joint_exceedance_scorer``.

        Parameters
        ----------
        X : array or data frame of shape (n, n_features)
            Laid out as in ``fit``. Rows with a missing value are passed over.
        y : None
            Ignored.
        sample_weight : array of shape (n,), optional
            A weight for each row.

        Returns
        -------
        float
        """
        rows, weights = self._read_observations(X, _SCORED_RANGE), None
        if sample_weight is not None:
            weights = _read_weights(sample_weight, self._read_rows(X).complete)
        return float(np.average(self.law_.score(rows.responses, rows.covariates), weights=weights))

    def chi(
        self, level: ArrayLike | None = None, *, at: At = None, responses: Columns = None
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

        Returns
        -------
        float or ndarray
            Shaped as ``at`` followed by ``level``.
        """
        return self._measure("chi", level, self._read_at(at), self.law_, responses)

    def eta(
        self, level: ArrayLike | None = None, *, at: At = None, responses: Columns = None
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

        Returns
        -------
        float or ndarray
            Shaped as ``at`` followed by ``level``.
        """
        return self._measure("eta", level, self._read_at(at), self.law_, responses)

    def residuals(self, X: Table) -> Floats:
        """Give -log P(all exceed the row's smallest value), for each complete row.

        A good fit makes these standard exponential, and the largest test the joint tail.
        """
        rows = self._read_observations(X)
        return questions.diagonal_depth(self.law_, rows.responses.min(axis=1), rows.covariates)

    def summary(self, level: float = 0.99) -> pd.DataFrame:
        """Say how much each term matters: the trend, the season, and each covariate.

        Parameters
        ----------
        level : float, default=0.99
            The answer that is followed is the chance that every response passes its ``level``
            quantile of the whole record.

        Returns
        -------
        DataFrame
            A row for each term. ``edf`` is its effective degrees of freedom, and is 0 if the rows
            gave no reason to keep it. ``lowest`` and ``highest`` are the chance's extremes across
            the term, averaged over the other terms, and ``ratio`` is one over the other.
        """
        check_is_fitted(self)
        chance = partial(questions.joint_chance, self.law_, check_number("level", level))
        return self._terms.summary(chance)

    def _measure(
        self, name: str, level: ArrayLike | None, where: Where, law: Law, responses: Columns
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
        if level is None:
            return where.arrange(getattr(law, f"limiting_{name}")(where.covariates))
        levels = check_fractions("level", level)
        if np.min(getattr(law, "signs", 1)) > 0:
            self._refuse_past_caps(levels, chosen)
        values = getattr(questions, name)(law, levels.ravel(), where.covariates)
        return where.arrange(values, levels.shape)

    def _screen(self, sample: Sample, space: Space) -> Screen:
        """Record a fit's terms, and test whether the margins move with them."""
        laplace = convert(sample.responses, self.working_scale, "laplace")
        screen = Screen.of(laplace, sample.covariates, space.clock)
        self._terms = Terms.of(self._schema.covariates, sample.covariates, space.terms)
        self._steady_margins = screen.pvalue(screen.margins, space.terms) if space.terms else 1.0
        return screen

    def _refuse_past_caps(self, levels: Floats, responses: Sequence[int]) -> None:
        for j in responses if self._caps else ():
            if levels.max() > 1 - self._caps[j]:
                raise ValueError(describe_cap(self._schema.response_names[j], self._caps[j]))

    def _warn_if_margins_move(self, law: Law) -> None:
        if self._steady_margins < CLEAR and not law.margins_move:
            warn(
                "A response's own distribution changes with time or a covariate, and "
                f"{type(self).__name__} cannot tell that from a change in dependence. Put "
                "GAMMargins or KernelMargins in front of it, or GARCHFilter for returns.",
                ModelWarning,
            )

    def _read_training(self, X: Table) -> Sample:
        """Check ``X``, set ``margins_``, and return its complete rows on the model's scale."""
        check_choice("margins", self.margins, ("auto", *SCALES))
        rows = self._learn_table(X)
        names = self._schema.response_names
        self._check_response_count(names)
        complete = rows.complete
        warn_of_incomplete_rows(complete, "They are left out of the fit.")
        rows = rows if complete.all() else rows[complete]
        for column, name in zip(rows.responses.T, names, strict=True):
            check_varies(column, name)
        if self.margins != "auto":
            check_support(rows.responses, self.margins, names)
        tallies = [Tally.of(column) for column in rows.responses.T]
        countings = chain([tallies], self._tallies_by_time(X))
        self.margins_ = recognise(countings, names, self.margins, type(self).__name__)
        for tally, name in zip(tallies, names, strict=True):
            tally.warn_of_point_mass(name, in_units=False)
        if twins := _find_twins(rows.responses):
            message = (
                f"Columns {names[twins[0]]} and {names[twins[1]]} are identical or mirror images "
                "in rank, so there is no dependence left to estimate. Choose different columns."
            )
            if not self._allows_identical:
                raise ValueError(message)
            warn(message, DataWarning)
        self._n_rows, self._caps = len(rows), [tally.cap_share for tally in tallies]
        self._mass_spans = tuple(
            (j, convert(span, "uniform", self.working_scale))
            for j, tally in enumerate(tallies)
            for span in tally.point_mass_spans(self.margins_)
        )
        return self._observed(rows)

    def _tallies_by_time(self, X: Table) -> Iterator[list[Tally]]:
        """Count rows as margins do, by the time that they stand for, if that is not all alike."""
        with quietly():
            record = without_repeats(Record.read(self._schema, X).complete)
        if record.is_dated and len(record.times) >= FEWEST_TIMES:
            yield [Tally.of(column, record.spans) for column in record.values.T]

    def _check_response_count(self, names: list[str]) -> None:
        most = self.max_responses
        if not 2 <= len(names) <= (most or len(names)):
            count = {None: "at least two", 2: "two"}.get(most, f"from two to {most}")
            raise ValueError(
                f"{type(self).__name__} needs {count} responses, and X has {len(names)} feature(s) "
                f"to serve: {', '.join(names[:12])}{', ...' * (len(names) > 12)}. Select the "
                "columns that you want, and list any covariate in covariates=."
            )

    def _read_rows(self, X: Table) -> Sample:
        """Return all rows of a later table, still on the user's scale."""
        rows = self._read_table(X)
        check_support(rows.responses, self.margins_, self._schema.response_names)
        return rows

    def _read_observations(self, X: Table, limit: float = np.inf) -> Sample:
        """Return the complete rows of a later table, as :meth:`_observed` does."""
        rows = self._read_rows(X)
        if not rows.complete.any():
            raise ValueError("Every row of X has a missing value, so there is nothing to assess.")
        return self._observed(rows[rows.complete], limit)

    def _observed(self, rows: Sample, limit: float = np.inf) -> Sample:
        """Move observations to the model's scale, all finite and within ±``limit`` as Laplace.

        A value at the very end of its scale, such as a uniform of 1, is read as lying half a row
        beyond the last rank of the fitted sample.
        """
        laplace = convert(rows.responses, self.margins_, "laplace")
        edge = np.log(self._n_rows + 1.0)
        bounded = np.clip(
            np.where(np.isinf(laplace), np.sign(laplace) * edge, laplace), -limit, limit
        )
        responses = convert(bounded, "laplace", self.working_scale)
        if self.working_scale == self.margins_:
            responses = np.where(bounded == laplace, rows.responses, responses)
        return Sample(responses, rows.covariates)

    def _by_row(
        self, X: Table, compute: Callable[[Floats, Floats], Floats], finite: bool = True
    ) -> Floats:
        """Apply ``compute(responses, covariates)`` to the complete rows; the others give NaN.

        With ``finite``, the rows are observations; without, bounds that may be infinite.
        """
        rows = self._read_rows(X)
        complete = rows.complete
        rows = rows[complete]
        if not len(rows):
            return np.full(len(complete), np.nan)
        if finite:
            rows = self._observed(rows)
        else:
            rows = Sample(
                convert(rows.responses, self.margins_, self.working_scale), rows.covariates
            )
        values = compute(rows.responses, rows.covariates)
        result = np.full((len(complete), *values.shape[1:]), np.nan)
        result[complete] = values
        return result

    def _read_at(self, at: At, single: bool = False) -> Where:
        """Read ``at=``, which a model that varies needs and a stationary one may be given."""
        check_is_fitted(self)
        fields = self._schema.at_fields
        varies = self.uses_covariates and bool(self._schema.covariates)
        if at is None:
            if varies:
                raise ValueError(
                    f"This fit varies with {', '.join(field.name for field in fields)}, so say "
                    "where to evaluate it with at=."
                )
            return Where(np.empty((1, 0)), (), None)
        if fields:
            given, shape = self._schema.read_at(at)
        else:
            warn(f"at= has no effect: the fit had no covariate. {HOW_TO_GIVE_TIME}", ModelWarning)
            ignored = np.asarray(at, dtype=object)
            given, shape = np.empty((ignored.size, 0)), ignored.shape
        if single and len(given) != 1:
            raise ValueError(f"at must be one value here; got {len(given)}. Loop over them.")
        covariates = given if varies else given[:, :0]
        self._check_covariates(covariates)
        return Where(covariates, shape, given)

    def _points(self, responses: Floats, where: Where) -> Points:
        """Return points on the model's scale as a table like the fitted ``X``."""
        return self._schema.build(
            convert(responses, self.working_scale, self.margins_), where.given
        )


def _read_weights(sample_weight: ArrayLike, complete: np.ndarray) -> Floats:
    weights = np.asarray(sample_weight, dtype=float)
    if weights.shape != complete.shape or not (
        weights.min() >= 0 and 0 < weights[complete].sum() < np.inf
    ):
        raise ValueError(
            f"sample_weight must hold {len(complete)} finite weights, one for each row of X, none "
            "negative and not all zero."
        )
    return weights[complete]


def _find_twins(responses: Floats) -> tuple[int, int] | None:
    """Find two responses of which each is a strictly monotone function of the other."""

    def monotone(rows: Floats, first: int, others: Ints) -> Ints:
        steps = np.diff(rows[np.argsort(rows[:, first])][:, np.r_[first, others]], axis=0)
        own, other = np.sign(steps[:, :1]), np.sign(steps[:, 1:])
        return others[(own == other).all(axis=0) | (own == -other).all(axis=0)]

    for first in range(responses.shape[1]):
        likely = monotone(responses[:50], first, np.arange(first + 1, responses.shape[1]))
        if len(likely) and len(found := monotone(responses, first, likely)):
            return first, int(found[0])
    return None
