"""What both kinds of Excel workbook share: finding the sheet of purchases, and its header."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from service.limits import Limits
from service.purchases.refusals import check_rows, refusal
from service.purchases.sources.table import Cells, LineNumbers, Table, sampled_rows
from service.purchases.vocabulary.names import ROWS_SEARCHED, header_score
from service.schemas.datasets import FileFormat
from service.schemas.reading_options import ReadingOptions
from service.text.wording import listed, quoted


@dataclass(frozen=True, eq=False)
class Sheet:
    """Cells as text. Row `i` of `cells` is row `lines[i]` in the spreadsheet."""

    cells: pl.DataFrame
    lines: LineNumbers
    visible: bool


def choose_sheet(
    kind: FileFormat,
    names: list[str],
    load: Callable[[str], Sheet],
    options: ReadingOptions,
    limits: Limits,
) -> Table:
    """The sheet that was asked for, or else the one that holds purchases."""
    tables = [
        _as_table(kind, name, sheet, options, limits)
        for name in _sheets_to_try(names, options.sheet)
        if not (sheet := load(name)).cells.is_empty() and (sheet.visible or options.sheet)
    ]
    if not tables:
        raise refusal("The sheet is empty. It needs a header row and a row for each purchase.")
    scores = [header_score(table.names, options) for table in tables]
    best = max(scores)
    rivals = [t.sheet or "" for t, s in zip(tables, scores, strict=True) if s.fit == best.fit]
    if best.fit and len(rivals) > 1:
        raise refusal(
            f"The sheets {listed(rivals)} all look like purchases. Set `sheet` to one, or put "
            "all rows on one sheet.",
            "sheet",
        )
    return tables[scores.index(best)]


def _sheets_to_try(names: list[str], asked: str | None) -> list[str]:
    if asked is None:
        return names
    found = [name for name in names if name.strip().casefold() == asked.strip().casefold()]
    if not found:
        raise refusal(f"`sheet` is {quoted(asked)}, but the sheets are {listed(names)}.", "sheet")
    return found


def _as_table(
    kind: FileFormat, name: str, sheet: Sheet, options: ReadingOptions, limits: Limits
) -> Table:
    top = sheet.cells.head(ROWS_SEARCHED).fill_null("").rows()
    header = max(range(len(top)), key=lambda row: header_score(top[row], options))
    body = sheet.cells.slice(header + 1)

    def read(positions: Sequence[int]) -> Iterator[Cells]:
        check_rows(body.height, len(positions), limits)
        columns = {position: body.to_series(position) for position in positions}
        yield columns, sheet.lines[header + 1 :]

    return Table(
        format=kind,
        names=[cell.strip() for cell in top[header]],
        sample=body[sampled_rows(body.height, body.width)].fill_null("").rows(),
        read=read,
        header_line=int(sheet.lines[header]),
        sheet=name,
    )
