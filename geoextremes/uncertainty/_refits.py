"""Other fits of the dependence that the rows would allow, and the interval that replicates span.

The interval is the bootstrap's percentile one (Davison and Hinkley, 1997).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from geoextremes._alerts import quietly
from geoextremes._numerics.gaps import shares_below
from geoextremes._numerics.types import Floats
from geoextremes._tables.frames import as_frame, take_rows, with_columns
from geoextremes._tables.schema import Schema
from geoextremes._types import Table
from geoextremes._view.view import View
from geoextremes.base import DependenceModel
from geoextremes.uncertainty._resamples import Resamples, fit_to_draw, run_replicates

#: The refits of the dependence. The lowest of 32 lies at about the 3% point.
N_REFITS = 32
# A network takes seconds to refit, and gets fewer.
_MANY_RESPONSES = 10
_REFITS_OF_MANY = 12


@dataclass(frozen=True)
class Refit:
    """A ``model``, fitted to the resample that a ``seed`` draws."""

    model: DependenceModel
    seed: int


def refit_dependence(
    view: View, table: Table, resamples: Resamples, seed: int, n_jobs: int | None
) -> list[Refit]:
    """Fit a view's model again to resamples of a ``table``, which is on its standard margins.

    An ensemble lends one member to each resample, in proportion to their weights. Its refits then
    differ by the choice of model as well as by chance.

    If the margins were fitted, they took up the record's luck in each response before the model saw
    it. So each resample is put back on the table's margins too, as refitting them would do.
    """
    model = view.model
    members, weights = zip(*view.alternatives, strict=True)
    count = N_REFITS if model.law_.n_responses <= _MANY_RESPONSES else _REFITS_OF_MANY
    chosen = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count)
    # A resample may stray too far from standard margins to be recognised.
    models = [clone(each).set_params(margins=model.margins_) for each in members]
    seeds = np.random.default_rng(seed).integers(2**63, size=count).tolist()

    schema = view.model_schema
    ordered = np.sort(schema.read_responses(as_frame(table)), axis=0)

    def refit(k: int) -> Refit:
        drawn = take_rows(table, resamples.rows(seeds[k]))
        if view.transformers:
            drawn = _on_margins(ordered, drawn, schema)
        with quietly(ConvergenceWarning):
            return Refit(fit_to_draw(models[chosen[k]], drawn, seeds[k]), seeds[k])

    return run_replicates(refit, range(count), n_jobs, "Refitting for intervals")[0]


def _on_margins(ordered: Floats, drawn: Table, schema: Schema) -> Table:
    """Give each ``drawn`` response the value that has the same rank in its ``ordered`` column."""
    values = schema.read_responses(as_frame(drawn))
    for j, shares in enumerate(shares_below(values).T):
        seen = ordered[~np.isnan(ordered[:, j]), j]
        values[:, j] = np.interp(shares, np.arange(1, len(seen) + 1) / (len(seen) + 1), seen)
    return with_columns(drawn, schema.responses, values)


def ends(estimate: Floats, replicates: Floats, coverage: float, refits: float = np.inf) -> Floats:
    """Return the central interval of ``replicates``, along a last axis. It holds ``estimate``.

    Of n replicates, the outermost leave 1 / (n + 1) beyond them. If they share so many ``refits``,
    they reach only as far as those do. An end that must leave less is carried on from there as a
    normal law's would be.
    """
    wanted = (1 - coverage) / 2
    reached = max(wanted, 1 / (min(len(replicates), refits) + 1))
    low, middle, high = np.quantile(replicates, [reached, 0.5, 1 - reached], 0, method="weibull")
    further = ndtri(wanted) / ndtri(reached) - 1
    lower, upper = low + further * (low - middle), high + further * (high - middle)
    return np.stack([np.minimum(lower, estimate), np.maximum(upper, estimate)], axis=-1)


def positive_ends(
    estimate: Floats, replicates: Floats, coverage: float, refits: float = np.inf, most: float = 1
) -> Floats:
    """Do the same for chances, or for rates of at ``most`` so much, whose errors are factors."""
    logs = ends(np.log(estimate + 1e-300), np.log(np.maximum(replicates, 1e-300)), coverage, refits)
    lower, upper = np.moveaxis(np.where(logs < -690, 0, np.exp(np.minimum(logs, 690))), -1, 0)
    upper = np.minimum(upper, most)
    return np.stack([np.minimum(lower, estimate), np.maximum(upper, estimate)], axis=-1)
