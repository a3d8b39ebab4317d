"""Margins that are fitted to a record: each response's rows in time, and their storms."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geoextremes._alerts import warn
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_choice
from geoextremes._record.record import Record
from geoextremes._record.repeats import without_repeats
from geoextremes._tables.sample import Sample
from geoextremes._tables.summary import Estimates
from geoextremes._types import Table
from geoextremes.base import MarginalTransformer
from geoextremes.exceptions import DataWarning, ModelWarning
from geoextremes.margins._distribution import Distribution
from geoextremes.margins._likelihood_tail import FEWEST_EXCESSES

# With fewer rows than this, half of them leave too few peaks for three thresholds.
_FEWEST_ROWS_FOR_PEAKS = 22
# Fewer distinct times than this show no step.
_FEWEST_TIMES = 3


@dataclass(frozen=True)
class _InTime(Sample):
    """One response's rows, in the order of their ``record``."""

    record: Record


class RecordedMargins(MarginalTransformer):
    """A marginal transformer whose samples are in order of time, with each repeated row once."""

    def _by_response(self, rows: Sample, X: Table) -> list[Sample]:
        record = self._read_record(rows, X)
        samples = list[Sample]()
        for j in range(rows.responses.shape[1]):
            sample = Sample(rows.responses[:, [j]], rows.covariates)
            own = record[sample.complete[record.rows]]
            if own.clock is not None and len(own) and len(own.times) < _FEWEST_TIMES:
                own = replace(own, time=own.rows.astype(float), clock=None)
            samples.append(_InTime(sample.responses[own.rows], sample.covariates[own.rows], own))
        return samples

    def _read_record(self, rows: Sample, X: Table) -> Record:
        """Return the rows that have a time, if any has, with each repeated one once."""
        values = np.c_[rows.responses, rows.covariates]
        record = Record.by_clock(values, self._schema.clock, X)
        if np.isnan(record.time).all():
            record = Record.of(values, None, None)
        timeless = np.isnan(record.time)
        if timeless.any() and not self.uses_covariates:
            warn(
                f"{timeless.sum()} of {len(record)} rows have no time, so they cannot be placed "
                "in a storm. They are left out of the fit, and can still be transformed.",
                DataWarning,
            )
        return without_repeats(record[~timeless])

    def _record_of(self, sample: Sample) -> Record:
        """Return a sample's record, which has no time unless the sample came through ``fit``."""
        if isinstance(sample, _InTime):
            return sample.record
        return Record.of(sample.responses, None, None)


class TailedMargins(RecordedMargins):
    """One whose tails are fitted to the record's storms, unless ``tails="likelihood"``."""

    tails: str

    def _by_response(self, rows: Sample, X: Table) -> list[Sample]:
        check_choice("tails", self.tails, ("auto", "likelihood"))
        if self.tails == "likelihood":
            return super(RecordedMargins, self)._by_response(rows, X)
        return super()._by_response(rows, X)

    def _distribution(
        self, sample: Sample, tau: float, values: Floats | None = None, keep_ranks: bool = False
    ) -> Distribution:
        """Fit the distribution of a response, or of other ``values`` on the same rows."""
        own = sample.responses[:, 0] if values is None else values
        record = self._record_of(sample) if self.tails == "auto" else None
        return Distribution.fit(own, tau, record, keep_ranks=keep_ranks, keeps_sign=self.keep_sign)

    def _estimates(self, response: int) -> Estimates:
        return self._whole(self._maps[response]).estimates(self._sizes[response])

    def _whole(self, fitted: Any) -> Distribution:
        """Return the distribution, within a response's map, whose tails the summary describes."""
        return fitted

    def _check_tail_rows(self, samples: list[Sample], tau: float) -> None:
        """Warn if the tails are too thin for their shape to be estimated."""
        n_rows = min(map(len, samples))
        by_likelihood = self.tails == "likelihood" or n_rows < _FEWEST_ROWS_FOR_PEAKS
        if by_likelihood and n_rows * (1 - tau) < FEWEST_EXCESSES:
            warn(
                f"tau={tau:g} leaves fewer than {FEWEST_EXCESSES} of {n_rows} rows in each tail, "
                "so the tails are taken to be exponential.",
                ModelWarning,
                advice="Lower tau, or give more rows.",
            )
