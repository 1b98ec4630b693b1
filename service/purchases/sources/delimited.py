"""CSV, TSV and the like.

Polars reads the file block by block, for as long as every record is one line with regular quotes
and no field too many. It would pass over a surplus field in silence, so the rest goes through the
standard library's slower reader, which also knows the line that each record starts on.
"""

import csv
import io
import re
import statistics
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np
import polars as pl

from service.limits import MIB, Limits
from service.purchases.refusals import check_rows, refusal
from service.purchases.sources.encodings import as_utf8
from service.purchases.sources.table import STRETCHES, Cells, Table, consecutive_lines, sampled_rows
from service.purchases.vocabulary.names import ROWS_SEARCHED, HeaderScore, header_score
from service.schemas.reading_options import ReadingOptions
from service.text.wording import counted, listed
from solver_core.notices import Notice

_SEPARATORS = ",;\t|"
_SPACE = " "
_STRETCH_BYTES = 40_000
"""Of a large file, each stretch of the sample is taken from this many bytes."""
_MOST_FAST_COLUMNS = 300
"""For more columns, the pattern that checks a record would grow too large to compile."""
_BLOCK_BYTES = 16 * MIB
"""Larger blocks and batches are a little faster, and take more memory. `python -m
benchmarks.large_log` measures both."""
_CELLS_A_BATCH = 500_000
_FULL_LINES = 0.8
"""Spaces separate the columns only if this share of the lines have as many cells as the header."""


def open_text(
    content: bytes, options: ReadingOptions, limits: Limits, notices: list[Notice]
) -> Table:
    """Find the separator and the header: the pair that gives the most usual column names."""
    content, encoding = as_utf8(content, options.encoding, notices)
    top = content[:MIB].decode(errors="ignore").split("\n")[: 2 * ROWS_SEARCHED]
    if not any(line.strip() for line in top):
        raise refusal("The file is empty. It needs a header row and a row for each purchase.")
    if re.match(r'\s*(<[?!a-zA-Z]|[\[{]\s*["\[{])', "".join(top[:3])):
        raise refusal("The file is JSON, XML or HTML. Send CSV, TSV, Excel or Parquet.")
    header, separator = _find_header(top, options)
    if separator == _SPACE:
        content = _single_spaced(content)
    names, *first_rows = (_split(line, separator) for line in top[header:])
    filled = [row for row in first_rows if any(row)]
    width = len(names)
    if filled and all(len(row) == width + 1 for row in filled):
        if not any(row[-1].strip() for row in filled):
            width += 1  # the rows end with a separator that the header lacks
        elif top[header].startswith('"') and _start_with_row_names(top[header + 1 :], separator):
            names, width = ["", *names], width + 1
    text = _Text(content, separator, header + 1, width, limits)
    return Table(
        format="text",
        names=[name.strip() for name in names],
        sample=text.sample(),
        read=text.read,
        header_line=header + 1,
        encoding=encoding,
        separator=separator,
    )


def _find_header(top: list[str], options: ReadingOptions) -> tuple[int, str]:
    """Spaces are the last resort, since titles and names have them too."""

    def best(separators: Sequence[str]) -> tuple[HeaderScore, int, str]:
        candidates = (
            (header_score(_split(line, separator), options), place, separator)
            for place, line in enumerate(top[:ROWS_SEARCHED])
            for separator in separators
        )
        return max(candidates, key=lambda candidate: candidate[0])

    score, header, separator = best([s for s in _SEPARATORS if s == "," or s in "".join(top)])
    if not score.fit:
        spaced_score, spaced_header, _ = best(_SPACE)
        lines = [line for line in top[spaced_header:] if line.strip()]
        wide = sum(len(_split(line, _SPACE)) >= spaced_score.cells for line in lines)
        unmarked = not any(mark in top[spaced_header] for mark in ",;|")
        if spaced_score > score and unmarked and wide > _FULL_LINES * len(lines):
            return spaced_header, _SPACE
    return header, separator


def _start_with_row_names(lines: list[str], separator: str) -> bool:
    """R's `write.table` puts a quoted number before each row, and no name above those."""
    firsts = [line.partition(separator)[0] for line in lines if line.strip()]
    return len(set(firsts)) == len(firsts) and all(re.fullmatch(r'"\d+"', f) for f in firsts)


def _single_spaced(content: bytes) -> bytes:
    """Columns that were lined up with spaces, with one between each two and none around."""
    content = content.replace(b"\r", b"").replace(b"\t", b" ")
    while b"  " in content:
        content = content.replace(b"  ", b" ")
    return content.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" ")


def _split(line: str, separator: str) -> list[str]:
    if separator == _SPACE:
        line = line.replace("\t", " ").strip()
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

    @property
    def _fewest(self) -> int:
        """Between spaces an empty cell does not show, so a short row could be read shifted."""
        return self.width if self.separator == _SPACE else 1

    def sample(self) -> list[list[str]]:
        """Records from all through the file."""
        content, start = self.content, self._start()
        if len(content) - start <= STRETCHES * _STRETCH_BYTES:
            lines = content[start:].split(b"\n")
        else:
            places = np.linspace(start - 1, len(content) - _STRETCH_BYTES, STRETCHES, dtype=int)
            stretches = (content[place : place + _STRETCH_BYTES] for place in places)
            lines = [line for stretch in stretches for line in stretch.split(b"\n")[1:-1]]
        chosen = b"\n".join(lines[place] for place in sampled_rows(len(lines), self.width))
        texts = chosen.decode(errors="replace").split("\n")
        rows: list[list[str]] = []
        with suppress(csv.Error):  # reading the whole file names the line
            rows.extend(csv.reader(texts, delimiter=self.separator, skipinitialspace=True))
        if any(text.count('"') % 2 for text in texts):  # a stretch may start inside a record
            usual = statistics.mode(len(row) for row in [*rows, []])
            rows = [row for row in rows if len(row) == usual]
        return [row for row in rows if row]

    def _start(self) -> int:
        start = 0
        for _ in range(self.header_line):
            start = self.content.find(b"\n", start) + 1 or len(self.content)
        return start

    def read(self, positions: Sequence[int]) -> Iterator[Cells]:
        content = self.content
        lines = content.count(b"\n") + (not content.endswith(b"\n"))
        check_rows(lines - self.header_line, len(positions), self.limits)
        start, line = self._start(), self.header_line + 1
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
        record = f"^{field}(?:(?:{separator}{field}){{{self._fewest - 1},{self.width - 1}}})?$"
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
            cells = ([row[at] if at < len(row) else "" for row in rows] for at in positions)
            columns = dict(zip(positions, map(pl.Series, cells), strict=True))
            yield columns, np.array(lines, dtype=np.uint32)

    def _records(self, start: int, first_line: int) -> Iterator[tuple[int, list[str]]]:
        stream = io.BytesIO(self.content)
        stream.seek(start)
        text = io.TextIOWrapper(stream, encoding="utf-8", newline="")
        reader = csv.reader(text, delimiter=self.separator, skipinitialspace=True, strict=True)
        line = first_line
        for_empty = ", and write NULL for an empty one" if self.separator == _SPACE else ""
        try:
            for row in reader:
                fits = len(row) <= 1 or self._fewest <= len(row) <= self.width
                if not fits and any(map(str.strip, row)):
                    raise refusal(
                        f"Line {line:,} has {counted(len(row), 'field')}, not {self.width:,}: "
                        f"{listed(row, 12)}. Put double quotes around any value that holds "
                        f"{self.separator!r}{for_empty}."
                    )
                yield line, row
                line = first_line + reader.line_num
        except csv.Error:
            raise refusal(
                f"Line {line:,} has a quote that is not closed at the end of its field, or a "
                f"field of more than {csv.field_size_limit():,} characters. Close the quote, and "
                'write a quote inside a quoted value as "".'
            ) from None
