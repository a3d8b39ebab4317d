"""The base of every dependence model: standard margins in, ``predict`` and ``score`` out."""

from abc import ABCMeta, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from geoextremes._base.alerts import warn
from geoextremes._base.estimator import (
    Sample,
    TableEstimator,
    check_varies,
    warn_of_incomplete_rows,
)
from geoextremes._base.parameters import check_choice, check_fractions, check_number
from geoextremes._base.schema import HOW_TO_GIVE_TIME
from geoextremes._base.smoothing import CLEAR
from geoextremes._base.standard_margins import Tally, check_support, recognise
from geoextremes._base.terms import Terms
from geoextremes._numerics.regression import Space
from geoextremes._numerics.scales import SCALES, convert
from geoextremes._numerics.screening import Screen
from geoextremes._numerics.types import Floats
from geoextremes.exceptions import DataWarning, ModelWarning

# On the Laplace scale, where it is about one row in six million. A held-out value beyond this says
# more about the margins than about the dependence, and must not decide a fold's score alone.
_SCORED_RANGE = 15.0


@dataclass(frozen=True)
class At:
    """The argument ``at=``, read.

    ``covariates`` is (m, k), as the model sees them. ``shape`` is () for one value and (m,) for a
    list. ``given`` holds what the user gave, which returned points carry even if k = 0.
    """

    covariates: Floats
    shape: tuple[int, ...]
    given: Floats | None

    def arrange(self, values: Floats, shape: tuple[int, ...] = ()) -> Any:
        """Shape a result as ``at``'s shape followed by ``shape``; a lone value is a float."""
        result = np.reshape(values, self.shape + shape)
        return result if result.ndim else float(result)


class DependenceModel(TableEstimator, metaclass=ABCMeta):
    """A model of joint extremes.

    A subclass writes ``fit``, which starts from :meth:`_read_training`, and the abstract
    methods. All of them see responses on the scale that ``_scale`` names.
    """

    margins: str
    margins_: str

    _scale: ClassVar[str] = "laplace"
    #: Whether more than two responses are allowed.
    _multivariate: ClassVar[bool] = False
    #: The rows in the fit. A model built without data reads the ends of a scale as if it had these.
    _n_rows: int = 10**6
    #: For each point mass: its response, and its lowest rank, own value and highest rank.
    _mass_spans: tuple[tuple[int, Floats], ...] = ()
    #: The p-value of a test that each response's own distribution is the same at all covariates.
    _steady_margins: float = 1.0

    @abstractmethod
    def _survival(self, rows: Sample) -> Floats:
        """Return each row's joint exceedance probability. Responses may be infinite, never NaN."""

    @abstractmethod
    def _row_scores(self, rows: Sample) -> Floats:
        """Return each finite, complete row's score, on a target that no hyperparameter moves."""

    @abstractmethod
    def _limiting_eta(self, covariates: Floats) -> Floats:
        """Return the limit of eta at each row of covariates."""

    def predict(self, X: Any) -> Floats:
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
        return self._by_row(X, lambda rows: np.clip(self._survival(rows), 0, 1), finite=False)

    def score(self, X: Any, y: None = None) -> float:
        """Give the mean score of held-out rows; higher is better.

        It compares the settings of this model behind the same transformers, and nothing else. To
        compare transformers or families, use ``model_selection.joint_exceedance_scorer``.

        Parameters
        ----------
        X : array or data frame of shape (n, n_features)
            Laid out as in ``fit``. Rows with a missing value are passed over.
        y : None
            Ignored.

        Returns
        -------
        float
        """
        return float(np.mean(self._row_scores(self._read_observations(X, _SCORED_RANGE))))

    def chi(self, level: ArrayLike, *, at: Any = None) -> Any:
        """Give the chance that one variable passes its ``level`` quantile, given the other does.

        The quantiles are those that hold at ``at``, so this describes the dependence there alone.

        Parameters
        ----------
        level : float or array
            Quantile levels, between 0 and 1.
        at : date, number, or a list of them
            The covariate value, for a fit that varies.

        Returns
        -------
        float or ndarray
            Shaped as ``at`` followed by ``level``.
        """
        where, levels = self._read_at(at), check_fractions("level", level)
        chi = self._diagonal(levels.ravel(), where) / (1 - levels.ravel())
        return where.arrange(np.minimum(chi, 1), levels.shape)

    def eta(self, level: ArrayLike | None = None, *, at: Any = None) -> Any:
        """Give the coefficient of tail dependence: 1/2 for independence, 1 for the strongest.

        Parameters
        ----------
        level : float or array, optional
            Quantile levels r, at which eta is log(1 - r) over the log chance that both variables
            pass theirs. By default, the limit as r rises to 1.
        at : date, number, or a list of them
            The covariate value, for a fit that varies.

        Returns
        -------
        float or ndarray
            Shaped as ``at`` followed by ``level``.
        """
        where = self._read_at(at)
        if level is None:
            self._warn_if_margins_move()
            return where.arrange(self._limiting_eta(where.covariates))
        levels = check_fractions("level", level)
        joint = np.minimum(self._diagonal(levels.ravel(), where), 1 - levels.ravel())
        with np.errstate(divide="ignore"):
            return where.arrange(np.log1p(-levels.ravel()) / np.log(joint), levels.shape)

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
        return self._terms.summary(partial(self._joint_chance, check_number("level", level)))

    def _joint_chance(self, level: float, covariates: Floats) -> Floats:
        """Return the chance that every response passes its quantile of the whole record."""
        return np.clip(self._survival(self._at_levels(np.array([level]), covariates)), 0, 1)

    def _at_levels(self, levels: Floats, covariates: Floats) -> Sample:
        """Return a row of standard quantiles for each covariate value and each level."""
        quantiles = np.tile(convert(levels, "uniform", self._scale), len(covariates))
        responses = np.repeat(quantiles[:, None], len(self._schema.responses), axis=1)
        return Sample(responses, np.repeat(covariates, len(levels), axis=0))

    def _on_diagonal(self, levels: Floats, at: At) -> Sample:
        """Return a row of marginal quantiles for each covariate value and each level."""
        self._warn_if_margins_move()
        return self._at_levels(levels, at.covariates)

    def _screen(self, sample: Sample, space: Space) -> Screen:
        """Record a fit's terms, and test whether the margins move with them."""
        laplace = convert(sample.responses, self._scale, "laplace")
        screen = Screen.of(laplace, sample.covariates, space.clock)
        self._terms = Terms.of(self._schema.covariates, sample.covariates, space.terms)
        self._steady_margins = screen.pvalue(screen.margins, space.terms) if space.terms else 1.0
        return screen

    def _warn_if_margins_move(self) -> None:
        if self._steady_margins < CLEAR:
            warn(
                "A response's own distribution changes with time or a covariate, and "
                f"{type(self).__name__} cannot tell that from a change in dependence. Put "
                "GAMMargins or KernelMargins in front of it, or GARCHFilter for returns.",
                ModelWarning,
            )

    def _diagonal(self, levels: Floats, at: At) -> Floats:
        joint = self._survival(self._on_diagonal(levels, at))
        return np.clip(joint, 0, 1).reshape(len(at.covariates), len(levels))

    def _read_training(self, X: Any) -> Sample:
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
        self.margins_ = recognise(tallies, names, self.margins, type(self).__name__)
        for tally, name in zip(tallies, names, strict=True):
            tally.warn_of_point_mass(name)
        if len(names) == 2 and _is_one_variable(rows.responses):
            message = (
                f"Columns {names[0]} and {names[1]} are identical or mirror images in rank, so "
                "there is no dependence left to estimate. Choose two different columns."
            )
            # A model of the smallest response alone can still be fitted.
            if not self._multivariate:
                raise ValueError(message)
            warn(message, DataWarning)
        self._n_rows = len(rows)
        self._mass_spans = tuple(
            (j, convert(span, "uniform", self._scale))
            for j, tally in enumerate(tallies)
            for span in tally.point_mass_spans(self.margins_)
        )
        return self._observed(rows)

    def _check_response_count(self, names: list[str]) -> None:
        if len(names) < 2 or (len(names) > 2 and not self._multivariate):
            raise ValueError(
                f"{type(self).__name__} needs {'at least ' if self._multivariate else ''}two "
                f"responses, and X has {len(names)} feature(s) to serve: {', '.join(names)}. "
                "Select the columns that you want, and list any covariate in covariates=."
            )

    def _read_rows(self, X: Any) -> Sample:
        """Return all rows of a later table, still on the user's scale."""
        rows = self._read_table(X)
        check_support(rows.responses, self.margins_, self._schema.response_names)
        return rows

    def _read_observations(self, X: Any, limit: float = np.inf) -> Sample:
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
        responses = convert(bounded, "laplace", self._scale)
        if self._scale == self.margins_:
            responses = np.where(bounded == laplace, rows.responses, responses)
        return Sample(responses, rows.covariates)

    def _past_point_masses(self, rows: Sample) -> Sample:
        """Move bounds to the ends of a point mass's ranks, for a model with no masses of its own.

        To exceed a dry day is to exceed all the dry days, and not the middle one.
        """
        responses = rows.responses.copy()
        for j, (low, value, high) in self._mass_spans:
            x = responses[:, j]
            within = (x > low) & (x < high)
            x[within] = np.where(x[within] < value - 1e-9, low, high)
        return Sample(responses, rows.covariates)

    def _by_row(self, X: Any, compute: Callable[[Sample], Floats], finite: bool = True) -> Floats:
        """Apply ``compute`` to the complete rows of ``X``, and give NaN for the others.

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
            rows = Sample(convert(rows.responses, self.margins_, self._scale), rows.covariates)
        values = compute(rows)
        result = np.full((len(complete), *values.shape[1:]), np.nan)
        result[complete] = values
        return result

    def _read_at(self, at: Any, single: bool = False) -> At:
        """Read ``at=``, which a model that varies needs and a stationary one may be given."""
        check_is_fitted(self)
        fields = self._schema.at_fields
        varies = self._uses_covariates and bool(self._schema.covariates)
        if at is None:
            if varies:
                raise ValueError(
                    f"This fit varies with {', '.join(field.name for field in fields)}, so say "
                    "where to evaluate it with at=."
                )
            return At(np.empty((1, 0)), (), None)
        if fields:
            given, shape = self._schema.read_at(at)
        else:
            warn(f"at= has no effect: the fit had no covariate. {HOW_TO_GIVE_TIME}", ModelWarning)
            given, shape = np.empty((np.size(at), 0)), np.shape(at)
        if single and len(given) != 1:
            raise ValueError(f"at must be one value here; got {len(given)}. Loop over them.")
        covariates = given if varies else given[:, :0]
        self._warn_if_far(covariates)
        return At(covariates, shape, given)

    def _read_sample_at(self, n: int, at: Any) -> At:
        """Read ``at=`` for ``n`` draws: one value for all, or one for each."""
        where = self._read_at(at)
        if len(where.covariates) not in (1, n):
            raise ValueError(
                f"at must be one value, or one for each of the {n} draws; "
                f"got {len(where.covariates)}."
            )
        covariates = np.broadcast_to(where.covariates, (n, where.covariates.shape[1]))
        return At(covariates, (n,), where.given)

    def _points(self, responses: Floats, at: At) -> Any:
        """Return points on the model's scale as a table like the fitted ``X``."""
        return self._schema.build(convert(responses, self._scale, self.margins_), at.given)


def _is_one_variable(pair: Floats) -> bool:
    """Say whether each response is a strictly monotone function of the other."""

    def monotone(rows: Floats) -> bool:
        first, second = np.sign(np.diff(rows[np.argsort(rows[:, 0])], axis=0)).T
        return np.array_equal(first, second) or np.array_equal(first, -second)

    return monotone(pair[:50]) and monotone(pair)
