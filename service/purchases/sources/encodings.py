"""The bytes of a text file, in any encoding, as UTF-8 with plain line ends."""

import codecs
import re
from collections.abc import Iterator

from service.limits import MIB
from service.purchases.refusals import refusal
from service.text.wording import quoted
from solver_core.notices import Notice

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = re.compile(r"utf-(8|16|32)|cp\d|iso8859|mac-|gb|big5|euc|shift_jis|koi8|tis|ascii")
_WESTERN = "cp1252"
_SURELY_UTF8 = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]")
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{3}")
"""Western words never have three accented letters in a row; Cyrillic and Asian ones do."""


def as_utf8(content: bytes, asked: str | None, notices: list[Notice]) -> tuple[bytes, str]:
    """The text without its byte-order mark, and the encoding that it was in."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    named = _code_page(asked) if asked else None
    encoding = marked or named or _guess(content, notices)
    if encoding != "utf-8":
        content = b"".join(piece.encode() for piece in _decoded(content, encoding))
    elif (marked or named) and (place := _first_fault(content)) is not None:
        raise _undecodable(content, place, "is not UTF-8")
    content = content.removeprefix(codecs.BOM_UTF8)
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        for line_end in (b"\r\r\n", b"\r\n", b"\r"):
            content = content.replace(line_end, b"\n")
    return content, encoding


def _code_page(asked: str) -> str:
    try:
        name = codecs.lookup(asked.strip()).name.removesuffix("-sig")
    except (LookupError, ValueError):
        name = ""
    if not _CODE_PAGES.match(name):
        raise refusal(
            f"`encoding` is {quoted(asked)}; give one such as utf-8, cp1250, cp1251, shift_jis "
            "or gbk.",
            "encoding",
        )
    return name


def _guess(content: bytes, notices: list[Notice]) -> str:
    """The encoding of a file with no byte-order mark.

    In UTF-16 every second byte of Latin text is 0. Text that is not UTF-8 is taken for
    Windows-1252, unless it shows that it is not; other code pages cannot be told apart, and are
    asked for.
    """
    start = content[:200]
    for zeros, others, name in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if start[zeros::2].count(0) > len(start) / 4 > 4 * start[others::2].count(0):
            return name
    place = _first_fault(content)
    if place is None:
        return "utf-8"
    if _NOT_WESTERN.search(content):
        raise _undecodable(content, place, "is not UTF-8, and the file is not Windows-1252")
    if _SURELY_UTF8.search(content):
        raise _undecodable(content, place, "is not UTF-8, although other text in the file is")
    line, text = _line_at(content, place)
    message = (
        f"The file is not UTF-8 and was read as Windows-1252, so that line {line:,} has "
        f"{quoted(text.decode(_WESTERN, 'replace'))}. If that is garbled, set `encoding`."
    )
    notices.append(Notice("encoding_assumed", message))
    return _WESTERN


def _first_fault(content: bytes) -> int | None:
    """Where the content stops being UTF-8. It is checked in pieces, to spare memory."""
    place = len(content) if content.isascii() else 0
    while place < len(content):
        last = place + MIB >= len(content)
        try:
            place += codecs.utf_8_decode(content[place : place + MIB], "strict", last)[1]
        except UnicodeDecodeError as fault:
            return place + fault.start
    return None


def _decoded(content: bytes, encoding: str) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)()
    for place in range(0, len(content), MIB):
        try:
            yield decoder.decode(content[place : place + MIB], place + MIB >= len(content))
        except UnicodeError as fault:
            start = place + getattr(fault, "start", 0)
            raise _undecodable(content, start, f"is not {encoding}") from None


def _line_at(content: bytes, place: int) -> tuple[int, bytes]:
    """The number of the line that holds `place`, and its text around there."""
    line = 1 + max(content.count(end, 0, place) for end in (b"\n", b"\r"))
    before = re.split(rb"[\r\n]", content[max(0, place - 25) : place])[-1]
    return line, before + re.split(rb"[\r\n]", content[place : place + 25])[0]


def _undecodable(content: bytes, place: int, fault: str) -> Exception:
    line, text = _line_at(content, place)
    return refusal(
        f"Line {line:,} ({quoted(text.decode(errors='replace'))}) {fault}. Save the file as "
        "UTF-8, or set `encoding` to its code page, such as cp1251, shift_jis or gbk.",
        "encoding",
    )
