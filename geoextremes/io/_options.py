"""What the user has stated about a file, and what is learnt on reading it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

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

    @property
    def missing_words(self) -> set[str]:
        """The stated codes for a missing value, as text in lower case."""
        return {str(code).lower() for code in as_list(self.missing)}


@dataclass
class Findings:
    """What was understood, by topic, and each way in which the table departs from the file."""

    facts: dict[str, str] = field(default_factory=dict)
    changes: list[str] = field(default_factory=list)


def option(name: str) -> str:
    """Name an option as both Python and the command line spell it."""
    return f"{name}= (--{name.replace('_', '-')})"


def lines(numbers: Sequence[int]) -> str:
    """List line numbers briefly."""
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"lines {numbers[0]} to {numbers[-1]}"
    more = f" and {len(numbers) - 5} more" if len(numbers) > 5 else ""
    return f"line{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:5]))}{more}"
