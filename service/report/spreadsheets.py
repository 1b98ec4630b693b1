"""Tables as files for a spreadsheet. A name never becomes a formula."""

import csv
import io
import re
from collections.abc import Mapping
from datetime import date
from typing import TypeAlias

from service.report.xlsx import Cell, as_spreadsheet

CSV = "text/csv"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
ENDINGS = {CSV: ".csv", XLSX: ".xlsx"}

Sheet: TypeAlias = list[list[Cell]]
"""A header, and the rows below it. None is an empty cell."""

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_CHANGED_AS_A_NUMBER = re.compile(r"0[0-9]+|[0-9]{12,}|[0-9]+[eE][0-9]+")


class _Code(str):
    """Text that a spreadsheet would take for a number, and so lose its zeros or its last digits."""


def as_code(code: str | None) -> str | None:
    """A product's code, as a cell that keeps every digit."""
    return _Code(code) if code and _CHANGED_AS_A_NUMBER.fullmatch(code) else code


def as_date(day: str | float | None) -> Cell:
    """An answer's day, as a cell that sorts and filters as a date."""
    return date.fromisoformat(day) if isinstance(day, str) else day


def as_csv(rows: Sheet) -> bytes:
    """CSV has no types, so text that a spreadsheet would work out gets an apostrophe in front,
    and a code that it would change is written `="0042"`, which it shows as the text 0042.

    The byte-order mark tells Excel that the file is UTF-8.
    """
    stream = io.StringIO()
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_written, row) for row in rows)
    return stream.getvalue().encode("utf-8-sig")


def as_workbook(sheets: Mapping[str, Sheet]) -> bytes:
    """Each sheet with a frozen header and a filter. Money shows two decimals and keeps all, so a
    column of small amounts adds up to its headline."""
    return as_spreadsheet(sheets)


def _written(cell: Cell) -> Cell:
    if isinstance(cell, _Code):
        return f'="{cell}"'
    if isinstance(cell, str) and _FORMULA.match(cell):
        return f"'{cell}"
    return round(cell, 2) if isinstance(cell, float) else cell
