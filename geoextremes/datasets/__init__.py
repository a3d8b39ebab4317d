"""Simulated data with their true answers, and one real pair of series."""

from geoextremes.datasets._copulas import (
    ClaytonCopula,
    EllipticalCopula,
    InvertedCopula,
    LogisticCopula,
    MixtureCopula,
)
from geoextremes.datasets._intensity import IntensityScenario, make_intensity_scenario
from geoextremes.datasets._markets import load_sp500_nasdaq
from geoextremes.datasets._scenarios import SCENARIOS, Scenario, make_scenario
from geoextremes.datasets._sea import make_sea_states
from geoextremes.datasets._series import GaussianAutoregressive, MaxAutoregressive
from geoextremes.datasets._stationary import (
    AsymmetricLogistic,
    Gaussian,
    InvertedLogistic,
    Logistic,
)

__all__ = [
    "SCENARIOS",
    "AsymmetricLogistic",
    "ClaytonCopula",
    "EllipticalCopula",
    "Gaussian",
    "GaussianAutoregressive",
    "IntensityScenario",
    "InvertedCopula",
    "InvertedLogistic",
    "Logistic",
    "LogisticCopula",
    "MaxAutoregressive",
    "MixtureCopula",
    "Scenario",
    "load_sp500_nasdaq",
    "make_intensity_scenario",
    "make_scenario",
    "make_sea_states",
]
