"""Which kind of file some bytes are."""

from dataclasses import replace

from service.limits import Limits
from service.purchases.refusals import refusal
from service.purchases.sources.archive import gunzip, unzip
from service.purchases.sources.delimited import open_text
from service.purchases.sources.old_workbook import open_old_workbook
from service.purchases.sources.parquet import open_parquet
from service.purchases.sources.table import Table
from service.purchases.sources.workbook import open_workbook
from service.schemas.reading_options import ReadingOptions
from solver_core.notices import Notice

_GZIP = b"\x1f\x8b"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_UNREADABLE = {
    b"%PDF-": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"\xfd7zXZ": "compressed with xz",
    b"BZh9": "compressed with bzip2",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"SQLite format": "a database",
    _GZIP: "compressed twice",
}


def open_table(
    content: bytes, options: ReadingOptions, limits: Limits, notices: list[Notice]
) -> Table:
    """Find the table in a file."""
    if gzipped := content.startswith(_GZIP):
        content = gunzip(content, limits)
    member = None
    if content.startswith(_ZIP):
        content, member = unzip(content, limits)
    kinds = [kind for start, kind in _UNREADABLE.items() if content.startswith(start)]
    if content.startswith(_ZIP):
        table = open_workbook(content, options, limits)
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        table = open_old_workbook(content, options, limits)
    elif content.startswith(b"PAR1"):
        table = open_parquet(content, limits)
    elif kinds or (content[257:262] == b"ustar" and b"\0" in content[:257]):
        kind = kinds[0] if kinds else "a tar archive"
        raise refusal(f"The file is {kind}. Send CSV, TSV, Excel or Parquet, plain or zipped.")
    else:
        table = open_text(content, options, limits, notices)
    return replace(table, zip_member=member, gzip=gzipped)
