"""How much each constant of the tails matters: move it either way, and judge the levels again.

The constants were chosen with these records in view, so the first row of each table is flattered.
"""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest.mock import patch

from benchmarks._common import repeat, seeds
from benchmarks._long_records import OTHERS, TWENTY, gev_by_l_moments
from benchmarks._results import run, show
from benchmarks.long_records import (
    HEADER,
    by_gev_margins,
    by_maxima,
    by_pipeline,
    climate_cells,
    counts_and_losses,
    judge_cell,
    judge_series,
    level_of_days,
    times_too_often,
)
from geoextremes import ParametricCopula, SemiParametricMargins
from geoextremes._numerics.peaks import DRIFTS

PEAKS, GEV = "_numerics.peaks", "_numerics.gev"
STEADY, DRIFTING = DRIFTS
LAWS = ["Student's t, 3 degrees", "Normal"]


def thresholds(*rates: float) -> dict[str, Any]:
    """Set the peaks a year in both the modules that read them."""
    return {f"{module}.FITTED_RATES": rates for module in (PEAKS, "margins._storm_tail")}


FOR_PEAKS: dict[str, dict[str, Any]] = {
    "As it is": {},
    "Half as many peaks": thresholds(0.5, 1, 2),
    "Half as many again": thresholds(1.5, 3, 6),
    "One threshold": thresholds(2),
    "Shape's spread 0.1": {f"{PEAKS}.SHAPE_SPREAD": 0.1},
    "Shape's spread 0.25": {f"{PEAKS}.SHAPE_SPREAD": 0.25},
    "A normal prior": {f"{PEAKS}.SHAPE_FREEDOM": 1000},
    "Lower thresholds always trusted": {f"{PEAKS}.DRIFTS": (STEADY,)},
    "Never fully trusted": {f"{PEAKS}.DRIFTS": (DRIFTING,)},
    "Ignored": {f"{PEAKS}.DRIFTS": (DRIFTING._replace(spread=10),)},
    "No upward drift": {f"{PEAKS}.DRIFTS": (STEADY, DRIFTING._replace(mean=0))},
    "Half the calm": {"_record.record.CALM": 1},
    "Twice the calm": {"_record.record.CALM": 4},
}
FOR_MAXIMA: dict[str, dict[str, Any]] = {
    "As it is": {},
    **{f"Shape's centre {x}": {f"{GEV}.SHAPE_CENTRE": x} for x in (-0.1, 0, 0.1)},
    **{f"Shape's spread {x}": {f"{GEV}.SHAPE_SPREAD": x} for x in (0.08, 0.15, 0.25)},
}


def changed(constants: dict[str, Any], work: Callable[..., Any], *arguments: Any) -> Any:
    """Do some work with other constants, in whichever process it runs."""
    with ExitStack() as stack:
        for name, value in constants.items():
            stack.enter_context(patch(f"geoextremes.{name}", value))
        return work(*arguments)


def peaks(samples: range) -> None:
    """Print the counts and losses on all the real series, and the counts on independent days."""
    reference = judge_series(TWENTY + OTHERS, partial(by_maxima, gev_by_l_moments))
    ours = partial(by_pipeline, SemiParametricMargins(), model=ParametricCopula())

    def row(name: str, constants: dict[str, Any]) -> list[Any]:
        verdicts = judge_series(TWENTY + OTHERS, partial(changed, constants, ours))
        level = partial(changed, constants, level_of_days)
        counts = (times_too_often(law, repeat(level, samples, law))[0] for law in LAWS)
        return [name, *counts_and_losses(verdicts, reference), *counts]

    if len(reference):
        rows = (row(*change) for change in FOR_PEAKS.items())
        show("peaks", f"Peaks of {len(reference)} series", ["Change", *HEADER, *LAWS], rows)


def maxima() -> None:
    """Print the counts and losses of the GEV on a climate model's cells."""

    def row(name: str, constants: dict[str, Any]) -> list[Any]:
        verdicts = repeat(judge_cell, cells, partial(changed, constants, by_gev_margins))
        return [name, *counts_and_losses(verdicts, reference)]

    if cells := climate_cells():
        reference = repeat(judge_cell, cells, gev_by_l_moments)
        show(
            "maxima",
            "Forty yearly maxima",
            ["Change", *HEADER],
            (row(*x) for x in FOR_MAXIMA.items()),
        )


def main() -> None:
    peaks(seeds(__doc__, 200))
    maxima()


if __name__ == "__main__":
    run(main)
