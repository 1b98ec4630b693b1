"""What workers do with a request. Bytes go in and come out, so none holds up the server.

`answer` and `document` serve direct calls and jobs alike, which is why the two give the same bytes.
`check` is run when a job is submitted, so that a faulty request gets its 422 at once.
"""

import contextlib
import hashlib
import json
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

from pydantic import BaseModel

import solver_core
from service.host.machine import no_collection
from service.intake.admission import check_cost, check_sizes
from service.intake.contradictions import check_contradictions
from service.intake.parsing import read_json, validate
from service.operations.registry import OPERATIONS
from service.translation.context import Context
from service.translation.solving import check_options, time_limit
from service.translation.split import Split, followed_by

BY_NAME = {operation.name: operation for operation in OPERATIONS}


def warm_up() -> None:
    """Compile every kernel that a request may need, or load it from the cache."""
    solver_core.warm_up()


def answer(name: str, body: bytes, context: Context) -> bytes | Split[bytes]:
    """Run an operation and give its answer as JSON."""
    outcome = BY_NAME[name].run(_read_request(name, body, context), context)
    return followed_by(outcome, _as_json, context)


def document(
    name: str, media_type: str, body: bytes, result: bytes | None, context: Context
) -> bytes | Split[bytes]:
    """Make one of an operation's documents, from the stored result if there is one."""
    operation, request = BY_NAME[name], _read_request(name, body, context)
    if result is None:
        outcome = operation.run(request, context)
    else:
        outcome = operation.response.model_validate_json(result)
    return followed_by(outcome, partial(_as_document, name, media_type, request), context)


def check(name: str, body: bytes, fingerprint: bool, context: Context) -> str | None:
    """Refuse what a job's request alone shows to be wrong.

    With `fingerprint`, return a digest by which a repeated Idempotency-Key can be held against the
    first request. It is of the parsed request, so spacing and the order of fields do not matter.
    """
    limits = context.limits
    document = read_json(body, limits)
    canonical = json.dumps([name, document], sort_keys=True) if fingerprint else None
    request, without_datasets = validate(BY_NAME[name].request, document), Context(limits=limits)
    check_sizes(request, without_datasets)
    check_cost(request, without_datasets)
    check_options(request)
    _rehearse(name, request, context)
    check_contradictions(request)
    return None if canonical is None else hashlib.sha256(canonical.encode()).hexdigest()


class _Rehearsed(BaseException):
    """Ends a rehearsal. It is no `Exception`, so that no handler in the operation catches it."""


def _rehearse(name: str, request: BaseModel, context: Context) -> None:
    """Run the operation until it asks for a dataset or for the clock, as it must before solving.

    All that it checks up to there is thereby checked at submission, with the direct call's own
    words, and no second set of rules has to be kept in step.
    """

    def stop(*_: object) -> NoReturn:
        raise _Rehearsed

    with contextlib.suppress(_Rehearsed):
        BY_NAME[name].run(
            request, replace(context, load_dataset=stop, load_stored=stop, spent=stop)
        )


def _as_json(response: Any, _: Context) -> bytes:
    text: str = response.model_dump_json(by_alias=True)
    return text.encode()


def _as_document(
    name: str, media_type: str, request: BaseModel, response: BaseModel, context: Context
) -> bytes:
    """Drawing has a time limit of its own, so that a job's report is that of the direct call."""
    operation = BY_NAME[name]
    assert operation.report is not None
    context = replace(context, spent=lambda: 0.0)
    context.allow(_time_limit(request, context))
    if media_type in operation.downloads:
        return operation.downloads[media_type](response)
    return operation.report(request, response, context).encode()


def _read_request(name: str, body: bytes, context: Context) -> BaseModel:
    model = BY_NAME[name].request
    with no_collection():
        request: BaseModel = validate(model, read_json(body, context.limits))
    context.allow(_time_limit(request, context))
    check_cost(request, context)
    check_options(request)
    return request


def _time_limit(request: BaseModel, context: Context) -> float:
    solver = getattr(request, "solver", None)
    return context.limits.max_time_limit if solver is None else time_limit(solver, context)
