"""`/review`: the page to drop a file on. It needs no API key; the calls that it makes do.

The page shows names from users' files, so its content security policy allows nothing inline. A
report's styles are inline, so reports are shown in `frame.html`, whose own policy allows styles
and no script at all.
"""

from importlib.resources import files
from pathlib import PurePath

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse

router = APIRouter(include_in_schema=False)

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
FILES = {
    file.name: file.read_bytes()
    for file in files("service.page").joinpath("static").iterdir()
    if PurePath(file.name).suffix in _MEDIA_TYPES
}


@router.get("/review")
async def get_page() -> Response:
    return _response("index.html")


@router.get("/review/")
async def drop_slash() -> Response:
    """The page's relative addresses hold only without the slash."""
    return RedirectResponse("../review")


@router.get("/review/{name}")
async def get_page_part(name: str) -> Response:
    if name not in FILES or name == "index.html":
        raise HTTPException(404)
    return _response(name)


def _response(name: str) -> Response:
    headers = {
        "Content-Security-Policy": _FRAME_POLICY if name == "frame.html" else _PAGE_POLICY,
        "Referrer-Policy": "no-referrer",
        "Cache-Control": "no-cache",  # so that no browser mixes the scripts of two releases
    }
    return Response(FILES[name], headers=headers, media_type=_MEDIA_TYPES[PurePath(name).suffix])
