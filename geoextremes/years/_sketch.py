"""An average that is quick to ask, so that a question can be put to many refits of the model.

This is ours, and is only for speed.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from geoextremes._laws.law import Law
from geoextremes._numerics.types import Floats
from geoextremes.base import DependenceModel
from geoextremes.years._average import Average

_NODES = 16


@dataclass(frozen=True, kw_only=True)
class Sketch(Average):
    """The ``whole`` average on a few of its nodes, with the margins there read from ``tables``.

    So few nodes misjudge how rare each response is alone. That is read from the whole, and
    :meth:`chance` takes the error out of joint events.
    """

    whole: Average
    tables: list[Floats]
    #: The whole's log chance of passing each rung, by response and sign. All refits share it.
    _log_chances: dict[tuple[int, float], Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, whole: Average) -> "Sketch":
        """Tabulate the steps in front of the model, so that they need not be run again."""
        coarse = whole.thinned(_NODES)
        tables = [np.clip(coarse.rungs(j), -700, 700) for j in range(len(whole.ladders))]
        parts = whole.view, coarse.nodes, coarse.shares, whole.ladders, whole.knows_margins
        return cls(*parts, whole=whole, tables=tables)

    def with_model(self, model: DependenceModel) -> "Sketch":
        """Put another fit behind the same margins."""
        return replace(self, view=self.view.with_model(model))

    def laplace(self, points: Floats) -> Floats:
        return np.stack([self.laplace_alone(j, x) for j, x in enumerate(points.T)], axis=-1)

    def laplace_alone(self, response: int, values: Floats) -> Floats:
        ladder, table = self.ladders[response], self.tables[response]
        place = np.interp(np.nan_to_num(values), ladder, np.arange(len(ladder)))
        below = np.minimum(place.astype(int), len(ladder) - 2)
        between = table[:, below] + (place - below) * (table[:, below + 1] - table[:, below])
        return np.where(np.isfinite(values), between, self.view.directions[response] * values)

    def alone(self, response: int, values: Floats, signs: Floats) -> Floats:
        if not self.knows_margins:
            return super().alone(response, values, signs)
        key = (response, signs[response])
        ladder = self.ladders[response]
        if key not in self._log_chances:
            self._log_chances[key] = np.log(self.whole.alone(response, ladder, signs) + 1e-300)
        chances = np.exp(np.interp(values, ladder, self._log_chances[key]))
        return np.where(np.isinf(values), values * signs[response] < 0, chances)

    @property
    def pooled(self) -> list[Floats]:
        return self.whole.pooled

    @property
    def _law(self) -> Law:
        """A refit is asked too little to repay a table."""
        return self.view.model.law_

    @property
    def _is_corrected(self) -> bool:
        return self.knows_margins
