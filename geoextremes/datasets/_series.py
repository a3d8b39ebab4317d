"""Dated series that come in storms and seasons, each with its true probabilities."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import log_ndtr, ndtr, ndtri_exp, roots_legendre

from geoextremes._numerics.scales import convert, inverse_log_survival, log_cdf, log_survival
from geoextremes._numerics.types import Floats
from geoextremes._parameters import Seed, as_generator, as_list, check_integer, check_number
from geoextremes._tables.dates import SECONDS_PER_YEAR, read_dates
from geoextremes._types import Answer, At
from geoextremes.datasets import _laws as laws
from geoextremes.datasets._elliptical import elliptical_chance

_NODES, _WEIGHTS = roots_legendre(96)
# A max-autoregressive row depends on all earlier shocks. Those with less weight than this are
# given the dependence of the last one that has more.
_LEAST_WEIGHT = 1e-6


@dataclass(frozen=True)
class _Series(ABC):
    """Series whose margins are Laplace, times a spread that may grow and have a season."""

    persistence: float
    dependence: float | tuple[float, float]
    _: KW_ONLY
    dependence_season: float = 0.0
    spread_season: float = 0.0
    spread_growth: float = 1.0
    periods: int = 7300
    freq: str = "D"
    start: str = "2000-01-01"
    dimension: int = 2

    def __post_init__(self) -> None:
        if self.persistence != 0:
            check_number("persistence", self.persistence)
        if np.shape(self.dependence) not in ((), (2,)):
            raise ValueError("dependence must be one number, or its first and its last value.")
        check_number("spread_season", self.spread_season, -1, 1)
        check_number("spread_growth", self.spread_growth, 0, np.inf)
        check_integer("periods", self.periods, 2)
        check_integer("dimension", self.dimension, 2, 12)
        swing = abs(check_number("dependence_season", self.dependence_season, -1, 1))
        for value in np.add.outer(self.dependence, [-swing, swing]).ravel():
            check_number("dependence, with its season,", float(value), self._least_dependence, 1)

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The date of each row."""
        return pd.date_range(self.start, periods=self.periods, freq=self.freq, name="date")

    def sample(self, *, random_state: Seed = None) -> pd.DataFrame:
        """Draw ``x1``, ``x2`` and any more on each of :attr:`dates`."""
        time = read_dates(self.dates).seconds
        values = self._draw(as_generator(random_state), time) * self._spread(time)[:, None]
        return pd.DataFrame(values, self.dates, self._names)

    def survival(self, X: pd.DataFrame) -> Floats:
        """Give the true chance that all pass each row's values, on the date in its index."""
        time = _read_times(X.index)
        return self._survival(X[self._names].to_numpy(float) / self._spread(time)[:, None], time)

    def chi(self, level: float, at: At) -> Answer:
        """Give the true chance that all pass their ``level`` quantiles, given that one does.

        The quantiles are those of the date ``at``, which may be a list.
        """
        time = _read_times(pd.Index(as_list(at)))
        quantile = convert(check_number("level", level), "uniform", "laplace")
        chi = self._survival(np.full((len(time), self.dimension), quantile), time) / (1 - level)
        return chi if pd.api.types.is_list_like(at) else float(chi[0])

    @property
    @abstractmethod
    def _least_dependence(self) -> float: ...

    @abstractmethod
    def _draw(self, rng: np.random.Generator, time: Floats) -> Floats:
        """Draw a row on Laplace margins for each time."""

    @abstractmethod
    def _survival(self, laplace: Floats, time: Floats) -> Floats: ...

    @property
    def _names(self) -> list[str]:
        return [f"x{j + 1}" for j in range(self.dimension)]

    @property
    def _ends(self) -> Floats:
        return read_dates(self.dates[[0, -1]]).seconds

    def _parameter(self, time: Floats) -> Floats:
        drift = np.interp(time, self._ends, np.broadcast_to(self.dependence, 2))
        return drift + self.dependence_season * _winter(time)

    def _spread(self, time: Floats) -> Floats:
        growth = np.interp(time, self._ends, [1, self.spread_growth])
        return growth * (1 + self.spread_season * _winter(time))


@dataclass(frozen=True)
class GaussianAutoregressive(_Series):
    """Gaussian AR(1) series, moved to Laplace margins. Their extremes part in the limit.

    Parameters
    ----------
    persistence : float, default=0.9
        The correlation between one row and the next, before the move to Laplace margins.
    dependence : float or (float, float), default=0.5
        The correlation between any two series; or its first and last values, for a steady drift.
    dependence_season : float, default=0
        This much is added to ``dependence`` on 1 January, and taken away in early July.
    spread_season : float, default=0
        The values are this share wider on 1 January, and narrower in early July.
    spread_growth : float, default=1
        The values widen steadily, to this multiple on the last date.
    periods, freq, start
        The rows' dates, as in ``pandas.date_range``; by default, 7,300 days from 2000.
    dimension : int, default=2
        The number of series.

    Examples
    --------
    >>> series = GaussianAutoregressive(0.8, (0.1, 0.8))
    >>> series.sample(random_state=0).shape
    (7300, 2)
    >>> series.chi(0.95, at=["2000-01-01", "2019-12-01"]).round(2)
    array([0.07, 0.49])
    """

    persistence: float = 0.9
    dependence: float | tuple[float, float] = 0.5

    @property
    def _least_dependence(self) -> float:
        return -1 / (self.dimension - 1)

    def _draw(self, rng: np.random.Generator, time: Floats) -> Floats:
        shocks = rng.standard_normal((self.dimension, len(time)))
        rho = self._parameter(time)
        shocks[:, 1:] *= np.sqrt(1 - self.persistence**2)
        independent = lfilter([1], [1, -self.persistence], shocks)
        z = np.einsum("nij,jn->ni", np.linalg.cholesky(self._correlations(rho)), independent)
        return np.sign(z) * inverse_log_survival(log_ndtr(-np.abs(z)))

    def _survival(self, laplace: Floats, time: Floats) -> Floats:
        if self.dimension > 2:
            rows = zip(self._correlations(self._parameter(time)), laplace, strict=True)
            return np.array(
                [elliptical_chance(r, None, x, np.full(len(x), np.inf)) for r, x in rows]
            )
        # The rarer variable's tail is integrated over, as a share s**4 of its chance.
        log_chances = np.sort(np.clip(log_survival(laplace), -700, -1e-300), axis=1)
        s = (_NODES + 1) / 2
        rho = self._parameter(time)[:, None]
        rarer = ndtri_exp(log_chances[:, :1] + 4 * np.log(s))
        given = ndtr((ndtri_exp(log_chances[:, 1:]) - rho * rarer) / np.sqrt(1 - rho**2))
        return np.exp(log_chances[:, 0]) * (given @ (2 * s**3 * _WEIGHTS))

    def _correlations(self, rho: Floats) -> Floats:
        return np.where(np.eye(self.dimension), 1.0, rho[:, None, None])


@dataclass(frozen=True)
class MaxAutoregressive(_Series):
    """Series of sudden storms that die away, on Laplace margins. Extremes stay together.

    On Frechet margins each is X(t) = max(a X(t - 1), (1 - a) Z(t)), for a logistic vector Z.

    Parameters
    ----------
    persistence : float, default=0.6
        The share a that carries over to the next row.
    dependence : float or (float, float), default=0.5
        One minus the logistic parameter, so that 0 is independence; or its first and last values.
    dependence_season, spread_season, spread_growth, periods, freq, start, dimension
        As in :class:`GaussianAutoregressive`.

    Examples
    --------
    >>> series = MaxAutoregressive(0.75, periods=24 * 365, freq="h")
    >>> series.extremal_index, round(series.chi(0.9999, at="2000-06-01"), 3)
    (0.25, 0.586)
    """

    persistence: float = 0.6
    dependence: float | tuple[float, float] = 0.5

    @property
    def extremal_index(self) -> float:
        """One over the mean number of rows in a storm, at high levels."""
        return 1 - self.persistence

    @property
    def _least_dependence(self) -> float:
        return -1e-12

    def _draw(self, rng: np.random.Generator, time: Floats) -> Floats:
        shocks = laws.logistic(rng, len(time), 1 - self._parameter(time), self.dimension)
        if not self.persistence:
            return shocks
        logs = np.log(convert(shocks, "laplace", "frechet"))
        logs[1:] += np.log1p(-self.persistence)
        decay = np.log(self.persistence) * np.arange(len(time))[:, None]
        return convert(np.exp(np.maximum.accumulate(logs - decay) + decay), "frechet", "laplace")

    def _survival(self, laplace: Floats, time: Floats) -> Floats:
        rates = np.sort(np.clip(-log_cdf(laplace), 1e-300, 1e3), axis=1)
        a = self.persistence
        step = np.ptp(self._ends) / (self.periods - 1)
        moves = self.dependence_season or np.ndim(self.dependence)
        lags = int(np.log(_LEAST_WEIGHT) / np.log(a)) + 1 if a and moves else 1
        weights = -np.diff(a ** np.arange(lags), append=0)
        shocks = np.maximum(time[:, None] - step * np.arange(lags), self._ends[0])
        gamma = 1 - self._parameter(shocks)
        total = np.zeros(len(time))
        # Inclusion and exclusion over the others, with the rarest response in or out each time.
        for size in range(self.dimension):
            for others in combinations(range(1, self.dimension), size):
                chosen = rates[:, [0, *others]]
                top = rates[:, [max((0, *others))]]
                powers = (chosen / top)[:, :, None] ** (1 / gamma[:, None])
                rest = powers[:, 1:].sum(axis=1)
                lifted = (
                    np.expm1(gamma * np.log1p(powers[:, 0] / rest)) * rest**gamma if size else 1
                )
                without, extra = (
                    top[:, 0] * (x * weights).sum(axis=-1) for x in (rest**gamma, lifted)
                )
                total -= (-1) ** size * np.exp(-without) * np.expm1(-extra)
        return np.maximum(total, 0)


def _read_times(dates: pd.Index) -> Floats:
    return read_dates(dates).matching(None)


def _winter(time: Floats) -> Floats:
    return np.cos(2 * np.pi * time / SECONDS_PER_YEAR)
