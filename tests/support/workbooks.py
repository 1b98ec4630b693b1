"""Workbooks whose sheet is written by hand, in shapes that a library would not write, or slowly."""

import io
import itertools
import zipfile

import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

HEADER = ["customer", "day", "brand"]


def raw_workbook(cells, *, placed=True, sheets=1, header=HEADER):
    """`cells` are `(row, column, text)` from 0, under the `header`, and the same on every sheet.

    Cells that are not `placed` leave out `r=`, and so close up to the left.
    """
    cells = sorted([*((0, column, name) for column, name in enumerate(header)), *cells])
    texts = {text: at for at, text in enumerate(dict.fromkeys(text for *_, text in cells))}
    stream, rows = io.BytesIO(), []
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.add_worksheet().write_column(0, 0, texts)  # shared in this order
        for _ in range(sheets - 1):
            book.add_worksheet()
    for row, in_row in itertools.groupby(cells, lambda cell: cell[0]):
        rows.append(f'<row r="{row + 1}">')
        for _, column, text in in_row:
            place = f' r="{xl_rowcol_to_cell(row, column)}"' * placed
            rows.append(f'<c{place} t="s"><v>{texts[text]}</v></c>')
        rows.append("</row>")
    sheet = f"<worksheet><sheetData>{''.join(rows)}</sheetData></worksheet>"
    packed = io.BytesIO()
    with zipfile.ZipFile(stream) as old, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, sheet if name.startswith("xl/worksheets/") else old.read(name))
    return packed.getvalue()
