"""Seeing through searches and pipelines to their steps."""

from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from geoextremes._base.frames import as_frame
from geoextremes._base.schema import Columns, Schema
from geoextremes._numerics.types import Ints


class Wrapper:
    """A fitted pipeline's steps, held by something that stands in for it."""

    transformers: list[Any]
    model: Any


def steps_of(model: Any) -> list[Any]:
    """Flatten a model, however nested, into its steps. A fitted search gives its best."""
    if isinstance(model, Pipeline):
        steps = (step for _, step in model.steps if step is not None and step != "passthrough")
        return [inner for step in steps for inner in steps_of(step)]
    if isinstance(model, FrozenEstimator):
        return steps_of(model.estimator)
    if isinstance(model, Wrapper):
        return [*model.transformers, model.model]
    if is_search(model):
        return steps_of(getattr(model, "best_estimator_", model.estimator))
    return [model]


def is_search(model: Any) -> bool:
    """Say whether a model is one of scikit-learn's searches."""
    return hasattr(model, "refit") and hasattr(model, "estimator")


def transform_through(transformers: list[Any], X: Any) -> Any:
    """Apply fitted transformers in turn."""
    for step in transformers:
        X = step.transform(X)
    return X


def covariates_of(model: Any) -> Columns:
    """Return the ``covariates`` of the first step that has that parameter."""
    return next((s.covariates for s in steps_of(model) if hasattr(s, "covariates")), "auto")


def schema_for(model: Any, X: Any) -> Schema:
    """Lay out ``X`` as the model would."""
    return Schema.infer(X, covariates_of(model))


def time_order(schema: Schema, X: Any) -> Ints:
    """Return the rows' positions by time, with ties settled by value; with no time, as they are."""
    frame = as_frame(X)
    if schema.clock is None:
        return np.arange(len(frame))
    return np.lexsort([*schema.read_responses(frame).T, schema.clock.read(frame)])
