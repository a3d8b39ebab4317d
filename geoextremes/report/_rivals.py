"""Other models behind the fit's own margins, and how well each predicts held-out rows."""

import tempfile
import warnings

import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline, make_pipeline

from geoextremes._types import Model, Table
from geoextremes._view.view import View
from geoextremes.adf import GAMADF, BernsteinADF
from geoextremes.base._estimator import TableEstimator
from geoextremes.conditional import ConditionalExtremes
from geoextremes.copulas import ParametricCopula, WeightedCopula
from geoextremes.ensemble import TailEnsemble
from geoextremes.limit_sets import (
    GAMLimitSet,
    ParametricLimitSet,
    PiecewiseLimitSet,
    SmoothedLimitSet,
)
from geoextremes.model_selection import InterleavedBlockKFold
from geoextremes.model_selection._compare import rank_models
from geoextremes.report._study import Study

ENSEMBLE = "Ensemble"
FOLDS = 3


def own_name(view: View) -> str:
    """Name the model that gives the answers."""
    model = view.model
    return ENSEMBLE if isinstance(model, TailEnsemble) else f"Your {type(model).__name__}"


def weights(view: View) -> pd.Series:
    """Return the weights of that model's members. Any but an ensemble is its own only member."""
    return getattr(view.model, "weights_", pd.Series({type(view.model).__name__: 1.0}))


def rivals_of(view: View, study: Study, seasonal: bool) -> dict[str, Pipeline]:
    """Return the fit's own model and one of each family, each behind the same steps, unfitted."""
    models = _families(study, cyclic=True if seasonal and not view.margins_have_season else None)
    for model in models.values():
        model.set_params(covariates=view.model.covariates)
    models = {own_name(view): view.model} | {
        name: model for name, model in models.items() if name != own_name(view)
    }
    return {name: clone(make_pipeline(*view.transformers, x)) for name, x in models.items()}


def compare_rivals(
    rivals: dict[str, Pipeline], X: Table, folds: list, n_jobs: int | None
) -> pd.DataFrame:
    """Rank them by their held-out scores."""
    # The fit to all the rows has given the same warnings once.
    with warnings.catch_warnings(action="ignore"), tempfile.TemporaryDirectory() as memory:
        # All have the same margins, which scikit-learn's cache then fits once for each fold.
        if all(isinstance(step, TableEstimator) for x in rivals.values() for _, step in x.steps):
            rivals = {name: clone(x).set_params(memory=memory) for name, x in rivals.items()}
        return rank_models(rivals, X, folds, n_jobs=n_jobs)


def folds_of(study: Study) -> list:
    """Return the rows that each fold fits, and those that it holds out."""
    return list(InterleavedBlockKFold(FOLDS).split(study.table))


def _families(study: Study, cyclic: bool | None) -> dict[str, Model]:
    """Return the ensemble, and a model of each family that takes so many responses."""
    models: dict[str, Model] = {ENSEMBLE: TailEnsemble(random_state=0)}
    copulas = {"Weighted copula": WeightedCopula(), "Single copula": ParametricCopula()}
    if len(study.names) == 2 and study.is_yearly:
        # The others fit the rows above a threshold, and yearly rows are too few for that.
        return models | copulas
    if len(study.names) == 2:
        return models | {
            "GAM limit set": GAMLimitSet(cyclic=cyclic),
            "Smoothed limit set": SmoothedLimitSet(),
            "Bernstein ADF": BernsteinADF(cyclic=cyclic),
            "GAM ADF": GAMADF(cyclic=cyclic),
            **copulas,
        }
    models["Parametric limit set"] = ParametricLimitSet()
    if len(study.names) <= PiecewiseLimitSet.max_responses:
        models["Piecewise limit set"] = PiecewiseLimitSet(cyclic=cyclic)
    return models | {"Conditional extremes": ConditionalExtremes()}
