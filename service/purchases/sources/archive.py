"""Compressed files. Each is measured before it is held in memory."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from service.limits import MIB, Limits
from service.purchases.refusals import check_unpacked_size, refusal, refusing
from service.text.wording import listed

_ENCRYPTED = 1
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


def gunzip(content: bytes, limits: Limits) -> bytes:
    """Measure first, keeping nothing, so that a file past the limit costs no memory."""
    damaged = "The gzip file is damaged or cut short. Compress it again."
    with refusing(damaged, OSError, EOFError, zlib.error), gzip.open(io.BytesIO(content)) as stream:
        while stream.read(MIB):
            check_unpacked_size(stream.tell(), limits)
        size = stream.tell()
        stream.seek(0)
        return stream.read(size)


@contextmanager
def open_zip(content: bytes, limits: Limits) -> Iterator[zipfile.ZipFile]:
    """A zip archive or xlsx workbook whose stated size is within the limit."""
    damaged = "The workbook or zip archive is damaged or cut short. Save it again."
    with refusing(damaged, *_ZIP_FAULTS), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        check_unpacked_size(sum(member.file_size for member in members), limits)
        if any(member.flag_bits & _ENCRYPTED for member in members):
            raise refusal("The zip archive has a password. Send the file inside it.")
        # Only these two methods are unpacked in pieces of a bounded size.
        if {m.compress_type for m in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise refusal(
                "The zip archive uses an unusual method of compression. Zip it again with "
                "Deflate, or send the file inside it."
            )
        yield archive


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether the archive is an xlsx file."""
    return any(name.lower() == "xl/workbook.xml" for name in archive.namelist())


def unzip(content: bytes, limits: Limits) -> tuple[bytes, str | None]:
    """The one file in an archive, and its name. A workbook is given back as it is."""
    with open_zip(content, limits) as archive:
        if is_workbook(archive):
            return content, None
        files = [member for member in archive.infolist() if not _is_clutter(member.filename)]
        names = [member.filename for member in files]
        if {"mimetype", "[Content_Types].xml"} & set(names):
            raise refusal("The file is an office document but no xlsx. Save it as xlsx or CSV.")
        if len(files) != 1:
            raise refusal(
                f"The zip archive holds {listed(names, 8) or 'no file'}. Send one file, with a row "
                "for each line bought."
            )
        with archive.open(files[0]) as stream:
            return stream.read(files[0].file_size + 1), names[0]


def _is_clutter(path: str) -> bool:
    """Folders, and what macOS and Windows add to an archive unasked."""
    name = path.rpartition("/")[2].lower()
    return name in ("", "thumbs.db", "desktop.ini") or name.startswith(".")
