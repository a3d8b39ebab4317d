"""A fitted pipeline, asked in years."""

from geoextremes._parameters import Seed, as_generator, check_integer, check_number
from geoextremes._types import At, Model, Table
from geoextremes.years._asking import Tail
from geoextremes.years._estimates import PointEstimates
from geoextremes.years._intervals import Intervals
from geoextremes.years._replicates import N_MARGIN_REFITS, Asked


def in_years(
    model: Model,
    X: Table,
    *,
    over: At = None,
    count: str = "storms",
    tail: Tail = None,
    observations_per_year: float | None = None,
) -> "InYears":
    """Ask a fitted pipeline or search for return levels, periods, curves and contours.

    The answers are in the data's units, and hold for the whole year: the model is averaged over
    every season and covariate value. Each method can also take its own ``over`` and ``count``.

    Parameters
    ----------
    model : fitted Pipeline, search, or estimator
        Its last step is any model but an intensity.
    X : array or data frame
        The rows that it was fitted to. They show how many rows a year has, and its storms.
    over : data frame, list, dict or slice, optional
        The dates and covariates to average over, such as ``slice("2011", "2020")``; by default,
        ``X``'s. A dict may set some covariates, and leave the others as the record has them.
    count : {"storms", "rows"}, default="storms"
        Count each storm once, or each of its rows.
    tail : {"upper", "lower"}, or a dict of those by column, optional
        Each response's extreme end; by default, as the pipeline's ``reflect`` says.
    observations_per_year : float, optional
        Required if ``X`` has no dates, whose rows are then taken to be in order of time.

    Returns
    -------
    geoextremes.years.InYears

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from geoextremes import GAMLimitSet, SemiParametricMargins
    >>> from geoextremes.datasets import MaxAutoregressive
    >>> X = MaxAutoregressive(periods=14_600).sample(random_state=0)
    >>> years = in_years(make_pipeline(SemiParametricMargins(), GAMLimitSet()).fit(X), X)
    >>> round(years.return_period({"x1": years.return_level(50)["x1"]}))
    50
    >>> years.return_curve(50).shape
    (101, 2)
    """
    return InYears(model, X, over, count, tail, observations_per_year)


class InYears(PointEstimates):
    """What :func:`~geoextremes.in_years` returns.

    An event is a bound for each of some responses, by name or in order. It happens when they are
    all passed at once, or with ``at_least=k`` when k of them are. Its return period is one over the
    yearly rate of that.

    Attributes
    ----------
    model, X
        As they were given.
    tails : Series
        "upper" or "lower", for each response.
    observations_per_year : float
        The rows in a year with no gaps, over the months that the record has.
    record_years : float
        The years that the record's rows would fill. With ``over``, only those that it covers count.
    """

    def with_model(self, model: Model) -> "InYears":
        """Ask another fit the same way, as each resample of ``uncertainty.bootstrap`` needs."""
        return InYears(model, self.X, *self._settings)

    def intervals(
        self,
        level: float = 0.9,
        *,
        n_resamples: int = N_MARGIN_REFITS,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> Intervals:
        """Put intervals on the answers, as ``JointExtremes`` does.

        The margins' error is drawn from their tails' posteriors. Margins that keep none are
        refitted ``n_resamples`` times. The first joint question refits the model, once for all.

        Returns
        -------
        geoextremes.years.Intervals
        """
        check_number("level", level)
        check_integer("n_resamples", n_resamples, 2)
        seed = int(as_generator(random_state).integers(2**63))
        asked = Asked.of(self, n_resamples, n_jobs, seed)
        return Intervals(self, asked.asking, asked.replicates, level)
