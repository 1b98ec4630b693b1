"""What workers do with a request. Bytes go in and come out, so the server never parses one."""

import contextlib
import gc
import hashlib
import json
import time
from collections.abc import Iterator
from dataclasses import replace

from pydantic import BaseModel

import solver_core
from service.execution.protocol import WorkerContext
from service.operations.registry import OPERATIONS
from service.parsing import read_json, validate
from service.translation import bulk
from service.translation.admission import check_cost, check_sizes
from service.translation.context import Context
from service.translation.solving import time_limit

BY_NAME = {operation.name: operation for operation in OPERATIONS}


def warm_up() -> None:
    """Compile every kernel that a request may need, or load it from the cache."""
    solver_core.warm_up()
    bulk.warm_up()


def answer(name: str, body: bytes, context: WorkerContext) -> bytes:
    """Run an operation and give its answer as JSON."""
    context = _with_clock(context)
    response: BaseModel = BY_NAME[name].run(_read_request(name, body, context), context)
    return response.model_dump_json(by_alias=True).encode()


def document(
    name: str, media_type: str, body: bytes, result: bytes | None, context: WorkerContext
) -> bytes:
    """Make one of an operation's documents, from the stored result if there is one."""
    operation = BY_NAME[name]
    assert operation.report is not None
    timed = _with_clock(context)
    request = _read_request(name, body, timed)
    if result is None:
        response = operation.run(request, timed)
        context.allow(_time_limit(request, context))
    else:
        response = operation.response.model_validate_json(result)
    if media_type in operation.downloads:
        return operation.downloads[media_type](response)
    return operation.report(request, response, context).encode()


def check(name: str, body: bytes, fingerprint: bool, context: Context) -> str | None:
    """Validate a job's request. Its fingerprint ignores spacing and the order of keys."""
    limits = context.limits
    document = read_json(body, limits) if fingerprint else bulk.read_document(body, limits)
    canonical = json.dumps([name, document], sort_keys=True) if fingerprint else None
    request, without_datasets = validate(BY_NAME[name].request, document), Context(limits=limits)
    check_sizes(request, without_datasets)
    check_cost(request, without_datasets)
    return None if canonical is None else hashlib.sha256(canonical.encode()).hexdigest()


def _with_clock(context: WorkerContext) -> WorkerContext:
    """The time limit runs from now, so that reading the request counts against it."""
    began = time.monotonic()
    return replace(context, spent=lambda: time.monotonic() - began)


def _read_request(name: str, body: bytes, context: WorkerContext) -> BaseModel:
    model = BY_NAME[name].request
    with _no_collection():
        request: BaseModel = validate(model, bulk.read_document(body, context.limits))
    context.allow(_time_limit(request, context))
    check_cost(request, context)
    return request


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
    """Parsing makes millions of containers and no cycle, so looking for cycles only slows it."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _time_limit(request: BaseModel, context: Context) -> float:
    solver = getattr(request, "solver", None)
    return context.limits.max_time_limit if solver is None else time_limit(solver, context)
