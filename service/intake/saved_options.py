"""Reading options that come as one JSON object: the field `options`, and the flag `--options`."""

import json

from service.errors import Problem
from service.intake.parsing import validate
from service.purchases.doubts import Fields
from service.purchases.headers import overruled
from service.schemas.reading_options import ReadingOptions


def with_saved_options(fields: Fields, saved: str | bytes | None) -> ReadingOptions:
    """The saved options, with the `fields` that were given one by one on top.

    An upload's whole answer serves too, for its `settled`, and so does a command's.
    """
    own = validate(ReadingOptions, dict(fields))
    if saved is None:
        return own
    try:
        document = json.loads(saved)
        document = document.get("dataset", document)
        document = document.get("settled", document) | {}
    except (ValueError, AttributeError, TypeError, RecursionError):
        detail = "`options` must be a JSON object, such as the `settled` of an earlier upload."
        raise Problem.at(("options",), detail) from None
    try:
        earlier = validate(ReadingOptions, document).model_dump(exclude_none=True)
    except Problem as problem:
        raise Problem.at(("options",), f"In `options`: {problem.detail}") from None
    return validate(ReadingOptions, overruled(earlier, own.model_dump(exclude_none=True)))
