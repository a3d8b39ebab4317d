"""Heat maps of the dependence between every pair of responses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from geoextremes._types import At, Model, Table
from geoextremes._view.units import OriginalUnits, original_units
from geoextremes._view.view import View
from geoextremes.plotting._common import (
    panels_for,
)
from geoextremes.plotting._dates import telling_at
from geoextremes.plotting._models import resample, wants_bands

_MOST_NUMBERED = 10
_MOST_NAMED = 30


def plot_pairwise(
    table: pd.DataFrame | Model,
    X: Table | None = None,
    *,
    at: At = None,
    ax: Sequence[Axes] | None = None,
    **resampling: Any,
) -> list[Axes]:
    """Draw chi and eta for every pair of responses, as two heat maps.

    Parameters
    ----------
    table : DataFrame; or a fitted model, pipeline or search
        A table is from a model's ``pairwise``, or from ``measures.empirical_pairwise``.
    X : array or data frame, optional
        A model's data.
    at : date or number
        For a fit that varies; by default, the middle of the record.
    ax : two matplotlib Axes, optional
    **resampling
        Arguments of ``uncertainty.bootstrap``, to write a model's standard errors in the cells.

    Examples
    --------
    >>> from geoextremes.datasets import LogisticCopula
    >>> from geoextremes.measures import empirical_pairwise
    >>> X = LogisticCopula(0.5, 4, groups=[[0, 1], [1, 2, 3]]).sample(3000, random_state=0)
    >>> chi, eta = plot_pairwise(empirical_pairwise(X))
    """
    errors = None
    if hasattr(table, "fit") or isinstance(table, OriginalUnits):
        table, errors = _tabulated(table, X, at, resampling)
    elif wants_bands(resampling):
        raise ValueError("A table cannot be resampled. Give this figure the model and X.")
    if not (isinstance(table, pd.DataFrame) and table.index.nlevels == 2 and "chi" in table):
        raise ValueError(
            "table must be one model, or come from model.pairwise() or "
            "measures.empirical_pairwise(X)."
        )
    names = pd.Index(dict.fromkeys(name for pair in table.index for name in pair))
    first, second = (names.get_indexer(table.index.get_level_values(k)) for k in (0, 1))
    panels = panels_for(ax, 2)
    shown = np.arange(0, len(names), -(-len(names) // _MOST_NAMED))
    for panel, measure in zip(panels, ("chi", "eta"), strict=True):
        values, spreads = np.full((2, len(names), len(names)), np.nan)
        values[first, second] = values[second, first] = table[measure]
        if errors is not None:
            spreads[first, second] = spreads[second, first] = errors[measure]
        least = 0 if measure == "chi" else np.nanmin(values, initial=0.5)
        image = panel.imshow(values, vmin=least, vmax=1, cmap="Blues")
        panel.figure.colorbar(image, ax=panel, shrink=0.8)
        ticks = [str(name) for name in names[shown]]
        panel.set_xticks(shown, ticks, rotation=90, fontsize="small", parse_math=False)
        panel.set_yticks(shown, ticks, fontsize="small", parse_math=False)
        panel.set_title(measure)
        for i, j in np.argwhere(~np.isnan(values)) if len(names) <= _MOST_NUMBERED else ():
            ink = "white" if values[i, j] > least + 0.6 * (1 - least) else "black"
            text = f"{values[i, j]:.2f}".removeprefix("0")
            text += "" if errors is None else f"\n± {spreads[i, j]:.2f}"
            panel.text(j, i, text, ha="center", va="center", color=ink, fontsize="x-small")
    return panels


def _tabulated(
    model: Model, X: Table | None, at: At, resampling: dict[str, Any]
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Return a model's table, and its standard errors if resampling is asked for."""
    (_, time), *others = telling_at(View(model), X, at, in_units=False, alone=False)
    if others:
        raise ValueError("A heat map shows one value of at. Draw one for each.")

    def table(fit: Model) -> pd.DataFrame:
        return original_units(fit).pairwise(at=time)

    errors = (
        resample(model, X, table, resampling).standard_error if wants_bands(resampling) else None
    )
    return table(model), errors
