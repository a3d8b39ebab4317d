"""Figures of any fitted model. Each takes ``ax=``, returns the axes, and changes no style.

Wherever a figure takes a model, it takes a pipeline or a search too, or a dict of them by name.
``label=`` names one model in the legend, and ``n_resamples=`` adds bands.
"""

from geoextremes.plotting._choosing import plot_comparison, plot_search, plot_stability
from geoextremes.plotting._curves import plot_adf, plot_chi, plot_eta, plot_over_time
from geoextremes.plotting._diagnostics import plot_diagnostics
from geoextremes.plotting._impacts import plot_failure_region, plot_impact
from geoextremes.plotting._intensity import plot_intensity
from geoextremes.plotting._lags import plot_lags
from geoextremes.plotting._limit_sets import plot_limit_set, plot_projections
from geoextremes.plotting._margins import (
    plot_mean_residual_life,
    plot_return_levels,
    plot_shape_stability,
)
from geoextremes.plotting._networks import plot_at_least
from geoextremes.plotting._pairwise import plot_pairwise
from geoextremes.plotting._residuals import plot_margins_qq, plot_pp, plot_qq
from geoextremes.plotting._sets import plot_contours, plot_return_curves, plot_return_level_sets
from geoextremes.plotting._terms import plot_terms

__all__ = [
    "plot_adf",
    "plot_at_least",
    "plot_chi",
    "plot_comparison",
    "plot_contours",
    "plot_diagnostics",
    "plot_eta",
    "plot_failure_region",
    "plot_impact",
    "plot_intensity",
    "plot_lags",
    "plot_limit_set",
    "plot_margins_qq",
    "plot_mean_residual_life",
    "plot_over_time",
    "plot_pairwise",
    "plot_pp",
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
