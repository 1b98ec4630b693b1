"""The one exception that the service raises on purpose."""

from collections.abc import Mapping, Sequence
from typing import Any


class Problem(Exception):
    """A request that cannot be served. It crosses processes and becomes problem+json.

    `errors` pairs a JSON pointer into the request with what is wrong there and the remedy.
    `columns` is the header of a file that was refused, and `questions` are what is open about
    it, each as the fields of a `Question`. `maximum` is the limit that a number was above.
    """

    def __init__(
        self,
        status: int,
        detail: str,
        errors: Sequence[tuple[str, str]] = (),
        columns: Sequence[str] = (),
        questions: Sequence[Mapping[str, Any]] = (),
        maximum: float | None = None,
    ) -> None:
        super().__init__(status, detail, tuple(errors), tuple(columns), tuple(questions), maximum)
        self.maximum = maximum
        self.questions = tuple(questions)
        self.columns = tuple(columns)
        self.status = status
        self.detail = detail
        self.errors = tuple(errors)

    def __str__(self) -> str:
        return self.detail

    @classmethod
    def at(cls, path: Sequence[str | int], detail: str, status: int = 422) -> "Problem":
        """One fault at one place, such as `("data", "counts", 1, 2)`."""
        return cls(status, detail, [(json_pointer(path), detail)])


def json_pointer(path: Sequence[str | int]) -> str:
    """The RFC 6901 pointer for a path of keys and indices."""
    return "".join("/" + str(part).replace("~", "~0").replace("/", "~1") for part in path)
