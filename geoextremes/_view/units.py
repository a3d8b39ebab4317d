"""A fitted pipeline or search, asked and answered in the user's own units."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoextremes._laws.law import Rectangle
from geoextremes._parameters import as_list
from geoextremes._tables.bounds import read_condition, response_index
from geoextremes._tables.labels import labelled, with_chances, without_chances
from geoextremes._types import Answer, At, Bounds, Columns, Condition, Model, Points, Table
from geoextremes._view.checks import check_covariates
from geoextremes._view.steps import Wrapper
from geoextremes._view.view import View
from geoextremes.base import JointModel
from geoextremes.base._joint import ask_probability

_RETURN_POINTS = ("return_level_set", "return_curve", "sample", "finite_sample_boundary")
_IN_MODEL_TIME = ("forecast", "exceedance_times_")


def original_units(model: Model) -> "OriginalUnits":
    """Wrap a fitted pipeline or search so that it takes and gives values in the data's own units.

    Parameters
    ----------
    model : fitted Pipeline, search, or estimator
        Its last step is a model of this package. Any other step must move each column by itself, in
        one direction; scalers, selectors and a ``ColumnTransformer`` of them all do.

    Returns
    -------
    OriginalUnits
        It has every method and attribute of the last step. Methods that take ``X`` take it raw;
        those that return points, and ``covar`` and ``probability``, use the data's units. For a
        reflected column, ``predict`` means "below" and ``cdf`` "above", while ``probability`` keeps
        the data's own direction. Bounds and ``at`` follow the data's columns and units, whatever
        the steps do to them. Limit sets and rays stay in the last step's order of columns.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.pipeline import make_pipeline
    >>> from geoextremes import GAMLimitSet, SemiParametricMargins
    >>> X = 50 + np.random.default_rng(0).normal(size=(3000, 2))
    >>> pipe = make_pipeline(SemiParametricMargins(), GAMLimitSet()).fit(X)
    >>> original_units(pipe).return_level_set(0.01).mean(axis=0).round()
    array([50., 50.])
    """
    return model if isinstance(model, OriginalUnits) else OriginalUnits(model)


class OriginalUnits(Wrapper):
    """What :func:`original_units` returns.

    Attributes
    ----------
    model : estimator
        The last step.
    transformers : list
        The steps before it, in order.
    """

    def __init__(self, model: Model) -> None:
        self._view = View(model)
        check_covariates(self._view)
        self.transformers, self.model = self._view.transformers, self._view.model

    def __repr__(self) -> str:
        return f"original_units({' -> '.join(map(repr, [*self.transformers, self.model]))})"

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *filter(_is_forwarded, dir(self.model))})

    def __getattr__(self, name: str) -> Any:
        if not _is_forwarded(name):
            raise AttributeError(f"original_units(...) has no attribute {name!r}.")
        attribute = getattr(self.model, name)
        view = self._view
        numeric = name in _IN_MODEL_TIME and not view.model_schema.at_fields[0].is_time
        if numeric and view.user_covariates(np.array([[0.3]])) != 0.3:
            raise ValueError(
                f"An earlier step rescales the time, so {name} would not be in your units. Leave "
                "the time out of that step."
            )
        return self._in_units(attribute) if inspect.ismethod(attribute) else attribute

    def transform(self, X: Table) -> Points:
        """Take a table from the data's units to the scale that the model was fitted on."""
        return self._view.transform(X)

    def inverse_transform(self, X: Table) -> Points:
        """Undo :meth:`transform`."""
        return self._view.inverse_transform(X)

    def covar(
        self,
        level: ArrayLike,
        *,
        at: At = None,
        given: int | str = 0,
        given_level: ArrayLike | None = None,
    ) -> Answer:
        """Give one variable's ``level`` quantile, given that the other passes its own.

        For a reflected response, both are counted from the low end: at 0.99, a large loss.
        """
        view = self._view
        own = self._model_response(given, "given")
        standard = self.model.covar(level, at=view.model_at(at), given=own, given_level=given_level)
        covariates = view.read_at(at).covariates
        values = np.c_[np.full((len(covariates), 2), np.nan), covariates]
        values = view.forward(values).repeat(np.size(standard) // len(covariates), axis=0)
        values[:, 1 - own] = np.ravel(standard)
        quantiles = view.backward(values)[:, view.order[1 - own]].reshape(np.shape(standard))
        return quantiles if quantiles.ndim else float(quantiles)

    def probability(
        self,
        lower: Bounds = None,
        upper: Bounds = None,
        *,
        at: At = None,
        given: Condition = None,
        at_least: int | None = None,
    ) -> Answer:
        """Give the chance of a rectangle, whose bounds are in the data's units and column order.

        The arguments are those of the model's own ``probability``. ``lower`` is always the smaller
        bound, whether or not a response is reflected.
        """
        if not isinstance(self.model, JointModel):
            raise ValueError(f"{type(self.model).__name__} knows the diagonal only. Use predict.")
        view = self._view
        return ask_probability(
            view.law, view.schema, view.read_at(at), lower, upper, given, at_least
        )

    def probability_interval(
        self,
        lower: Bounds = None,
        upper: Bounds = None,
        *,
        at: At = None,
        given: Condition = None,
        at_least: int | None = None,
        level: float = 0.9,
    ) -> Answer:
        """Give an ensemble's interval for :meth:`probability`, along a last axis."""
        view = self._view
        asked = view.schema, view.read_at(at), lower, upper, given, at_least
        return view.interval(lambda law: np.asarray(ask_probability(law, *asked)), level)

    def _model_response(self, key: int | str, name: str) -> int:
        return list(self._view.order).index(response_index(self._view.schema, key, name))

    def _model_responses(self, keys: Columns) -> list[int] | None:
        return (
            None
            if keys is None
            else [self._model_response(key, "responses") for key in as_list(keys)]
        )

    def _model_box(self, given: Condition, at: At) -> Rectangle:
        view = self._view
        lower, upper = map(np.atleast_2d, read_condition(view.schema, given) or ())
        return view.law.translate(
            lower, upper, view.read_at(at).covariates[:1].repeat(len(lower), 0)
        )

    def _in_units(self, method: Callable[..., Any]) -> Callable[..., Any]:
        """Wrap one of the model's methods, by the names of its arguments."""
        translations: dict[str, Callable[[Any], Any]] = {
            "X": self.transform,
            "at": self._view.model_at,
            "component": functools.partial(self._model_response, name="component"),
            "responses": self._model_responses,
        }

        @functools.wraps(method)
        def translated(*args: Any, **kwargs: Any) -> Any:
            call = inspect.signature(method).bind(*args, **kwargs)
            call.apply_defaults()
            at = call.arguments.get("at")
            for name in translations.keys() & call.arguments.keys():
                call.arguments[name] = translations[name](call.arguments[name])
            if (given := call.arguments.get("given")) is not None:
                call.arguments["given"] = (
                    self._model_box(given, at)
                    if method.__name__ == "sample"
                    else self._model_response(given, "given")
                )
            result = method(*call.args, **call.kwargs)
            if call.arguments.get("as_frame") and at is not None and not self._view.is_plain:
                return self._relabelled(result, at)
            if method.__name__ not in _RETURN_POINTS:
                return result
            if not np.ndim(call.arguments.get("p", 0)):
                return self.inverse_transform(result)
            points, chances = without_chances(result, self._view.model_schema.container)
            return with_chances(self.inverse_transform(points), chances)

        return translated

    def _relabelled(self, frame: pd.DataFrame, at: At) -> pd.DataFrame:
        """Label an answer by the user's own ``at``, which an earlier step may have rescaled."""
        schema = self._view.schema
        where = self._view.read_at(at)
        across = frame.index.get_level_values(-1)[: len(frame) // len(where.covariates)]
        has_more = frame.index.nlevels > len(schema.at_fields)
        where = replace(where, given=where.covariates)
        return labelled(schema, where, frame.to_numpy(), list(frame), across if has_more else None)


def _is_forwarded(name: str) -> bool:
    return not name.startswith(("_", "set_", "fit")) and name not in ("model", "from_params")
