"""How a user's columns, directions and covariates reach the law of a fitted pipeline."""

from collections.abc import Callable, Hashable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.validation import check_is_fitted

from geoextremes._laws.law import Law, Rectangle, on_point_masses, past_point_masses
from geoextremes._laws.tabled import Tabled
from geoextremes._laws.wrappers import Rescaled, Wrapped
from geoextremes._numerics.binning import representatives
from geoextremes._numerics.scales import convert
from geoextremes._numerics.screening import Screen
from geoextremes._numerics.types import Floats, Ints
from geoextremes._tables.bounds import Where
from geoextremes._tables.frames import as_frame
from geoextremes._tables.sample import Sample
from geoextremes._tables.schema import Schema
from geoextremes._tables.smoothing import trend_space, warn_of_season
from geoextremes._tables.terms import SEASON, Terms
from geoextremes._types import At, Model, Points, Table
from geoextremes._view.errors import UnfollowableError
from geoextremes._view.following import follow, own_schema
from geoextremes._view.searches import warn_of_unlike_scores
from geoextremes._view.stages import ForeignStage, Stage
from geoextremes._view.steps import is_search, steps_of
from geoextremes.base import DependenceModel, MarginalTransformer
from geoextremes.base._estimator import TableEstimator
from geoextremes.margins._tail import Doubt


class View:
    """A fitted pipeline, search or model, as the tools see it.

    Steps from outside the package are followed by trial. Rows ``X``, if there are any to hand, make
    that surer. Values are arrays of the user's responses, and then of what ``at=`` sets.
    """

    def __init__(self, model: Model, X: Table | None = None) -> None:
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
    def terms(self) -> Terms:
        """The terms that the model varies with."""
        return self.model._terms

    @property
    def varies(self) -> bool:
        """Whether any step may answer differently at different covariates."""
        return self.margins_vary or self.model.uses_covariates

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
    def pipeline(self) -> Pipeline:
        """The fitted steps, out of whatever held them."""
        return make_pipeline(*self.transformers, self.model)

    @property
    def model_varies(self) -> bool:
        """Whether the model kept any of its terms."""
        return bool(self.terms.kept)

    @property
    def has_standard_margins(self) -> bool:
        """Whether the law's own margins are standard, whatever the covariates."""
        return not (self.model.law_.margins_move or self.model._mass_spans)

    @property
    def keeps_sign(self) -> bool:
        """Whether a response stays on one side of zero if its data do."""
        return all(getattr(step, "keep_sign", True) for step in self.transformers)

    @property
    def is_plain(self) -> bool:
        """Whether every step is the package's own, so that columns keep their places and roles."""
        return all(isinstance(step, TableEstimator) for step in self.transformers)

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

    @property
    def alternatives(self) -> Sequence[tuple[DependenceModel, float]]:
        """The models that an interval should refit, with their weights."""
        return self.model._alternatives()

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

    def check_covariates(self) -> None:
        """Refuse a pipeline that bends time, or loses it, between its steps."""
        last = self.model_schema
        for stage in self.stages if self.is_followed else ():
            if isinstance(stage, ForeignStage):
                continue
            own = own_schema(stage.step)
            needed = stage.before
            bent = {f.position for f in needed.at_fields} & set(own.responses)
            unused = set(needed.responses) - set(own.responses)
            unreachable = stage.step.uses_covariates and set(own.covariates) - set(needed.at_fields)
            if bent or unused or unreachable or bool(own.dates) != bool(last.dates):
                described = [
                    f"{type(step).__name__} has {', '.join(f.name for f in s.at_fields) or 'none'}"
                    for step, s in ((stage.step, own), (self.model, last))
                ]
                raise ValueError(
                    f"The steps disagree about the covariates: {', and '.join(described)}. Pass "
                    "the same covariates= to every step, and check that none drops the index."
                )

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
    def margins_have_season(self) -> bool:
        """Whether any step before the model kept one."""
        return any(SEASON in (self.kept_terms(step) or ()) for step in self.transformers)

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

    @property
    def all_terms(self) -> list[Terms]:
        """The terms of the model, and then of each step before it that has any."""
        steps = [self.model, *reversed(self.transformers)]
        return [step._terms for step in steps if getattr(step, "_terms", Terms()).names]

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

    def warn_if_seasonless(self, X: Table) -> None:
        """Warn if the rows that reach the model have a season, and it has no term for one."""
        dates = self.model_schema.clock
        frame = as_frame(self.transform(X))
        if dates is None or SEASON in self.terms.names:
            return
        values = convert(self.model_schema.read_responses(frame), self.model.margins_, "laplace")
        rows = Sample(values, dates.read(frame)[:, None])
        space = trend_space(rows := rows[rows.complete])
        screen = Screen.of(rows.responses, rows.covariates, space.clock)
        remedy = "Use GAMMargins, or a model with cyclic=True."
        warn_of_season(self.model_schema, space, screen, "pipeline", remedy)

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


def _terms_of(step: Model) -> list[Terms]:
    """Return a model's terms, or those of each response of a transformer."""
    return getattr(step, "_response_terms", [getattr(step, "_terms", Terms())])
