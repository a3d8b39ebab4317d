"""The command line's arguments and help."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from geoextremes._version import __version__

READER_OPTIONS: dict[str, dict[str, Any]] = {
    "encoding": {"metavar": "NAME", "help": "such as cp1252"},
    "separator": {"metavar": "CHAR", "help": "one character, tab or space"},
    "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "the decimal mark, . or ,"},
    "header_row": {"type": int, "metavar": "LINE", "help": "the line of column names; 0 for none"},
    "date_column": {"metavar": "NAME", "help": "the column of dates, or none"},
    "date_order": {"choices": ["ymd", "dmy", "mdy"], "help": "the order of year, month and day"},
    "date_format": {"metavar": "FORMAT", "help": "a strptime format, such as %%d.%%m.%%Y"},
    "missing": {
        "nargs": "*",
        "metavar": "CODE",
        "help": "what means missing; with no codes, keep all numbers",
    },
    "sheet": {"metavar": "NAME", "help": "the sheet of a workbook"},
    "date_parts": {
        "nargs": "+",
        "metavar": "PART=NAME",
        "help": "the columns that a date is spread over, as in year=A month=B day=C",
    },
    "calendar": {"metavar": "NAME", "help": "a climate model's calendar: 360_day, noleap, ..."},
    "member": {"metavar": "NAME", "help": "the file to read from a zip archive"},
    "point": {
        "nargs": "+",
        "metavar": "NAME=VALUE",
        "help": "where to read a NetCDF file, as in lat=52.1 lon=4.3",
    },
    "station_column": {"metavar": "NAME", "help": "make a column of each station that this names"},
    "step": {"metavar": "STEP", "help": "give one row for each h, 6h, D, W, M, ..."},
    "aggregate": {
        "nargs": "+",
        "choices": ["max", "mean", "min", "sum"],
        "help": "how a step's rows are combined: one way, or one for each column",
    },
}
_EXAMPLES = {
    "demo": "  geoextremes demo",
    "inspect": "  geoextremes inspect buoy.txt\n  geoextremes inspect a.csv --date-order dmy --csv",
    "analyze": (
        "  geoextremes analyze buoy.txt --columns WVHT WSPD --return-period 10 --out results/\n"
        "  geoextremes analyze AAPL.csv AMZN.csv --columns Close --log-returns --tail lower"
        " --out results/"
    ),
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # Abbreviated flags would break whenever a new one shared their beginning.
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **settings
        )

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"geoextremes: error: {message}. See {self.prog} --help.\n")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser, with a subcommand for each job."""
    parser = _Parser(
        prog="geoextremes",
        description="How likely two things are to be extreme together, and whether that changes.",
        epilog="examples:\n" + "\n".join(_EXAMPLES.values()),
    )
    parser.add_argument("--version", action="version", version=f"geoextremes {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=summary, description=summary, epilog=f"examples:\n{_EXAMPLES[name]}"
        )

    demo = command("demo", "tune a limit set on simulated data, and draw it against the truth")
    demo.add_argument(
        "--out",
        type=Path,
        default=Path("geoextremes-demo.png"),
        metavar="FILE",
        help="the figure to write (default: %(default)s)",
    )
    demo.add_argument("--quick", action="store_true", help="search a smaller grid")

    inspect = command("inspect", "show how a file is understood")
    inspect.add_argument("file", type=Path, metavar="FILE")
    inspect.add_argument("--columns", nargs="+", metavar="NAME", help="read only these")
    inspect.add_argument("--csv", action="store_true", help="print the clean table instead")

    analyze = command(
        "analyze", "report how often columns are extreme together, and if that changes"
    )
    add = analyze.add_argument
    add(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="one file, or several to join on their dates",
    )
    add(
        "--columns",
        nargs="+",
        metavar="NAME",
        help="two or more in one file; for several files, one name or one each",
    )
    add(
        "--out",
        type=Path,
        required=True,
        metavar="FOLDER",
        help="where to write the report, JSON and CSV",
    )
    add(
        "--log-returns",
        action="store_true",
        help="the columns are prices: analyse their log returns",
    )
    add(
        "--tail",
        choices=["upper", "lower"],
        default="upper",
        help="which values are extreme (default: upper)",
    )
    add(
        "--tails",
        nargs="+",
        choices=["upper", "lower"],
        default=[],
        help="the same for each column in turn: upper lower is hot and dry",
    )
    add(
        "--thresholds",
        type=float,
        nargs="+",
        default=[],
        metavar="VALUE",
        help="your own, one for each column (default: each column's most extreme 1%%)",
    )
    add(
        "--covariates",
        nargs="+",
        default=[],
        metavar="NAME",
        help="further columns that the extremes may change with, such as a climate index",
    )
    add(
        "--margins",
        choices=["auto", "stationary", "seasonal", "kernel", "garch"],
        default="auto",
        help="how each variable alone may change with time (default: as the rows show)",
    )
    add(
        "--p",
        type=float,
        nargs="+",
        default=[],
        help="chances for one row, to draw curves for (default: 0.01 0.001)",
    )
    add(
        "--return-period",
        type=float,
        nargs="+",
        default=[],
        metavar="YEARS",
        help="return periods to design for (default: 1 10 50)",
    )
    add(
        "--observations-per-year",
        type=float,
        metavar="N",
        help="for --return-period (default: from the dates)",
    )
    add(
        "--at",
        nargs="+",
        default=[],
        metavar="DATE",
        help="draw curves that hold for these dates alone",
    )
    for flag, text in (
        ("--over", "a climate, as gmst=1.2 or 1991..2020: how much likelier are the thresholds?"),
        ("--versus", "the climate to compare it with (default: the whole record)"),
    ):
        add(flag, nargs="+", default=[], metavar="CLIMATE", help=text)
    add(
        "--by",
        metavar="PART",
        help="month, season or a covariate: add a table of design values for each part",
    )
    add(
        "--bins",
        type=float,
        nargs="+",
        default=[],
        metavar="EDGE",
        help="that covariate's edges, or a number of equal bins (default: 8)",
    )
    add(
        "--window",
        metavar="TIME",
        help="count peaks as together if they come within this time, such as 3D or 12h",
    )
    add(
        "--impact-table",
        type=Path,
        metavar="FILE",
        help="a simulator's runs, with a column for each driver and one for the impact",
    )
    add("--impact-column", metavar="NAME", help="that column, if the table has several others")
    add(
        "--events",
        type=int,
        metavar="N",
        help="write events.csv: N storms with their yearly rates, to run through a simulator",
    )
    add(
        "--catalogue",
        type=int,
        metavar="YEARS",
        help="write catalogue.csv: the simulated storms of so many years",
    )
    add(
        "--resamples",
        type=int,
        default=100,
        metavar="N",
        help="refits for the error of kernel or GARCH margins (default: 100)",
    )

    for parallel in (demo, analyze):
        parallel.add_argument(
            "--seed", type=int, default=0, metavar="N", help="the random seed (default: 0)"
        )
        parallel.add_argument(
            "--jobs",
            type=int,
            default=-1,
            metavar="N",
            help="worker processes (default: all cores)",
        )
    for reading in (inspect, analyze):
        group = reading.add_argument_group("overriding what is worked out from a file")
        for name, settings in READER_OPTIONS.items():
            group.add_argument(f"--{name.replace('_', '-')}", **settings)
    return parser
