"""How many sites are extreme together."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from geoextremes._laws import questions
from geoextremes._numerics.binning import representatives
from geoextremes._numerics.gaps import filled, shares_below
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_number
from geoextremes._tables.frames import as_frame
from geoextremes._types import Model, Table
from geoextremes._view.view import View
from geoextremes.plotting._common import axes, label_axes
from geoextremes.plotting._models import Models, curves_with_bands, each_model, styles

_MOST_COUNTS = 30
_TYPICAL_ROWS = 12


def plot_at_least(
    model: Models,
    X: Table,
    level: float = 0.99,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    **resampling: Any,
) -> Axes:
    """Draw how often k or more responses are extreme together, by the model and in the record.

    Parameters
    ----------
    model : fitted model, pipeline or search; or a dict of them by name
    X : array or data frame
        The rows to count. Each gap is first filled by a draw, given the rest of its row.
    level : float, default=0.99
        Each response is extreme above this quantile of its own, as it is on the row's date. For
        yearly rows, try 0.9.
    ax : matplotlib Axes, optional
    label : str, optional
        The model's name in the legend.
    **resampling
        Arguments of ``uncertainty.bootstrap``, such as ``n_resamples=200``, to add bands.

    Examples
    --------
    >>> from geoextremes import TailEnsemble
    >>> from geoextremes.datasets import EllipticalCopula
    >>> X = EllipticalCopula(0.6, 12, nu=5).sample(100, random_state=0)
    >>> ax = plot_at_least(TailEnsemble().fit(X), X, 0.9)
    """
    ax = axes(ax)
    level = check_number("level", level)
    for number, (name, fitted) in enumerate(each_model(model, label)):
        view = View(fitted, X)
        standard = view.model_schema.read(as_frame(view.transform(X)))
        responses, at = np.hsplit(standard, [len(view.order)])
        counts = np.unique(np.linspace(1, len(view.order), _MOST_COUNTS).round().astype(int))
        if not number:
            _record(ax, responses, level, counts)
        at = at[~np.isnan(at).any(axis=1)] if view.model.uses_covariates else at[:, :0]
        typical = representatives(at, view.terms.splines, _TYPICAL_ROWS)

        def chances(fit: Model, typical: Floats = typical, counts: Any = counts) -> Floats:
            law = View(fit, X).model.law_
            box = law.standard_quantiles(np.array([level]))[0], np.full(law.n_responses, np.inf)
            rows = typical if View(fit, X).model_varies else typical[:1]
            return np.array([questions.probability(law, box, None, rows, k).mean() for k in counts])

        curves_with_bands(
            ax, counts, chances, styles(ax, name or "Model", fitted), fitted, X, resampling
        )
    ax.set_yscale("log")
    ax.set_ylim(bottom=0.1 / len(responses))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    label_axes(ax, f"Responses past their {100 * level:g}% levels, at least", "Share of rows")
    return ax


def _record(ax: Axes, responses: Floats, rank: float, counts: np.ndarray) -> None:
    responses = responses[~np.isnan(responses).all(axis=1)]
    passing = np.sum(filled(shares_below(responses)) > rank, axis=1)
    shares = np.mean(passing[:, None] >= counts, axis=0)
    name = "Record, with its gaps filled" if np.isnan(responses).any() else "Record"
    ax.plot(counts[shares > 0], shares[shares > 0], "o", color="0.25", markersize=4, label=name)
