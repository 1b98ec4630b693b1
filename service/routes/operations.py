"""`POST /v1/{operation}`: solve while the caller waits."""

from typing import Any

from fastapi import APIRouter, Request, Response

from service.execution import tasks
from service.operations.registry import OPERATIONS, Operation
from service.routes.bodies import (
    add_unparsed_route,
    document_content,
    document_response,
    preferred_document,
    read_json_body,
)
from service.routes.dependencies import Call
from service.schemas.problem import problems

router = APIRouter(prefix="/v1", tags=["Solve"])


def _add_route(operation: Operation[Any, Any]) -> None:
    async def solve(request: Request) -> Response:
        call = Call(request)
        call.runtime.pool.check_room()
        body = await read_json_body(call)
        if kind := preferred_document(request, operation.documents):
            document = await call.run(tasks.document, operation.name, kind, body, None)
            return document_response(document, kind)
        answer = await call.run(tasks.answer, operation.name, body)
        return Response(answer, media_type="application/json")

    responses = problems(400, 404, 413, 415, 422, 429)
    responses[200] = {"description": "The answer."}
    if operation.report is not None:
        responses[200] = {
            "description": "The answer, or with `Accept: text/html` a report to read."
            + " The other types give the table of brands." * bool(operation.downloads),
            "content": document_content(operation.documents),
        }
    add_unparsed_route(
        router,
        operation,
        solve,
        name=operation.name.replace("-", "_"),
        summary=operation.summary,
        description=operation.description,
        response_model=operation.response,
        responses=responses,
    )


for _operation in OPERATIONS:
    _add_route(_operation)
