"""The kinds of file, told apart by their content and never by their names."""

import gzip
import io
import zlib

from service.limits import MIB, Limits
from service.purchases.refusals import check_unpacked_size, refusal
from service.purchases.sources.delimited import open_text
from service.purchases.sources.parquet import open_parquet
from service.purchases.sources.table import Table
from service.purchases.sources.workbook import open_workbook
from service.schemas.reading_options import ReadingOptions
from solver_core.notices import Notice

GZIP = b"\x1f\x8b"
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old Excel file (.xls), or a workbook with a password",
    b"%PDF-": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"\xfd7zXZ": "compressed with xz",
    b"BZh9": "compressed with bzip2",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"SQLite format": "a database",
    GZIP: "compressed twice",
}


def open_table(
    content: bytes, options: ReadingOptions, limits: Limits, notices: list[Notice]
) -> Table:
    """Find the table in a file."""
    if content.startswith(GZIP):
        content = _gunzip(content, limits)
    if content.startswith(b"PK\x03\x04"):
        return open_workbook(content, options, limits)
    if content.startswith(b"PAR1"):
        return open_parquet(content, limits)
    kinds = [kind for start, kind in _UNREADABLE.items() if content.startswith(start)]
    if content[257:262] == b"ustar" and b"\0" in content[:257]:
        kinds.append("a tar archive")
    if kinds:
        raise refusal(f"The file is {kinds[0]}. Send CSV, TSV, xlsx or Parquet, plain or gzipped.")
    return open_text(content, options, limits, notices)


def _gunzip(content: bytes, limits: Limits) -> bytes:
    """Measure first, keeping nothing, so that a file past the limit costs no memory."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            while stream.read(MIB):
                check_unpacked_size(stream.tell(), limits)
            size = stream.tell()
            stream.seek(0)
            return stream.read(size)
    except (OSError, EOFError, zlib.error):
        raise refusal("The gzip file is damaged or cut short. Compress it again.") from None
