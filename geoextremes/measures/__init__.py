"""Model-free estimates and tests. They use ranks alone, so they take data on any margins."""

from geoextremes.measures._change import rank_change_test
from geoextremes.measures._conditional import ConditionalFit, heffernan_tawn
from geoextremes.measures._constancy import (
    Significance,
    constant_gamma_test,
    constant_intensity_test,
    subperiod_chi,
)
from geoextremes.measures._lags import lagged_chi
from geoextremes.measures._storms import decluster, extremal_index
from geoextremes.measures._tail import (
    draisma_eta,
    empirical_chi,
    empirical_eta,
    empirical_pairwise,
    hill_adf,
    hill_eta,
    hill_tau,
    peng_eta,
)

__all__ = [
    "ConditionalFit",
    "Significance",
    "constant_gamma_test",
    "constant_intensity_test",
    "decluster",
    "draisma_eta",
    "empirical_chi",
    "empirical_eta",
    "empirical_pairwise",
    "extremal_index",
    "heffernan_tawn",
    "hill_adf",
    "hill_eta",
    "hill_tau",
    "lagged_chi",
    "peng_eta",
    "rank_change_test",
    "subperiod_chi",
]
