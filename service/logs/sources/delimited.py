"""CSV, TSV and the like.

Polars reads a file in which every record is one line with regular quotes and no field too many.
It would pass over a surplus field in silence, so any other file goes through the standard
library's slower reader, which also knows the line that each record starts on.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import polars as pl

from service.limits import MIB, Limits
from service.logs.headers import ROWS_SEARCHED, header_score
from service.logs.messages import check_rows, listed, refusal
from service.logs.sources.encodings import as_utf8
from service.logs.sources.table import Cells, Table, consecutive_lines
from service.schemas.reading_options import ReadingOptions
from solver_core.notices import Notice

_SEPARATORS = ",;\t|"
_MOST_FAST_COLUMNS = 300
_BATCH = 100_000
_TAKEN_FOR_ZLIB = (b"x\x01", b"x^")
"""Polars would try to decompress a text that starts so."""


def open_text(
    content: bytes, options: ReadingOptions, limits: Limits, notices: list[Notice]
) -> Table:
    """Find the separator and the header: the pair that gives the most usual column names."""
    content, encoding = as_utf8(content, options.encoding, notices)
    top = content[:MIB].decode(errors="ignore").split("\n")[: 2 * ROWS_SEARCHED]
    if not any(line.strip() for line in top):
        raise refusal("The file is empty. It needs a header row and a row for each purchase.")
    if re.match(r'\s*(<[?!a-zA-Z]|[\[{]\s*["\[{])', "".join(top[:3])):
        raise refusal("The file is JSON, XML or HTML. Send CSV, TSV, xlsx or Parquet.")
    rows = {separator: [_split(line, separator) for line in top] for separator in _SEPARATORS}
    header, separator = max(
        ((place, separator) for place in range(len(top[:ROWS_SEARCHED])) for separator in rows),
        key=lambda pair: header_score(rows[pair[1]][pair[0]], options),
    )
    names, first_rows = rows[separator][header], rows[separator][header + 1 :]
    width = len(names)
    filled = [row for row in first_rows if any(row)]
    if filled and all(len(row) == width + 1 and not row[-1].strip() for row in filled):
        width += 1  # the rows end with a separator that the header lacks
    return Table(
        format="text",
        names=[name.strip() for name in names],
        first_rows=first_rows,
        read=_Text(content, separator, header + 1, width, limits).read,
        header_line=header + 1,
        encoding=encoding,
        separator=separator,
    )


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


@dataclass(frozen=True)
class _Text:
    content: bytes
    separator: str
    header_line: int
    width: int
    limits: Limits

    def read(self, positions: Sequence[int]) -> Cells:
        lines = self.content.count(b"\n") + (not self.content.endswith(b"\n"))
        check_rows(lines - self.header_line, len(positions), self.limits)
        if lines > self.header_line and self._is_regular():
            return self._read_with_polars(positions)
        return self._read_by_record(positions)

    def _is_regular(self) -> bool:
        if self.width > _MOST_FAST_COLUMNS or self.content.startswith(_TAKEN_FOR_ZLIB):
            return False
        separator = f"\\x{ord(self.separator):02x}"
        field = f'(?:"(?:[^"]|"")*"|[^"{separator}]*)'
        record = f"^{field}(?:{separator}{field}){{0,{self.width - 1}}}$"
        lines = pl.scan_lines(self.content, name="line").slice(self.header_line)
        regular = lines.select(pl.col("line").str.contains(record).all())
        return bool(regular.collect(engine="streaming").item())

    def _read_with_polars(self, positions: Sequence[int]) -> Cells:
        frame = (
            pl.scan_csv(
                self.content,
                has_header=False,
                separator=self.separator,
                skip_lines=self.header_line,
                schema={str(position): pl.String for position in range(self.width)},
                missing_columns="insert",
            )
            .select(str(position) for position in positions)
            .collect()
        )
        columns = dict(zip(positions, frame.get_columns(), strict=True))
        return columns, consecutive_lines(self.header_line + 1, frame.height)

    def _read_by_record(self, positions: Sequence[int]) -> Cells:
        columns = {position: pl.Series(dtype=pl.String) for position in positions}
        lines = [consecutive_lines(0, 0)]
        records = self._records()
        while batch := list(islice(records, max(1, _BATCH // self.width))):
            lines.append(np.array([line for line, _ in batch], dtype=np.uint32))
            for position, column in columns.items():
                cells = [row[position] if position < len(row) else "" for _, row in batch]
                column.append(pl.Series(cells, dtype=pl.String))
        return columns, np.concatenate(lines)

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        text = io.TextIOWrapper(io.BytesIO(self.content), encoding="utf-8", newline="")
        reader = csv.reader(
            islice(text, self.header_line, None),
            delimiter=self.separator,
            skipinitialspace=True,
            strict=True,
        )
        line = self.header_line + 1
        try:
            for row in reader:
                if len(row) > self.width and any(map(str.strip, row)):
                    raise refusal(
                        f"Line {line:,} has {len(row):,} fields where {self.width:,} are expected: "
                        f"{listed(row, 12)}. Put double quotes around any value that holds "
                        f"{self.separator!r}."
                    )
                yield line, row
                line = self.header_line + reader.line_num + 1
        except csv.Error:
            raise refusal(
                f"Line {line:,} has a quote that is not closed at the end of its field, or a "
                f"field of more than {csv.field_size_limit():,} characters. Close the quote, and "
                'write a quote inside a quoted value as "".'
            ) from None
