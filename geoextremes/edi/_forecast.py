"""Holt-Winters forecasts of a log intensity, with a damped trend.

De Carvalho and Palacios Ramirez (2025) forecast the intensity by Holt-Winters, in section 2.5 of
their supplement. Working in logs throughout, and the damping, are ours. The recursions are the
additive ones of Hyndman and others (2008), written in the one-step error.
"""

from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.types import Floats

_DAMPING = 0.8
# The weights of the level, the trend and the season. The trend's is kept low: the last bins of a
# smooth draw bend with its Beta centre, and a trend that chased them would run away.
_CANDIDATES = np.array(
    np.meshgrid(np.linspace(0.05, 0.95, 10), [0.0, 0.05, 0.1], [0.0, 0.1, 0.3])
).reshape(3, -1)


@dataclass
class _State:
    """The level, trend and seasonal effects of many series, with ``season[0]`` due next."""

    level: Floats
    trend: Floats
    season: list[Floats]

    @classmethod
    def at_start(cls, series: Floats, period: int) -> "_State":
        series = np.where(np.isnan(series), np.nanmean(series, axis=0), series)
        cycles = series[: len(series) // period * period].reshape(-1, period, series.shape[1])
        effects = (cycles - cycles.mean(axis=1, keepdims=True)).mean(axis=0)
        return cls(cycles[0].mean(axis=0), np.zeros(series.shape[1]), list(effects))

    @property
    def expected(self) -> Floats:
        return self.level + _DAMPING * self.trend + self.season[0]

    def advance(self, error: Floats, weights: Floats) -> None:
        alpha, beta, gamma = weights
        self.level = self.level + _DAMPING * self.trend + alpha * error
        self.trend = _DAMPING * self.trend + alpha * beta * error
        seasonal = gamma * (1 - alpha) * error if len(self.season) > 1 else 0
        self.season = [*self.season[1:], self.season[0] + seasonal]

    def absorb(self, series: Floats, weights: Floats) -> Floats:
        """Run through the series, and return the root mean square one-step error."""
        squares = 0.0 * self.level
        for value in series:
            error = np.nan_to_num(value - self.expected)
            squares = squares + error**2
            self.advance(error, weights)
        return np.sqrt(squares / np.isfinite(series).sum(axis=0))


def holt_winters(series: Floats, period: int, steps: int, rng: np.random.Generator) -> Floats:
    """Continue each column of ``series`` by ``steps`` values, with errors like its own past ones.

    The weights minimise the one-step errors of the columns' mean. A ``period`` of 1 is no season.
    Rows of NaN are passed over.
    """
    mean = np.repeat(series.mean(axis=1, keepdims=True), _CANDIDATES.shape[1], axis=1)
    weights = _CANDIDATES[:, _State.at_start(mean, period).absorb(mean, _CANDIDATES).argmin()]
    state = _State.at_start(series, period)
    spread = state.absorb(series, weights)
    paths = []
    for _ in range(steps):
        error = spread * rng.standard_normal(len(spread))
        paths.append(state.expected + error)
        state.advance(error, weights)
    return np.array(paths)
