"""Gathering a table's blocks of rows into whole columns, with every cell checked."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoextremes._parameters import as_list
from geoextremes.io._cells import kind_of
from geoextremes.io._numbers import NumberColumn, find_decimal, has_points, parse_numbers
from geoextremes.io._options import Findings, Options, listed, option
from geoextremes.io._rows import Rows, Wanted
from geoextremes.io._strings import Strings, as_bytes
from geoextremes.io._time import TimePlan, plan_time

_CELLS_TO_SAMPLE = 3000
#: Cells of a character or two take more room as numbers than in the file. Joining, sorting and
#: the dates each need a copy, and this leaves room for them in 24 GiB.
_MAX_HELD = 4 * 2**30


@dataclass(frozen=True)
class Columns:
    """The ``kinds`` of all the columns, by a ``sample`` of rows, and the whole of those wanted."""

    sample: pd.DataFrame
    remarks: str
    kinds: dict[str, str]
    decimal: str
    plan: TimePlan
    numbers: dict[str, NumberColumn]
    texts: dict[str, Strings]
    last_line: int


def gather(rows: Rows, options: Options, findings: Findings) -> Columns:
    """Judge the columns by the sample, and then read every row."""
    sample = rows.sample
    thinned = sample.iloc[:: len(sample) // _CELLS_TO_SAMPLE + 1]
    kinds = {name: _column_kind(cells, options) for name, cells in thinned.items()}
    numeric = [name for name, kind in kinds.items() if kind in ("number", "missing")]
    plan = plan_time(sample, kinds, options)
    dated = (sample[name].iloc[0] for name, kind in kinds.items() if kind == "date")
    semicolons = findings.facts.get("separator") == "';'" and not has_points(rows.remarks)
    continental = semicolons or any(re.match(r"\d\d?\.\d\d?\.\d", cell) for cell in dated)
    decimal = find_decimal(thinned[numeric], continental, options)
    wanted = Wanted(_asked(numeric, options), [*plan.columns, *_station(kinds, options)], decimal)
    if not wanted.numbers:
        raise ValueError(f"No column holds numbers. The columns are {listed(list(kinds), 30)}.")

    numbers = {name: NumberColumn(name, decimal) for name in wanted.numbers}
    texts: dict[str, list[np.ndarray]] = {name: [] for name in wanted.texts}
    lines = []
    n_rows = 0
    widths = dict.fromkeys(texts, 0)
    for readings in rows.blocks(wanted):
        # A cell that is no number may be part of a title or a header, which takes a closer look.
        for block in readings:
            parsed = {n: parse_numbers(block[n].to_numpy(), decimal, options) for n in numbers}
            if not any(len(part.unread) for part in parsed.values()):
                break
        lines.append(block.index.to_numpy(np.uint32))
        for name, part in parsed.items():
            numbers[name].append(part, lines[-1])
        for name, parts in texts.items():
            parts.append(as_bytes(block[name].to_numpy()))
            widths[name] = max(widths[name], parts[-1].itemsize)
        n_rows += len(block)
        if n_rows * (4 + 8 * len(numbers) + sum(widths.values())) > _MAX_HELD:
            raise ValueError(
                f"By line {lines[-1][-1]}, its cells take {_MAX_HELD // 2**30} GiB of memory, "
                f"which is the limit. Choose fewer with {option('columns')}, or split the file."
            )
    where = np.concatenate(lines)
    whole = {name: Strings(name, np.concatenate(texts.pop(name)), where) for name in list(texts)}
    return Columns(sample, rows.remarks, kinds, decimal, plan, numbers, whole, int(where[-1]))


def matches(name: object, names: list[str]) -> list[str]:
    """Match a name exactly, or else apart from case, or by its part before a slash."""
    loose = [n for n in names if str(name).lower() in (n.lower(), n.lower().partition("/")[0])]
    return [str(name)] if name in names else loose


def _column_kind(cells: pd.Series, options: Options) -> str:
    stated = options.missing_words
    counts = Counter(kind_of(cell) for cell in cells.tolist() if cell.strip().lower() not in stated)
    del counts["missing"]
    return max(counts, key=counts.__getitem__, default="missing")


def _asked(numeric: list[str], options: Options) -> list[str]:
    """Return the columns that the names may mean. One that means none may be a station's."""
    found = [matches(name, numeric) for name in as_list(options.columns)]
    return (
        list(dict.fromkeys(n for some in found for n in some)) if found and all(found) else numeric
    )


def _station(kinds: dict[str, str], options: Options) -> list[str]:
    if options.station_column is None:
        return []
    if len(found := matches(options.station_column, list(kinds))) != 1:
        raise ValueError(
            f"There is no column {options.station_column!r} to take stations from. The columns "
            f"are {listed(list(kinds), 30)}."
        )
    return found
