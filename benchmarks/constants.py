"""How much each tuned constant of the dependence matters: move it, and judge the fit again.

Each cell is the change in the mean error, in percent, with its standard error over the samples.
``benchmarks.tails`` does the same for the margins' tails.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy import stats

import geoextremes as gx
from benchmarks import _errors as errors
from benchmarks._common import each_quietly, parts_and_seeds
from benchmarks._results import run, show
from geoextremes._numerics.splines import cyclic_basis
from geoextremes.conditional._plausible import _ALPHA, _BETA
from geoextremes.ensemble._members import Member


@dataclass(frozen=True)
class Study:
    """A ``model``, its ``judges``, and the other ``values`` to try for each of its constants."""

    model: Any
    judges: list[errors.Judge]
    values: dict[str, list[Any]]

    @property
    def changes(self) -> list[tuple[str, Any]]:
        return [(name, value) for name, values in self.values.items() for value in values]


@dataclass(frozen=True)
class Named:
    """A value that is too long to print."""

    name: str
    value: Any


_BETA_PRIOR = -np.square((_BETA - 0.4) / 0.25) / 2
STUDIES = {
    "gauge": Study(
        gx.GAMLimitSet(),
        [errors.real, errors.pairs, errors.boundaries, errors.outside, errors.changing],
        {
            "limit_sets._gam.fit._PULL_TO_BOX": [0, 1],
            "limit_sets._gam.fit._DENSITY_POWER_SPREAD": [0.001, 5],
            "limit_sets._gam.fit._DENSITY_CHANGE": [0, 1],
            "limit_sets._gam.fit._READINESS": [1],
        },
    ),
    "corners": Study(
        gx.GAMLimitSet(),
        [errors.real, errors.pairs, errors.boundaries],
        {
            "limit_sets._gam.corners._CORNER_PRICE": [0, np.inf],
            "limit_sets._gam.corners._GROUP_PRICE": [10_000],
            "limit_sets._gam.corners._FAR_RANK": [0.3, 0.95],
            "_numerics.splines._CORNER_COST": [0.02, 2],
        },
    ),
    "terms": Study(
        gx.GAMLimitSet(),
        [errors.real, errors.boundaries, errors.changing, errors.faint, errors.steady],
        {
            "_numerics.penalty._STRAIGHT": [0.005, 1],
            "_numerics.penalty._USUAL_MODE": [1, 8],
            "_numerics.tuning._EVIDENCE": [(0, 0), (4, 4), (12, 12)],
            "_numerics.regression._KERNEL_WIDTH": [0.05, 0.5],
        },
    ),
    "search": Study(
        gx.GAMLimitSetCV(),
        [errors.boundaries],
        {"model_selection._limit_set_cv._TOLERATED": [0.01, 100]},
    ),
    "parametric": Study(
        gx.ParametricLimitSet(),
        [errors.real, errors.triples],
        {
            "limit_sets._parametric.fit._SHAPE_SPREAD": [0.02, 10],
            "limit_sets._parametric.fit._ANGLE_WEIGHT": [0, 0.2],
        },
    ),
    "piecewise": Study(
        gx.PiecewiseLimitSet(),
        [errors.real, errors.triples],
        {"limit_sets._piecewise.fit._GUIDE_SPREADS": [(0.35, 0.001), (0.35, 0.35), (5, 0.07)]},
    ),
    "conditional": Study(
        gx.ConditionalExtremes(),
        [errors.real, errors.triples],
        {
            "conditional._plausible._LOG_PRIOR": [
                Named("Flat", 0 * _ALPHA),
                Named("No atom", _BETA_PRIOR),
            ],
            "conditional._plausible._WEIGHT": [0.3, 1],
            "conditional._law._RESIDUAL_BLUR": [0.2, 0.95],
            "conditional._law._BODY_BLUR": [0.01, 0.7],
        },
    ),
    "weights": Study(
        gx.TailEnsemble(random_state=0),
        [errors.real, errors.pairs],
        {
            "ensemble._weights._ALLOWANCE": [0, 20],
            "ensemble._weights._SOFTNESS": [0.1, 5],
            "ensemble._weights._LENIENCE": [1, 1000],
            "ensemble._weights.MOST_PARAMETRIC": [0.6, 1],
            "ensemble._members._TWO_PART_PRIOR": [1, 15],
            "ensemble._members._PARAMETRIC_TAU": [0.8, 0.95],
            "ensemble._members._PIECEWISE_TAU": [0.7, 0.95],
        },
    ),
    "classes": Study(
        gx.TailEnsemble(random_state=0),
        [errors.classes],
        {
            "ensemble._estimator._EVEN_SLOPE": [0.8, 0.95],
            "ensemble._estimator._SLOPE_STEP": [0.001, 0.1],
        },
    ),
    "stacking": Study(
        gx.TailEnsemble(random_state=0),
        [errors.triples],
        {
            "ensemble._stacking._ALLOWANCE": [0, 60],
            "ensemble._stacking._SOFTNESS": [0.1, 20],
            "ensemble._stacking._PRIOR_ROWS": [5],
            "ensemble._stacking._LEAST_WEIGHT": [0, 0.05],
            "ensemble._members._PARAMETRIC_TAU_OF_SEVERAL": [0.9],
        },
    ),
    "resamples": Study(
        None,
        [errors.uncovered],
        {"_record.persistence._SAFETY": [1, 4], "uncertainty._resamples._TELLING": [0.1, 1000]},
    ),
    "screen": Study(
        None, [errors.false_alarms], {"_numerics.screening._VARIANCE_FREEDOM": [10, 1000]}
    ),
}


def with_change(case: errors.Case, model: Any, change: tuple[str, Any] | None) -> float:
    """Return a case's error with one constant changed."""
    with ExitStack() as stack:
        if change is not None:
            name, value = change
            stack.enter_context(patch(f"geoextremes.{name}", getattr(value, "value", value)))
        # It holds results that depend on a constant.
        cyclic_basis.cache_clear()
        return case(model)


def under_each(case: errors.Case, study: Study) -> list[float]:
    """Return its error as things are, and under each change. A member is fitted only once."""
    fit_member, members = Member.fitted, {}

    def remembered(member: Member, X: Any) -> Member | str:
        if (key := repr(member.model)) not in members:
            members[key] = fit_member(member, X)
        found = members[key]
        return found if isinstance(found, str) else replace(found, prior=member.prior)

    with patch.object(Member, "fitted", remembered):
        return [with_change(case, study.model, change) for change in [None, *study.changes]]


def trial(seed: int, study: Study, judge: errors.Judge) -> np.ndarray:
    return np.array([under_each(case, study) for case in judge(seed)])


def column(study: Study, judge: errors.Judge, samples: range) -> list[str]:
    """Return the error as things are, and its change in percent under each other value."""
    found = np.array(
        each_quietly(trial, samples[: 5 if judge is errors.real else None], study, judge)
    )
    if not found.size:
        return [""] * (1 + len(study.changes))
    # The real pairs' splits share their years, so there it is the pairs that are the samples.
    usual, *others = found.mean(axis=0 if judge is errors.real else 1).T
    gaps = (100 * (other - usual) / usual.mean() for other in others)
    return [f"{usual.mean():.3f}", *(f"{x.mean():+.1f} ({stats.sem(x):.1f})" for x in gaps)]


def rows(study: Study, samples: range) -> Iterator[list[Any]]:
    usual, *changed = zip(*(column(study, judge, samples) for judge in study.judges), strict=True)
    yield ["The error as it is", "", "", *usual]
    for (name, value), cells in zip(study.changes, changed, strict=True):
        now = resolve_name(f"geoextremes.{name}")
        tried = getattr(value, "name", value)
        yield [f"`{name.rpartition('.')[2]}`", "" if np.size(now) > 2 else now, tried, *cells]


def main() -> None:
    parts, samples = parts_and_seeds(__doc__, list(STUDIES), 10)
    for part in parts:
        study = STUDIES[part]
        judges = [judge.__name__.replace("_", " ").capitalize() for judge in study.judges]
        modules = dict.fromkeys(f"`{name.rpartition('.')[0]}`" for name in study.values)
        title = f"The constants of {' and '.join(modules)}"
        show(part, title, ["Constant", "Is", "Tried", *judges], rows(study, samples))


if __name__ == "__main__":
    run(main)
