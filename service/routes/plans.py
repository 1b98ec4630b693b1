"""`/v1/plans`: keep a finished store review, and follow it up."""

import asyncio
from typing import Annotated, TypeAlias

from fastapi import APIRouter, Body, Path, Response
from fastapi.responses import HTMLResponse

from service.errors import Problem
from service.execution import tasks
from service.operations.follow_up import follow_up
from service.operations.plans import make_plan
from service.operations.store_review import OPERATION as REVIEW
from service.report.spreadsheets import ENDINGS
from service.routes.bodies import document_content, document_response, preferred_document
from service.routes.dependencies import Call, Caller, Cursor, PageSize
from service.routes.jobs import succeeded
from service.schemas.plans import FollowUp, Plan, PlanEntry, PlanPage, PlanRequest
from service.schemas.problem import problems

router = APIRouter(prefix="/v1/plans", tags=["Plans"])

PlanId: TypeAlias = Annotated[str, Path(description="The `id` that keeping the plan gave.")]
_EXAMPLE = {"job_id": "the id that POST /v1/jobs/store-review gave", "name": "Spring"}
_Asked: TypeAlias = Annotated[PlanRequest, Body(openapi_examples={"A job": {"value": _EXAMPLE}})]
_HTML = "text/html"


@router.post(
    "",
    status_code=201,
    summary="Keep a store review as a plan",
    response_description="The plan is stored.",
    responses=problems(404, 409, 429, 507),
)
async def add_plan(call: Caller, asked: _Asked, response: Response) -> PlanEntry:
    """A job expires, and a plan stays until it is deleted. Add each new week's sales to its
    dataset, and ask for its follow-up."""
    job = await asyncio.to_thread(succeeded, call, asked.job_id)
    if job.operation != REVIEW.name:
        detail = f"That job is a {job.operation}. A plan keeps one of POST /v1/jobs/{REVIEW.name}."
        raise Problem.at(("job_id",), detail)
    body = await asyncio.to_thread(call.jobs.content, job, "request")
    result = await asyncio.to_thread(call.jobs.content, job, "result")
    summary, parts = await call.run(make_plan, asked, body, result)
    stored = await asyncio.to_thread(call.plans.add, summary, parts)
    response.headers["Location"] = call.address(f"{router.prefix}/{stored.id}")
    return PlanEntry(**stored.fields())


@router.get("", summary="List your plans", response_description="A page of plans.")
def list_plans(call: Caller, limit: PageSize = 50, cursor: Cursor = None) -> PlanPage:
    """Newest first."""
    page = call.plans.page(limit, cursor)
    items = [PlanEntry(**stored.fields()) for stored in page.items]
    return PlanPage(items=items, next_cursor=page.next_cursor)


@router.get(
    "/{id}",
    summary="Show a plan",
    response_model=Plan,
    response_description="The plan.",
    responses=problems(404),
)
def get_plan(call: Caller, id: PlanId) -> Response:
    """With the request and the answer of its review."""
    entry, parts = _whole(call, id)
    body, result = parts["request"], parts["result"]
    head = entry.model_dump_json().encode()[:-1]
    return Response(
        b'%b,"request":%b,"review":%b}' % (head, body, result), media_type="application/json"
    )


@router.get(
    "/{id}/report",
    summary="Read a plan's report",
    response_class=HTMLResponse,
    response_description="One self-contained page, or by `Accept` the list to delist.",
    responses=problems(404, 429) | {200: {"content": document_content(list(ENDINGS))}},
)
async def get_plan_report(call: Caller, id: PlanId) -> Response:
    """That of its review."""
    _, parts = await asyncio.to_thread(_whole, call, id)
    body, result = parts["request"], parts["result"]
    kind = preferred_document(call.request, REVIEW.documents) or _HTML
    return document_response(await call.run(tasks.document, REVIEW.name, kind, body, result), kind)


@router.get(
    "/{id}/follow-up",
    summary="Are sales on track?",
    response_model=FollowUp,
    response_description="The follow-up, or with `Accept: text/html` a report to read.",
    responses=problems(404, 409, 429) | {200: {"content": document_content([_HTML])}},
)
async def get_follow_up(call: Caller, id: PlanId) -> Response:
    """The days that the plan's dataset has gained, against the floor: for the store and for each
    category. It also names the delisted products that still sell. It cannot show the loss itself,
    since nobody sees what a missing product would have sold."""
    entry, parts = await asyncio.to_thread(_whole, call, id)
    as_page = bool(preferred_document(call.request, [_HTML]))
    made = await call.run(follow_up, entry, parts, as_page)
    return (
        document_response(made, _HTML) if as_page else Response(made, media_type="application/json")
    )


@router.delete(
    "/{id}",
    status_code=204,
    summary="Delete a plan",
    response_description="It is gone.",
    responses=problems(404),
)
def delete_plan(call: Caller, id: PlanId) -> None:
    """Its dataset stays."""
    call.plans.delete(id)


def _whole(call: Call, plan_id: str) -> tuple[PlanEntry, dict[str, bytes]]:
    stored = call.plans.get(plan_id)
    parts = {kind: call.plans.content(stored, kind) for kind in ("request", "result", "basis")}
    return PlanEntry(**stored.fields()), parts
