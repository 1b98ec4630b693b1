"""Refusing a file. A refusal names the place, the value, and the option that would help."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from service.errors import Problem
from service.limits import Limits
from service.text.wording import counted


def refusal(detail: str, option: str = "file") -> Problem:
    """A file that cannot be read. `option` is the one that would help, if any would."""
    return Problem.at((option,), detail)


@contextmanager
def refusing(detail: str, *errors: type[BaseException]) -> Iterator[None]:
    """Refuse the file if a library meets one of these errors in it."""
    try:
        yield
    except (Problem, MemoryError):
        raise
    except errors:
        raise refusal(detail) from None


class Faults:
    """The faults found so far. One refusal lists them all, so that the second try can work."""

    def __init__(self) -> None:
        self._problems: list[Problem] = []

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

    def as_one(self, columns: Sequence[str]) -> Problem:
        """Their refusal, with the names of the file's `columns` to choose from."""
        sentences = dict.fromkeys(problem.detail for problem in self._problems)
        errors = dict.fromkeys(error for problem in self._problems for error in problem.errors)
        questions = [question for problem in self._problems for question in problem.questions]
        return Problem(422, " ".join(sentences), list(errors), columns, questions)

    def taken(self) -> Problem:
        """Their refusal, for a caller that raises it. They are then no longer noted here."""
        problem, self._problems = self.as_one(()), []
        return problem


def check_unpacked_size(size: int, limits: Limits) -> None:
    """Refuse a file that would take too much memory once unpacked."""
    if size > (most := limits.max_decompressed_bytes):
        raise _too_large(f"unpacks to more than {most:,} bytes", "DECOMPRESSED_BYTES")


def check_rows(rows: int, columns: int, limits: Limits) -> None:
    """Refuse a table with too many rows. Past ten columns in use, fewer rows are allowed."""
    most = limits.max_rows * 10 // max(columns, 10)
    if rows > most:
        raise _too_large(f"has more than {most:,} rows", "ROWS")


def _too_large(fault: str, limit: str) -> Problem:
    remedy = f"Send one category or a shorter period, or raise MARKOV_DRO_MAX_{limit}."
    return Problem.at(("file",), f"The upload {fault}. {remedy}", 413)


_REASONS = {
    "empty": "with no content",
    "repeated_header": "repeating the header",
    "subtotals": "that add up other rows",
    "other_category": "of other categories",
    "other_values": "with values outside `only`",
    "no_purchase": "marked as no purchase",
    "not_bought": "of things viewed, cancelled or not chosen",
    "no_customer": "with no customer",
    "no_brand": "with no brand",
    "no_time": "with no time",
    "returns": "of returns",
    "zero_quantity": "with a quantity of 0",
    "duplicates": "that came again",
    "not_products": "of fees and the like (`products` overrules that)",
    "stray_dates": "with a stray date",
    "refunded": "that a refund undid",
}


def describe(left_out: Mapping[str, int]) -> str:
    """As in "3 rows with no brand, 1 row of returns"."""
    found = ((left_out.get(reason), text) for reason, text in _REASONS.items())
    return ", ".join(f"{counted(count, 'row')} {text}" for count, text in found if count)


def nothing_left(left_out: Mapping[str, int], advice: str = "") -> Problem:
    """The refusal of a file in which no row is a purchase."""
    if 2 * left_out.get("returns", 0) > sum(left_out.values()):
        advice += " If the file writes its sales with a minus, reverse the signs."
    return refusal(f"No purchase is left: the file has {describe(left_out)}.{advice}")
