"""`/v1/jobs`: submit a solve, follow it, and fetch its result."""

import asyncio
import functools
import operator
import re
from typing import Annotated, Any, TypeAlias

from fastapi import APIRouter, HTTPException, Path, Query, Request, Response
from fastapi.responses import HTMLResponse

from service.errors import Problem
from service.execution import tasks
from service.operations.registry import OPERATIONS, Operation
from service.report.spreadsheets import ENDINGS
from service.routes.bodies import (
    add_unparsed_route,
    document_content,
    document_response,
    preferred_document,
    read_json_body,
)
from service.routes.dependencies import Call, Caller, Cursor, PageSize
from service.schemas.jobs import Job, JobPage, JobState
from service.schemas.problem import problems
from service.translation.context import Context

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])

JobId: TypeAlias = Annotated[str, Path(description="The `id` that submitting the job gave.")]

_CHECKED_IN_PLACE = 2**15
"""A body of so many bytes is checked in a thread of the server, which mostly takes milliseconds. A
larger one would hold up other requests, and goes to a worker."""
_KEY_PATTERN = "^[ -~]{1,255}$"
_KEY_PARAMETER = {
    "name": "Idempotency-Key",
    "in": "header",
    "required": False,
    "description": "Any text of your own. Sending the same request with it again gives the same "
    "job, so a retry is safe; a different request with it is refused.",
    "schema": {"type": "string", "pattern": _KEY_PATTERN},
}
_LOCATION = {"description": "The job's address.", "schema": {"type": "string"}}


def _add_submit_route(operation: Operation[Any, Any]) -> None:
    async def submit(request: Request) -> Response:
        call = Call(request)
        key = request.headers.get("idempotency-key")
        if key is not None and not re.fullmatch(_KEY_PATTERN, key):
            raise Problem.at((), "An Idempotency-Key is 1 to 255 printable ASCII characters.")
        await asyncio.to_thread(call.jobs.check_room, key)
        body = await read_json_body(call)
        arguments = (operation.name, body, key is not None)
        if len(body) <= _CHECKED_IN_PLACE:
            context = Context(limits=call.runtime.limits)
            fingerprint = await asyncio.to_thread(tasks.check, *arguments, context)
        else:
            fingerprint = await call.run_at_once(tasks.check, *arguments)
        job = await asyncio.to_thread(call.jobs.add, operation.name, body, key, fingerprint)
        call.runtime.runner.wake()
        location = {"Location": call.address(f"{router.prefix}/{job.id}")}
        return Response(job.model_dump_json(), 202, location, "application/json")

    add_unparsed_route(
        router,
        operation,
        submit,
        name=f"submit_{operation.name.replace('-', '_')}",
        summary=f"As a job: {operation.summary}",
        description=f"Takes the body of `POST /v1/{operation.name}` and answers once the job is "
        "stored. Follow it at the address in `Location`.",
        status_code=202,
        response_model=Job,
        response_description="The job is stored, and will run even if the service restarts.",
        responses={
            202: {"headers": {"Location": _LOCATION}},
            **problems(400, 409, 413, 415, 422, 429, 507),
        },
        openapi_extra={"parameters": [_KEY_PARAMETER]},
    )


for _operation in OPERATIONS:
    _add_submit_route(_operation)


@router.get("", summary="List your jobs", response_description="A page of jobs.")
def list_jobs(
    call: Caller,
    state: Annotated[JobState | None, Query(description="List only jobs in this state.")] = None,
    limit: PageSize = 50,
    cursor: Cursor = None,
) -> JobPage:
    """Newest first. Finished jobs are listed until they expire."""
    page = call.jobs.page(state, limit, cursor)
    return JobPage(items=page.items, next_cursor=page.next_cursor)


@router.get(
    "/{id}", summary="Follow a job", response_description="The job.", responses=problems(404)
)
def get_job(id: JobId, call: Caller) -> Job:
    """Its state and, while it runs, the best value so far."""
    _refuse_operation_name(id)
    return call.jobs.get(id)


@router.get(
    "/{id}/request",
    summary="Fetch a job's request",
    response_model=dict[str, Any],
    response_description="The body that was posted.",
    responses=problems(404),
)
def get_job_request(id: JobId, call: Caller) -> Response:
    """To change it and submit it again."""
    return Response(call.jobs.content(call.jobs.get(id), "request"), media_type="application/json")


@router.get(
    "/{id}/result",
    summary="Fetch a job's result",
    response_model=functools.reduce(operator.or_, [each.response for each in OPERATIONS]),
    response_description="The answer that the direct call gives.",
    responses=problems(404, 409),
)
def get_job_result(id: JobId, call: Caller) -> Response:
    """A job that failed gives the error of the direct call; one with no result yet gives 409."""
    return Response(call.jobs.content(succeeded(call, id), "result"), media_type="application/json")


@router.get(
    "/{id}/report",
    summary="Read a job's report",
    response_class=HTMLResponse,
    response_description="One self-contained page, or by `Accept` a range review's table.",
    responses=problems(404, 409, 429) | {200: {"content": document_content(list(ENDINGS))}},
)
async def get_job_report(id: JobId, call: Caller) -> Response:
    """The page that the direct call gives for `Accept: text/html`, made from the stored result."""
    job = await asyncio.to_thread(succeeded, call, id)
    if tasks.BY_NAME[job.operation].report is None:
        raise Problem(404, f"A {job.operation} job has no report. Fetch its result instead.")
    body = await asyncio.to_thread(call.jobs.content, job, "request")
    result = await asyncio.to_thread(call.jobs.content, job, "result")
    kind = preferred_document(call.request, tasks.BY_NAME[job.operation].documents) or "text/html"
    made = await call.run(tasks.document, job.operation, kind, body, result, as_of=job.started_at)
    return document_response(made, kind)


@router.post(
    "/{id}/cancel",
    summary="Cancel a job",
    response_description="The cancelled job.",
    responses=problems(404, 409),
)
async def cancel_job(id: JobId, call: Caller) -> Job:
    """Its work stops within two seconds. Cancelling it again changes nothing."""
    job = await asyncio.to_thread(call.jobs.cancel, id)
    if job.state != "cancelled":
        raise Problem(409, f"The job has already {job.state}, so there is nothing to cancel.")
    call.runtime.runner.wake()
    return job


@router.delete(
    "/{id}",
    summary="Delete a job",
    status_code=204,
    response_description="The job is gone.",
    responses=problems(404),
)
async def delete_job(id: JobId, call: Caller) -> None:
    """Removes its request and its result, and stops it if it is running."""
    _refuse_operation_name(id)
    await asyncio.to_thread(call.jobs.delete, id)
    call.runtime.runner.wake()


def _refuse_operation_name(job_id: str) -> None:
    """`/v1/jobs/brand-selection` also fits `/v1/jobs/{id}`, but it takes only POST."""
    if job_id in tasks.BY_NAME:
        raise HTTPException(405)


def succeeded(call: Call, job_id: str) -> Job:
    """The job, if it has a result. Otherwise this raises what keeps it from having one."""
    job = call.jobs.get(job_id)
    if job.error is not None:
        raise job.error.to_problem()
    if job.state == "cancelled":
        raise Problem(409, "The job was cancelled, so it has no result.")
    if job.state != "succeeded":
        raise HTTPException(409, f"The job is still {job.state}.", {"Retry-After": "1"})
    return job
