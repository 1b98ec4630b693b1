"""CSV, TSV and the like.

Polars reads the file block by block, for as long as every record is one line with regular quotes
and no field too many. It would pass over a surplus field in silence, so the rest goes through the
standard library's slower reader, which also knows the line that each record starts on.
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
from service.purchases.headers import ROWS_SEARCHED, header_score
from service.purchases.refusals import check_rows, refusal
from service.purchases.sources.encodings import as_utf8
from service.purchases.sources.table import Cells, Table, consecutive_lines
from service.schemas.reading_options import ReadingOptions
from service.wording import counted, listed
from solver_core.notices import Notice

_SEPARATORS = ",;\t|"
_MOST_FAST_COLUMNS = 300
_BLOCK_BYTES = 16 * MIB
_CELLS_A_BATCH = 500_000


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

    def read(self, positions: Sequence[int]) -> Iterator[Cells]:
        content = self.content
        lines = content.count(b"\n") + (not content.endswith(b"\n"))
        check_rows(lines - self.header_line, len(positions), self.limits)
        start, line = 0, self.header_line + 1
        for _ in range(self.header_line):
            start = content.find(b"\n", start) + 1 or len(content)
        while start < len(content):
            end = content.find(b"\n", start + _BLOCK_BYTES) + 1 or len(content)
            # The line end in front keeps Polars from taking the text for a compressed stream.
            block = content[start - 1 : end]
            if not self._is_regular(block):
                yield from self._read_by_record(start, line, positions)
                return
            frame = self._read_block(block, positions)
            columns = dict(zip(positions, frame.get_columns(), strict=True))
            yield columns, consecutive_lines(line, frame.height)
            start, line = end, line + frame.height

    def _is_regular(self, block: bytes) -> bool:
        if self.width > _MOST_FAST_COLUMNS:
            return False
        separator = f"\\x{ord(self.separator):02x}"
        field = f'(?:"(?:[^"]|"")*"|[^"{separator}]*)'
        record = f"^{field}(?:{separator}{field}){{0,{self.width - 1}}}$"
        regular = pl.scan_lines(block, name="line").select(pl.first().str.contains(record).all())
        return bool(regular.collect().item())

    def _read_block(self, block: bytes, positions: Sequence[int]) -> pl.DataFrame:
        scan = pl.scan_csv(
            block,
            has_header=False,
            separator=self.separator,
            skip_lines=1,
            schema={str(position): pl.String for position in range(self.width)},
            missing_columns="insert",
        )
        return scan.select(str(position) for position in positions).collect()

    def _read_by_record(self, start: int, line: int, positions: Sequence[int]) -> Iterator[Cells]:
        records = self._records(start, line)
        while batch := list(islice(records, max(1, _CELLS_A_BATCH // self.width))):
            lines, rows = zip(*batch, strict=True)
            columns = {
                position: pl.Series(
                    [row[position] if position < len(row) else "" for row in rows], dtype=pl.String
                )
                for position in positions
            }
            yield columns, np.array(lines, dtype=np.uint32)

    def _records(self, start: int, first_line: int) -> Iterator[tuple[int, list[str]]]:
        stream = io.BytesIO(self.content)
        stream.seek(start)
        text = io.TextIOWrapper(stream, encoding="utf-8", newline="")
        reader = csv.reader(text, delimiter=self.separator, skipinitialspace=True, strict=True)
        line = first_line
        try:
            for row in reader:
                if len(row) > self.width and any(map(str.strip, row)):
                    raise refusal(
                        f"Line {line:,} has {counted(len(row), 'field')}, not {self.width:,}: "
                        f"{listed(row, 12)}. Put double quotes around any value that holds "
                        f"{self.separator!r}."
                    )
                yield line, row
                line = first_line + reader.line_num
        except csv.Error:
            raise refusal(
                f"Line {line:,} has a quote that is not closed at the end of its field, or a "
                f"field of more than {csv.field_size_limit():,} characters. Close the quote, and "
                'write a quote inside a quoted value as "".'
            ) from None
