"""What workers do with a request. Bytes go in and come out, so the server never parses one."""

import hashlib
import json

from pydantic import BaseModel

from service.execution.protocol import WorkerContext
from service.operations.registry import OPERATIONS
from service.parsing import read_json, validate
from service.translation.admission import check_sizes
from service.translation.context import Context
from service.translation.solving import time_limit

BY_NAME = {operation.name: operation for operation in OPERATIONS}


def answer(name: str, body: bytes, context: WorkerContext) -> bytes:
    """Run an operation and give its answer as JSON."""
    response: BaseModel = BY_NAME[name].run(_read_request(name, body, context), context)
    return response.model_dump_json(by_alias=True).encode()


def report(name: str, body: bytes, result: bytes | None, context: WorkerContext) -> bytes:
    """Make an operation's page, from the stored result if there is one."""
    operation = BY_NAME[name]
    assert operation.report is not None
    request = _read_request(name, body, context)
    if result is None:
        response = operation.run(request, context)
        context.allow(_time_limit(request, context))
    else:
        response = operation.response.model_validate_json(result)
    return operation.report(request, response, context).encode()


def check(name: str, body: bytes, fingerprint: bool, context: Context) -> str | None:
    """Validate a job's request. Its fingerprint ignores spacing and the order of keys."""
    document = read_json(body, context.limits)
    canonical = json.dumps([name, document], sort_keys=True) if fingerprint else None
    check_sizes(validate(BY_NAME[name].request, document), context)
    return None if canonical is None else hashlib.sha256(canonical.encode()).hexdigest()


def _read_request(name: str, body: bytes, context: WorkerContext) -> BaseModel:
    request: BaseModel = validate(BY_NAME[name].request, read_json(body, context.limits))
    context.allow(_time_limit(request, context))
    return request


def _time_limit(request: BaseModel, context: Context) -> float:
    solver = getattr(request, "solver", None)
    return context.limits.max_time_limit if solver is None else time_limit(solver, context)
