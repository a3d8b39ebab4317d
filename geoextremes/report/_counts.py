"""What the rows say when they are simply counted, to hold each of the model's answers against."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from geoextremes._numerics.storms import count_p_value
from geoextremes._numerics.types import Bools, Floats, Ints
from geoextremes._tables.standard_margins import Tally
from geoextremes.report._study import COVERAGE, Study

# A model disagrees with a count that it would miss by as much less often than this.
_SURPRISE = 0.01


@dataclass(frozen=True)
class Estimate:
    """A model's answer, and its interval."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Share:
    """``count`` rows ``of`` some others, of which ``dispersion`` tell as much as one."""

    count: int
    of: int
    dispersion: float

    @property
    def value(self) -> float:
        """The share itself, or NaN of no rows."""
        return self.count / self.of if self.of else np.nan

    def interval(self, coverage: float = COVERAGE) -> tuple[float, float]:
        """Return Wilson's interval, for the number of independent rows that these are worth."""
        if not self.of:
            return 0.0, 1.0
        pull = ndtri((1 + coverage) / 2) ** 2 * self.dispersion / self.of
        reach = np.sqrt(pull * self.value * (1 - self.value) + pull**2 / 4)
        low, high = np.clip((self.value + pull / 2 + np.array([-reach, reach])) / (1 + pull), 0, 1)
        return float(low), float(high)

    def admits(self, share: float) -> bool:
        """Say whether the count agrees with a model's share. Half a row either way always does."""
        low, high = self.interval(1 - _SURPRISE)
        slack = 0.5 / max(self.of, 1)
        return bool(low - slack <= share <= high + slack)


def shares(
    study: Study, event: Bools, among: Bools, groups: list[Bools] | None = None
) -> list[Share]:
    """Count an event among some rows: in all, or within each of some groups."""
    event = event & among
    dispersion = 1.0
    if study.is_dated and 0 < event.sum() < among.sum():
        surprise = event - among * event.sum() / among.sum()
        record = study.record
        dispersion = float(record.persistence(surprise[record.rows]).dispersion[0])
    return [
        Share(int(event[rows].sum()), int(among[rows].sum()), dispersion)
        for rows in groups or [np.ones(len(event), dtype=bool)]
    ]


def is_plausible(observed: int, expected: float) -> bool:
    """Say whether a count of separate events agrees with the number that a model expects."""
    return count_p_value(observed, expected) >= _SURPRISE


def top_levels(study: Study, share: float) -> Floats:
    """Return round numbers that about a ``share`` of each response passes, and no row equals."""
    levels = []
    for j, (column, sign) in enumerate(zip(study.values.T, study.signs, strict=True)):
        tally = Tally.of(sign * column)
        beyond = 1 - np.cumsum(tally.counts)[:-1] / len(column)
        k = int(np.argmin(np.abs(np.log(beyond / share))))
        low, high = tally.values[k : k + 2]
        # A model spreads a tied value over its rounding, so the cut must be near the middle.
        room = (high - low) * (0.5 if tally.counts[k : k + 2].max() == 1 else 0.11)
        middle = float(low + high) / 2
        short = (round(middle, places) for places in range(study.decimals(j), 20))
        levels.append(sign * next((x for x in short if abs(x - middle) < room), middle) + 0)
    return np.array(levels)


def past_ties(study: Study, bounds: Floats) -> Floats:
    """Move a bound that equals some rows half way to the next value, so that none of them pass."""
    moved = []
    for column, sign, bound in zip(study.values.T, study.signs, bounds, strict=True):
        further = (sign * column)[sign * column > sign * bound]
        tied = np.sum(column == bound) > 1 and len(further)
        moved.append((bound + sign * further.min()) / 2 if tied else bound)
    return np.array(moved)


def extreme_within(study: Study, groups: list[Ints], rank: float) -> Bools:
    """Say which values pass the ``rank`` quantile of their own group of rows."""
    turned = pd.DataFrame(study.values * study.signs)
    return (turned > turned.groupby(groups).transform("quantile", rank)).to_numpy()
