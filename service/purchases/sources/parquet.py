"""Parquet files, through Polars. Only the columns in use count towards the limits."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress

import polars as pl

from service.errors import Problem
from service.purchases.refusals import refusal, refusing
from service.purchases.sources.context import FileContext
from service.purchases.sources.table import Cells, Table, consecutive_lines, sampled_rows
from service.text.wording import quoted

# Polars would reject a zone that is an offset, such as +05:30. The times are in UTC whatever it is.
os.environ["POLARS_IGNORE_TIMEZONE_PARSE_ERROR"] = "1"

_VALUE_BYTES, _UUID_BYTES, _BATCH, _LONGEST_SAMPLED = 8, 16, 500_000, 100
_DAMAGED = "The Parquet file is damaged or cut short. Export it again."
_FAULTS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError)


def open_parquet(content: bytes, context: FileContext) -> Table:
    """Read the schema and a sample. Nothing is unpacked until the declared rows are allowed."""
    part, scan = object(), pl.scan_parquet(content)
    with refusing(_DAMAGED, *_FAULTS):
        names, count = scan.collect_schema().names(), scan.select(pl.len()).collect().item()
    context.count_rows(part, count, 1)

    def read(positions: Sequence[int]) -> Iterator[Cells]:
        context.count_rows(part, count, len(positions))
        context.count_bytes(part, least := _VALUE_BYTES * count * len(positions))
        with refusing(_DAMAGED, *_FAULTS):
            frame = pl.DataFrame(map(_plain, scan.select(pl.nth(positions)).collect()))
        # A text that is stored once and used on every row is small until it is worked on.
        texts = frame.select(pl.col(pl.String).str.len_bytes().cast(pl.Int64).sum())
        context.count_bytes(part, max(least, sum(text.item() for text in texts)))
        for start in range(0, frame.height, _BATCH):
            batch = frame.slice(start, _BATCH)
            yield dict(zip(positions, batch, strict=True)), consecutive_lines(start + 1, len(batch))

    rows = sampled_rows(count, len(names))
    sample = list(zip(*(_sampled(scan, at, rows) for at in range(len(names))), strict=True))
    return Table(format="parquet", names=[n.strip() for n in names], sample=sample, read=read)


def _sampled(scan: pl.LazyFrame, position: int, rows: list[int]) -> list[str]:
    """One column at a time, to spare memory. A fault in it matters only if it is used."""
    with suppress(Problem, *_FAULTS):
        cells = _plain(scan.select(pl.nth(position).gather(rows)).collect().to_series())
        return cells.cast(pl.String).str.head(_LONGEST_SAMPLED).fill_null("").to_list()
    return [""] * len(rows)


def _plain(column: pl.Series) -> pl.Series:
    """Numbers and dates as they are, times in UTC, and all else as text."""
    kind, name = column.dtype, quoted(column.name)
    if kind.is_nested():
        raise refusal(f"The column {name} holds lists or records. Write one value in each cell.")
    if kind == pl.Duration:
        return column.dt.total_microseconds() / 86_400e6
    if isinstance(kind, pl.Datetime):
        column = column.to_physical().cast(pl.Datetime(kind.time_unit))
    if kind in (pl.Date, pl.Datetime):
        possible = column.dt.year().is_between(1, 9999).fill_null(False) | column.is_null()
        if not possible.all():
            fault = f"Line {(possible.arg_min() or 0) + 1:,} has a date outside the years 1 to 9999"
            raise refusal(f"{fault} in the column {name}. Check the unit that it was written in.")
        return column
    with suppress(pl.exceptions.ComputeError):
        return column if kind.is_numeric() else column.cast(pl.String)
    if not (column.bin.size() == _UUID_BYTES).all():
        raise refusal(f"The column {name} holds bytes that are neither UTF-8 nor UUIDs.")
    return column.bin.encode("hex").str.replace("(.{8})(.{4})(.{4})(.{4})", "$1-$2-$3-$4-")
