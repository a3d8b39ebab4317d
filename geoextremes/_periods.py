"""Return periods."""

import numpy as np

from geoextremes._parameters import check_number


def exceedance_probability(return_period: float, observations_per_year: float = 365.25) -> float:
    """Turn a return period in years into ``p``, the exceedance probability of one row.

    The event is then expected on one row in each return period. Rows that cluster, such as the days
    of one storm, each count.

    Parameters
    ----------
    return_period : float
        In years.
    observations_per_year : float, default=365.25
        The rows in a year: about 252 for trading days, or 92 for June to August alone.

    Examples
    --------
    >>> exceedance_probability(40, observations_per_year=250)
    0.0001
    """
    years = check_number("return_period", return_period, 0, np.inf)
    rows = years * check_number("observations_per_year", observations_per_year, 0, np.inf)
    if rows <= 1:
        raise ValueError(f"return_period={years:g} years spans only {rows:g} row(s). Lengthen it.")
    return 1 / rows
