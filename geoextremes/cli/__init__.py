"""The ``geoextremes`` command: a thin layer over the library."""

from geoextremes.cli._commands import main

__all__ = ["main"]
