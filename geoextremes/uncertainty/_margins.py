"""Intervals on one row's chance that hold the error of the margins too."""

from itertools import cycle

import numpy as np
from sklearn.pipeline import make_pipeline

from geoextremes._alerts import quietly
from geoextremes._numerics.types import Floats
from geoextremes._parameters import Seed, as_generator, check_integer, check_number
from geoextremes._types import Model, Table
from geoextremes._view.following import layout
from geoextremes._view.view import View
from geoextremes.uncertainty._refits import positive_ends, refit_dependence
from geoextremes.uncertainty._resamples import Resamples, run_replicates


def interval_with_margins(
    model: Model,
    X: Table,
    events: Table,
    level: float = 0.9,
    *,
    n_resamples: int = 100,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> Floats:
    """Give an interval for a pipeline's ``predict`` that holds the error of its margins.

    Each refit of the transformers to a resample is put in front of a refit of the model.

    Parameters
    ----------
    model : fitted pipeline or search
    X : array or data frame
        The rows that it was fitted to.
    events : array or data frame
        The rows to ask about, as for ``predict``, in the data's units.
    level : float, default=0.9
    n_resamples : int, default=100
        The refits of the transformers.
    n_jobs : int, optional
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    ndarray of shape (n_events, 2)
        A lower end near 0 means that the event may lie past the end of a response's range.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from geoextremes import ParametricCopula, SemiParametricMargins, TailEnsemble
    >>> X = np.random.default_rng(0).gumbel(size=(2000, 2)).cumsum(axis=1)
    >>> ensemble = TailEnsemble([ParametricCopula("gumbel")], random_state=0)
    >>> pipe = make_pipeline(SemiParametricMargins(), ensemble).fit(X)
    >>> interval_with_margins(pipe, X, [[7, 9]], n_resamples=20, random_state=0).shape
    (1, 2)
    """
    check_number("level", level)
    rng = as_generator(random_state)
    view = View(model, X)
    seeds = rng.integers(2**63, size=check_integer("n_resamples", n_resamples, 2) + 1)
    if not view.transformers:
        raise ValueError("This model has no margins in front of it. Use bootstrap.")
    estimate = view.model.predict(view.transform(events))
    resamples = Resamples.of(layout(model, X), X)
    margins = make_pipeline(*view.transformers)

    def standardised(seed: int) -> Table:
        return View(make_pipeline(resamples.refit(margins, X, seed), view.model)).transform(events)

    tables, _ = run_replicates(standardised, seeds[1:], n_jobs, "Refitting the margins")
    refits = refit_dependence(view, view.transform(X), resamples, seeds[0], n_jobs)
    with quietly():
        chances = [refit.model.predict(table) for refit, table in zip(cycle(refits), tables)]
    return positive_ends(estimate, np.array(chances), level)
