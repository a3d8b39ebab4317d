"""Run the command line as ``python -m geoextremes``."""

from geoextremes.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
