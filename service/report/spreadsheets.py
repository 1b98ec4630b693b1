"""Tables as files for a spreadsheet. A name never becomes a formula."""

import csv
import io
import re
from collections.abc import Mapping
from typing import TypeAlias

from service.report.xlsx import as_spreadsheet

CSV = "text/csv"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
ENDINGS = {CSV: ".csv", XLSX: ".xlsx"}

Sheet: TypeAlias = list[list[str | float | None]]
"""A header, and the rows below it. None is an empty cell."""

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")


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
    """Each sheet with a frozen header and a filter."""
    return as_spreadsheet({title: _rounded(rows) for title, rows in sheets.items()})


def _rounded(rows: Sheet) -> Sheet:
    return [[round(cell, 4) if isinstance(cell, float) else cell for cell in row] for row in rows]
