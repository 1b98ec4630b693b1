"""Tables as files for a spreadsheet. A name never becomes a formula."""

import csv
import io
import re
from collections.abc import Mapping
from datetime import datetime
from typing import TypeAlias

CSV = "text/csv"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
ENDINGS = {CSV: ".csv", XLSX: ".xlsx"}

Sheet: TypeAlias = list[list[str | float | None]]
"""A header, and the rows below it. None is an empty cell."""

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NARROWEST, _WIDEST, _ROWS_MEASURED = 12, 60, 200


def as_csv(rows: Sheet) -> bytes:
    """CSV has no types, so text that a spreadsheet would work out gets an apostrophe in front.

    The byte-order mark tells Excel that the file is UTF-8.
    """
    stream = io.StringIO()
    csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC).writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in _rounded(rows)
    )
    return stream.getvalue().encode("utf-8-sig")


def as_workbook(sheets: Mapping[str, Sheet]) -> bytes:
    """Each sheet with a frozen header and a filter. The same sheets give the same bytes."""
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": datetime(2000, 1, 1)})
        bold, money = map(workbook.add_format, ({"bold": True}, {"num_format": "#,##0.00##"}))
        for title, rows in sheets.items():
            sheet = workbook.add_worksheet(title)
            for line, row in enumerate(_rounded(rows)):
                for place, cell in enumerate(row):
                    if not isinstance(cell, str):
                        style = money if isinstance(cell, float) else None
                        sheet.write_number(line, place, cell, style)
                    elif cell:
                        sheet.write_string(line, place, cell, None if line else bold)
            sheet.freeze_panes(1, 2)
            sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
            for place, cells in enumerate(zip(*_rounded(rows[:_ROWS_MEASURED]), strict=True)):
                longest = max(len(str(cell)) for cell in cells) + 3
                sheet.set_column(place, place, min(max(longest, _NARROWEST), _WIDEST))
    return stream.getvalue()


def _rounded(rows: Sheet) -> list[list[str | float]]:
    return [
        [
            "" if cell is None else round(cell, 4) if isinstance(cell, float) else cell
            for cell in row
        ]
        for row in rows
    ]
