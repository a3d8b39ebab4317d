"""Finding what a step from outside the package does to each column, by trying values on it."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoextremes._numerics.types import Floats
from geoextremes._parallel import describe
from geoextremes._tables.frames import as_frame, container_of, to_container
from geoextremes._tables.schema import Field, Schema
from geoextremes._types import Model, Table
from geoextremes._view.errors import GIVE_INVERSE, UnfollowableError
from geoextremes._view.stages import ForeignStage

_RUNGS = 25
_CARRIED = (1, np.nan, np.nan)


def trace(step: Model, after: Schema, rows: Table, real: bool) -> ForeignStage:
    """Find where the columns of ``after`` come from, given ``real`` input rows or a likeness."""
    frame, container = as_frame(rows), container_of(rows)
    row = frame.iloc[[frame.notna().to_numpy().sum(axis=1).argmax()]]
    failures = []
    turning = UnfollowableError(step, "both raises and lowers a column", GIVE_INVERSE)
    for rungs in _ladders(frame, real):
        try:
            stage = _Probe.of(step, row, container, rungs).stage(after)
            if not stage.signs.all():
                raise turning
            # If it turns at zero, as a square does, only an inverse shows which side the data are.
            if turning in failures and (real or getattr(step, "inverse_func", None) is None):
                raise turning
        except UnfollowableError as failure:
            failures.append(failure)
        else:
            return stage
    raise failures[0]


@dataclass(frozen=True)
class _Probe:
    """What comes out of a step as each numeric column in turn climbs a ladder of values.

    ``rungs`` is (inputs, rungs), ``results`` is (inputs, rungs, outputs), and ``output`` is the
    step's whole result.
    """

    step: Model
    row: pd.DataFrame
    container: str
    rungs: Floats
    results: Floats
    output: pd.DataFrame

    @classmethod
    def of(cls, step: Model, row: pd.DataFrame, container: str, rungs: Floats) -> "_Probe":
        """Vary the numeric columns of one row, over ``rungs`` for each."""
        trials = row.iloc[np.zeros(rungs.size, dtype=int)].copy()
        for i, position in enumerate(_numeric(row)):
            column = trials.iloc[:, position].to_numpy(float, copy=True).reshape(rungs.shape)
            column[i] = rungs[i]
            trials.isetitem(position, column.ravel())
        # Trial values lie far outside the data, and may well overflow.
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            try:
                output, backwards = (
                    as_frame(step.transform(to_container(x, container)))
                    for x in (trials, trials[::-1])
                )
            except Exception as error:
                raise UnfollowableError(
                    step, f"fails on trial rows, with {describe(error)}"
                ) from error
        results = _numbers(output)
        again = _numbers(backwards)[::-1]
        if len(output) != len(trials) or not np.allclose(results, again, equal_nan=True):
            raise UnfollowableError(step, "does not treat each row by itself")
        return cls(step, row, container, rungs, results.reshape(*rungs.shape, -1), output)

    def stage(self, after: Schema) -> ForeignStage:
        """Describe the step, as far as it bears on the responses and covariates of ``after``."""
        if self.output.shape[1] != len(after.labels):
            raise UnfollowableError(self.step, "gives other columns on trial rows than in the fit")
        outputs = [*after.responses, *(None if f.is_time else f.position for f in after.at_fields)]
        sources = self._sources(after)
        labels = list(self.row.columns)
        found = {output: _numeric(self.row)[source] for output, source in sources.items()}

        def source_of(field: Field) -> Field:
            if field.is_time:
                return self._date_behind(field)
            if field.position in found:
                return Field(labels[found[field.position]], found[field.position], False)
            if field.position is None:
                return field
            # The step makes this covariate up, as a day of the year is made from the dates.
            labels.append(field.label)
            return replace(field, position=len(labels) - 1)

        fields = tuple(map(source_of, after.at_fields))
        responses = (found[j] for j in after.responses)
        dates = (f for f in fields if f.is_time)
        before = Schema(self.container, tuple(labels), tuple(responses), fields, tuple(dates))
        courses = np.array(
            [
                self._course(sources[j], j) if j is not None and j in sources else _CARRIED
                for j in outputs
            ]
        )
        return ForeignStage(self.step, before, courses[:, 0], after, self.row, courses[:, 1:])

    def _sources(self, after: Schema) -> dict[int | None, int]:
        """Find the one input that moves each output. A response may depend on covariates too."""
        covariates = [
            f.position for f in after.at_fields if not f.is_time and f.position is not None
        ]
        sources: dict[int | None, int] = {}
        for output in (*covariates, *after.responses):
            values = self.results[:, :, output]
            moved = np.sum(~np.isclose(values, values[:, :1], 1e-9, 0, equal_nan=True), axis=1) > 0
            if output in after.responses:
                moved[[sources[j] for j in covariates if j in sources]] = False
            if moved.sum() == 1 and moved.argmax() not in sources.values():
                sources[output] = int(moved.argmax())
            elif moved.any() or output in after.responses:
                raise UnfollowableError(self.step, "does not make each column from just one other")
        return sources

    def _course(self, source: int, output: int) -> tuple[float, float, float]:
        """Return 1 if an output rises, -1 if it falls, or 0 if both; then the input's range."""
        values = np.clip(self.results[source, :, output], -1e300, 1e300)
        rungs = self.rungs[source, ~np.isnan(values)]
        values = values[~np.isnan(values)]
        steps = np.diff(values)
        noise = 1e-12 * np.abs(values[1:])
        return int((steps > noise).any()) - int((steps < -noise).any()), rungs[0], rungs[-1]

    def _date_behind(self, field: Field) -> Field:
        for date in Schema.infer(self.row, None).dates:
            if date.read(self.row) == field.read(self.output[:1], or_missing=True):
                return date
        raise UnfollowableError(self.step, "makes or changes the dates")


def _numeric(frame: pd.DataFrame) -> list[int]:
    return [j for j, dtype in enumerate(frame.dtypes) if dtype.kind in "iuf"]


def _ladders(rows: pd.DataFrame, real: bool) -> Iterator[Floats]:
    """Yield rungs to try: the quantiles of ``real`` rows, and then ever narrower ranges."""
    values = _numbers(rows)[:, _numeric(rows)]
    if real:
        seen = (np.unique(x[np.isfinite(x)]) if np.isfinite(x).any() else [1.0] for x in values.T)
        yield np.array([np.quantile(x, np.linspace(0, 1, _RUNGS)) for x in seen])
    wide, narrow = np.geomspace(1e-9, 1e15, _RUNGS), np.geomspace(1e-4, 1e4, _RUNGS)
    signed = (np.r_[-rungs[::-1], rungs] for rungs in (wide, narrow))
    for rungs in (*signed, wide, narrow, np.linspace(0.001, 0.999, _RUNGS)):
        yield np.tile(rungs, (values.shape[1], 1))


def _numbers(frame: pd.DataFrame) -> Floats:
    values = np.zeros(frame.shape)
    positions = _numeric(frame)
    values[:, positions] = frame.iloc[:, positions].to_numpy(float, na_value=np.nan)
    return values
