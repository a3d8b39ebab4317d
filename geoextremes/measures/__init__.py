"""Model-free estimates and tests. They use ranks alone, so they take data on any margins."""

from geoextremes.measures._conditional import ConditionalFit, heffernan_tawn
from geoextremes.measures._tail import (
    draisma_eta,
    empirical_chi,
    empirical_eta,
    hill_adf,
    hill_eta,
    hill_tau,
    peng_eta,
)

__all__ = [
    "ConditionalFit",
    "draisma_eta",
    "empirical_chi",
    "empirical_eta",
    "heffernan_tawn",
    "hill_adf",
    "hill_eta",
    "hill_tau",
    "peng_eta",
]
