"""Figures of any fitted model. Each takes ``ax=``, returns the axes, and changes no style."""

from geoextremes.plotting._curves import (
    plot_adf,
    plot_chi,
    plot_eta,
    plot_intensity,
    plot_over_time,
)
from geoextremes.plotting._diagnostics import (
    plot_comparison,
    plot_margins_qq,
    plot_qq,
    plot_search,
    plot_stability,
)
from geoextremes.plotting._many import plot_pairwise, plot_projections
from geoextremes.plotting._margins import (
    plot_mean_residual_life,
    plot_return_levels,
    plot_shape_stability,
)
from geoextremes.plotting._sets import (
    plot_contours,
    plot_limit_set,
    plot_return_curves,
    plot_return_level_sets,
)
from geoextremes.plotting._terms import plot_terms

__all__ = [
    "plot_adf",
    "plot_chi",
    "plot_comparison",
    "plot_contours",
    "plot_eta",
    "plot_intensity",
    "plot_limit_set",
    "plot_margins_qq",
    "plot_mean_residual_life",
    "plot_over_time",
    "plot_pairwise",
    "plot_projections",
    "plot_qq",
    "plot_return_curves",
    "plot_return_level_sets",
    "plot_return_levels",
    "plot_search",
    "plot_shape_stability",
    "plot_stability",
    "plot_terms",
]
