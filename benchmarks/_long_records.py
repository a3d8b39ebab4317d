"""Long real records, each cut into twenty years to fit and the other years to count in."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import brentq
from scipy.special import gamma

from benchmarks._common import real_data

PERIODS = np.array([10, 50, 200])
#: The pairs that the targets are set on. A minus marks a lower tail.
TWENTY = [
    ("long/debilt", "wind_hourmax_ms", "-pressure_min_hpa"),
    ("long/debilt", "gust_ms", "prcp_mm"),
    ("long/debilt", "tmax_c", "tmin_c"),
    ("long/debilt", "-tmax_c", "-tmin_c"),
    ("long/delaware", "pepacton_m3s", "trenton_m3s"),
    ("long/fort_collins", "prcp_mm", "-tmax_c"),
    ("long/tseva_marshall", "hs1_m", "hs3_m"),
    ("long/french", "-manuf", "-utils"),
    ("long/us_cities", "houston_tmax_c", "houston_dewmax_c"),
    ("long/us_cities", "-chicago_tmax_c", "-chicago_tmin_c"),
]
#: Other columns and files. They share places, and so some storms, with the twenty.
OTHERS = [
    ("long/debilt", "wind_mean_ms", "pressure_mean_hpa"),
    ("long/delaware", "cannonsville_m3s", "neversink_m3s"),
    ("long/fort_collins", "tmax_c", "tmin_c"),
    ("long/fort_collins", "-tmin_c", "tmax_c"),
    ("long/tseva_marshall", "hs2_m", "-hs1_m"),
    ("long/french", "-enrgy", "-hitec"),
    ("long/french", "shops", "-hlth"),
    ("long/us_cities", "chicago_tmax_c", "chicago_dewmax_c"),
    ("long/us_cities", "-houston_tmax_c", "-houston_tmin_c"),
    ("long/us_cities", "chicago_tmin_c", "houston_dewmean_c"),
    ("long/canesm2_vancouver", "vancouver_pr_mm", "-vancouver_tasmax_c"),
    ("danube_discharge", "danube_01", "iller_11"),
    ("danube_discharge", "lech_21", "salzach_30"),
]
_FITTED_YEARS, _MOST_OFFSETS, _FIRST_YEAR = 20, 5, 1981


@dataclass(frozen=True)
class Split:
    """Some years' ``rows``, and the ``others`` with each column times its sign."""

    name: str
    rows: pd.DataFrame
    signs: np.ndarray
    others: pd.DataFrame

    @property
    def maxima(self) -> np.ndarray:
        """The yearly maxima of those others."""
        return self.others.groupby(self.others.index.year).max().to_numpy()

    @property
    def own_maxima(self) -> np.ndarray:
        """The same for the fitted years."""
        return (self.rows * self.signs).groupby(self.rows.index.year).max().to_numpy()


def splits(file: str, *columns: str) -> Iterator[Split]:
    """Take every k-th complete year, so that a trend falls on both sides alike."""
    if (table := real_data(file)) is None:
        return
    signs = np.array([-1 if column.startswith("-") else 1 for column in columns])
    table = table[[column.removeprefix("-") for column in columns]].dropna()
    table = table[(table.index.month != 2) | (table.index.day != 29)]
    sizes = table.groupby(table.index.year).size()
    years = sizes.index[sizes >= 0.9 * sizes.median()].to_numpy()
    k = max(round(len(years) / _FITTED_YEARS), 3)
    for offset in range(min(k, _MOST_OFFSETS)):
        fitted = years[offset::k]
        rows = table[table.index.year.isin(fitted)]
        parts = {
            "year": _FIRST_YEAR + np.searchsorted(fitted, rows.index.year),
            "month": rows.index.month,
            "day": rows.index.day,
        }
        rows = rows.set_axis(pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts)), name="date"))
        name = f"{file.removeprefix('long/')}: {', '.join(columns)}"
        others = table[table.index.year.isin(np.setdiff1d(years, fitted))]
        yield Split(name, rows, signs, others * signs)


def gev_by_l_moments(maxima: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Return the levels that a year passes with some chances (Hosking, 1990)."""
    mean, spread, skewness = stats.lmoment(maxima, [1, 2, 3])
    k = brentq(lambda k: 2 * (1 - 3.0**-k) / (1 - 2.0**-k) - 3 - skewness, -0.999, 10)
    scale = spread * k / (1 - 2.0**-k) / gamma(1 + k)
    return stats.genextreme.isf(chances, k, mean - scale * (1 - gamma(1 + k)) / k, scale)


def gumbel_by_l_moments(maxima: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Return the same for a shape of zero."""
    mean, spread = stats.lmoment(maxima, [1, 2])
    scale = spread / np.log(2)
    return stats.gumbel_r.isf(chances, mean - np.euler_gamma * scale, scale)


def judge(levels: np.ndarray, maxima: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Return the years that pass each level, the number that should, and the pinball loss."""
    errors = maxima[:, None] - levels
    losses = errors * ((errors > 0) - chances)
    return np.array([np.sum(errors > 0, axis=0), len(maxima) * chances, losses.sum(axis=0)])
