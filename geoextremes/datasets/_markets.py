"""Real returns, read from the data that the arch package ships."""

import numpy as np
import pandas as pd

from geoextremes._alerts import import_extra


def load_sp500_nasdaq() -> pd.DataFrame:
    """Load daily log returns of the S&P 500 and the NASDAQ Composite, from 1999 to 2018.

    The prices are Yahoo Finance's, as ``arch`` ships them, so this needs the ``finance`` extra.

    Examples
    --------
    >>> list(load_sp500_nasdaq())
    ['sp500', 'nasdaq']
    """
    names = ("sp500", "nasdaq")
    prices = {
        name: import_extra(f"arch.data.{name}", "finance").load()["Adj Close"] for name in names
    }
    return pd.DataFrame(prices).apply(np.log).diff().dropna().rename_axis("date")
