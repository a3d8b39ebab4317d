"""Dependence measures as curves: against the ray, the level, or time."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from geoextremes import measures
from geoextremes._base.frames import as_frame
from geoextremes._base.parameters import check_choice
from geoextremes._base.schema import HOW_TO_GIVE_TIME
from geoextremes._numerics.types import Floats
from geoextremes._units import OriginalUnits, original_units
from geoextremes.plotting._common import (
    DATA_COLOUR,
    at_label,
    axes,
    curves_with_bands,
    date_ticks,
    each_at,
    label,
)

_EMPIRICAL: dict[str, Any] = {"color": "0.35", "linestyle": "", "marker": ".", "markersize": 4}


def plot_adf(
    model: Any, X: Any = None, *, at: Any = None, ax: Axes | None = None, **resampling: Any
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
    model: Any, X: Any = None, *, at: Any = None, ax: Axes | None = None, **resampling: Any
) -> Axes:
    """Draw chi against the quantile level, with the empirical curve; see :func:`plot_adf`.

    Examples
    --------
    >>> from geoextremes import ParametricCopula
    >>> ax = plot_chi(ParametricCopula.from_params("gumbel", [2]))
    """
    return _by_level(axes(ax), "chi", measures.empirical_chi, model, X, at, resampling)


def plot_eta(
    model: Any, X: Any = None, *, at: Any = None, ax: Axes | None = None, **resampling: Any
) -> Axes:
    """Draw eta against the quantile level, with the empirical curve; see :func:`plot_adf`.

    Examples
    --------
    >>> from geoextremes import ParametricCopula
    >>> ax = plot_eta(ParametricCopula.from_params("gaussian", [0.5]))
    """
    return _by_level(axes(ax), "eta", measures.empirical_eta, model, X, at, resampling)


def plot_over_time(
    model: Any,
    X: Any,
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
    times, ax = _time_axis(original_units(model), X, 120), axes(ax)
    name = measure if level is None else f"{measure} at level {level:g}"

    def curve(units: OriginalUnits) -> Floats:
        return getattr(units, measure)(level, at=times)

    curves_with_bands(ax, times, curve, [""], model, X, resampling)
    date_ticks(ax, times)
    label(ax, times.name or "Time", name)
    return ax


def plot_intensity(
    model: Any, horizon: Any = None, *, level: float = 0.95, ax: Axes | None = None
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
    fitted, ax = original_units(model).model, axes(ax)
    events, known = fitted.exceedance_times_, fitted._times
    times = fitted._schema.covariates[0].format(np.linspace(known[0], known[-1], 600))
    ax.axhline(1, color=DATA_COLOUR, linestyle=":")
    ax.plot(times, fitted.intensity(times), color="C0", linewidth=1.2, label="Estimate")
    ax.fill_between(
        times, *fitted.intensity_interval(times, level), color="C0", alpha=0.2, linewidth=0
    )
    if horizon is not None:
        ahead = fitted.forecast(horizon, level)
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
    model: Any,
    X: Any,
    at: Any,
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
    model: Any,
    X: Any,
    at: Any,
    resampling: dict[str, Any],
) -> None:
    times, units = each_at(at), original_units(model)
    if X is not None:
        pair = units.model._read_observations(units.transform(X)).responses
        ax.plot(x, empirical(pair, x), label="Data", **_EMPIRICAL)

    def curves(units: OriginalUnits) -> Floats:
        return np.array([getattr(units, method)(x, at=time) for time in times])

    curves_with_bands(ax, x, curves, list(map(at_label, times)), model, X, resampling)


def _time_axis(units: OriginalUnits, X: Any, count: int) -> Any:
    fields = units._schema.at_fields
    if len(fields) != 1:
        raise ValueError(f"This figure needs exactly one covariate. {HOW_TO_GIVE_TIME}")
    values = fields[0].read(as_frame(X))
    return fields[0].format(np.linspace(np.nanmin(values), np.nanmax(values), count))
