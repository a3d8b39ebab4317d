"""The base of every transformer: responses change, and the rest of the table does not."""

from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Sequence
from typing import Protocol, Self

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from geoextremes._alerts import warn
from geoextremes._numerics.scales import SCALES, SUPPORT, check_support, convert
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_choice, check_flag
from geoextremes._tables.frames import as_frame, container_of, to_container, with_columns
from geoextremes._tables.sample import Sample, check_varies, warn_of_incomplete_rows
from geoextremes._tables.standard_margins import Tally, describe_cap, warn_of_point_masses
from geoextremes._tables.summary import Estimate, Estimates, Summary, as_rows
from geoextremes._types import Columns, Points, Table
from geoextremes.base._estimator import TableEstimator, atomic
from geoextremes.exceptions import DataWarning

# Fewer rows than this can rise in order by chance.
_ROWS_TO_SHOW_ORDER = 10


class ResponseMap(Protocol):
    """One response's fitted, increasing function. ``values`` is (n,), all finite."""

    def forward(self, values: Floats, covariates: Floats) -> Floats:
        """Transform the values, given their (n, k) covariates."""

    def backward(self, values: Floats, covariates: Floats) -> Floats:
        """Undo :meth:`forward`."""


class ResponseTransformer(
    OneToOneFeatureMixin, TransformerMixin, TableEstimator, metaclass=ABCMeta
):
    """A transformer of each response by an increasing function, which may vary with covariates.

    A subclass takes ``covariates="auto"``, and writes :meth:`fit_maps`. It sets ``uses_covariates``
    and ``needs_time`` as a :class:`DependenceModel` does.
    """

    @abstractmethod
    def fit_maps(self, samples: list[Sample]) -> Sequence[ResponseMap]:
        """Check the parameters and fit each response's map; ``fit`` calls this, and users need not.

        Each of ``samples`` has one response, and the rows in which it is present.
        """

    @atomic
    def fit(self, X: Table, y: None = None) -> Self:
        """Fit each response to the values that it has.

        Parameters
        ----------
        X : array or data frame of shape (n, n_features)
            Responses in their own units, with any dates and covariates.
        y : None
            Ignored.
        """
        samples = self._read_training(X)
        self._maps = self.fit_maps(samples)
        self._sizes = [len(sample) for sample in samples]
        return self

    def summary(self) -> pd.DataFrame:
        """Give each response's named estimates, and say how the fit went.

        Returns
        -------
        DataFrame
            A row for each name and response, with the columns of a stationary model's ``summary``.
        """
        check_is_fitted(self)
        each = (self._estimates(j) | {"rows": Estimate(n)} for j, n in enumerate(self._sizes))
        return self._summary([as_rows(estimates) for estimates in each])

    def transform(self, X: Table) -> Points:
        """Transform the responses. Missing and infinite values stay where they are.

        Parameters
        ----------
        X : array or data frame of shape (n, n_features)
            Laid out as in ``fit``.

        Returns
        -------
        array or data frame of shape (n, n_features)
            A copy of ``X``, with its index and covariates intact.
        """
        responses = self._transform(self._read_table(X))
        return self._for_output(with_columns(X, self._schema.responses, responses))

    def inverse_transform(self, X: Table) -> Points:
        """Take transformed responses back to the units they came in.

        Parameters
        ----------
        X : array or data frame of shape (n, n_features)
            As ``transform`` returns it.

        Returns
        -------
        array or data frame of shape (n, n_features)
        """
        check_is_fitted(self)
        unnamed = container_of(X) != "array" and not hasattr(self, "feature_names_in_")
        if unnamed and list(as_frame(X)) == list(self.get_feature_names_out()):
            # set_output makes up names for columns whose labels are not strings.
            table = as_frame(X).set_axis(list(self._schema.labels), axis="columns")
            X = table if self._schema.container != "array" else table.to_numpy()
        responses = self._inverse_transform(self._read_table(X))
        return with_columns(X, self._schema.responses, responses)

    def _estimates(self, response: int) -> Estimates:
        """Return one response's parameters."""
        return {}

    def _summary(self, tables: list[pd.DataFrame]) -> Summary:
        """Put the responses' tables together, with the rows of one name side by side."""
        table = pd.concat(tables, keys=self._schema.response_labels, names=["response"]).swaplevel()
        order = np.argsort(pd.factorize(table.index.get_level_values(0))[0], kind="stable")
        return Summary.of(table.iloc[order], self._facts())

    def _for_output(self, table: Table) -> Points:
        """Keep the dates whole if ``set_output`` moves a table between pandas and polars."""
        chosen = getattr(self, "_sklearn_output_config", {})
        move = container_of(table), chosen.get("transform", get_config()["transform_output"])
        if move == ("polars", "pandas"):
            return as_frame(table)
        if move == ("pandas", "polars") and any(f.position is None for f in self._schema.at_fields):
            raise ValueError(
                "A polars frame has no index, so the time would be lost. Make it a column first, "
                "with X.reset_index()."
            )
        return to_container(table, "polars") if move == ("pandas", "polars") else table

    def _read_training(self, X: Table) -> list[Sample]:
        """Check ``X``, and return for each response a (n, 1) sample of its present values."""
        rows = self._learn_table(X)
        warn_of_incomplete_rows(rows.complete, "Each response is fitted to the values it has.")
        samples = self._by_response(rows, X)
        for column, sample, name in zip(
            rows.responses.T, samples, self._schema.response_names, strict=True
        ):
            check_varies(sample.responses[:, 0], name)
            values = column[~np.isnan(column)]
            if len(values) >= _ROWS_TO_SHOW_ORDER and (np.diff(values) > 0).all():
                warn(
                    f"Column {name} rises strictly with row order, as time does, but is being "
                    f"transformed as a response. If it is time, pass covariates=[{name}] to "
                    "every step.",
                    DataWarning,
                )
        return samples

    def _by_response(self, rows: Sample, X: Table) -> list[Sample]:
        """Split the ``rows`` of ``X`` into a sample for each response."""
        samples = (Sample(column[:, None], rows.covariates) for column in rows.responses.T)
        return [sample[sample.complete] for sample in samples]

    def _transform(self, rows: Sample) -> Floats:
        return _each_finite([fitted.forward for fitted in self._maps], rows)

    def _inverse_transform(self, rows: Sample) -> Floats:
        return _each_finite([fitted.backward for fitted in self._maps], rows)


class MarginalTransformer(ResponseTransformer):
    """A transformer to standard margins. Its maps go to and from the Laplace scale.

    It applies the parameters ``scale``, ``reflect`` and ``keep_sign``, so a map always sees the
    user's own values. A subclass with no parameters of its own needs no ``__init__``.
    """

    def __init__(
        self,
        *,
        scale: str = "laplace",
        reflect: Columns = None,
        keep_sign: bool = True,
        covariates: Columns = "auto",
    ) -> None:
        self.scale = scale
        self.reflect = reflect
        self.keep_sign = keep_sign
        self.covariates = covariates

    def _read_training(self, X: Table) -> list[Sample]:
        check_choice("scale", self.scale, SCALES)
        check_flag("keep_sign", self.keep_sign)
        samples = super()._read_training(X)
        self.reflected_ = np.isin(range(len(samples)), self._schema.locate("reflect", self.reflect))
        self._fitted_scale = self.scale
        self._limits = np.transpose([_sign_limits(s.responses, self.keep_sign) for s in samples])
        names = self._schema.response_names
        signs = np.where(self.reflected_, -1, 1)
        tallies = [Tally.of(sample.responses[:, 0]) for sample in samples]
        warn_of_point_masses(tallies, names, in_units=True)
        for tally, name, sign in zip(tallies, names, signs, strict=True):
            if share := Tally(tally.values[::sign], tally.counts[::sign]).cap_share:
                warn(describe_cap(name, share, tally.values[::sign][-1]), DataWarning)
        return samples

    def _transform(self, rows: Sample) -> Floats:
        laplace = super()._transform(rows) * np.where(self.reflected_, -1, 1)
        return _convert_inside(laplace, "laplace", self._fitted_scale)

    def _laplace_of_one(self, position: int, rows: Sample) -> Floats:
        """Take the one response of some rows, which has a ``position`` in X, to Laplace margins."""
        j = self._schema.responses.index(position)
        return _each_finite([self._maps[j].forward], rows)[:, 0] * (-1 if self.reflected_[j] else 1)

    def _inverse_transform(self, rows: Sample) -> Floats:
        check_support(rows.responses, self._fitted_scale, self._schema.response_names)
        laplace = _convert_inside(rows.responses, self._fitted_scale, "laplace")
        laplace *= np.where(self.reflected_, -1, 1)
        values = super()._inverse_transform(Sample(laplace, rows.covariates))
        return np.where(np.isinf(laplace), values, np.clip(values, *self._limits))


def _sign_limits(sample: Floats, keep_sign: bool) -> tuple[float, float]:
    """Return the range that the inverse may reach.

    Only the inverse is limited, so that ``transform`` does not depend on where zero lies.
    """
    low = 0.0 if keep_sign and sample.min() >= 0 else -np.inf
    return low, 0.0 if keep_sign and sample.max() <= 0 else np.inf


def _each_finite(functions: list[Callable[[Floats, Floats], Floats]], rows: Sample) -> Floats:
    result = rows.responses.copy()
    placed = ~np.isnan(rows.covariates).any(axis=1)
    result[~placed] = np.nan
    for function, column in zip(functions, result.T, strict=True):
        finite = np.isfinite(column)
        if finite.any():
            column[finite] = function(column[finite], rows.covariates[finite])
    return result


def _convert_inside(values: Floats, source: str, target: str) -> Floats:
    """Convert scales, keeping finite values off both scales' ends and infinities infinite."""

    def inside(x: Floats, scale: str) -> Floats:
        low, high = SUPPORT[scale]
        return np.clip(x, 1e-300 if low == 0 else -1e300, 1 - 2.0**-53 if high == 1 else 1e300)

    converted = inside(convert(inside(values, source), source, target), target)
    return np.where(np.isinf(values), values, converted)
