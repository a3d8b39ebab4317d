"""How long a NetCDF-3 file should be. The library reads zeros past the end of one that is cut."""

import io
import math
from typing import BinaryIO

# The bytes in a value of each type, by the type's number.
_SIZES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


class _Header:
    """Reads the header, as Unidata's specification of the classic formats lays it out."""

    def __init__(self, stream: BinaryIO, version: int) -> None:
        self._stream = stream
        self.count_size, self.offset_size = 8 if version == 5 else 4, 4 if version == 1 else 8

    def number(self, size: int | None = None) -> int:
        size = size or self.count_size
        if len(read := self._stream.read(size)) < size:
            raise EOFError
        return int.from_bytes(read)

    def items(self) -> range:
        """Start one of the lists of dimensions, attributes or variables."""
        self.number(4)
        return range(self.number())

    def skip_values(self, size: int = 1) -> None:
        self._stream.seek(_padded(size * self.number()), io.SEEK_CUR)

    def skip_attributes(self) -> None:
        for _ in self.items():
            self.skip_values()
            self.skip_values(_SIZES[self.number(4)])


def check_whole(stream: BinaryIO) -> None:
    """Refuse a classic file that ends before its last value. Other formats check themselves."""
    magic = stream.read(4)
    if not magic.startswith(b"CDF"):
        return
    remedy = "Download or copy it again."
    try:
        needed = _length(_Header(stream, magic[3]))
    except (EOFError, LookupError, OverflowError, OSError):
        raise ValueError(f"Its NetCDF header is cut short, or damaged. {remedy}") from None
    if (size := stream.seek(0, io.SEEK_END)) < needed:
        raise ValueError(f"It is cut short: it has {size:,} of its {needed:,} bytes. {remedy}")


def _length(header: _Header) -> int:
    n_records = header.number()
    lengths = []
    for _ in header.items():
        header.skip_values()
        lengths.append(header.number())
    header.skip_attributes()

    # Where each variable starts, and its bytes: in all, or in each record.
    fixed, recorded = list[tuple[int, int]](), list[tuple[int, int]]()
    for _ in header.items():
        header.skip_values()
        shape = [lengths[header.number()] for _ in range(header.number())]
        header.skip_attributes()
        size = _SIZES[header.number(4)] * math.prod(filter(None, shape))
        header.number()
        # The dimension that grows has a length of 0.
        (recorded if 0 in shape else fixed).append((header.number(header.offset_size), size))

    # Records are padded, unless they hold one variable.
    record = sum(_padded(size) if len(recorded) > 1 else size for _, size in recorded)
    ends = [start + size for start, size in fixed]
    ends += [start + size + (n_records - 1) * record for start, size in recorded if n_records]
    return max(ends, default=0)


def _padded(size: int) -> int:
    return -(-size // 4) * 4
