"""Text formats whose layout is fixed by their provider, and so is never guessed.

Each is one module with a ``NAME``; a ``START``, which is a pattern for a file's first bytes; and
``read(text, findings)``, which gives a frame with a date column and NaN for what is missing. To add
one, write that and list it here.
"""

import re

import pandas as pd

from geoextremes.io._fixed import ghcn_daily, nrfa_maxima
from geoextremes.io._options import Findings

_FORMATS = (ghcn_daily, nrfa_maxima)


def read_fixed(data: bytes, findings: Findings) -> pd.DataFrame | None:
    """Read UTF-8 that is in one of the formats; or return None."""
    for layout in _FORMATS:
        if re.match(layout.START, data):
            findings.facts["format"] = layout.NAME
            return layout.read(data.decode(), findings)
    return None
