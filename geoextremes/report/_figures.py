"""The report's figures. Each has a caption, and draws itself on one pair of axes."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from geoextremes import plotting
from geoextremes._tables.dates import SECONDS_PER_YEAR
from geoextremes.plotting._common import (
    label_axes,
    scatter,
)
from geoextremes.plotting._models import (
    colours,
)
from geoextremes.report._analysis import Analysis
from geoextremes.report._changes import Change
from geoextremes.report._counts import Share
from geoextremes.report._curves import Curve
from geoextremes.report._findings import event_name, period_name
from geoextremes.report._storms import storm_peaks
from geoextremes.report._study import day
from geoextremes.report._wording import event, joined, row_name

Figures: TypeAlias = Iterator[tuple[str, Callable[..., Any]]]

_MARKED = 20
_COUNTED: dict[str, Any] = {"color": "0.25", "fmt": "o", "markersize": 4, "linewidth": 1}


def record(analysis: Analysis) -> tuple[str, Callable[[Figure], None]]:
    """Return the caption of the record over time, and what draws it on a whole figure."""
    gaps = " Gaps are shaded." * bool(len(analysis.study.record.gaps))
    caption = (
        f"Dots mark each column's {_MARKED} largest {event_name(analysis)}s, and numbers those in "
        f"the table.{gaps}"
    )
    return caption, partial(_record, analysis)


def results(analysis: Analysis) -> Figures:
    """Yield the figures that go with the findings."""
    study, curves, request = analysis.study, analysis.curves, analysis.study.request
    first, *others = study.names
    if curves.design:
        yield (
            "Design curves. Each point on one is passed, by both columns at once, once in that "
            "many years, whatever the season. The dots on them are the design points.",
            partial(_design_curves, analysis),
        )
    for_a_row = [c for c in curves.return_curves if c.date is not None or c.period is None]
    if for_a_row and (request.at or request.p or not curves.design):
        yield (
            "Return curves. One row passes each point with chance p"
            f"{', on that date alone' * study.is_dated}.",
            partial(_row_curves, analysis, for_a_row),
        )
    for name in analysis.designs[0].levels:
        yield (
            f"The level that {name} alone passes once in each period, with its interval, and the "
            "record's own extremes.",
            partial(_return_levels, analysis, name),
        )
    yield (
        f"When {first} is extreme, how often {joined(others)} {'are' if others[1:] else 'is'} too. "
        "If this falls towards zero, the dependence fades in the far tail.",
        partial(_by_rarity, analysis),
    )
    if analysis.delay:
        yield (
            f"How often the others are extreme, before and after {first} is. A peak away from 0 "
            "calls for a window.",
            partial(
                plotting.plot_lags, study.recorded, analysis.delay.level, reflect=study.reflect
            ),
        )
    if (impact := analysis.impact) is not None:
        longest = analysis.horizon.periods[-1]
        yield (
            f"The level of {impact.name} that is passed once in each period.",
            partial(plotting.plot_impact, impact, analysis.horizon.span[-1]),
        )
        if analysis.extras["impact"].numbers["design"][-1]["point"]:
            yield (
                f"Where {impact.name} passes its {longest:g}-year level, over the record's rows.",
                partial(plotting.plot_failure_region, impact, longest),
            )
    passing = event(study, analysis.near.thresholds)
    for term, change in analysis.changes.items():
        by = {"season": "season", "trend": "period"}.get(term, term)
        yield f"How often {passing}, by {by}.", partial(_frequency_by_group, analysis, change)


def diagnostics(analysis: Analysis) -> Figures:
    """Yield the figures that show how well the models fit."""
    if analysis.comparison["score"].notna().any():
        yield (
            "Held-out scores, with one standard error of the difference from the best.",
            partial(plotting.plot_comparison, analysis.comparison),
        )
    yield (
        "The fitted distribution of each column. A good fit stays near the grey envelope at both "
        "ends.",
        partial(plotting.plot_margins_qq, analysis.view.pipeline, analysis.study.X),
    )


def _record(analysis: Analysis, figure: Figure) -> None:
    study, gaps = analysis.study, analysis.study.record.gaps
    x = study.time / SECONDS_PER_YEAR + 1970 if study.is_dated else study.time + 1
    if isinstance(study.table.index, pd.DatetimeIndex):
        x = date2num(study.table.index.tz_localize(None).to_numpy())
    figure.set_size_inches(11, 0.5 + 1.6 * len(study.names))
    panels = figure.subplots(len(study.names), sharex=True)
    for ax, name, y, sign in zip(panels, study.names, study.values.T, study.signs, strict=True):
        # A missing value breaks the line at each gap.
        ax.plot(*np.insert([x, y], gaps + 1, np.nan, axis=1), color="0.55", linewidth=0.5)
        spans = np.c_[x[gaps], x[gaps + 1] - x[gaps]]
        ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), color="#fbe7c6")
        peaks = storm_peaks(study, analysis.horizon, sign * y)[:_MARKED]
        ax.plot(x[peaks], y[peaks], ".", color="C0", markersize=5)
        for number, storm in enumerate(analysis.storms, 1):
            row = storm.peaks[name].row
            ax.plot(x[row], y[row], "o", color="C3", markersize=4)
            ax.annotate(str(number), (x[row], y[row]), (3, 2), textcoords="offset points", size=8)
        ax.margins(x=0.01, y=0.12)
        label_axes(ax, "", name)
    if isinstance(study.table.index, pd.DatetimeIndex):
        locator = AutoDateLocator()
        ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    ax.set_xlabel("" if study.is_dated else "Row")


def _design_curves(analysis: Analysis, ax: Axes) -> None:
    curves = analysis.curves.design
    points = [design.point for design in analysis.designs]
    names = [period_name(analysis, design.period) for design in analysis.designs]
    for point, colour in zip(points, colours(len(curves)), strict=True):
        ax.plot(*(x.estimate for x in point.values()), "o", color=colour)
    if analysis.study.request.event:
        ax.plot(*analysis.frequency.thresholds.values(), "X", color="C3", label="Your thresholds")
    _over_the_data(analysis, curves, names, ax)


def _row_curves(analysis: Analysis, curves: list[Curve], ax: Axes) -> None:
    names = [f"p = {c.p:.2g}" + ("" if c.date is None else f", {day(c.date)}") for c in curves]
    _over_the_data(analysis, curves, names, ax)


def _over_the_data(analysis: Analysis, curves: list[Curve], names: list[str], ax: Axes) -> None:
    study = analysis.study
    scatter(ax, study.values)
    for curve, name, colour in zip(curves, names, colours(len(curves)), strict=True):
        # The two ends run off away from the extremes, and must not set the view.
        ax.plot(*curve.points[1:-1].T, color=colour, label=name)
    label_axes(ax, *study.names)


def _return_levels(analysis: Analysis, name: str, ax: Axes) -> None:
    levels = analysis.return_levels[name]
    seen = analysis.horizon.years.observed_levels(analysis.study.names.index(name))
    seen = seen[seen.index >= levels.index[0]]
    ax.plot(seen.index, seen, ".", color="0.25", markersize=4, label="Record")
    _band(ax, levels.index, levels.to_numpy())
    _logarithmic(ax, "{:,g}".format)
    label_axes(ax, f"Return period, in {analysis.horizon.unit}", name)


def _by_rarity(analysis: Analysis, ax: Axes) -> None:
    found = list(analysis.strengths.values())
    first = analysis.study.names[0]
    x = [each.rarity[first] for each in found]
    _band(ax, x, np.array([[s.model.estimate, s.model.lower, s.model.upper] for s in found]))
    _counts(ax, x, [each.counted for each in found])
    ax.plot(x, [each.if_independent for each in found], ":", color="0.5", label="If independent")
    _logarithmic(ax, lambda share: f"{100 * share:g}%")
    ax.invert_xaxis()
    label_axes(
        ax, f"Share of {row_name(analysis.study)}s that count as extreme", "Extreme together"
    )


def _frequency_by_group(analysis: Analysis, change: Change, ax: Axes) -> None:
    shares = [group.joint for group in change.groups]
    ax.plot([group.expected for group in change.groups], "_", markersize=24, label="Model")
    _counts(ax, range(len(shares)), shares)
    label_axes(ax, "", f"Share of {row_name(analysis.study)}s")
    names = [g.name.replace(" and ", "\nand ").replace(" to ", " to\n") for g in change.groups]
    ax.set_xticks(range(len(shares)), names, fontsize="small", parse_math=False)
    ax.set_xlim(-0.5, len(shares) - 0.5)


def _band(ax: Axes, x: Any, ends: np.ndarray) -> None:
    ax.plot(x, ends[:, 0], color="C0", label="Model")
    ax.fill_between(x, ends[:, 1], ends[:, 2], color="C0", alpha=0.2, linewidth=0)


def _counts(ax: Axes, x: Any, shares: list[Share]) -> None:
    values = np.array([share.value for share in shares])
    reach = np.abs(np.transpose([share.interval() for share in shares]) - values)
    ax.errorbar(x, values, reach, label="Counted", **_COUNTED)
    ax.set_ylim(bottom=-0.02 * ax.get_ylim()[1])
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def _logarithmic(ax: Axes, spell: Callable[[float], str]) -> None:
    ax.set_xscale("log")
    ticks = FuncFormatter(lambda x, _: spell(x))
    ax.xaxis.set(major_formatter=ticks, minor_formatter=NullFormatter())
