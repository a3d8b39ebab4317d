"""Choosing the margins that suit some rows, and completing a pipeline with them."""

from dataclasses import dataclass

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from geoextremes._alerts import quietly
from geoextremes._numerics.gaps import shares_below
from geoextremes._numerics.scales import convert
from geoextremes._numerics.screening import Screen
from geoextremes._record.record import Record
from geoextremes._record.repeats import without_repeats
from geoextremes._tables.sample import Sample
from geoextremes._tables.schema import Schema
from geoextremes._tables.smoothing import TWO_YEARS, trend_space
from geoextremes._types import Columns, Model, Table
from geoextremes._view.steps import parts_of, steps_of
from geoextremes.base import DependenceModel, MarginalTransformer
from geoextremes.base._estimator import TableEstimator
from geoextremes.ensemble import TailEnsemble
from geoextremes.margins import GAMMargins, GEVMargins, SemiParametricMargins

# With more rows a year than this, there are enough to fit a tail to their peaks.
_MOST_BLOCKS = 4.5
# Margins are let move if a test gives a p-value below this. They may still drop the term.
_MOVING = 0.01
# Fewer rows than this cannot show a season or a trend in their tails.
_FEWEST_ROWS = 100
# The waves of the season that are taken out before a trend is tested.
_WAVES = 4


@dataclass(frozen=True)
class Choice:
    """A ``kind`` of margins, and the ``reason`` for it."""

    kind: type[MarginalTransformer]
    reason: str
    #: The covariates that the user named, whose effects are kept however weak.
    keep: tuple[int | str, ...] = ()

    def margins(self) -> MarginalTransformer:
        """Make them."""
        return self.kind().set_params(**{"keep": list(self.keep)} if self.keep else {})


def choose_margins(schema: Schema, X: Table, per_year: float | None) -> Choice:
    """Choose by how often rows come, and by whether their own distributions move."""
    with quietly():
        record = without_repeats(Record.read(schema, X).usable)
    is_dated = record.is_dated and len(record) > 2 and len(record.times) > 2
    per_year = record.sampling.per_year if is_dated else per_year
    named = [field for field in schema.covariates if not field.is_time]
    keep = tuple(field.key for field in named)
    if per_year is not None and per_year <= _MOST_BLOCKS:
        block = "a year" if per_year < 1.5 else f"{12 / per_year:.0f} months"
        reason = f"each row stands for {block}, and is taken to be its extreme"
        return Choice(GEVMargins, reason, keep)
    if named:
        names = ", ".join(field.name for field in named)
        return Choice(GAMMargins, f"the responses may move with {names}", keep)
    if not schema.covariates:
        dates = "the dates are set aside" if schema.dates else "the rows have no dates"
        return Choice(SemiParametricMargins, dates)
    if not is_dated or len(record) < _FEWEST_ROWS:
        return Choice(SemiParametricMargins, "the rows are too few to show a season or a trend")
    pvalues = _pvalues(record)
    if found := [f"a {term} ({_p(p)})" for term, p in pvalues.items() if p < _MOVING]:
        return Choice(GAMMargins, f"the responses have {' and '.join(found)}")
    absent = " and ".join(f"no {term} ({_p(p)})" for term, p in pvalues.items())
    return Choice(SemiParametricMargins, f"the responses show {absent}")


def lacks_margins(estimator: Model | None) -> bool:
    """Say whether an estimator is nothing but a model, or a search over one."""
    return estimator is None or isinstance(steps_of(estimator)[0], DependenceModel)


def assembled(
    estimator: Model | None, choice: Choice | None, reflect: list[int], covariates: Columns
) -> Model:
    """Clone an estimator, behind any margins that were chosen, and tell its steps of the table."""
    model = TailEnsemble() if estimator is None else clone(estimator)
    if choice is not None:
        model = Pipeline([("margins", choice.margins()), ("model", model)])
    for step in parts_of(model):
        if isinstance(step, MarginalTransformer) and step.reflect is None and reflect:
            step.set_params(reflect=reflect)
        if isinstance(step, TableEstimator) and _is_auto(step.covariates):
            step.set_params(covariates=covariates)
    return model


def _is_auto(covariates: Columns) -> bool:
    return isinstance(covariates, str) and covariates == "auto"


def _pvalues(record: Record) -> dict[str, float]:
    """Test each response's level and spread for a season, where one could show, and a trend."""
    # A missing value is put at its median, where it shows nothing.
    shares = np.nan_to_num(shares_below(record.values), nan=0.5)
    sample = Sample(convert(shares, "uniform", "laplace"), record.time[:, None])
    space = trend_space(sample, season=bool(np.ptp(record.time) > TWO_YEARS))
    screen = Screen.of(sample.responses, sample.covariates, space.clock)
    trend, *cycles = space.terms
    waves = [term.modes(screen.covariates, _WAVES) for term in cycles]
    found = {"trend": screen.pvalue(screen.margins, (trend,), waves)}
    if cycles:
        # A flexible trend could imitate a short record's season, so only its line is allowed for.
        line = trend.modes(screen.covariates, 1)
        found = {"season": screen.pvalue(screen.margins, tuple(cycles), [line])} | found
    return found


def _p(pvalue: float) -> str:
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.2g}"
