"""Dependence measures as curves: against the ray, the level, or time."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from geoextremes import measures
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_choice, check_fractions
from geoextremes._record.record import Record
from geoextremes._tables.frames import as_frame
from geoextremes._tables.schema import HOW_TO_GIVE_TIME, Schema
from geoextremes._types import At, Columns, Model, Table
from geoextremes._view.units import original_units
from geoextremes._view.view import View
from geoextremes.plotting._common import (
    DATA_COLOUR,
    axes,
    date_ticks,
    label_axes,
    real_dates,
)
from geoextremes.plotting._dates import across_the_record, each_at
from geoextremes.plotting._models import (
    Models,
    band,
    curves_with_bands,
    each_model,
    resample,
    styles,
    wants_bands,
)

_LEVEL_TICKS = (0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999, 0.99999)
_EMPIRICAL: dict[str, Any] = {"color": "0.35", "linestyle": "", "marker": ".", "markersize": 4}


def plot_adf(
    model: Models,
    X: Table | None = None,
    *,
    at: At = None,
    ax: Axes | None = None,
    label: str | None = None,
    rays: ArrayLike | None = None,
    **resampling: Any,
) -> Axes:
    """Draw the angular dependence function, with the Hill estimates from the data.

    Parameters
    ----------
    model : fitted model, pipeline or search; or a dict of them by name
    X : array or data frame, optional
        The data, as the model takes them. The empirical curve pools all their times.
    at : date, number, or a list of them
        The times to draw, for a fit that varies; by default, its mean over the record.
    ax : matplotlib Axes, optional
    label : str, optional
        The model's name in the legend.
    rays : array, optional
        Where to draw it, from 0 to 1.
    **resampling
        Arguments of ``uncertainty.bootstrap``, such as ``n_resamples=200``, to add bands to the
        model and to the data.

    Examples
    --------
    >>> from geoextremes import BernsteinADF
    >>> from geoextremes.datasets import Gaussian
    >>> X = Gaussian(0.5).sample(2000, random_state=0)
    >>> ax = plot_adf(BernsteinADF().fit(X), X, n_resamples=10, random_state=0)
    """
    w = np.linspace(0, 1, 101) if rays is None else _ordered("rays", rays)
    ax = axes(ax)
    name = None if ax.lines else "Strongest dependence"
    ax.plot([0, 0.5, 1], [1, 0.5, 1], color=DATA_COLOUR, linestyle=":", label=name)
    _against_data(ax, "adf", measures.hill_adf, w, each_model(model, label), X, at, resampling)
    label_axes(ax, "Ray, w", "Angular dependence function")
    return ax


def plot_chi(
    model: Models,
    X: Table | None = None,
    *,
    at: At = None,
    ax: Axes | None = None,
    label: str | None = None,
    levels: ArrayLike | None = None,
    **resampling: Any,
) -> Axes:
    """Draw chi against the quantile level, with the empirical curve.

    ``levels`` run from 0.5 to 0.999 by default. The rest is as in :func:`plot_adf`.

    Examples
    --------
    >>> from geoextremes import ParametricCopula
    >>> ax = plot_chi(ParametricCopula.from_params("gumbel", [2]))
    """
    models = each_model(model, label)
    return _by_level(axes(ax), "chi", measures.empirical_chi, levels, models, X, at, resampling)


def plot_eta(
    model: Models,
    X: Table | None = None,
    *,
    at: At = None,
    ax: Axes | None = None,
    label: str | None = None,
    levels: ArrayLike | None = None,
    **resampling: Any,
) -> Axes:
    """Draw eta against the quantile level, with the empirical curve.

    ``levels`` run from 0.5 to 0.999 by default. The rest is as in :func:`plot_adf`.

    Examples
    --------
    >>> from geoextremes import ParametricCopula
    >>> ax = plot_eta(ParametricCopula.from_params("gaussian", [0.5]))
    """
    models = each_model(model, label)
    return _by_level(axes(ax), "eta", measures.empirical_eta, levels, models, X, at, resampling)


def plot_over_time(
    model: Models,
    X: Table,
    measure: str = "eta",
    level: float | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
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
    ax = axes(ax)
    for name, fitted in each_model(model, label):
        fields = View(fitted).schema.at_fields
        if len(fields) != 1:
            raise ValueError(f"This figure needs exactly one covariate. {HOW_TO_GIVE_TIME}")
        known = fields[0].read(as_frame(X))
        values = np.linspace(np.nanmin(known), np.nanmax(known), 120)
        times = real_dates(fields[0], values)
        curve = partial(_at_times, measure, level, fields[0].format(values))
        curves_with_bands(ax, times, curve, styles(ax, name, fitted), fitted, X, resampling)
    date_ticks(ax, times)
    title = measure if level is None else f"{measure} at level {level:g}"
    label_axes(ax, times.name or "Time", title)
    return ax


def _at_times(measure: str, rank: float | None, at: At, model: Model) -> Floats:
    return getattr(original_units(model), measure)(rank, at=at)


def _by_level(
    ax: Axes,
    measure: str,
    empirical: Callable[..., Any],
    ranks: ArrayLike | None,
    models: list[tuple[str | None, Model]],
    X: Table,
    at: At,
    resampling: dict[str, Any],
) -> Axes:
    x = 1 - np.geomspace(0.5, 0.001, 40) if ranks is None else _ordered("levels", ranks)
    _against_data(ax, measure, empirical, x, models, X, at, resampling)
    ax.set_xscale("logit")
    ticks = [tick for tick in _LEVEL_TICKS if x[0] - 1e-9 <= tick <= x[-1] + 1e-9]
    ticks = ticks if len(ticks) > 2 else [float(f"{tick:.4g}") for tick in x[[0, len(x) // 2, -1]]]
    ax.set_xticks(ticks, map(str, ticks))
    ax.xaxis.set_minor_formatter(NullFormatter())
    label_axes(ax, "Quantile level", measure)
    return ax


def _ordered(name: str, values: ArrayLike) -> Floats:
    return np.unique(check_fractions(name, values, ends=name == "rays"))


def _against_data(
    ax: Axes,
    method: str,
    empirical: Callable[..., Any],
    x: Floats,
    models: list[tuple[str | None, Model]],
    X: Table,
    at: At,
    resampling: dict[str, Any],
) -> None:
    if X is not None:
        _draw_data(ax, partial(empirical, covariates=None), x, View(models[0][1]), X, resampling)
    for name, model in models:
        view = View(model)
        times = each_at(view, at) if at is not None else [("", across_the_record(view, X))]
        each = styles(ax, name, model, [part for part, _ in times])
        curves = partial(_mean_curves, method, x, [time for _, time in times])
        curves_with_bands(ax, x, curves, each, model, X, resampling)


def _mean_curves(method: str, x: Floats, times: list[At], model: Model) -> Floats:
    """Return a curve for each of ``times``, which is averaged if that is several."""
    ask = getattr(original_units(model), method)
    return np.array([np.reshape(ask(x, at=time), (-1, len(x))).mean(axis=0) for time in times])


class _Rows(BaseEstimator):
    """Holds the responses of a table, so that ``bootstrap`` can resample them."""

    def __init__(self, covariates: Columns = "auto") -> None:
        self.covariates = covariates

    def fit(self, X: Table, y: None = None) -> "_Rows":
        self.responses_ = Record.read(Schema.infer(X, self.covariates), X).complete.values
        return self


def _draw_data(
    ax: Axes,
    empirical: Callable[..., Any],
    x: Floats,
    view: View,
    X: Table,
    resampling: dict[str, Any],
) -> None:
    """Draw the data's own estimates, unless an earlier call drew the same."""
    values = empirical(view.observations(X).responses, x)
    if any(np.array_equal(line.get_ydata(), values, equal_nan=True) for line in ax.lines):
        return
    ax.plot(x, values, label="Data", **_EMPIRICAL)
    if wants_bands(resampling):
        rows = _Rows(view.model.covariates)
        table = view.transform(X)
        result = resample(rows, table, lambda fit: empirical(fit.responses_, x), resampling)
        band(ax, x, *result.interval(), DATA_COLOUR)
