"""What every request passes through, from the outside in: `Observe`, `Normalise` and `Guard`.

They are plain ASGI and not FastAPI dependencies, because FastAPI reads a whole form before it runs
a dependency, and a caller with no key must not get to fill the disk. The server has neither
WebSockets nor a lifespan, so every scope here is an HTTP request's.
"""

import asyncio
import hashlib
import hmac
import logging
import os
import re
import time

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.host import metrics
from service.host.log_format import log, request_id
from service.limits import MIB
from service.routes.failures import answer_failure
from service.settings import PREFIX, ServiceSettings

_SAFE_REQUEST_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")
_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})
_PROBES = frozenset({"/health/live", "/health/ready", "/metrics"})
_PAGE, _PAGE_FILE = "/review", re.compile(r"/review(/(?!openapi)[^/]+\.\w+)?")
_UPLOAD_PATH = re.compile("/v1/datasets(/[^/]+/files)?")


class Observe:
    """Names, logs and counts each request, and answers any exception as problem+json."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began = time.perf_counter()
        offered = Headers(scope=scope).get("x-request-id", "")
        name = offered if _SAFE_REQUEST_ID.fullmatch(offered) else os.urandom(12).hex()
        token = request_id.set(name)
        status = 0

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message["headers"],
                    (b"x-request-id", name.encode()),
                    (b"x-content-type-options", b"nosniff"),
                ]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except Exception as error:
            response = answer_failure(error)
            if not status:
                await response(scope, receive, send_with_id)
        finally:
            _record(scope, status, time.perf_counter() - began)
            request_id.reset(token)


def _record(scope: Scope, status: int, seconds: float) -> None:
    route = getattr(scope.get("route"), "path", "other")  # the template, never the caller's text
    method = scope["method"] if scope["method"] in _METHODS else "other"
    metrics.REQUESTS.labels(method, route, status).inc()
    metrics.REQUEST_SECONDS.labels(route).observe(seconds)
    level = logging.DEBUG if route in _PROBES else logging.INFO
    log("request", level, method=method, route=route, status=status, seconds=round(seconds, 6))


class Normalise:
    """Lets the routes see one form of a request: HEAD as GET, and the path under its prefix.

    A proxy may pass the prefix on or strip it, and a probe comes with none.
    """

    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self._app = app
        self._root_path = root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        root, path = self._root_path, scope["path"]
        if root == _PAGE and _PAGE_FILE.fullmatch(
            path
        ):  # the page itself, with the prefix stripped
            path = root + path
        elif root and path == root:
            path += "/"
        elif root and not path.startswith(f"{root}/"):
            path = root + path
        method = "GET" if scope["method"] == "HEAD" else scope["method"]
        # A copy: uvicorn leaves the body out if its own scope says HEAD.
        seen = {**scope, "method": method, "root_path": root, "path": path}
        try:
            await self._app(seen, receive, send)
        finally:
            scope["route"] = seen.get("route")


class Guard:
    """Checks the API key and the size of the body on every /v1 route, before a byte is read.

    It leaves two things in the scope for the routes: `owner`, under which the caller's rows are
    stored, and `hold_bytes`, which counts more memory against the budget until the request ends.

    Refusals are `HTTPException`s, the one kind that FastAPI lets through while it reads a form.
    """

    def __init__(self, app: ASGIApp, settings: ServiceSettings) -> None:
        self._app = app
        self._settings = settings
        self._digests = [hashlib.sha256(key.encode()).hexdigest() for key in settings.api_keys]
        self._buffered = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope["path"].removeprefix(scope["root_path"])
        if not path.startswith("/v1"):
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        scope["owner"] = self._owner(headers)
        limit = "max_upload_bytes" if _UPLOAD_PATH.fullmatch(path) else "max_body_bytes"
        declared = int(headers.get("content-length", 0))
        self._check_size(declared, limit)
        held, received, complete = 0, 0, False

        def hold(size: int) -> None:
            """Count more bytes against the memory that all requests share."""
            nonlocal held
            self._check_budget(held, size)
            held += size
            self._buffered += size

        async def receive_within_limits() -> Message:
            nonlocal received, complete
            if complete:
                return await receive()
            try:
                async with asyncio.timeout(self._settings.body_timeout_seconds):
                    message = await receive()
            except TimeoutError:
                raise HTTPException(408, "The rest of the body did not arrive in time.") from None
            size = len(message.get("body", b""))
            received += size
            self._check_size(received, limit)
            hold(0 if declared else size)
            complete = not message.get("more_body", False)
            return message

        scope["hold_bytes"] = hold
        try:
            hold(declared)  # all at once, so that an admitted body is not refused halfway
            await self._app(scope, receive_within_limits, send)
        finally:
            self._buffered -= held

    def _owner(self, headers: Headers) -> str:
        """What the caller's rows are stored under: a digest of the key, never the key."""
        if not self._digests:
            return ""
        scheme, _, key = headers.get("authorization", "").partition(" ")
        digest = hashlib.sha256(key.strip().encode()).hexdigest()
        known = sum(hmac.compare_digest(digest, other) for other in self._digests)
        if scheme.lower() != "bearer" or not known:
            raise HTTPException(
                401,
                "Send a valid API key as `Authorization: Bearer KEY`.",
                {"WWW-Authenticate": "Bearer"},
            )
        return digest

    def _check_size(self, size: int, limit: str) -> None:
        most = getattr(self._settings, limit)
        if size > most:
            raise HTTPException(
                413,
                f"The body is larger than {most:,} bytes. "
                f"Send less, or raise {PREFIX}{limit.upper()}.",
            )

    def _check_budget(self, held: int, more: int) -> None:
        """A small request always passes, and so does one that is alone."""
        crowded = (
            self._buffered > held and self._buffered + more > self._settings.max_buffered_bytes
        )
        if crowded and more and held + more > MIB:
            raise HTTPException(429, "Too many large requests are in progress. Retry shortly.")
