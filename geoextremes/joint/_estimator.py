"""One estimator that chooses, fits and answers."""

import os
from collections.abc import Callable, Hashable
from copy import deepcopy
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from geoextremes._alerts import noting, overhearing, quietly
from geoextremes._numerics.types import Floats
from geoextremes._parameters import Seed, as_generator, check_integer, check_number
from geoextremes._record.window import Window, read_window, windowed
from geoextremes._tables.frames import as_table
from geoextremes._tables.schema import Field
from geoextremes._types import At, Bounds, Columns, Model, Table
from geoextremes._view.steps import Holder, knows_diagonal_only, seeded_clone
from geoextremes._view.units import original_units
from geoextremes._view.view import View
from geoextremes.base._estimator import TableEstimator, atomic
from geoextremes.impacts import Impact
from geoextremes.impacts._events import event_set
from geoextremes.joint._choice import assembled, choose_margins, lacks_margins
from geoextremes.joint._fitted import Fitted
from geoextremes.joint._keeping import keeping
from geoextremes.joint._overview import choices, main_answers
from geoextremes.model_selection import diagonal_exceedance_scorer, joint_exceedance_scorer
from geoextremes.years import Intervals, InYears
from geoextremes.years._asking import Tail, read_tail
from geoextremes.years._ratios import Comparisons
from geoextremes.years._replicates import N_MARGIN_REFITS, Asked


class JointExtremes(Comparisons, Holder, TableEstimator):
    """Fit raw, dated columns, and ask how often they are extreme: alone or together.

    Each answer is in the data's units and in years, counts a storm once, and comes with an
    interval. One number is a Series of ``estimate``, ``lower`` and ``upper``, and several are a
    frame with those columns.

    Parameters
    ----------
    estimator : pipeline, search or model, optional
        By default, the margins that suit the rows, ahead of a ``TailEnsemble``. A model by itself
        gets those margins too. It is cloned.
    tail : {"upper", "lower"}, or a dict of those by column, optional
        Each response's extreme end. By default it is the upper, unless the margins reflect it.
    window : str or timedelta, optional
        Such as "3D". Responses then count as together if they peak within that time of each other,
        and a row holds each one's extreme of that time. Their own return levels do not change.
    covariates : "auto", None, or column names or positions, default="auto"
        With "auto", dates are time, and without dates the fit is stationary. Any other value goes
        to each step that has none of its own.
    observations_per_year : float, optional
        Answers in years need it if ``X`` has no dates. Its rows are then taken to be in order.
    level : float or None, default=0.9
        The intervals' coverage. None skips them, and leaves their ends NaN.
    n_resamples : int, default=100
        The refits, for an interval, of margins that keep no posterior: ranks, or a GARCH filter.
    n_jobs : int, optional
        The number of joblib workers for the refits behind an interval. It changes no result.
    random_state : int, Generator or RandomState, optional
        It moves the intervals a little, and seeds any step that has no seed.

    Attributes
    ----------
    estimator_ : Pipeline or search
        The fitted pipeline.
    years_ : InYears
        The same fit as ``in_years`` gives it, with the record's own counts and storms.

    References
    ----------
    A return period is one over the product of the rows in a year, a row's chance, and the extremal
    index (Leadbetter, 1983). Contours are those of Huseby and others (2013). Each step cites its
    own model. The intervals are ours: see :doc:`/front-door`.

    Examples
    --------
    >>> from geoextremes.datasets import make_sea_states
    >>> fit = JointExtremes(random_state=0).fit(make_sea_states(random_state=0))
    >>> fit.return_level(50).round()
          estimate  lower  upper
    hs         8.0    7.0   10.0
    wind      27.0   25.0   30.0
    >>> period = fit.return_period({"hs": 6, "wind": 22})
    >>> bool(period["lower"] < period["estimate"] < period["upper"])
    True
    """

    def __init__(
        self,
        estimator: Model | None = None,
        *,
        tail: Tail = None,
        window: Window = None,
        covariates: Columns = "auto",
        observations_per_year: float | None = None,
        level: float | None = 0.9,
        n_resamples: int = N_MARGIN_REFITS,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.tail = tail
        self.window = window
        self.covariates = covariates
        self.observations_per_year = observations_per_year
        self.level = level
        self.n_resamples = n_resamples
        self.n_jobs = n_jobs
        self.random_state = random_state

    @atomic
    def fit(self, X: Table, y: None = None) -> Self:
        """Fit the margins and the dependence. The first joint interval takes a little longer.

        Parameters
        ----------
        X : array or data frame of shape (n, n_features)
            Responses in their own units, with any dates and covariates. A copy is kept.
        y : None
            Ignored.
        """
        per_year = self.observations_per_year
        X = deepcopy(as_table(X))
        if per_year is not None:
            check_number("observations_per_year", per_year, 0, np.inf)
        if self.level is not None:
            check_number("level", self.level)
        check_integer("n_resamples", self.n_resamples, 2)
        self._seconds = read_window(self.window)
        for_steps, for_intervals = as_generator(self.random_state).integers(2**63, size=2).tolist()

        self._choice = None
        if lacks_margins(self.estimator):
            self._learn_table(X)
            self._choice = choose_margins(self._schema, X, per_year)
        else:
            self._learn_columns(X)
        schema = self._schema
        signs = read_tail(self.tail, schema, np.ones(len(schema.responses)))
        reflect = np.compress(signs < 0, schema.responses).tolist()
        model = assembled(self.estimator, self._choice, reflect, self.covariates)

        with overhearing(notes := list[str]()):
            self.estimator_ = seeded_clone(model, for_steps).fit(X, None)
        self._check_tails(View(self.estimator_, X))
        self._plain = self._fitted = Fitted(
            self.estimator_, X, per_year, self.n_resamples, self.n_jobs, for_intervals, notes
        )
        if self._seconds:
            self._fitted = self._plain.windowed(seeded_clone(model, for_steps), self._as_fitted(X))
            self.estimator_ = self._fitted.model
        return self

    def return_level(
        self, period: ArrayLike, *, over: At = None, count: str | None = None
    ) -> pd.DataFrame:
        check_is_fitted(self)
        plain = self._plain.asked
        alone = Intervals(plain.years, plain.asking, plain.replicates, self.level)
        return alone.return_level(period, over=over, count=count)

    return_level.__doc__ = Intervals.return_level.__doc__

    @property
    def years_(self) -> InYears:
        """The same fit as ``in_years`` gives it."""
        check_is_fitted(self)
        return self._fitted.years

    def predict(self, X: Table) -> Floats:
        """Give the chance, on one row, that every response is more extreme than in that row.

        Parameters
        ----------
        X : array or data frame of shape (n, n_features)
            Laid out as in ``fit``, and in the same units.

        Returns
        -------
        ndarray of shape (n,)
            The chance on the row's own date, or NaN where it has a missing value.
        """
        self._check_columns(X)
        return original_units(self.estimator_).predict(X)

    def score(self, X: Table, y: None = None) -> float:
        """Score held-out rows by ``joint_exceedance_scorer``; higher is better.

        It is on the data's units, so it compares any margins and any families. A pipeline that
        ends in an EDI is scored on the diagonal alone.
        """
        self._check_columns(X)
        is_diagonal = knows_diagonal_only(self.estimator_)
        scorer = diagonal_exceedance_scorer if is_diagonal else joint_exceedance_scorer
        return scorer(self.estimator_, self._as_fitted(X))

    def summary(self) -> pd.DataFrame:
        """Say what was fitted, and why. Each step of ``estimator_`` has its estimates in its own.

        Returns
        -------
        DataFrame
            The ``choice`` and its ``reason``, for the tails, the margins, the dependence, the
            record's length and its storms.
        """
        check_is_fitted(self)
        try:
            years: InYears | ValueError = self.years_
        except ValueError as error:
            years = error
        view = View(self.estimator_, self._fitted.X)
        return choices(self.estimator_, view, self._choice, years, self._seconds and self.window)

    def impact(
        self, impact: Callable[[pd.DataFrame], Any] | Table, *, column: Hashable | None = None
    ) -> Impact:
        """Ask about the harm that the responses do: a water level, a load or a loss.

        Parameters
        ----------
        impact : function or data frame
            A function takes a frame of many rows, laid out as ``X`` was, and returns a number for
            each. It need not rise with each response. A frame holds a simulator's runs, on a grid
            or scattered: a column for each response or covariate that matters, and one for the
            impact. It is interpolated. Events that you have run will do.
        column : str, optional
            The frame's column that holds the impact, if it has several others.

        Returns
        -------
        geoextremes.impacts.Impact
        """
        return Impact(self._asked, self.level, impact, column)

    def events(
        self,
        years: int | None = None,
        *,
        size: int | None = None,
        over: At = None,
        random_state: Seed = None,
    ) -> pd.DataFrame:
        """Give a table of storms to run through your own model: a catalogue, or a small set.

        The rates of the events in which an impact passes a level add up to one over its return
        period. That holds for periods of a year or more, since ordinary storms are left out.

        Parameters
        ----------
        years : int, optional
            The length of a catalogue, in which every event has the same rate.
        size : int, optional
            The number of events in a small set, spread over periods from 1 to 1,000 years and
            over directions. Give this or ``years``.
        over : optional
            The climate, as in ``in_years``.
        random_state : int, Generator or RandomState, optional
            By default, the fit's own seed, so that asking again gives the same events.

        Returns
        -------
        DataFrame
            Each storm's peak, laid out as ``X`` was, with its ``rate`` in storms a year. A
            catalogue also has the ``year``, from 1. Any dates show only the season and the climate.
        """
        asking = self._asked.asking
        seed = self._fitted.seed if random_state is None else random_state
        return event_set(asking, years, size, over, as_generator(seed))

    def report(
        self,
        folder: str | os.PathLike[str],
        *,
        periods: ArrayLike | None = None,
        event: Bounds = None,
        p: ArrayLike | None = None,
        at: At = None,
        over: At = None,
        versus: At = None,
        by: Hashable | None = None,
        bins: ArrayLike | None = None,
        impact: Callable[[pd.DataFrame], Any] | Table | None = None,
        events: int | None = None,
        catalogue: int | None = None,
    ) -> Path:
        """Write the report that ``geoextremes analyze`` writes: a page, its numbers and its curves.

        Parameters
        ----------
        folder : path
            It is made if need be. An earlier report in it is replaced.
        periods : list of float, optional
            The return periods to design for; by default 1, 10 and 50 years.
        event : dict or list, optional
            A threshold for every response, whose frequency the report gives.
        p, at : list, optional
            The chances and the dates for which to write one row's curves.
        over, versus : optional
            Two climates between which to compare the event, as in :meth:`ratio`.
        by, bins : optional
            The parts for a :meth:`table` of the longest period.
        impact : function or data frame, optional
            An :meth:`impact` to give the levels of.
        events, catalogue : int, optional
            The size of a small set of :meth:`events` to write, and the years of a catalogue.

        Returns
        -------
        Path
            The page, ``report.html``.
        """
        # The report asks this class its questions, so it can be imported only once this exists.
        from geoextremes.report._writing import report_on

        check_is_fitted(self)
        extras: dict[str, Any] = {"over": over, "versus": versus, "by": by, "bins": bins}
        extras |= {"impact": impact, "events": events, "catalogue": catalogue}
        return report_on(self, self._plain.X, Path(folder), periods, event, p, at, **extras)

    @property
    def _asked(self) -> Asked:
        check_is_fitted(self)
        return self._fitted.asked

    def _as_fitted(self, X: Table) -> Table:
        view = View(self._plain.model, self._plain.X)
        return windowed(X, view.schema, view.directions, self._seconds) if self._seconds else X

    def _keeping(self, fields: tuple[Field, ...]) -> Asked:
        fitted = self._fitted
        if fields not in fitted.keeping:
            model = keeping(fitted.model, fitted.X, fields, is_chosen=self._choice is not None)
            if model is fitted.model:
                return fitted.asked
            fitted.keeping[fields] = replace(fitted, model=model, notes=[], keeping={})
        with quietly():
            return fitted.keeping[fields].asked

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        if not self.__sklearn_is_fitted__():
            return dict(super()._repr_mimebundle_(**kwargs))
        with quietly():
            tables = [self.summary()]
        with noting() as remarks:
            try:
                tables.append(main_answers(self, self.years_))
            except ValueError as error:
                remarks.append(str(error))
        remarks = list(dict.fromkeys(remarks))
        html = [tables[0].to_html(), *(x.to_html(float_format="{:.4g}".format) for x in tables[1:])]
        return {
            "text/plain": "\n\n".join([repr(self), *map(repr, tables), *remarks]),
            "text/html": "".join([*html, *(f"<p>{escape(remark)}</p>" for remark in remarks)]),
        }

    @property
    def _repr_html_(self) -> Any:
        if not self.__sklearn_is_fitted__():
            return super()._repr_html_
        return lambda: self._repr_mimebundle_()["text/html"]

    def _check_tails(self, view: View) -> None:
        """Refuse a pipeline that looks at another end than ``tail`` names."""
        wanted = read_tail(self.tail, view.schema, view.directions)
        if (wrong := np.flatnonzero(wanted != view.directions)).size:
            raise ValueError(
                f"tail= and the estimator disagree about {view.schema.response_names[wrong[0]]}. "
                "Say which end is extreme in one place: in tail=, or in the margins' reflect=."
            )


def fit_notes(fit: JointExtremes) -> list[str]:
    """Return what a fit warned of."""
    return fit._fitted.notes  # noqa: SLF001
