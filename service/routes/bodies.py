"""Routes whose JSON body goes to a worker as bytes, and the documents that come back.

FastAPI would parse and check a body on the event loop, where a large one holds up everybody. These
routes tell it their request model only for the OpenAPI file, and read the bytes themselves.
"""

import asyncio
import inspect
import zlib
from collections.abc import Callable, Coroutine, Sequence
from typing import Annotated, Any, TypeAlias

from fastapi import APIRouter, Body, Request, Response
from fastapi.routing import APIRoute

from service.errors import Problem
from service.execution.wire import join
from service.operations.operation import Operation
from service.report.spreadsheets import ENDINGS
from service.routes.dependencies import Call

Endpoint: TypeAlias = Callable[[Request], Coroutine[Any, Any, Response]]

_PACKED_BYTES_A_STEP = 2**14  # unpacks to 17 MB at the very most
_JSON = "application/json"
_PAGE_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "font-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "Vary": "Accept",
    "Content-Description": "File Transfer",  # so that Swagger UI offers a download, and no source
}


class _UnparsedRoute(APIRoute):
    """FastAPI describes the endpoint by its signature, but calls it with the bare request."""

    def get_route_handler(self) -> Endpoint:
        return self.endpoint


def add_unparsed_route(
    router: APIRouter,
    operation: Operation[Any, Any],
    endpoint: Endpoint,
    **options: Any,
) -> None:
    """Add `POST {prefix}/{name}`, described as taking the operation's request and examples."""
    examples: Any = {
        title: {"summary": title, "value": value} for title, value in operation.examples.items()
    }
    model: Any = operation.request
    body = inspect.Parameter(
        "body",
        inspect.Parameter.KEYWORD_ONLY,
        annotation=Annotated[model, Body(openapi_examples=examples)],
    )
    endpoint.__signature__ = inspect.Signature([body])  # type: ignore[attr-defined]
    router.add_api_route(
        f"/{operation.name}",
        endpoint,
        methods=["POST"],
        route_class_override=_UnparsedRoute,
        **options,
    )


async def read_json_body(call: Call) -> bytes:
    """The body, decompressed but not parsed."""
    headers = call.request.headers
    media_type = headers.get("content-type", "application/json").partition(";")[0].strip().lower()
    if media_type != "application/json" and not media_type.endswith("+json"):
        raise Problem(415, "Send the body as JSON, with `Content-Type: application/json`.")
    encoding = headers.get("content-encoding", "identity").lower()
    if encoding not in ("identity", "gzip"):
        raise Problem(415, "The only Content-Encoding that this route reads is gzip.")
    body = await join([chunk async for chunk in call.request.stream() if chunk])
    return await _decompress(body, call) if encoding == "gzip" else body


async def _decompress(body: bytes, call: Call) -> bytes:
    """Unpack a little at a time, so that the limits act before the memory is spent."""
    inflater = zlib.decompressobj(wbits=16 + zlib.MAX_WBITS)
    room = most = call.runtime.limits.max_body_bytes
    chunks = []
    for start in range(0, len(body), _PACKED_BYTES_A_STEP):
        try:
            packed = body[start : start + _PACKED_BYTES_A_STEP]
            chunks.append(await asyncio.to_thread(inflater.decompress, packed, room + 1))
        except zlib.error:
            break
        if (room := room - len(chunks[-1])) < 0:
            raise Problem(413, f"The body unpacks to more than {most:,} bytes. Send less.")
        if inflater.unused_data:
            break
        call.request.scope["hold_bytes"](len(chunks[-1]))
    if not inflater.eof or inflater.unused_data:
        raise Problem(400, "The body is not one whole gzip stream, as Content-Encoding says.")
    return await join(chunks)


def preferred_document(request: Request, offered: Sequence[str]) -> str | None:
    """The offered media type that the Accept header ranks highest, if that is above JSON."""
    weights = {}
    for entry in request.headers.get("accept", "").lower().replace(" ", "").split(","):
        media_type, *parameters = entry.split(";")
        weight = next((item[2:] for item in parameters if item.startswith("q=")), "1")
        weights[media_type] = float(weight) if weight.replace(".", "", 1).isdecimal() else 0.0

    def rank(media_type: str) -> tuple[float, int]:
        """By weight. Of equal weights, a type that is named beats one that a * covers."""
        names = media_type, f"{media_type.partition('/')[0]}/*", "*/*"
        found = [(weights[name], -at) for at, name in enumerate(names) if name in weights]
        return found[0] if found else (0.0, 0)

    best = max([_JSON, *offered], key=rank)
    return best if best != _JSON and rank(best)[0] > 0 else None


def document_content(media_types: Sequence[str]) -> dict[str, Any]:
    """How the OpenAPI file describes these answers."""
    binary = {"format": "binary"}
    return {
        name: {"schema": {"type": "string"} | ({} if name.startswith("text/") else binary)}
        for name in media_types
    }


def document_response(content: bytes, media_type: str) -> Response:
    """A report or a file. The browser may run nothing in it and fetch nothing for it."""
    ending = ENDINGS.get(media_type)
    place = f'attachment; filename="brands{ending}"' if ending else 'inline; filename="report.html"'
    headers = _PAGE_HEADERS | {"Content-Disposition": place}
    return Response(content, media_type=media_type, headers=headers)
