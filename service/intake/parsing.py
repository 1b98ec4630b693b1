"""From the bytes of a body to a request model, or to a `Problem` that names the place.

Parsed JSON can take a hundred times the memory of its text, as in a long run of `{},`. So the
brackets and commas are counted first, which gives the memory and the depth without building
anything. Pydantic's errors are then turned into JSON pointers and plain sentences.
"""

import codecs
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import from_json

from service.errors import Problem, json_pointer
from service.intake.unknown_fields import explain_unknown_field
from service.limits import MIB, Limits

Model = TypeVar("Model", bound=BaseModel)
_Path: TypeAlias = tuple[str | int, ...]

_MOST_ERRORS = 20
"""Listed in a refusal. Ten times as many are looked at, since a union fails once for each form."""
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{},"'))
_BYTES_TO_READ = {b"{": 300, b"[": 130, b",": 32}
"""The memory that an object, a list and any further value take, parsed and then checked.
benchmarks/heavy_requests.py has the peak for a body that is all lists."""
_BYTES_OF_ERRORS = 2**18
"""Of a flood of errors, so much of their JSON is read. It holds many more than are listed."""
_DEPTH_STEP = np.zeros(256, dtype=np.int8)
_DEPTH_STEP[list(b"[{")] = 1
_DEPTH_STEP[list(b"]}")] = -1
_PLAIN_WORDS = {
    "missing": "This field is required.",
    "finite_number": "Give a finite number, not NaN or Infinity.",
    "model_type": "Give a JSON object.",
    "model_attributes_type": "Give a JSON object.",
    "dict_type": "Give a JSON object.",
    "list_type": "Give a JSON list.",
    "tuple_type": "Give a JSON list.",
}
_LIMIT_WORDS = {
    "greater_than": "above {gt:.16g}",
    "greater_than_equal": "of at least {ge:.16g}",
    "less_than": "below {lt:.16g}",
    "less_than_equal": "of at most {le:.16g}",
}


def read_json(body: bytes, limits: Limits) -> Any:
    """Parse a body. NaN and Infinity pass, so that validation can say where they stand."""
    marks = _structure(body)
    needed = sum(size * marks.count(mark) for mark, size in _BYTES_TO_READ.items())
    if needed > limits.max_worker_memory_bytes / 2:
        remedy = limits.memory_remedy("Send fewer lists and objects, upload the data as a file")
        raise Problem.at(
            (),
            f"Reading this JSON would take about {needed / MIB:,.0f} MiB. That may be half of a "
            f"worker's memory, and {remedy}",
        )
    if _nested_deeper(marks, limits.max_json_depth):
        raise Problem.at((), f"The JSON is nested more than {limits.max_json_depth} levels deep.")
    if not body or body.isspace():
        raise Problem.at((), "The body is empty. Send a JSON object; /docs has examples.")
    try:
        return from_json(body.removeprefix(codecs.BOM_UTF8))
    except ValueError as error:
        raise Problem.at((), f"The body is not valid JSON in UTF-8: {error}.") from None


def validate(model: type[Model], document: Any) -> Model:
    """Check a parsed body against a request model."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise _invalid_body(model, _first_errors(error), document) from None


def _first_errors(error: ValidationError) -> Sequence[Mapping[str, Any]]:
    """Of a flood of errors only the first become objects, which take ten times their JSON."""
    if error.error_count() <= 10 * _MOST_ERRORS:
        return error.errors(include_url=False, include_input=False)
    text = error.json(include_url=False, include_input=False)
    first: list[Mapping[str, Any]] = from_json(text[:_BYTES_OF_ERRORS], allow_partial=True)[:-1]
    return first or [{"type": "", "loc": (), "msg": "The body has a great many faults."}]


def _invalid_body(
    model: type[BaseModel], details: Sequence[Mapping[str, Any]], document: Any
) -> Problem:
    faults: dict[_Path, str] = {}
    unknown = set()
    for detail in details[: 10 * _MOST_ERRORS]:
        path = _place(detail, document)
        if field := detail.get("ctx", {}).get("field"):
            path = (*path, field)
        if detail["type"] == "extra_forbidden":
            faults[path] = explain_unknown_field(model, path)
            unknown.add(json_pointer(path))
        else:
            faults.setdefault(path, explain(detail))
    # A union fails once for each form. The form that got furthest is the one that was meant.
    passed = {path[:length] for path in faults for length in range(len(path))}
    errors = [(json_pointer(path), text) for path, text in faults.items() if path not in passed]
    # A misplaced or misspelt field is often why another is missing, so it is named first.
    pointer, text = min(errors[:_MOST_ERRORS], key=lambda error: error[0] not in unknown)
    summary = f"At {pointer}: {text}" if pointer else text
    if len(errors) > 1:
        summary += " See `errors` for more."
    return Problem(422, summary, errors[:_MOST_ERRORS])


def explain(detail: Mapping[str, Any]) -> str:
    """One of pydantic's errors as a sentence."""
    if detail["type"] in _LIMIT_WORDS:
        return f"Give a number {_LIMIT_WORDS[detail['type']].format(**detail['ctx'])}."
    text: str = _PLAIN_WORDS.get(detail["type"], detail["msg"]).removeprefix("Value error, ")
    return text if text.endswith((".", "?")) else text + "."


def _place(detail: Mapping[str, Any], document: Any) -> _Path:
    """Follow pydantic's location through the document, skipping the names of union members."""
    path: list[str | int] = []
    location, node = detail["loc"], document
    for position, part in enumerate(location, start=1):
        in_object = isinstance(node, dict) and part in node
        in_list = isinstance(node, list) and isinstance(part, int) and part < len(node)
        if in_object or in_list:
            path.append(part)
            node = node[part]
        elif detail["type"] == "missing" and position == len(location):
            path.append(part)
    return tuple(path)


def _structure(body: bytes) -> bytes:
    """The brackets and commas that stand outside strings, found without building the document."""
    if b"\\" in body:
        body = body.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = body.translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    if b'"' not in marks:
        return marks
    codes = np.frombuffer(marks, dtype=np.uint8)
    return codes[~np.logical_xor.accumulate(codes == ord('"'))].tobytes()


def _nested_deeper(marks: bytes, most: int) -> bool:
    if marks.count(b"[") + marks.count(b"{") <= most:
        return False
    steps = _DEPTH_STEP[np.frombuffer(marks.translate(None, b',"'), dtype=np.uint8)]
    return bool(np.cumsum(steps, dtype=np.int32).max() > most)
