"""What each command does. The heavy imports wait until a command needs them."""

import argparse
import os
import sys
from collections.abc import Sequence
from typing import Any

from geoextremes.cli._parser import READER_OPTIONS, build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    arguments = build_parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if getattr(arguments, "jobs", 1) == 0:
            raise ValueError("--jobs must be a number of processes, or -1 for all cores.")
        {"demo": _demo, "inspect": _inspect, "analyze": _analyze}[arguments.command](arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has seen enough, as `head` does. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        print("geoextremes: interrupted. No results were changed.", file=sys.stderr)
        return 130
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print(f"geoextremes: error: {_printable(str(error)) or 'Out of memory.'}", file=sys.stderr)
        return 1
    return 0


def _demo(arguments: argparse.Namespace) -> None:
    from geoextremes.cli._demo import run_demo

    run_demo(arguments.out, arguments.quick, arguments.seed, arguments.jobs)


def _inspect(arguments: argparse.Namespace) -> None:
    from geoextremes.io import inspect_table
    from geoextremes.io._cells import as_text

    reading = inspect_table(arguments.file, columns=arguments.columns, **_reader_options(arguments))
    table, dated = reading.table, reading.table.index.name is not None
    if arguments.csv:
        table.rename(columns=as_text).to_csv(sys.stdout, index=dated, lineterminator="\n")
    else:
        span = f", from {table.index[0]} to {table.index[-1]}" if dated else ""
        for topic, fact in (reading.facts | {"rows": f"{len(table)}{span}"}).items():
            print(f"{topic:<14}{_printable(fact)}")
        summary = table.agg(["count", "min", "max"]).T.astype({"count": int})
        summary.insert(1, "missing", len(table) - summary["count"])
        print(f"\n{summary.rename(index=_printable).to_string(float_format='{:.10g}'.format)}\n")
    for change in reading.changes:
        print(f"note: {_printable(change)}", file=sys.stderr if arguments.csv else sys.stdout)


def _analyze(arguments: argparse.Namespace) -> None:
    from geoextremes.cli._analyze import analyze
    from geoextremes.report._files import NAMES
    from geoextremes.report._findings import cautions, headlines, key
    from geoextremes.report._verdicts import legend, question, table

    analysis = analyze(arguments, _reader_options(arguments))
    tables = {question(term): table(analysis, x) for term, x in analysis.changes.items()}
    for asked, answer in headlines(analysis).items():
        print(f"\n{_printable(asked)}\n{_printable(answer)}")
        _print_table(tables.get(asked, []))
    for extra in analysis.extras.values():
        print(f"\n{_printable(extra.question)}\n{_printable(extra.text)}")
        _print_table(extra.table)
    print(f"\n{_printable(key(analysis))}", *[_printable(legend(analysis))] * bool(tables))
    print("\nWhat to distrust" * bool(cautions(analysis)))
    for caution in cautions(analysis):
        print(f"- {_printable(caution)}")
    names = [*NAMES, *analysis.event_files]
    print(f"\nWrote {', '.join(names)} in {_printable(str(arguments.out))}.")


def _print_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (_printable(cell).ljust(width) for cell, width in zip(row, widths, strict=True))
        print(f"  {'   '.join(cells).rstrip()}")


def _reader_options(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(arguments, name) for name in READER_OPTIONS}
    return {name: value for name, value in given.items() if value is not None}


def _printable(text: str) -> str:
    """Put text on one line, with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() else "?" for c in " ".join(text.split()))
