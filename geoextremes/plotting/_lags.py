"""Dependence against lag."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from geoextremes._types import Columns, Table
from geoextremes.measures._lags import USUAL_RANK, lagged_chi
from geoextremes.measures._series import Series
from geoextremes.plotting._common import axes, label_axes


def plot_lags(
    X: Table,
    level: float = USUAL_RANK,
    max_lag: int | None = None,
    *,
    reflect: Columns = None,
    covariates: Columns = "auto",
    ax: Axes | None = None,
) -> Axes:
    """Draw how often each other response is extreme, before and after the first one is.

    A peak away from 0 calls for a ``window``. The parameters are those of
    :func:`~geoextremes.measures.lagged_chi`.

    Examples
    --------
    >>> from geoextremes.datasets import make_sea_states
    >>> ax = plot_lags(make_sea_states(random_state=0))
    """
    shares = lagged_chi(X, level, max_lag, reflect=reflect, covariates=covariates)
    ax = axes(ax)
    first = Series.of(X, reflect, covariates).schema.response_labels[0]
    for name, share in shares.items():
        ax.plot(share.index, share, "o-" if len(share) < 50 else "-", markersize=4, label=str(name))
    ax.axhline(1 - level, linestyle=":", color="0.5", label="If independent")
    ax.axvline(0, color="0.8", linewidth=1, zorder=0)
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    label_axes(ax, f"Rows after {first} is extreme", f"Past its own {100 * level:g}% level")
    return ax
