"""The small types that every request and answer is made of."""

import math
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

from pydantic import (
    AfterValidator,
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetPydanticSchema,
    TypeAdapter,
    WrapValidator,
)
from pydantic_core import PydanticCustomError, core_schema

from solver_core.arrays import LARGEST_MAGNITUDE
from solver_core.control import Status
from solver_core.notices import in_words

_LONGEST_LABEL = 500
_LARGEST_EXACT_INTEGER = 2**53


class RequestModel(BaseModel):
    """A part of a request. A field's docstring is its description in the OpenAPI file."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False)


class AnswerModel(BaseModel):
    """A part of an answer. A field's docstring is its description in the OpenAPI file."""

    model_config = ConfigDict(
        use_attribute_docstrings=True,
        allow_inf_nan=False,
        json_schema_serialization_defaults_required=True,
    )


def from_field() -> Any:
    """A field that JSON calls `from`. A stored answer is read back by that name, for its report."""
    return Field(serialization_alias="from", validation_alias=AliasChoices("from", "source"))


def refusal(message: str, field: str | None = None) -> PydanticCustomError:
    """The error for a validator to raise; the caller reads `message` as it is.

    A validator of the whole request has no place of its own, so it names a `field` to point at.
    """
    return PydanticCustomError("invalid_value", "{message}", {"message": message, "field": field})


def require_one_of(model: BaseModel, *names: str) -> None:
    """Refuse a model that has none, or several, of these fields."""
    given = [name for name in names if getattr(model, name) is not None]
    if len(given) != 1:
        found = f"{in_words(given)} were given" if given else "none was given"
        raise refusal(f"Give exactly one of {in_words(names)}; {found}.")


def either(message: str, *choices: core_schema.CoreSchema) -> GetPydanticSchema:
    """Annotate a union, so that a misfit gets this one error in place of one for each choice."""
    return GetPydanticSchema(
        lambda _source, _handler: core_schema.union_schema(
            list(choices),
            mode="left_to_right",
            custom_error_type="invalid_value",
            custom_error_message=message,
        )
    )


def list_of_lists(message: str) -> BeforeValidator:
    """Annotate a list of lists, so that a flat one is refused with `message`."""

    def check(value: Any) -> Any:
        if isinstance(value, str) or (
            isinstance(value, list) and value and not isinstance(value[0], list | tuple)
        ):
            raise refusal(message)
        return value

    return BeforeValidator(check)


def _nan_as_blank(number: float) -> str:
    if not math.isnan(number):
        raise ValueError("not a whole number")
    return ""


def _text_or_whole_number(what: str, *, blank: bool = False) -> GetPydanticSchema:
    """A float with no fraction becomes an integer: pandas writes 1.0 in a column with gaps."""
    most = _LARGEST_EXACT_INTEGER
    from_float = core_schema.int_schema(strict=False, ge=-most, le=most)
    is_float = core_schema.is_instance_schema(float)
    from_nan = core_schema.no_info_plain_validator_function(_nan_as_blank)
    return either(
        f"A {what} is a whole number, or text of 1 to {_LONGEST_LABEL} characters.",
        core_schema.str_schema(strict=True, min_length=1, max_length=_LONGEST_LABEL),
        core_schema.int_schema(strict=True, ge=-most, le=most),
        core_schema.chain_schema([is_float, from_float]),
        *[core_schema.literal_schema([""]), core_schema.chain_schema([is_float, from_nan])] * blank,
    )


Label: TypeAlias = Annotated[str | int, _text_or_whole_number("label")]
"""A state or brand. `7`, `7.0` and `"7"` are one label, as are the Unicode spellings of a word."""

LabelOrBlank: TypeAlias = Annotated[str | int, _text_or_whole_number("label", blank=True)]
"""A step of a history, which tables pad with "" or NaN. Both come out as ""."""

GivenName: TypeAlias = Annotated[
    str, _text_or_whole_number("name"), AfterValidator(lambda name: str(name))
]
"""What the caller calls a segment, model, candidate or variable. A number is taken as its text."""

Name: TypeAlias = Annotated[str, Field(min_length=1, max_length=_LONGEST_LABEL)]
Flag: TypeAlias = Annotated[bool, Field(strict=True)]
Whole: TypeAlias = Annotated[int, Field(strict=True, ge=0, le=_LARGEST_EXACT_INTEGER)]
Number: TypeAlias = Annotated[
    float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST_MAGNITUDE, le=LARGEST_MAGNITUDE)
]
NonNegative: TypeAlias = Annotated[
    float, Field(strict=True, allow_inf_nan=False, ge=0, le=LARGEST_MAGNITUDE)
]

FIRST_ERROR = Field(fail_fast=True)
"""Annotates a long list: a million entries with the same fault give one error."""

Matrix: TypeAlias = Annotated[list[Annotated[list[NonNegative], FIRST_ERROR]], FIRST_ERROR]
Labels: TypeAlias = Annotated[list[Label], FIRST_ERROR]

_VECTOR_FORMS: dict[type, TypeAdapter[Any]] = {
    list: TypeAdapter(Annotated[list[Number], FIRST_ERROR]),
    dict: TypeAdapter(Annotated[dict[Name, Number], FIRST_ERROR]),
}


def _check_vector(value: Any, _handler: Callable[[Any], Any]) -> Any:
    """Check the form that was sent alone, so that an error points at the bad entry."""
    if type(value) not in _VECTOR_FORMS:
        raise refusal('Give one number for each state: {"A": 1.5, "B": 2} or [1.5, 2].')
    return _VECTOR_FORMS[type(value)].validate_python(value)


Vector: TypeAlias = Annotated[dict[str, Number] | list[Number], WrapValidator(_check_vector)]
"""One number a state: an object by label, or a list where the order of the states is known."""


class Notice(AnswerModel):
    """Something to know before trusting the answer."""

    code: str
    """A stable name for this kind of warning, for programs."""
    message: str
    """What was found, what it does to the answer, and the remedy."""


Warnings: TypeAlias = Annotated[
    list[Notice], Field(description="What to know before trusting this answer. Often empty.")
]
SolveStatus: TypeAlias = Annotated[
    Status,
    Field(
        description="`converged` if the search finished. At `time_limit` or `iteration_limit` "
        "the answer is the best found so far, and the true worst case may be worse."
    ),
]
