"""Figures of one response's own tail."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, NullFormatter
from numpy.typing import ArrayLike
from scipy.special import exprel, ndtri

from geoextremes._numerics.pareto import fit_pareto
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_choice, check_fractions, check_number
from geoextremes._record.record import Record
from geoextremes._tables.bounds import response_index
from geoextremes._tables.frames import as_frame, as_table
from geoextremes._tables.schema import Schema
from geoextremes._types import Columns, Model, Table
from geoextremes._view.view import View
from geoextremes.plotting._common import (
    axes,
    axis_names,
    label_axes,
)
from geoextremes.plotting._models import (
    Models,
    band,
    curves_with_bands,
    each_in_years,
    next_colour,
    styles,
    wants_bands,
)
from geoextremes.years import InYears

_FEWEST_EXCESSES = 10
_OF_INTERVALS = {"level", "n_resamples", "n_jobs", "random_state"}


def plot_return_levels(
    years: Models,
    column: int | str = 0,
    periods: ArrayLike | None = None,
    *,
    X: Table | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    n_resamples: int = 100,
    **resampling: Any,
) -> Axes:
    """Draw one response's return level against the period, with a band, over the record's own.

    Parameters
    ----------
    years : JointExtremes, InYears, or a model if ``X`` is given; or a dict of them by name
    column : int or str, default=0
        The response, by its place among them or by its name.
    periods : list, optional
        In years; by default, up to five times the record's length.
    X : array or data frame, optional
        The rows that a model was fitted to.
    ax : matplotlib Axes, optional
    label : str, optional
        The model's name in the legend.
    n_resamples : int, default=100
        0 leaves out the 95% band, which is that of ``InYears.intervals``.
    **resampling
        More arguments of that. With any other of ``uncertainty.bootstrap``'s, it makes the band.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from geoextremes import HillADF, SemiParametricMargins, in_years
    >>> from geoextremes.datasets import MaxAutoregressive
    >>> X = MaxAutoregressive().sample(random_state=0)
    >>> years = in_years(make_pipeline(SemiParametricMargins(), HillADF()).fit(X), X)
    >>> ax = plot_return_levels(years, "x2", n_resamples=5, random_state=0)
    """
    ax = axes(ax)
    resampling = {"n_resamples": n_resamples, **resampling}
    for name, asked in each_in_years(years, X, label):
        view = View(asked.model, asked.X)
        length = asked.record_years
        j = response_index(view.schema, column, "column")
        shortest = max(length / 50, min(200 / asked.observations_per_year, 1.5))
        x = np.geomspace(shortest, 5 * length, 12) if periods is None else np.unique(periods)
        seen = asked.observed_levels(j)
        seen = seen[seen.index >= x[0]]
        if not any(np.array_equal(line.get_ydata(), seen) for line in ax.lines):
            ax.plot(seen.index, seen, ".", color="0.35", markersize=4, label="Record")
        levels = partial(_levels, asked, x, j)
        each = styles(ax, name or "Model", asked.model)
        if wants_bands(resampling) and set(resampling) <= _OF_INTERVALS:
            found = asked.intervals(**{"level": 0.95, **resampling}).return_level(x)
            estimate, lower, upper = found.to_numpy().reshape(len(x), -1, 3)[:, j].T
            ax.plot(x, estimate, **each[0])
            band(ax, x, lower, upper, each[0]["color"])
        else:
            curves_with_bands(ax, x, levels, each, asked.model, asked.X, resampling)
    ax.set_xscale("log")
    ax.xaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
    names = axis_names(view, np.where(asked.tails == "upper", 1.0, -1.0))
    label_axes(ax, "Return period, in years", names[j])
    return ax


def _levels(years: InYears, periods: Floats, response: int, fit: Model) -> Floats:
    own = years if fit is years.model else years.with_model(fit)
    return own.return_level(periods).to_numpy()[:, response]


def plot_mean_residual_life(
    X: Table,
    column: int | str = 0,
    taus: ArrayLike | None = None,
    *,
    tail: str = "upper",
    level: float = 0.95,
    covariates: Columns = "auto",
    ax: Axes | None = None,
    label: str | None = None,
    n_resamples: int | None = None,
) -> Axes:
    """Draw the mean excess over each threshold. A Pareto tail holds where it runs straight.

    Parameters
    ----------
    X : series, array or data frame
    column : int or str, default=0
        The response, by its place among them or by its name.
    taus : list, optional
        The thresholds' quantile levels; by default, from 0.7 to where 30 rows are left.
    tail : {"upper", "lower"}, default="upper"
    level : float, default=0.95
        The coverage of the band, which allows for storms if the rows have a time.
    covariates : "auto", None, or column names or positions
        Columns to leave aside.
    ax : matplotlib Axes, optional
    label : str, optional
        The curve's name in the legend.
    n_resamples : int, optional
        The band comes from a formula, and needs no resamples. Give 0 to leave it out.

    Examples
    --------
    >>> ax = plot_mean_residual_life(np.random.default_rng(0).exponential(size=(2000, 1)))
    """

    def mean(excess: Floats) -> tuple[float, Floats]:
        return excess.mean(), excess - excess.mean()

    drawing = axes(ax), "Mean excess", label, n_resamples != 0
    return _by_threshold(*drawing, mean, X, column, taus, tail, level, covariates)


def plot_shape_stability(
    X: Table,
    column: int | str = 0,
    taus: ArrayLike | None = None,
    *,
    tail: str = "upper",
    level: float = 0.95,
    covariates: Columns = "auto",
    ax: Axes | None = None,
    label: str | None = None,
    n_resamples: int | None = None,
) -> Axes:
    """Draw the Pareto shape fitted above each threshold. A Pareto tail holds where it is level.

    The parameters are those of :func:`plot_mean_residual_life`.

    Examples
    --------
    >>> ax = plot_shape_stability(np.random.default_rng(0).exponential(size=(2000, 1)))
    """

    def shape(excess: Floats) -> tuple[float, Floats]:
        fit = fit_pareto(excess)
        # The influence function exists only for a shape above -1/2.
        xi = max(float(fit.shape), -0.45)
        depth = np.minimum(fit.depth(excess), 30)
        damped = depth * exprel(-xi * depth)
        bend = (depth - damped) / xi if abs(xi) > 1e-6 else depth**2 / 2
        influence = (1 + xi) * ((1 + xi) * (bend - 2 * damped) + 1)
        return float(fit.shape), influence - influence.mean()

    drawing = axes(ax), "Shape", label, n_resamples != 0
    return _by_threshold(*drawing, shape, X, column, taus, tail, level, covariates)


def _by_threshold(
    ax: Axes,
    name: str,
    legend: str | None,
    with_band: bool,
    estimate: Callable[[Floats], tuple[float, Floats]],
    X: Table,
    column: int | str,
    taus: ArrayLike | None,
    tail: str,
    coverage: float,
    covariates: Columns,
) -> Axes:
    """Draw an estimate from the excesses. It also gives each one's influence, for the band."""
    check_choice("tail", tail, ("upper", "lower"))
    table = as_table(X)
    schema = Schema.infer(table, covariates)
    frame = as_frame(table)
    sign = 1 if tail == "upper" else -1
    j = response_index(schema, column, "column")
    clock = schema.clock
    x = sign * schema.read_responses(frame)[:, j]
    record = Record.by_clock(x[:, None], clock, frame)
    record = record[np.isfinite(record.values[:, 0] + record.time)]
    x = record.values[:, 0]
    rows = []
    ranks = 1 - np.geomspace(0.3, min(30 / max(len(x), 1), 0.2), 25) if taus is None else taus
    for threshold in np.unique(np.quantile(x, check_fractions("taus", ranks), method="lower")):
        above = x > threshold
        influences = np.zeros(len(x))
        if above.sum() >= _FEWEST_EXCESSES:
            value, influences[above] = estimate(x[above] - threshold)
            inflation = record.persistence(influences).dispersion[0] if clock else 1
            error = np.sqrt(influences @ influences * inflation) / above.sum()
            rows.append((sign * threshold, value, error))
    if not rows:
        raise ValueError(
            f"No threshold has {_FEWEST_EXCESSES} rows beyond it. Lower taus, or give more rows."
        )
    thresholds, values, errors = np.transpose(rows)
    reach = ndtri((1 + check_number("level", coverage)) / 2) * errors
    colour = next_colour(ax)
    ax.plot(thresholds, values, ".-", color=colour, label=legend)
    if with_band:
        band(ax, thresholds, values - reach, values + reach, colour)
    label_axes(
        ax,
        f"Threshold of {schema.response_labels[j]}" + " (lower is more extreme)" * (sign < 0),
        name,
    )
    return ax
