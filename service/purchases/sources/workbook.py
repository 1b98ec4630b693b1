"""Excel workbooks (xlsx).

The reader holds the whole rectangle that a sheet's cells span, so one stray cell far out would cost
gigabytes. Such a workbook is first rewritten without its unused rows and columns. One that
would still take far more memory than any real workbook of its size is refused.
"""

import functools
import io
import re
import zipfile
from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass, field

import fastexcel
import numpy as np

from service.limits import MIB, Limits
from service.purchases.refusals import check_unpacked_size, refusal, refusing
from service.purchases.sources.archive import is_workbook, open_zip
from service.purchases.sources.sheets import Sheet, choose_sheet
from service.purchases.sources.table import Table, consecutive_lines
from service.schemas.reading_options import ReadingOptions

_CELL_BYTES = 32
"""What the reader spends on each cell of a sheet's rectangle, filled or not."""
_HELD_BY_A_CELL, _COPIES_OF_A_TEXT = 64, 3
"""The bytes for each cell, and the copies of each text, that are held at the peak of reading."""
_HELD_BY_ANY_FILE, _HELD_BY_A_BYTE = 384 * MIB, 256
"""A workbook may take this much memory, and this much more for each of its bytes. The first keeps a
worker under 1 GB for a small file. The second lets a real sheet, at 4 bytes a value, have 15 empty
cells for each. `python -m benchmarks.heavy_requests` measures the peak."""
_SMALL_RECTANGLE = 1_000_000
"""A sheet that spans fewer cells than this is cheaper to read as it is than to rewrite."""
_LAST_ROW, _LAST_COLUMN = 1_048_576, 16_384
_UNPLACED_CELL = re.compile(
    rb"""<(?:\w+:)?c(?=[\s/>])(?![^<>]*\sr=["'][A-Za-z]{1,7}\d{1,10}["'])"""
)
_UNNUMBERED_ROW = re.compile(rb"""<(?:\w+:)?row(?=[\s/>])(?![^<>]*\sr=["']\d)""")
_LAST_ROW_START = re.compile(rb".*(?=<(?:\w+:)?row[\s/>])", re.DOTALL)
_ROW_OR_CELL = re.compile(rb"(<(?:\w+:)?(row|c))(?=[\s/>])([^<>]*)")
_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,7})(\d{0,10})""")
_CELL_PLACE = re.compile(rb"""(\sr=["'])([A-Za-z]{1,7})(\d{1,10})(?=["'][^<>]*>)""")
_SHARED_TEXT_USE = re.compile(rb"""\st=["']s["'][^<]*<(?:\w+:)?v>(\d{1,10})""")
_SHARED_TEXT_END = re.compile(rb"</(?:\w+:)?si>|<(?:\w+:)?si/>")
_DAMAGED = "The workbook is damaged or cut short. Open it in a spreadsheet and save it again."


@dataclass
class _Extent:
    """The rows and columns in which one part of a workbook has cells."""

    rows: set[int] = field(default_factory=set)
    columns: set[int] = field(default_factory=set)
    text_bytes: int = 0
    """A text that is stored once counts for each of its uses."""

    @property
    def rectangle(self) -> int:
        return max(self.rows, default=0) * max(self.columns, default=0)

    @property
    def is_mostly_gaps(self) -> bool:
        used = len(self.rows) * len(self.columns)
        return self.rectangle > max(_SMALL_RECTANGLE, 2 * used)


def open_workbook(content: bytes, options: ReadingOptions, limits: Limits) -> Table:
    """Open the sheet that was asked for, or else the one that holds purchases."""
    with open_zip(content, limits) as archive:
        if not is_workbook(archive):
            raise refusal("The file is compressed twice. Send the file inside it.")
        extents = _measure(archive, len(content), limits)
        parts = [extent for extent in extents.values() if extent.rows]
        used_rows, cells = [], sum(part.rectangle for part in parts)
        if any(part.is_mostly_gaps for part in parts):
            # A part's name does not tell its sheet, so all sheets get the same new row numbers.
            used_rows = sorted(set().union(*(part.rows for part in parts)))
            cells = sum(bisect(used_rows, max(part.rows)) * len(part.columns) for part in parts)
        check_unpacked_size(cells * _CELL_BYTES, limits)
        check_proportion(cells, sum(part.text_bytes for part in parts), len(content))
        if used_rows:
            content = _without_gaps(archive, extents, used_rows)

    def load(name: str) -> Sheet:
        sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        frame = sheet.to_polars()
        lines = consecutive_lines(1, frame.height)
        if len(used_rows) >= frame.height:
            lines = np.array(used_rows[: frame.height], np.uint32)
        return Sheet(frame, lines, sheet.visible == "visible")

    with refusing(_DAMAGED, RuntimeError, fastexcel.FastExcelError):
        workbook = fastexcel.read_excel(content)
        return choose_sheet("xlsx", workbook.sheet_names, load, options, limits)


def check_proportion(cells: int, text_bytes: int, file_bytes: int) -> None:
    """Refuse a workbook whose rectangles and texts are out of all proportion to its file."""
    held = _HELD_BY_A_CELL * cells + _COPIES_OF_A_TEXT * text_bytes
    if held > _HELD_BY_ANY_FILE + _HELD_BY_A_BYTE * file_bytes:
        raise refusal(
            f"This workbook of {file_bytes:,} bytes would take over {held // MIB:,} MiB to read: "
            f"its sheets span {cells:,} cells, filled or not, with {text_bytes:,} bytes of text. "
            "Delete what lies outside the table, or save the sheet of purchases as CSV."
        )


def _measure(archive: zipfile.ZipFile, file_bytes: int, limits: Limits) -> dict[str, _Extent]:
    """The extent of each part."""
    members = archive.infolist()
    text_sizes = [
        len(text)
        for member in members
        if member.filename.lower() == "xl/sharedstrings.xml"
        for text in _SHARED_TEXT_END.split(b"".join(_pieces(archive, member)))
    ]
    extents: dict[str, _Extent] = {}
    cells = size = 0
    for member in members:
        extent = extents.setdefault(member.filename, _Extent())
        for piece in _with_places(_pieces(archive, member)):
            if places := _CELL_PLACE.findall(piece):
                cells += len(places)
                _, letters, rows = zip(*places, strict=True)
                extent.columns.update(map(_column_number, set(letters)))
                extent.rows.update(map(int, set(rows)))
            if len(extent.rows) > _LAST_ROW or len(extent.columns) > _LAST_COLUMN:
                raise refusal(_DAMAGED)
            check_proportion(cells, 0, file_bytes)
            uses = map(int, _SHARED_TEXT_USE.findall(piece))
            extent.text_bytes += sum(text_sizes[use] for use in uses if use < len(text_sizes))
        check_unpacked_size(size := size + extent.text_bytes, limits)
    return extents


def _without_gaps(archive: zipfile.ZipFile, extents: dict[str, _Extent], rows: list[int]) -> bytes:
    new_rows = {row: place for place, row in enumerate(rows, start=1)}
    new_columns: dict[int, bytes] = {}

    def moved(place: re.Match[bytes]) -> bytes:
        column, row = new_columns[_column_number(place[2])], new_rows[int(place[3])]
        return b"%b%b%d" % (place[1], column, row)

    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as packed:
        for name, extent in extents.items():
            columns = enumerate(sorted(extent.columns), start=1)
            new_columns = {column: _column_letters(place) for place, column in columns}
            with packed.open(name, "w", force_zip64=True) as part:
                for piece in _with_places(_pieces(archive, archive.getinfo(name))):
                    part.write(_CELL_PLACE.sub(moved, piece))
    return stream.getvalue()


def _with_places(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Give each cell its place. A row or cell that leaves it out follows the one before it."""
    row = column = 0

    def place(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        stated = _REFERENCE.search(tag[3])
        if tag[2] == b"row":
            row, column = int(stated[2]) if stated and stated[2] else row + 1, 0
        elif stated is None:
            column += 1
            return b'%b r="%b%d"%b' % (tag[1], _column_letters(column), row, tag[3])
        elif _UNPLACED_CELL.match(tag[0]):
            raise refusal(_DAMAGED)
        else:
            column = _column_number(stated[1])
        return tag[0]

    for piece in pieces:
        if _UNPLACED_CELL.search(piece) or _UNNUMBERED_ROW.search(piece):
            yield _ROW_OR_CELL.sub(place, piece)
        else:  # only the last row bears on what follows
            last_row = _LAST_ROW_START.match(piece)
            _ROW_OR_CELL.sub(place, piece[last_row.end() if last_row else 0 :])
            yield piece


def _pieces(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """A member's XML, cut between cells. Reading to its end also proves its stated size."""
    with archive.open(member) as stream:
        rest = b""
        while block := stream.read(MIB):
            piece, end, rest = (rest + block).rpartition(b"c>")
            piece += end
            if len(rest) > MIB:
                more, end, rest = rest.rpartition(b">") if b">" in rest else (rest, b"", b"")
                piece += more + end
            yield piece
        yield rest


@functools.lru_cache(_LAST_COLUMN)
def _column_letters(number: int) -> bytes:
    if number > _LAST_COLUMN:
        raise refusal(_DAMAGED)
    higher, last = divmod(number - 1, 26)
    return (_column_letters(higher) if higher else b"") + bytes([ord("A") + last])


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number
