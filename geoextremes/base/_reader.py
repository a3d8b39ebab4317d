"""Reading tables of responses that are on standard margins, and checking them."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import ClassVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from geoextremes._alerts import quietly, warn
from geoextremes._numerics.gaps import filled
from geoextremes._numerics.scales import SCALES, check_support, convert
from geoextremes._numerics.types import Floats, Ints
from geoextremes._parameters import check_choice
from geoextremes._record.persistence import FEWEST_TIMES
from geoextremes._record.record import Record
from geoextremes._record.repeats import without_repeats
from geoextremes._tables.bounds import Where
from geoextremes._tables.sample import (
    Sample,
    check_varies,
    warn_of_incomplete_rows,
    warn_of_strangers,
)
from geoextremes._tables.schema import HOW_TO_GIVE_TIME
from geoextremes._tables.standard_margins import Tally, recognise, warn_of_point_masses
from geoextremes._types import At, Points, Table
from geoextremes.base._estimator import TableEstimator
from geoextremes.exceptions import DataWarning, ModelWarning


class StandardReader(TableEstimator):
    """Takes rows from the user's standard margins to the ``working_scale``, and points back."""

    margins: str
    margins_: str

    working_scale: ClassVar[str] = "laplace"
    max_responses: ClassVar[int | None] = 2
    #: Whether two responses that are one variable can still be fitted.
    _allows_identical: ClassVar[bool] = False
    #: Whether the fit takes missing values as they are. Otherwise, with three responses or more,
    #: each is first drawn given the rest of its row.
    _reads_gaps: ClassVar[bool] = False
    #: The rows in the fit. A model built without data reads the ends of a scale as if it had these.
    _n_rows: int = 10**6
    #: For each point mass: its response, and its lowest rank, own value and highest rank.
    _mass_spans: tuple[tuple[int, Floats], ...] = ()
    #: For each response, the share of its rows that are piled on its highest value.
    _caps: Sequence[float] = ()
    #: False if the law looks at no covariate, though the model can.
    _can_vary: bool = True

    def _read_training(self, X: Table) -> Sample:
        """Check ``X``, set ``margins_``, and return its usable rows on the model's scale."""
        check_choice("margins", self.margins, ("auto", *SCALES))
        rows = self._learn_table(X)
        names = self._schema.response_names
        self._check_response_count(names)
        rows = self._usable(rows)
        columns = [column[~np.isnan(column)] for column in rows.responses.T]
        for column, name in zip(columns, names, strict=True):
            check_varies(column, name)
        if self.margins != "auto":
            check_support(rows.responses, self.margins, names)
        tallies = [Tally.of(column) for column in columns]
        countings = chain([tallies], self._tallies_by_time(X))
        self.margins_ = recognise(countings, names, self.margins, type(self).__name__)
        warn_of_point_masses(tallies, names, in_units=False)
        if twins := _find_twins(rows.responses):
            message = (
                f"Columns {names[twins[0]]} and {names[twins[1]]} are identical or mirror images "
                "in rank, so there is no dependence left to estimate. Choose different columns."
            )
            if not self._allows_identical:
                raise ValueError(message)
            warn(message, DataWarning)
        self._n_rows = len(rows)
        self._caps = [tally.cap_share for tally in tallies]
        self._mass_spans = tuple(
            (j, convert(span, "uniform", self.working_scale))
            for j, tally in enumerate(tallies)
            for span in tally.point_mass_spans(self.margins_)
        )
        rows = self._observed(rows)
        return rows if self._reads_gaps else Sample(filled(rows.responses), rows.covariates)

    def _usable(self, rows: Sample) -> Sample:
        """Keep the complete rows of a pair; or of more responses, all that have any."""
        complete = rows.complete
        missing = np.isnan(rows.responses)
        if complete.all():
            return rows
        if missing.shape[1] == 2:
            warn_of_incomplete_rows(complete, "They are left out of the fit.")
            return rows[complete]
        warn_of_incomplete_rows(complete, "The fit uses the values that each has.")
        rows = rows[np.flatnonzero(~missing.all(axis=1) & ~np.isnan(rows.covariates).any(axis=1))]
        warn_of_strangers(rows.responses, self._schema.response_names)
        return rows

    def _tallies_by_time(self, X: Table) -> Iterator[list[Tally]]:
        """Count rows as margins do, by the time that they stand for, if that is not all alike."""
        with quietly():
            record = without_repeats(Record.read(self._schema, X).usable)
        if record.is_dated and len(record.times) >= FEWEST_TIMES:
            each = ((column, ~np.isnan(column)) for column in record.values.T)
            yield [Tally.of(column[present], record.spans[present]) for column, present in each]

    def _check_response_count(self, names: list[str]) -> None:
        most = self.max_responses
        if not 2 <= len(names) <= (most or len(names)):
            count = {None: "at least two", 2: "two"}.get(most, f"from two to {most}")
            raise ValueError(
                f"{type(self).__name__} needs {count} responses, and X has {len(names)} feature(s) "
                f"to serve: {', '.join(names[:12])}{', ...' * (len(names) > 12)}. Select the "
                "columns that you want, and list any covariate in covariates=."
            )

    def _read_rows(self, X: Table) -> Sample:
        """Return all rows of a later table, still on the user's scale."""
        rows = self._read_table(X)
        check_support(rows.responses, self.margins_, self._schema.response_names)
        return rows

    def _read_observations(self, X: Table, limit: float = np.inf) -> Sample:
        """Return the complete rows of a later table, as :meth:`_observed` does."""
        rows = self._read_rows(X)
        if not rows.complete.any():
            raise ValueError("Every row of X has a missing value, so there is nothing to assess.")
        return self._observed(rows[rows.complete], limit)

    def _observed(self, rows: Sample, limit: float = np.inf) -> Sample:
        """Move observations to the model's scale, all finite and within ±``limit`` as Laplace.

        A value at the very end of its scale, such as a uniform of 1, is read as lying half a row
        beyond the last rank of the fitted sample.
        """
        laplace = convert(rows.responses, self.margins_, "laplace")
        edge = np.log(self._n_rows + 1.0)
        bounded = np.clip(
            np.where(np.isinf(laplace), np.sign(laplace) * edge, laplace), -limit, limit
        )
        responses = convert(bounded, "laplace", self.working_scale)
        if self.working_scale == self.margins_:
            responses = np.where(bounded == laplace, rows.responses, responses)
        return Sample(responses, rows.covariates)

    def _by_row(
        self, X: Table, compute: Callable[[Floats, Floats], Floats], finite: bool = True
    ) -> Floats:
        """Apply ``compute(responses, covariates)`` to the complete rows; the others give NaN.

        With ``finite``, the rows are observations; without, bounds that may be infinite.
        """
        rows = self._read_rows(X)
        complete = rows.complete
        rows = rows[complete]
        if not len(rows):
            return np.full(len(complete), np.nan)
        if finite:
            rows = self._observed(rows)
        else:
            rows = Sample(
                convert(rows.responses, self.margins_, self.working_scale), rows.covariates
            )
        values = compute(rows.responses, rows.covariates)
        result = np.full((len(complete), *values.shape[1:]), np.nan)
        result[complete] = values
        return result

    def _read_at(self, at: At, single: bool = False) -> Where:
        """Read ``at=``, which a model that varies needs and a stationary one may be given."""
        check_is_fitted(self)
        fields = self._schema.at_fields
        varies = self.uses_covariates and bool(self._schema.covariates)
        if at is None:
            if varies and self._can_vary:
                raise ValueError(
                    f"This fit varies with {', '.join(field.name for field in fields)}, so say "
                    "where to evaluate it with at=."
                )
            return Where(np.empty((1, 0)), (), None)
        if fields:
            given, shape = self._schema.read_at(at)
        else:
            warn(f"at= has no effect: the fit had no covariate. {HOW_TO_GIVE_TIME}", ModelWarning)
            ignored = np.asarray(at, dtype=object)
            given = np.empty((ignored.size, 0))
            shape = ignored.shape
        if single and len(given) != 1:
            raise ValueError(f"at must be one value here; got {len(given)}. Loop over them.")
        covariates = given if varies else given[:, :0]
        self._check_covariates(covariates)
        return Where(covariates, shape, given)

    def _points(self, responses: Floats, where: Where) -> Points:
        """Return points on the model's scale as a table like the fitted ``X``."""
        return self._schema.build(
            convert(responses, self.working_scale, self.margins_), where.given
        )


def _find_twins(responses: Floats) -> tuple[int, int] | None:
    """Find two responses of which each is a strictly monotone function of the other."""

    def monotone(rows: Floats, first: int, others: Ints) -> Ints:
        steps = np.diff(rows[np.argsort(rows[:, first])][:, np.r_[first, others]], axis=0)
        own = np.sign(steps[:, :1])
        other = np.sign(steps[:, 1:])
        return others[(own == other).all(axis=0) | (own == -other).all(axis=0)]

    for first in range(responses.shape[1]):
        likely = monotone(responses[:50], first, np.arange(first + 1, responses.shape[1]))
        if len(likely) and len(found := monotone(responses, first, likely)):
            return first, int(found[0])
    return None
