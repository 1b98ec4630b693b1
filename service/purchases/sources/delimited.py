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
from functools import partial
from itertools import islice

import numpy as np
import polars as pl

from service.limits import MIB
from service.purchases.refusals import refusal
from service.purchases.sources.context import FileContext
from service.purchases.sources.encodings import as_utf8
from service.purchases.sources.table import STRETCHES, Cells, Table, consecutive_lines, sampled_rows
from service.purchases.vocabulary.names import ROWS_SEARCHED, header_score
from service.text.wording import counted, listed

_STRETCH_BYTES = 40_000  # of a large file, for each stretch of the sample
_MOST_FAST_COLUMNS = 300  # for more, the pattern of a record would be too large to compile
_BLOCK_BYTES, _CELLS_A_BATCH = 16 * MIB, 500_000
"""More is a little faster, and takes more memory, as `python -m benchmarks.large_log` shows."""
_by_record = partial(csv.reader, skipinitialspace=True)
_by_block = partial(pl.scan_csv, has_header=False, skip_lines=1, missing_columns="insert")


def open_text(content: bytes, context: FileContext) -> Table:
    """Find the encoding, the separator and the header, as far as they are not given."""
    content, encoding = as_utf8(content, context.options.encoding, context.notices)
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    top = content[:MIB].decode(errors="ignore").split("\n")[: 2 * ROWS_SEARCHED]
    if not (text := "\n".join(top).strip()):
        raise refusal("The file is empty. It needs a header row and a row for each purchase.")
    if re.match(r'<[?!a-zA-Z]|[\[{]\s*["\[{]', text):
        raise refusal("The file is JSON, XML or HTML. Send CSV, TSV, Excel or Parquet.")
    separator = _header_separator(top, context)
    if separator == " ":  # columns that are lined up have any number of spaces around them
        lines = pl.read_lines(b"\n" + content).to_series()[1:].str.replace_all(r"[ \t]+", " ")
        content = lines.str.strip_chars().str.join("\n").item().encode()
    line, part = context.header_line(rows := _split(top, separator)), object()
    names, filled = [name.strip() for name in rows[line - 1]], [r for r in rows[line:] if any(r)]
    width, numbers = len(names), {n for each in top[line:] for n in re.findall(r'^"\d+"', each)}
    if filled and all(len(row) == width + 1 for row in filled):
        if not any(row[-1].strip() for row in filled):
            width += 1  # the rows end with a separator that the header lacks
        elif top[line - 1].startswith('"') and len(numbers) == len(filled):
            names, width = ["", *names], width + 1  # R numbers its rows, under no name
    start = sum(map(len, islice(io.BytesIO(content), line)))

    def read(positions: Sequence[int]) -> Iterator[Cells]:
        context.count_rows(part, content.count(b"\n", start - 1, -1), len(positions))
        return _batches(content, start, line + 1, separator, width, positions)

    rows = _sample(content, start, separator, width)
    return Table(
        "text", names, rows, read, encoding=encoding, separator=separator, header_line=line
    )


def _header_separator(top: list[str], context: FileContext) -> str:
    """That under which some line reads best as the header. A sniffer, which goes by how evenly the
    lines split, is misled by titles and by commas in names. Those have spaces too, so spaces count
    only where nothing else gives a header, and four lines in five below it are as wide."""
    rows = {mark: _split(top, mark)[:ROWS_SEARCHED] for mark in ",;\t| "}
    scores = {mark: [header_score(row, context.options) for row in rows[mark]] for mark in rows}
    mark, spaced = max(",;\t|", key=lambda each: max(scores[each])), max(scores[" "])
    at = scores[" "].index(spaced)
    full = np.mean([len(row) >= spaced.cells for row in rows[" "][at:] if row] or 0) > 0.8
    better = not max(scores[mark]).fit and spaced > max(scores[mark])
    return " " if full and better and not re.search("[,;|]", top[at]) else mark


def _split(lines: list[str], separator: str) -> list[list[str]]:
    """Each line by itself, so that a quote in a title swallows nothing."""
    lines = [" ".join(line.split()) for line in lines] if separator == " " else lines
    return [next(iter(_loosely([line], separator)), []) for line in lines]


def _loosely(lines: list[str], separator: str) -> list[list[str]]:
    """The records up to the first fault, which reading the whole file will name."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(_by_record(lines, delimiter=separator))
    return rows


def _sample(content: bytes, start: int, separator: str, width: int) -> list[list[str]]:
    """Records from all through the file."""
    if len(content) - start <= STRETCHES * _STRETCH_BYTES:
        lines = content[start:].split(b"\n")
    else:
        places = np.linspace(start - 1, len(content) - _STRETCH_BYTES, STRETCHES, dtype=int)
        lines = [s for at in places for s in content[at : at + _STRETCH_BYTES].split(b"\n")[1:-1]]
    texts = [lines[at].decode() + "\n" for at in sampled_rows(len(lines), width)]
    rows = _loosely(texts, separator)
    if any(text.count('"') % 2 for text in texts):  # a stretch may start inside a record
        usual = statistics.mode(len(row) for row in [*rows, []])
        rows = [row for row in rows if len(row) == usual]
    return [row for row in rows if row]


def _batches(
    content: bytes, start: int, line: int, separator: str, width: int, positions: Sequence[int]
) -> Iterator[Cells]:
    # Between spaces an empty cell does not show, so a short row could be read shifted.
    widths, mark = range(width if separator == " " else 1, width + 1), f"\\x{ord(separator):02x}"
    field = f'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
    record = f"^{field}(?:(?:{mark}{field}){{{widths[0] - 1},{width - 1}}})?$"
    texts, wanted = dict.fromkeys(map(str, range(width)), pl.String), pl.nth(positions)
    while start < len(content) and width <= _MOST_FAST_COLUMNS:
        end = content.find(b"\n", start + _BLOCK_BYTES) + 1 or len(content)
        block = content[start - 1 : end]  # with a line end first, it cannot look compressed
        if not pl.scan_lines(block).select(pl.first().str.contains(record).all()).collect().item():
            break
        frame = _by_block(block, separator=separator, schema=texts).select(wanted).collect()
        yield dict(zip(positions, frame, strict=True)), consecutive_lines(line, frame.height)
        start, line = end, line + frame.height
    records = _records(content, start, line, separator, widths)
    while batch := list(islice(records, max(1, _CELLS_A_BATCH // width))):
        lines, rows = zip(*batch, strict=True)
        cells = ([row[at] if at < len(row) else "" for row in rows] for at in positions)
        yield dict(zip(positions, map(pl.Series, cells), strict=True)), np.array(lines, np.uint32)


def _records(
    content: bytes, start: int, first_line: int, separator: str, widths: range
) -> Iterator[tuple[int, list[str]]]:
    (stream := io.BytesIO(content)).seek(start)
    reader = _by_record(map(bytes.decode, stream), delimiter=separator, strict=True)
    line, for_empty = first_line, ", and write NULL for an empty one" if separator == " " else ""
    remedy = f"Put double quotes around any value that holds {separator!r}"
    try:
        for row in reader:
            if len(row) > 1 and len(row) not in widths and any(map(str.strip, row)):
                fault = f"{counted(len(row), 'field')}, not {widths[-1]:,}: {listed(row, 12)}"
                raise refusal(f"Line {line:,} has {fault}. {remedy}{for_empty}.")
            yield line, row
            line = first_line + reader.line_num
    except csv.Error:
        fault = f"an unclosed quote, or a field of over {csv.field_size_limit():,} characters"
        remedy = 'Close the quote, and write a quote inside a quoted value as ""'
        raise refusal(f"Line {line:,} has {fault}. {remedy}.") from None
