"""What the user has stated about a file, and what is learnt on reading it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from geoextremes._parameters import as_list


@dataclass(frozen=True)
class Options:
    """The overrides that :func:`read_table` documents. None leaves a matter to be worked out."""

    columns: Sequence[str] | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    date_column: str | None = None
    date_order: str | None = None
    date_format: str | None = None
    missing: Sequence[str | float] | None = None
    sheet: str | None = None
    date_parts: Mapping[str, str] | Sequence[str] | None = None
    calendar: str | None = None
    member: str | None = None
    point: Mapping[str, float | str] | Sequence[float | str] | None = None
    station_column: str | None = None
    step: str | None = None
    aggregate: str | Sequence[str] | None = None

    @property
    def missing_words(self) -> set[str]:
        """The stated codes for a missing value, as text in lower case."""
        return {str(code).lower() for code in as_list(self.missing)}

    @property
    def stated(self) -> list[str]:
        """The names of the options that were given."""
        return [item.name for item in fields(self) if getattr(self, item.name) is not None]


@dataclass
class Findings:
    """What was understood, by topic, and each way in which the table departs from the file.

    ``used`` has the options that bore on the file, so that any other can be owned up to.
    """

    facts: dict[str, str] = field(default_factory=dict)
    changes: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)

    def note(self, change: str) -> None:
        """Record a change, once."""
        if change not in self.changes:
            self.changes.append(change)


def option(name: str) -> str:
    """Name an option as both Python and the command line spell it."""
    return f"{name}= (--{name.replace('_', '-')})"


def named_values(stated: object, order: Sequence[str], name: str) -> dict[str, Any]:
    """Read an option given as a dict, as ``key=value`` texts, or as values in a usual ``order``."""
    if isinstance(stated, Mapping):
        return dict(stated)
    items = as_list(stated)
    if all("=" in str(item) for item in items):
        return dict(str(item).split("=", 1) for item in items)
    if len(items) > len(order):
        raise ValueError(f"{option(name)} takes at most {', '.join(order)}; got {stated!r}.")
    return dict(zip(order, items, strict=False))


def listed(names: Sequence[object], most: int = 12) -> str:
    """List names briefly."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more


def lines(numbers: Sequence[int]) -> str:
    """List line numbers briefly."""
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"lines {numbers[0]} to {numbers[-1]}"
    return f"line{'s' * (len(numbers) > 1)} {listed([int(n) for n in numbers], 5)}"
