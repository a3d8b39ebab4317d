"""What a fitted front door says of itself: its choices, and its main answers."""

from collections.abc import Iterator

import pandas as pd

from geoextremes._numerics.types import Floats
from geoextremes._types import Model
from geoextremes._view.steps import chosen, is_search
from geoextremes._view.view import View
from geoextremes.ensemble import TailEnsemble
from geoextremes.joint._choice import Choice
from geoextremes.joint._same_levels import SameLevels
from geoextremes.years import InYears
from geoextremes.years._intervals import Questions

_USUAL_PERIODS = (10, 50)
_MEMBERS_NAMED = 3


class Choices(pd.DataFrame):
    """A data frame of sentences, which it prints whole."""

    def __repr__(self) -> str:
        width = max(map(len, self.index))
        lines = (f"{name:<{width}}  {what}: {why}" for name, (what, why) in self.iterrows())
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return str(self.to_html())


def choices(
    estimator: Model, view: View, choice: Choice | None, years: InYears | ValueError, window: object
) -> Choices:
    """Say what was fitted and why. ``years`` is the reason, if there are no answers in years."""
    rows = {
        "tails": (_tails(view), "from tail=, or else from the margins' reflect="),
        "margins": _margins(view, choice),
        "dependence": _dependence(estimator, view),
        **dict(_time(years)),
    }
    if window:
        rows["window"] = (f"peaks within {window} of each other are together", "from window=")
    return Choices(rows.values(), pd.Index(rows, name="part"), ["choice", "reason"])


def main_answers(fit: Questions, years: InYears) -> pd.DataFrame:
    """Return the levels and design points of the usual periods that the record can speak for."""
    periods = [x for x in _USUAL_PERIODS if x <= 10 * years.record_years] or [1]
    tables = {}
    for period in periods:
        tables[f"{period} years", "alone"] = fit.return_level(period)
        tables[f"{period} years", "together"] = fit.design_point(period)
    return pd.concat(tables, names=["once in", "passed", "response"])


def _tails(view: View) -> str:
    signs: Floats = view.directions
    ends = zip(view.schema.response_labels, signs, strict=True)
    if abs(signs.sum()) == len(signs) > _MEMBERS_NAMED:
        return f"{'high' if signs[0] > 0 else 'low'} values of all {len(signs)} responses"
    return ", ".join(f"{'high' if sign > 0 else 'low'} {label}" for label, sign in ends)


def _margins(view: View, choice: Choice | None) -> tuple[str, str]:
    names = ", ".join(type(x).__name__ for x in view.transformers if not isinstance(x, SameLevels))
    reason = "from estimator=" if choice is None else choice.reason
    for step in view.transformers:
        if (terms := view.kept_terms(step)) is not None:
            names += f", with {_terms(terms, view.trend_has_season(step))}"
    return names, reason


def _dependence(estimator: Model, view: View) -> tuple[str, str]:
    model = view.model
    name = type(model).__name__
    if (terms := view.kept_terms(model)) is not None:
        name += f", with {_terms(terms, view.trend_has_season(model))}"
    if search := next((x for x in (estimator, *_steps(estimator)) if is_search(x)), None):
        return name, f"a search chose {search.best_params_}"
    if not isinstance(model, TailEnsemble):
        return name, "from estimator="
    weights = model.weights_[model.weights_ > 0].nlargest(_MEMBERS_NAMED)
    members = ", ".join(f"{member} {weight:.0%}" for member, weight in weights.items())
    return name, f"the members that best explain the joint counts weigh most ({members})"


def _steps(estimator: Model) -> list[Model]:
    return [step for _, step in getattr(chosen(estimator), "steps", [])]


def _terms(names: list[str], trend_has_season: bool) -> str:
    words = {
        "trend": "a trend" + " that differs by season" * trend_has_season,
        "season": "a season",
    }
    terms = (words.get(name, name) for name in names)
    return " and ".join(terms) or "no change over the record"


def _time(years: InYears | ValueError) -> Iterator[tuple[str, tuple[str, str]]]:
    if isinstance(years, ValueError):
        yield "record", ("no answers in years", str(years))
        return
    per_year = f"{years.observations_per_year:.4g}"
    length = f"{years.record_years:.3g} years, with {per_year} row{'s' * (per_year != '1')} a year"
    yield "record", (length, "gaps are not counted")
    if calm := years.calm_rows:
        yield "storms", (f"one ends after {calm} calm rows", "extreme rows come in runs")
    else:
        yield "storms", ("each row counts by itself", "extreme rows come singly")
    if (factor := years.joint_factor) != 1:
        rates = f"the answers have far ones {factor:.2g} times as often as the model alone would"
        yield "joint storms", (rates, "that is what the record's own joint storms show")
