"""Excel 97–2003 workbooks (xls).

xlrd reads one sheet at a time and keeps no empty rectangle. The reader of xlsx files would hold
every sheet whole before its size could be checked.
"""

import io

import polars as pl
import xlrd
from xlrd.sheet import Cell

from service.limits import Limits
from service.purchases.refusals import check_unpacked_size, refusing
from service.purchases.sources.sheets import Sheet, choose_sheet
from service.purchases.sources.table import Table, consecutive_lines
from service.purchases.sources.workbook import check_proportion
from service.schemas.reading_options import ReadingOptions

_CELL_BYTES = 16
_DAMAGED = (
    "The file is a damaged .xls workbook, one with a password, or another Office document. Open it "
    "and save it as xlsx or CSV, with no password."
)


def open_old_workbook(content: bytes, options: ReadingOptions, limits: Limits) -> Table:
    """Open the sheet that was asked for, or else the one that holds purchases."""
    check_unpacked_size(len(content), limits)
    cells = text = 0

    def load(name: str) -> Sheet:
        nonlocal cells, text
        sheet = book.sheet_by_name(name)
        rows = range(sheet.nrows)
        text += sum(
            len(cell) for row in rows for cell in sheet.row_values(row) if isinstance(cell, str)
        )
        columns: dict[int, dict[int, str]] = {}
        for row in rows:
            for place, cell in enumerate(sheet.row(row)):
                if cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    columns.setdefault(place, {})[row] = _as_text(cell, book)
        book.unload_sheet(name)
        cells += len(rows) * len(columns)
        check_unpacked_size(text + cells * _CELL_BYTES, limits)
        check_proportion(cells, text, len(content))
        filled = {str(at): list(map(columns[at].get, rows)) for at in sorted(columns)}
        frame = pl.DataFrame(filled, dict.fromkeys(filled, pl.String))
        return Sheet(frame, consecutive_lines(1, len(rows)), sheet.visibility == 0)

    with refusing(_DAMAGED, Exception):  # xlrd meets a damaged file with errors of any kind
        book = xlrd.open_workbook(
            file_contents=content, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )
        return choose_sheet("xls", book.sheet_names(), load, options, limits)


def _as_text(cell: Cell, book: xlrd.Book) -> str:
    if isinstance(cell.value, str):
        return cell.value
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return "#N/A"
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return "true" if cell.value else "false"
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_900_000:  # up to the year 9839
        moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return str(moment.time() if cell.value < 1 else moment)
    return repr(cell.value).removesuffix(".0")
