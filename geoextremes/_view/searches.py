"""Searches whose default ``score`` cannot compare the candidates that they were given."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from sklearn.pipeline import Pipeline

from geoextremes._alerts import warn
from geoextremes._types import Model
from geoextremes._view.steps import GRIDS, Holder, is_search, steps_of
from geoextremes.base import DependenceModel
from geoextremes.exceptions import ModelWarning


def warn_of_unlike_scores(model: Model) -> None:
    """Warn of each search, within a model, that compares scores of different kinds."""
    for search in _searches(model):
        # The front door's own score is in the data's units.
        is_default = getattr(search, "scoring", True) is None
        if is_default and not isinstance(search.estimator, Holder) and (unlike := _unlike(search)):
            warn(
                f"This search compares {unlike} by their default score, which differs in kind "
                "between them, so its choice means nothing. Pass scoring=joint_exceedance_scorer, "
                "from geoextremes.model_selection.",
                ModelWarning,
            )


def _searches(model: Model) -> Iterator[Model]:
    if isinstance(model, Pipeline):
        for _, step in model.steps:
            yield from _searches(step)
    elif hasattr(model, "estimator"):
        yield from [model] * is_search(model)
        yield from _searches(model.estimator)


def _unlike(search: Model) -> str | None:
    """Name what a search varies that changes the meaning of its score."""
    grids: Any = next((getattr(search, key) for key in GRIDS if hasattr(search, key)), {})
    grids = [grids] if isinstance(grids, Mapping) else list(grids)
    tried = defaultdict[str, list[Any]](list)
    own = search.estimator.get_params()
    for key in {key for grid in grids for key in grid}:
        for grid in grids:
            values = grid.get(key, [own.get(key)])
            # A distribution stands for many values.
            tried[key] += [None, values] if hasattr(values, "rvs") else list(values)

    candidates = (
        steps_of(x)[-1:] for values in tried.values() for x in values if hasattr(x, "fit")
    )
    models = [x for last in candidates for x in last if isinstance(x, DependenceModel)]
    kinds = {_kind_of_score(model): type(model).__name__ for model in models}
    if len(kinds) > 1:
        return " with ".join(kinds.values())
    varied = (key for key, values in tried.items() if len(set(map(repr, values))) > 1)
    if key := min((key for key in varied if _is_early(search.estimator, key)), default=None):
        return f"the values of {key}"
    return None


def _kind_of_score(model: DependenceModel) -> tuple[str, str]:
    """Models share a score if they are of one family, and work on one scale."""
    return ".".join(type(model).__module__.split(".")[:2]), model.working_scale


def _is_early(model: Model, key: str) -> bool:
    """Say whether a setting belongs to a step before the last, and so moves the scored rows."""
    if not isinstance(model, Pipeline):
        return False
    last, step = model.steps[-1]
    name, _, rest = key.partition("__")
    return _is_early(step, rest) if name == last else name in dict(model.steps)
