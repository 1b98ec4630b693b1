"""Refusing a file."""

from collections.abc import Iterator
from contextlib import contextmanager

from service.errors import Problem
from service.limits import Limits


def refusal(detail: str, option: str = "file") -> Problem:
    """A file that cannot be read. `option` is the one that would help, if any would."""
    return Problem.at((option,), detail)


class Faults:
    """What is wrong so far. One refusal lists it all, so that the second try can work."""

    def __init__(self) -> None:
        self._problems: list[Problem] = []
        self.remarks: list[str] = []
        """Sentences to end the refusal with."""

    def __bool__(self) -> bool:
        return bool(self._problems)

    def add(self, problem: Problem) -> None:
        """Note a fault."""
        self._problems.append(problem)

    @contextmanager
    def noted(self) -> Iterator[None]:
        """Note a refusal that is raised within, and go on. A file too large ends it at once."""
        try:
            yield
        except Problem as problem:
            if problem.status != 422:
                raise
            self.add(problem)

    def concern(self, option: str) -> bool:
        """Whether a fault already asks for this option."""
        return any(problem.errors[0][0] == f"/{option}" for problem in self._problems)

    def refuse_if_any(self) -> None:
        """Raise them as one."""
        if self._problems:
            sentences = [*(problem.detail for problem in self._problems), *self.remarks]
            errors = [error for problem in self._problems for error in problem.errors]
            raise Problem(422, " ".join(dict.fromkeys(sentences)), errors)


def check_unpacked_size(size: int, limits: Limits) -> None:
    """Refuse a file that would take too much memory once unpacked."""
    if size > limits.max_decompressed_bytes:
        raise _too_large(f"unpacks to more than {limits.max_decompressed_bytes:,} bytes", "bytes")


def check_rows(rows: int, columns: int, limits: Limits) -> None:
    """Refuse a table with too many rows. Past ten columns in use, fewer rows are allowed."""
    most = limits.max_rows * 10 // max(columns, 10)
    if rows > most:
        raise _too_large(f"has more than {most:,} rows", "rows")


def _too_large(fault: str, unit: str) -> Problem:
    setting = "MARKOV_DRO_MAX_ROWS" if unit == "rows" else "MARKOV_DRO_MAX_DECOMPRESSED_BYTES"
    return Problem.at(
        ("file",),
        f"The file {fault}. Send one category or a shorter period, or raise {setting}.",
        413,
    )
