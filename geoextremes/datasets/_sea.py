"""Simulated waves and wind, in metres and metres a second, for examples."""

import numpy as np
import pandas as pd
from scipy import stats

from geoextremes._parameters import Seed, check_integer
from geoextremes.datasets._series import GaussianAutoregressive

# Each response's Weibull shape and scale, and the share by which midwinter raises it.
_WEIBULL = {"hs": (1.6, 1.7), "wind": (2.2, 8.0)}
_SEASON = 0.25


def make_sea_states(
    years: int = 20, dependence: float | tuple[float, float] = 0.7, *, random_state: Seed = None
) -> pd.DataFrame:
    """Simulate daily wave heights, ``hs``, and wind speeds, ``wind``, from 2000 on.

    They come in storms of a few days, and both are highest in January.

    Parameters
    ----------
    years : int, default=20
    dependence : float or (float, float), default=0.7
        The correlation of their Gaussian copula, or its first and its last value.
    random_state : int, Generator or RandomState, optional

    Examples
    --------
    >>> sea = make_sea_states(random_state=0)
    >>> sea.shape, sea.groupby(sea.index.quarter).mean().idxmin().tolist()
    ((7305, 2), [3, 3])
    """
    days = round(365.25 * check_integer("years", years, 1, 250))
    laplace = GaussianAutoregressive(0.6, dependence, periods=days).sample(
        random_state=random_state
    )
    season = 1 + _SEASON * np.cos(2 * np.pi * (laplace.index.day_of_year.to_numpy() - 15) / 365.25)
    shapes, scales = np.transpose(list(_WEIBULL.values()))
    values = stats.weibull_min.isf(stats.laplace.sf(laplace), shapes, scale=scales)
    return pd.DataFrame(season[:, None] * values, laplace.index, list(_WEIBULL))
