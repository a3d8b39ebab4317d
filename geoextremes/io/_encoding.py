"""Any text file's bytes as UTF-8, with one kind of line ending."""

import codecs
import itertools
import re

from charset_normalizer import from_bytes

from geoextremes.io._options import Findings, Options, option

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
_PIECE = 2**22
_LINES_TO_JUDGE = 2000


def as_utf8(data: bytes, options: Options, findings: Findings) -> bytes:
    """Return the text with no byte-order mark, and each line ended by a line feed."""
    findings.used.add("encoding")
    data = _decode(data, options, findings).rstrip(b"\x1a\x00")
    while data.startswith(codecs.BOM_UTF8):
        data = data[3:]
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\x00" in data:
        raise ValueError(f"It is not a text file. If it is one, give {option('encoding')}.")
    if not data or data.isspace():
        raise ValueError("The file is empty.")
    return data if data.endswith(b"\n") else data + b"\n"


def _decode(data: bytes, options: Options, findings: Findings) -> bytes:
    marked = (encoding for mark, encoding in _MARKS.items() if data.startswith(mark))
    encoding = options.encoding or next(marked, None)
    head = data[:4096]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    findings.facts["encoding"] = encoding or "utf-8"
    try:
        return data if encoding is None and data.isascii() else _recode(data, encoding or "utf-8")
    except (UnicodeError, LookupError):
        if encoding is not None:
            raise ValueError(
                f"It cannot be read as {encoding}. Give {option('encoding')}."
            ) from None
    encoding = findings.facts["encoding"] = _code_page(data)
    findings.note(f"Read as {encoding}; if names look wrong, give {option('encoding')}.")
    return _recode(data, encoding, "replace")


def _recode(data: bytes, encoding: str, errors: str = "strict") -> bytes:
    """Work in pieces, since Python may hold each character of a text in four bytes."""
    "".encode(encoding)  # Refuses a codec that is not for text.
    pieces = (data[start : start + _PIECE] for start in range(0, len(data), _PIECE))
    return b"".join(text.encode() for text in codecs.iterdecode(pieces, encoding, errors))


def _code_page(data: bytes) -> str:
    """Judge by whole lines that are not ASCII, so that no character is cut in two."""
    found = re.finditer(rb"(?m)^[\x00-\x09\x0b-\x7f]*+[\x80-\xff].*", data)
    sample = b"\n".join(line[0] for line in itertools.islice(found, _LINES_TO_JUDGE))
    # Lone accented letters are too little to judge by, and are nearly always Western.
    wordy = re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}", sample)
    guess = from_bytes(sample, cp_isolation=_CODE_PAGES).best() if wordy else None
    return guess.encoding if guess else "cp1252"
