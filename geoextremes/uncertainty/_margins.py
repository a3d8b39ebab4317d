"""Adding the error of the margins to an ensemble's intervals."""

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline

from geoextremes._numerics.types import Floats
from geoextremes._parameters import Seed
from geoextremes._types import Model, Table
from geoextremes._view.steps import steps_of
from geoextremes._view.units import original_units
from geoextremes._view.view import View
from geoextremes.uncertainty._bootstrap import bootstrap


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
    """Give an ensemble's ``predict_interval``, widened by the error of the margins in front of it.

    The transformers are refitted as in :func:`bootstrap`, with the ensemble held as it is. On each
    side, the two errors are then added as independent ones are, on the log scale.

    Parameters
    ----------
    model : fitted pipeline or search
        It ends in a ``TailEnsemble``.
    X : array or data frame
        The rows that it was fitted to.
    events : array or data frame
        The rows to ask about, as for ``predict``, in the data's units.
    level : float, default=0.9
    n_resamples : int, default=100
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
    *transformers, last = steps_of(model)
    if not (View(model).has_intervals and transformers):
        raise ValueError(
            "This takes a fitted pipeline of margins and a TailEnsemble. For any other model, use "
            "bootstrap."
        )
    units, held = original_units(model), make_pipeline(*transformers, FrozenEstimator(last))
    estimate, own = units.predict(events), units.predict_interval(events, level)
    result = bootstrap(
        held,
        X,
        lambda fit: fit.predict(events),
        n_resamples,
        level=level,
        n_jobs=n_jobs,
        random_state=random_state,
    )
    logs = (np.log(x + 1e-300) for x in (estimate, own, np.transpose(result.interval())))
    widened = np.exp(np.minimum(add_errors(*logs), 0))
    return np.where(result.replicates.max(axis=0)[:, None] > 0, widened, own)


def add_errors(centre: Floats, first: Floats, second: Floats) -> Floats:
    """Combine two intervals, (n, 2), as independent errors are added: on each side by itself."""
    sides = np.array([-1, 1])
    reaches = (np.maximum(sides * (ends - centre[:, None]), 0) for ends in (first, second))
    return centre[:, None] + sides * np.hypot(*reaches)
