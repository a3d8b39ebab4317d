"""Tables of results: printed as they come, kept as small files, and held to their targets."""

import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.targets import TARGETS, Target

FOLDER = Path(__file__).with_name("results")
_NUMBER = re.compile(r"(-?(?:inf|nan|[\d,.]+(?:e[+-]\d+)?))(%?)")
_missed: list[str] = []


@dataclass(frozen=True)
class Table:
    """What a ``command`` printed. Its ``name`` is the benchmark's, a dash, and the table's own."""

    name: str
    title: str
    command: str
    header: list[str]
    rows: list[list[str]]

    @classmethod
    def read(cls, name: str) -> "Table":
        caption, _, header, _, *rows = (FOLDER / f"{name}.md").read_text("utf-8").splitlines()
        title, _, command = caption.rpartition(" (`")
        return cls(name, title, command.removesuffix("`):"), _cells(header), [*map(_cells, rows)])

    def __str__(self) -> str:
        caption = f"{self.title} (`{self.command}`):"
        return "\n".join([caption, "", _head(self.header), *map(_line, self.rows)])

    def figures(self, column: str, rows: str = "") -> dict[str, float]:
        """Return the first number in a column, for each row that starts with a pattern."""
        place = self.header.index(column)
        lines = {", ".join(row[:place]): row[place] for row in self.rows}
        found = {x: _first_number(cell) for x, cell in lines.items() if re.match(rows, x)}
        if not found:
            raise LookupError(f"No row of {self.name} starts with {rows!r}.")
        return found

    def figure(self, column: str, row: str = "") -> float:
        """Return the same for the one row that does."""
        (value,) = self.figures(column, row).values()
        return value

    def misses(self, target: Target) -> Iterator[str]:
        """Name each row whose figure, as printed, is out of its range."""
        for line, value in self.figures(target.column, target.rows).items():
            if not target.low <= value <= target.high:
                label = re.sub(r"(, |^)-?[\d.]+(e[+-]\d+|%)?( \(.*?\))?(?=, |$)", "", line)
                yield f"{value:g} for {label}" if label else f"{value:g}"

    def verdicts(self) -> Iterator[tuple[bool, str]]:
        """Say whether each target was met, and how it reads."""
        for target in TARGETS.get(self.name, []):
            misses = "; ".join(self.misses(target))
            yield not misses, f"{target}: " + (f"**missed**, with {misses}." if misses else "met.")


def _line(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _head(header: list[str]) -> str:
    return f"{_line(header)}\n|{'---|' * len(header)}"


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.split("|")[1:-1]]


def _first_number(cell: str) -> float:
    if not (found := _NUMBER.match(cell)):
        raise ValueError(f"The cell {cell!r} does not start with a number.")
    return float(found[1].replace(",", "")) / (100 if found[2] else 1)


def _text(cell: Any) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return f"{cell:,.0f}" if 1000 <= abs(cell) < 1e6 else f"{cell:.3g}"


def show(part: str, title: str, header: list[str], rows: Iterable[Iterable[Any]]) -> None:
    """Print a table a row at a time, judge it, and keep it. One with no rows lacked its data."""
    print(f"\n{title}\n\n{_head(header)}")
    lines = []
    for row in rows:
        lines.append([_text(cell) for cell in row])
        print(_line(lines[-1]), flush=True)
    if not lines:
        return
    benchmark = Path(sys.argv[0]).stem
    options = re.findall(r"--(?:samples|first-seed|rounds)[ =]\d+", " ".join(sys.argv))
    command = " ".join([f"benchmarks.{benchmark}", *options])
    table = Table(f"{benchmark}-{part}", title, command, header, lines)
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / f"{table.name}.md").write_text(f"{table}\n", "utf-8")
    for is_met, verdict in table.verdicts():
        print(verdict)
        _missed.extend([] if is_met else [verdict])


def run(main: Callable[[], None]) -> None:
    """Run a benchmark without warnings, and exit with 1 if it has missed a target."""
    warnings.simplefilter("ignore")
    main()
    if _missed:
        raise SystemExit("\n".join(["", "Targets missed:", *_missed]))
