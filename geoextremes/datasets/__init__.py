"""Simulated data with their true answers."""

from geoextremes.datasets._scenarios import SCENARIOS, Scenario, make_scenario
from geoextremes.datasets._stationary import (
    AsymmetricLogistic,
    Gaussian,
    InvertedLogistic,
    Logistic,
)

__all__ = [
    "SCENARIOS",
    "AsymmetricLogistic",
    "Gaussian",
    "InvertedLogistic",
    "Logistic",
    "Scenario",
    "make_scenario",
]
