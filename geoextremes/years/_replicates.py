"""What other margins, as likely as the fitted ones, would make of each response's values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from sklearn.pipeline import make_pipeline

from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats
from geoextremes._parameters import Seed
from geoextremes._tables.frames import as_frame
from geoextremes._types import Model, Table
from geoextremes.margins._tail import Doubt
from geoextremes.uncertainty import bootstrap
from geoextremes.years._average import Average, pool

_N_DRAWS = 1000


@dataclass(frozen=True)
class Replicates:
    """How rare a ladder of each response's values is: as ``fitted``, and by ``each`` replicate."""

    ladders: Floats
    fitted: Floats
    each: Floats

    @classmethod
    def drawn(
        cls, average: Average, doubts: list[Doubt], signs: Floats, rng: np.random.Generator
    ) -> "Replicates":
        """Draw from the posterior of each response's tail, with no refit.

        The draws of different responses are unrelated, so they serve for one response at a time.
        """
        fitted = _padded(average.pooled)
        each = [
            sign * doubt.redrawn(sign * levels[::sign], _N_DRAWS, rng)[:, ::sign]
            for doubt, sign, levels in zip(doubts, signs.astype(int), fitted, strict=True)
        ]
        return cls(_padded(average.ladders), fitted, np.stack(each, axis=1))

    @classmethod
    def refitted(
        cls, average: Average, X: Table, n_resamples: int, n_jobs: int | None, random_state: Seed
    ) -> "Replicates":
        """Refit the steps in front of the model to resampled rows."""
        view, (nodes, shares) = average.view, average.for_margins
        ladders = _padded(average.ladders)
        size = ladders.shape[1]
        if not view.transformers:
            return cls(ladders, steps := np.arange(size) + 0 * ladders, steps[None])
        table = view.schema.build(np.tile(ladders.T, (len(nodes), 1)), nodes.repeat(size, axis=0))
        schema, scale, order = view.model_schema, view.model.margins_, np.argsort(view.order)
        directions = view.directions

        def levels(margins: Model) -> Floats:
            standard = schema.read_responses(as_frame(margins.transform(table)))[:, order]
            laplace = (convert(standard, scale, "laplace") * directions).T
            return np.array([pool(x.reshape(len(nodes), size), shares) for x in laplace])

        margins = make_pipeline(*view.transformers)
        result = bootstrap(
            margins, X, levels, n_resamples, n_jobs=n_jobs, random_state=random_state
        )
        return cls(ladders, result.estimate, result.replicates)

    def moved(self, points: Floats, back: bool = False) -> Floats:
        """Return, for each replicate, the values that it finds as rare as the fit finds ``points``.

        Going ``back``, the values that the fit finds as rare as each replicate finds ``points``.
        """
        found = np.empty((len(self.each), *points.shape))
        for k, j in np.ndindex(self.each.shape[:2]):
            source, target = (self.fitted[j], self.each[k, j])[:: -1 if back else 1]
            rarity = np.interp(points[..., j], self.ladders[j], source)
            found[k, ..., j] = np.interp(rarity, target, self.ladders[j])
        return np.where(np.isfinite(points), found, points)


@dataclass(frozen=True)
class MarginErrors:
    """The replicates that each question needs: any that were ``drawn``, or else a ``refit``."""

    refit: Callable[[], Replicates]
    drawn: Replicates | None

    @property
    def alone(self) -> Replicates:
        """Those for one response at a time."""
        return self.drawn or self.together

    @cached_property
    def together(self) -> Replicates:
        """Those whose errors in different responses go together, as the storms do."""
        return self.refit()


def _padded(rows: list[Floats]) -> Floats:
    size = max(map(len, rows))
    return np.array([np.pad(x, (0, size - len(x)), "edge") for x in rows])
