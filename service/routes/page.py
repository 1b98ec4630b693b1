"""`/review`: the page to drop a file on. It needs no API key; the calls that it makes do."""

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse

from service.page import PageFile, page_files

router = APIRouter(include_in_schema=False)

_PARTS = page_files()
_PAGE = _PARTS.pop("index.html")


@router.get("/review")
async def get_page() -> Response:
    return _response(_PAGE)


@router.get("/review/")
async def drop_slash() -> Response:
    """The page's relative addresses hold only without it."""
    return RedirectResponse("../review")


@router.get("/review/{name}")
async def get_page_part(name: str) -> Response:
    if name not in _PARTS:
        raise HTTPException(404)
    return _response(_PARTS[name])


def _response(file: PageFile) -> Response:
    headers = {
        "Content-Security-Policy": file.policy,
        "Referrer-Policy": "no-referrer",
        "Cache-Control": "no-cache",  # so that no browser mixes the scripts of two releases
    }
    return Response(file.content, headers=headers, media_type=file.media_type)
