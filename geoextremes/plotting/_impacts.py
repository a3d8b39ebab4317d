"""An impact's return levels, and the region in which it fails."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from geoextremes._alerts import quietly
from geoextremes._parameters import check_number
from geoextremes.impacts import Impact
from geoextremes.plotting._common import axes, label_axes, scatter

_SHORTEST_PERIOD = 1.1


def plot_impact(impact: Impact, longest: float = 200, *, ax: Axes | None = None) -> Axes:
    """Draw an impact against its return period, with its interval and the record's own storms.

    Parameters
    ----------
    impact : Impact
        From ``JointExtremes.impact``.
    longest : float, default=200
        The longest period, in years.
    ax : matplotlib Axes, optional

    Examples
    --------
    >>> from geoextremes import JointExtremes
    >>> from geoextremes.datasets import make_sea_states
    >>> fit = JointExtremes(level=None).fit(make_sea_states(random_state=0))
    >>> ax = plot_impact(fit.impact(lambda rows: rows["hs"] * rows["wind"] ** 2))
    """
    _check(impact)
    longest = check_number("longest", longest, _SHORTEST_PERIOD, np.inf)
    # Whatever the longest period rests on is said once, and not for every point of the curve.
    impact.return_level(longest)
    with quietly():
        levels = impact.return_level(np.geomspace(_SHORTEST_PERIOD, longest, 60))
    ax = axes(ax)
    seen = impact.observed_levels()
    seen = seen[seen.index >= _SHORTEST_PERIOD]
    ax.plot(seen.index, seen, ".", color="0.25", markersize=5, label="Record")
    ax.plot(levels.index, levels["estimate"], color="C0", label="Model")
    ax.fill_between(levels.index, levels["lower"], levels["upper"], color="C0", alpha=0.2, lw=0)
    ax.set_xscale("log")
    ticks = FuncFormatter(lambda x, _: f"{x:,g}")
    ax.xaxis.set(major_formatter=ticks, minor_formatter=NullFormatter())
    label_axes(ax, "Return period, in years", impact.name)
    return ax


def plot_failure_region(
    impact: Impact,
    period: float | None = None,
    *,
    level: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Shade where an impact passes a level, over the record's rows, with its most likely point.

    It shows the first two responses. Any others, and any covariates, are held as they are at that
    point.

    Parameters
    ----------
    impact : Impact
        From ``JointExtremes.impact``.
    period : float, optional
        The level is the one that is passed once in so many years; by default, 50.
    level : float, optional
        Or give the level itself.
    ax : matplotlib Axes, optional

    Examples
    --------
    >>> from geoextremes import JointExtremes
    >>> from geoextremes.datasets import make_sea_states
    >>> fit = JointExtremes(level=None).fit(make_sea_states(random_state=0))
    >>> ax = plot_failure_region(fit.impact(lambda rows: rows["hs"] * rows["wind"] ** 2), 50)
    """
    _check(impact)
    if period is not None and level is not None:
        raise ValueError("Give a period or a level, and not both.")
    plane, level, period = impact._plane(50 if period is None else period, level)  # noqa: SLF001
    ax = axes(ax)
    fails = plane.heights > level
    scatter(ax, plane.rows)
    if fails.any() and not fails.all():
        edge = np.clip(plane.heights - level, -1e150, 1e150)
        ax.contourf(*plane.grid, edge, [1e-300, np.inf], colors="C3", alpha=0.15)
        ax.contour(*plane.grid, edge, [1e-300], colors="C3", linewidths=1.5)
    name = f"{impact.name} above {level:.4g}: once in {period:.3g} years"
    ax.fill([], [], color="C3", alpha=0.3, label=name)
    ax.plot(*plane.point, "o", color="C3", label="Most likely")
    label_axes(ax, *plane.names)
    return ax


def _check(impact: object) -> None:
    if not isinstance(impact, Impact):
        raise TypeError(
            f"This draws what JointExtremes.impact returns; got {type(impact).__name__}. Pass "
            "fit.impact(function)."
        )
