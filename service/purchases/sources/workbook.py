"""Excel workbooks, xlsx and xls, through calamine."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence

import fastexcel
import polars as pl
import xlrd
from xlsxwriter.utility import xl_cell_to_rowcol, xl_col_to_name

from service.errors import Problem
from service.limits import Limits
from service.purchases.refusals import refusal, refusing
from service.purchases.sources.context import CALLED_DATES, FileContext
from service.purchases.sources.table import Cells, Table, consecutive_lines, sampled_rows
from service.purchases.vocabulary.names import ROWS_SEARCHED
from service.text.wording import listed, quoted

WORKBOOK_PART = "xl/workbook.xml"
ALL_SHEETS = "*"
"""No sheet may have this in its name."""
_CELL_BYTES = 64
"""What reading takes for each cell of the rectangle that a sheet spans, filled or not."""
_FILLED_CELL = rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,7})"[^<>/]*>'
_CELL, _ROW = rb"<(?:\w+:)?c[ >/]", rb'<(?:\w+:)?row(?: r="(\d{1,7})")?'
_LONG_NUMBER, _SERIAL_DATE, _DAYS_1900_TO_1904 = r"^\d{16,}$", r"^([2-7]\d{4}(\.\d+)?)$", 1462
_DAMAGED = "The file is damaged, has a password, or is no .xls or .xlsx. Save it as xlsx or CSV."


def open_workbook(content: bytes, context: FileContext) -> list[Table]:
    """The sheet that was asked for, or else all that are visible."""
    zipped, asked = content.startswith(b"PK"), context.options.sheet
    asked = None if asked == ALL_SHEETS else asked

    def as_table(name: str, cells: pl.DataFrame) -> Table:
        top = cells.head(2 * ROWS_SEARCHED).fill_null("").rows()
        line, part = context.header_line(top), object()
        names, body = [cell.strip() for cell in top[line - 1]], cells.slice(line)
        for column, header in zip(body, names, strict=True):
            if from_1904 and re.search(CALLED_DATES, header):  # with no format, a date is a number
                days = column.str.extract(_SERIAL_DATE).cast(pl.Float64) + _DAYS_1900_TO_1904
                body = body.with_columns(days.cast(pl.String).fill_null(column))

        def read(positions: Sequence[int]) -> Iterator[Cells]:
            context.count_rows(part, body.height, len(positions))
            yield {at: body[:, at] for at in positions}, consecutive_lines(line + 1, body.height)

        filled = body.filter(pl.any_horizontal(pl.all().is_not_null()))
        sample = filled[sampled_rows(*filled.shape)].fill_null("").rows()
        return Table("xlsx" if zipped else "xls", names, sample, read, header_line=line, sheet=name)

    with refusing(_DAMAGED, Exception):  # a damaged file brings errors of any kind
        if zipped:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                parts = {name.lower(): name for name in archive.namelist()}
                from_1904 = bool(re.search(rb'date1904="[1t]', archive.read(parts[WORKBOOK_PART])))
                for name in filter(re.compile("xl/worksheets/").match, parts):
                    _check_span(archive.read(parts[name]), context.limits)
        else:  # calamine does not tell from which year a workbook counts
            old = xlrd.open_workbook(file_contents=content, on_demand=True, logfile=io.StringIO())
            from_1904 = bool(old.datemode)
        book = fastexcel.read_excel(content)
        every = book.sheet_names
        names = (n for n in every if n.strip().casefold() == (asked or n).strip().casefold())
        if not (sheets := {name: _cells(book, name, context) for name in names}) and asked:
            raise refusal(f"`sheet` is {quoted(asked)}, but there are {listed(every)}.", "sheet")
    if not (found := [as_table(name, cells) for name, cells in sheets.items() if cells.width]):
        raise refusal("The sheet is empty. It needs a header row and a row for each purchase.")
    return found


def _check_span(sheet: bytes, limits: Limits) -> None:
    """Refuse a sheet whose empty cells would take half a worker, as one cell far out can make them.
    Its declared span would not do: that includes cells with only a format, which cost nothing."""
    row, columns = b"1", Counter([b"A"])
    for cell in re.finditer(_FILLED_CELL, sheet):
        columns[cell[1]] += 1
        row = cell[2]
    if columns.total() == 1:  # cells that do not say where they are follow one another
        parts = re.split(_ROW, sheet)
        for number, cells in zip(parts[1::2], parts[2::2], strict=True):
            if width := len(re.findall(_CELL, cells)):
                columns[xl_col_to_name(min(width, 2**14) - 1).encode()] += width
                row = number or b"%d" % (int(row) + 1)
    corner = (max(sorted(columns, reverse=True), key=len) + row).decode()
    empty = int(row) * (xl_cell_to_rowcol(corner)[1] + 1) - columns.total()
    if empty * _CELL_BYTES > limits.max_worker_memory_bytes / 2:
        remedy = limits.memory_remedy("Delete what lies outside the table, save the sheet as CSV")
        raise Problem.at(("file",), f"A sheet reaches to the cell {corner}, and {remedy}", 413)


def _cells(book: fastexcel.ExcelReader, name: str, context: FileContext) -> pl.DataFrame:
    """A sheet's filled columns as text, from row 1.

    No number above 2^53 is exact, and Excel puts 0 for every digit after the 15th. Such numbers are
    written with an exponent, as a spreadsheet shows them, so that they do not pass for ids.
    """
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    if sheet.visible != "visible" and context.options.sheet in (None, ALL_SHEETS):
        return pl.DataFrame()
    columns = [column for column in sheet.to_polars() if column.count()]
    context.count_bytes(object(), sum(int(c.str.len_bytes().cast(pl.Int64).sum()) for c in columns))
    if long := [column for column in columns if column.str.contains(_LONG_NUMBER).any()]:
        flags = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="boolean").to_polars()
    for column in long:  # read as yes or no, a number has a value and a text has none
        rows = (flags[column.name].is_not_null() & column.str.contains(_LONG_NUMBER)).arg_true()
        numbers = [float(cell) for cell in column.gather(rows)]
        if numbers and (max(numbers) > 2**53 or not any(number % 10 for number in numbers)):
            column.scatter(rows, [f"{number:.15E}" for number in numbers])
    # A clock time alone comes with the first day of the workbook's calendar.
    return pl.DataFrame([column.str.replace("^(1899-12-31|1904-01-01) ", "") for column in columns])
