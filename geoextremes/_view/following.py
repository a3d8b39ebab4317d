"""Following a pipeline back from its model, to find where each column lies before each step."""

from copy import copy
from dataclasses import replace

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from geoextremes._alerts import quietly
from geoextremes._tables.frames import as_frame, take_rows
from geoextremes._tables.schema import Field, Schema
from geoextremes._types import Model, Points, Table
from geoextremes._view.probe import trace
from geoextremes._view.searches import warn_of_unlike_scores
from geoextremes._view.stages import ForeignStage, Stage
from geoextremes._view.steps import steps_of
from geoextremes.base import MarginalTransformer
from geoextremes.base._estimator import TableEstimator

_TRIAL_ROWS = 200


def own_schema(step: TableEstimator) -> Schema:
    """Return the layout that one of the package's estimators was fitted to."""
    return step._schema


def layout(model: Model, X: Table) -> Schema:
    """Say which columns of ``X`` a model, fitted or not, takes for responses and for time."""
    warn_of_unlike_scores(model)
    steps = steps_of(model)
    first = next((i for i, step in enumerate(steps) if hasattr(step, "covariates")), None)
    if not first:
        return Schema.infer(X, "auto" if first is None else steps[0].covariates)
    table = Schema.infer(X, None)
    try:
        with quietly():
            leading = make_pipeline(*map(clone, steps[:first])).fit(X)
            after = Schema.infer(leading.transform(X), steps[first].covariates)
        entry = follow(steps_of(leading), after, X)[0].before
    except ValueError:
        numeric = (j for j in table.responses if as_frame(X).dtypes.iloc[j].kind in "biuf")
        return replace(table, responses=tuple(numeric))
    fields = (f for f in entry.covariates if (f.position or 0) < len(table.labels))
    return replace(table, responses=tuple(sorted(entry.responses)), covariates=tuple(fields))


def follow(steps: list[Model], after: Schema, X: Table | None) -> list[Stage]:
    """Work back from the layout ``after`` the steps to the one before each."""
    inputs: list[Table] = []
    if X is not None and not all(isinstance(step, TableEstimator) for step in steps):
        n = len(as_frame(X))
        inputs = [take_rows(X, np.linspace(0, n - 1, min(n, _TRIAL_ROWS)).astype(int))]
        with quietly():
            for step in steps[:-1]:
                inputs.append(step.transform(inputs[-1]))
    stages: list[Stage] = []
    for i, step in reversed(list(enumerate(steps))):
        if isinstance(step, TableEstimator):
            stage = _own_stage(step, after)
        else:
            rows = inputs[i] if inputs else _likeness(step, steps[:i], after)
            stage = trace(step, after, rows, real=bool(inputs))
        stages = [stage, *stages]
        after = stage.before
    return [_with_real_signs(stage, stages[:i]) for i, stage in enumerate(stages)]


def _with_real_signs(stage: Stage, earlier: list[Stage]) -> Stage:
    """Let margins return either sign for a response whose zero an earlier step has moved.

    Behind a MinMaxScaler, keeping the sign would stop every answer at the least value seen.
    """
    if not isinstance(stage.step, MarginalTransformer):
        return stage
    count = len(stage.before.responses)
    moved = [s.moves_zero[:count] for s in earlier if isinstance(s, ForeignStage)]
    if not np.any(moved):
        return stage
    step = copy(stage.step)
    shifted = np.compress(np.any(moved, axis=0), stage.before.responses)
    free = np.isin(own_schema(step).responses, shifted)
    step._limits = np.where(free, [[-np.inf], [np.inf]], step._limits)
    return replace(stage, step=step)


def _own_stage(step: TableEstimator, after: Schema) -> Stage:
    own = own_schema(step)
    fields = (
        f if f.position is None else replace(f, label=own.labels[f.position])
        for f in after.at_fields
    )
    before = replace(
        own,
        responses=after.responses,
        covariates=tuple(fields),
        dates=own.dates if after.dates else (),
    )
    reflected = np.compress(getattr(step, "reflected_", []), own.responses)
    signs = np.where(np.isin(after.responses, reflected), -1.0, 1.0)
    return Stage(step, before, np.r_[signs, np.ones(len(after.at_fields))])


def _likeness(step: Model, earlier: list[Model], after: Schema) -> Points:
    """Make up a row with the columns, the dates and the container that a step was fitted to."""
    own = [own_schema(other) for other in earlier if isinstance(other, TableEstimator)]
    near = own[-1] if own else after
    names = getattr(step, "feature_names_in_", None)
    count = getattr(step, "n_features_in_", len(near.labels))
    labels = tuple(
        names if names is not None else near.labels if count == len(near.labels) else range(count)
    )
    dates = []
    for field in near.dates:
        # A ColumnTransformer puts a prefix on a name, and set_index moves a column to the index.
        spellings = (field.label, str(field.label).rpartition("__")[2])
        position = next((labels.index(name) for name in spellings if name in labels), None)
        dates.append(
            Field(field.label if position is None else labels[position], position, True, field.zone)
        )
    container = near.container if names is None or near.container != "array" else "pandas"
    responses = tuple(j for j in range(len(labels)) if j not in {f.position for f in dates})
    schema = Schema(container, labels, responses, tuple(dates), tuple(dates))
    return schema.build(np.full((1, len(responses)), 0.5), np.full((1, len(dates)), 1e9))
