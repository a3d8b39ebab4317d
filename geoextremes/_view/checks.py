"""Checks that a pipeline's steps, taken together, treat time rightly."""

from geoextremes._numerics.scales import convert
from geoextremes._numerics.screening import Screen
from geoextremes._tables.frames import as_frame
from geoextremes._tables.sample import Sample
from geoextremes._tables.smoothing import trend_space, warn_of_season
from geoextremes._tables.terms import SEASON
from geoextremes._types import Table
from geoextremes._view.following import own_schema
from geoextremes._view.stages import ForeignStage
from geoextremes._view.view import View


def check_covariates(view: View) -> None:
    """Refuse a pipeline that bends time, or loses it, between its steps."""
    last = view.model_schema
    for stage in view.stages if view.is_followed else ():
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
                for step, s in ((stage.step, own), (view.model, last))
            ]
            raise ValueError(
                f"The steps disagree about the covariates: {', and '.join(described)}. Pass "
                "the same covariates= to every step, and check that none drops the index."
            )


def warn_if_seasonless(view: View, X: Table) -> None:
    """Warn if the rows that reach the model have a season, and it has no term for one."""
    dates = view.model_schema.clock
    frame = as_frame(view.transform(X))
    if dates is None or SEASON in view.terms.names:
        return
    values = convert(view.model_schema.read_responses(frame), view.model.margins_, "laplace")
    rows = Sample(values, dates.read(frame)[:, None])
    space = trend_space(rows := rows[rows.complete])
    screen = Screen.of(rows.responses, rows.covariates, space.clock)
    remedy = "Use GAMMargins, or a model with cyclic=True."
    warn_of_season(view.model_schema, space, screen, "pipeline", remedy)
