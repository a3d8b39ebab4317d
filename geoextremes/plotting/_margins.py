"""Figures of one response's own tail."""

from collections.abc import Callable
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
from geoextremes.plotting._common import axes, axis_names, label, require_years, resample
from geoextremes.years import InYears

_FEWEST_EXCESSES = 10


def plot_return_levels(
    years: InYears,
    column: int | str = 0,
    periods: ArrayLike | None = None,
    *,
    ax: Axes | None = None,
    n_resamples: int = 100,
    **resampling: Any,
) -> Axes:
    """Draw one response's return level against the period, with a band, over the record's own.

    Parameters
    ----------
    years : what ``in_years`` returns
    column : int or str, default=0
        The response, by its place among them or by its name.
    periods : list, optional
        In years; by default, up to five times the record's length.
    ax : matplotlib Axes, optional
    n_resamples : int, default=100
        The resamples for the 95% band, or 0 for none.
    **resampling
        More arguments of ``uncertainty.bootstrap``.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from geoextremes import HillADF, SemiParametricMargins, in_years
    >>> from geoextremes.datasets import MaxAutoregressive
    >>> X = MaxAutoregressive().sample(random_state=0)
    >>> years = in_years(make_pipeline(SemiParametricMargins(), HillADF()).fit(X), X)
    >>> ax = plot_return_levels(years, "x2", n_resamples=5, random_state=0)
    """
    view, ax = View(require_years(years).model, years.X), axes(ax)
    j, length = response_index(view.schema, column, "column"), years.record_years
    shortest = max(length / 50, 200 / years.observations_per_year)
    x = np.geomspace(shortest, 5 * length, 12) if periods is None else np.sort(np.ravel(periods))

    def levels(fit: Model) -> Floats:
        asked = years if fit is years.model else years.with_model(fit)
        return asked.return_level(x).to_numpy()[:, j]

    seen = years.observed_levels(j)
    seen = seen[seen.index >= x[0]]
    ax.plot(seen.index, seen, ".", color="0.35", markersize=4, label="Record")
    ax.plot(x, levels(years.model), color="C0", label="Model")
    if n_resamples:
        result = resample(years.model, years.X, levels, {"n_resamples": n_resamples, **resampling})
        ax.fill_between(x, *result.interval(), color="C0", alpha=0.2, linewidth=0)
    ax.set_xscale("log")
    ax.xaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
    label(
        ax,
        "Return period, in years",
        axis_names(view, np.where(years.tails == "upper", 1.0, -1.0))[j],
    )
    return ax


def plot_mean_residual_life(
    X: Table,
    column: int | str = 0,
    taus: ArrayLike | None = None,
    *,
    tail: str = "upper",
    level: float = 0.95,
    covariates: Columns = "auto",
    ax: Axes | None = None,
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

    Examples
    --------
    >>> ax = plot_mean_residual_life(np.random.default_rng(0).exponential(size=(2000, 1)))
    """

    def mean(excess: Floats) -> tuple[float, Floats]:
        return excess.mean(), excess - excess.mean()

    return _by_threshold(axes(ax), "Mean excess", mean, X, column, taus, tail, level, covariates)


def plot_shape_stability(
    X: Table,
    column: int | str = 0,
    taus: ArrayLike | None = None,
    *,
    tail: str = "upper",
    level: float = 0.95,
    covariates: Columns = "auto",
    ax: Axes | None = None,
) -> Axes:
    """Draw the Pareto shape fitted above each threshold. Set the margins' ``tau`` where it settles.

    The parameters are those of :func:`plot_mean_residual_life`.

    Examples
    --------
    >>> ax = plot_shape_stability(np.random.default_rng(0).exponential(size=(2000, 1)))
    """

    def shape(excess: Floats) -> tuple[float, Floats]:
        fit = fit_pareto(excess)
        # The influence function exists only for a shape above -1/2.
        xi, depth = max(float(fit.shape), -0.45), np.minimum(fit.depth(excess), 30)
        damped = depth * exprel(-xi * depth)
        bend = (depth - damped) / xi if abs(xi) > 1e-6 else depth**2 / 2
        influence = (1 + xi) * ((1 + xi) * (bend - 2 * damped) + 1)
        return float(fit.shape), influence - influence.mean()

    return _by_threshold(axes(ax), "Shape", shape, X, column, taus, tail, level, covariates)


def _by_threshold(
    ax: Axes,
    name: str,
    estimate: Callable[[Floats], tuple[float, Floats]],
    X: Table,
    column: int | str,
    taus: ArrayLike | None,
    tail: str,
    level: float,
    covariates: Columns,
) -> Axes:
    """Draw an estimate from the excesses. It also gives each one's influence, for the band."""
    check_choice("tail", tail, ("upper", "lower"))
    table = as_table(X)
    schema, frame, sign = (
        Schema.infer(table, covariates),
        as_frame(table),
        1 if tail == "upper" else -1,
    )
    j, clock = response_index(schema, column, "column"), schema.clock
    x = sign * schema.read_responses(frame)[:, j]
    record = Record.by_clock(x[:, None], clock, frame)
    record = record[np.isfinite(record.values[:, 0] + record.time)]
    x, rows = record.values[:, 0], []
    levels = 1 - np.geomspace(0.3, min(30 / max(len(x), 1), 0.2), 25) if taus is None else taus
    for threshold in np.unique(np.quantile(x, check_fractions("taus", levels), method="lower")):
        above, influences = x > threshold, np.zeros(len(x))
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
    reach = ndtri((1 + check_number("level", level)) / 2) * errors
    ax.plot(thresholds, values, ".-", color="C0")
    ax.fill_between(thresholds, values - reach, values + reach, color="C0", alpha=0.2, linewidth=0)
    label(
        ax,
        f"Threshold of {schema.response_labels[j]}" + " (lower is more extreme)" * (sign < 0),
        name,
    )
    return ax
