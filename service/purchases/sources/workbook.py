"""Excel workbooks (xlsx)."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence

import fastexcel
import polars as pl

from service.limits import MIB, Limits
from service.purchases.headers import ROWS_SEARCHED, header_score
from service.purchases.refusals import check_rows, check_unpacked_size, refusal
from service.purchases.sources.table import Cells, Table, consecutive_lines
from service.schemas.reading_options import ReadingOptions
from service.wording import listed, quoted

_CELL_BYTES = 32
"""What the reader spends on each cell of a sheet's rectangle, filled or not."""
_CELL_PLACE = re.compile(rb"""\sr=["']([A-Za-z]{1,7})(\d{1,10})["']""")
_SHARED_TEXT_USE = re.compile(rb"""\st=["']s["'][^<]*<(?:\w+:)?v>(\d{1,10})""")
_SHARED_TEXT_END = re.compile(rb"</(?:\w+:)?si>|<(?:\w+:)?si/>")
_DAMAGED = "The workbook is damaged or cut short. Open it in a spreadsheet and save it again."


def open_workbook(content: bytes, options: ReadingOptions, limits: Limits) -> Table:
    """Open the sheet that was asked for, or else the one that holds purchases."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_size(archive, limits)
        workbook = fastexcel.read_excel(content)
        tables = [
            found
            for name in _sheets_to_try(workbook.sheet_names, options.sheet)
            if (found := _open_sheet(workbook, name, options, limits))
        ]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, fastexcel.FastExcelError):
        raise refusal(_DAMAGED) from None
    if not tables:
        raise refusal("The sheet is empty. It needs a header row and a row for each purchase.")
    usable = [table.sheet or "" for table in tables if header_score(table.names, options)[0]]
    if len(usable) > 1:
        raise refusal(
            f"The sheets {listed(usable)} all look like purchases. Set `sheet` to one, or put "
            "all rows on one sheet.",
            "sheet",
        )
    return max(tables, key=lambda table: header_score(table.names, options))


def _sheets_to_try(names: list[str], asked: str | None) -> list[str]:
    if asked is None:
        return names
    found = [name for name in names if name.strip().casefold() == asked.strip().casefold()]
    if not found:
        raise refusal(f"`sheet` is {quoted(asked)}, but the sheets are {listed(names)}.", "sheet")
    return found


def _open_sheet(
    workbook: fastexcel.ExcelReader, name: str, options: ReadingOptions, limits: Limits
) -> Table | None:
    sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    if sheet.width == 0 or (sheet.visible != "visible" and options.sheet is None):
        return None
    frame: pl.DataFrame = sheet.to_polars()
    top = frame.head(2 * ROWS_SEARCHED).fill_null("").rows()
    header = max(range(len(top[:ROWS_SEARCHED])), key=lambda row: header_score(top[row], options))

    def read(positions: Sequence[int]) -> Iterator[Cells]:
        body = frame.slice(header + 1)
        check_rows(body.height, len(positions), limits)
        columns = {position: body.to_series(position) for position in positions}
        yield columns, consecutive_lines(header + 2, body.height)

    return Table(
        format="xlsx",
        names=[cell.strip() for cell in top[header]],
        first_rows=top[header + 1 :],
        read=read,
        header_line=header + 1,
        sheet=name,
    )


def _check_size(archive: zipfile.ZipFile, limits: Limits) -> None:
    """A small workbook can be huge in three ways: its XML, one cell far out, a text reused."""
    members = archive.infolist()
    if not any(member.filename.lower() == "xl/workbook.xml" for member in members):
        raise refusal(
            "The file is a zip archive but no xlsx workbook. Send the file inside it, or save the "
            "spreadsheet as xlsx or CSV."
        )
    check_unpacked_size(sum(member.file_size for member in members), limits)
    text_sizes = [
        len(text)
        for member in members
        if member.filename.lower() == "xl/sharedstrings.xml"
        for text in _SHARED_TEXT_END.split(archive.read(member))
    ]
    size = 0
    for member in members:
        width = height = 0
        for piece in _pieces(archive, member):
            if places := _CELL_PLACE.findall(piece):
                letters, rows = zip(*places, strict=True)
                width = max(width, *map(_column_number, set(letters)))
                height = max(height, *map(int, set(rows)))
            uses = map(int, _SHARED_TEXT_USE.findall(piece))
            size += sum(text_sizes[use] for use in uses if use < len(text_sizes))
        size += width * height * _CELL_BYTES
        check_unpacked_size(size, limits)


def _pieces(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """A member's XML, cut between cells. Reading to its end also proves its stated size."""
    with archive.open(member) as stream:
        rest = b""
        while block := stream.read(MIB):
            piece, _, rest = (rest + block).rpartition(b"c>")
            if len(rest) > MIB:
                piece, rest = piece + rest, b""
            yield piece
        yield rest


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number
