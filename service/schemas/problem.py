"""Errors, as RFC 9457 problem details."""

from http import HTTPStatus
from typing import Any, Self

from pydantic import Field

from service.errors import Problem
from service.schemas.common import AnswerModel
from service.schemas.questions import Question

MEDIA_TYPE = "application/problem+json"
_MEANINGS = {
    400: "The body cannot be read.",
    401: "The API key is missing or unknown.",
    404: "There is no such job or dataset, or it belongs to another key.",
    409: "The job is not in a state that allows this.",
    413: "The body is larger than the limit.",
    415: "The body is not in a format that this route reads.",
    422: "The request cannot be used. `errors` names each place and the remedy.",
    429: "The service is full. Retry after the seconds given in `Retry-After`.",
    503: "Not ready. `detail` says what is missing.",
    507: "The disk has no room for this. `detail` gives the remedy.",
    "default": "A fault in the service (500), no database or worker just now (503), or a solve "
    "that had to be killed (504).",
}


class Fault(AnswerModel):
    """One thing that is wrong with a request."""

    pointer: str
    """Where, as a JSON pointer such as `/data/counts/1/2`. Empty for the request as a whole."""
    detail: str
    """What is wrong there, and the remedy."""
    maximum: float | None = Field(default=None, exclude_if=lambda most: most is None)
    """Only for a `time_limit` above what this server allows: the most that it does."""


class ProblemDetails(AnswerModel):
    """Why a request was not served."""

    type: str
    """Always `about:blank`: the status says what kind of problem this is."""
    title: str
    """The name of the HTTP status."""
    status: int
    """The HTTP status."""
    detail: str
    """What went wrong, for people."""
    errors: list[Fault]
    """The places in the request that are at fault. Empty if the request is not to blame."""
    columns: list[str] = Field(default_factory=list, exclude_if=lambda names: not names)
    """Only where a purchase file was refused: its columns, to set an option to one of them."""
    questions: list[Question] = Field(default_factory=list, exclude_if=lambda asked: not asked)
    """Only where a purchase file can be read in several ways: pick a choice for each, and send the
    file again with its `options`."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """The public form of a problem."""
        return cls(
            type="about:blank",
            title=HTTPStatus(problem.status).phrase,
            status=problem.status,
            detail=problem.detail,
            errors=[
                Fault(pointer=pointer, detail=detail, maximum=problem.maximum)
                for pointer, detail in problem.errors
            ],
            columns=list(problem.columns),
            questions=[Question(**question) for question in problem.questions],
        )

    def to_problem(self) -> Problem:
        """The exception that answers with these details."""
        faults = [(fault.pointer, fault.detail) for fault in self.errors]
        questions = [question.model_dump() for question in self.questions]
        maximum = self.errors[0].maximum if self.errors else None
        return Problem(self.status, self.detail, faults, self.columns, questions, maximum)


def problems(*statuses: int | str) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that may fail with these statuses."""
    schema = {"$ref": "#/components/schemas/ProblemDetails"}
    return {
        status: {"description": _MEANINGS[status], "content": {MEDIA_TYPE: {"schema": schema}}}
        for status in statuses
    }
