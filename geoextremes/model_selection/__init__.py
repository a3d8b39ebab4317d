"""Splitting, scoring and comparing any models."""

from geoextremes.model_selection._backtest import Backtest, backtest
from geoextremes.model_selection._calibration import calibration
from geoextremes.model_selection._compare import compare
from geoextremes.model_selection._pairs import fit_pairs
from geoextremes.model_selection._scoring import diagonal_exceedance_scorer, joint_exceedance_scorer
from geoextremes.model_selection._sites import fit_sites
from geoextremes.model_selection._split import InterleavedBlockKFold

__all__ = [
    "Backtest",
    "InterleavedBlockKFold",
    "backtest",
    "calibration",
    "compare",
    "diagonal_exceedance_scorer",
    "fit_pairs",
    "fit_sites",
    "joint_exceedance_scorer",
]
