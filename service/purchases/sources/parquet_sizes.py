"""How large the columns of a Parquet file are once unpacked, read from its page headers.

Polars does not tell, and PyArrow is too large a dependency for two numbers. The headers are in
Thrift's compact protocol, and the field numbers are those of the format's parquet.thrift.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

_TRUE, _FALSE, _BYTE, _DOUBLE, _BINARY, _LIST, _SET, _STRUCT = 1, 2, 3, 7, 8, 9, 10, 12
_INTEGERS = (4, 5, 6)
_DATA_PAGES = (5, 8)


@dataclass
class ColumnSize:
    """A column over all row groups."""

    values: int = 0
    unpacked_bytes: int = 0


def column_sizes(content: bytes) -> defaultdict[str, ColumnSize]:
    """The size of each column. A damaged file raises `ValueError`."""
    sizes: defaultdict[str, ColumnSize] = defaultdict(ColumnSize)
    try:
        footer_start = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
        for group in _Thrift(content, footer_start).struct()[4]:
            for chunk in group[1]:
                metadata = chunk[3]
                size = sizes[metadata[3][0].decode()]
                size.values += max(metadata[5], group[3], 0)
                first_page = min(filter(None, (metadata.get(11), metadata[9])), default=0)
                size.unpacked_bytes += _page_sizes(content, first_page, metadata[7], metadata[5])
    except (LookupError, TypeError, AttributeError, RecursionError):
        raise ValueError("not a Parquet footer") from None
    return sizes


def _page_sizes(content: bytes, start: int, length: int, values: int) -> int:
    reader, total = _Thrift(content, start), 0
    while reader.place < start + length:
        header = reader.struct()
        if any(not 0 <= header[kind][1] <= values for kind in _DATA_PAGES if kind in header):
            raise ValueError("a page with more values than its column")  # Polars would abort
        total += abs(header[2])
        reader.place += abs(header[3])
    return total


class _Thrift:
    """Reads structs as dictionaries by field number."""

    def __init__(self, content: bytes, place: int) -> None:
        self._content = content
        self.place = place

    def struct(self) -> dict[int, Any]:
        fields, number = {}, 0
        while header := self._byte():
            step, kind = divmod(header, 16)
            number = number + step if step else self._signed()
            fields[number] = kind == _TRUE if kind in (_TRUE, _FALSE) else self._value(kind)
        return fields

    def _value(self, kind: int) -> Any:
        if kind in (_TRUE, _FALSE, _BYTE):
            return self._byte()
        if kind in _INTEGERS:
            return self._signed()
        if kind in (_DOUBLE, _BINARY):
            length = 8 if kind == _DOUBLE else self._unsigned()
            self.place += length
            if self.place > len(self._content):
                raise ValueError("past the end")
            return self._content[self.place - length : self.place]
        if kind in (_LIST, _SET):
            count, inner = divmod(self._byte(), 16)
            return [self._value(inner) for _ in range(self._unsigned() if count == 15 else count)]
        if kind == _STRUCT:
            return self.struct()
        raise ValueError("unknown type")

    def _byte(self) -> int:
        self.place += 1
        return self._content[self.place - 1]

    def _unsigned(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            byte = self._byte()
            number |= (byte & 127) << shift
            if byte < 128:
                return number
        raise ValueError("number too long")

    def _signed(self) -> int:
        half, odd = divmod(self._unsigned(), 2)
        return -half - 1 if odd else half
