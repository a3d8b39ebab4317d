"""The steps of a fitted pipeline, and what each was fitted to vary with."""

from collections.abc import Hashable, Sequence

import numpy as np
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.validation import check_is_fitted

from geoextremes._tables.terms import SEASON, Terms
from geoextremes._types import Model
from geoextremes._view.following import own_schema
from geoextremes._view.searches import warn_of_unlike_scores
from geoextremes._view.steps import is_search, steps_of
from geoextremes.base import DependenceModel
from geoextremes.base._estimator import TableEstimator


class FittedSteps:
    """A pipeline, search or model, taken apart into its ``transformers`` and its ``model``."""

    def __init__(self, model: Model) -> None:
        if is_search(model) and not hasattr(model, "best_estimator_"):
            raise NotFittedError(
                "The search has no best_estimator_. Fit it first, with refit=True."
            )
        warn_of_unlike_scores(model)
        *self.transformers, last = steps_of(model)
        if not isinstance(last, DependenceModel):
            raise TypeError(
                "The last step must be a model of geoextremes, such as GAMLimitSet; "
                f"got {type(last).__name__}."
            )
        check_is_fitted(last)
        self.model: DependenceModel = last
        self.model_schema = own_schema(last)

    @property
    def pipeline(self) -> Pipeline:
        """The fitted steps, out of whatever held them."""
        return make_pipeline(*self.transformers, self.model)

    @property
    def is_plain(self) -> bool:
        """Whether every step is the package's own, so that columns keep their places and roles."""
        return all(isinstance(step, TableEstimator) for step in self.transformers)

    @property
    def keeps_sign(self) -> bool:
        """Whether a response stays on one side of zero if its data do."""
        return all(getattr(step, "keep_sign", True) for step in self.transformers)

    @property
    def has_standard_margins(self) -> bool:
        """Whether the law's own margins are standard, whatever the covariates."""
        return not (self.model.law_.margins_move or self.model._mass_spans)

    @property
    def alternatives(self) -> Sequence[tuple[DependenceModel, float]]:
        """The models that an interval should refit, with their weights."""
        return self.model._alternatives()

    @property
    def trust(self) -> float:
        """How far to believe the model where a record's own joint storms disagree with it.

        A model that the user chose is believed. The usual ensemble is, as far as one of its copulas
        fits; but not behind seasonal margins, where that fit is mostly to the harmless seasons.
        """
        trust = getattr(self.model, "_trust", None)
        if trust is None:
            return 1.0
        return 0.0 if self.margins_have_season else trust

    @property
    def terms(self) -> Terms:
        """The terms that the model varies with."""
        return self.model._terms

    @property
    def all_terms(self) -> list[Terms]:
        """The terms of the model, and then of each step before it that has any."""
        steps = [self.model, *reversed(self.transformers)]
        return [step._terms for step in steps if getattr(step, "_terms", Terms()).names]

    @property
    def varies(self) -> bool:
        """Whether any step may answer differently at different covariates."""
        return self.margins_vary or self.model.uses_covariates

    @property
    def model_varies(self) -> bool:
        """Whether the model kept any of its terms."""
        return bool(self.terms.kept)

    @property
    def margins_vary(self) -> bool:
        """Whether any step before the model may do so."""
        return any(getattr(step, "uses_covariates", True) for step in self.transformers)

    @property
    def margins_follow_clock(self) -> bool:
        """Whether any step before the model was let vary with what puts the rows in order."""
        own = (step for step in self.transformers if isinstance(step, TableEstimator))
        schemas = (own_schema(step) for step in own if step.uses_covariates)
        return any(schema.clock in schema.covariates for schema in schemas)

    @property
    def margins_have_season(self) -> bool:
        """Whether any step before the model kept one."""
        return any(SEASON in (self.kept_terms(step) or ()) for step in self.transformers)

    def period_of(self, covariate: Hashable) -> float | None:
        """Return a covariate's period, if any step was told that it is cyclic."""
        for terms in self.all_terms:
            if covariate in terms.names:
                basis = terms.splines[terms.index(covariate)].basis
                if basis.beyond == "wrap":
                    return float(np.ptp(basis.breaks))
        return None

    @staticmethod
    def trend_has_season(step: Model) -> bool:
        """Say whether a step kept a trend that differs by season."""
        return any(terms.trend_has_season for terms in _terms_of(step))

    @staticmethod
    def kept_terms(step: Model) -> list[str] | None:
        """Name the terms that a step kept; or return None if it could have none."""
        each = _terms_of(step)
        if not any(terms.names for terms in each):
            return None
        return list(dict.fromkeys(str(name) for terms in each for _, name, _ in terms.kept))


def _terms_of(step: Model) -> list[Terms]:
    """Return a model's terms, or those of each response of a transformer."""
    return getattr(step, "_response_terms", [getattr(step, "_terms", Terms())])
