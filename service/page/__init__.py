"""The page at `/review`: plain files, which a browser takes as they are.

It is a client of the public API like any other, and every address in it is relative.
"""

from importlib.resources import files
from pathlib import PurePath
from typing import NamedTuple

_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_PAGE_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "frame-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_FRAME_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'self'; sandbox allow-same-origin"
)
"""A report's styles are inline. It is shown in `frame.html`, so the page need not allow those."""


class PageFile(NamedTuple):
    """One file, and what a browser may do with it."""

    content: bytes
    media_type: str
    policy: str


def page_files() -> dict[str, PageFile]:
    """All of them, by name."""
    return {
        file.name: PageFile(
            file.read_bytes(),
            media_type,
            _FRAME_POLICY if file.name == "frame.html" else _PAGE_POLICY,
        )
        for file in files(__name__).joinpath("static").iterdir()
        if (media_type := _MEDIA_TYPES.get(PurePath(file.name).suffix))
    }
