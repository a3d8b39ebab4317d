"""From a file's bytes to a grid of text cells, indexed by line number."""

import codecs
import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from charset_normalizer import from_bytes

from geoextremes._alerts import import_extra
from geoextremes.io._cells import kind_of
from geoextremes.io._options import Findings, Options, option

#: The largest file that is read: some hundred million short rows.
MAX_BYTES = 4 * 2**30
WHITESPACE = "whitespace"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE_CHARACTERS = 200_000
_MAX_CELLS_IN_ROW = 2000


def read_grid(path: Path, options: Options, findings: Findings) -> pd.DataFrame:
    """Read a text file or a workbook. Cells that a row does not reach are None."""
    if not path.is_file():
        raise FileNotFoundError(f"{path} is not a file. Check the name and the folder.")
    _check_size(path.stat().st_size)
    with path.open("rb") as file:
        start = file.read(4)
    if start == b"PK\x03\x04":
        return _read_workbook(path, options, findings)
    if start.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF")):
        raise ValueError(
            "It is a compressed, PDF or old .xls file. Save the table as .csv or .xlsx."
        )
    text = _decode(path.read_bytes(), options, findings).rstrip("\x1a\x00")
    text = re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    if "\x00" in text:
        raise ValueError(f"It is not a text file. If it is one, give {option('encoding')}.")
    if not text or text.isspace():
        raise ValueError("The file is empty.")
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    separator = options.separator or (declared[1] if declared else _find_separator(text))
    separator = {"tab": "\t", "\\t": "\t", " ": WHITESPACE, "space": WHITESPACE}.get(
        separator, separator
    )
    if len(separator) > 1 and separator != WHITESPACE:
        raise ValueError(f"separator must be one character, 'tab' or 'space'; got {separator!r}.")
    findings.facts["separator"] = separator if separator == WHITESPACE else repr(separator)
    return _split(text, separator)


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"It holds {size / 2**30:.1f} GiB, and the limit is {MAX_BYTES // 2**30} GiB. "
            "Keep only the columns or the years that you need."
        )


def _decode(data: bytes, options: Options, findings: Findings) -> str:
    encoding = options.encoding or next(
        (e for mark, e in _MARKS.items() if data.startswith(mark)), None
    )
    head = data[:4096]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding is not None:
            raise ValueError(
                f"It cannot be read as {encoding}. Give {option('encoding')}."
            ) from error
        # Lone accented letters are too little to judge by, and are nearly always Western.
        words = b" ".join(re.findall(rb"[\x80-\xff]{3,}", data[:_SAMPLE_CHARACTERS]))
        guess = (
            from_bytes(data[:_SAMPLE_CHARACTERS], cp_isolation=_CODE_PAGES).best()
            if words
            else None
        )
        encoding = guess.encoding if guess else "cp1252"
        text = data.decode(encoding, errors="replace")
        findings.changes.append(
            f"Read as {encoding}; if names look wrong, give {option('encoding')}."
        )
    findings.facts["encoding"] = encoding or "utf-8"
    return text.lstrip("\ufeff")


def _rows(text: str, separator: str) -> Any:
    if separator == WHITESPACE:
        text, separator = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " "), " "
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _find_separator(text: str) -> str:
    """Choose the separator that most cleanly yields numbers and dates, in rows of one width."""
    sample = text[:_SAMPLE_CHARACTERS].split("\n")[:400]

    def merit(separator: str) -> float:
        try:
            rows = [row for row in _rows("\n".join(sample), separator) if row]
        except csv.Error:
            return 0
        kinds = [[kind_of(cell) for cell in row[:_MAX_CELLS_IN_ROW]] for row in rows]
        values = [sum(kind in ("number", "date", "clock") for kind in row) for row in kinds]
        widths = Counter(len(row) for row, count in zip(kinds, values, strict=True) if count)
        width = max(widths, key=widths.__getitem__, default=0)
        shares = [
            count / (count + row.count("text")) * (1 if len(row) == width else 0.5)
            for row, count in zip(kinds, values, strict=True)
            if count
        ]
        # Any separator that is absent gives one clean column of a file that has only one.
        return sum(shares) / max(len(rows), 1) * (1 if width > 1 else 0.5)

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits.values())
    return next(separator for separator in _SEPARATORS if merits[separator] >= 0.97 * best)


def _split(text: str, separator: str) -> pd.DataFrame:
    reader, rows, numbers, done = _rows(text, separator), [], [], 0
    try:
        for row in reader:
            if len(row) > _MAX_CELLS_IN_ROW:
                raise csv.Error(f"more than {_MAX_CELLS_IN_ROW} cells")
            if reader.line_num > done + 1 and any(re.search(r"\n\W*\d.*[^\w.]", c) for c in row):
                raise csv.Error("a quote runs on through rows of data")
            done = reader.line_num
            if row:
                rows.append(tuple(row))
                numbers.append(reader.line_num)
    except csv.Error as error:
        raise ValueError(
            f"Line {done + 1} cannot be split ({error}). Look for an unclosed quote, or "
            f"give {option('separator')}."
        ) from None
    return _padded(rows, numbers, None)


def _padded(
    rows: Sequence[Sequence[str]], numbers: Sequence[int], fill: str | None
) -> pd.DataFrame:
    width = max(map(len, rows), default=0)
    whole = [row if len(row) == width else [*row, *[fill] * (width - len(row))] for row in rows]
    return pd.DataFrame(whole, index=numbers, dtype=object)


def _read_workbook(path: Path, options: Options, findings: Findings) -> pd.DataFrame:
    openpyxl = import_extra("openpyxl", "excel")
    try:
        with zipfile.ZipFile(path) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()))
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError):
        raise ValueError("It is not an .xlsx workbook. Unpack it, or save it as .csv.") from None
    if options.sheet is not None and options.sheet not in book.sheetnames:
        raise ValueError(f"There is no sheet {options.sheet!r}. The sheets are {book.sheetnames}.")
    for sheet in book.worksheets if options.sheet is None else [book[options.sheet]]:
        sheet.reset_dimensions()
        rows = [["" if cell is None else str(cell) for cell in row] for row in sheet.values]
        if (
            options.sheet
            or sum(any(kind_of(cell) == "number" for cell in row) for row in rows[:200]) > 1
        ):
            break
    if options.sheet is None and len(book.worksheets) > 1:
        findings.changes.append(
            f"Read sheet {sheet.title!r} of {book.sheetnames}; see {option('sheet')}."
        )
    findings.facts["sheet"] = repr(sheet.title)
    return _padded(rows, range(1, len(rows) + 1), "")
