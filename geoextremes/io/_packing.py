"""A file's bytes, out of any compression or archive, and within the size limit. All in memory."""

import bz2
import fnmatch
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from geoextremes.io._options import Findings, Options, listed, option

#: The most that is read, once unpacked: some sixty million short rows.
MAX_BYTES = 2 * 2**30

_DECOMPRESSORS: dict[str, Any] = {"bzip2": bz2.BZ2Decompressor, "xz": lzma.LZMADecompressor}
_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d(?:1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zip": rb"PK(?:\x03\x04|\x05\x06)",
    "parquet": rb"PAR1[\x00-\x1f]",
    "netcdf": rb"CDF[\x01\x02\x05]|\x89HDF\r\n",
    "an old .xls, or an encrypted workbook": rb"\xd0\xcf\x11\xe0",
    "a PDF": rb"%PDF",
    "a tar, 7z, RAR or Zstandard archive": rb"(?s:.{257})ustar[ \x00]|7z\xbc|Rar!\x1a|\(\xb5/\xfd",
    "a web page": rb"(?i:\s*<(?:!doctype html|html))",
}
_PAPERWORK = re.compile(
    r"read_?me|licen[cs]e|citation|metadat|\.(?:pdf|html?|md|xml|json|docx?|png)$", re.IGNORECASE
)
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_PIECE = 2**23
_KEPT_UNSEEN = 2**27
_MAX_LAYERS = 3


@dataclass(frozen=True)
class Contents:
    """A ``"text"``, ``"workbook"``, ``"parquet"`` or ``"netcdf"`` file, on disk or unpacked."""

    kind: str
    place: Path | bytes

    def open(self) -> Any:
        """Return a binary stream."""
        return self.place.open("rb") if isinstance(self.place, Path) else io.BytesIO(self.place)

    def read(self) -> bytes:
        """Return all the bytes."""
        if isinstance(self.place, bytes):
            return self.place
        check_size(self.place.stat().st_size)
        return self.place.read_bytes()


def unpack(path: Path, options: Options, findings: Findings) -> Contents:
    """Tell what a file is by its first bytes, taking off any layers of packing."""
    if not path.is_file():
        raise FileNotFoundError(f"{path} is not a file. Check the name and the folder.")
    contents = _identify(path)
    for _ in range(_MAX_LAYERS):
        if contents.kind not in (*_DECOMPRESSORS, "gzip", "zip"):
            break
        findings.facts["packing"] = contents.kind
        with contents.open() as file:
            try:
                if contents.kind in _DECOMPRESSORS:
                    inner = _drain(file, partial(_streams, file, _DECOMPRESSORS[contents.kind]))
                elif contents.kind == "gzip":
                    inner = _drain(file, partial(_pieces, gzip.open, file))
                elif _is_workbook(archive := zipfile.ZipFile(file)):
                    del findings.facts["packing"]
                    return Contents("workbook", contents.place)
                else:
                    member = _choose_member(archive, options, findings)
                    check_size(member.file_size)
                    inner = _drain(file, partial(_pieces, archive.open, member))
            except _DAMAGE as error:
                raise ValueError(
                    f"It cannot be unpacked as {contents.kind} ({error}). Download or save it "
                    "again, with no password."
                ) from None
        contents = _identify(inner)
    if contents.kind not in ("text", "parquet", "netcdf"):
        kind = contents.kind if " " in contents.kind else "packed many times over"
        raise ValueError(f"It is {kind}. Take the table out, and save it as .csv or .xlsx.")
    return contents


def check_size(size: int, holds: str = "holds") -> None:
    """Refuse more than can be read."""
    if size > MAX_BYTES:
        raise ValueError(
            f"It {holds} {size / 2**30:.1f} GiB, and the limit is {MAX_BYTES / 2**30:g} GiB, once "
            "unpacked. Keep only the columns or the years that you need."
        )


def _identify(place: Path | bytes) -> Contents:
    with Contents("", place).open() as file:
        start = file.read(512)
    kinds = (kind for kind, signature in _SIGNATURES.items() if re.match(signature, start))
    return Contents(next(kinds, "text"), place)


def _drain(file: Any, unpack: Callable[[], Iterator[bytes]]) -> bytes:
    """Unpack a stream. A long one is measured first, so that refusing it takes no memory."""
    unpacked = io.BytesIO()
    size = 0
    for piece in unpack():
        check_size(size := size + len(piece), "holds over")
        if size <= _KEPT_UNSEEN:
            unpacked.write(piece)
    if size > _KEPT_UNSEEN:
        file.seek(0)
        unpacked.seek(0)
        unpacked.writelines(unpack())
    return unpacked.getvalue()


def _pieces(opener: Callable[[Any], Any], source: Any) -> Iterator[bytes]:
    with opener(source) as stream:
        yield from iter(partial(stream.read, _PIECE), b"")


def _streams(file: Any, new: Callable[[], Any]) -> Iterator[bytes]:
    """Unpack streams that follow each other, perhaps with zeros between.

    Python's own readers take a later stream that they cannot start for the end of the file.
    """
    packed = b""
    while packed or (packed := file.read(_PIECE)):
        if not (packed := packed.lstrip(b"\0")):
            continue
        decompressor = new()
        while not decompressor.eof:
            if decompressor.needs_input and not (packed := packed or file.read(_PIECE)):
                raise EOFError("it ends part way through")
            yield decompressor.decompress(packed, _PIECE)
            packed = b""
        packed = decompressor.unused_data


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    names = archive.namelist()
    if {"mimetype", "content.xml"} <= set(names):
        raise ValueError("It is an OpenDocument file. Save the table as .csv or .xlsx.")
    if found := "[Content_Types].xml" in names:
        check_size(sum(member.file_size for member in archive.infolist()))
    return found


def _choose_member(
    archive: zipfile.ZipFile, options: Options, findings: Findings
) -> zipfile.ZipInfo:
    """Return the member that was named, or the only one that can be a table."""
    findings.used.add("member")
    names = [n for n in archive.namelist() if not re.search(r"/$|(^|/)(\.[^/]|__MACOSX)", n)]
    if (wanted := options.member) is None:
        fitting = [name for name in names if not _PAPERWORK.search(name)] or names
    else:
        fitting = [name for name in names if name == wanted] or [
            name
            for name in names
            if wanted == PurePosixPath(name).name or fnmatch.fnmatchcase(name, wanted)
        ]
    if not names:
        raise ValueError("The archive is empty.")
    if len(fitting) != 1:
        raise ValueError(
            f"The archive holds {listed(names)}. Choose one of them with {option('member')}."
        )
    findings.facts["member"] = repr(fitting[0])
    if wanted is None and len(names) > 1:
        findings.note(f"Read {fitting[0]!r} of {listed(names)}; see {option('member')}.")
    return archive.getinfo(fitting[0])
