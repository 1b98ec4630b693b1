"""Every failure becomes problem+json here."""

import logging
import re

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import iter_route_contexts
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from service.errors import Problem, json_pointer
from service.execution.protocol import UnavailableError, WorkerDiedError
from service.host.log_format import describe, log
from service.intake.parsing import explain
from service.intake.unknown_fields import explain_unknown_field
from service.operations.registry import OPERATIONS
from service.routes.datasets import Upload
from service.schemas.problem import MEDIA_TYPE, ProblemDetails
from service.storage.faults import storage_fault
from service.translation.context import internal_error

_CLIENT_GONE = 499  # nginx's status for it; only the log and the metrics see it
_RETRY_AFTER = {429: "2", 503: "2"}
_LIKE_AN_OPERATION = re.compile(r"/v1/(jobs/)?(?![0-9a-f]{32}$)[^/]+")
"""Where an operation is posted, unless a job's id stands in the place of its name."""


def answer_failure(error: Exception) -> Response:
    """The response for any exception."""
    if isinstance(error, ClientDisconnect):
        return Response(status_code=_CLIENT_GONE)
    problem = _as_problem(error)
    headers = dict(error.headers or {}) if isinstance(error, HTTPException) else {}
    if problem.status in _RETRY_AFTER:
        headers["Retry-After"] = _RETRY_AFTER[problem.status]
    content = ProblemDetails.of(problem).model_dump_json()
    return Response(content, problem.status, headers, MEDIA_TYPE)


def _as_problem(error: Exception) -> Problem:
    match error:
        case Problem():
            return error
        case HTTPException() if fault := storage_fault(error.__cause__):
            return fault.problem()  # FastAPI calls any failure to spool a form a bad body
        case HTTPException():
            return Problem(error.status_code, error.detail)
        case RequestValidationError():
            return _invalid_parameters(error)
        case WorkerDiedError():
            return Problem(500, f"{error} It has been replaced; retry, or send a smaller problem.")
        case UnavailableError():
            return Problem(503, str(error))
    log("request failed", logging.ERROR, **describe(error))
    fault = storage_fault(error)
    return internal_error() if fault is None else fault.problem()


def _invalid_parameters(error: RequestValidationError) -> Problem:
    """Faults in a form, a query or a header. JSON bodies are checked in `service.intake`."""
    faults = []
    for detail in error.errors():
        source, *names = detail["loc"]
        if detail["type"] == "too_long" and names == ["file"]:
            text = f"An upload takes at most {detail['ctx']['max_length']} files. Join some."
            return Problem.at(names, text, 413)
        if detail["type"] == "extra_forbidden":  # only the upload's form refuses other fields
            faults.append((json_pointer(names), explain_unknown_field(Upload, names)))
        elif source == "body":
            faults.append((json_pointer(names[:1]), explain(detail)))
        else:
            faults.append(("", f"The {source} parameter {names[0]}: {explain(detail)}"))
    pointer, text = faults[0]
    return Problem(422, f"At {pointer}: {text}" if pointer else text, faults)


def handle_failures(app: FastAPI) -> None:
    """Replace FastAPI's own error answers. Other exceptions reach the outermost middleware."""

    async def handle(request: Request, error: Exception) -> Response:
        if isinstance(error, HTTPException) and _posts_unknown_operation(request, error):
            names = ", ".join(operation.name for operation in OPERATIONS)
            error = Problem(
                404, f"There is no such operation. Choose from {names}; /docs lists every route."
            )
        if isinstance(error, HTTPException) and error.status_code == 404:
            error = Problem(404, "There is no such route. /docs lists them all.")
        if isinstance(error, HTTPException) and error.status_code == 405:
            methods = _methods_at(app, _own_path(request)) or ["GET"]
            allowed = ", ".join(sorted({*methods, *(["HEAD"] if "GET" in methods else [])}))
            error = HTTPException(405, f"This route takes {allowed}.", {"Allow": allowed})
        return answer_failure(error)

    for kind in (Problem, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, handle)


def _posts_unknown_operation(request: Request, error: HTTPException) -> bool:
    """Under `/v1/jobs` the router takes any name for a job's id, and so answers 405."""
    match = _LIKE_AN_OPERATION.fullmatch(_own_path(request))
    if request.method != "POST" or match is None:
        return False
    return error.status_code == (405 if match[1] else 404)


def _own_path(request: Request) -> str:
    path: str = request.scope["path"]
    return path.removeprefix(request.scope.get("root_path", ""))


def _methods_at(app: FastAPI, path: str) -> list[str]:
    """All methods of the first path that matches. Starlette names those of one route alone."""
    routes = [route for route in iter_route_contexts(app.routes) if route.methods]
    template = next((route.path for route in routes if route.path_regex.match(path)), None)
    same = [route for route in routes if route.path == template]
    return sorted({method for route in same for method in route.methods or ()})
