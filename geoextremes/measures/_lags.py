"""How extremes go together when one response comes later than the other.

That chance is the cross-extremogram of Davis and Mikosch (2009). The test of a lag is ours.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtr

from geoextremes._numerics.types import Floats, Ints
from geoextremes._parameters import check_integer, check_number
from geoextremes._record.record import Record
from geoextremes._tables.dates import SECONDS_PER_DAY
from geoextremes._types import Columns, Table
from geoextremes.measures._series import Series

#: The quantile past which a response counts as extreme, unless the user says otherwise.
USUAL_RANK = 0.98

# By default the lags reach to a week of rows, or to three days of finer ones.
_USUAL_STEPS = 7
_USUAL_SECONDS = 3 * SECONDS_PER_DAY
_MOST_STEPS = 1000


def lagged_chi(
    X: Table,
    level: float = USUAL_RANK,
    max_lag: int | None = None,
    *,
    reflect: Columns = None,
    covariates: Columns = "auto",
) -> pd.DataFrame:
    """Give how often each other response is extreme, so many rows after the first one is.

    If that is highest at a lag other than 0, fit ``JointExtremes`` with a ``window`` that spans it.

    A few absent dates are closed up, as a weekend is. If they are missing readings, give each a row
    of NaN.

    Parameters
    ----------
    X : array or data frame of shape (n, n_features)
        On any margins. Without dates, its rows are taken to be in order.
    level : float, default=0.98
        Each response is extreme past this quantile of its own.
    max_lag : int, optional
        The furthest lag, in rows. By default it is 7, or three days if that is more.
    reflect : column names or positions, optional
        The responses whose low values are the extremes.
    covariates : "auto", None, or column names or positions, default="auto"
        The columns that are not responses.

    Returns
    -------
    DataFrame
        A row for each ``lag``, and a column for each response but the first. At a negative lag,
        that response came before the first.

    Examples
    --------
    >>> from geoextremes.datasets import make_sea_states
    >>> sea = make_sea_states(random_state=0)
    >>> lagged_chi(sea.assign(wind=sea["wind"].shift(2)).dropna()).idxmax()
    wind    2
    dtype: int64
    """
    series = Series.of(X, reflect, covariates)
    labels = series.schema.response_labels
    if len(labels) < 2:
        raise ValueError(f"At least two responses are needed, and X has {len(labels)}.")
    if not len(series.record):
        raise ValueError("No row has every response. Give records that overlap.")
    if series.shares_times:
        raise ValueError("Some rows share a time, so a lag has no meaning. Give one for each time.")
    lagged = Lagged.of(series.timed, check_number("level", level), max_lag)
    shares = {labels[j]: _mean_of_seen(lagged.after(0, j)) for j in range(1, len(labels))}
    return pd.DataFrame(shares, pd.Index(lagged.lags, name="lag"))


@dataclass(frozen=True)
class Lag:
    """The ``second`` response is most often extreme so many ``steps`` after the ``first``.

    It is so then with a chance ``lagged``, and on the same row with a chance ``together``.
    """

    first: int
    second: int
    steps: int
    lagged: float
    together: float
    p_value: float


@dataclass(frozen=True)
class Lagged:
    """Whether each response ``is_extreme`` at each step of time, with NaN in the gaps."""

    is_extreme: Floats
    lags: Ints

    @classmethod
    def of(cls, record: Record, rank: float, max_lag: int | None = None) -> "Lagged":
        """Read a record whose extremes face upwards. An incomplete row is a gap."""
        if max_lag is None:
            steps = round(_USUAL_SECONDS / record.sampling.step) if record.is_dated else 0
            max_lag = min(max(_USUAL_STEPS, steps), _MOST_STEPS)
        reach = check_integer("max_lag", max_lag, 1, _MOST_STEPS)
        is_complete = ~np.isnan(record.values).any(axis=1)
        values = record.values[is_complete]
        passes = values > np.quantile(values, rank, axis=0)
        if not passes.any(axis=0).all():
            raise ValueError(f"A response has no value past its {rank:g} quantile. Lower level.")
        # No hole in the dates need be longer than the furthest lag.
        pauses = np.minimum(np.diff(np.round(record.places)), reach + 1).astype(int)
        places = reach + np.r_[0, np.cumsum(pauses)]
        is_extreme = np.full((places[-1] + reach + 1, passes.shape[1]), np.nan)
        is_extreme[places[is_complete]] = passes
        return cls(is_extreme, np.arange(-reach, reach + 1))

    def after(self, first: int, second: int) -> Floats:
        """Say whether one response is extreme at each lag from the first's: (extremes, lags)."""
        return self.is_extreme[self._extremes(first)[:, None] + self.lags, second]

    def clearest(self) -> Lag:
        """Return the strongest lag of the pair in which it most clearly beats a lag of 0.

        Its p-value allows for storms, and by Bonferroni's rule for every lag and pair tried.
        """
        pairs = list(combinations(range(self.is_extreme.shape[1]), 2))
        tries = len(pairs) * (len(self.lags) - 1)
        return min((self._strongest(*pair, tries) for pair in pairs), key=lambda x: x.p_value)

    def _strongest(self, first: int, second: int, tries: int) -> Lag:
        after = self.after(first, second)
        zero = len(self.lags) // 2
        shares = _mean_of_seen(after)
        best = int(np.nanargmax(shares))
        # Runs of the first's extremes that are over a reach apart are taken to be independent.
        run = np.cumsum(np.diff(self._extremes(first), prepend=0) > zero)
        gains = np.bincount(run, np.nan_to_num(after[:, best] - after[:, zero]))
        # If the two lags are alike, each run's gain has mean 0, so their sum over their norm is
        # normal.
        p_value = min(tries * ndtr(-gains.sum() / max(np.linalg.norm(gains), 1e-300)), 1)
        if self.lags[best] < 0:
            first, second = second, first
        return Lag(first, second, abs(int(self.lags[best])), shares[best], shares[zero], p_value)

    def _extremes(self, response: int) -> Ints:
        return np.flatnonzero(self.is_extreme[:, response] == 1)


def _mean_of_seen(after: Floats) -> Floats:
    """Return each lag's share of extremes; NaN for a lag that the dates never allow."""
    seen = np.count_nonzero(~np.isnan(after), axis=0)
    return np.nansum(after, axis=0) / np.where(seen > 0, seen, np.nan)
