"""Text as UTF-8. It is decoded in pieces, since Python would hold up to 4 bytes a character."""

import codecs
import io
import json
import re
from contextlib import suppress

from service.limits import MIB
from service.purchases.refusals import refusal
from service.text.wording import quoted
from solver_core.notices import Notice

_CODE_PAGES = re.compile(r"utf-(8|16|32)|cp\d|iso8859|mac-|gb|big5|euc|shift_jis|koi8|tis|ascii")
_NOT_WESTERN = rb"[\x80-\x9f\xa1-\xff]{3}|[\xc2-\xc5][\x80-\xbf]"
"""Any bytes would pass for Windows-1252. But Western words never have three accented letters in a
row, as Cyrillic and Asian ones do, nor the pairs in which UTF-8 writes an accent."""
_REMEDY = "Save all of it as UTF-8, or set `encoding` to a code page such as cp1251 or shift_jis."


def as_utf8(content: bytes, asked: str | None, notices: list[Notice]) -> tuple[bytes, str]:
    """The text without its byte-order mark, and its encoding. A mark overrides what is asked."""
    encoding: str = json.detect_encoding(content)  # knows the marks, and UTF-16 and 32 without one
    if encoding == "utf-8":
        encoding = _code_page(asked) if asked else _utf8_or_western(content, notices)
    encoding, recoded = encoding.removesuffix("-sig"), io.BytesIO()
    decoder = codecs.getincrementaldecoder(encoding)()
    for place in range(0, len(content), MIB):
        try:
            text = decoder.decode(content[place : place + MIB], place + MIB >= len(content))
        except UnicodeError as fault:
            line = _line_at(content, place + getattr(fault, "start", 0))
            raise refusal(f"{line} is not {encoding}. {_REMEDY}", "encoding") from None
        recoded.write(b"" if encoding == "utf-8" else text.encode())
    return (recoded.getvalue() or content).removeprefix(codecs.BOM_UTF8), encoding


def _code_page(asked: str) -> str:
    with suppress(LookupError, ValueError):
        if _CODE_PAGES.match(name := codecs.lookup(asked.strip()).name):
            return name
    raise refusal(f"The file cannot be read as {quoted(asked)}. {_REMEDY}", "encoding")


def _utf8_or_western(content: bytes, notices: list[Notice]) -> str:
    """Judged where the text stops being ASCII. Other code pages cannot be told apart."""
    if content.isascii():
        return "utf-8"
    from bs4 import UnicodeDammit  # most files need not wait for its import

    start = len(content) - len(content.lstrip(bytes(range(128))))
    piece = content[start : content.find(b"\n", start + MIB) + 1 or None]
    if UnicodeDammit(piece, ["utf-8", "cp1252"]).original_encoding == "utf-8":
        return "utf-8"
    if foreign := re.search(_NOT_WESTERN, content):
        fault = f"{_line_at(content, foreign.start())} is not Windows-1252, nor is the file UTF-8."
        raise refusal(f"{fault} {_REMEDY}", "encoding")
    message = f"{_line_at(content, start)} was read as Windows-1252. If garbled, set `encoding`."
    notices.append(Notice("encoding_assumed", message))
    return "cp1252"


def _line_at(content: bytes, place: int) -> str:
    """The line that holds `place`, with its text around there, to start a sentence with."""
    line = 1 + max(content.count(end, 0, place) for end in (b"\n", b"\r"))
    before = re.split(rb"[\r\n]", content[max(0, place - 25) : place])[-1]
    text = before + re.split(rb"[\r\n]", content[place : place + 25])[0]
    return f"Line {line:,} ({quoted(text.decode('cp1252', 'replace'))})"
