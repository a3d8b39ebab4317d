"""Every check of a fit, in one figure."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from geoextremes._types import Table
from geoextremes._view.steps import knows_diagonal_only, steps_of
from geoextremes.base import MarginalTransformer
from geoextremes.model_selection import calibration
from geoextremes.plotting._common import DATA_COLOUR, label_axes, panels_for
from geoextremes.plotting._curves import plot_chi, plot_eta
from geoextremes.plotting._intensity import plot_intensity
from geoextremes.plotting._models import Models, each_model, next_colour
from geoextremes.plotting._residuals import plot_margins_qq, plot_pp, plot_qq

_MOST_EVENTS = 11


def plot_diagnostics(
    model: Models,
    X: Table,
    *,
    ax: Sequence[Axes] | None = None,
    label: str | None = None,
    **resampling: Any,
) -> list[Axes]:
    """Draw the checks that show whether a fit can be trusted.

    The panels are the margins, if the pipeline has any; QQ and PP plots of the residuals; chi and
    eta beside the data's, or for an EDI its intensity; and the counts of joint extremes over those
    that the fit expects, with two standard errors.

    Parameters
    ----------
    model : fitted model, pipeline or search; or a dict of them by name
    X : array or data frame
        The rows of the fit; or for a sterner test, others.
    ax : matplotlib Axes, one for each panel, optional
    label : str, optional
        The model's name in the legends.
    **resampling
        Arguments of ``uncertainty.bootstrap``, such as ``n_resamples=200``, to add bands to chi and
        eta.

    Returns
    -------
    list of Axes

    Examples
    --------
    >>> from geoextremes import BernsteinADF
    >>> from geoextremes.datasets import Gaussian
    >>> X = Gaussian(0.5).sample(2000, random_state=0)
    >>> [panel.get_title() for panel in plot_diagnostics(BernsteinADF().fit(X), X)]
    ['Largest residuals', 'Usual residuals', 'Chi by level', 'Eta by level', 'Counts']
    """
    fits = [fitted for _, fitted in each_model(model, label)]
    checks: dict[str, Callable[..., Axes]] = {}
    if all(any(isinstance(x, MarginalTransformer) for x in steps_of(fit)) for fit in fits):
        checks["Margins"] = partial(plot_margins_qq, X=X)
    checks |= {"Largest residuals": partial(plot_qq, X=X), "Usual residuals": partial(plot_pp, X=X)}
    if all(map(knows_diagonal_only, fits)):
        checks["Intensity"] = plot_intensity
    else:
        checks["Chi by level"] = partial(plot_chi, X=X, **resampling)
        checks["Eta by level"] = partial(plot_eta, X=X, **resampling)
    checks["Counts"] = partial(_plot_counts, X=X)

    panels = panels_for(ax, len(checks))
    for panel, (title, draw) in zip(panels, checks.items(), strict=True):
        draw(model, ax=panel, label=label).set_title(title)
    return panels


def _plot_counts(model: Models, X: Table, ax: Axes, label: str | None) -> Axes:
    models = each_model(model, label)
    events = list[tuple[float, ...]]()
    ax.axhline(1, color=DATA_COLOUR, linestyle=":")
    for k, (name, fitted) in enumerate(models):
        table = calibration(fitted, X, cv="prefit")[:_MOST_EVENTS]
        # An EDI's events are the first of any other model's.
        events = max(events, list(table.index), key=len)
        places = np.arange(len(table)) + 0.6 * ((k + 0.5) / len(models) - 0.5)
        ratio, error = (table[key] / table["expected"] for key in ("observed", "standard_error"))
        ax.errorbar(places, ratio, 2 * error, fmt="o", ms=4, color=next_colour(ax), label=name)
    names = [
        ", ".join(f"{x:g}" for x in levels[:3]) + "..." * (len(levels) > 3) for levels in events
    ]
    ax.set_xticks(range(len(names)), names, rotation=60, ha="right", fontsize="small")
    ax.set_ylim(0, min(ax.get_ylim()[1], 4))
    label_axes(ax, "Quantile levels that are passed together", "Observed over expected")
    return ax
