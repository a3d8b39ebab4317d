"""How often `geoextremes analyze` claims a change in rows that have none."""

from pathlib import Path
from typing import Any

from benchmarks._common import repeat, seeds
from benchmarks._results import run, show
from geoextremes import HillADF, JointExtremes
from geoextremes._view.view import View
from geoextremes.datasets import GaussianAutoregressive, MaxAutoregressive
from geoextremes.report._changes import find_changes
from geoextremes.report._counts import top_levels
from geoextremes.report._request import Request
from geoextremes.report._study import Study

SERIES = {
    "No trend: Gaussian days, persistence 0.9": GaussianAutoregressive(0.9, 0.6),
    "No trend: the same, for eight years": GaussianAutoregressive(0.9, 0.6, periods=2922),
    "No trend: max-autoregressive days": MaxAutoregressive(0.6),
    "No trend: the same, with a season": MaxAutoregressive(
        0.6, spread_season=0.3, dependence_season=0.2
    ),
    "No trend: three years of Gaussian hours": GaussianAutoregressive(
        0.98, 0.6, periods=26_300, freq="h"
    ),
    "Gaussian, daily, drifting from 0.3 to 0.7": GaussianAutoregressive(0.7, (0.3, 0.7)),
}


def claims(seed: int, series: Any) -> list[bool]:
    """Say whether the report finds a trend, and a season. Its model has no part in that."""
    X = series.sample(random_state=seed)
    view = View(JointExtremes(HillADF()).fit(X))
    study = Study.of(Request(Path()), X, view.schema, view.directions, None)
    changes = find_changes(study, view, top_levels(study, study.near))
    return [changes[term].found for term in ("trend", "season")]


def main() -> None:
    samples = seeds(__doc__, 100)
    rows = ([name, *repeat(claims, samples, x).mean(axis=0)] for name, x in SERIES.items())
    show("claims", "The share of reports that find", ["Rows", "A trend", "A season"], rows)


if __name__ == "__main__":
    run(main)
