"""A Parquet file as a data frame."""

import pandas as pd

from geoextremes._alerts import import_extra
from geoextremes.io._packing import Contents, check_size


def read_parquet(contents: Contents) -> pd.DataFrame:
    """Return every column, with any index that says something as a column too."""
    arrow, parquet = (import_extra(name, "parquet") for name in ("pyarrow", "pyarrow.parquet"))
    try:
        with contents.open() as stream:
            # Nanoseconds, the default for old files' dates, wrap around outside 1678 to 2262.
            file = parquet.ParquetFile(stream, coerce_int96_timestamp_unit="us")
            about = file.metadata
            stored = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
            check_size(max(stored, 8 * about.num_rows * about.num_columns))
            frame = file.read().to_pandas()
    except (arrow.ArrowException, OSError, KeyError, TypeError) as error:
        raise ValueError(
            f"It is not a Parquet file, or is damaged ({error}). Download or save it again."
        ) from None
    if isinstance(frame.columns, pd.MultiIndex):
        frame.columns = [" ".join(map(str, names)).strip() for names in frame.columns]
    row_numbers = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    return frame.reset_index(drop=row_numbers, allow_duplicates=True)
