"""How a user's columns, directions and covariates reach the law of a fitted pipeline."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoextremes._laws.law import Law, Rectangle, on_point_masses, past_point_masses
from geoextremes._laws.tabled import Tabled
from geoextremes._laws.wrappers import Rescaled, Wrapped
from geoextremes._numerics.binning import representatives
from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats, Ints
from geoextremes._tables.bounds import Where
from geoextremes._tables.sample import Sample
from geoextremes._tables.schema import Schema
from geoextremes._types import At, Model, Points, Table
from geoextremes._view.errors import UnfollowableError
from geoextremes._view.fitted import FittedSteps
from geoextremes._view.following import follow, own_schema
from geoextremes._view.stages import ForeignStage, Stage
from geoextremes.base import DependenceModel, MarginalTransformer
from geoextremes.margins._tail import Doubt


class View(FittedSteps):
    """A fitted pipeline, search or model, as the tools see it.

    Steps from outside the package are followed by trial. Rows ``X``, if there are any to hand, make
    that surer. Values are arrays of the user's responses, and then of what ``at=`` sets.
    """

    def __init__(self, model: Model, X: Table | None = None) -> None:
        super().__init__(model)
        self._rows = X

    @cached_property
    def stages(self) -> list[Stage]:
        """The steps before the model. Asking for them refuses any that cannot be followed."""
        return follow(self.transformers, self.model_schema, self._rows)

    @cached_property
    def schema(self) -> Schema:
        """The user's table, with the responses that reach the model in the user's order."""
        return replace(self._entry, responses=tuple(sorted(self._entry.responses)))

    @cached_property
    def order(self) -> Ints:
        """The place, among the user's responses, of each of the model's."""
        return np.searchsorted(self.schema.responses, self._entry.responses)

    @cached_property
    def directions(self) -> Floats:
        """For each of the user's responses, 1 if its high values are the extremes, or else -1."""
        signs = np.prod([np.ones(self._width), *(stage.signs for stage in self.stages)], axis=0)
        return signs[np.argsort(self.order)]

    @property
    def is_followed(self) -> bool:
        """Whether every step can be followed."""
        try:
            return self.stages is not None
        except UnfollowableError:
            return False

    @property
    def law(self) -> Wrapped:
        """The fitted law, on the user's columns and units; its covariates are what ``at=`` sets."""
        return self.in_units(self.model.law_)

    def in_units(self, law: Law) -> Wrapped:
        """Put any law on the model's own terms into the user's, as :attr:`law` is."""
        return _InUnits(Rescaled(law, self.model_schema.response_names, self.model.margins_), self)

    def interval(self, chance: Callable[[Law], Floats], coverage: float) -> Floats:
        """Return an ensemble's own interval for any chance that follows from :attr:`law`."""
        if not hasattr(self.model, "_interval"):
            raise ValueError(
                f"{type(self.model).__name__} has no intervals of its own. End the pipeline with "
                "TailEnsemble, or use uncertainty.bootstrap."
            )
        return self.model._interval(lambda law: chance(self.in_units(law)), coverage)

    def with_model(self, model: DependenceModel) -> "View":
        """Put another fit to the same standard rows behind the same steps."""
        view = copy(self)
        view.model = model
        vars(view).pop("hastened", None)
        return view

    @cached_property
    def hastened(self) -> "View":
        """The same, to be asked at many dates: a steady pair's law is read from a table.

        Moving margins make one event many points for the law, one for each date.
        """
        model = copy(self.model)
        is_smooth = not model._mass_spans and "survival" in model.law_.answers
        margins_vary = any(getattr(step, "uses_covariates", False) for step in self.transformers)
        if not (margins_vary and is_smooth and model.law_.n_responses == 2):
            return self
        if self.model_varies or model.law_.margins_move:
            return self
        typical = self.terms.typical_rows[:1] if self.terms.names else np.empty((1, 0))
        model.law_ = Tabled(model.law_, typical[0, : len(self.model_schema.covariates)])
        return self.with_model(model)

    def tail_doubts(self, signs: Floats) -> list[Doubt | None]:
        """Return the posterior of each response's tail at the end ``signs``, where there is one.

        It holds all that there is to doubt only if the margins are the one step of the package's
        own before the model. Any other step just moves each column, which changes no rarity.
        """
        own = [k for k, stage in enumerate(self.stages) if not _only_moves_columns(stage)]
        if len(own) != 1 or not isinstance(self.stages[own[0]].step, MarginalTransformer):
            return [None] * len(signs)
        margins = self.stages[own[0]]
        doubts = []
        for sign, place in zip(signs, np.argsort(self.order), strict=True):
            position = margins.before.responses[place]
            fitted = margins.step._maps[own_schema(margins.step).responses.index(position)]
            end = sign * np.prod([stage.signs[place] for stage in self.stages[: own[0]]])
            doubts.append(fitted.doubt(end) if hasattr(fitted, "doubt") else None)
        return doubts

    def transform(self, X: Table) -> Points:
        """Take a table from the user's units to the model's."""
        for stage in self.stages if self.is_followed else self.transformers:
            X = stage.transform(X)
        return X

    def inverse_transform(self, table: Table) -> Points:
        """Undo :meth:`transform`."""
        if not self.is_plain:
            values = self.backward(self.model_schema.read(table))
            return self.schema.build(*np.split(values, [len(self.order)], axis=1))
        for step in reversed(self.transformers):
            table = step.inverse_transform(table)
        return table

    def extend_histories(self, X: Table) -> None:
        """Add later rows to the history of each step that filters by one."""
        if any(hasattr(step, "history") for step in self.transformers):
            for step in self.transformers:
                X = (step.partial_fit(X) if hasattr(step, "history") else step).transform(X)

    def observations(self, X: Table) -> Sample:
        """Return the complete rows of a user's table, as the law sees them."""
        return self.model._read_observations(self.transform(X))

    def forward(self, values: Floats) -> Floats:
        """Take values from the user's order and units to the model's."""
        values = np.c_[values[:, self.order], values[:, len(self.order) :]]
        for stage in self.stages:
            values = stage.forward(values)
        return values

    def laplace_alone(self, response: int, values: Floats, at: Floats) -> Floats:
        """Take one response's values, each with its row of ``at``, to Laplace margins."""
        step = self.transformers[0] if len(self.transformers) == 1 else None
        if isinstance(step, MarginalTransformer) and not np.isnan(at).any():
            # With hundreds of responses, a table of them all would cost far more than the one.
            fields = own_schema(step).covariates * step.uses_covariates
            own = at[:, [self.schema.at_fields.index(field) for field in fields]]
            return step._laplace_of_one(
                self.schema.responses[response], Sample(values[:, None], own)
            )
        table = np.where(np.arange(len(self.order)) == response, values[:, None], np.nan)
        standard = self.forward(np.c_[table, at])[:, np.argsort(self.order)[response]]
        return convert(standard, self.model.margins_, "laplace")

    def backward(self, values: Floats) -> Floats:
        """Undo :meth:`forward`."""
        for stage in reversed(self.stages):
            values = stage.backward(values)
        return np.c_[values[:, np.argsort(self.order)], values[:, len(self.order) :]]

    def values_of(self, laplace: Floats, at: Floats) -> Floats:
        """Take draws on Laplace margins, in the model's order, to the user's responses."""
        scale = self.model.working_scale
        spans = tuple((j, convert(x, scale, "laplace")) for j, x in self.model._mass_spans)
        standard = convert(on_point_masses(laplace, spans), "laplace", self.model.margins_)
        covariates = at if self.is_plain else self._covariates_alone(self.forward, at)
        return self.backward(np.c_[standard, covariates])[:, : len(self.order)]

    def model_at(self, at: At) -> At:
        """Put ``at=`` in the model's terms."""
        fields = self.model_schema.at_fields
        only_dates = all(field.is_time for field in fields)
        if at is None or not fields or self.is_plain or (only_dates and not self.is_followed):
            return at
        given, shape = self.schema.read_at(at)
        return self.model_schema.format_at(self._covariates_alone(self.forward, given), shape)

    def user_covariates(self, covariates: Floats) -> Floats:
        """Take the model's covariates back to the user's units."""
        return covariates if self.is_plain else self._covariates_alone(self.backward, covariates)

    def past_point_masses(self, response: int, laplace: Floats) -> Floats:
        """Move one response's Laplace bounds to the ends of any point mass's ranks."""
        own = (span for j, span in self.model._mass_spans if self.order[j] == response)
        spans = tuple((0, convert(span, self.model.working_scale, "laplace")) for span in own)
        return past_point_masses(laplace.reshape(-1, 1), spans).reshape(laplace.shape)

    def law_covariates(self, at: Floats) -> Floats:
        """Take values of ``at=`` to the covariates that the model's own law sees."""
        used = len(own_schema(self.model).covariates) * self.model.uses_covariates
        seen = (at if self.is_plain else self._covariates_alone(self.forward, at))[:, :used]
        # A law works through each distinct value, though with no term left they are all alike.
        return seen if self.model_varies else seen[:1].repeat(len(seen), axis=0)

    def mean_limit(self, measure: str, X: Table, count: int = 12) -> float:
        """Return the limit of "chi" or "eta", averaged over some of the covariates in ``X``."""
        covariates = representatives(self.observations(X).covariates, self.terms.splines, count)
        return float(np.mean(getattr(self.model.law_, f"limiting_{measure}")(covariates)))

    def read_at(self, at: At) -> Where:
        """Read ``at=`` for :attr:`law`, as strictly as the model itself does."""
        where = self.model._read_at(self.model_at(at))
        given = np.full((len(where.covariates), self._width - len(self.order)), np.nan)
        if at is not None and given.size:
            given = self.schema.read_at(at)[0]
        return replace(where, covariates=given)

    @property
    def _entry(self) -> Schema:
        return self.stages[0].before if self.stages else self.model_schema

    @property
    def _width(self) -> int:
        return len(self.model_schema.responses) + len(self.model_schema.at_fields)

    def _covariates_alone(self, move: Callable[[Floats], Floats], covariates: Floats) -> Floats:
        count = len(self.order)
        return move(np.pad(covariates, [(0, 0), (count, 0)], constant_values=np.nan))[:, count:]


@dataclass(frozen=True)
class _InUnits(Wrapped):
    """A model's law, asked through the steps in front of it."""

    view: View

    def translate(self, lower: Floats, upper: Floats, covariates: Floats) -> Rectangle:
        corners = self.view.forward(np.c_[np.r_[lower, upper], np.r_[covariates, covariates]])
        corners = corners[:, : self.n_responses].reshape(2, *lower.shape)
        return corners.min(axis=0), corners.max(axis=0)

    def ask(self, question: Callable[..., Floats], covariates: Floats, *corners: Floats) -> Floats:
        return question(self.law, self.view.law_covariates(covariates), *corners)


def _only_moves_columns(stage: Stage) -> bool:
    return isinstance(stage, ForeignStage) or getattr(stage.step, "_only_moves_columns", False)
