"""Parquet files. A small one can unpack to gigabytes, so each column is measured first."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import polars as pl

from service.limits import MIB, Limits
from service.purchases.refusals import check_rows, check_unpacked_size, refusal, refusing
from service.purchases.sources.parquet_sizes import ColumnSize, column_sizes
from service.purchases.sources.table import Cells, Table, consecutive_lines, sampled_rows
from service.text.wording import quoted

_VALUE_BYTES = 8
_BATCH = 500_000
_LONGEST_SAMPLED = 100
_DAMAGED = "The Parquet file is damaged or cut short. Export it again."
_FAULTS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError)


def open_parquet(content: bytes, limits: Limits) -> Table:
    """Read the schema and a sample. No column is unpacked until its size is known."""
    with refusing(_DAMAGED, *_FAULTS):
        sizes = column_sizes(content)
        scan = pl.scan_parquet(content)
        schema = scan.collect_schema()
    names = schema.names()

    def read(positions: Sequence[int]) -> Iterator[Cells]:
        wanted = [names[position] for position in positions]
        for name in wanted:
            if schema[name].is_nested():
                raise refusal(
                    f"The column {quoted(name)} holds lists or records. Write one row a purchase, "
                    "with one value in each cell."
                )
        values = [sizes[name].values for name in wanted]
        check_rows(max(values), len(wanted), limits)
        unpacked = sum(sizes[name].unpacked_bytes for name in wanted)
        check_unpacked_size(max(unpacked, _VALUE_BYTES * sum(values)), limits)
        with refusing(_DAMAGED, *_FAULTS):
            frame = scan.select(pl.nth(positions)).collect()
            columns = [_plain(column) for column in frame.get_columns()]
        # A text that is stored once and used on every row is small until it is worked on.
        texts = [column for column in columns if column.dtype == pl.String]
        lengths = [int(text.str.len_bytes().cast(pl.Int64).sum()) for text in texts]
        check_unpacked_size(sum(lengths), limits)
        for start in range(0, frame.height, _BATCH):
            batch = [column.slice(start, _BATCH) for column in columns]
            lines = consecutive_lines(start + 1, len(batch[0]))
            yield dict(zip(positions, batch, strict=True)), lines

    sample = _sample(scan, schema, sizes, limits)
    return Table(format="parquet", names=[n.strip() for n in names], sample=sample, read=read)


def _sample(
    scan: pl.LazyFrame, schema: pl.Schema, sizes: Mapping[str, ColumnSize], limits: Limits
) -> list[tuple[str, ...]]:
    """Column by column, to spare memory. One of long texts or of lists is left empty."""
    count = max((size.values for name, size in sizes.items() if _is_flat(schema, name)), default=0)
    check_rows(count, 1, limits)
    rows = sampled_rows(count, len(schema))
    columns, budget = [], limits.max_decompressed_bytes
    for position, (name, kind) in enumerate(schema.items()):
        cells = [""] * len(rows)
        size = max(sizes[name].unpacked_bytes, _VALUE_BYTES * count)
        if _is_flat(schema, name) and size <= min(budget, MIB + _LONGEST_SAMPLED * count):
            budget -= size
            cell = pl.nth(position).gather(rows)
            if kind == pl.Duration:
                cell = cell.dt.total_seconds()
            text = cell.cast(pl.String).str.head(_LONGEST_SAMPLED).fill_null("")
            with suppress(*_FAULTS):  # it matters only if the column is used
                cells = scan.select(text).collect().to_series().to_list()
        columns.append(cells)
    return list(zip(*columns, strict=True))


def _is_flat(schema: pl.Schema, name: str) -> bool:
    return name in schema and not schema[name].is_nested()


def _plain(column: pl.Series) -> pl.Series:
    """Numbers and dates as they are, and all else as text."""
    if column.dtype == pl.Duration:
        return column.dt.total_microseconds() / 86_400e6
    if column.dtype in (pl.Date, pl.Datetime):
        possible = column.dt.year().is_between(1, 9999).fill_null(False) | column.is_null()
        if not possible.all():
            raise refusal(
                f"Line {(possible.arg_min() or 0) + 1:,} has a date outside the years 1 to 9999 in "
                f"the column {quoted(column.name)}. Check the unit that the times were written in."
            )
        return column
    return column if column.dtype.is_numeric() else column.cast(pl.String)
