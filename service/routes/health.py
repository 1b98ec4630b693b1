"""Liveness, readiness and metrics. They need no API key."""

import asyncio
from typing import get_args

import prometheus_client
from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from sqlalchemy.exc import SQLAlchemyError

from service.errors import Problem
from service.execution.runtime import Runtime
from service.host import metrics
from service.schemas.health import Liveness, Readiness
from service.schemas.jobs import JobState
from service.schemas.problem import problems
from service.storage.faults import StorageFault, storage_fault
from service.storage.writing import check_writable

router = APIRouter(tags=["Health"])

_SECONDS_FOR_DATABASE = 3
"""A probe must be answered before it gives up: the Dockerfile's health check waits for 5 s."""


@router.get("/health/live", summary="Is the server up?", response_description="It is.")
async def live() -> Liveness:
    """Answers as long as the process serves requests. Restart it if this fails."""
    return Liveness(status="alive")


@router.get(
    "/health/ready",
    summary="Can it take work?",
    response_description="It can.",
    responses=problems(503),
)
async def ready(request: Request) -> Readiness:
    """Needs a warm worker, the database, and a Dask worker if Dask is set."""
    runtime: Runtime = request.app.state.runtime
    missing = {
        "no solver process is warm yet": not runtime.pool.ready,
        "no Dask worker can be reached": runtime.cluster is not None and not runtime.cluster.ready,
    }
    if (fault := await _storage_fault(runtime)) is not None:
        missing[fault.value] = True
    if reasons := [reason for reason, applies in missing.items() if applies]:
        raise Problem(503, f"Not ready: {'; '.join(reasons)}.")
    return Readiness(
        status="ready",
        workers=runtime.pool.size - runtime.pool.counts["starting"],
        dask_threads=None if runtime.cluster is None else runtime.cluster.job_slots,
    )


@router.get(
    "/metrics",
    summary="Metrics for Prometheus",
    response_class=PlainTextResponse,
    response_description="The text exposition format.",
)
async def get_metrics(request: Request) -> Response:
    """Requests, their times, workers and jobs."""
    runtime: Runtime = request.app.state.runtime
    for state, count in runtime.pool.counts.items():
        metrics.WORKERS.labels(state).set(count)
    metrics.WAITING_CALLS.set(runtime.pool.waiting)
    if runtime.cluster is not None:
        metrics.DASK_THREADS.set(runtime.cluster.job_slots)
    if (jobs := await _count_jobs(runtime)) is None:
        metrics.JOBS.clear()
    else:
        for state in get_args(JobState):
            metrics.JOBS.labels(state).set(jobs.get(state, 0))
    text = prometheus_client.generate_latest()
    return Response(text, media_type=prometheus_client.CONTENT_TYPE_PLAIN_0_0_4)


async def _storage_fault(runtime: Runtime) -> StorageFault | None:
    """What keeps a small job from being stored and run, if anything."""
    try:
        async with asyncio.timeout(_SECONDS_FOR_DATABASE):
            await asyncio.to_thread(runtime.queue.counts)
            await asyncio.to_thread(check_writable, runtime.engine)
    except TimeoutError:
        return StorageFault.STALLED
    except (SQLAlchemyError, OSError) as error:
        return storage_fault(error) or StorageFault.UNREACHABLE
    return runtime.runner.fault


async def _count_jobs(runtime: Runtime) -> dict[str, int] | None:
    """Jobs by state, or None if the database does not answer."""
    try:
        async with asyncio.timeout(_SECONDS_FOR_DATABASE):
            return await asyncio.to_thread(runtime.queue.counts)
    except (SQLAlchemyError, TimeoutError):
        return None
