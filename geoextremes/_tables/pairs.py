"""The table of chi and eta by pair of responses."""

from collections.abc import Hashable, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from geoextremes._numerics.types import Floats


def pairwise_table(labels: Sequence[Hashable], chi: Floats, rank: float) -> pd.DataFrame:
    """Label each pair's chi, in the order of the columns, and add the eta that goes with it."""
    index = pd.MultiIndex.from_tuples(list(combinations(labels, 2)), names=["first", "second"])
    joint = np.where(chi > 0, chi, np.nan) * (1 - rank)
    return pd.DataFrame({"chi": chi, "eta": np.log1p(-rank) / np.log(joint)}, index)
