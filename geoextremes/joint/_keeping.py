"""A fit for a comparison, in which the covariates that are compared cannot have been dropped."""

from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from geoextremes._alerts import quietly, warn
from geoextremes._tables.schema import Field
from geoextremes._types import Model, Table
from geoextremes._view.following import own_schema
from geoextremes._view.view import View
from geoextremes.base import MarginalTransformer
from geoextremes.exceptions import ModelWarning
from geoextremes.margins import GAMMargins, GEVMargins


def keeping(model: Model, X: Table, fields: tuple[Field, ...], is_chosen: bool) -> Model:
    """Return a fitted model whose margins keep some covariates; itself, if they already do.

    Margins that were ``chosen`` for the user, and cannot move, give way to ones that can.
    """
    view = View(model, X)
    steps = [*view.transformers, view.model]
    labels = {field.label for field in fields}
    place = next((k for k, x in enumerate(steps) if isinstance(x, GAMMargins | GEVMargins)), None)
    if not fields:
        return model
    if place is None and not is_chosen:
        _check_moves(view, fields)
        return model

    is_steady = place is None
    if place is None:
        place = next(k for k, x in enumerate(steps) if isinstance(x, MarginalTransformer))
    margins = steps[place]
    schema = own_schema(margins)
    wanted = [j for j, field in enumerate(schema.covariates) if field.label in labels]
    if not wanted:
        _check_moves(view, fields)
        return model
    if is_steady:
        margins = GAMMargins(reflect=margins.reflect, covariates=margins.covariates)
    kept = schema.locate_covariates("keep", margins.keep)
    if set(wanted) <= set(kept):
        return model
    keys = [schema.covariates[j].key for j in sorted({*kept, *wanted})]
    steps[place] = clone(margins).set_params(keep=keys)
    with quietly():
        return clone(make_pipeline(*steps)).fit(X, None)


def _check_moves(view: View, fields: tuple[Field, ...]) -> None:
    """Own up to margins that cannot be made to follow what is compared."""
    names = ", ".join(field.name for field in fields)
    remedy = "Fit with GAMMargins or GEVMargins, and list it in their covariates=."
    if not view.model_varies and not any(map(view.kept_terms, view.transformers)):
        raise ValueError(f"Nothing in this fit moves with {names}, so it has no ratio. {remedy}")
    warn(
        f"These margins cannot be made to keep {names}, so a weak effect may have been dropped.",
        ModelWarning,
        advice=remedy,
    )
