"""Seeing through searches and pipelines to their steps, and making copies of them to refit."""

from collections.abc import Iterator
from typing import Any

from sklearn.base import BaseEstimator, clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from geoextremes._parameters import as_list
from geoextremes._tables.frames import as_frame, take_columns
from geoextremes._tables.schema import Schema
from geoextremes._types import Model, Table
from geoextremes.base import DependenceModel, JointModel, MarginalTransformer

#: The names under which a search keeps what it tries.
GRIDS = ("param_grid", "param_distributions")


class Wrapper:
    """A fitted pipeline's steps, held by something that stands in for it."""

    transformers: list[Model]
    model: Model


class Holder:
    """An estimator that fits a pipeline, which it then holds as ``estimator_``."""

    estimator: Model | None
    estimator_: Model

    @property
    def years_(self) -> Any:
        """That pipeline, asked in years."""
        raise NotImplementedError

    def _as_fitted(self, X: Table) -> Table:
        """Return a user's rows as that pipeline takes them."""
        return X


def as_fitted(model: Model, X: Table) -> Table:
    """Return a user's rows as a model's steps take them, which is under any window."""
    return model._as_fitted(X) if isinstance(model, Holder) else X  # noqa: SLF001


def steps_of(model: Model, thaw: bool = True) -> list[Model]:
    """Flatten a model, however nested, into its steps. A fitted search gives its best."""
    if isinstance(model, Pipeline):
        steps = (step for _, step in model.steps if step is not None and step != "passthrough")
        return [inner for step in steps for inner in steps_of(step, thaw)]
    if isinstance(model, FrozenEstimator):
        return steps_of(model.estimator) if thaw else [model]
    if isinstance(model, Wrapper):
        return [*model.transformers, model.model]
    if isinstance(model, Holder) and hasattr(model, "estimator_"):
        return steps_of(model.estimator_, thaw)
    if is_search(model):
        return steps_of(getattr(model, "best_estimator_", model.estimator), thaw)
    return [model]


def is_search(model: Model) -> bool:
    """Say whether a model is one of scikit-learn's searches."""
    return hasattr(model, "refit") and hasattr(model, "estimator")


def chosen(model: Model) -> Model:
    """Return the best estimator of a fitted search, or else the model as it is."""
    return model if isinstance(model, FrozenEstimator) else getattr(model, "best_estimator_", model)


def knows_diagonal_only(model: Model) -> bool:
    """Say whether the last step is a model of the smallest response."""
    last = steps_of(model)[-1]
    if isinstance(last, Holder) and last.estimator is not None:
        return knows_diagonal_only(last.estimator)
    return isinstance(last, DependenceModel) and not isinstance(last, JointModel)


def refits_margins(model: Model) -> bool:
    """Say whether a fit estimates the margins too."""
    return any(isinstance(step, MarginalTransformer | Holder) for step in steps_of(model, False))


def frozen_steps(model: Model) -> list[bool]:
    """Say which steps a fit would leave as they are."""
    steps = steps_of(model, thaw=False)
    learning = (step for step in steps if isinstance(step, FrozenEstimator) or _learns(step))
    return [isinstance(step, FrozenEstimator) for step in learning] or [False]


def refuse_frozen(frozen: bool, task: str) -> None:
    """Refuse a task that must refit what is frozen."""
    if frozen:
        raise ValueError(
            f"{task} works by refitting, which a FrozenEstimator does not do. Pass the estimator "
            "that it holds, its .estimator."
        )


def seeded_clone(model: Model, seed: int) -> Model:
    """Clone a model, and seed whatever in it was left unseeded: steps, splitters and candidates."""
    cloned = clone(model)
    for part in parts_of(cloned):
        if getattr(part, "random_state", 0) is None and getattr(part, "shuffle", True):
            part.random_state = int(seed) % 2**32
    return cloned


def with_setting(model: Model, name: str, value: object) -> Model:
    """Clone a model with one setting of its last step fixed, whatever a search around it tries."""

    def fix(part: Model) -> str:
        """Set it, and return its name as seen from ``part``."""
        if isinstance(part, Pipeline):
            return f"{part.steps[-1][0]}__{fix(part.steps[-1][1])}"
        if is_search(part):
            path = fix(part.estimator)
            key = next(key for key in GRIDS if hasattr(part, key))
            grids = getattr(part, key)
            grids = [grids] if isinstance(grids, dict) else grids
            setattr(part, key, [{**grid, path: [value]} for grid in grids])
            return f"estimator__{path}"
        if name not in getattr(part, "get_params", dict)():
            raise ValueError(f"{type(part).__name__} has no threshold, {name}, to vary.")
        part.set_params(**{name: value})
        return name

    fix(cloned := clone(chosen(model)))
    return cloned


def for_columns(model: Model, schema: Schema, kept: list[int]) -> Model:
    """Clone a model for some of a table's columns, with its settings following those columns."""
    cloned = clone(model)
    for step in (part for part in parts_of(cloned) if isinstance(part, BaseEstimator)):
        settings = step.get_params(deep=False)
        if settings.get("reflect") is not None:
            listed = [schema.responses[i] for i in schema.locate("reflect", step.reflect)]
            step.set_params(reflect=[kept.index(j) for j in listed if j in kept])
        if settings.get("history") is not None and as_frame(step.history).shape[1] > len(kept):
            step.set_params(history=take_columns(step.history, kept))
        if not isinstance(settings.get("covariates"), str | None):
            keys = as_list(step.covariates)
            width = len(schema.labels)
            step.set_params(
                covariates=[k if isinstance(k, str) else kept.index(k % width) for k in keys]
            )
    return cloned


def _learns(step: Model) -> bool:
    return not hasattr(step, "__sklearn_tags__") or step.__sklearn_tags__().requires_fit


def parts_of(value: Any) -> Iterator[Any]:
    """Yield a clone and everything that is set within it, apart from what is frozen."""
    if isinstance(value, FrozenEstimator | type):
        return
    yield value
    if hasattr(value, "get_params"):
        value = value.get_params(deep=False)
    if isinstance(value, dict | list | tuple):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from parts_of(inner)
