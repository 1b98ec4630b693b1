"""Which kind of file some bytes are. What is compressed is measured before it is held."""

import gzip
import io
import re
import zipfile
from dataclasses import replace

from service.limits import MIB
from service.purchases.refusals import refusal, refusing
from service.purchases.sources.context import FileContext
from service.purchases.sources.delimited import open_text
from service.purchases.sources.parquet import open_parquet
from service.purchases.sources.table import Table
from service.purchases.sources.workbook import WORKBOOK_PART, open_workbook
from service.text.wording import listed

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_UNREADABLE = {
    rb"%PDF-|\x89PNG|\xff\xd8\xff": "a PDF or a picture",
    rb"\x28\xb5\x2f\xfd|\xfd7zXZ|BZh9|7z\xbc\xaf": "compressed with zstd, xz, bzip2 or 7-Zip",
    rb"(?s).{256}\x00ustar": "a tar archive",
    rb"SQLite format": "a database",
    rb"\x1f\x8b|PK\x03\x04": "compressed twice",
}
_CLUTTER = re.compile(r"(?i)(^|/)(|\.[^/]*|thumbs\.db|desktop\.ini)$")
"""Folders, and what macOS and Windows add to an archive unasked."""


def open_file(content: bytes, context: FileContext) -> list[Table]:
    """The table in a file. A workbook has one for each sheet."""
    if gzipped := content.startswith(b"\x1f\x8b"):
        content = _gunzip(content, context)
    content, member = _unzip(content, context) if content.startswith(_ZIP) else (content, None)
    is_xlsx = content.startswith(_ZIP) and not (member and _unzip(content, context)[1])
    if is_xlsx or content.startswith(b"\xd0\xcf\x11\xe0"):
        tables = open_workbook(content, context)
    elif kinds := [kind for start, kind in _UNREADABLE.items() if re.match(start, content)]:
        raise refusal(f"The file is {kinds[0]}. Send CSV, TSV, Excel or Parquet, plain or zipped.")
    else:
        tables = [(open_parquet if content.startswith(b"PAR1") else open_text)(content, context)]
    return [replace(table, zip_member=member, gzip=gzipped) for table in tables]


def _gunzip(content: bytes, context: FileContext) -> bytes:
    """Gzip declares a size only up to 4 GiB, so it is first unpacked with nothing kept."""
    damaged, part = "The gzip file is damaged or cut short. Compress it again.", object()
    with refusing(damaged, Exception), gzip.open(io.BytesIO(content)) as stream:
        while stream.read(MIB):
            context.count_bytes(part, stream.tell())
        stream.seek(0)
        return stream.read(context.sizes.get(part, 0))


def _unzip(content: bytes, context: FileContext) -> tuple[bytes, str | None]:
    """The one file in an archive, and its name. A workbook is given back as it is."""
    damaged = "The workbook or zip archive is damaged or cut short. Save it again."
    locked = "The zip archive has a password or an unusual compression. Send the file inside it."
    with refusing(damaged, Exception), zipfile.ZipFile(io.BytesIO(content)) as archive:
        context.count_bytes(object(), sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not _CLUTTER.search(name)]
        if WORKBOOK_PART in map(str.lower, names):
            return content, None
        if {"mimetype", "[Content_Types].xml"} & set(names):
            raise refusal("The file is an office document but no xlsx. Save it as xlsx or CSV.")
        if len(names) != 1:
            raise refusal(f"The zip archive holds {listed(names, 8) or 'no file'}. Send one file.")
        with refusing(locked, RuntimeError), archive.open(names[0]) as stream:
            return stream.read(archive.getinfo(names[0]).file_size + 1), names[0]
