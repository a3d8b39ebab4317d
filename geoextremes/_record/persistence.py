"""How long the rows of a record stay alike, once their trend and their cycles are set aside.

The variances and the block length are those of Politis and White (2004), from
:mod:`geoextremes._numerics.serial`. The allowance for rows that share a time is ours.
"""

from dataclasses import dataclass

import numpy as np

from geoextremes._numerics.serial import Anomalies, Memory
from geoextremes._numerics.types import Floats

#: Fewer distinct times than this are groups, and not a series.
FEWEST_TIMES = 30

# The length that estimates a variance best still leaves it a tenth too low. Intervals and tests
# keep their level better with blocks this many times as long: see ``benchmarks/constants.py``.
_SAFETY = 2
_FEWEST_BLOCKS = 12


@dataclass(frozen=True)
class Persistence:
    """The memory of some series from one time to the next.

    There are ``rows_per_time`` rows at each time, and their sum varies ``sharing`` times as much as
    if they were independent.
    """

    memory: Memory
    rows_per_time: float
    sharing: float

    @classmethod
    def of(cls, series: Floats, anomalies: Anomalies, reach: int | None = None) -> "Persistence":
        """Measure the columns of ``series``, whose rows are in order of time."""
        left, sharing = anomalies(series)
        if len(left) < FEWEST_TIMES:
            return cls(Memory.of(left, 0), 1, 1)
        # A variance from n normal values has a relative error of sqrt(2 / n). Four are clear.
        clear = sharing > 1 + 4 * np.sqrt(2 / len(left))
        return cls(Memory.of(left, reach), len(series) / len(left), sharing if clear else 1)

    @property
    def is_clear(self) -> bool:
        """Whether the rows are clearly not independent."""
        return bool(self.memory.reach) or self.sharing > 1

    @property
    def dispersion(self) -> Floats:
        """The number of rows that tell as much about each series' mean as one independent row.

        It is exactly 1 unless the correlation is clear, so dates change no fit to independent rows.
        """
        return self.memory.dispersion * self.sharing

    @property
    def block_length(self) -> int:
        """The number of consecutive rows to keep together: 1 if they are independent."""
        if not self.is_clear:
            return 1
        times = min(_SAFETY * max(self.memory.block_length, 2), self.memory.length / _FEWEST_BLOCKS)
        return round(times * self.rows_per_time)
