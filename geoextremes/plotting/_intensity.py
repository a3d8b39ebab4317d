"""The intensity of joint extremes over time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from geoextremes._numerics.types import Bools, Floats
from geoextremes._tables.dates import usual_step
from geoextremes._view.units import original_units
from geoextremes._view.view import View
from geoextremes.edi._base import EDIModel
from geoextremes.plotting._common import DATA_COLOUR, axes, date_ticks, label_axes, on_axis
from geoextremes.plotting._models import Models, band, each_model, next_colour, styles

_POINTS = 600
# A pause is a gap if it is this many usual steps long, and wide enough to see.
_GAP_STEPS = 5
_GAP_POINTS = 2


def plot_intensity(
    model: Models,
    horizon: Any = None,
    *,
    level: float = 0.95,
    ax: Axes | None = None,
    label: str | None = None,
    n_resamples: int | None = None,
) -> Axes:
    """Draw an extremal dependence intensity with its band, over a rug of the joint extremes.

    Nothing is drawn across a gap in the record.

    Parameters
    ----------
    model : fitted EDI model, or a pipeline or search that ends in one; or a dict of them by name
    horizon : int, float or duration, optional
        How far to forecast, as in the model's ``forecast``.
    level : float, default=0.95
        The coverage of the bands.
    ax : matplotlib Axes, optional
    label : str, optional
        The model's name in the legend.
    n_resamples : int, optional
        The bands come from the fit's own draws, and need no resamples. Give 0 to leave them out.

    Examples
    --------
    >>> from geoextremes import KernelEDI
    >>> from geoextremes.datasets import make_intensity_scenario
    >>> X = make_intensity_scenario("A").sample(random_state=0)
    >>> ax = plot_intensity(KernelEDI(covariates="t").fit(X), horizon=0.1)
    """
    ax = axes(ax)
    models = each_model(model, label)
    ax.axhline(1, color=DATA_COLOUR, linestyle=":")
    for place, (name, pipeline) in enumerate(models):
        view = View(pipeline)
        if not isinstance(fitted := view.model, EDIModel):
            raise ValueError("This takes an EDI model, such as PolyaTreeEDI. Use plot_over_time.")
        known = fitted.law_.times
        grid = np.linspace(known[0], known[-1], _POINTS)
        asked = view.model_schema.covariates[0].format(grid)
        curves = [fitted.intensity(asked), *fitted.intensity_interval(asked, level)]
        estimate, lower, upper = np.where(_in_gaps(grid, known), np.nan, curves)

        times = _placed(view, asked)
        (style,) = styles(ax, name or "Estimate", pipeline)
        ax.plot(times, estimate, linewidth=1.2, **style)
        bands = [(times, lower, upper, style["color"])]
        if horizon is not None:
            ahead = original_units(pipeline).forecast(horizon, level)
            later = _placed(view, ahead.index)
            colour = style["color"] if name else next_colour(ax)
            ax.plot(later, ahead["median"], "--", color=colour, label=None if name else "Forecast")
            bands.append((later, ahead["lower"], ahead["upper"], colour))
        for each in bands if n_resamples != 0 else ():
            band(ax, *each)

        events = _placed(view, fitted.exceedance_times_)
        rug = np.full(len(events), 0.02 + 0.03 * place)
        ink = style["color"] if name else "0.2"
        ax.plot(events, rug, "|", color=ink, alpha=0.6, transform=ax.get_xaxis_transform())
    ax.set_ylim(bottom=-(0.01 + 0.04 * len(models)) * ax.get_ylim()[1], auto=None)
    date_ticks(ax, times)
    label_axes(ax, times.name or "Time", "Intensity of joint extremes")
    return ax


def _placed(view: View, times: pd.Index) -> pd.Index:
    return on_axis(view, 0, view.model_schema.covariates[0].parse(times)[:, None])


def _in_gaps(grid: Floats, known: Floats) -> Bools:
    """Say which points of an even grid lie in a long pause between the known times."""
    pauses = np.diff(known)
    is_gap = pauses > max(_GAP_STEPS * usual_step(pauses), _GAP_POINTS * (grid[1] - grid[0]))
    pause = np.clip(np.searchsorted(known, grid) - 1, 0, len(pauses) - 1)
    return is_gap[pause] & ~np.isin(grid, known)
