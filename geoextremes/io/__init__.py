"""Reading tables from files as people save them."""

from geoextremes.io._reader import Reading, inspect_table, read_columns, read_table

__all__ = ["Reading", "inspect_table", "read_columns", "read_table"]
