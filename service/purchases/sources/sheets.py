"""Which sheets of a workbook hold the sales.

Sheets with the same columns, such as one a month, are read as so many files. If the columns differ,
or a sheet's name says that it holds something else, the user is asked.
"""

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

_A_MONTH = r"(?i)^\s*([a-z]{3,9}[ ._-]*(19|20)\d\d|(19|20)\d\d[ ._-]+\d\d?([ ._-]\d\d?)?)\s*$"


def sheets_to_read(
    tables: list[Table], options: ReadingOptions, doubts: list[Doubt]
) -> list[Table]:
    """Those of sales, and then the others as spare."""
    scores = [header_score(table.names, options) for table in tables]
    best = tables[scores.index(max(scores))]

    def is_alike(table: Table) -> bool:
        one, other = ({key(name) for name in each.names if name} for each in (table, best))
        return one == other or (max(scores).fit > 0 and (one < other or other < one))

    pairs = zip(tables, scores, strict=True)
    sales = [t for t, s in pairs if s.fit == max(scores).fit and (s.fit or is_alike(t))]
    sales = [table for table in sales if table.sample] or [best]
    spare = [replace(t, is_spare=True) for t in tables if t.sample and t not in sales]
    sheets = [table.sheet or "" for table in sales]
    dated = any(
        bare_key(name) in RANKS["time"] or key(name) == key(options.time_column or "?")
        for name in best.names
    )
    alike = all(map(is_alike, sales))
    if not dated and pl.Series(sheets).str.contains(_A_MONTH).all():
        sales, dated = list(map(_dated_by_its_name, sales)), True
    plain = dated and alike and not has_word(" ".join(sheets), OTHER_SHEETS)
    if sales[1:] and not plain and options.sheet != ALL_SHEETS:
        choices = {quoted(sheet): {"sheet": sheet} for sheet in sheets}
        choices["All of them, as sales"] = {"sheet": ALL_SHEETS}
        text = f"The sheets {listed(sheets)} all look like purchases. Which are to be read?"
        doubts.append(Doubt(text, choices, "always"))
        sales = sales[:1]
    return sales + spare


def _dated_by_its_name(table: Table) -> Table:
    """With a further column, `period`."""
    last, name = len(table.names), (table.sheet or "").replace("_", " ")

    def read(positions: Sequence[int]) -> Iterator[Cells]:
        for cells, lines in table.read([at for at in positions if at != last]):
            yield cells | {last: pl.Series([name] * len(lines), dtype=pl.String)}, lines

    sample = [[*row, name] for row in table.sample]
    return replace(table, names=[*table.names, "period"], sample=sample, read=read)
