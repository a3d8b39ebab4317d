"""Dependence measures as curves: against the ray, the level, or time."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from geoextremes import measures
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_choice
from geoextremes._tables.frames import as_frame
from geoextremes._tables.schema import HOW_TO_GIVE_TIME
from geoextremes._types import At, Model, Table
from geoextremes._view.units import OriginalUnits, original_units
from geoextremes._view.view import View
from geoextremes.plotting._common import (
    DATA_COLOUR,
    at_label,
    axes,
    curves_with_bands,
    date_ticks,
    each_at,
    label,
    on_axis,
    real_dates,
)

_EMPIRICAL: dict[str, Any] = {"color": "0.35", "linestyle": "", "marker": ".", "markersize": 4}


def plot_adf(
    model: Model,
    X: Table | None = None,
    *,
    at: At = None,
    ax: Axes | None = None,
    **resampling: Any,
) -> Axes:
    """Draw the angular dependence function, with the Hill estimates from the data.

    Parameters
    ----------
    model : fitted model, pipeline or search
    X : array or data frame, optional
        The data, as the model takes them. The empirical curve pools all their times.
    at : date, number, or a list of them
        The times to draw, for a fit that varies.
    ax : matplotlib Axes, optional
    **resampling
        Arguments of ``uncertainty.bootstrap``, such as ``n_resamples=200``, to add a band.

    Examples
    --------
    >>> from geoextremes import BernsteinADF
    >>> from geoextremes.datasets import Gaussian
    >>> X = Gaussian(0.5).sample(2000, random_state=0)
    >>> ax = plot_adf(BernsteinADF().fit(X), X, n_resamples=10, random_state=0)
    """
    w, ax = np.linspace(0, 1, 101), axes(ax)
    ax.plot(
        [0, 0.5, 1], [1, 0.5, 1], color=DATA_COLOUR, linestyle=":", label="Strongest dependence"
    )
    _against_data(ax, "adf", measures.hill_adf, w, model, X, at, resampling)
    label(ax, "Ray, w", "Angular dependence function")
    return ax


def plot_chi(
    model: Model,
    X: Table | None = None,
    *,
    at: At = None,
    ax: Axes | None = None,
    **resampling: Any,
) -> Axes:
    """Draw chi against the quantile level, with the empirical curve; see :func:`plot_adf`.

    Examples
    --------
    >>> from geoextremes import ParametricCopula
    >>> ax = plot_chi(ParametricCopula.from_params("gumbel", [2]))
    """
    return _by_level(axes(ax), "chi", measures.empirical_chi, model, X, at, resampling)


def plot_eta(
    model: Model,
    X: Table | None = None,
    *,
    at: At = None,
    ax: Axes | None = None,
    **resampling: Any,
) -> Axes:
    """Draw eta against the quantile level, with the empirical curve; see :func:`plot_adf`.

    Examples
    --------
    >>> from geoextremes import ParametricCopula
    >>> ax = plot_eta(ParametricCopula.from_params("gaussian", [0.5]))
    """
    return _by_level(axes(ax), "eta", measures.empirical_eta, model, X, at, resampling)


def plot_over_time(
    model: Model,
    X: Table,
    measure: str = "eta",
    level: float | None = None,
    *,
    ax: Axes | None = None,
    **resampling: Any,
) -> Axes:
    """Draw ``"eta"`` or ``"chi"`` across the times in ``X``.

    With no ``level``, eta is its limit and chi is at 0.95. The rest is as in :func:`plot_adf`.

    Examples
    --------
    >>> from geoextremes import GAMADF
    >>> from geoextremes.datasets import make_scenario
    >>> X = make_scenario("gaussian_linear").sample(random_state=0)
    >>> ax = plot_over_time(GAMADF(covariates="t").fit(X), X)
    """
    check_choice("measure", measure, ("eta", "chi"))
    level = 0.95 if level is None and measure == "chi" else level
    fields, ax = View(model).schema.at_fields, axes(ax)
    if len(fields) != 1:
        raise ValueError(f"This figure needs exactly one covariate. {HOW_TO_GIVE_TIME}")
    known = fields[0].read(as_frame(X))
    values = np.linspace(np.nanmin(known), np.nanmax(known), 120)
    times = real_dates(fields[0], values)
    name = measure if level is None else f"{measure} at level {level:g}"

    def curve(units: OriginalUnits) -> Floats:
        return getattr(units, measure)(level, at=fields[0].format(values))

    curves_with_bands(ax, times, curve, [""], model, X, resampling)
    date_ticks(ax, times)
    label(ax, times.name or "Time", name)
    return ax


def plot_intensity(
    model: Model, horizon: Any = None, *, level: float = 0.95, ax: Axes | None = None
) -> Axes:
    """Draw an extremal dependence intensity with its band, over a rug of the joint extremes.

    Parameters
    ----------
    model : fitted EDI model, or a pipeline or search that ends in one
    horizon : int, float or duration, optional
        How far to forecast, as in the model's ``forecast``.
    level : float, default=0.95
        The coverage of the bands.
    ax : matplotlib Axes, optional

    Examples
    --------
    >>> from geoextremes import KernelEDI
    >>> from geoextremes.datasets import make_intensity_scenario
    >>> X = make_intensity_scenario("A").sample(random_state=0)
    >>> ax = plot_intensity(KernelEDI(covariates="t").fit(X), horizon=0.1)
    """
    view, ax = View(model), axes(ax)
    fitted, field = view.model, view.model_schema.covariates[0]

    def placed(times: pd.Index) -> pd.Index:
        return on_axis(view, 0, field.parse(times)[:, None])

    asked = field.format(np.linspace(view.terms.values[0][0], view.terms.values[0][-1], 600))
    times, events = placed(asked), placed(fitted.exceedance_times_)
    ax.axhline(1, color=DATA_COLOUR, linestyle=":")
    ax.plot(times, fitted.intensity(asked), color="C0", linewidth=1.2, label="Estimate")
    ax.fill_between(
        times, *fitted.intensity_interval(asked, level), color="C0", alpha=0.2, linewidth=0
    )
    if horizon is not None:
        ahead = original_units(model).forecast(horizon, level)
        ahead.index = placed(ahead.index)
        ax.plot(ahead.index, ahead["median"], color="C1", label="Forecast")
        ax.fill_between(
            ahead.index, ahead["lower"], ahead["upper"], color="C1", alpha=0.2, linewidth=0
        )
    rug = np.full(len(events), 0.02)
    ax.plot(events, rug, "|", color="0.2", alpha=0.6, transform=ax.get_xaxis_transform())
    ax.set_ylim(bottom=-0.05 * ax.get_ylim()[1])
    date_ticks(ax, times)
    label(ax, times.name or "Time", "Intensity of joint extremes")
    return ax


def _by_level(
    ax: Axes,
    measure: str,
    empirical: Callable[..., Any],
    model: Model,
    X: Table,
    at: At,
    resampling: dict[str, Any],
) -> Axes:
    levels = 1 - np.geomspace(0.5, 0.001, 40)
    _against_data(ax, measure, empirical, levels, model, X, at, resampling)
    ticks = [0.5, 0.9, 0.99, 0.999]
    ax.set_xscale("logit")
    ax.set_xticks(ticks, map(str, ticks))
    ax.xaxis.set_minor_formatter(NullFormatter())
    label(ax, "Quantile level", measure)
    return ax


def _against_data(
    ax: Axes,
    method: str,
    empirical: Callable[..., Any],
    x: Floats,
    model: Model,
    X: Table,
    at: At,
    resampling: dict[str, Any],
) -> None:
    view = View(model)
    times = each_at(view, at)
    if X is not None:
        pair = view.observations(X).responses
        ax.plot(x, empirical(pair, x), label="Data", **_EMPIRICAL)

    def curves(units: OriginalUnits) -> Floats:
        return np.array([getattr(units, method)(x, at=time) for time in times])

    curves_with_bands(ax, x, curves, list(map(at_label, times)), model, X, resampling)
