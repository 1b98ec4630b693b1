"""Tables as an Excel workbook. Text is always stored as text, so it never becomes a formula.

XlsxWriter makes the workbook and each sheet's header. The rows are written here, which is five
times as fast: a store has a million cells, and writing them cannot be cut short at a time limit.
"""

import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any, TypeAlias

Cell: TypeAlias = str | float | date | None
Table: TypeAlias = Sequence[Sequence[Cell]]
"""A header, and rows no longer than it. A `float` shows two decimals; None and "" are empty."""

_LONGEST_TEXT = 32_767
_NARROWEST, _WIDEST, _ROWS_MEASURED = 12, 60, 200
_SPECIAL = re.compile(r"[&<>\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
_PLACEHOLDER = re.compile(r'<row r="(?!1")\d+"[^>]*><c r="\w+" s="(\d+)">.*?s="(\d+)".*?</row>')
_FORMATS = {"bold": 1}, {"num_format": "#,##0.00"}, {"num_format": "yyyy-mm-dd"}
_DAY_ZERO = date(1899, 12, 30)


def as_spreadsheet(tables: Mapping[str, Table], frozen_columns: int = 2) -> bytes:
    """One sheet for each table, under its name, with a frozen header and a filter."""
    import xlsxwriter

    frame = io.BytesIO()
    with xlsxwriter.Workbook(frame, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": datetime(2000, 1, 1)})  # so that the bytes repeat
        formats = [workbook.add_format(each) for each in _FORMATS]
        for name, table in tables.items():
            _lay_out(workbook.add_worksheet(name), table, frozen_columns, *formats)
    sheets = {f"xl/worksheets/sheet{at}.xml": each for at, each in enumerate(tables.values(), 1)}
    stream = io.BytesIO()
    with zipfile.ZipFile(frame) as empty, zipfile.ZipFile(stream, "w") as filled:
        for member in empty.infolist():
            text = empty.read(member).decode()
            if member.filename in sheets and (found := _PLACEHOLDER.search(text)):
                rows = _rows(sheets[member.filename], found[1], found[2])
                text = text[: found.start()] + rows + text[found.end() :]
            filled.writestr(member, text, zipfile.ZIP_DEFLATED, compresslevel=1)
    return stream.getvalue()


def _lay_out(sheet: Any, table: Table, frozen_columns: int, bold: Any, *styles: Any) -> None:
    last_row, last_column = len(table) - 1, len(table[0]) - 1
    for column, name in enumerate(table[0]):
        sheet.write_string(0, column, name, bold)
    if last_row:  # a placeholder for the rows, which gives the sheet its size and names the styles
        for column, style in enumerate(styles, start=max(last_column - 1, 0)):
            sheet.write_number(last_row, column, 0, style)
    sheet.freeze_panes(1, frozen_columns)
    sheet.autofilter(0, 0, last_row, last_column)
    for column in range(last_column + 1):
        texts = (row[column] for row in table[:_ROWS_MEASURED] if column < len(row))
        longest = max(len(cell) if isinstance(cell, str) else 0 for cell in texts) + 3
        sheet.set_column(column, column, min(max(longest, _NARROWEST), _WIDEST))


def _rows(table: Table, decimals: str, dates: str) -> str:
    from xlsxwriter import utility

    starts = [f'<c r="{utility.xl_col_to_name(column)}' for column in range(len(table[0]))]
    pieces = []
    for number, row in enumerate(table[1:], start=2):
        line, cells = str(number), []
        for start, cell in zip(starts, row, strict=False):
            if isinstance(cell, float):
                cells.append(f'{start}{line}" s="{decimals}"><v>{cell:.16g}</v></c>')
            elif isinstance(cell, int):
                cells.append(f'{start}{line}"><v>{cell:d}</v></c>')
            elif isinstance(cell, date):
                cells.append(f'{start}{line}" s="{dates}"><v>{(cell - _DAY_ZERO).days}</v></c>')
            elif cell:
                text = f'<t xml:space="preserve">{_SPECIAL.sub(_escaped, cell[:_LONGEST_TEXT])}</t>'
                cells.append(f'{start}{line}" t="inlineStr"><is>{text}</is></c>')
        pieces.append(f'<row r="{line}">{"".join(cells)}</row>')
    return "".join(pieces)


def _escaped(found: re.Match[str]) -> str:
    """XML has no way to write a control character, so Excel has its own."""
    return _ENTITIES.get(found[0]) or f"_x{ord(found[0]):04X}_"
