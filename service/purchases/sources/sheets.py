"""Which sheets of a workbook hold the sales.

Sheets with the same columns, such as one a month, are read as so many files. If the columns differ,
or a sheet's name says that it holds something else, the user is asked.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from service.purchases.doubts import Doubt
from service.purchases.sources.table import Cells, Table
from service.purchases.sources.workbook import ALL_SHEETS
from service.purchases.vocabulary.names import RANKS, bare_key, header_score
from service.purchases.vocabulary.words import OTHER_SHEETS, has_word, key
from service.schemas.reading_options import ReadingOptions
from service.text.wording import listed, quoted

_A_PERIOD = re.compile(
    r"(?i)(?<![a-z0-9])((jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ ._-]*(19|20)\d\d"
    r"|(19|20)\d\d[ ._-]w?\d\d)(?![a-z0-9]|[ ._-]\d)"
)


def sheets_to_read(
    every: list[Table], file_name: str, options: ReadingOptions, doubts: list[Doubt]
) -> list[Table]:
    """Those of sales, and then the others as spare. One that is spare already is a table of
    products, unless no other looks like sales."""
    tables = [table for table in every if not table.is_spare]
    all_listings = not tables
    if not any(header_score(table.names, options).purposes > 1 for table in tables):
        tables = [replace(table, is_spare=False) for table in every]
    scores = [header_score(table.names, options) for table in tables]
    best = tables[scores.index(max(scores))]

    def is_alike(table: Table) -> bool:
        one, other = ({key(name) for name in each.names if name} for each in (table, best))
        return one == other or (max(scores).fit > 0 and (one < other or other < one))

    pairs = zip(tables, scores, strict=True)
    sales = [t for t, s in pairs if s.fit == max(scores).fit and (s.fit or is_alike(t))]
    sales = [table for table in sales if table.sample] or [best]
    sheets = [table.sheet or "" for table in sales]
    spare = [replace(t, is_spare=True) for t in every if t.sample and (t.sheet or "") not in sheets]
    dated = any(
        bare_key(name) in RANKS["time"] or key(name) == key(options.time_column or "?")
        for name in best.names
    )
    alike = all(map(is_alike, sales))
    periods = [_A_PERIOD.search(name) or _A_PERIOD.search(file_name) for name in sheets]
    keys = set(map(bare_key, best.names))
    of_trips = any(not keys.isdisjoint(RANKS[each]) for each in ("customer", "order"))
    sold = any(not keys.isdisjoint(RANKS[each]) for each in ("amount", "quantity"))
    if (
        all(periods)
        and sold
        and not (dated or of_trips or best.columns_held or any(map(_has_date, best.sample[:1])))
    ):
        sales, dated = (
            [_dated(t, found[1]) for t, found in zip(sales, periods, strict=True) if found],
            True,
        )
    plain = (dated or all_listings) and alike and not has_word(" ".join(sheets), OTHER_SHEETS)
    if sales[1:] and not plain and options.sheet != ALL_SHEETS:
        choices = {quoted(sheet): {"sheet": sheet} for sheet in sheets}
        choices["All of them, as sales"] = {"sheet": ALL_SHEETS}
        text = f"The sheets {listed(sheets)} all look like purchases. Which are to be read?"
        doubts.append(Doubt(text, choices, "always"))
        sales = sales[:1]
    return sales + spare


def _has_date(row: Sequence[str]) -> bool:
    return any(re.search(r"\d[-/.]\d\d?[-/.]\d", cell) for cell in row)


def _dated(table: Table, period: str) -> Table:
    """Totals with no dates, in a sheet or a file named for their period, get that as a column."""
    last, name = len(table.names), period.replace("_", " ")

    def read(positions: Sequence[int]) -> Iterator[Cells]:
        for cells, lines in table.read([at for at in positions if at != last]):
            yield cells | {last: pl.Series([name] * len(lines), dtype=pl.String)}, lines

    sample = [[*row, name] for row in table.sample]
    return replace(table, names=[*table.names, "period"], sample=sample, read=read)
