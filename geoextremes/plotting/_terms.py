"""The trend, the season and each covariate, drawn apart."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from geoextremes._laws.questions import joint_chance
from geoextremes._numerics.types import Floats
from geoextremes._parameters import as_list, check_number
from geoextremes._tables.dates import SECONDS_PER_YEAR
from geoextremes._tables.schema import HOW_TO_GIVE_TIME
from geoextremes._types import Model, Table
from geoextremes._view.view import View
from geoextremes.plotting._common import (
    date_ticks,
    label_axes,
    on_axis,
    panels_for,
)
from geoextremes.plotting._models import (
    Models,
    band,
    each_model,
    next_colour,
    resample,
    wants_bands,
)


def plot_terms(
    model: Models,
    X: Table,
    term: Hashable | Sequence[Hashable] | None = None,
    level: float = 0.99,
    *,
    ax: Axes | Sequence[Axes] | None = None,
    label: str | None = None,
    n_resamples: int = 100,
    **resampling: Any,
) -> list[Axes]:
    """Draw how each term moves the chance of a joint extreme: trend, season and each covariate.

    Each curve is averaged over the other terms, and is the one whose range ``summary`` gives.

    Parameters
    ----------
    model : fitted model, pipeline or search; or a dict of them by name
    X : array or data frame
        The rows that it was fitted to.
    term : str or list, optional
        The terms to draw, named as in ``summary``; by default, all.
    level : float, default=0.99
        Every response passes this quantile of the whole record, on the last step's scale.
    ax : matplotlib Axes, or one for each term, optional
    label : str, optional
        The model's name in the legend.
    n_resamples : int, default=100
        The resamples for the 95% bands, or 0 for none.
    **resampling
        More arguments of ``uncertainty.bootstrap``.

    Returns
    -------
    list of Axes

    Examples
    --------
    >>> from geoextremes import GAMADF
    >>> from geoextremes.datasets import GaussianAutoregressive
    >>> X = GaussianAutoregressive(0.5, dependence_season=0.3).sample(random_state=0)
    >>> trend, season = plot_terms(GAMADF(cyclic=True).fit(X), X, n_resamples=3, random_state=0)
    """
    models = each_model(model, label)
    level = check_number("level", level)
    views = [View(fitted) for _, fitted in models]
    names = as_list(term) or list(dict.fromkeys(x for view in views for x in view.terms.names))
    if not names:
        raise ValueError(
            f"This {type(views[0].model).__name__} has no terms to draw. {HOW_TO_GIVE_TIME}"
        )
    for name in names:
        # A term that no model has is refused, by the first.
        next((view for view in views if name in view.terms.names), views[0]).terms.index(name)
    panels = dict(zip(names, panels_for(ax, len(names)), strict=True))
    highest = 0.0

    for (legend, fitted), view in zip(models, views, strict=True):
        terms = view.terms
        chosen = [terms.index(name) for name in names if name in terms.names]
        curves = partial(_effects, level, {k: terms.values[k] for k in chosen})
        lines = [curves(fitted)]
        if chosen and wants_bands(settings := {"n_resamples": n_resamples, **resampling}):
            lines += resample(fitted, X, curves, settings).interval()
        rest = np.array(lines)
        highest = np.max(lines, initial=highest)
        colour = max((next_colour(panel) for panel in panels.values()), key=lambda c: int(c[1:]))
        for k in chosen:
            (curve, *ends), rest = np.split(rest, [len(terms.values[k])], axis=1)
            panel = panels[terms.names[k]]
            panel.plot(x := _along(panel, view, k), curve, color=colour, label=legend)
            if ends:
                band(panel, x, ends[0], ends[1], colour)
            date_ticks(panel, x)
    for name, panel in panels.items():
        panel.set_ylim(0, 1.05 * highest)
        title = f"Chance that all pass their {level:g} quantile" if name == names[0] else ""
        label_axes(panel, name, title)
    return list(panels.values())


def _effects(rank: float, values: dict[int, Floats], model: Model) -> Floats:
    """Return the chance along each of some terms, end to end."""
    view = View(model)
    chance = partial(joint_chance, view.model.law_, rank)
    return np.concatenate([[], *(view.terms.effect(k, chance, x) for k, x in values.items())])


def _along(panel: Axes, view: View, k: int) -> Any:
    """Return a term's values as they are drawn. A season's are months, which the panel names."""
    spline = view.terms.splines[k]
    fields = view.model_schema.covariates
    x = view.terms.values[k]
    if fields[spline.column].is_time and spline.basis.beyond == "wrap":
        panel.set_xticks(np.arange(12) + 0.5, list("JFMAMJJASOND"))
        return x * 12 / SECONDS_PER_YEAR
    rows = np.where(np.arange(len(fields)) == spline.column, x[:, None], np.nan)
    return on_axis(view, spline.column, rows)
