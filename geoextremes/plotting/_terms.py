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
from geoextremes.plotting._common import date_ticks, label, on_axis, panels_for, resample


def plot_terms(
    model: Model,
    X: Table,
    term: Hashable | Sequence[Hashable] | None = None,
    level: float = 0.99,
    *,
    ax: Axes | Sequence[Axes] | None = None,
    n_resamples: int = 100,
    **resampling: Any,
) -> list[Axes]:
    """Draw how each term moves the chance of a joint extreme: trend, season and each covariate.

    Each curve is averaged over the other terms, and is the one whose range ``summary`` gives.

    Parameters
    ----------
    model : fitted model, pipeline or search
    X : array or data frame
        The rows that it was fitted to.
    term : str or list, optional
        The terms to draw, named as in ``summary``; by default, all.
    level : float, default=0.99
        Every response passes this quantile of the whole record, on the last step's scale.
    ax : matplotlib Axes, or one for each term, optional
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
    view, level = View(model), check_number("level", level)
    terms = view.terms
    chosen = [terms.index(name) for name in as_list(term) or terms.names]
    if not chosen:
        raise ValueError(
            f"This {type(view.model).__name__} has no terms to draw. {HOW_TO_GIVE_TIME}"
        )
    panels = panels_for(ax, len(chosen))

    def curves(fit: Model) -> Floats:
        last = View(fit)
        chance = partial(joint_chance, last.model.law_, level)
        return np.concatenate([last.terms.effect(k, chance, terms.values[k]) for k in chosen])

    lines = [curves(model)]
    if n_resamples:
        lines += resample(model, X, curves, {"n_resamples": n_resamples, **resampling}).interval()
    parts = np.split(np.array(lines), np.cumsum([len(terms.values[k]) for k in chosen])[:-1], 1)
    for panel, k, (curve, *band) in zip(panels, chosen, parts, strict=True):
        column, fields, x = terms.splines[k].column, view.model_schema.covariates, terms.values[k]
        rows = np.where(np.arange(len(fields)) == column, x[:, None], np.nan)
        season = fields[column].is_time and terms.splines[k].basis.beyond == "wrap"
        x = x * 12 / SECONDS_PER_YEAR if season else on_axis(view, column, rows)
        panel.plot(x, curve, color="C0")
        if band:
            panel.fill_between(x, *band, color="C0", alpha=0.2, linewidth=0)
        if season:
            panel.set_xticks(np.arange(12) + 0.5, list("JFMAMJJASOND"))
        date_ticks(panel, x)
        panel.set_ylim(0, 1.05 * np.max(lines))
        name = f"Chance that all pass their {level:g} quantile" if panel is panels[0] else ""
        label(panel, terms.names[k], name)
    return panels
