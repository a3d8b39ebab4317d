"""A fitted pipeline or search, asked and answered in the user's own units."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from geoextremes._base.bivariate import Rectangle, read_condition, read_rectangle, response_index
from geoextremes._base.estimator import TableEstimator
from geoextremes._base.frames import as_frame
from geoextremes._base.model import At, DependenceModel
from geoextremes._base.parameters import check_fractions
from geoextremes._base.pipelines import Wrapper, is_search, steps_of, transform_through
from geoextremes._base.schema import Schema
from geoextremes._numerics.types import Floats

_RETURN_POINTS = ("return_level_set", "return_curve", "sample", "finite_sample_boundary")


def original_units(model: Any) -> "OriginalUnits":
    """Wrap a fitted pipeline or search so that it takes and gives values in the data's own units.

    Parameters
    ----------
    model : fitted Pipeline, search, or estimator
        Its last step is a model of this package, and the others have ``inverse_transform``.

    Returns
    -------
    OriginalUnits
        It has every method and attribute of the last step. Methods that take ``X`` take it raw;
        those that return points, and ``covar`` and ``probability``, use the data's units. For a
        reflected column, ``predict`` means "below" and ``cdf`` "above", while ``probability`` keeps
        the data's own direction.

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

    def __init__(self, model: Any) -> None:
        if is_search(model) and not hasattr(model, "best_estimator_"):
            raise NotFittedError(
                "The search has no best_estimator_. Fit it first, with refit=True."
            )
        *self.transformers, final = steps_of(model)
        if not isinstance(final, DependenceModel):
            raise TypeError(
                "The last step must be a model of geoextremes, such as GAMLimitSet; "
                f"got {type(final).__name__}."
            )
        self.model = final
        check_is_fitted(self.model)
        own = [s for s in (*self.transformers, self.model) if isinstance(s, TableEstimator)]
        _check_agreement(own)
        self._schema: Schema = own[0]._schema

    def __repr__(self) -> str:
        return f"original_units({' -> '.join(map(repr, [*self.transformers, self.model]))})"

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *filter(_is_forwarded, dir(self.model))})

    def __getattr__(self, name: str) -> Any:
        if not _is_forwarded(name):
            raise AttributeError(f"original_units(...) has no attribute {name!r}.")
        attribute = getattr(self.model, name)
        if name in _RETURN_POINTS:
            return _then(attribute, self.inverse_transform)
        if (
            inspect.ismethod(attribute)
            and next(iter(inspect.signature(attribute).parameters), "") == "X"
        ):
            return _first(self.transform, attribute)
        return attribute

    def transform(self, X: Any) -> Any:
        """Take a table from the data's units to the scale that the model was fitted on."""
        return transform_through(self.transformers, X)

    def inverse_transform(self, X: Any) -> Any:
        """Undo :meth:`transform`."""
        for step in reversed(self.transformers):
            if not hasattr(step, "inverse_transform"):
                raise ValueError(
                    f"{type(step).__name__} has no inverse_transform, so points cannot be taken "
                    "back through it. Apply that step before the pipeline."
                )
            X = step.inverse_transform(X)
        return X

    def covar(self, level: ArrayLike, *, at: Any = None, given: int | str = 0) -> Any:
        """Give one variable's ``level`` quantile, given that the other passes its own.

        For a reflected response, both are counted from the low end: at 0.99, a large loss.
        """
        values = np.ravel(self.model.covar(level, at=at, given=given))
        where, shape = self.model._read_at(at), check_fractions("level", level).shape
        dates = None if where.given is None else where.given.repeat(int(np.prod(shape)), axis=0)
        table = self.inverse_transform(self.model._schema.build(np.c_[values, values], dates))
        other = 1 - response_index(self.model._schema, given, "given")
        quantiles = self._schema.read_responses(as_frame(table))[:, other]
        return where.arrange(quantiles, shape)

    def probability(
        self, lower: Any = None, upper: Any = None, *, at: Any = None, given: Any = None
    ) -> Any:
        """Give the chance that the pair falls in a rectangle, whose bounds are in the data's units.

        The arguments are those of the model's own ``probability``. ``lower`` is always the smaller
        bound, whether or not a response is reflected.
        """
        if not hasattr(self.model, "probability"):
            raise ValueError(f"{type(self.model).__name__} knows the diagonal only. Use predict.")
        where = self.model._read_at(at)
        rectangle = read_rectangle(self._schema, lower, upper)
        condition = None if given is None else read_condition(self._schema, given)
        chances = []
        # Margins may move with time, so each time has its own bounds on the model's scale.
        for i, covariates in enumerate(where.covariates):
            date = None if where.given is None else where.given[[i]]
            bounds = None if condition is None else self._standardise(condition, date)
            one = At(covariates[None], (), date)
            chances.append(self.model._conditional(self._standardise(rectangle, date), bounds, one))
        return where.arrange(np.array(chances), np.shape(chances[0]))

    def _standardise(self, rectangle: Rectangle, at: Floats | None) -> Rectangle:
        table = self.transform(self.model._schema.build(np.reshape(rectangle, (-1, 2)), at))
        corners = self.model._schema.read_responses(as_frame(table)).reshape(np.shape(rectangle))
        return corners.min(axis=0), corners.max(axis=0)


def _check_agreement(steps: list[Any]) -> None:
    """Refuse a pipeline that bends time, or loses it, between its steps.

    Dates that a step merely passes through need not be among its covariates.
    """

    def roles(schema: Schema) -> tuple[set[int], bool]:
        numeric = (field.position for field in schema.covariates if not field.is_time)
        return {position for position in numeric if position is not None}, bool(schema.dates)

    last = steps[-1]
    for step in steps[:-1]:
        unreachable = step._uses_covariates and not (
            set(step._schema.covariates) <= set(last._schema.at_fields)
        )
        if roles(step._schema) != roles(last._schema) or unreachable:
            described = [
                f"{type(s).__name__} has {', '.join(f.name for f in s._schema.at_fields) or 'none'}"
                for s in (step, last)
            ]
            raise ValueError(
                f"The steps disagree about the covariates: {', and '.join(described)}. Pass the "
                "same covariates= to every step, and check that none drops the index."
            )


def _is_forwarded(name: str) -> bool:
    return not name.startswith(("_", "set_")) and name not in ("model", "fit", "from_params")


def _then(method: Callable[..., Any], after: Callable[[Any], Any]) -> Callable[..., Any]:
    return functools.wraps(method)(lambda *args, **kwargs: after(method(*args, **kwargs)))


def _first(before: Callable[[Any], Any], method: Callable[..., Any]) -> Callable[..., Any]:
    return functools.wraps(method)(lambda X, *args, **kwargs: method(before(X), *args, **kwargs))
